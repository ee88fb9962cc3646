//! Constant expressions that read what another module defines.

use wasmparser::{Operator, WasmFeatures};

use super::engine::run;
use super::{NamedModules, is_valid_with, merged, read_back, try_merging};
use crate::wasm::space::IndexSpace;
use crate::wasm::{MergeError, merge};

#[test]
fn a_providers_global_is_copied_so_that_no_newer_feature_is_needed() {
    let app = r#"(import "lib" "at" (global $at i32)) (global $copy (mut i32) (global.get $at))
        (memory 1) (data (global.get $at) "\2a")
        (func (export "get") (result i32) (i32.load8_u (global.get $copy)))"#;
    let bytes = merged(&[("app", app), ("lib", r#"(global (export "at") i32 (i32.const 9))"#)]);
    assert!(is_valid_with(WasmFeatures::MVP, &bytes));
    assert_eq!(run(&bytes, &["get"]).0, [42]);
}

#[test]
fn globals_may_read_each_other_across_a_cycle_of_modules() {
    let a = r#"(import "b" "y" (global $y i32)) (global (export "x") i32 (i32.const 0x7fffffff))
        (global $z i32 (i32.sub (global.get $y) (i32.const 1)))
        (func (export "get") (result i32) (global.get $z))"#;
    let b = r#"(import "a" "x" (global $x i32))
        (global (export "y") i32 (i32.mul (global.get $x) (i32.const 2)))"#;
    assert_eq!(run(&merged(&[("a", a), ("b", b)]), &["get"]).0, [-3]);
}

#[test]
fn a_cycle_of_values_is_refused() {
    let reading = |other| {
        format!(r#"(import "{other}" "x" (global i32)) (global (export "x") i32 (global.get 0))"#)
    };
    let error = try_merging(&[("a", &reading("b")), ("b", &reading("a"))]).unwrap_err();
    assert_eq!(error, MergeError::GlobalCycle(vec![(1, 0), (0, 0)]));
}

#[test]
fn a_chain_of_doubling_globals_stays_small() {
    let link = |at: usize| {
        let source = if at == 59 { "host".to_owned() } else { format!("m{}", at + 1) };
        let text = format!(
            r#"(import "{source}" "base" (global i32))
            (global (export "base") i32 (i32.add (global.get 0) (global.get 0)))"#
        );
        (format!("m{at}"), super::module(&text))
    };
    let modules = NamedModules((0..60).map(link).collect());
    assert!(merge(&modules.assembly()).unwrap().bytes.len() < 20_000);
}

#[test]
fn a_long_value_that_is_read_very_often_is_not_copied() {
    let sum = "(global.get 0) (i32.add) ".repeat(400);
    let lib = format!(
        r#"(import "host" "base" (global i32)) (global (export "g") i32 (global.get 0) {sum})"#
    );
    let reads = "(global.get 0) (i32.add) ".repeat(10_000);
    let app = format!(
        r#"(import "lib" "g" (global i32)) (global (export "g") i32 (global.get 0) {reads})"#
    );
    assert!(merged(&[("app", &app), ("lib", &lib)]).len() < 40_000);
}

const BOXED: &str = r#"(type $box (struct (field (mut i32))))
    (global (export "box") (ref $box) (struct.new $box (i32.const 1)))"#;

#[test]
fn an_allocation_is_shared_and_never_copied() {
    let app = r#"(import "lib" "box" (global $box (ref eq)))
        (global (export "same") anyref (global.get $box))"#;
    let result = read_back(&merged(&[("app", app), ("lib", BOXED)]));
    let value: Vec<_> = result.instructions(result.parts.global_initializer(1)).collect();
    assert_eq!(value, [Operator::GlobalGet { global_index: 0 }]);
}

#[test]
fn a_table_that_starts_with_a_providers_object_is_filled_before_its_segments() {
    for ty in ["(ref eq)", "eqref"] {
        let app = format!(
            r#"(import "lib" "box" (global $box (ref eq)))
            (table (export "table") 3 {ty} (global.get $box))
            (elem (i32.const 1) {ty} (ref.i31 (i32.const 5)))"#
        );
        let result = read_back(&merged(&[("app", &app), ("lib", BOXED)]));
        let start = result.parts.body(result.parts.start.unwrap());
        let named: Vec<_> = start.sites.iter().map(|site| site.role.space()).collect();
        use IndexSpace::{Element, Global, Table};
        assert_eq!(named, [Global, Table, Table, Element, Table, Element]);
    }
}
