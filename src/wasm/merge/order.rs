//! The order of the instances: each after those that it uses, with the cycles kept together.

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use serde::{Deserialize, Serialize};

use super::{WasmAssembly, WasmSupply};

/// Which modules use which. The first nodes are the assembly's instances. Any further nodes are
/// modules in another language, through which one instance may use another.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct UseGraph {
    pub roots: Vec<usize>,
    /// For each node, the nodes that it uses, in the order of its imports.
    pub providers: Vec<Vec<usize>>,
}

impl UseGraph {
    /// Adds a last root that uses nothing. The nodes from `new` onwards are renumbered.
    pub(super) fn with_root_at(mut self, new: usize) -> Self {
        let nodes = self.providers.iter_mut().flatten().chain(&mut self.roots);
        nodes.filter(|node| **node >= new).for_each(|node| *node += 1);
        self.providers.insert(new, Vec::new());
        self.roots.push(new);
        self
    }

    /// Makes a last root of each node that no earlier root reaches.
    pub fn reaching_all(mut self) -> Self {
        let providers = |node: usize| self.providers[node].iter().copied();
        let reached = FxHashSet::from_iter(postorder(&self.roots, providers));
        self.roots.extend((0..self.providers.len()).filter(|node| !reached.contains(node)));
        self
    }

    /// The strongly connected components that the roots reach, each after those that it uses. A
    /// component is either a cycle or a single node, and its nodes are in depth-first postorder.
    pub(super) fn components(&self) -> Vec<Vec<usize>> {
        let postorder = postorder(&self.roots, |node| self.providers[node].iter().copied());
        let mut position = vec![0; self.providers.len()];
        let mut graph = DiGraphMap::<usize, (), FxBuildHasher>::default();
        for (at, &user) in postorder.iter().enumerate() {
            position[user] = at;
            graph.add_node(user);
            graph.extend(self.providers[user].iter().map(|&provider| (user, provider)));
        }
        let mut components = kosaraju_scc(&graph);
        for nodes in &mut components {
            nodes.sort_by_key(|&node| position[node]);
        }
        components.sort_by_key(|nodes| position[nodes[nodes.len() - 1]]);
        components
    }
}

/// The nodes that the roots reach, each after its providers. In a cycle that is impossible, and the
/// node by which the search entered comes last.
fn postorder<P: Iterator<Item = usize>>(
    roots: &[usize],
    providers: impl Fn(usize) -> P,
) -> Vec<usize> {
    let (mut order, mut visited) = (Vec::new(), FxHashSet::default());
    let mut visit = |node: usize| visited.insert(node).then(|| (node, providers(node)));
    for &root in roots {
        let mut path = Vec::from_iter(visit(root));
        while let Some((node, providers)) = path.last_mut() {
            match providers.next() {
                Some(provider) => path.extend(visit(provider)),
                None => {
                    order.push(*node);
                    path.pop();
                }
            }
        }
    }
    order
}

/// The modules of a program, providers first.
pub(super) struct ModuleOrder {
    pub graph: UseGraph,
    /// See [`UseGraph::components`].
    pub components: Vec<Vec<usize>>,
    instance_count: usize,
}

impl ModuleOrder {
    pub fn of(assembly: &WasmAssembly) -> Self {
        let graph = assembly.uses.clone().unwrap_or_else(|| graph_of_imports(assembly));
        let (mut components, instance_count) = (graph.components(), assembly.instances.len());
        let roots: FxHashSet<usize> =
            graph.roots.iter().copied().filter(|&root| root < instance_count).collect();
        for cycle in components.iter_mut().filter(|nodes| nodes.len() > 1) {
            // Under `merge`, every module is a root. Entering the cycle at the first by name keeps
            // the order of the arguments out of it.
            let entries = cycle.iter().copied().filter(|node| roots.contains(node));
            if entries.clone().count() > 1
                && let Some(entry) = entries.min_by_key(|&root| &assembly.instances[root].name)
            {
                let members: FxHashSet<usize> = cycle.iter().copied().collect();
                *cycle = postorder(&[entry], |node| {
                    graph.providers[node].iter().copied().filter(|it| members.contains(it))
                });
            }
        }
        Self { graph, components, instance_count }
    }

    /// The instances among some nodes.
    pub fn instances_among(&self, nodes: &[usize]) -> Vec<usize> {
        nodes.iter().copied().filter(|&node| node < self.instance_count).collect()
    }

    pub fn instances(&self) -> Vec<usize> {
        self.instances_among(&self.components.concat())
    }
}

pub(super) fn graph_of_imports(assembly: &WasmAssembly) -> UseGraph {
    let providers_of = |user: usize| {
        let mut seen = FxHashSet::default();
        let suppliers =
            assembly.instances[user].supplies.iter().filter_map(|supply| match supply {
                WasmSupply::Export { instance, .. } => Some(*instance),
                _ => None,
            });
        let with_their_sums = suppliers.filter(|&it| seen.insert(it)).flat_map(|supplier| {
            let sum = assembly.sums.get(assembly.sums.partition_point(|sum| sum.end <= supplier));
            let sum = sum.filter(|sum| sum.contains(&supplier) && !sum.contains(&user));
            sum.cloned().unwrap_or(supplier..supplier + 1)
        });
        with_their_sums.collect()
    };
    let exporters = assembly.exports.iter().map(|export| export.instance);
    UseGraph {
        roots: assembly.roots.iter().copied().chain(exporters).collect(),
        providers: (0..assembly.instances.len()).map(providers_of).collect(),
    }
}
