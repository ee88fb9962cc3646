//! What the targets in `fuzz/` call. It exists only under `cargo fuzz`, and performs no effect.

use std::sync::Arc;

use crate::calculus::data::{parse_json, show};
use crate::calculus::print::print;
use crate::calculus::reduce::Reducer;
use crate::diagnostic::{Code, Diagnostic, Sources, decode};
use crate::link::PackageId;
use crate::manifest::{Profile, read_manifest};
use crate::project::{Build, Cache, LoneTerm, Options, Program, Progress, Workspace, bmod};
use crate::syntax::format::format_module;
use crate::syntax::parse_module;
use crate::vm::{Limits, Machine, Settings};

fn machine(untyped: bool) -> Machine {
    let limits = Limits { steps: Some(2_000), memory_bytes: 2 << 20 };
    Machine::new(Settings { limits, untyped, ..Settings::default() })
}

fn render(diagnostics: &[Diagnostic], sources: &Sources) {
    for diagnostic in diagnostics.iter().take(3) {
        assert!(!diagnostic.render(sources, false).contains('\u{1B}'));
    }
}

/// Links and evaluates, and gives the code of the failure if it fails when it runs.
fn link_and_run(workspace: Workspace, main: &str) -> Option<Code> {
    let build = Build::new(workspace, &mut Cache::default(), &Progress::default());
    let linked = build.link_main(Some(main));
    render(&linked.diagnostics, &build.sources);
    for id in build
        .linker()
        .instance_ids()
        .filter(|&id| build.linker().instance(id).package == PackageId::ROOT)
        .take(8)
    {
        build.linker().signature(id);
    }
    let main = linked.main.filter(|_| !linked.has_errors())?;
    let mut program = Program::load(&build, &linked, machine(false));
    let failure = program.evaluate(&build, main).err()?;
    render(&[program.explain(&failure, &build.sources)], &build.sources);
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
    let bytes = bmod::seal(body);
    if bmod::Stored::from_bytes(&bytes, "fuzzed").is_ok() {
        std::fs::write(file.path(), bytes).unwrap();
        let mut workspace = Workspace::bare(&Options::default());
        let module = workspace.include_file(file.path());
        link_and_run(workspace, &format!("{module}.main"));
    }
}

/// `std/json` accepts what an independent reader accepts.
pub fn json(bytes: &[u8]) {
    let Ok(text) = std::str::from_utf8(bytes) else { return };
    match parse_json(text) {
        Ok(tree) => {
            let mut machine = machine(false);
            machine.push(tree);
            let written = crate::calculus::data::write_json(&machine, machine.top(), true).unwrap();
            let read = |text: &str| serde_json::from_str::<serde_json::Value>(text).ok();
            // The other reader takes the integer `-0` for a float.
            if !text.contains("-0") {
                assert_eq!(read(&written), read(text.trim_start_matches('\u{FEFF}')));
            }
        }
        Err(_) => assert!(serde_json::from_str::<serde_json::Value>(text).is_err()),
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
    let (mut program, slot) = Program::of_term(&lone.term, file, machine(ty.is_none()));
    let evaluated = program.machine.push_slot(slot).map_err(|failure| failure.fault.code());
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
