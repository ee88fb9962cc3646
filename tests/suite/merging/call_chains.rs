//! `bindery why` for an import.

use super::{project_of, run};

/// The lines of the chain, or else the last line of the answer.
fn chain(files: &[(&str, &str)], import: &str) -> Vec<String> {
    let answer = run(&project_of(files), &format!("why {import}")).stdout;
    let calls = Vec::from_iter(answer.lines().filter_map(|line| line.strip_prefix("    ")));
    let lines = if calls.is_empty() { Vec::from_iter(answer.lines().last()) } else { calls };
    lines.into_iter().map(|line| line.trim().to_owned()).collect()
}

/// Nothing fills the imports from `env`, so the link is broken.
fn chain_in_lib(app: &str, lib: &str) -> Vec<String> {
    let manifest = "project.main = 'app'\nmodule.app.file = 'app.wat'\nmodule.lib.file = 'lib.wat'";
    let lib = format!(r#"(import "env" "abort" (func $abort)) {lib}"#);
    chain(&[("Linker.toml", manifest), ("app.wat", app), ("lib.wat", &lib)], "lib.env.abort")
}

const CALLER: &str = r#"(import "lib" "f" (func $f)) (func $main (export "run") (call $f))"#;
const FROM_RUN: [&str; 2] = ["the export `run` is `app.main`", "which calls `lib.f`"];
const TO_ABORT: &str = "which calls the import `env.abort`";

#[test]
fn a_chain_crosses_modules_and_prefers_direct_calls() {
    let lib = r#"(table funcref (elem $near)) (func $near (call $abort))
        (func (export "f") (call_indirect (i32.const 0)) (call $far))
        (func $far (call $far) (call 4)) (func (call $abort))"#;
    let rest = ["which calls `lib.far`", "which calls function 4 of `lib`", TO_ABORT];
    assert_eq!(chain_in_lib(CALLER, lib), [&FROM_RUN[..], &rest].concat());
}

#[test]
fn an_indirect_call_leads_to_the_functions_of_its_type_in_a_shared_table() {
    let app = r#"(import "lib" "table" (table 2 funcref))
        (func $main (export "run") (call_indirect (i32.const 1)))"#;
    let lib = r#"(table (export "table") funcref (elem $other_type $callback))
        (func $other_type (param i32) (call $abort)) (func $callback (call $abort))"#;
    let indirect = "which may call, through a table, `lib.callback`";
    assert_eq!(chain_in_lib(app, lib), [FROM_RUN[0], indirect, TO_ABORT]);
}

#[test]
fn references_start_functions_and_reexports_count() {
    let referring = r#"(global $g funcref (ref.func $later)) (func $later (call $abort))
        (func (export "f") (drop (global.get $g)))"#;
    let rest = ["which can reach a reference to `lib.later`", TO_ABORT];
    assert_eq!(chain_in_lib(CALLER, referring), [&FROM_RUN[..], &rest].concat());

    let starting = r#"(func (export "f")) (func $setup (call $abort)) (start $setup)"#;
    assert_eq!(
        chain_in_lib(CALLER, starting),
        ["the start function of `lib` is `lib.setup`", TO_ABORT]
    );
    assert_eq!(chain_in_lib(CALLER, r#"(export "f" (func $abort))"#), [FROM_RUN[0], TO_ABORT]);
}

#[test]
fn an_export_that_the_program_does_not_use_is_no_entry_point() {
    let lib = r#"(func (export "f")) (func (export "unused") (call $abort))"#;
    assert_eq!(chain_in_lib(CALLER, lib), ["no export or start function leads to a call of it"]);
}

#[test]
fn a_chain_may_start_in_bindery_code() {
    let files = [
        ("Linker.toml", "module.lib.file = 'lib.wat'"),
        ("src/main.bind", "use lib\nexport main : Io Unit = lib.f ()"),
        ("lib.wat", r#"(import "env" "abort" (func $abort)) (func (export "f") (call $abort))"#),
    ];
    assert_eq!(
        chain(&files, "lib.env.abort"),
        ["the input `lib.f` of `main` is `lib.f`", TO_ABORT]
    );
}
