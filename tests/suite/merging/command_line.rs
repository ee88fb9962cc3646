//! `merge` in the place of Binaryen's wasm-merge.

use bindery::{MergeOptions, merge_wasm};

use super::code::Code;
use super::{fixture, project_of, read, run, run_quietly};
use crate::support::Project;

const APP: &str = r#"(module $application
  (import "env" "two" (func $two (result i32))) (import "env" "three" (func $three (result i32)))
  (func (export "sum") (result i32) (i32.add (call $two) (call $three))))"#;
const TWO: &str = r#"(module (func (export "two") (result i32) (i32.const 2)))"#;
/// It imports from the name that it shares with `TWO`.
const THREE: &str = r#"(module (import "env" "two" (func $two (result i32)))
  (func $one (result i32) (i32.const 1))
  (func (export "three") (result i32) (i32.add (call $two) (call $one))))"#;
const ALL: &str = "merge app.wat app two.wat env three.wat env";

fn project() -> Project {
    project_of(&[("app.wat", APP), ("two.wat", TWO), ("three.wat", THREE)])
}

/// What `sum` of out.wasm gives, which must have no imports.
fn sum(project: &Project) -> i32 {
    let engine = wasmtime::Engine::default();
    let module = wasmtime::Module::new(&engine, read(project, "out.wasm")).unwrap();
    let mut store = wasmtime::Store::new(&engine, ());
    let instance = wasmtime::Instance::new(&mut store, &module, &[]).unwrap();
    instance.get_typed_func::<(), i32>(&mut store, "sum").unwrap().call(&mut store, ()).unwrap()
}

#[test]
fn the_command_lines_of_real_callers_work() {
    let project = project();
    let modules = "two.wat env three.wat env app.wat exec";
    for line in [
        // wasm_of_ocaml
        "--enable-gc --enable-multivalue --enable-exception-handling --enable-reference-types \
         --enable-tail-call --enable-bulk-memory --enable-nontrapping-float-to-int --enable-strings \
         --enable-multimemory -g --no-validation -g MODULES -o out.wasm --output-source-map out.map",
        // Extism's kits for JavaScript and Python
        "MODULES -o out.wasm --enable-reference-types --enable-bulk-memory",
        // Others
        "--rename-export-conflicts --enable-threads --debuginfo MODULES --output out.wasm",
        "MODULES -o other.wasm -o=out.wasm -sec -rec -rec -all -all -q -n -n -cw --preserve-type-order",
        "-pa a@b --pass-arg=c@d --pass-arg e --detect-features -mvp MODULES --output=out.wasm",
    ] {
        run_quietly(&project, &format!("merge {}", line.replace("MODULES", modules)));
        assert_eq!(sum(&project), 5, "{line}");
        std::fs::remove_file(project.path("out.wasm")).unwrap();
    }
    for flag in ["--debug", "-d", "--debug=binary"] {
        let ran = run(&project, &format!("merge {flag} {modules} -o out.wasm"));
        assert!(ran.status == 0 && ran.stderr.starts_with("reading two.wat as `env`"), "{flag}");
    }
}

#[test]
fn a_flag_that_cannot_be_honoured_is_refused_by_name() {
    let project = project();
    for (flags, name) in [
        ("--optimize-stack-ir", "--optimize-stack-ir"),
        ("--experimental-poppy", "--experimental-poppy"),
        ("--no-such-flag", "--no-such-flag"),
        ("-S -osm out.map", "--output-source-map"),
        ("-ism a.map -ism b.map", "-ism"),
        ("app.wat -ism a.map again", "-ism"),
    ] {
        let ran = run(&project, &format!("{ALL} -o out.wasm {flags}"));
        assert!(ran.status == 2 && ran.stderr.contains(name), "{flags}: {}", ran.stderr);
        assert!(!project.path("out.wasm").exists());
    }
}

#[test]
fn a_feature_that_is_turned_off_must_not_be_needed() {
    let project = project_of(&[("m.wat", r#"(module (memory (export "memory") 1))"#)]);
    let merge =
        |flags: &str| run(&project, &format!("merge m.wat a m.wat b -rec -o out.wasm {flags}"));
    merge("-all --disable-multimemory").assert_fails(1, "bad-wasm", &["`--disable-multimemory`"]);
    merge("-mvp --enable-simd").assert_fails(1, "bad-wasm", &["`multimemory`", "`-mvp`"]);
    merge("--disable-smid").assert_fails(1, "unknown-name", &["`--disable-smid`", "`simd`"]);
    assert!(!project.path("out.wasm").exists());
    for flags in
        ["-mvp --enable-multimemory", "-mvp -all", "--disable-simd --disable-strings", "-mvp -n"]
    {
        assert_eq!(merge(flags).status, 0, "{flags}");
    }
}

#[test]
fn a_stub_for_a_module_fills_only_what_no_file_provides() {
    let project = project();
    project.write("odd.wat", APP.replace("env", "odd:name"));
    for (arguments, expected) in [
        ("app.wat app two.wat env --stub env=10", 12),
        ("app.wat app two.wat env three.wat env --stub env=10", 5),
        ("app.wat app three.wat env --stub env=10", 21),
        ("app.wat app two.wat env --stub env=1 --stub env=10 --stub env.two=30", 40),
        ("odd.wat app two.wat odd:name --stub odd:name=10", 12),
    ] {
        run_quietly(&project, &format!("merge {arguments} -o out.wasm"));
        assert_eq!(sum(&project), expected, "{arguments}");
    }
}

#[test]
fn two_files_of_one_name_may_not_both_provide_an_import() {
    let project = project();
    project.write("other.wat", TWO.replace("const 2", "const 20"));
    let merge = |flag: &str| run(&project, &format!("{ALL} other.wat env -o out.wasm {flag}"));
    merge("").assert_fails(1, "duplicate-output", &["two.wat and other.wat"]);
    merge("-rec").assert_fails(1, "ambiguous-input", &["two.wat", "other.wat"]);
    merge("-sec").value();
    assert_eq!(sum(&project), 5);
}

#[test]
fn a_file_is_recognised_by_its_content() {
    let project = project();
    run_quietly(&project, "merge two.wat env -o binary.wat");
    project.write("three.wat.second", format!("\u{feff};; three\r\n{THREE}"));
    project.write("text.wasm", APP);
    run_quietly(&project, "merge binary.wat env three.wat.second env text.wasm app -o out.wasm");
    assert_eq!(sum(&project), 5);
    run(&project, "merge text.wasm app -o text.wasm").assert_fails(1, "file", &["source"]);
    run(&project, "merge binary.wat env -o out.wasm -osm ./binary.wat").assert_fails(
        1,
        "file",
        &[],
    );
}

#[test]
fn the_manifest_for_wasm_split_names_each_function_of_the_later_modules() {
    let project = project();
    run_quietly(&project, &format!("{ALL} -o out.wasm --output-manifest split.txt"));
    assert_eq!(read(&project, "split.txt"), b"env\nenv.two\nenv_3.one\nenv_3.three\n\n");
    let result = read(&project, "out.wasm");
    let names =
        Vec::from_iter(Code::of(&result).functions.into_iter().map(|function| function.name));
    assert_eq!(names, ["env.two", "env_3.one", "env_3.three", "app.sum"]);
}

#[test]
fn the_first_modules_name_can_be_kept_alone() {
    let project = project();
    run_quietly(&project, &format!("{ALL} -o out.wasm --emit-module-names"));
    assert_eq!(
        Code::of(&read(&project, "out.wasm")).custom_sections["name"],
        b"\0\x0c\x0bapplication"
    );
}

#[cfg(unix)]
#[test]
fn under_the_name_wasm_merge_the_binary_is_that_command() {
    let project = project();
    std::os::unix::fs::symlink(crate::support::BINDERY, project.path("wasm-merge")).unwrap();
    let wasm_merge = |arguments: &str| {
        let mut command = std::process::Command::new(project.path("wasm-merge"));
        project.isolate(&mut command).current_dir(project.path("")).args(arguments.split(' '));
        let output = command.output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    assert!(wasm_merge("--version").starts_with("wasm-merge version 132 (bindery "));
    wasm_merge("-all app.wat app two.wat env three.wat env -o out.wasm");
    assert_eq!(sum(&project), 5);
}

#[test]
fn the_sizes_add_up_to_the_code_section() {
    let project = Project::empty();
    project.write("m.wasm", fixture("dwarf4-O2.wasm"));
    let arguments = "merge m.wasm a m.wasm b -rec -g";
    let table = run_quietly(&project, &format!("{arguments} --sizes -o out.wasm"));
    let rows = Vec::from_iter(table.lines().map(|line| Vec::from_iter(line.split_whitespace())));
    assert_eq!(
        rows[1..5].iter().map(|row| row[0]).collect::<Vec<_>>(),
        ["b", "a", "(generated)", "total"]
    );
    let result = read(&project, "out.wasm");
    let entries = Code::of(&result).functions.last().unwrap().body.end - 1;
    assert_eq!(rows[4], ["total", &entries.to_string(), "8"]);

    project.write("Linker.toml", run_quietly(&project, &format!("{arguments} --print-manifest")));
    assert_eq!(run_quietly(&project, "build --sizes"), table);
}

#[test]
fn the_rust_function_gives_the_bytes_and_the_messages_of_the_command() {
    let (project, options) = (project(), MergeOptions::default());
    let modules = [("app", APP.as_bytes()), ("env", TWO.as_bytes()), ("env", THREE.as_bytes())];
    run_quietly(&project, &format!("{ALL} -o out.wasm"));
    assert!(merge_wasm(&modules, &options).unwrap().bytes == read(&project, "out.wasm"));

    let with_dwarf = fixture("dwarf4-O0.wasm");
    let warnings = merge_wasm(&[("lib", &with_dwarf)], &options).unwrap().warnings;
    assert!(warnings[0].starts_with("warning[dropped-section]") && warnings[0].contains("of lib"));
    let misfit = TWO.replace("i32", "i64");
    for (modules, code) in [
        (&[][..], "manifest"),
        (&[("lib", &with_dwarf[..100])], "bad-wasm"),
        (&[modules[0], ("env", misfit.as_bytes())], "link-type-mismatch"),
    ] {
        assert_eq!(merge_wasm(modules, &options).unwrap_err().code(), code);
    }
}
