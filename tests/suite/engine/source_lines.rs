//! The files and lines of a trap, from DWARF.

use super::chain;
use crate::support::Project;
use crate::wasi_toolchains::clang;

/// One unit for all the code, whose line table gives each byte the line of its address plus 1.
fn dwarf_by_address() -> [(&'static str, Vec<u8>); 3] {
    let with_length = |bytes: Vec<u8>| [&(bytes.len() as u32).to_le_bytes()[..], &bytes].concat();
    // A compilation unit with `stmt_list`, `low_pc` and `high_pc`.
    let abbreviations = vec![1, 0x11, 0, 0x10, 0x17, 0x11, 0x01, 0x12, 0x06, 0, 0, 0];
    let unit = vec![4, 0, 0, 0, 0, 0, 4, 1, 0, 0, 0, 0, 1, 0, 0, 0, 100, 0, 0, 0];
    // With a line base of 0, a range of 2 and an opcode base of 1, the opcode 4 adds 1 to both.
    let header = [&[1, 1, 1, 0, 2, 1, 0][..], b"lib.c\0", &[0, 0, 0, 0]].concat();
    let rows = [&[4; 101][..], &[0, 1, 1]].concat();
    let table = [&[4, 0][..], &with_length(header), &rows].concat();
    [
        (".debug_abbrev", abbreviations),
        (".debug_info", with_length(unit)),
        (".debug_line", with_length(table)),
    ]
}

fn library(sections: &[(&str, Vec<u8>)]) -> Vec<u8> {
    use wasm_encoder::{CustomSection, Section};
    let text = r#"(memory 1) (func $unused)
        (func $inner (drop (i32.load (i32.const 0))) unreachable)
        (func $outer (export "outer") nop (call $inner))"#;
    let tokens = wast::parser::ParseBuffer::new(text).unwrap();
    let mut bytes = wast::parser::parse::<wast::Wat>(&tokens).unwrap().encode().unwrap();
    for (name, data) in sections {
        CustomSection { name: (*name).into(), data: data.into() }.append_to(&mut bytes);
    }
    bytes
}

/// The merge gives `lib` the second memory, which makes its load a byte longer.
fn trace(sections: &[(&str, Vec<u8>)]) -> Vec<String> {
    let main = r#"(import "lib" "outer" (func $outer)) (memory 1)
        (func (export "_start") (drop (i32.add (i32.load (i32.const 0)) (i32.load (i32.const 0))))
          (drop (i32.add (i32.load (i32.const 0)) (i32.load (i32.const 0)))) (call $outer))"#;
    let project = super::mixed("module.lib.file = 'lib.wasm'", &[], &[("main", main)]);
    project.write("lib.wasm", library(sections));
    let ran = project.run(&["run"]);
    ran.assert_fails(3, "trap", &["`unreachable`"]);
    chain(&ran.stderr).into_iter().map(str::to_owned).collect()
}

#[test]
fn each_frame_has_the_line_of_its_instruction_before_the_merge() {
    // In the code section, `unreachable` is at the address 12 and `call` at 17.
    let expected = [
        "lib.inner in WebAssembly at lib.c:13",
        "lib.outer in WebAssembly at lib.c:18",
        "main._start in WebAssembly",
    ];
    assert_eq!(trace(&dwarf_by_address()), expected);
}

#[test]
fn damaged_dwarf_leaves_the_names() {
    for damaged in 0..3 {
        let mut sections = dwarf_by_address();
        sections[damaged].1.truncate(5);
        assert_eq!(trace(&sections)[..2], ["lib.inner in WebAssembly", "lib.outer in WebAssembly"]);
    }
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn a_trap_in_c_shows_its_lines_and_the_inlined_calls() {
    let source = "static int ratio(int a, int b) {
        return a / b;
        }
        __attribute__((noinline)) int share(int n) { return 1 + ratio(100, n - 1); }
        int main(int count, char **words) {
        return 1 + share(count);
        }";
    for flags in ["-gdwarf-4 -O0", "-gdwarf-5 -O2"] {
        let project = Project::empty();
        project.write("input", "");
        project.write("sums.c", source);
        clang(&project, &format!("{flags} -c sums.c"));
        let mut link = std::process::Command::new("clang");
        link.args(["--target=wasm32-wasi", "--sysroot=/usr", "sums.o", "-o", "sums.wasm"]);
        assert!(link.current_dir(project.path("")).status().unwrap().success());
        let ran = project.run(&["run", "sums.wasm"]);
        let calls = chain(&ran.stderr);
        assert_eq!(calls[0], "sums.ratio in WebAssembly at sums.c:2:18", "{calls:#?}");
        assert!(calls[1].starts_with("sums.share in WebAssembly at sums.c:4:"), "{calls:#?}");
        assert!(calls[2].contains("at sums.c:6:"), "{calls:#?}");
    }
}
