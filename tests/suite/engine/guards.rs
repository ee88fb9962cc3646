//! `deny` and plugins, where the way to an effect leads through WebAssembly.

use super::{acting, mixed, speaking};

const CALLS_HOST: &str = r#"(import "host" "f" (func $f)) (func (export "go") (call $f))"#;

#[test]
fn deny_follows_the_wires_through_both_languages() {
    let (main, talker) = (acting("lib.go"), speaking("", "hi") + r#"(export "go" (func $say))"#);
    let denied = "module.main.deny = [\"std/io\"]";
    let project = mixed(denied, &[("main", &main)], &[("lib", &talker)]);
    project.run(&["run"]).assert_fails(1, "denied", &["fd_write"]);

    let printing = "use std/io\nexport f : Io Unit = io.print \"hi\"";
    for (host, guard) in [
        (printing, "main"),
        (printing, "lib"),
        ("use talker\nexport f : Io Unit = talker.go", "lib"),
    ] {
        let sources = [("main", main.as_str()), ("host", host)];
        let project = mixed(
            &denied.replace("main", guard),
            &sources,
            &[("lib", CALLS_HOST), ("talker", &talker)],
        );
        project.run(&["run"]).assert_fails(1, "denied", &["`std/io`"]);
    }
}

#[test]
fn a_plugin_reaches_webassembly_only_by_what_its_caller_gives() {
    let main = r#"use lib
use std/io
use std/plugin
let attempt path = do {
  loaded <- (plugin.load path : Io (Result Str <<go : Io Unit | Io Unit>>));
  match loaded with | Ok code -> code[go => lib.go] | Err why -> io.print why end
}
export main : Io Unit = do { attempt "lib.wat"; attempt "takes.bind"; attempt "asks.bind" }"#;
    let project = mixed(
        "",
        &[("main", main)],
        &[("lib", &(speaking("", "hi") + r#"(export "go" (func $say))"#))],
    );
    project.write("takes.bind", "use lib\nexport main : Io Unit = lib.go");
    project.write("asks.bind", "import go : Io Unit\nexport main : Io Unit = go");
    let ran = project.run(&["run"]);
    let lines: Vec<_> = ran.value().lines().collect();
    assert!(
        matches!(lines[..], [first, second, "hi"] if first.contains("not WebAssembly") && second.contains("lib.go")),
        "{lines:?}"
    );
}

#[test]
fn a_function_of_wasi_is_denied_under_both_its_modules_and_must_exist() {
    let older = super::wasi("random_get", "ii").replace(super::WASI, "wasi_unstable");
    let module = format!(r#"{older} (memory (export "memory") 1) (func (export "_start"))"#);
    let run = |denied: &str| {
        let manifest =
            format!("project.main = 'lib'\nmodule.lib.deny = ['wasi_snapshot_preview1{denied}']");
        mixed(&manifest, &[], &[("lib", &module)]).run(&["run"])
    };
    for denied in ["", ".random_get", ".rand*"] {
        run(denied).assert_fails(1, "denied", &["wasi_unstable.random_get"]);
    }
    run(".path_open").value();
    run(".path_opn").assert_fails(1, "unknown-name", &["did you mean `path_open`?"]);
    run(".paths_*").assert_fails(1, "unknown-name", &["WASI has no function"]);
}
