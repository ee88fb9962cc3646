//! What real compilers write, merged and then run on wasmtime. The sources are in `tests/toolchains`.
//!
//! Run `tests/install-toolchains` once, and then `cargo test toolchains -- --ignored`.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::support::{Project, Ran, repository};

const EMPTY: &str = "wasi_snapshot_preview1=empty";

pub fn installed(path: &str) -> PathBuf {
    let path = repository().join("target/toolchains").join(path);
    assert!(path.exists(), "{} is missing: run tests/install-toolchains", path.display());
    path
}

pub fn sources() -> Project {
    let project = Project::empty();
    project.copy_in("tests/toolchains", "");
    project.write("input", "");
    project
}

pub fn run_in(project: &Project, command: &mut Command, arguments: &str) -> Ran {
    command.args(arguments.split(' ')).current_dir(project.path(""));
    let input = std::fs::File::open(project.path("input")).unwrap();
    let output = command.stdin(Stdio::from(input)).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    Ran { status: output.status.code().unwrap(), stdout, stderr }
}

pub fn clang(project: &Project, arguments: &str) {
    let mut compiler = Command::new(if arguments.contains(".cpp") { "clang++" } else { "clang" });
    compiler.args(["--target=wasm32-wasi", "--sysroot=/usr", "-O2", "-fno-exceptions"]);
    run_in(project, compiler.arg("-Wl,--strip-debug"), arguments).value();
}

/// Debian's Rust, which has the WebAssembly targets.
pub fn rustc(project: &Project, arguments: &str) {
    let mut compiler = Command::new(installed("rust/usr/bin/rustc"));
    compiler.env("LD_LIBRARY_PATH", installed("rust/usr/lib/x86_64-linux-gnu"));
    compiler.arg("--sysroot").arg(installed("rust/usr")).arg("-Clinker=wasm-ld");
    let output =
        compiler.args(arguments.split(' ')).current_dir(project.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

fn node(project: &Project, tool: &str, arguments: &str) {
    let mut tool = Command::new(installed(&format!("node_modules/.bin/{tool}")));
    run_in(project, &mut tool, arguments).value();
}

/// See `host.py` for the arguments.
pub fn wasmtime(project: &Project, variables: &[&str], arguments: &str) -> Ran {
    let mut python = Command::new("python3");
    python.env("PYTHONPATH", installed("python")).envs(variables.iter().map(|name| (name, "1")));
    run_in(project, python.arg("host.py"), arguments)
}

fn bindery(project: &Project, arguments: &str) -> Ran {
    project.run(&Vec::from_iter(arguments.split(' ')))
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn every_function_of_wasi_acts_behind_another_memory_as_it_does_alone() {
    let project = sources();
    clang(&project, "wasi.c -o lib.wasm");
    project.write("input", "a line of standard input\n");
    let run = |file: &str, folder: &str, variables| {
        std::fs::create_dir(project.path(folder)).unwrap();
        wasmtime(&project, variables, &format!("{file} _start {folder} one two"))
    };
    let alone = run("lib.wasm", "alone", &[]);
    assert_eq!((alone.status, &*alone.stderr), (7, ""));
    let called = alone.stdout.lines().filter_map(|line| line.split_whitespace().next());
    assert_eq!(std::collections::BTreeSet::from_iter(called).len(), 46);

    project.write("Linker.toml", "module.main.file = 'main.wat'\nmodule.lib.file = 'lib.wasm'");
    for (limits, variables) in [("1 1", &["SAME_MEMORY"][..]), ("40", &["SAME_MEMORY"]), ("0", &[])]
    {
        let main = format!(
            r#"(func (export "_start") (import "lib" "_start")) (memory (export "memory") {limits})"#
        );
        project.write("main.wat", main);
        bindery(&project, "build -o out.wasm").value();
        assert_eq!(run("out.wasm", &limits.replace(' ', "_"), variables), alone, "{limits}");
    }
}

/// `lib.wasm` exports `answer`, which prints a line and gives 42.
fn check_library(project: &Project, language: &str) {
    let merged = bindery(project, &format!("merge lib.wasm lib --stub {EMPTY} -o alone.wasm"));
    assert_eq!(merged.stderr.contains("fixed-randomness"), language != "C", "{}", merged.stderr);
    // Without a folder, the host provides no imports at all.
    assert_eq!(wasmtime(project, &[], "alone.wasm answer").value(), "42");

    clang(project, "caller.c -Wl,--allow-undefined -o app.wasm");
    let modules = "module.main.file = 'app.wasm'\nmodule.lib.file = 'lib.wasm'\n";
    let stub = "module.lib.bind.wasi_snapshot_preview1.stub = 'empty'";
    for (binding, printed) in [("", format!("from {language}\n")), (stub, String::new())] {
        let expected = format!("before\n{printed}after 42");
        project.write("Linker.toml", format!("{modules}{binding}"));
        bindery(project, "build -o out.wasm").value();
        assert_eq!(wasmtime(project, &[], "out.wasm _start .").value(), expected);
        assert_eq!(bindery(project, "run").value(), expected);
    }
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn c_and_cpp_libraries_work_on_adapters_and_on_the_empty_system() {
    for (source, language) in [("library.c", "C"), ("library.cpp", "C++")] {
        let project = sources();
        clang(&project, &format!("{source} -mexec-model=reactor -o lib.wasm"));
        check_library(&project, language);
    }
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn a_rust_library_works_on_adapters_and_on_the_empty_system() {
    let project = sources();
    let arguments = "library.rs --edition 2021 --target wasm32-wasi --crate-type cdylib -O \
                     -C strip=debuginfo -L /usr/lib/wasm32-wasi -o lib.wasm";
    rustc(&project, arguments);
    check_library(&project, "Rust");
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn a_go_library_works_on_adapters_and_on_the_empty_system() {
    let (project, mut go) = (sources(), Command::new(installed("python/go/bin/go")));
    go.envs([("GOOS", "wasip1"), ("GOARCH", "wasm"), ("GOTOOLCHAIN", "local")]);
    run_in(&project, &mut go, "build -buildmode=c-shared -o lib.wasm library.go").value();
    check_library(&project, "Go");
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn top_level_assemblyscript_sees_the_constructors_of_a_library_in_a_cycle() {
    let project = sources();
    node(&project, "asc", "top_level.ts -o app.wasm");
    let shim = r#"(import "lib" "memory" (memory 1)) (import "lib" "setting" (func $setting (result i32)))
        (global $base (mut i32) (i32.const -1))
        (func $read (global.set $base (i32.load8_u (call $setting)))) (start $read)
        (func (export "base") (result i32) (global.get $base))"#;
    project.write("shim.wat", shim);
    let manifest = "module.main.file = 'app.wasm'\nmodule.lib.file = 'lib.wasm'\nmodule.shim.file = 'shim.wat'";
    project.write("Linker.toml", manifest);
    for (definition, expected) in [("QUIET", "42"), ("PRINTS", "constructed\n42")] {
        clang(&project, &format!("rates.cpp -D{definition} -mexec-model=reactor -o lib.wasm"));
        assert_eq!(bindery(&project, "build -o out.wasm").stderr, "");
        assert_eq!(wasmtime(&project, &[], "out.wasm get .").value(), expected);
        assert_eq!(bindery(&project, "run --main main.get").value(), expected);
    }
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn the_manuals_line_lowers_the_memories_to_one() {
    let page = std::fs::read_to_string(repository().join("docs/webassembly.md")).unwrap();
    let line = page.lines().find_map(|line| line.strip_prefix("wasm-opt ")).unwrap();
    let project = sources();
    clang(&project, "library.cpp -mexec-model=reactor -o lib.wasm");
    clang(&project, "caller.c -Wl,--allow-undefined -o app.wasm");
    project.write("Linker.toml", "module.main.file = 'app.wasm'\nmodule.lib.file = 'lib.wasm'");
    bindery(&project, "build -o out.wasm").value();
    node(&project, "wasm-opt", line);

    let one_memory = wasmparser::WasmFeatures::WASM2;
    let lowered = std::fs::read(project.path("lowered.wasm")).unwrap();
    wasmparser::Validator::new_with_features(one_memory).validate_all(&lowered).unwrap();
    let ran = wasmtime(&project, &[], "lowered.wasm _start .");
    assert_eq!(ran.value(), "before\nfrom C++\nafter 42");
}
