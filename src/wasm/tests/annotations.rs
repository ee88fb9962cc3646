//! Code annotations follow the functions and the instructions that they mark.

use wasm_encoder::{CustomSection, Encode, Section};
use wasmparser::{BinaryReader, FunctionBody};

use super::{NamedModules, module, read_back};
use crate::wasm::{DebugOptions, WasmAssembly, WasmModule, merge};

const REMOVABLE: &str = "binaryen.removable.if.unused";

/// It has a memory and a table of its own, so that those of `LIB` must move.
const APP: &str = r#"(import "lib" "run" (func $run)) (import "js" "log" (func $log))
    (memory 1) (table 1 funcref)
    (func (export "run") (call $run) (call $log) (call_indirect (i32.const 0))
      (drop (i32.load (i32.const 0))) (drop (i32.load (i32.const 0))) (drop (i32.load (i32.const 0))))"#;
const LIB: &str = r#"(memory 1) (table funcref (elem $pure))
    (func $dead (drop (i32.const 10)))
    (func $pure (drop (i32.const 11)))
    (func (export "run") (drop (i32.const 12))
      (drop (i32.load (i32.const 0))) (call_indirect (i32.const 0)) (call $pure)
      (i32.load (i32.const 0)) (@metadata.code.branch_hint "\01") if end)"#;

/// The offset and the name of each instruction of a function.
fn instructions(module: &WasmModule, function: u32) -> Vec<(u32, String)> {
    let body = &module.bytes[module.parts.body(function).range.clone()];
    let operators = FunctionBody::new(BinaryReader::new(body, 0)).get_operators_reader().unwrap();
    let described = operators.into_iter_with_offsets().map(|read| {
        let (operator, offset) = read.unwrap();
        (offset as u32, format!("{operator:?}"))
    });
    described.collect()
}

/// For each mark, the first instruction of its function, and the opcode that it is on.
fn marked(module: &WasmModule, section: &str) -> Vec<String> {
    let (_, contents) = module.custom_sections().find(|(name, _)| *name == section).unwrap();
    let (mut reader, mut marks) = (BinaryReader::new(contents, 0), Vec::new());
    for _ in 0..reader.read_var_u32().unwrap() {
        let code = instructions(module, reader.read_var_u32().unwrap());
        for _ in 0..reader.read_var_u32().unwrap() {
            let offset = reader.read_var_u32().unwrap();
            reader.read_reader().unwrap();
            let opcode = match code.iter().find(|(start, _)| *start == offset) {
                Some((_, instruction)) => instruction.split(' ').next().unwrap(),
                None if offset == 0 => "itself",
                None => "no instruction",
            };
            marks.push(format!("{}: {opcode}", code[0].1));
        }
    }
    marks
}

fn code_metadata(functions: &[(u32, &[u32])]) -> Vec<u8> {
    let mut data = Vec::new();
    functions.len().encode(&mut data);
    for (function, offsets) in functions {
        function.encode(&mut data);
        offsets.len().encode(&mut data);
        for offset in *offsets {
            offset.encode(&mut data);
            data.push(0);
        }
    }
    data
}

/// `LIB` as a binary with one more section.
fn lib_with(name: &str, data: &[u8]) -> WasmModule {
    let mut bytes = module(LIB).bytes;
    CustomSection { name: name.into(), data: data.into() }.append_to(&mut bytes);
    WasmModule::from_binary(bytes, "lib.wasm").unwrap()
}

fn merged_with(lib: WasmModule, debug: DebugOptions) -> (WasmModule, Vec<String>) {
    let modules = NamedModules(vec![("app".into(), module(APP)), ("lib".into(), lib)]);
    let merged = merge(&WasmAssembly { debug, ..modules.assembly() }).unwrap();
    let warnings = merged.warnings.into_iter().map(|warning| warning.message);
    (read_back(&merged.bytes), warnings.collect())
}

#[test]
fn marks_follow_their_code_and_go_with_it() {
    let calls = instructions(&module(LIB), 2).into_iter();
    let calls: Vec<u32> =
        calls.filter(|(_, name)| name.starts_with("Call")).map(|it| it.0).collect();
    let lib = lib_with(REMOVABLE, &code_metadata(&[(0, &[0]), (1, &[0]), (2, &calls)]));
    let (result, warnings) = merged_with(lib, DebugOptions::default());
    assert_eq!(warnings, [""; 0]);
    assert_eq!(
        marked(&result, REMOVABLE),
        [
            "I32Const { value: 11 }: itself",
            "I32Const { value: 12 }: CallIndirect",
            "I32Const { value: 12 }: Call"
        ]
    );
    assert_eq!(marked(&result, "metadata.code.branch_hint"), ["I32Const { value: 12 }: If"]);
    let code = result.parts.code_section.start;
    assert!(result.parts.custom_sections.iter().all(|(_, contents)| contents.end < code));
}

#[test]
fn a_list_of_functions_is_renumbered() {
    let name = "llvm.func_attr.annotate.hot";
    let (result, _) = merged_with(lib_with(name, b"\0\0\0\0\x02\0\0\0"), DebugOptions::default());
    let (_, list) = result.custom_sections().find(|section| section.0 == name).unwrap();
    let function = u32::from_le_bytes(list.try_into().unwrap());
    assert_eq!(instructions(&result, function)[0].1, "I32Const { value: 12 }");
}

#[test]
fn what_cannot_be_renumbered_is_left_out_with_a_warning() {
    let marks = code_metadata(&[(1, &[0])]);
    let quoted = format!(r#"{LIB} (@custom "{REMOVABLE}" "\01\01\01\00\00")"#);
    let annotated = LIB.replace("(func $pure", &format!("(@{REMOVABLE}) (func $pure"));
    for (lib, name, is_for_text) in [
        (lib_with("binaryen.future", &marks), "binaryen.future", false),
        (lib_with("metadata.code.call_targets", &marks), "metadata.code.call_targets", false),
        (lib_with(REMOVABLE, &marks[..3]), REMOVABLE, false),
        (lib_with(REMOVABLE, &code_metadata(&[(1, &[0]), (3, &[0])])), REMOVABLE, false),
        (lib_with(REMOVABLE, &code_metadata(&[(1, &[u32::MAX])])), REMOVABLE, false),
        (lib_with(REMOVABLE, &marks), REMOVABLE, true),
        (module(&quoted), REMOVABLE, false),
        (module(&annotated), REMOVABLE, false),
    ] {
        let expected = format!("the result leaves out `{name}` of {}", lib.title);
        let debug = DebugOptions { is_for_text, ..DebugOptions::default() };
        let (result, warnings) = merged_with(lib, debug);
        assert_eq!(warnings, [expected]);
        assert!(result.custom_sections().all(|section| section.0 != name));
    }
}
