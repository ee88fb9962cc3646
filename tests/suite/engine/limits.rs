//! Steps, memory and depth, inside WebAssembly and across the two languages.

use super::{acting, mixed};
use crate::support::Ran;

fn command(fields: &str, code: &str, flags: &[&str]) -> Ran {
    let main = format!(r#"{fields} (func (export "_start") {code})"#);
    mixed("", &[], &[("main", &main)]).run(&[&["run"], flags].concat())
}

#[test]
fn steps_are_counted_wherever_webassembly_runs() {
    let spin = "(func $spin (loop (br 0)))";
    for (fields, code) in [
        (spin.to_owned(), "(call $spin)"),
        (format!("{spin} (start $spin)"), ""),
        ("(func $again (return_call $again))".to_owned(), "(call $again)"),
        (
            "(memory 100)".to_owned(),
            "(loop (memory.fill (i32.const 0) (i32.const 1) (i32.const 6000000)) (br 0))",
        ),
    ] {
        command(&fields, code, &["--max-steps", "300000"]).assert_fails(
            3,
            "limit",
            &["300000 steps"],
        );
    }
}

#[test]
fn both_languages_draw_on_one_budget_of_steps() {
    let library = r#"(func (export "count") (param i32)
        (loop (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1))))))"#;
    let run = |calls: usize| {
        let main = acting(&vec!["lib.count 100_000"; calls].join("; "));
        mixed("", &[("main", &main)], &[("lib", library)]).run(&["run", "--max-steps", "2000000"])
    };
    run(2).value();
    run(20).assert_fails(3, "limit", &["steps", "lib.count"]);
}

#[test]
fn the_steps_of_a_call_do_not_grow_with_the_exports_in_use() {
    let export = |at| format!(r#"(func (export "f{at}") (param i32))"#);
    let library = String::from_iter((0..100).map(export));
    let each_once = Vec::from_iter((0..100).map(|at| format!("lib.f{at} 0"))).join("; ");
    let main = acting(&format!("{each_once}; often 1000"))
        + "\nlet often n = if n == 0 then lib.f0 0 else do { lib.f50 n; often (n - 1) }";
    let project = mixed("", &[("main", &main)], &[("lib", &library)]);
    project.run(&["run", "--max-steps", "45000"]).value();
    project.run(&["run", "--max-steps", "10000"]).assert_fails(3, "limit", &["steps"]);
}

#[test]
fn memories_and_tables_count_against_the_limit() {
    for (fields, code) in [
        ("(memory 200)", ""),
        ("(memory 70) (memory 70)", "(drop (memory.size 0)) (drop (memory.size 1))"),
        ("(memory 1)", "(loop (drop (memory.grow (i32.const 1))) (br 0))"),
        ("(table 1 funcref)", "(drop (table.grow (ref.null func) (i32.const 9000000)))"),
    ] {
        command(fields, code, &["--max-memory", "8M"]).assert_fails(3, "limit", &["8 MiB"]);
    }
    command("(memory 65536)", "", &[]).assert_fails(3, "limit", &["1024 MiB"]);
    let beyond_its_own =
        "(if (i32.ne (memory.grow (i32.const 999)) (i32.const -1)) (then unreachable))";
    command("(memory 1 2)", beyond_its_own, &["--max-memory", "1M"]).value();
}

#[test]
fn the_heap_and_the_memories_share_the_limit() {
    let run = |pages: usize| {
        let main = format!(
            "use lib\nuse std/io\nuse std/list\nuse std/memory\nexport main : Io Unit = do {{ \
             _ <- memory.grow {pages} lib.memory; io.print \"${{list.length (list.range 0 400_000)}}\" }}"
        );
        let library = [("lib", r#"(memory (export "memory") 1)"#)];
        mixed("", &[("main", &main)], &library).run(&["run", "--max-memory", "32M"])
    };
    assert_eq!(run(1).value(), "400000");
    run(500).assert_fails(3, "limit", &["32 MiB"]);
    run(600).assert_fails(3, "limit", &["32 MiB"]);
}

#[test]
fn an_endless_recursion_is_a_limit() {
    let large_frame = format!("(func $f (local {}) (call $f))", "i64 ".repeat(5000));
    for fields in ["(func $f (call $f))", &large_frame] {
        command(fields, "(call $f)", &["--max-memory", "16M"]).assert_fails(
            3,
            "limit",
            &["nested too deeply", "main.f"],
        );
    }
}

#[test]
fn a_hundred_thousand_calls_may_be_under_way_and_a_trace_says_that_it_is_cut_short() {
    let down = |end: &str| {
        let fields = format!(
            "(func $down (param i32)
              (if (local.get 0) (then (call $down (i32.sub (local.get 0) (i32.const 1)))) (else {end})))"
        );
        command(&fields, "(call $down (i32.const 100000))", &[])
    };
    down("nop").value();
    let trapped = down("unreachable");
    assert_eq!(
        super::chain(&trapped.stderr),
        ["main.down in WebAssembly, 10000 times", "and more"]
    );
}

#[test]
fn a_copy_takes_a_step_for_each_64_bytes() {
    let fill = "(memory.fill (i32.const 0) (i32.const 1) (i32.const 640000))";
    command("(memory 10)", fill, &["--max-steps", "10100"]).value();
    command("(memory 10)", fill, &["--max-steps", "9900"]).assert_fails(3, "limit", &["steps"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_memory_needs_no_more_addresses_than_the_system_allows() {
    let main = r#"(memory 1) (func (export "f") (result i32) (memory.grow (i32.const 300)))"#;
    let project = mixed("", &[], &[("main", main)]);
    let mut shell = std::process::Command::new("sh");
    let script = r#"ulimit -v 3000000 && exec "$0" run --main main.f"#;
    project.isolate(&mut shell).args(["-c", script, env!("CARGO_BIN_EXE_bindery")]);
    let output =
        shell.current_dir(project.path("")).env("RAYON_NUM_THREADS", "2").output().unwrap();
    assert_eq!(output.stdout, b"1\n", "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn a_recursion_with_no_function_of_webassemblys_in_it_is_one_too() {
    let main = "use lib\nexport main : Io Unit = lib.again\nexport back : Io Unit = lib.again";
    let library = r#"(import "main" "back" (func $back)) (export "again" (func $back))"#;
    let ran = mixed("", &[("main", main)], &[("lib", library)]).run(&["run"]);
    ran.assert_fails(3, "limit", &["nested too deeply"]);
}

#[test]
fn a_copy_out_of_a_memory_takes_steps_by_its_size() {
    let run = |bytes: u32| {
        let main =
            super::acting(&format!("_ <- memory.read 0 {bytes} lib.memory; io.print \"read\""));
        let project = mixed("", &[("main", &main)], &[("lib", r#"(memory (export "memory") 16)"#)]);
        project.run(&["run", "--max-steps", "1000"])
    };
    assert_eq!(run(6_400).value(), "read");
    run(640_000).assert_fails(3, "limit", &["1000 steps"]);
}
