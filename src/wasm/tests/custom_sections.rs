//! Names, producers, features and other custom sections.

use wasmparser::{BinaryReader, Name, NameSectionReader, ProducersSectionReader};

use super::{NamedModules, read_back};
use crate::wasm::{WasmModule, merge};

const APP: &str = r#"(import "lib" "f" (func $f)) (import "js" "log" (func $log))
    (memory (export "memory") 1) (func $main (export "run") (call $f) (call $log))
    (@custom "notes" "app") (@custom "licence" "MIT")
    (@producers (language "Rust" "") (processed-by "clang" "19"))
    (@custom "target_features" "\02+\04simd-\07atomics")"#;
const LIB: &str = r#"(memory 1) (func $dead) (func $helper (local $count i32) (drop (memory.size)))
    (func (export "f") (call $helper))
    (@custom "notes" "lib") (@custom "licence" "MIT") (@custom ".debug_info" "")
    (@custom "sourceMappingURL" "") (@custom "metadata.code.branch_hint" "")
    (@producers (language "C11" "") (processed-by "clang" "14"))
    (@custom "target_features" "\02+\07atomics+\04simd")"#;

fn merged(lib: &str, keep_names: bool) -> (WasmModule, Vec<String>) {
    let modules = NamedModules::new(&[("app", APP), ("lib", lib)]);
    let merged = merge(&crate::wasm::WasmAssembly { keep_names, ..modules.assembly() }).unwrap();
    assert!(merged.warnings.iter().all(|warning| !warning.is_error()));
    (read_back(&merged.bytes), merged.warnings.into_iter().map(|it| it.message).collect())
}

fn section<'a>(module: &'a WasmModule, name: &str) -> &'a [u8] {
    module.custom_sections().find(|section| section.0 == name).unwrap().1
}

#[test]
fn sections_are_carried_united_or_dropped_with_a_warning() {
    let (result, warnings) = merged(LIB, true);
    let names: Vec<&str> = result.custom_sections().map(|section| section.0).collect();
    assert_eq!(names, ["notes", "licence", "notes", "name", "producers", "target_features"]);
    assert_eq!(
        warnings,
        [
            "the result leaves out `.debug_info` and `metadata.code.branch_hint` of test.wat",
            "the result leaves out `sourceMappingURL` of test.wat"
        ]
    );
    assert_eq!(section(&result, "target_features"), b"\x03+\x07atomics+\x0bmultimemory+\x04simd");
    let fields = ProducersSectionReader::new(BinaryReader::new(section(&result, "producers"), 0));
    let values = fields.unwrap().into_iter().flat_map(|field| field.unwrap().values);
    let values: Vec<_> = values.map(|it| it.map(|it| (it.name, it.version)).unwrap()).collect();
    let ours = ("bindery", env!("CARGO_PKG_VERSION"));
    assert_eq!(values, [("C11", ""), ("Rust", ""), ("clang", "14; 19"), ours]);
}

#[test]
fn names_follow_their_functions_with_a_prefix() {
    let (result, _) = merged(LIB, true);
    let (mut functions, mut with_locals) = (Vec::new(), Vec::new());
    for subsection in NameSectionReader::new(BinaryReader::new(section(&result, "name"), 0)) {
        match subsection.unwrap() {
            Name::Function(names) => functions.extend(names.map(|it| it.unwrap().name)),
            Name::Local(names) => with_locals.extend(names.map(|it| it.unwrap().index)),
            _ => {}
        }
    }
    assert_eq!(functions, ["js.log", "lib.helper", "lib.f", "app.main"]);
    assert_eq!(with_locals, [1]);
    assert!(merged(LIB, false).0.custom_sections().all(|section| section.0 != "name"));
}

#[test]
fn a_malformed_section_is_a_warning() {
    for name in ["name", "producers", "target_features"] {
        let (_, warnings) =
            merged(&format!(r#"(func (export "f")) (@custom "{name}" "\01\ff")"#), true);
        assert_eq!(warnings, [format!("the `{name}` section of test.wat is malformed")]);
    }
}
