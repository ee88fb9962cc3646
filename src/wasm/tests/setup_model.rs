//! The order of start functions and `_initialize`s in random graphs of modules, cycles included,
//! against the rules as the manual states them. The model here shares no code with the merger.

use super::engine::TestHost;
use super::{NamedModules, module, seeds};
use crate::wasm::{MergedExport, merge};

/// A list of events in a memory, which the test can read without calling anything.
const JOURNAL: &str = r#"(memory (export "journal") 1) (global $end (mut i32) (i32.const 0))
    (func (export "note") (param i32)
      (i32.store8 (global.get $end) (local.get 0))
      (global.set $end (i32.add (global.get $end) (i32.const 1))))
    (func (export "touch"))"#;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Import {
    None,
    Function,
    Memory,
    Table,
    Variable,
    Constant,
}

#[derive(Debug)]
struct Node {
    has_start: bool,
    has_initializer: bool,
    initializer_calls_host: bool,
    /// What it imports from each module.
    imports: Vec<Import>,
}

#[derive(Debug)]
struct Graph(Vec<Node>);

/// Module `n` notes `2n + 1` in its start function, and `2n + 2` in its `_initialize`.
type Event = u8;

fn start_of(module: usize) -> Event {
    2 * module as u8 + 1
}

fn module_of(event: Event) -> usize {
    usize::from(event - 1) / 2
}

impl Graph {
    /// Only functions are imported in a circle, so the rules can always be met.
    fn random(random: &mut fastrand::Rng) -> Self {
        let mut ranks = Vec::from_iter(0..random.usize(2..7));
        random.shuffle(&mut ranks);
        let node = |&rank: &usize| {
            let import = |&other: &usize| match random.u8(..12) {
                0..=2 if other != rank => Import::Function,
                3 if other < rank => Import::Memory,
                4 if other < rank => Import::Table,
                5 if other < rank => Import::Variable,
                6 if other < rank => Import::Constant,
                _ => Import::None,
            };
            let (imports, has_initializer) = (ranks.iter().map(import).collect(), random.bool());
            let initializer_calls_host = has_initializer && random.u8(..3) == 0;
            Node { has_start: random.bool(), has_initializer, initializer_calls_host, imports }
        };
        Graph(ranks.iter().map(node).collect())
    }

    /// Its code traps if an imported memory does not yet have its owner's data.
    fn text(&self, at: usize) -> String {
        let node = &self.0[at];
        let mut text = r#"(import "journal" "note" (func $note (param i32)))
            (import "host" "log" (func $log (param i32)))"#
            .to_owned();
        let mut checks = String::new();
        for (provider, import) in node.imports.iter().enumerate() {
            let (name, ty) = match import {
                Import::None => continue,
                Import::Function => ("function", "func".to_owned()),
                Import::Table => ("table", "table 1 funcref".to_owned()),
                Import::Variable => ("variable", "global (mut i32)".to_owned()),
                Import::Constant => ("constant", "global i32".to_owned()),
                Import::Memory => {
                    checks += &format!(
                        "(if (i32.eqz (i32.load8_u $m{provider} (i32.const 0))) (then unreachable))"
                    );
                    ("memory", format!("memory $m{provider} 1"))
                }
            };
            text += &format!(r#"(import "m{provider}" "{name}" ({ty}))"#);
        }
        text += r#"(memory $own (export "memory") 1) (data (memory $own) (i32.const 0) "x")
            (table (export "table") 1 funcref) (func (export "function"))
            (global (export "variable") (mut i32) (i32.const 0))
            (global (export "constant") i32 (i32.const 0))"#;
        let note = |event: Event| format!("{checks} (call $note (i32.const {event}))");
        if node.has_start {
            text += &format!("(func $start {}) (start $start)", note(start_of(at)));
        }
        if node.has_initializer {
            let call = if node.initializer_calls_host { "(call $log (i32.const 0))" } else { "" };
            text += &format!(r#"(func (export "_initialize") {} {call})"#, note(start_of(at) + 1));
        }
        text
    }

    /// Whether each module uses each other one, directly or not.
    fn closure(&self) -> Vec<Vec<bool>> {
        let direct = |node: &Node| node.imports.iter().map(|&it| it != Import::None).collect();
        let (mut uses, count): (Vec<Vec<bool>>, _) =
            (self.0.iter().map(direct).collect(), self.0.len());
        for via in 0..count {
            for (from, to) in (0..count * count).map(|pair| (pair / count, pair % count)) {
                uses[from][to] |= uses[from][via] && uses[via][to];
            }
        }
        uses
    }

    fn events(&self) -> Vec<Event> {
        let of = |(at, node): (usize, &Node)| {
            [node.has_start.then(|| start_of(at)), node.has_initializer.then(|| start_of(at) + 1)]
        };
        self.0.iter().enumerate().flat_map(of).flatten().collect()
    }

    /// The events during instantiation, and all of them once an export has been called twice.
    fn observe(&self, roots: Vec<usize>) -> (Vec<Event>, Vec<Event>) {
        let numbered = (0..self.0.len()).map(|at| (format!("m{at}"), module(&self.text(at))));
        let modules = NamedModules(numbered.chain([("journal".into(), module(JOURNAL))]).collect());
        let mut assembly = modules.assembly();
        let export = |(name, export): (&str, usize)| MergedExport {
            name: name.to_owned(),
            instance: self.0.len(),
            export,
        };
        assembly.exports = [("journal", 0), ("touch", 2)].map(export).into();
        assembly.roots = roots;
        let merged = merge(&assembly).unwrap();
        assert!(merged.warnings.is_empty(), "{self:?}");

        let mut host = TestHost::new(0);
        let instance = host.instantiate("merged", &merged.bytes).unwrap();
        assert!(host.log().is_empty(), "the host was called during instantiation: {self:?}");
        let journal = instance.get_memory(&mut host.store, "journal").unwrap();
        let read = |host: &TestHost| {
            journal.data(&host.store).iter().copied().take_while(|&it| it != 0).collect()
        };
        let early = read(&host);
        (0..2).for_each(|_| drop(host.call_export(instance, "touch").unwrap()));
        (early, read(&host))
    }
}

#[test]
fn random_graphs_are_set_up_by_the_rules() {
    let (mut in_cycles, mut waiting_starts) = (0, 0);
    for seed in seeds(300) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let graph = Graph::random(random);
        let (uses, count) = (graph.closure(), graph.0.len());
        let mut roots = Vec::from_iter(0..count);
        random.shuffle(&mut roots);
        let (early, all) = graph.observe(roots.clone());
        let context = format!("seed {seed}: {early:?} of {all:?} in {graph:#?}");

        let mut sorted = all.clone();
        sorted.sort_unstable();
        assert_eq!(sorted, graph.events(), "{context}");

        let must_precede = |first: Event, then: Event| {
            let (provider, user) = (module_of(first), module_of(then));
            let import = graph.0[user].imports[provider];
            provider == user && first < then
                || uses[user][provider] && !uses[provider][user]
                || !matches!(import, Import::None | Import::Function)
        };
        for (at, &event) in all.iter().enumerate() {
            assert!(!all[at + 1..].iter().any(|&later| must_precede(later, event)), "{context}");
        }

        for &event in &all {
            let (own, waits) = (module_of(event), !early.contains(&event));
            let calls_host = graph.0[own].initializer_calls_host && event != start_of(own);
            let uses_a_caller =
                (0..count).any(|it| uses[own][it] && graph.0[it].initializer_calls_host);
            assert!(!waits || calls_host || uses_a_caller, "{event} need not wait, {context}");
            waiting_starts += usize::from(waits && event == start_of(own));
        }

        random.shuffle(&mut roots);
        let (_, reordered) = graph.observe(roots);
        for member in (0..count).filter(|&it| uses[it][it]) {
            let is_in_cycle =
                |it: &&Event| uses[member][module_of(**it)] && uses[module_of(**it)][member];
            let [one, other] =
                [&all, &reordered].map(|it| Vec::from_iter(it.iter().filter(is_in_cycle)));
            assert_eq!(one, other, "{context}");
            in_cycles += 1;
        }
    }
    assert!(in_cycles > 200 && waiting_starts > 50, "{in_cycles} {waiting_starts}");
}
