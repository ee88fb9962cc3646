//! Which calls to WASI are refused.

use super::try_merging;
use crate::wasm::MergeError;

const RANDOM: &str =
    r#"(import "wasi_snapshot_preview1" "random_get" (func $random (param i32 i32) (result i32)))"#;
const CALL: &str = "(drop (call $random (i32.const 0) (i32.const 1)))";
const CALL_INDIRECTLY: &str =
    "(drop (call_indirect (param i32 i32) (result i32) (i32.const 0) (i32.const 1) (i32.const 0)))";
const APP: &str = r#"(func (export "_start") (import "lib" "f")) (memory (export "memory") 1)"#;

/// The instance that is blamed, and its import.
fn blamed(texts: &[(&str, &str)]) -> Option<(usize, Option<usize>)> {
    match try_merging(texts) {
        Ok(_) => None,
        Err(MergeError::WasiMemory { instance, import, function, .. }) => {
            assert_eq!(function, "random_get");
            Some((instance, import))
        }
        Err(other) => panic!("{other:?}"),
    }
}

#[test]
fn pointers_into_another_memory_are_refused_wherever_the_call_is_reached_from() {
    let called = format!(r#"{RANDOM} (memory 1) (func (export "f") {CALL})"#);
    assert_eq!(blamed(&[("app", APP), ("lib", &called)]), Some((1, Some(0))));
    let started = format!(r#"{RANDOM} (memory 1) (func (export "f")) (func $s {CALL}) (start $s)"#);
    assert_eq!(blamed(&[("app", APP), ("lib", &started)]), Some((1, Some(0))));
    let hidden = format!(r#"{RANDOM} (memory 1) (func (export "_start") {CALL})"#);
    assert_eq!(blamed(&[("app", &hidden)]), Some((0, Some(0))));
}

#[test]
fn unreached_calls_and_calls_without_pointers_are_allowed() {
    let lib = format!(
        r#"{RANDOM} (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32))) (memory 1)
        (func (export "unused") {CALL}) (func (export "f") (call $exit (i32.const 1)))"#
    );
    assert_eq!(blamed(&[("app", APP), ("lib", &lib)]), None);
}

#[test]
fn a_module_that_shares_the_exported_memory_is_allowed() {
    let lib = format!(r#"{RANDOM} (import "app" "memory" (memory 1)) (func (export "f") {CALL})"#);
    assert_eq!(blamed(&[("app", APP), ("lib", &lib)]), None);
}

#[test]
fn a_reexport_or_a_wrapper_without_a_memory_passes_on_its_callers_pointers() {
    let reexport = format!(r#"{RANDOM} (export "random" (func $random))"#);
    let wrapper = format!(
        r#"{RANDOM} (func (export "random") (param i32 i32) (result i32) {CALL} (i32.const 0))"#
    );
    let user = format!(
        r#"(import "shim" "random" (func $random (param i32 i32) (result i32)))
        (memory (export "memory") 1) (func (export "f") {CALL})"#
    );
    for shim in [reexport, wrapper] {
        assert_eq!(blamed(&[("app", &user), ("shim", &shim)]), None);
        assert_eq!(blamed(&[("app", APP), ("lib", &user), ("shim", &shim)]), Some((1, Some(0))));
    }
}

#[test]
fn a_call_through_a_table_counts_only_if_that_table_can_hold_the_function() {
    let app = format!(
        r#"{RANDOM} {APP} (table (export "table") 1 funcref) (elem (i32.const 0) $random)"#
    );
    let lib = |table| format!(r#"{table} (memory 1) (func (export "f") {CALL_INDIRECTLY})"#);
    let sharing = lib(r#"(import "app" "table" (table 1 funcref))"#);
    assert_eq!(blamed(&[("app", &app), ("lib", &sharing)]), Some((1, None)));
    assert_eq!(blamed(&[("app", &app), ("lib", &lib("(table 1 funcref)"))]), None);
}

#[test]
fn a_reference_that_is_handed_over_counts() {
    let app = format!(r#"{RANDOM} {APP} (global (export "random") funcref (ref.func $random))"#);
    let lib = format!(
        r#"(import "app" "random" (global funcref)) (memory 1) (table 1 funcref)
        (func (export "f") (table.set (i32.const 0) (global.get 0)) {CALL_INDIRECTLY})"#
    );
    assert_eq!(blamed(&[("app", &app), ("lib", &lib)]), Some((1, None)));
}
