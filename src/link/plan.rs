//! The fourth step: the modules that one program reaches, and a wire for each of their inputs.
//!
//! In the paper's terms, a plan is one rebinding application for each part. It holds no code, and
//! every back end reads it.

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::wiring::Unfilled;
use super::{InputId, InstanceId, Instances, Link, PartId, Provider, Reason, Wire};
use crate::diagnostic::Name;
use crate::module::InputSort;
use crate::package::PackageId;
use crate::types::Type;

/// With fewer parts than this, threads cost more than they save.
const PARTS_FOR_THREADS: usize = 200;

/// What a plan is for.
#[derive(Clone, Default)]
pub(crate) struct Goal {
    /// The modules to start from. The first is the main module.
    pub roots: Vec<InstanceId>,
    /// Whether to wire the inputs that only the roots' tests read.
    pub with_tests: bool,
    /// For a plugin, the names that its caller rebinds, with their expanded types.
    pub caller: Option<Vec<(Name, Type)>>,
}

/// For each input of a part, its wire if it has one.
type PartWires = Vec<Option<Wire>>;

#[derive(Default)]
pub(crate) struct Plan {
    pub goal: Goal,
    /// An edge leads from a module to one that it takes an input from.
    pub graph: DiGraphMap<InstanceId, (), FxBuildHasher>,
    /// The parts of the reached modules, in the order in which they were reached.
    pub parts: Vec<PartId>,
    /// For each module but the roots, the input whose wire first reached it.
    pub reached_by: FxHashMap<InstanceId, InputId>,
    pub(super) unfilled: Vec<(InputId, Unfilled)>,
    wires: FxHashMap<PartId, PartWires>,
    /// See [`Plan::special_wires`].
    special: Vec<InputId>,
}

impl Plan {
    /// Follows the wires from the roots, breadth first. It follows those that do not fit too, so that
    /// one run reports all that is wrong.
    pub fn new(link: &Link, goal: Goal) -> Self {
        let (instances, mut plan) = (&link.instances, Self::default());
        let mut precomputed = precompute_wires(link, &goal);
        let mut queue = Vec::new();
        for &root in &goal.roots {
            if !plan.graph.contains_node(root) {
                queue.push(plan.graph.add_node(root));
            }
        }
        let (root_count, mut next) = (queue.len(), 0);
        while let Some(&module) = queue.get(next) {
            let is_root = next < root_count;
            let caller = goal.caller.as_deref().filter(|_| is_root);
            for part in instances.parts_of(module) {
                let is_tested =
                    goal.with_tests && is_root && instances.unit(part).package == PackageId::ROOT;
                let mut wires =
                    precomputed.get_mut(part.0 as usize).map(std::mem::take).unwrap_or_default();
                wires.resize(instances.part(part).ports.len(), None);
                for (input, wire) in instances.inputs_of(part).zip(&mut wires) {
                    if wire.is_none() && (is_tested || !instances.input(input).is_test_only) {
                        *wire = plan.find_wire(link, input, caller);
                    }
                }
                plan.reach_providers(instances, part, &wires, &mut queue);
                plan.add(part, wires);
            }
            next += 1;
        }
        Self { goal, ..plan }
    }

    /// Only the wires that a module's own entries have made, and nothing that they lead to.
    pub fn of_bindings(link: &Link, module: InstanceId) -> Self {
        let (instances, mut plan) = (&link.instances, Self::default());
        for part in instances.parts_of(module) {
            let wires = instances.inputs_of(part).map(|input| {
                instances.port(input).filled_at().and_then(|_| plan.find_wire(link, input, None))
            });
            let wires = wires.collect();
            plan.add(part, wires);
        }
        plan
    }

    /// Records the reason if there is none.
    fn find_wire(
        &mut self,
        link: &Link,
        input: InputId,
        caller: Option<&[(Name, Type)]>,
    ) -> Option<Wire> {
        let found = match caller {
            Some(given) => link.wiring.plugin_wire(input, given),
            None => link.wiring.wire(input),
        };
        let wire = found.map_err(|why| self.unfilled.push((input, why))).ok()?;
        Some(link.types.read_setting(input, wire))
    }

    /// Adds the edges for a part's wires, and queues the modules that they are the first to reach.
    fn reach_providers(
        &mut self,
        instances: &Instances,
        part: PartId,
        wires: &PartWires,
        queue: &mut Vec<InstanceId>,
    ) {
        let module = instances.owner(part);
        // Neighbouring inputs mostly have one provider, and then the graph need not be searched again.
        let mut previous = module;
        for (input, wire) in instances.inputs_of(part).zip(wires) {
            let Some(wire) = wire else { continue };
            for provider in wire.parts(instances, input).map(|part| instances.owner(part)) {
                if provider == previous || provider == module {
                    continue;
                }
                previous = provider;
                if !self.graph.contains_node(provider) {
                    queue.push(provider);
                    self.reached_by.insert(provider, input);
                }
                self.graph.add_edge(module, provider, ());
            }
        }
    }

    fn add(&mut self, part: PartId, wires: PartWires) {
        let is_ordinary = |wire: &Wire| {
            matches!((wire.reason, &wire.provider), (Reason::Use, Provider::Output(..)))
        };
        for (index, wire) in wires.iter().enumerate() {
            if wire.as_ref().is_some_and(|wire| !is_ordinary(wire)) {
                self.special.push(InputId { part, index });
            }
        }
        self.parts.push(part);
        self.wires.insert(part, wires);
    }

    /// Whether work on it repays the use of threads.
    pub fn is_large(&self) -> bool {
        self.parts.len() >= PARTS_FOR_THREADS
    }

    pub fn has_part(&self, part: PartId) -> bool {
        self.wires.contains_key(&part)
    }

    /// Whether some of its modules are not Bindery code.
    pub fn holds_foreign_code(&self, instances: &Instances) -> bool {
        self.parts.iter().any(|&part| instances.unit(part).kind.is_foreign())
    }

    /// The module that the program starts from.
    pub fn main_module(&self) -> Option<InstanceId> {
        self.goal.roots.first().copied()
    }

    pub fn wire(&self, input: InputId) -> Option<&Wire> {
        self.wires.get(&input.part)?[input.index].as_ref()
    }

    pub fn wires_of(&self, part: PartId) -> impl Iterator<Item = (InputId, &Wire)> {
        let wires = self.wires.get(&part).into_iter().flatten().enumerate();
        wires.filter_map(move |(index, wire)| Some((InputId { part, index }, wire.as_ref()?)))
    }

    /// Every wire, in the order in which its part was reached.
    pub fn wires(&self) -> impl Iterator<Item = (InputId, &Wire)> {
        self.parts.iter().flat_map(|&part| self.wires_of(part))
    }

    /// The few wires that do more than follow a `use` to an output. A search for constants or for open
    /// code needs to look only at these.
    pub fn special_wires(&self) -> impl Iterator<Item = (InputId, &Wire)> {
        self.special.iter().filter_map(|&input| Some((input, self.wire(input)?)))
    }

    /// The wires to show a user, by module and then by input. Those that the compiler adds are left out.
    pub fn visible_wires<'a>(&'a self, instances: &Instances) -> Vec<(InputId, &'a Wire)> {
        let mut wires: Vec<_> =
            self.wires().filter(|(_, wire)| wire.reason != Reason::Compiler).collect();
        wires.sort_by_key(|&(input, _)| {
            let is_value = matches!(instances.input(input).sort, InputSort::Value(_));
            (instances.owner(input.part), is_value, &instances.port(input).name, input)
        });
        wires
    }

    /// The groups of modules that take inputs from each other, each sorted.
    pub fn cycles(&self) -> Vec<Vec<InstanceId>> {
        let mut cycles: Vec<_> =
            kosaraju_scc(&self.graph).into_iter().filter(|group| group.len() > 1).collect();
        cycles.iter_mut().for_each(|cycle| cycle.sort());
        cycles.sort();
        cycles
    }
}

/// For a large link, the wires of every part, found in parallel. The walk from the roots goes one
/// module at a time, and then has little left to do. Empty for a small link.
fn precompute_wires(link: &Link, goal: &Goal) -> Vec<PartWires> {
    let (instances, count) = (&link.instances, link.instances.all_parts().len());
    if count < PARTS_FOR_THREADS || goal.caller.is_some() {
        return vec![];
    }
    let wire = |input| link.wire(input).filter(|_| !instances.input(input).is_test_only);
    let wires = |part| instances.inputs_of(PartId(part)).map(wire).collect();
    (0..count as u32).into_par_iter().map(wires).collect()
}
