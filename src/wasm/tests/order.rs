//! The order of segments, start functions and traps, and the features that it costs.

use wasmparser::WasmFeatures;

use super::engine::{TestHost, run};
use super::{is_valid_with, merged};

const OLD: WasmFeatures = WasmFeatures::WASM1.union(WasmFeatures::MULTI_MEMORY);

fn logging_start(imports: &str, number: i32) -> String {
    format!(
        r#"(import "host" "log" (func $log (param i32))) {imports}
        (func $start (call $log (i32.const {number}))) (start $start) (func (export "f"))"#
    )
}

#[test]
fn a_users_data_does_not_overtake_its_providers_start_function() {
    let app = r#"(import "heap" "memory" (memory 1)) (data (i32.const 0) "\02")
        (func (export "get") (result i32) (i32.load8_u (i32.const 0)))"#;
    let heap = r#"(memory (export "memory") 1)
        (func $fill (i32.store8 (i32.const 0) (i32.const 1))) (start $fill)"#;
    assert_eq!(run(&merged(&[("app", app), ("heap", heap)]), &["get"]).0, [2]);
}

#[test]
fn data_that_no_earlier_code_can_see_needs_no_bulk_memory() {
    let app = r#"(import "lib" "f" (func)) (memory 1) (data (i32.const 0) "\02")
        (func (export "get") (result i32) (i32.load8_u (i32.const 0)))"#;
    let bytes = merged(&[("app", app), ("lib", &logging_start("", 1))]);
    assert!(is_valid_with(OLD, &bytes));
    assert_eq!(run(&bytes, &["get"]), (vec![2], vec![1]));
}

#[test]
fn providers_start_first_in_the_order_of_the_imports() {
    let app = logging_start(r#"(import "b" "f" (func)) (import "a" "f" (func))"#, 4);
    let a = logging_start(r#"(import "c" "f" (func))"#, 3);
    let b = logging_start(r#"(import "c" "f" (func))"#, 2);
    let (c, unused) = (logging_start("", 1), logging_start("", 9));
    let bytes = merged(&[("app", &app), ("a", &a), ("b", &b), ("c", &c), ("unused", &unused)]);
    assert_eq!(run(&bytes, &[]).1, [1, 2, 3, 4]);
}

#[test]
fn a_segment_that_traps_is_kept_though_nothing_reads_its_memory() {
    let app = r#"(import "lib" "f" (func)) (memory 1) (data (i32.const 65536) "x")"#;
    let mut host = TestHost::new(0);
    let trap = host.instantiate("", &merged(&[("app", app), ("lib", &logging_start("", 1))]));
    assert_eq!((trap.unwrap_err().as_str(), host.log()), ("MemoryOutOfBounds", &[1][..]));
}

#[test]
fn a_segment_may_fit_only_because_a_provider_has_grown_the_memory() {
    let app = r#"(import "heap" "memory" (memory 1)) (data (i32.const 65536) "\07")
        (func (export "get") (result i32) (i32.load8_u (i32.const 65536)))"#;
    let heap =
        r#"(memory (export "memory") 1) (func $f (drop (memory.grow (i32.const 1)))) (start $f)"#;
    assert_eq!(run(&merged(&[("app", app), ("heap", heap)]), &["get"]).0, [7]);
}

#[test]
fn the_hosts_table_is_not_written_after_an_earlier_modules_data_traps() {
    let app = r#"(import "lib" "f" (func $f)) (import "host" "table" (table 1 funcref))
        (elem (i32.const 0) $f)"#;
    let lib = r#"(func (export "f")) (memory 0) (data (i32.const 0) "x")"#;
    let mut host = TestHost::new(0);
    assert!(host.instantiate("", &merged(&[("app", app), ("lib", lib)])).is_err());
    assert!(host.table_entry(host.table, 0).is_none());
}

#[test]
fn of_two_segments_that_trap_the_earlier_modules_comes_first() {
    let app = r#"(import "lib" "f" (func $f)) (table 0 funcref) (elem (i32.const 0) $f)"#;
    let lib = r#"(func (export "f")) (memory 0) (data (i32.const 0) "x")"#;
    let trap = TestHost::new(0).instantiate("", &merged(&[("app", app), ("lib", lib)]));
    assert_eq!(trap.unwrap_err(), "MemoryOutOfBounds");
}

#[test]
fn a_deferred_segment_is_dropped_as_an_active_one_is() {
    let app = r#"(import "heap" "memory" (memory 1)) (data (i32.const 0) "x")
        (func (export "again") (memory.init 0 (i32.const 0) (i32.const 0) (i32.const 1)))"#;
    let heap = r#"(memory (export "memory") 1) (func $f (drop (memory.size))) (start $f)"#;
    let mut host = TestHost::new(0);
    let instance = host.instantiate("", &merged(&[("app", app), ("heap", heap)])).unwrap();
    assert_eq!(host.call_export(instance, "again").unwrap_err(), "MemoryOutOfBounds");
}

#[test]
fn in_a_cycle_a_start_function_sees_the_globals_and_the_data_of_a_module_that_it_calls() {
    let app = r#"(import "lib" "f" (func)) (memory 1) (data (i32.const 0) "\02")
        (global $g i32 (i32.const 40))
        (func (export "get") (result i32) (i32.add (global.get $g) (i32.load8_u (i32.const 0))))"#;
    let lib = r#"(import "app" "get" (func $get (result i32))) (import "host" "log" (func $log (param i32)))
        (func $f (export "f") (call $log (call $get))) (start $f)"#;
    assert_eq!(run(&merged(&[("app", app), ("lib", lib)]), &["get"]), (vec![42], vec![42]));
}

#[test]
fn private_tables_become_one_and_keep_their_bounds() {
    let with_table = |imports: &str, number: i32| {
        format!(
            r#"{imports} (table 2 funcref) (elem (i32.const 0) $n) (func $n (result i32) (i32.const {number}))
            (func $at (export "at") (param i32) (result i32) (call_indirect (result i32) (local.get 0)))"#
        )
    };
    let mut app = with_table(r#"(import "lib" "at" (func $lib (param i32) (result i32)))"#, 2);
    for (function, index) in
        ["lib", "at"].into_iter().flat_map(|it| [-2, 0, 1, 2].map(|at| (it, at)))
    {
        app += &format!(
            r#"(func (export "{function} {index}") (result i32) (call ${function} (i32.const {index})))"#
        );
    }
    let bytes = merged(&[("app", &app), ("lib", &with_table("", 1))]);
    assert!(is_valid_with(WasmFeatures::MVP, &bytes));
    let mut host = TestHost::new(0);
    let instance = host.instantiate("", &bytes).unwrap();
    for (function, number) in [("lib", 1), ("at", 2)] {
        let mut call = |index| host.call_export(instance, &format!("{function} {index}"));
        assert_eq!(call(0), Ok(vec![number]));
        assert_eq!(call(1).unwrap_err(), "IndirectCallToNull");
        assert_eq!(call(2).unwrap_err(), "TableOutOfBounds");
        assert_eq!(call(-2).unwrap_err(), "TableOutOfBounds");
    }
}
