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
