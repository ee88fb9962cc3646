//! Programs that are all WebAssembly.

use super::{WASI, chain, mixed, speaking, wasi};
use crate::support::{Project, Ran};

const START: &str = r#"(func (export "_start")"#;

fn lone(fields: &str, arguments: &[&str], input: &str) -> Ran {
    let project = Project::empty();
    project.write("tool.wat", format!("(module {fields})"));
    project.run_with_input(&[&["run", "tool.wat"], arguments].concat(), input)
}

fn strings(kind: &str) -> String {
    let imports = wasi(&format!("{kind}_sizes_get"), "ii") + &wasi(&format!("{kind}_get"), "ii");
    format!(
        "{} {START} (drop (call ${kind}_sizes_get (i32.const 16) (i32.const 20)))
          (drop (call ${kind}_get (i32.const 200) (i32.const 300)))
          (call $write (i32.const 300) (i32.load (i32.const 20))))",
        speaking(&imports, "")
    )
}

#[test]
fn a_command_gets_its_name_and_its_arguments() {
    let ran = lone(&strings("args"), &["--", "-x", "", "été"], "");
    assert_eq!(ran.value(), "tool.wat\0-x\0\0été\0");
}

#[test]
fn it_sees_only_the_variables_that_are_granted() {
    for (manifest, expected) in [("", ""), ("wasm.env = [\"SHOWN\", \"UNSET\"]", "SHOWN=a=b\0")] {
        let project = mixed(manifest, &[], &[("main", &strings("environ"))]);
        let mut command = project.command(&["run"]);
        let output = command.envs([("SHOWN", "a=b"), ("SECRET", "1")]).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap(), expected);
    }
}

#[test]
fn standard_input_arrives_byte_for_byte() {
    let copy = format!(
        "{} {START} (loop
          (i32.store (i32.const 16) (i32.const 200)) (i32.store (i32.const 20) (i32.const 1000))
          (drop (call $fd_read (i32.const 0) (i32.const 16) (i32.const 1) (i32.const 24)))
          (call $write (i32.const 200) (i32.load (i32.const 24)))
          (br_if 0 (i32.load (i32.const 24)))))",
        speaking(&wasi("fd_read", "iiii"), "")
    );
    let input = "\u{FEFF}one\r\ntwo\0".repeat(20_000);
    assert!(lone(&copy, &[], &input).stdout == input);
}

#[test]
fn the_exit_status_is_the_low_byte_but_a_failure_stays_one() {
    for (given, expected) in [(0, 0), (7, 7), (200, 200), (-1, 255), (256, 1)] {
        let exit = speaking(&wasi("proc_exit", "i"), "bye");
        let fields = format!(
            "{exit} {START} (call $say) (call $proc_exit (i32.const {given})) (call $say))"
        );
        assert_eq!(
            lone(&fields, &[], ""),
            Ran { status: expected, stdout: "bye".into(), stderr: "".into() }
        );
    }
}

#[test]
fn a_sleep_takes_its_time_on_the_clock() {
    let imports =
        [wasi("poll_oneoff", "iiii"), wasi("clock_time_get", "iIi"), wasi("proc_exit", "i")]
            .concat();
    let fields = format!(
        "{imports} (memory 1) {START}
          (i64.store (i32.const 0) (i64.const 42)) (i32.store (i32.const 16) (i32.const 1))
          (i64.store (i32.const 24) (i64.const 30000000))
          (drop (call $poll_oneoff (i32.const 0) (i32.const 64) (i32.const 1) (i32.const 96)))
          (drop (call $clock_time_get (i32.const 1) (i64.const 0) (i32.const 104)))
          (if (i64.lt_u (i64.load (i32.const 104)) (i64.const 30000000)) (then unreachable))
          (call $proc_exit (i32.add (i32.load (i32.const 64)) (i32.load (i32.const 96)))))"
    );
    assert_eq!(lone(&fields, &[], "").status, 43);
}

/// Each module says its start's letter and then its initializer's, from its own memory. The
/// initializers call the host, so they wait, and so do the start functions of their users.
#[test]
fn providers_start_first_and_are_initialized_before_the_command() {
    let library = |imports: &str, letters: &str| {
        format!(
            r#"{} (func $started (call $write (i32.const 100) (i32.const 1))) (start $started)
            (func (export "_initialize") (call $write (i32.const 101) (i32.const 1)))
            (func (export "f"))"#,
            speaking(imports, letters)
        )
    };
    let from = |module: &str| format!(r#"(import "{module}" "f" (func))"#);
    let main = format!("{} {START} (call $say))", library(&(from("b") + &from("a")), "m!"));
    let (a, b, c) = (library("", "aA"), library(&from("c"), "bB"), library(&from("b"), "cC"));
    let project = mixed("", &[], &[("main", &main), ("a", &a), ("b", &b), ("c", &c)]);
    assert_eq!(project.run(&["run"]).value(), "caCbBAmm!");
}

#[test]
fn a_project_runs_as_the_file_that_it_builds() {
    let main = format!(
        r#"{} {START}
          (i32.store8 (i32.const 100) (i32.add (global.get $base) (call $next)))
          (i32.store8 (i32.const 101) (i32.add (global.get $base) (call $next)))
          (i32.store8 (i32.const 102) (i32.add (global.get $base) (call $other)))
          (i32.store8 (i32.const 103) (call $stubbed)) (call $say))"#,
        speaking(
            r#"(import "counter" "next" (func $next (result i32))) (import "env" "base" (global $base i32))
            (import "spare" "next" (func $other (result i32))) (import "env" "f" (func $stubbed (result i32)))"#,
            "...."
        )
    );
    let counter = r#"(global $n (mut i32) (i32.const 0)) (func (export "next") (result i32)
        (global.set $n (i32.add (global.get $n) (i32.const 1))) (global.get $n))"#;
    let manifest =
        "module.spare.from = \"counter\"\nbind = { \"env.base\" = 48, \"env.f\" = { stub = 33 } }";
    let project = mixed(manifest, &[], &[("main", &main), ("counter", counter)]);
    project.run(&["build", "-o", "out.wasm"]).value();
    for command in [&["run"][..], &["run"], &["run", "out.wasm"]] {
        assert_eq!(project.run(command).value(), "121!");
    }
}

#[test]
fn wasi_that_is_passed_on_uses_its_callers_memory() {
    let main = format!("{} {START} (call $say))", speaking("", "mine")).replace(WASI, "shim");
    let forward = r#"(func (export "fd_write") (param i32 i32 i32 i32) (result i32)
        (call $fd_write (local.get 0) (local.get 1) (local.get 2) (local.get 3)))"#;
    for shim in [forward, r#"(memory 1) (export "fd_write" (func $fd_write))"#] {
        let project =
            mixed("", &[], &[("main", &main), ("shim", &(wasi("fd_write", "iiii") + shim))]);
        assert_eq!(project.run(&["run"]).value(), "mine");
    }
}

#[test]
fn a_library_is_started_only_by_naming_an_export() {
    let library = r#"(func (export "pair") (result i32 f64) (i32.const -1) (f64.const 0.5))
        (func (export "id") (param i32) (result i32) (local.get 0))"#;
    lone(library, &[], "").assert_fails(
        1,
        "unknown-name",
        &["no `_start`", "`pair`", "--main tool.NAME"],
    );
    assert_eq!(lone(library, &["--main", "tool.pair"], "").value(), "(-1, 0.5)");
    lone(library, &["--main", "tool.id"], "").assert_fails(1, "type-mismatch", &["`id`"]);
    assert_eq!(lone(&(speaking("", "started") + "(start $say)"), &[], "").value(), "started");
}

#[test]
fn a_trace_says_why_it_ends_at_an_export() {
    let project = mixed("", &[], &[("lib", r#"(global (export "seven") i32 (i32.const 7))"#)]);
    let ran = project.run_with_input(&["repl"], "use lib\n:trace lib.seven + 1\nlib.seven + 1\n");
    assert!(
        ran.stderr.contains("`lib.seven`") && ran.stderr.contains("without `:trace`"),
        "{}",
        ran.stderr
    );
    assert!(ran.stdout.ends_with("\n8\n"), "{}", ran.stdout);
}

#[test]
fn a_trap_in_the_repl_shows_no_name_of_the_repls_own() {
    let project = mixed("", &[], &[("lib", r#"(func $fall (export "fall") unreachable)"#)]);
    let entries = "use lib\nlet twice = do { lib.fall; lib.fall }\ndo { twice; lib.fall }\n";
    let ran = project.run_with_input(&["repl"], entries);
    assert_eq!(chain(&ran.stderr), ["lib.fall in WebAssembly"], "{}", ran.stderr);
    assert!(ran.stderr.contains("let twice = do"), "{}", ran.stderr);
}

#[test]
fn a_slip_in_naming_a_file_or_its_export_is_explained() {
    let project = mixed("", &[], &[("lib", r#"(func (export "go"))"#)]);
    project.run(&["run", "lib.wat", "--main", "go"]).assert_fails(1, "unknown-name", &["`lib.go`"]);
    project.write("bare", b"\0asm\x01\0\0\0");
    project.run(&["run", "bare"]).assert_fails(1, "encoding", &["ends in `.wasm`"]);
}

#[test]
fn a_trap_names_the_functions_that_are_running_and_no_others() {
    let fields = format!(
        r#"(table funcref (elem $leaves)) (func $returns) (start $returns)
        (func $_ZN4core9panicking5panic17h0123456789abcdefE (call $returns) unreachable)
        (func $leaves (param i32) (return_call $recurs (local.get 0)))
        (func $recurs (param i32)
          (if (local.get 0) (then (call $recurs (i32.sub (local.get 0) (i32.const 1)))) (else (call 4))))
        (func (call $_ZN4core9panicking5panic17h0123456789abcdefE))
        {START} (call $returns) (call_indirect (param i32) (i32.const 2) (i32.const 0)))"#
    );
    let ran = lone(&fields, &[], "");
    ran.assert_fails(3, "trap", &["`unreachable`"]);
    let expected = [
        "tool.core::panicking::panic in WebAssembly",
        "tool, function 4 in WebAssembly",
        "tool.recurs in WebAssembly, 3 times",
        "tool._start in WebAssembly",
    ];
    assert_eq!(chain(&ran.stderr), expected);
}

#[test]
fn every_kind_of_trap_says_its_cause() {
    let wild_write =
        "(drop (call $fd_write (i32.const 1) (i32.const 65535) (i32.const 1) (i32.const 0)))";
    for (fields, code, cause) in [
        ("", "(drop (i32.load (i32.const -1)))", "memory is out of bounds"),
        ("", "(drop (i32.div_u (i32.const 1) (i32.const 0)))", "division by zero"),
        ("(table 1 funcref)", "(call_indirect (i32.const 0))", "null entry"),
        ("(table 1 funcref)", "(call_indirect (i32.const 1))", "table is out of bounds"),
        (r#"(data (i32.const 65536) "x")"#, "", "a data segment"),
        ("(table 1 funcref) (elem (i32.const 1) $say)", "", "an element segment"),
        ("", wild_write, "`fd_write` was given 4 bytes at 65535"),
        ("", "(call $write (i32.const 1) (i32.const -1))", "`fd_write`"),
    ] {
        lone(&format!("{} {fields} {START} {code})", speaking("", "")), &[], "").assert_fails(
            3,
            "trap",
            &[cause],
        );
    }
    let main = format!(r#"(import "env" "abort" (func $abort)) {START} (call $abort))"#);
    let project = mixed("bind.env = { stub = \"trap\" }", &[], &[("main", &main)]);
    project.run(&["run"]).assert_fails(3, "trap", &["`env.abort`, which is a stub", "main._start"]);
}

#[test]
fn the_host_provides_wasi_and_nothing_else() {
    for (module, name, code, mention) in [
        ("js", "log", "unresolved-input", "provides only WASI"),
        (WASI, "sock_open", "unresolved-input", "no function of WASI"),
        (WASI, "fd_close", "link-type-mismatch", "takes (i32) and gives (i32)"),
    ] {
        let main = format!(r#"(import "{module}" "{name}" (func $f)) {START} (call $f))"#);
        let project = mixed("wasm.imports = [\"js\"]", &[], &[("main", &main)]);
        project.run(&["run"]).assert_fails(1, code, &[mention, "main.wat:1"]);
    }
}

#[test]
#[cfg(unix)]
fn a_poll_tells_input_from_the_end_of_its_wait() {
    // The first subscription is to a clock, with the number 7, and the second to standard input, with 8.
    let fields = format!(
        r#"{} {} (memory (export "memory") 1)
        (data (i32.const 0) "\07") (data (i32.const 16) "\01") (data (i32.const 24) "\80\96\98")
        (data (i32.const 48) "\08") (data (i32.const 56) "\01")
        (func (export "_start")
          (drop (call $poll_oneoff (i32.const 0) (i32.const 200) (i32.const 2) (i32.const 300)))
          (call $proc_exit (i32.add (i32.load (i32.const 200)) (i32.mul (i32.load (i32.const 300)) (i32.const 10)))))"#,
        wasi("poll_oneoff", "iiii"),
        wasi("proc_exit", "i")
    );
    let project = mixed("", &[], &[("lib", &fields)]);
    let status = |input: std::process::Stdio| {
        project.command(&["run", "lib.wat"]).stdin(input).status().unwrap().code()
    };
    let (reader, mut writer) = std::io::pipe().unwrap();
    assert_eq!(status(reader.try_clone().unwrap().into()), Some(17));
    std::io::Write::write_all(&mut writer, b"typed").unwrap();
    assert_eq!(status(reader.into()), Some(18));
}
