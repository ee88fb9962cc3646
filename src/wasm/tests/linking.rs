//! Supplies, copies, what is left out, and limits.

use wasmparser::WasmFeatures;

use super::engine::{TestHost, run};
use super::random_modules::assert_sites_are_complete;
use super::{NamedModules, is_valid_with, merged, module, read_back, try_merging};
use crate::wasm::space::IndexSpace;
use crate::wasm::{
    MergeError, MergedExport, Number, Stub, WasmAssembly, WasmInstance, WasmSupply, merge,
};

#[test]
fn each_instance_of_a_module_has_its_own_state() {
    let app = r#"(import "left" "next" (func $l (result i32))) (import "left" "next" (func $r (result i32)))
        (func (export "run") (result i32 i32 i32) (call $l) (call $l) (call $r))"#;
    let counter = r#"(global $n (mut i32) (i32.const 0)) (memory 1) (data (i32.const 0) "\0a")
        (func (export "next") (result i32)
          (global.set $n (i32.add (global.get $n) (i32.const 1)))
          (i32.store (i32.const 0) (i32.add (i32.load (i32.const 0)) (global.get $n)))
          (i32.load (i32.const 0)))"#;
    let modules = NamedModules::new(&[("app", app), ("left", counter)]);
    let mut assembly = modules.assembly();
    assembly.instances.push(assembly.instances[1].clone());
    assembly.instances[0].supplies[1] = WasmSupply::Export { instance: 2, export: 0 };
    assert_eq!(run(&merge(&assembly).unwrap().bytes, &["run"]).0, [11, 13, 11]);
}

#[test]
fn imports_filled_by_one_number_share_one_global() {
    let app = r#"(import "" "a" (global $a (mut i32))) (import "" "b" (global $b (mut i32)))
        (import "" "c" (global $c (mut i32)))
        (func (export "run") (result i32 i32) (global.set $a (i32.const 1)) (global.get $b) (global.get $c))"#;
    let modules = NamedModules::new(&[("app", app)]);
    let mut assembly = modules.assembly();
    assembly.numbers = vec![Number::Integer(0xffff_ffff); 2];
    assembly.instances[0].supplies = [0, 0, 1].map(WasmSupply::Number).to_vec();
    assert_eq!(run(&merge(&assembly).unwrap().bytes, &["run"]).0, [1, -1]);
}

#[test]
fn a_stub_returns_its_number_at_each_type_or_traps() {
    let app = r#"(import "" "a" (func $a (param i64) (result i32 f64 externref))) (import "" "b" (func $b))
        (func (export "run") (result i32 i32) (local i32)
          (call $a (i64.const 0)) (local.set 0 (ref.is_null)) (i32.trunc_f64_s) (i32.add) (local.get 0))
        (export "fail" (func $b))"#;
    let modules = NamedModules::new(&[("app", app)]);
    let mut assembly = modules.assembly();
    let stubs = [Stub::Returns(Number::Integer(21)), Stub::Trap];
    assembly.instances[0].supplies = stubs.map(WasmSupply::Stub).to_vec();
    let mut host = TestHost::new(0);
    let instance = host.instantiate("", &merge(&assembly).unwrap().bytes).unwrap();
    assert_eq!(host.call_export(instance, "run"), Ok(vec![42, 1]));
    assert_eq!(host.call_export(instance, "fail").unwrap_err(), "UnreachableCodeReached");
}

#[test]
fn what_nothing_reaches_is_left_out() {
    let lib = r#"(import "js" "unused" (func $unused (param f32))) (type (struct)) (tag (export "tag"))
        (memory (export "memory") 1) (data (i32.const 0) "x") (global (export "g") i32 (i32.const 0))
        (table 1 funcref) (elem (i32.const 0) $unused) (func (export "f")) (func (export "h") (param i64))"#;
    let result =
        read_back(&merged(&[("app", r#"(func (export "f") (import "lib" "f"))"#), ("lib", lib)]));
    assert_eq!(IndexSpace::ALL.map(|space| result.parts.count(space)), [1, 1, 0, 0, 0, 0, 0, 0]);
}

#[test]
fn a_function_whose_export_is_hidden_can_still_be_referred_to() {
    let lib = r#"(func $hidden (export "hidden")) (func (export "f") (result i32) (ref.is_null (ref.func $hidden)))"#;
    let app = r#"(func (export "f") (import "lib" "f") (result i32))"#;
    assert_eq!(run(&merged(&[("app", app), ("lib", lib)]), &["f"]).0, [0]);
}

#[test]
fn equal_recursion_groups_are_united_whole_and_tags_never_are() {
    let text = |import| {
        format!(
            r#"(rec (type $a (struct)) (type $b (array i8))) {import} (tag $t (param i32))
            (func (export "f") (drop (struct.new $a)) (throw $t (i32.const 0)))"#
        )
    };
    let app = text(r#"(func (export "g") (import "lib" "f"))"#);
    let result = read_back(&merged(&[("app", &app), ("lib", &text(""))]));
    assert_eq!((result.parts.types.len(), result.parts.count(IndexSpace::Tag)), (4, 2));
    assert_eq!(result.parts.types.get(0).group, 0..2);
}

#[test]
fn legacy_exceptions_merge() {
    let lib = r#"(tag $other (param f64)) (tag $t (export "t") (param i32))
        (func (export "f") (throw $other (f64.const 0)))"#;
    let app = r#"(import "lib" "t" (tag $t (param i32))) (import "lib" "f" (func $f))
        (func (export "run") (result i32 i32)
          try (result i32 i32) try call $f delegate 0 unreachable catch $t i32.const 0 catch_all rethrow 0 end)"#;
    assert_sites_are_complete(&module(app));
    let features = WasmFeatures::WASM2 | WasmFeatures::EXCEPTIONS | WasmFeatures::LEGACY_EXCEPTIONS;
    assert!(is_valid_with(features, &merged(&[("app", app), ("lib", lib)])));
}

#[test]
fn a_type_index_that_comes_to_look_negative_is_encoded_with_its_sign() {
    let functions =
        (0..70).map(|count| format!("(func $f{count} (param {}))", "i64 ".repeat(count)));
    let references: String = (0..70).map(|count| format!("$f{count} ")).collect();
    let lib = format!(
        r#"(table (export "t") funcref (elem {references})) {}"#,
        String::from_iter(functions)
    );
    let app = r#"(table (export "t") (import "lib" "t") 0 funcref)
        (func (export "run") (result i32 i32) (block (result i32 i32) (i32.const 1) (i32.const 2)))"#;
    assert_eq!(run(&merged(&[("app", app), ("lib", &lib)]), &["run"]).0, [1, 2]);
}

#[test]
fn a_long_chain_of_reexports_is_followed() {
    let (passer, definer) = (
        module(r#"(func (export "f") (import "next" "f") (result i32))"#),
        module(r#"(func (export "f") (result i32) (i32.const 5))"#),
    );
    let link = |instance| WasmInstance {
        name: String::new(),
        module: &passer,
        supplies: vec![WasmSupply::Export { instance, export: 0 }],
    };
    let mut instances: Vec<_> = (1..30_000).map(link).collect();
    instances.push(WasmInstance { name: String::new(), module: &definer, supplies: vec![] });
    let exports = vec![MergedExport { name: "f".to_owned(), instance: 0, export: 0 }];
    let assembly = WasmAssembly { instances, exports, ..WasmAssembly::default() };
    assert_eq!(run(&merge(&assembly).unwrap().bytes, &["f"]).0, [5]);
}

#[test]
fn an_assembly_that_the_linker_should_have_refused_is_refused() {
    let error = try_merging(&[("a", r#"(func (export "f") (import "a" "f"))"#)]).unwrap_err();
    assert_eq!(error, MergeError::ReexportCycle { instance: 0, import: 0 });
    let error = try_merging(&[
        ("a", r#"(import "b" "f" (func (param i32)))"#),
        ("b", r#"(func (export "f"))"#),
    ]);
    let reason = "it has 0 parameters, but the import has 1".to_owned();
    assert_eq!(error.unwrap_err(), MergeError::Misfit { instance: 0, import: 0, reason });
}

#[test]
fn more_memories_than_engines_accept_are_refused() {
    let module = module(r#"(memory (export "memory") 0)"#);
    let merge_copies = |count: usize| {
        let instance = WasmInstance { name: String::new(), module: &module, supplies: vec![] };
        let export =
            |instance: usize| MergedExport { name: instance.to_string(), instance, export: 0 };
        let (instances, exports) = (vec![instance; 200], (0..count).map(export).collect());
        merge(&WasmAssembly { instances, exports, roots: (0..200).collect(), ..Default::default() })
    };
    assert!(merge_copies(100).is_ok());
    let too_many = MergeError::TooMany { what: "memories", count: 101, most: 100 };
    assert_eq!(merge_copies(101).unwrap_err(), too_many);
}
