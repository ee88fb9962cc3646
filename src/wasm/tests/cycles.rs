//! Set-up code that calls into the other modules of its cycle.

use super::NamedModules;
use super::engine::run;
use crate::diagnostic::Code;
use crate::wasm::{WasmAssembly, merge};

/// What the first module's `get` gives and the warnings, the same for each order of the roots.
fn outcome(texts: [(&str, &str); 2]) -> (i32, Vec<Code>) {
    let modules = NamedModules::new(&texts);
    let [first, rest @ ..] = [vec![0], vec![0, 1], vec![1, 0]].map(|roots| {
        let merged = merge(&WasmAssembly { roots, ..modules.assembly() }).unwrap();
        let codes = merged.warnings.iter().map(|warning| warning.code).collect();
        // As a host does, it calls any `_initialize` that it is given.
        let has_entry = modules.0[0].1.export_named("_initialize").is_some();
        let calls: &[&str] = if has_entry { &["_initialize", "get"] } else { &["get"] };
        (run(&merged.bytes, calls).0[0], codes)
    });
    assert!(rest.iter().all(|other| *other == first), "{first:?} {rest:?}");
    first
}

/// Defines a memory that holds 42, and keeps what `shim.limit` gives `$keep`.
fn owner(when: &str) -> String {
    format!(
        r#"(import "shim" "limit" (func $limit (result i32)))
        (memory (export "memory") 1) (data (i32.const 16) "\2a") (global $kept (mut i32) (i32.const -1))
        (func $keep (global.set $kept (call $limit))) {when}
        (func (export "get") (result i32) (global.get $kept))"#
    )
}

const AS_START: &str = "(start $keep)";
const AS_INITIALIZER: &str = r#"(func (export "_initialize") (call $keep))"#;
const SHIM_WITH_START: &str = r#"(import "app" "memory" (memory 1)) (global $seen (mut i32) (i32.const -2))
    (func $read (global.set $seen (i32.load8_u (i32.const 16)))) (start $read)
    (func (export "limit") (result i32) (global.get $seen))"#;

#[test]
fn an_owners_constructors_run_after_the_start_function_that_prepares_what_they_call() {
    assert_eq!(outcome([("app", &owner(AS_INITIALIZER)), ("shim", SHIM_WITH_START)]), (42, vec![]));
}

#[test]
fn an_owners_start_function_comes_first_with_a_warning_if_it_needs_the_importers() {
    let texts = [("app", &*owner(AS_START)), ("shim", SHIM_WITH_START)];
    assert_eq!(outcome(texts), (-2, vec![Code::SetupOrder]));
}

#[test]
fn a_module_has_its_segments_before_it_is_called() {
    let shim = r#"(import "app" "memory" (memory 1)) (data (i32.const 32) "\07")
        (table 1 funcref) (elem (i32.const 0) $read) (func $read (result i32) (i32.load8_u (i32.const 32)))
        (func (export "limit") (result i32) (call_indirect (result i32) (i32.const 0)))"#;
    for when in [AS_START, AS_INITIALIZER] {
        assert_eq!(outcome([("app", &owner(when)), ("shim", shim)]), (7, vec![]));
    }
}

#[test]
fn a_segment_that_needs_the_memory_to_grow_stays_after_the_owners_start_function() {
    let app = r#"(import "shim" "limit" (func $limit (result i32))) (memory (export "memory") 1)
        (func $grow (drop (memory.grow (call $limit)))) (start $grow)
        (func (export "get") (result i32) (i32.load8_u (i32.const 65536)))"#;
    let shim = r#"(import "app" "memory" (memory 1)) (data (i32.const 65536) "\07")
        (func (export "limit") (result i32) (i32.const 1))"#;
    assert_eq!(outcome([("app", app), ("shim", shim)]), (7, vec![]));
}

#[test]
fn an_importers_start_function_sees_what_the_owners_constructors_wrote() {
    let app = r#"(import "shim" "limit" (func $limit (result i32))) (import "shim" "ping" (func $ping))
        (memory (export "memory") 1) (export "get" (func $limit))
        (func (export "_initialize") (call $ping) (i32.store8 (i32.const 16) (i32.const 42)))"#;
    let shim = format!(r#"{SHIM_WITH_START} (func (export "ping"))"#);
    assert_eq!(outcome([("app", app), ("shim", &shim)]), (42, vec![]));
}

#[test]
fn among_function_imports_the_module_that_is_called_goes_first() {
    let callee = r#"(import "app" "get" (func (result i32))) (global $n (mut i32) (i32.const 0))
        (func $add (global.set $n (i32.add (global.get $n) (i32.const 21))))
        (start $add) (func (export "_initialize") (call $add))
        (func (export "limit") (result i32) (global.get $n))"#;
    let caller = owner(AS_START) + r#"(func (export "_initialize"))"#;
    assert_eq!(outcome([("app", &caller), ("shim", callee)]), (42, vec![]));
    let caller = caller.replace(r#""shim""#, r#""a""#);
    assert_eq!(outcome([("app", &caller), ("a", callee)]), (42, vec![]));
}

#[test]
fn a_memory_counts_for_more_than_a_constant_that_is_imported_the_other_way() {
    let app = r#"(import "shim" "size" (global i32)) (import "shim" "limit" (func $limit (result i32)))
        (memory (export "memory") 1) (export "get" (func $limit))
        (func $write (i32.store8 (i32.const 16) (global.get 0))) (start $write)"#;
    let shim = format!(r#"{SHIM_WITH_START} (global (export "size") i32 (i32.const 42))"#);
    assert_eq!(outcome([("app", app), ("shim", &shim)]), (42, vec![]));
}

#[test]
fn where_each_needs_the_other_the_owners_constructors_come_first_with_a_warning() {
    let app = owner(AS_INITIALIZER) + r#"(func (export "peek") (result i32) (global.get $kept))"#;
    let shim = r#"(import "app" "memory" (memory 1)) (import "app" "peek" (func $peek (result i32)))
        (global $seen (mut i32) (i32.const -2)) (func $read (global.set $seen (call $peek))) (start $read)
        (func (export "limit") (result i32) (global.get $seen))"#;
    assert_eq!(outcome([("app", &app), ("shim", shim)]), (-2, vec![Code::SetupOrder]));
}
