//! Finds values that are certain to need each other.
//!
//! A node is a definition that runs: a value that is evaluated, or a function that is called.
//! Mentioning a function without calling it runs nothing, which is why a cycle of functions links.

use std::collections::VecDeque;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::MOST_STEPS_SHOWN;
use crate::diagnostic::{Code, Diagnostic, Span, abbreviate, limits};
use crate::link::{InputId, Instances, PartId, Plan, Provider};
use crate::module::{Needed, Needs, OutputSort};

/// A part, and a position among its definitions.
type DefinitionOfPart = (PartId, u32);

/// An edge is a mention, with the input that it goes through.
type NeedGraph = DiGraph<DefinitionOfPart, (Span, Option<InputId>)>;

pub(super) fn value_cycles(instances: &Instances, plan: &Plan) -> Vec<Diagnostic> {
    let graph = graph_from_values(instances, plan);
    let is_value = |node: &NodeIndex| needs(instances, graph[*node]).arity == 0;
    let report = |group: Vec<NodeIndex>| {
        let start = group.iter().copied().filter(is_value).min_by_key(|&node| graph[node])?;
        Some((
            graph[start],
            describe(instances, plan, &graph, &shortest_cycle(&graph, start, &group)?),
        ))
    };
    let mut errors: Vec<_> =
        kosaraju_scc(&graph).into_iter().filter_map(report).take(limits::LINK_ERRORS).collect();
    errors.sort_by_key(|(start, _)| *start);
    errors.into_iter().map(|(_, error)| error).collect()
}

fn needs(instances: &Instances, (part, index): DefinitionOfPart) -> &Needs {
    &instances.interface(part).needs[index as usize]
}

/// All that evaluating the program's values is certain to run.
fn graph_from_values(instances: &Instances, plan: &Plan) -> NeedGraph {
    let (mut graph, mut nodes) = (NeedGraph::new(), FxHashMap::default());
    // Definitions can form a cycle across modules only where the modules do.
    let cycles = plan.cycles();
    let first_of_cycle: FxHashMap<_, _> =
        cycles.iter().flat_map(|cycle| cycle.iter().map(|&id| (id, cycle[0]))).collect();
    let group =
        |part| first_of_cycle.get(&instances.owner(part)).copied().unwrap_or(instances.owner(part));
    for &part in &plan.parts {
        for (index, needs) in (0..).zip(instances.interface(part).needs.iter()) {
            if needs.arity == 0 && !needs.uses.is_empty() {
                nodes.insert((part, index), graph.add_node((part, index)));
            }
        }
    }
    let mut next = 0;
    while let Some(&user @ (part, _)) = graph.node_weight(NodeIndex::new(next)) {
        for need in &needs(instances, user).uses {
            let (used, input) = match need.needed {
                Needed::Definition(index) => ((part, index), None),
                Needed::Input(index) => {
                    let input = InputId { part, index: index as usize };
                    let Some(Provider::Output(output, _)) =
                        plan.wire(input).map(|wire| &wire.provider)
                    else {
                        continue;
                    };
                    let OutputSort::Value { definition, .. } = instances.output(*output).sort
                    else {
                        continue;
                    };
                    ((output.part, definition), Some(input))
                }
            };
            if group(used.0) == group(part)
                && needs(instances, used).arity <= need.arguments
                && !needs(instances, used).uses.is_empty()
            {
                let used = *nodes.entry(used).or_insert_with(|| graph.add_node(used));
                graph.add_edge(NodeIndex::new(next), used, (need.span, input));
            }
        }
        next += 1;
    }
    graph
}

fn shortest_cycle(
    graph: &NeedGraph,
    start: NodeIndex,
    group: &[NodeIndex],
) -> Option<Vec<EdgeIndex>> {
    if group.len() == 1 {
        return graph.find_edge(start, start).map(|edge| vec![edge]);
    }
    let mut unvisited: FxHashSet<_> = group.iter().copied().collect();
    let (mut arrivals, mut pending) = (FxHashMap::default(), VecDeque::from([start]));
    while !arrivals.contains_key(&start) {
        for edge in
            graph.edges(pending.pop_front()?).filter(|edge| unvisited.remove(&edge.target()))
        {
            arrivals.insert(edge.target(), edge);
            pending.push_back(edge.target());
        }
    }
    let earlier = |edge: &petgraph::graph::EdgeReference<_>| {
        (edge.source() != start).then(|| arrivals[&edge.source()])
    };
    let mut cycle: Vec<_> =
        std::iter::successors(Some(arrivals[&start]), earlier).map(|edge| edge.id()).collect();
    cycle.reverse();
    Some(cycle)
}

fn describe(
    instances: &Instances,
    plan: &Plan,
    graph: &NeedGraph,
    cycle: &[EdgeIndex],
) -> Diagnostic {
    let title = |node: NodeIndex| {
        format!("{}.{}", instances.module_of(graph[node].0), needs(instances, graph[node]).name)
    };
    let steps: Vec<_> =
        cycle.iter().filter_map(|&edge| Some((graph.edge_endpoints(edge)?, graph[edge]))).collect();
    let start = title(steps[0].0.0);
    let mut error = Diagnostic::new(
        Code::ValueCycle,
        format!("the value of `{start}` is needed to compute itself"),
    );
    for &((user, used), (span, input)) in steps.iter().take(MOST_STEPS_SHOWN) {
        let verb = if needs(instances, graph[used]).arity == 0 { "needs" } else { "calls" };
        error = error.at(
            instances.place_in(graph[user].0, span),
            format!("`{}` {verb} `{}`", title(user), title(used)),
        );
        error = error.at(input.and_then(|input| plan.wire(input)?.place), "wired here");
    }
    let path: Vec<_> = steps.iter().map(|((user, _), _)| title(*user)).collect();
    error
        .note(abbreviate(format!("the path: {} -> {start}", path.join(" -> "))))
        .help("functions may need each other, but values may not; compute one of them another way")
}
