//! Random graphs of components that have state, linked by a manifest and run on wasmtime.
//!
//! A graph says which provider fills each import. Its manifest says the same in a random choice of
//! the ways there are. Every call changes the state of the instance that gets it, so a wrong wire, or
//! an instance too many or too few, changes the numbers that `run` gives.
//!
//! | File | Its job |
//! |---|---|
//! | `graph.rs` | What a graph is |
//! | `generate.rs` | A graph for a seed |
//! | `code.rs`, `manifest.rs` | Its components; its manifest |
//! | `model.rs` | Whether it should link, and what it should compute |
//! | `host.rs` | Running the result on wasmtime |

mod code;
mod generate;
mod graph;
mod host;
mod manifest;
mod model;

use std::collections::BTreeSet;

use fastrand::Rng;

use self::graph::Graph;
use super::{ShownOnPanic, assert_explained_mismatch, build, seeds};
use crate::support::Project;

const RUNS: usize = 3;

struct Case {
    project: Project,
    /// The binary of each code.
    components: Vec<Vec<u8>>,
    lines: Vec<String>,
    _description: ShownOnPanic,
}

impl Case {
    fn new(seed: u64, graph: &Graph, random: &mut Rng) -> Self {
        let project = Project::empty();
        let components = Vec::from_iter(graph.codes.iter().map(code::component));
        for (index, component) in components.iter().enumerate() {
            project.write(&format!("code{index}.wasm"), component);
        }
        let lines = manifest::lines(graph, random);
        let text = lines.join("\n");
        project.write("Linker.toml", &text);
        let worlds =
            String::from_iter(
                graph.codes.iter().enumerate().map(|(index, code)| {
                    format!("code{index}.wasm: {}\n", code::world_items(code))
                }),
            );
        let description = ShownOnPanic(format!("seed {seed}\n{worlds}{text}"));
        Self { project, components, lines, _description: description }
    }

    fn result(&self) -> Vec<u8> {
        build(&self.project).unwrap_or_else(|ran| panic!("{}", ran.stderr))
    }
}

fn graph_where(random: &mut Rng, shares_resources: bool) -> Graph {
    let mut graphs = std::iter::repeat_with(|| generate::graph(random));
    graphs.find(|graph| model::shares_resources(graph) == Some(shares_resources)).unwrap()
}

#[test]
fn a_graph_computes_what_the_model_does() {
    let engine = host::engine();
    for seed in seeds(50) {
        let mut random = Rng::with_seed(seed);
        let graph = graph_where(&mut random, true);
        let case = Case::new(seed, &graph, &mut random);
        let observed = host::run(&engine, &case.result(), RUNS);
        assert_eq!(observed, model::run(&graph, RUNS));
    }
}

#[test]
fn a_result_holds_each_code_once_and_does_not_depend_on_the_order_of_lines() {
    for seed in seeds(30) {
        let mut random = Rng::with_seed(!seed);
        let graph = graph_where(&mut random, true);
        let mut case = Case::new(seed, &graph, &mut random);
        let result = case.result();

        let used = BTreeSet::from_iter(graph.reached().map(|at| graph.instances[at].code));
        for (index, component) in case.components.iter().enumerate() {
            let copies = memchr::memmem::find_iter(&result, component).count();
            assert_eq!(copies, usize::from(used.contains(&index)), "code{index}.wasm");
        }

        random.shuffle(&mut case.lines);
        case.project.write("Linker.toml", case.lines.join("\n"));
        assert!(case.result() == result, "the bytes differ after:\n{}", case.lines.join("\n"));
    }
}

#[test]
fn interfaces_whose_providers_do_not_share_a_resource_are_refused() {
    for seed in seeds(30) {
        let mut random = Rng::with_seed(seed);
        let graph = graph_where(&mut random, false);
        let case = Case::new(seed, &graph, &mut random);
        let ran = build(&case.project).map(drop).expect_err("it links");
        assert_explained_mismatch(&ran);
        assert!(ran.stderr.contains("`cell`"), "{}", ran.stderr);
    }
}
