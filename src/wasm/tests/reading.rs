//! Interfaces, and the files that are refused.

use super::module;
use crate::diagnostic::{Code, FileId};
use crate::wasm::WasmModule;

fn refusal(bytes: &[u8]) -> String {
    let error = WasmModule::from_binary(bytes.to_vec(), "a.wasm").unwrap_err();
    assert_eq!(error.code, Code::BadWasm);
    assert!(error.notes.iter().any(|note| !note.is_detail()), "{error:?}");
    error.message
}

#[test]
fn an_interface_has_names_types_and_places() {
    let text = r#"(module (import "a.b" "" (func (param i32))) (global (import "a.b" "") (mut i64))
        (memory (export "m\u{202e}") i64 1 2 shared) (export "again" (global 0)))"#;
    let module = module(text);
    let imports = module.imports.iter().map(|it| (it.ty.to_string(), &text[it.span.range()]));
    let names = r#""a.b" """#;
    assert_eq!(
        Vec::from_iter(imports),
        [("(func (param i32))".into(), names), ("(global (mut i64))".into(), names)]
    );
    let exports = module.exports.iter().map(|it| (&*it.name, it.reexports, &text[it.span.range()]));
    assert_eq!(
        Vec::from_iter(exports),
        [("m\u{202e}", None, "memory"), ("again", Some(1), r#""again""#)]
    );
    assert_eq!(module.exports[0].ty.to_string(), "(memory i64 1 2 shared)");
}

#[test]
fn a_module_can_be_shared_between_threads() {
    let module = module(r#"(func (export "f"))"#);
    let name = std::thread::scope(|scope| scope.spawn(|| &module.exports[0].name).join().unwrap());
    assert_eq!(name, "f");
}

#[test]
fn a_file_of_another_kind_is_named_for_what_it_is() {
    let empty = module("(module)").bytes;
    let named = |name: &str| {
        let size = name.len() as u8;
        [&empty[..], &[0, size + 1, size], name.as_bytes()].concat()
    };
    for (bytes, what) in [
        (&b""[..], "is empty"),
        (b"\0as", "is cut short"),
        (b"\0asm\x0d\0\x01\0", "is a component, not a core module"),
        (b"\0asm\x02\0\0\0", "has an unknown version of the binary format"),
        (&named("linking"), "is an object file, not a finished module"),
        (&named("dylink.0"), "is a dynamic library"),
        (b"!<arch>\n", "is an archive of object files, not a finished module"),
        (b"\x7fELF", "is not a WebAssembly module"),
    ] {
        assert_eq!(refusal(bytes), format!("a.wasm {what}"));
    }
}

#[test]
fn a_feature_that_cannot_be_linked_is_named() {
    let binary = |text: &str| {
        let tokens = wast::parser::ParseBuffer::new(text).unwrap();
        wast::parser::parse::<wast::Wat>(&tokens).unwrap().encode().unwrap()
    };
    let with_string_type = b"\0asm\x01\0\0\0\x01\x05\x01\x60\x01\x67\0".to_vec();
    for (bytes, feature) in [
        (binary("(type $f (func)) (type (cont $f))"), "stack switching"),
        (binary("(memory 1 (pagesize 1))"), "custom page sizes"),
        (
            binary("(memory 1) (func (memory.discard (i32.const 0) (i32.const 0)))"),
            "memory control",
        ),
        (binary("(global (shared i32) (i32.const 0))"), "shared-everything threads"),
        (
            binary("(type $s (struct)) (func (param (ref (exact $s))))"),
            "custom descriptors and exact references",
        ),
        (with_string_type, "strings (`stringref`)"),
    ] {
        assert_eq!(refusal(&bytes), format!("a.wasm uses {feature}, which Bindery cannot link"));
    }
    assert!(refusal(&binary("(func (drop))")).starts_with("a.wasm is not a valid module"));
}

#[test]
fn compact_imports_are_read_one_by_one() {
    let text = r#"(import "env" (item "a" (func)) (item "b" (func (param i32))))
        (import "js" (item "c") (item "d") (func)) (import "js" "e" (func))"#;
    let module = module(text);
    let names = module.imports.iter().map(|import| format!("{}.{}", import.module, import.name));
    assert_eq!(Vec::from_iter(names), ["env.a", "env.b", "js.c", "js.d", "js.e"]);
    assert_eq!(&text[module.imports[4].span.range()], r#""js" "e""#);
}

#[test]
fn a_file_that_is_cut_short_within_a_section_is_refused() {
    let bytes = module("(func (drop (i32.const 1)))").bytes;
    let code_section = bytes.len() - 9;
    for length in code_section + 1..bytes.len() {
        assert_eq!(refusal(&bytes[..length]), "a.wasm is cut short");
    }
    assert!(refusal(&bytes[..code_section]).starts_with("a.wasm is not a valid module"));
}

#[test]
fn an_error_in_a_text_points_at_its_cause() {
    // The cause starts at the `^`.
    for marked in [
        "(module (func (^i32.ad)))",
        "(module (func (call ^$missing)))",
        "(module (func) (func (local i64) (drop (^i32.eqz (local.get 0)))) (func (drop)))",
        "(module (import \"\" \"\" (func)) (func) (^func (result i32)))",
        "(module (global i32 (i32.const 0)) (^global i32 (i64.const 0)))",
        "(module (memory 1) (^memory 2 1))",
        "(module (func (export \"f\")) (^export \"f\" (func 0)))",
        "(module (func $f (param i32)) (start ^$f))",
        "(module (data \"\") (^data (i32.const 0) \"\"))",
        "(module (type (func)) (^type (sub 0 (func))))",
        ";; é\n(^component)",
        "(^module (@custom \"linking\" \"\"))",
    ] {
        let error =
            WasmModule::from_text(&marked.replace('^', ""), FileId::DETACHED, "a.wat").unwrap_err();
        let span = error.labels[0].place.span;
        assert_eq!(Some(span.start as usize), marked.find('^'), "{marked}: {}", error.message);
        assert!(span.end > span.start && error.code == Code::BadWasm, "{marked}");
    }
}

#[test]
fn deep_nesting_needs_no_stack() {
    let depth = 20_000;
    let text = format!("(func {}{})", "(block ".repeat(depth), ")".repeat(depth));
    assert_eq!(module(&text).parts.bodies.len(), 1);
}
