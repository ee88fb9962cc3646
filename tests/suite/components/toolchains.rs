//! Components from C, Rust, Python and JavaScript, linked and then run on wasmtime. The sources are
//! in `tests/toolchains/components`.
//!
//! Run `tests/install-toolchains` once, and then `cargo test components::toolchains -- --ignored`.

use std::process::Command;

use wasmparser::{Parser, Payload};

use super::build;
use crate::support::{Project, repository};
use crate::wasi_toolchains::installed;

const EMPTY_SYSTEM: &str = "bind.'wasi:*'.stub = 'empty'";
const REPORT: &str = "tea = black (version 2); no milk; empty key; 23 is too large; 1 open";
const LOG: &str = "log: open pantry\nlog: set tea\nlog: set tea\nlog: get tea\nlog: get milk\n\
                   log: set \nlog: set rice\n";

/// Each module is a name and a built component.
fn project_of(modules: &[(&str, &str)], lines: &str) -> Project {
    let (project, mut manifest) = (Project::empty(), String::new());
    for (name, component) in modules {
        let file = format!("{component}.wasm");
        std::fs::copy(installed(&format!("components/{file}")), project.path(&file)).unwrap();
        manifest += &format!("module.{name}.file = '{file}'\n");
    }
    project.write("Linker.toml", manifest + lines);
    project.write("note.txt", "present");
    project
}

/// The names of the result's imports.
fn link(project: &Project) -> Vec<String> {
    imports_of(&build(project).unwrap_or_else(|ran| panic!("{}", ran.stderr)))
}

fn imports_of(component: &[u8]) -> Vec<String> {
    let (mut names, mut depth) = (Vec::new(), 0);
    for payload in Parser::new(0).parse_all(component) {
        match payload.unwrap() {
            Payload::Version { .. } => depth += 1,
            Payload::End(_) => depth -= 1,
            Payload::ComponentImportSection(imports) if depth == 1 => {
                names
                    .extend(imports.into_iter().map(|import| import.unwrap().name.name.to_owned()));
            }
            _ => {}
        }
    }
    names
}

/// What the result prints. See `host.py` for the arguments.
fn on_wasmtime(project: &Project, host: &str, calls: &[&str]) -> String {
    let mut python = Command::new("python3");
    python.env("PYTHONPATH", installed("python")).current_dir(project.path(""));
    python.arg(repository().join("tests/toolchains/components/host.py"));
    let output = python.args(["out.wasm", host]).args(calls).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn check_empty_system(language: &str) {
    let library = project_of(&[("main", &format!("library-{language}"))], EMPTY_SYSTEM);
    assert_eq!(link(&library), [""; 0]);
    let printed = on_wasmtime(&library, "bare", &["add(40, 2)", "greet('Zoë')", "survey()"]);
    assert_eq!(printed, "42\nHello, Zoë!\nclock moves, random varies, file absent\n");

    let command = project_of(&[("main", &format!("command-{language}"))], EMPTY_SYSTEM);
    assert_eq!(link(&command), [""; 0]);
    assert_eq!(on_wasmtime(&command, "bare", &["run"]), "status ok\n");
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn c_and_rust_run_on_the_empty_system_with_no_imports() {
    check_empty_system("c");
    check_empty_system("rust");
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn python_runs_on_the_empty_system_with_no_imports() {
    check_empty_system("python");
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn one_part_of_wasi_is_emptied_and_the_rest_still_works() {
    for (component, language) in [("command-c", "C"), ("command-rust", "Rust")] {
        for (line, note) in [("", "present"), ("bind.'wasi:filesystem/*'.stub = 'empty'", "absent")]
        {
            let project = project_of(&[("main", component)], line);
            let has_files = link(&project).iter().any(|name| name.starts_with("wasi:filesystem/"));
            assert_eq!(has_files, line.is_empty());
            let expected = format!(
                "hello from {language}\nclock moves, random varies, file {note}\nstatus ok\n"
            );
            assert_eq!(on_wasmtime(&project, "wasi", &["run"]), expected);
        }
    }
}

const THROUGH_LOGGER: &str = "module.main.bind.'docs:kv/store' = 'logger'
    module.logger.bind.'docs:kv/store' = 'store'\n";

#[test]
#[ignore = "needs tests/install-toolchains"]
fn a_logger_stands_between_an_application_and_its_store() {
    for logger in ["logger-c", "logger-python"] {
        let modules = [("main", "app-c"), ("logger", logger), ("store", "store-rust")];
        let project = project_of(&modules, THROUGH_LOGGER);
        assert!(link(&project).iter().all(|name| name.starts_with("wasi:")));
        assert_eq!(on_wasmtime(&project, "wasi", &["run"]), format!("{LOG}{REPORT}\nstatus ok\n"));
    }
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn of_two_copies_of_a_logger_one_can_be_silenced() {
    let modules = [("main", "app-c"), ("logger", "logger-c"), ("store", "store-rust")];
    let wiring = "module.main.bind.'docs:kv/store' = 'outer'
        module.outer = { from = 'logger', bind.'docs:kv/store' = 'inner' }
        module.inner.from = 'logger'
        module.inner.bind.'docs:kv/store' = 'store'\n";
    let twice = String::from_iter(LOG.split_inclusive('\n').flat_map(|line| [line, line]));
    for (line, log) in [("", &*twice), ("module.inner.bind.'wasi:*'.stub = 'empty'", LOG)] {
        let project = project_of(&modules, &format!("{wiring}{line}"));
        link(&project);
        assert_eq!(on_wasmtime(&project, "wasi", &["report()"]), format!("{log}{REPORT}\n"));
    }
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn a_store_in_javascript_runs_on_the_empty_system() {
    let modules = [("main", "app-c"), ("logger", "logger-c"), ("store", "store-js")];
    let project = project_of(&modules, &format!("{THROUGH_LOGGER}{EMPTY_SYSTEM}"));
    assert_eq!(link(&project), [""; 0]);
    assert_eq!(on_wasmtime(&project, "bare", &["report()"]), format!("{REPORT}\n"));
}

#[test]
#[ignore = "needs tests/install-toolchains"]
fn plug_needs_no_manifest() {
    let project = project_of(&[("main", "app-c"), ("store", "store-rust")], "");
    std::fs::remove_file(project.path("Linker.toml")).unwrap();
    let plug = ["plug", "app-c.wasm", "--plug", "store-rust.wasm", "-o", "out.wasm"];
    project.run(&plug).value();
    assert_eq!(on_wasmtime(&project, "wasi", &["run"]), format!("{REPORT}\nstatus ok\n"));
    project.run(&[&plug[..], &["--stub", "wasi:*=empty"]].concat()).value();
    assert_eq!(on_wasmtime(&project, "bare", &["report()"]), format!("{REPORT}\n"));
}

/// The host has neither WASI 0.3 nor a server, so these are only validated.
#[test]
#[ignore = "needs tests/install-toolchains"]
fn an_async_command_and_an_http_handler_link() {
    for component in ["async-python", "handler-js"] {
        let project = project_of(&[("main", component)], "");
        let mut imports = link(&project);
        let original = std::fs::read(project.path(&format!("{component}.wasm"))).unwrap();
        let mut expected = imports_of(&original);
        imports.sort();
        expected.sort();
        assert_eq!(imports, expected);

        let stubbed = project_of(&[("main", component)], "bind.'wasi:*'.stub = 'trap'");
        assert_eq!(link(&stubbed), [""; 0]);
    }
}
