//! Steps, memory, the depth of calls, and traces.

use super::{component, counter_provider, main_of, project};
use crate::support::Project;

fn library() -> Project {
    let wit = "world lib {
        import missing: func();
        export spin: func(turns: u32); export grow: func(pages: u32); export dive: func();
        export divide: func(n: u32) -> u32; export call-missing: func();
    }";
    let fields = r#"
        (import "$root" "missing" (func $missing))
        (func $spin (export "spin") (param i32) (loop (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1))))))
        (func (export "grow") (param i32) (drop (memory.grow (local.get 0))))
        (func $dive (export "dive") (call $dive))
        (func $inner (param i32) (result i32) (i32.div_u (i32.const 1) (local.get 0)))
        (func $outer (export "divide") (param i32) (result i32) (call $inner (local.get 0)))
        (func (export "call-missing") (call $missing))"#;
    project("bind.missing = { stub = \"trap\" }", &[], &[("lib", &component(wit, fields))])
}

#[test]
fn one_budget_of_steps_serves_all_calls() {
    let project = library();
    let run = |calls: usize| {
        project.write("src/main.bind", main_of(&["lib"], &vec!["lib.spin 1000"; calls].join("; ")));
        project.run(&["run", "--max-steps", "20000"])
    };
    run(2).value();
    run(6).assert_fails(3, "limit", &["20000 steps", "lib.spin in WebAssembly"]);
}

#[test]
fn the_memories_of_both_kinds_of_webassembly_count_against_one_limit() {
    let project = library();
    project.write(
        "core.wat",
        r#"(module (memory 0) (func (export "grow") (drop (memory.grow (i32.const 100)))))"#,
    );
    let manifest = std::fs::read_to_string(project.path("Linker.toml")).unwrap();
    project.write("Linker.toml", manifest + "module.core.file = \"core.wat\"");
    let run = |statements| {
        project.write("src/main.bind", main_of(&["lib", "core"], statements));
        project.run(&["run", "--max-memory", "10M"])
    };
    run("lib.grow 100").value();
    run("lib.grow 200").assert_fails(3, "limit", &["10 MiB"]);
    run("core.grow; lib.grow 100").assert_fails(3, "limit", &["10 MiB"]);
    run("lib.grow 100; core.grow").assert_fails(3, "limit", &["10 MiB"]);
}

#[test]
fn forgotten_handles_count_against_the_memory_limit() {
    let project = project("", &[], &[("lib", &counter_provider())]);
    let statements =
        r"action.repeat_while (\_. true) (\_. action.ignore (counters.counter_new 0)) ()";
    project.write("src/main.bind", main_of(&["lib/counters"], statements));
    project.run(&["run", "--max-memory", "2M"]).assert_fails(3, "limit", &["2 MiB"]);
}

#[test]
fn a_chain_of_more_copies_than_the_engine_takes_is_refused() {
    let wit = "interface hop { go: func(); } world lib { import hop; export hop; }";
    let link = component(wit, r#"(func (export "t:t/hop#go") (import "t:t/hop" "go"))"#);
    let mut manifest = "module.m0 = { from = 'lib', bind.'t:t/hop'.stub = 'trap' }\n".to_owned();
    for n in 1..=600 {
        manifest += &format!("module.m{n} = {{ from = 'lib', bind.'t:t/hop' = 'm{}' }}\n", n - 1);
    }
    let ran = project(&manifest, &[], &[("lib", &link)]).perform(&["m600/hop"], "hop.go");
    ran.assert_fails(1, "limit", &["over 1,000 instances", "another engine"]);
}

#[test]
fn a_failure_shows_the_calls_that_led_to_it() {
    let project = library();
    let trace = "lib.inner in WebAssembly\n        lib.outer in WebAssembly\n        main.main at src/main.bind";
    let ran = project.perform(&["lib"], "action.ignore (lib.divide 0)");
    ran.assert_fails(3, "trap", &["integer division by zero", trace]);
    project.perform(&["lib"], "lib.dive").assert_fails(
        3,
        "limit",
        &["nested too deeply", "lib.dive"],
    );
    let ran = project.perform(&["lib"], "lib.call_missing");
    ran.assert_fails(3, "trap", &["`missing`, which is a stub that traps"]);
}
