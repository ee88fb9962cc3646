//! When each `_initialize` runs.

use super::engine::run;
use super::{NamedModules, merged, read_back};
use crate::wasm::{MergedExport, merge};

/// A module whose exports each log their number.
fn logging(imports: &str, exports: &[(&str, i32)]) -> String {
    let export = |(name, number): &(&str, i32)| {
        format!(r#"(func (export "{name}") (call $log (i32.const {number})))"#)
    };
    let exports: String = exports.iter().map(export).collect();
    format!(r#"(import "host" "log" (func $log (param i32))) {imports} {exports}"#)
}

const USES_LIB: &str = r#"(import "lib" "f" (func))"#;

fn lib() -> String {
    logging("", &[("_initialize", 1), ("f", 0)])
}

#[test]
fn providers_are_initialized_once_and_in_order_before_the_entry() {
    for entry in ["_start", "_initialize"] {
        let app = logging(r#"(import "mid" "f" (func)) (import "lib" "f" (func))"#, &[(entry, 3)]);
        let mid = logging(USES_LIB, &[("_initialize", 2), ("f", 0)]);
        let bytes = merged(&[("app", &app), ("mid", &mid), ("lib", &lib())]);
        assert!(run(&bytes, &[]).1.is_empty());
        assert_eq!(run(&bytes, &[entry, entry]).1, [1, 2, 3, 3]);
    }
}

#[test]
fn an_initializer_that_a_module_imports_is_left_to_that_module() {
    let app = logging(r#"(import "lib" "_initialize" (func))"#, &[("_start", 3)]);
    assert_eq!(run(&merged(&[("app", &app), ("lib", &lib())]), &["_start"]).1, [3]);
}

#[test]
fn another_name_for_the_initializers_function_is_an_ordinary_export() {
    let lib = r#"(import "host" "log" (func $log (param i32)))
        (func (export "_initialize") (export "reset") (call $log (i32.const 1)))"#;
    let app = logging(r#"(func (export "reset") (import "lib" "reset"))"#, &[("_start", 3)]);
    let bytes = merged(&[("app", &app), ("lib", lib)]);
    assert_eq!(run(&bytes, &["_start", "reset", "reset"]).1, [1, 3, 1, 1]);
}

#[test]
fn an_initializer_that_is_only_passed_on_runs_once() {
    let mid = r#"(func (export "_initialize") (import "lib" "_initialize")) (func (export "f"))"#;
    let app = logging(r#"(import "mid" "f" (func))"#, &[("_start", 3)]);
    let bytes = merged(&[("app", &app), ("mid", mid), ("lib", &lib())]);
    assert_eq!(run(&bytes, &["_start"]).1, [1, 3]);
}

#[test]
fn a_program_without_an_entry_is_initialized_during_instantiation() {
    let lib = r#"(global $n (mut i32) (i32.const 0)) (func (export "f") (result i32) (global.get $n))
        (func (export "_initialize") (global.set $n (i32.const 42)))"#;
    let app = r#"(func (export "get") (import "lib" "f") (result i32))"#;
    let bytes = merged(&[("app", app), ("lib", lib)]);
    assert_eq!(read_back(&bytes).exports.len(), 1);
    assert_eq!(run(&bytes, &["get"]).0, [42]);
}

#[test]
fn an_initializer_that_calls_the_host_waits_for_the_first_call() {
    let bytes = merged(&[("app", &logging(USES_LIB, &[("a", 2), ("b", 3)])), ("lib", &lib())]);
    assert!(run(&bytes, &[]).1.is_empty());
    assert_eq!(run(&bytes, &["b", "a"]).1, [1, 3, 2]);
    assert_eq!(run(&bytes, &["_initialize", "a"]).1, [1, 2]);
}

#[test]
fn an_initializer_that_is_also_exported_still_runs_once() {
    for name in ["_initialize", "lib_init"] {
        let app = logging(USES_LIB, &[("_start", 3)]);
        let modules = NamedModules::new(&[("app", &app), ("lib", &lib())]);
        let mut assembly = modules.assembly();
        assembly.exports.push(MergedExport { name: name.to_owned(), instance: 1, export: 0 });
        let bytes = merge(&assembly).unwrap().bytes;
        assert_eq!(run(&bytes, &[name, "_start"]).1, [1, 3]);
        assert_eq!(run(&bytes, &["_start", name]).1, [1, 3]);
    }
}

#[test]
fn the_main_modules_initializer_runs_even_if_it_is_hidden_or_renamed() {
    let app = logging(USES_LIB, &[("a", 3), ("_initialize", 2)]);
    let modules = NamedModules::new(&[("app", &app), ("lib", &lib())]);
    let mut assembly = modules.assembly();
    assembly.exports[1].name = "setup".to_owned();
    assert_eq!(run(&merge(&assembly).unwrap().bytes, &["setup", "a"]).1, [1, 2, 3]);
    assembly.exports.pop();
    assert_eq!(run(&merge(&assembly).unwrap().bytes, &["a"]).1, [1, 2, 3]);
}

/// Logs 7, and then what `lib.f` gives.
const STARTING_USER: &str = r#"(import "host" "log" (func $log (param i32))) (import "lib" "f" (func $f (result i32)))
    (func $top (call $log (i32.const 7)) (call $log (call $f))) (start $top) (func (export "other"))"#;

fn counter(first: &str) -> String {
    format!(
        r#"(import "host" "log" (func $log (param i32))) (global $n (mut i32) (i32.const 0))
        (func (export "_initialize") {first} (global.set $n (i32.add (global.get $n) (i32.const 42))))
        (func (export "f") (result i32) (global.get $n))"#
    )
}

#[test]
fn a_start_function_runs_after_its_providers_initializer_and_waits_with_it() {
    for entry in ["", r#"(func (export "_start"))"#, r#"(func (export "_initialize"))"#] {
        let app = format!("{STARTING_USER} {entry}");
        assert_eq!(run(&merged(&[("app", &app), ("lib", &counter(""))]), &[]).1, [7, 42]);
        let bytes = merged(&[("app", &app), ("lib", &counter("(call $log (i32.const 1))"))]);
        assert!(run(&bytes, &[]).1.is_empty());
        assert_eq!(run(&bytes, &["other", "other"]).1, [1, 7, 42]);
    }
}

#[test]
fn an_initializer_that_is_the_only_entry_still_precedes_its_users_start_function() {
    let modules = NamedModules::new(&[("app", STARTING_USER), ("lib", &counter(""))]);
    let mut assembly = modules.assembly();
    let export = |name: &str, export| MergedExport { name: name.to_owned(), instance: 1, export };
    assembly.exports = vec![export("_initialize", 0), export("f", 1)];
    assert_eq!(
        run(&merge(&assembly).unwrap().bytes, &["_initialize", "f"]),
        (vec![42], vec![7, 42])
    );
}

#[test]
fn segments_wait_for_a_waiting_start_function_that_can_see_them() {
    let heap = r#"(import "lib" "f" (func)) (memory (export "memory") 1) (table (export "table") 1 funcref)
        (func $fill (i32.store8 (i32.const 0) (i32.const 1)) (table.set (i32.const 0) (ref.null func)))
        (start $fill)"#;
    let app = r#"(import "heap" "memory" (memory 1)) (import "heap" "table" (table 1 funcref))
        (data (i32.const 0) "\02") (elem (i32.const 0) $read) (func $read (result i32) (i32.load8_u (i32.const 0)))
        (func (export "get") (result i32) (call_indirect (result i32) (i32.const 0)))"#;
    assert_eq!(run(&merged(&[("app", app), ("heap", heap), ("lib", &lib())]), &["get"]).0, [2]);
}
