//! The bodies of the fuzz targets in `fuzz/`, one public function for each. None performs an effect
//! of the fuzzed program. `cargo test` runs them on their seeds.

mod json_model;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::calculus::print::print;
use crate::calculus::reduce::Reducer;
use crate::data::{Datum, Datums, Fault, parse_json, show, write_json};
use crate::diagnostic::{Code, Diagnostic, Sources, decode};
use crate::link::Signature;
use crate::manifest::{Profile, read_manifest};
use crate::package::PackageId;
use crate::pipeline::{self};
use crate::runtime::{LoneTerm, Running};
use crate::store::bmod;
use crate::store::cache::Cache;
use crate::syntax::format::format_module;
use crate::syntax::parse_module;
use crate::vm::{Execution, Failure, Limits, Machine, Settings};
use crate::workspace::{Options, Workspace};

fn machine(untyped: bool, engine: Execution) -> Machine {
    let limits = Limits { steps: Some(2_000), memory_bytes: 2 << 20 };
    let tiny_nursery = engine == Execution::EagerAfterProfiling;
    Machine::new(Settings { engine, limits, untyped, tiny_nursery, ..Settings::default() })
}

/// Runs on the bytecode, and asserts that machine code does just the same.
fn on_every_engine(
    untyped: bool,
    run: impl Fn(Machine) -> (Running, Result<(), Failure>),
) -> (Running, Result<(), Failure>) {
    let account = |(program, result): &(Running, Result<(), Failure>)| match result {
        Ok(()) => format!(
            "{:?} {}",
            show(&program.machine, program.machine.top()),
            program.machine.steps_left()
        ),
        Err(failure) => format!("{failure:?}"),
    };
    let outcome = run(machine(untyped, Execution::Bytecode));
    let expected = account(&outcome);
    // Just when memory runs out depends on when the collections come.
    let no_memory = Fault::out_of_memory(2 << 20);
    let is_out_of_memory = |result: &Result<(), Failure>| {
        result.as_ref().is_err_and(|failure| failure.fault == no_memory)
    };
    for engine in [Execution::Native, Execution::EagerAfterProfiling] {
        let other = run(machine(untyped, engine));
        if !is_out_of_memory(&outcome.1) && !is_out_of_memory(&other.1) {
            assert_eq!(account(&other), expected, "{engine:?}");
        }
    }
    outcome
}

fn render(diagnostics: &[Diagnostic], sources: &Sources) {
    for diagnostic in diagnostics.iter().take(3) {
        assert!(!diagnostic.render(sources, false).contains('\u{1B}'));
    }
}

/// Links and evaluates, and gives the code of the failure if it fails when it runs.
fn link_and_run(workspace: Workspace, main: &str) -> Option<Code> {
    let linked = pipeline::compile_and_link(workspace, &mut Cache::default());
    let planned = linked.plan_main(Some(main));
    render(&planned.diagnostics, linked.sources());
    for id in linked
        .link
        .instances
        .ids()
        .filter(|&id| linked.link.instances.get(id).package == PackageId::ROOT)
        .take(8)
    {
        Signature::of(&linked.link, id);
    }
    let main = planned.main.filter(|_| !planned.has_errors())?;
    Running::of_plan(&linked, &planned, machine(false, Execution::Bytecode)).ok()?;
    let (program, result) = on_every_engine(false, |machine| {
        let mut program =
            Running::of_plan(&linked, &planned, machine).expect("it has been loaded once");
        let result = program.evaluate(&linked, main);
        (program, result)
    });
    let failure = result.err()?;
    render(&[program.explain(&failure, linked.sources())], linked.sources());
    Some(failure.fault.code())
}

/// Any bytes parse or are refused, and what parses is formatted for good in one pass.
pub fn source(bytes: &[u8]) {
    let Ok(text) = decode("fuzzed", bytes) else { return };
    let mut sources = Sources::default();
    let file = sources.add("fuzzed", None, text.as_str());
    let errors = parse_module(file, &text).1;
    render(&errors, &sources);
    if errors.is_empty() {
        let formatted = format_module(file, &text).expect("what parses can be formatted");
        assert_eq!(format_module(file, &formatted).as_ref(), Ok(&formatted));
    }
}

/// Any manifest over a few fixed modules links or is refused, and what links does not get stuck.
pub fn manifest(bytes: &[u8]) {
    let Ok(text) = decode("fuzzed", bytes) else { return };
    let mut workspace = Workspace::bare(&Options::default());
    let file = workspace.sources.add("Linker.toml", None, text.as_str());
    let mut manifest = match read_manifest(file, &text, &[Profile::optional("test")]) {
        Ok(manifest) => manifest,
        Err(errors) => return render(&errors, &workspace.sources),
    };
    manifest.dependencies.clear();
    for (name, source) in [
        (
            "a",
            "import x : Int  export virtual v : Int = x  export type T = A | B Int  export t : T = B v",
        ),
        (
            "b",
            "import type K  import x : K  export v : K = x  export type T = B K | A  export t : T = B x",
        ),
        (
            "c",
            "export x : Int = 1  export v : Str = \"\"  export opaque type K = K  export t : K = K",
        ),
        ("main", "use a  export main : Int = match a.t with | a.A -> a.v | a.B n -> n + 1 end"),
    ] {
        workspace.add_text(name, name, source);
    }
    let layout = Arc::make_mut(&mut workspace.layout);
    layout.modules.extend(manifest.modules.iter().map(|entry| entry.name.text.clone()));
    layout.packages[0].manifest = manifest;
    assert_ne!(link_and_run(workspace, "main.main"), Some(Code::Stuck));
}

/// Any body under a correct checksum is refused, or links and runs without a crash.
pub fn stored(body: &[u8]) {
    let file = tempfile::Builder::new().suffix(".bmod").tempfile().unwrap();
    for version in [bmod::FormatVersion::One, bmod::FormatVersion::Two] {
        let bytes = bmod::seal(version, body).into();
        if bmod::Bmod::from_bytes(&bytes, "fuzzed").is_ok() {
            std::fs::write(file.path(), &bytes).unwrap();
            let mut workspace = Workspace::bare(&Options::default());
            let module = workspace.include_file(file.path());
            let main = workspace.main_of_file(&module);
            link_and_run(workspace, &main);
        } else if let Ok(packages) = bmod::StoredPackages::from_bytes(&bytes, "fuzzed") {
            let workspace = Workspace::of_packages(packages, &Options::default());
            if workspace.is_usable {
                link_and_run(workspace, "main.main");
            }
        }
    }
}

/// `std/json` reads what a reader written apart from it does, and reads back what it writes.
pub fn json(bytes: &[u8]) {
    let Ok(text) = std::str::from_utf8(bytes) else { return };
    // Compared as text, so that the sign of a zero counts.
    let shown = |tree: Option<&Datum>| format!("{tree:?}");
    let tree = parse_json(text, &mut Datums).ok();
    assert_eq!(shown(tree.as_ref()), shown(json_model::read(text).as_ref()), "{text:?}");
    if let Some(tree) = tree {
        let mut machine = machine(false, Execution::Bytecode);
        machine.push(tree.clone());
        let written = write_json(&machine, machine.top(), true).unwrap();
        assert_eq!(shown(json_model::read(&written).as_ref()), shown(Some(&tree)), "{written:?}");
    }
}

/// Checked code never gets stuck, and on a term the two evaluators agree, typed or not.
pub fn run(bytes: &[u8]) {
    let Ok(text) = std::str::from_utf8(bytes) else { return };
    let mut workspace = Workspace::bare(&Options::default());
    let file = workspace.sources.add("fuzzed", None, text);
    let Ok(lone) = LoneTerm::parse(file, text) else {
        workspace.add_text("main", "fuzzed", text);
        let failure = link_and_run(workspace, "main.main");
        return assert!(!matches!(failure, Some(Code::Stuck | Code::MissingRebinding)));
    };
    let (ty, diagnostics) = lone.check();
    render(&diagnostics, &workspace.sources);
    if !lone.term.free_variables().is_empty() || text.contains('@') {
        return;
    }
    assert!(LoneTerm::parse(file, &print(&lone.term)).is_ok());
    let (program, result) = on_every_engine(ty.is_none(), |machine| {
        let (mut program, slot) = Running::of_term(&lone.term, file, machine);
        let result = program.machine.push_slot(slot);
        (program, result)
    });
    let evaluated = result.map_err(|failure| failure.fault.code());
    assert!(ty.is_none() || !matches!(evaluated, Err(Code::Stuck | Code::MissingRebinding)));
    if evaluated == Err(Code::Limit) {
        return;
    }
    match Reducer::new(lone.term).run(300, |_, _| {}).map_err(|halt| halt.fault.code()) {
        Err(Code::Limit) => {}
        Err(code) => assert_eq!(evaluated, Err(code)),
        Ok(value) => {
            assert_eq!(evaluated, Ok(()));
            let shown = show(&program.machine, program.machine.top()).unwrap();
            assert!(shown.contains('<') || shown.contains("::") || shown == print(&value));
        }
    }
}

/// Any bytes are refused as WebAssembly, or merge into a valid module.
pub fn wasm(bytes: &[u8]) {
    crate::wasm::fuzz::read_and_merge(bytes);
}
