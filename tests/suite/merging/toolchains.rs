//! Merging what real toolchains build, with real tools as judges. `tests/install-toolchains` installs
//! them. Then run `cargo test merging::toolchains -- --ignored`.

use std::process::Command;

use super::code::{Code, with_distinct_names};
use super::dwarf::assert_same_dwarf;
use super::source_maps::assert_same_maps;
use super::{project_of, read, run, run_quietly};
use crate::support::{Project, repository};
use crate::wasi_toolchains::rustc;

/// Runs a tool in the project's folder, and gives its standard output.
fn tool(project: &Project, line: &str) -> String {
    let installed = repository().join("target/toolchains/node_modules/.bin");
    let path = format!("{}:{}", std::env::var("PATH").unwrap(), installed.display());
    let mut shell = Command::new("sh");
    let output =
        shell.args(["-c", line]).env("PATH", path).current_dir(project.path("")).output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(output.status.success(), "{line}\n{stdout}\n{stderr}");
    stdout
}

fn give_distinct_names(project: &Project, file: &str) -> Vec<u8> {
    let module = with_distinct_names(&read(project, file));
    project.write(file, &module);
    module
}

const C: &str = r#"
    #include <stdio.h>
    #include <stdlib.h>
    static int compare(const void *a, const void *b) { return *(int *)a - *(int *)b; }
    __attribute__((export_name("sort"))) void sort(int *all, int count) { qsort(all, count, 4, compare); }
    __attribute__((export_name("unused"))) double unused(char *text) { return strtod(text, 0) + puts(text); }"#;
const CPP: &str = r#"
    #include <map>
    #include <string>
    #include <vector>
    struct Shape { virtual int area() const = 0; };
    struct Square : Shape { int side = 3; int area() const override { return side * side; } };
    static std::map<std::string, std::vector<Square>> shapes = {{"one", {Square()}}};
    __attribute__((export_name("sort"))) int total(const char *key) {
        int sum = 0;
        for (const Shape &shape : shapes[key]) sum += shape.area();
        return sum;
    }
    __attribute__((export_name("unused"))) int unused(int n) { return std::to_string(n).size(); }"#;
const MANIFEST: &str = r#"
    project.main = "c"
    module.c.file = "c.wasm"
    module.cpp.file = "cpp.wasm"
    module.copy.from = "cpp"
    bind.wasi_snapshot_preview1 = { stub = "trap" }
    wasm.debug = true
    wasm.exports = { a = "c.sort", b = "cpp.sort", c = "copy.unused" }"#;

/// What llvm-symbolizer says of each instruction, inlined calls included, by its function.
fn symbolized(project: &Project, file: &str, prefix: &str) -> Vec<(String, Vec<String>)> {
    let module = read(project, file);
    let code = Code::of(&module);
    let addresses = code.functions.iter().flat_map(|function| &function.instructions);
    project.write("addresses", addresses.map(|address| format!("{address}\n")).collect::<String>());
    let text =
        tool(project, &format!("llvm-symbolizer --functions=short --obj={file} < addresses"));
    let mut answers = text.split("\n\n").map(str::to_owned);
    let functions = code.functions.iter().map(|function| {
        let own = answers.by_ref().take(function.instructions.len());
        (format!("{prefix}{}", function.name), own.collect())
    });
    functions.collect()
}

#[test]
#[ignore = "needs clang, wasi-libc and llvm"]
fn dwarf_from_c_and_cpp_is_kept_right() {
    for flags in [
        "-gdwarf-2 -O1",
        "-gdwarf-4 -O0 -fdebug-macro",
        "-gdwarf-4 -O2 -fdebug-types-section -ggnu-pubnames",
        "-gdwarf-5 -O0 -fdebug-macro -fdebug-types-section",
        "-gdwarf-5 -O2 -gpubnames -gdwarf-aranges",
    ] {
        let project = project_of(&[("c.c", C), ("cpp.cpp", CPP), ("Linker.toml", MANIFEST)]);
        let flags = format!("--target=wasm32-wasi -mexec-model=reactor {flags}");
        tool(
            &project,
            &format!("clang {flags} -c c.c && clang++ {flags} -fno-exceptions -c cpp.cpp"),
        );
        // Without -O, so that clang does not run wasm-opt.
        let link = "--target=wasm32-wasi -mexec-model=reactor";
        tool(&project, &format!("clang {link} c.o -o c.wasm && clang++ {link} cpp.o -o cpp.wasm"));
        let [c, cpp] = ["c.wasm", "cpp.wasm"].map(|file| give_distinct_names(&project, file));
        run_quietly(&project, "build -o out.wasm");

        let inputs = [("c", &c[..]), ("cpp", &cpp), ("copy", &cpp)];
        let facts = assert_same_dwarf(&inputs, &read(&project, "out.wasm"));
        let mut before = std::collections::HashMap::new();
        for (file, prefix) in [("c.wasm", "c."), ("cpp.wasm", "cpp."), ("cpp.wasm", "copy.")] {
            before.extend(symbolized(&project, file, prefix));
        }
        let mut instructions = 0;
        for (function, answers) in symbolized(&project, "out.wasm", "") {
            match before.get(&function) {
                Some(expected) => assert_eq!(&answers, expected, "{function} with {flags}"),
                None => assert!(answers.iter().all(|answer| answer.contains("??:0:0"))),
            }
            instructions += answers.len();
        }
        let errors = |files: &str| {
            let report = tool(&project, &format!("llvm-dwarfdump --verify {files} || true"));
            report.matches("error:").count()
        };
        assert!(errors("out.wasm") <= errors("c.wasm cpp.wasm cpp.wasm"), "{flags}");
        println!(
            "{flags}: {instructions} instructions, {facts} facts, {} errors",
            errors("out.wasm")
        );
    }
}

#[test]
#[ignore = "needs clang, wasi-libc and Binaryen"]
fn dwarf_that_wasm_opt_has_rewritten_is_kept_right() {
    let project = project_of(&[("c.c", C)]);
    tool(&project, "clang --target=wasm32-wasi -gdwarf-4 -O1 -c c.c");
    tool(&project, "clang --target=wasm32-wasi -mexec-model=reactor c.o -o c.wasm");
    tool(&project, "wasm-opt -g -O1 c.wasm -o m.wasm");
    let module = give_distinct_names(&project, "m.wasm");
    run_quietly(
        &project,
        "merge m.wasm a m.wasm b -rec -g -o out.wasm --stub wasi_snapshot_preview1",
    );
    assert_same_dwarf(&[("a", &module), ("b", &module)], &read(&project, "out.wasm"));
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn dwarf_from_rust_is_kept_right() {
    let source = r#"#[no_mangle] pub fn digits(n: u64) -> usize { format!("{n}").len() }"#;
    let project = project_of(&[("m.rs", source)]);
    rustc(&project, "--target wasm32-unknown-unknown --crate-type cdylib -g m.rs");
    let module = give_distinct_names(&project, "m.wasm");
    run_quietly(&project, "merge m.wasm a m.wasm b -rec -g -o out.wasm");
    assert_same_dwarf(&[("a", &module), ("b", &module)], &read(&project, "out.wasm"));
}

#[test]
#[ignore = "needs AssemblyScript"]
fn source_maps_from_assemblyscript_are_kept_right() {
    let source = "export function words(text: string): i32 { return text.split(' ').length; }
        export function unused(n: f64): string { return n.toString(); }";
    let manifest = r#"project.main = "a"
        module.a = { file = "a.wasm", source_map = "a.wasm.map" }
        module.b = { file = "b.wasm", source_map = "b.wasm.map" }
        module.copy.from = "b"
        bind.env = { stub = "trap" }
        wasm = { source_map = true, exports = { a = "a.words", b = "b.words", c = "copy.unused" } }"#;
    let project = project_of(&[("a.ts", source), ("b.ts", source), ("Linker.toml", manifest)]);
    tool(&project, "asc a.ts -o a.wasm --sourceMap --debug && asc b.ts -o b.wasm --sourceMap -O3");
    give_distinct_names(&project, "a.wasm");
    give_distinct_names(&project, "b.wasm");
    run_quietly(&project, "build -o out.wasm");
    let inputs = [("a", "a.wasm"), ("b", "b.wasm"), ("copy", "b.wasm")];
    println!("{} instructions", assert_same_maps(&project, &inputs, "out.wasm"));
    assert!(tool(&project, "wasm-dis -all out.wasm --source-map out.wasm.map").contains("b.ts:1:"));
}

#[test]
#[ignore = "needs Binaryen"]
fn wasm_opt_removes_only_the_call_that_was_marked() {
    let app = r#"(module (import "lib" "marked" (func $marked)) (import "js" "needed" (func $needed))
        (import "js" "other" (func $other))
        (func $effect (call $needed) (call $other))
        (func (export "run") (call $effect) (call $marked)))"#;
    let lib = r#"(module (import "js" "needless" (func $needless))
        (func $dead) (func $also_dead) (func $third)
        (@binaryen.removable.if.unused) (func $marked (export "marked") (call $needless)))"#;
    let manifest =
        "project.main = 'app'\nmodule.app.file = 'app.wasm'\nmodule.lib.file = 'lib.wasm'
        wasm.imports = ['js']";
    let project = project_of(&[("app.wat", app), ("lib.wat", lib), ("Linker.toml", manifest)]);
    // With `-all`, Binaryen writes compact imports.
    tool(&project, "wasm-as -all app.wat -o app.wasm && wasm-as -all lib.wat -o lib.wasm");
    run_quietly(&project, "build -o out.wasm");
    let optimized = tool(&project, "wasm-opt -all -O out.wasm -S -o -");
    assert!(optimized.contains("\"needed\"") && !optimized.contains("\"needless\""), "{optimized}");
}

#[test]
#[ignore = "needs Binaryen"]
fn each_feature_that_binaryen_has_and_we_lack_is_named() {
    let project = Project::empty();
    for (text, feature) in [
        (r#"(func (drop (string.const "a")))"#, "strings"),
        (r#"(global stringref (string.const "a"))"#, "strings"),
        ("(func (param (ref string)))", "strings"),
        ("(func (local stringref))", "strings"),
        ("(func (drop (f16x8.splat (f32.const 0))))", "half-precision"),
        ("(memory 1) (func (drop (f32.load_f16 (i32.const 0))))", "half-precision"),
        ("(type $f (func)) (type $c (cont $f)) (func (param (ref $c)))", "stack switching"),
        ("(type $s (shared (struct))) (func (param (ref $s)))", "shared-everything"),
        ("(type $s (struct)) (func (param (ref (exact $s))))", "custom descriptors"),
        ("(memory 1 (pagesize 1))", "custom page sizes"),
        (
            "(memory 1 1 shared) (func (drop (i32.atomic.load acqrel (i32.const 0))))",
            "acquire-release",
        ),
        (
            "(memory 1 1 shared) (func (drop (i32.atomic.load relaxed (i32.const 0))))",
            "relaxed atomics",
        ),
        (
            "(type $a (array (mut i8))) (func (param (ref $a)) (drop (i32.load (type $a) (local.get 0) (i32.const 0))))",
            "multibyte",
        ),
    ] {
        project.write("m.wat", format!("(module {text})"));
        tool(&project, "wasm-as -all m.wat -o m.wasm");
        let ran = run(&project, "merge m.wasm m -o out.wasm");
        assert!(ran.stderr.contains(&format!("m.wasm uses {feature}")), "{text}\n{}", ran.stderr);
    }
}
