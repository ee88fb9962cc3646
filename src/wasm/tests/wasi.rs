//! Whose memory each call of WASI uses, and which calls are refused.

use super::wasi_host::{HostState, WasiRun};
use super::{merged, read_back, try_merging};
use crate::wasm::space::IndexSpace;
use crate::wasm::{ExternKind, MergeError};

const RANDOM: &str =
    r#"(import "wasi_snapshot_preview1" "random_get" (func $random (param i32 i32) (result i32)))"#;
/// The tests' host writes 1 as its first random byte.
const CALL: &str = "(drop (call $random (i32.const 0) (i32.const 1)))";
const CALL_INDIRECTLY: &str =
    "(drop (call_indirect (param i32 i32) (result i32) (i32.const 0) (i32.const 1) (i32.const 0)))";
const USES_LIB: &str = r#"(func (export "f") (import "lib" "f") (result i32))"#;

fn app(memory: &str) -> String {
    format!(r#"{USES_LIB} (memory (export "memory") {memory})"#)
}

/// Its `f` makes a call, and gives the first byte of its memory.
fn lib(declarations: &str, call: &str) -> String {
    format!(r#"{declarations} (func (export "f") (result i32) {call} (i32.load8_u (i32.const 0)))"#)
}

fn caller(memory: &str) -> String {
    lib(&format!("{RANDOM} (memory {memory})"), CALL)
}

/// What `f` gives, and then the first byte of the exported memory.
fn first_bytes(texts: &[(&str, &str)]) -> (i32, u8) {
    let mut run = WasiRun::new(&merged(texts), HostState::default());
    (run.call("f", &[]).unwrap(), run.memory("memory")[0])
}

/// The instance that is blamed, its import, and the obstacle.
fn refusal(texts: &[(&str, &str)]) -> (usize, Option<usize>, String) {
    match try_merging(texts) {
        Err(MergeError::WasiMemory { instance, import, obstacle, .. }) => {
            (instance, import, format!("{obstacle:?}"))
        }
        other => panic!("{:?}", other.err()),
    }
}

fn memories(bytes: &[u8]) -> usize {
    read_back(bytes).parts.count(IndexSpace::Memory)
}

#[test]
fn a_call_is_adapted_wherever_it_is_reached_from() {
    assert_eq!(first_bytes(&[("app", &app("1")), ("lib", &caller("1"))]), (1, 0));
    let started = lib(&format!("{RANDOM} (memory 1) (func $s {CALL}) (start $s)"), "");
    assert_eq!(first_bytes(&[("app", &app("1")), ("lib", &started)]), (1, 0));
    let table = format!("{RANDOM} (memory 1) (table 1 funcref) (elem (i32.const 0) $random)");
    assert_eq!(first_bytes(&[("app", &app("1")), ("lib", &lib(&table, CALL_INDIRECTLY))]), (1, 0));
}

#[test]
fn unreached_calls_and_calls_without_pointers_need_no_adapter() {
    let declarations = format!(
        r#"{RANDOM} (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
        (memory 1 1 shared) (func (export "unused") {CALL})"#
    );
    let lib = lib(&declarations, "(call $exit (i32.const 1))");
    assert_eq!(memories(&merged(&[("app", &app("1")), ("lib", &lib)])), 2);
    assert_eq!(read_back(&merged(&[("app", USES_LIB), ("lib", &lib)])).exports.len(), 1);
}

#[test]
fn a_module_that_has_the_exported_memory_or_the_hosts_needs_no_adapter() {
    let sharing = lib(&format!(r#"{RANDOM} (import "app" "memory" (memory 1))"#), CALL);
    assert_eq!(first_bytes(&[("app", &app("1")), ("lib", &sharing)]), (1, 1));
    let hosted = lib(&format!(r#"{RANDOM} (import "env" "memory" (memory 1))"#), CALL);
    assert_eq!(memories(&merged(&[("app", &app("1")), ("lib", &hosted)])), 2);
    assert_eq!(read_back(&merged(&[("app", USES_LIB), ("lib", &hosted)])).exports.len(), 1);
}

#[test]
fn without_an_exported_memory_a_callers_is_exported() {
    assert_eq!(first_bytes(&[("app", USES_LIB), ("lib", &caller("1"))]), (1, 1));
    for memory in ["1 1 shared", "1 1"] {
        let result = read_back(&merged(&[("app", &caller(memory))]));
        assert_eq!(result.exports[1].ty.kind(), ExternKind::Memory);
    }
}

#[test]
fn the_exported_memory_is_the_first_however_little_it_is_used() {
    let result = read_back(&merged(&[("app", &app("1")), ("lib", &caller("1"))]));
    assert_eq!(result.parts.exported[1], (IndexSpace::Memory, 0));
}

#[test]
fn what_no_adapter_can_serve_is_refused() {
    let obstacle = |app: &str, lib: &str| {
        let (instance, import, obstacle) = refusal(&[("app", app), ("lib", lib)]);
        assert_eq!((instance, import), (1, Some(0)));
        obstacle
    };
    assert_eq!(obstacle(&app("1 1 shared"), &caller("1")), "SharedMemory");
    assert_eq!(obstacle(&app("1"), &caller("1 1 shared")), "SharedMemory");
    assert_eq!(obstacle(&app("i64 1"), &caller("1")), "Memory64");
    assert_eq!(obstacle(&app("0 0"), &caller("1")), "NoRoom");
    assert_eq!(
        obstacle(&format!(r#"{USES_LIB} (func (export "memory"))"#), &caller("1")),
        "NameTaken"
    );
    for name in ["sock_open", "fd_write"] {
        let lib = caller("1").replace("random_get", name);
        assert!(obstacle(&app("1"), &lib).starts_with("UnknownFunction"));
    }
}

#[test]
fn a_reexport_or_a_wrapper_without_a_memory_passes_on_its_callers_pointers() {
    let reexport = format!(r#"{RANDOM} (export "random" (func $random))"#);
    let wrapper = format!(
        r#"{RANDOM} (func (export "random") (param i32 i32) (result i32) {CALL} (i32.const 0))"#
    );
    let import = r#"(import "shim" "random" (func $random (param i32 i32) (result i32)))"#;
    let user = lib(&format!(r#"{import} (memory (export "memory") 1)"#), CALL);
    let both = lib(
        &format!(
            r#"{import} (import "lib" "f" (func $f (result i32))) (memory (export "memory") 1)"#
        ),
        &format!("(drop (call $f)) {CALL}"),
    );
    for shim in [&reexport, &(reexport.clone() + "(memory 1)"), &wrapper] {
        assert_eq!(first_bytes(&[("app", &user), ("shim", shim)]), (1, 1));
        assert_eq!(first_bytes(&[("app", &app("1")), ("lib", &user), ("shim", shim)]), (1, 0));
        let texts = [("app", &*both), ("lib", &user), ("shim", shim)];
        match *shim == wrapper {
            true => assert!(refusal(&texts).2.starts_with("TwoMemories")),
            false => assert_eq!(first_bytes(&texts), (2, 2)),
        }
    }
}

#[test]
fn a_call_through_a_table_counts_only_if_that_table_can_hold_the_function() {
    let app = format!(
        r#"{RANDOM} {} (table (export "table") 1 funcref) (elem (i32.const 0) $random)"#,
        app("1")
    );
    let sharing = lib(r#"(import "app" "table" (table 1 funcref)) (memory 1)"#, CALL_INDIRECTLY);
    let (instance, import, _) = refusal(&[("app", &app), ("lib", &sharing)]);
    assert_eq!((instance, import), (1, None));
    merged(&[("app", &app), ("lib", &lib("(table 1 funcref) (memory 1)", CALL_INDIRECTLY))]);
}

#[test]
fn a_reference_that_is_handed_over_counts() {
    let app =
        format!(r#"{RANDOM} {} (global (export "random") funcref (ref.func $random))"#, app("1"));
    let lib = lib(
        r#"(import "app" "random" (global funcref)) (memory 1) (table 1 funcref)"#,
        &format!("(table.set (i32.const 0) (global.get 0)) {CALL_INDIRECTLY}"),
    );
    let (instance, import, _) = refusal(&[("app", &app), ("lib", &lib)]);
    assert_eq!((instance, import), (1, None));
}
