//! The search for the most direct chain of calls to an import, and its wording.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::{CallGraph, Edge, Item, Node, WiredInstance};
use crate::wasm::space::IndexSpace;

pub(crate) enum CallChain {
    /// One line for each function, from an entry point to the import.
    Found(Vec<String>),
    /// Nothing that can run leads to the import.
    Unreached,
}

impl Edge {
    /// A chain of direct calls is shown if there is one, however long.
    fn cost(self) -> u64 {
        match self {
            Edge::Wire => 0,
            Edge::Call => 1,
            Edge::IndirectCall => 1 << 20,
            Edge::Reference => 1 << 40,
        }
    }
}

/// How the search came to a node.
enum Arrival {
    Root(String),
    From { step: usize, edge: Edge },
}

struct Step {
    node: Node,
    arrival: Arrival,
}

impl CallGraph<'_> {
    /// `None` if the import is not a function.
    pub fn chain_to(&self, instance: usize, import: usize) -> Option<CallChain> {
        let imported = &self.instances[instance].module.parts.imported[IndexSpace::Function];
        let index = imported.iter().position(|&position| position == import)? as u32;
        let target = Node::Item(Item { instance, space: IndexSpace::Function, index });

        // Dijkstra's algorithm. Of equal costs, the step that was found first wins.
        let segments = self.segments_by_table();
        let mut steps = self.roots();
        let mut queue: BinaryHeap<_> = (0..steps.len()).map(|step| Reverse((0, step))).collect();
        let mut costs: FxHashMap<Node, u64> = steps.iter().map(|step| (step.node, 0)).collect();
        while let Some(Reverse((cost, step))) = queue.pop() {
            let node = steps[step].node;
            if node == target {
                return Some(CallChain::Found(self.describe(&steps, step)));
            }
            if costs[&node] < cost {
                continue;
            }
            for (next, edge) in self.successors(node, &segments) {
                let cost = cost.saturating_add(edge.cost());
                if costs.get(&next).is_none_or(|&known| cost < known) {
                    costs.insert(next, cost);
                    queue.push(Reverse((cost, steps.len())));
                    steps.push(Step { node: next, arrival: Arrival::From { step, edge } });
                }
            }
        }
        Some(CallChain::Unreached)
    }

    fn roots(&self) -> Vec<Step> {
        let mut roots = Vec::new();
        let mut add = |item, description| {
            roots.push(Step { node: Node::Item(item), arrival: Arrival::Root(description) });
        };
        for entry in &self.entry_points {
            add(self.exported(entry.instance, entry.export), entry.description.clone());
        }
        for (instance, WiredInstance { name, module, .. }) in self.instances.iter().enumerate() {
            if let Some(index) = module.parts.start {
                let start = Item { instance, space: IndexSpace::Function, index };
                add(start, format!("the start function of `{name}`"));
            }
            if let Some(export) = module.export_named("_initialize") {
                add(self.exported(instance, export), format!("the `_initialize` of `{name}`"));
            }
        }
        roots
    }

    fn describe(&self, steps: &[Step], last: usize) -> Vec<String> {
        let earlier = |&step: &usize| match steps[step].arrival {
            Arrival::From { step, .. } => Some(step),
            Arrival::Root(_) => None,
        };
        let chain = Vec::from_iter(std::iter::successors(Some(last), earlier));
        let mut names = FxHashMap::default();
        // The least certain edge since the last line.
        let (mut lines, mut root, mut weakest) = (Vec::new(), None, Edge::Wire);
        for step in chain.into_iter().rev() {
            match &steps[step].arrival {
                Arrival::Root(description) => root = Some(description),
                Arrival::From { edge, .. } => weakest = weakest.max(*edge),
            }
            let Node::Item(item @ Item { space: IndexSpace::Function, .. }) = steps[step].node
            else {
                continue;
            };
            let WiredInstance { name: owner, module, .. } = &self.instances[item.instance];
            let function = match self.import_of(item).map(|import| &module.imports[import]) {
                Some(import) if step == last => {
                    format!("the import `{}.{}`", import.module, import.name)
                }
                Some(_) => continue,
                None => {
                    let names =
                        names.entry(item.instance).or_insert_with(|| module.function_names());
                    match names.get(&item.index) {
                        Some(name) => format!("`{owner}.{name}`"),
                        None => format!("function {} of `{owner}`", item.index),
                    }
                }
            };
            let verb = match std::mem::replace(&mut weakest, Edge::Wire) {
                Edge::Wire => "is",
                Edge::Call => "calls",
                Edge::IndirectCall => "may call, through a table,",
                Edge::Reference => "can reach a reference to",
            };
            lines
                .push(format!("{} {verb} {function}", root.take().map_or("which", String::as_str)));
        }
        lines
    }
}
