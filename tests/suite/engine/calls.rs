//! Calls between the two languages.

use super::{acting, chain, mixed, speaking, wasi};
use crate::support::{Project, Ran};

fn with_library(fields: &str, statements: &str) -> Ran {
    mixed("", &[("main", &acting(statements))], &[("lib", fields)]).run(&["run"])
}

fn identity(ty: &str) -> String {
    format!(r#"(func (export "id") (param {ty}) (result {ty}) (local.get 0))"#)
}

#[test]
fn a_number_goes_in_signed_or_unsigned_and_comes_out_signed() {
    for (ty, given, expected) in [
        ("i32", "2147483647", Some("2147483647")),
        ("i32", "-2147483648", Some("-2147483648")),
        ("i32", "4294967295", Some("-1")),
        ("i32", "4294967296", None),
        ("i32", "-2147483649", None),
        ("i64", "-9223372036854775808", Some("-9223372036854775808")),
        ("i64", "9223372036854775808", Some("-9223372036854775808")),
        ("i64", "18446744073709551615", Some("-1")),
        ("i64", "18446744073709551616", None),
        ("i64", "-9223372036854775809", None),
        ("f32", "0.1", Some("0.10000000149011612")),
        ("f32", "1.0e39", None),
        ("f64", "0.1", Some("0.1")),
    ] {
        let ran =
            with_library(&identity(ty), &format!("x <- lib.id ({given}); io.print \"${{x}}\""));
        match expected {
            Some(expected) => assert_eq!(ran.value(), expected),
            None => {
                ran.assert_fails(3, "raised", &["argument 1 of `lib.id`", ty, "src/main.bind:3"])
            }
        }
    }
}

#[test]
fn functions_and_globals_have_their_types() {
    let library = r#"(global (export "half") f32 (f32.const 0.5))
        (global (export "sum") i64 (i64.add (i64.const 40) (i64.const 2)))
        (global $n (export "count") (mut i32) (i32.const 0))
        (func (export "bump") (global.set $n (i32.add (global.get $n) (i32.const 1))))
        (func (export "turn") (param i32 f64 i64) (result i64 f64 i32) (local.get 2) (local.get 1) (local.get 0))"#;
    let statements = r#"a <- lib.count; lib.bump; lib.bump; b <- lib.count;
        let partly = lib.turn 1; c <- partly lib.half lib.sum; io.print "${(a, b, c)}""#;
    assert_eq!(with_library(library, statements).value(), "(0, 2, (42, 0.5, 1))");
    let pure =
        mixed("", &[("main", "use lib\nexport main : Int = lib.sum + 1")], &[("lib", library)]);
    assert_eq!(pure.run(&["run"]).value(), "43");
    pure.run(&["link", "--emit", "term"]).assert_fails(1, "manifest", &["WebAssembly"]);
    pure.run(&["build", "-o", "out.bmod"]).value();
    assert_eq!(pure.run(&["run", "out.bmod"]).value(), "43");
}

#[test]
fn what_cannot_cross_is_refused_with_its_type() {
    let library = r#"(table (export "t") 1 funcref) (func (export "f") (param externref))"#;
    for (name, ty) in [("t", "(table"), ("f", "externref")] {
        let ran = with_library(library, &format!("lib.{name}"));
        assert!(
            ran.status == 1 && ran.stderr.contains(ty) && ran.stderr.contains("cross"),
            "{ran:?}"
        );
    }
}

#[test]
fn a_named_input_takes_an_export_and_a_shadowing_parameter_does_not() {
    let main = "use std/io\nimport id : Int -> Io Int\nlet twice id = id (id 1)\n\
                export main : Io Unit = do { x <- id (twice (\\n. n + 3)); io.print \"${x}\" }";
    let project = mixed("", &[("main", main)], &[("lib", &identity("i32"))]);
    assert_eq!(project.run(&["run"]).value(), "7");
    project.write("lib.wat", format!("(module {})", identity("f64")));
    project.run(&["run"]).assert_fails(
        1,
        "link-type-mismatch",
        &["Float -> Io Float", "(param f64)"],
    );
}

/// `lib.go` gives what its import does.
fn calling_back(import: &str, code: &str, host: &str) -> Project {
    let results = import.find("(result").map_or("", |at| &import[at..]);
    let library = format!(
        r#"(import "host" "f" (func $f {import})) (func (export "go") {results} {code} call $f)"#
    );
    let main = acting(r#"x <- lib.go; io.print "${x}""#);
    mixed("", &[("main", &main), ("host", host)], &[("lib", &library)])
}

#[test]
fn a_bindery_output_fills_an_import_with_or_without_io() {
    let both = "(param i32 f64) (result f64 i64)";
    for (import, code, host, expected) in [
        (
            both,
            "i32.const -1 f64.const 2",
            "export f (a : Int) (b : Float) : (Float, Int) = (b, a)",
            "(2.0, -1)",
        ),
        ("(param i64) (result i32)", "i64.const 5", "export f (x : a) : a = x", "5"),
        ("(result i32)", "", "export f : Int = 4294967295", "-1"),
        (
            "(result i32)",
            "",
            "use std/io\nexport f : Io Int = do { io.print \"in\"; io.pure 3 }",
            "in\n3",
        ),
        (
            "(param f32)",
            "f32.const 1.5",
            "use std/io\nexport f (x : Float) : Io Unit = io.print \"${x}\"",
            "1.5\n()",
        ),
        ("", "", "export f : Unit = ()", "()"),
    ] {
        assert_eq!(calling_back(import, code, host).run(&["run"]).value(), expected, "{host}");
    }
    let unfit = calling_back("(result i32)", "", "export f : Str = \"\"").run(&["run"]);
    unfit.assert_fails(1, "link-type-mismatch", &["`Io Int`, or `Int`"]);
    let large = calling_back("(result i32)", "", "export f : Int = 4294967296").run(&["run"]);
    large.assert_fails(3, "raised", &["result 1 of `host.f`", "lib.go"]);
    let exits = calling_back("", "", "use std/io\nexport f : Io a = io.exit 9").run(&["run"]);
    assert_eq!((exits.status, exits.stdout.as_str()), (9, ""));
}

#[test]
fn bindery_code_fills_no_global() {
    let modules = [("main", r#"(import "host" "n" (global i32))"#)];
    let project = mixed("", &[("host", "export n : Int = 1")], &modules);
    project.run(&["check"]).assert_fails(1, "link-type-mismatch", &["but not a global"]);
}

const PING: &str = r#"(import "host" "pong" (func $pong (param i32) (result i32)))
    (func $divide (param i32) (result i32) (i32.div_u (i32.const 1) (local.get 0)))
    (func (export "ping") (param i32) (result i32)
      (if (result i32) (i32.le_s (local.get 0) (i32.const 1))
        (then (call $divide (local.get 0)))
        (else (i32.add (i32.const 1) (call $pong (local.get 0))))))"#;

fn ping_pong(start: i32, pong: &str) -> Ran {
    let main = acting(&format!("x <- lib.ping {start}; io.print \"${{x}}\""));
    let host = format!("use lib\nuse std/action\nexport pong (n : Int) : Io Int =\n{pong}");
    mixed("", &[("main", &main), ("host", &host)], &[("lib", PING)]).run(&["run"])
}

#[test]
fn calls_go_back_and_forth_to_a_great_depth() {
    let pong = "do { x <- lib.ping (n - 1); action.pure (x + 10) }";
    assert_eq!(ping_pong(50_001, pong).value(), "550001");
    ping_pong(2, "lib.ping n").assert_fails(
        3,
        "limit",
        &["nested too deeply", "host.pong", "lib.ping"],
    );
}

#[test]
fn a_failure_shows_the_calls_of_both_languages() {
    let trapped = ping_pong(2, "if n > 5 then lib.ping 1 else\n  lib.ping (n - 2)");
    trapped.assert_fails(3, "trap", &["division by zero", "┌─ src/host.bind:5:3"]);
    let outer = ["lib.ping in WebAssembly", "main.main at src/main.bind:3:35"];
    let inner =
        ["lib.divide in WebAssembly", "lib.ping in WebAssembly", "host.pong at src/host.bind:5:3"];
    assert_eq!(chain(&trapped.stderr), [&inner[..], &outer].concat());

    let raised = ping_pong(2, "error \"no\"");
    raised.assert_fails(3, "raised", &["no"]);
    assert_eq!(chain(&raised.stderr)[1..], outer);
    assert!(chain(&raised.stderr)[0].starts_with("host.pong at src/host.bind:4"));
}

#[test]
fn the_standard_streams_keep_their_order_between_the_languages() {
    let library = format!(
        r#"{} (func (export "echo")
          (i32.store (i32.const 16) (i32.const 200)) (i32.store (i32.const 20) (i32.const 2))
          (drop (call $fd_read (i32.const 0) (i32.const 16) (i32.const 1) (i32.const 24)))
          (call $write (i32.const 200) (i32.const 2)))"#,
        speaking(&wasi("fd_read", "iiii"), "")
    );
    let main =
        acting(r#"a <- io.read_line; io.write "${a}"; lib.echo; b <- io.read_all; io.write b"#);
    let project = mixed("", &[("main", &main)], &[("lib", &library)]);
    assert_eq!(project.run_with_input(&["run"], "1\n2345").value(), "Some \"1\"2345");
}

#[test]
fn a_library_starts_after_what_it_reaches_through_bindery_code() {
    let inner = format!(r#"{} (start $say) (func (export "f"))"#, speaking("", "inner "));
    let outer = format!(
        r#"{} (start $say) (func (export "_initialize") (call $f) (call $say)) (func (export "g"))"#,
        speaking(r#"(import "between" "f" (func $f))"#, "outer ")
    );
    let between = "use inner\nuse std/io\nexport f : Io Unit = do { io.write \"back \"; inner.f }";
    let sources = [("main", &*acting("io.write \"main\"; lib.g; lib.g")), ("between", between)];
    let project = mixed("", &sources, &[("lib", &outer), ("inner", &inner)]);
    assert_eq!(project.run(&["run"]).value(), "inner outer back outer main");
}

#[test]
fn a_command_that_exits_with_success_returns_to_its_caller() {
    for (status, expected) in [(0, "again\n"), (4, "")] {
        let exit = wasi("proc_exit", "i");
        let command = format!(
            r#"{exit} (func (export "_start") (call $proc_exit (i32.const {status})) unreachable)"#
        );
        let ran = with_library(&command, "lib._start; lib._start; io.print \"again\"");
        assert_eq!((ran.status, ran.stdout.as_str()), (status, expected));
    }
}

#[test]
fn each_test_gets_fresh_instances_of_what_its_module_reaches() {
    let counter = r#"(memory 1) (func $up (i32.store (i32.const 0) (i32.add (i32.load (i32.const 0)) (i32.const 1))))
        (start $up) (func (export "next") (result i32) (call $up) (i32.load (i32.const 0)))
        (func (export "fail") (call $up) unreachable)"#;
    let counts = "use lib\nuse std/action\nlet counts = do { a <- lib.next; b <- lib.next; action.pure ((a, b) == (2, 3)) }\n\
                  test \"a\" = counts\ntest \"b\" = do { lib.fail; counts }\ntest \"c\" = counts";
    let other = "use broken\nuse std/action\ntest \"d\" = do { broken.f; action.pure true }";
    let broken = r#"(func $f (export "f") unreachable) (start $f)"#;
    let project =
        mixed("", &[("counts", counts), ("other", other)], &[("lib", counter), ("broken", broken)]);
    let ran = project.run(&["test"]);
    ran.assert_fails(3, "trap", &["lib.fail", "broken.f"]);
    let verdicts = Vec::from_iter(ran.stdout.lines().filter_map(|line| line.split(" ... ").nth(1)));
    assert_eq!(verdicts, ["ok", "FAILED", "ok", "FAILED"]);
}

#[test]
fn a_library_is_a_record_and_open_code_may_use_one() {
    let main = "use lib\nuse std/io\nlet all = lib\n\
                export main : Io Unit = do { x <- all.id 4; y <- <<use user>>[n => x + 1].it; io.print \"${y}\" }";
    let user = "use lib\nimport n : Int\nexport it : Io Int = lib.id n";
    let project = mixed("", &[("main", main), ("user", user)], &[("lib", &identity("i32"))]);
    assert_eq!(project.run(&["run"]).value(), "5");
    project.write("src/main.bind", "export main : Io Int = <<use lib>>[].id 1");
    assert_eq!(project.run(&["run"]).status, 1);
}

#[test]
fn a_fake_exit_ends_the_command_and_shows_its_status() {
    let command = |code: &str| {
        let exit = super::wasi("proc_exit", "i");
        let module = format!(r#"{exit} (func (export "_start") {code} unreachable)"#);
        let fake = "use std/cell\nimport status : cell.Cell Int
            export proc_exit (n : Int) : Io Unit = cell.set n status";
        let main = "use lib\nuse std/cell\nuse std/io\nimport status : cell.Cell Int
            export main : Io Unit = do { lib._start; n <- cell.get status; io.print \"${n}\" }";
        let manifest =
            "module.lib.bind.wasi_snapshot_preview1 = 'fake'\nbind.status = { cell = '0' }";
        mixed(manifest, &[("main", main), ("fake", fake)], &[("lib", &module)]).run(&["run"])
    };
    assert_eq!(command("(call $proc_exit (i32.const 2))").value(), "2");
    command("").assert_fails(3, "trap", &["unreachable"]);
}
