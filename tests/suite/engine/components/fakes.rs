//! Bindery code that fills a component's imports.

use super::{component, counter_client, counter_provider, project};
use crate::support::Project;

const FAKE: &str = "
    use std/cell exposing (Cell)
    import dropped : Cell Int
    export opaque type Counter = Counter (Cell Int)
    export counter_new (start : Int) : Io Counter = do { c <- cell.new start; action.pure (Counter c) }
    export counter_add (counter : Counter) (n : Int) : Io Int =
      match counter with Counter c -> do { cell.update (\\old. old + n) c; cell.get c } end
    export counter_drop (_counter : Counter) : Io Unit = cell.update (\\n. n + 1) dropped
    export drops : Io Int = cell.get dropped
    use std/action";

fn faked(fake: &str) -> Project {
    let manifest =
        "module.client.bind = { \"t:t/counters\" = \"fake\" }\nbind.dropped = { cell = \"0\" }";
    project(manifest, &[("fake", fake)], &[("client", &counter_client())])
}

#[test]
fn a_module_defines_a_resource_whose_values_cross_as_they_are() {
    let statements = r#"
        worked <- client.work; first <- fake.drops;
        made <- fake.counter_new 1; bumped <- client.bump made; back <- client.pass made;
        added <- fake.counter_add back 10; second <- fake.drops;
        client.discard back; third <- fake.drops;
        io.print "${[worked, first, bumped, added, second, third]}""#;
    assert_eq!(
        faked(FAKE).perform(&["client", "fake"], statements).value(),
        "[15, 1, 2, 12, 1, 2]"
    );
}

#[test]
fn a_resource_that_a_component_holds_survives_garbage_collection() {
    let statements = r#"
        made <- action.all (list.map fake.counter_new (list.range 0 3000));
        back <- action.all (list.map (\c. do { _ <- action.pure (list.range 0 300); client.pass c }) made);
        sums <- action.all (list.map client.bump back);
        io.print "${list.sum sums}""#;
    let fake = FAKE.replace("cell.get c }", "_ <- action.pure (list.range 0 300); cell.get c }")
        + " use std/list";
    assert_eq!(faked(&fake).perform(&["client", "fake"], statements).value(), "4501500");
}

#[test]
fn a_pure_module_fits_too_even_if_its_resource_is_an_action() {
    let fake = "use std/io
        export alias Counter = Io Unit
        export counter_new (_start : Int) : Counter = io.print \"performed\"
        export counter_add (_counter : Counter) (n : Int) : Int = n";
    let manifest = "module.client.bind = { \"t:t/counters\" = \"fake\" }";
    let project = project(manifest, &[("fake", fake)], &[("client", &counter_client())]);
    assert_eq!(project.perform(&["client"], r#"n <- client.work; io.print "${n}""#).value(), "5");
}

#[test]
fn a_module_stands_between_two_components() {
    let logger = r#"use lib/counters use std/io
        export alias Counter = counters.Counter
        export counter_new (start : Int) : Io Counter = do { io.print "new ${start}"; counters.counter_new start }
        export counter_add (c : Counter) (n : Int) : Io Int = do { io.print "add ${n}"; counters.counter_add c n }
        export counter_drop (c : Counter) : Io Unit = do { io.print "drop"; counters.counter_drop c }"#;
    let components = [("lib", &counter_provider()[..]), ("client", &counter_client())];
    let manifest = "module.client.bind = { \"t:t/counters\" = \"logger\" }";
    let project = project(manifest, &[("logger", logger)], &components);
    let statements = r#"n <- client.work; live <- counters.live; io.print "${n} ${live}""#;
    let ran = project.perform(&["client", "lib/counters"], statements);
    assert_eq!(ran.value(), "new 10\nadd 5\ndrop\n15 0");
}

#[test]
fn a_module_that_does_not_fit_is_a_link_error() {
    for (old, new, mentions) in [
        (
            "export counter_add",
            "export plus",
            &["`counter_add`", "counter_add : Counter -> Int -> Io Int"][..],
        ),
        (
            "(start : Int)",
            "(_text : Str) (start : Int)",
            &["`counter_new`", "`Int -> Io Counter`", "src/fake.bind:5"],
        ),
        ("export opaque type Counter =", "type Counter =", &["`Counter`"]),
        ("(_counter : Counter) : Io Unit", "(_counter : Int) : Io Unit", &["`counter_drop`"]),
    ] {
        let project = faked(&FAKE.replace(old, new));
        let ran = project.perform(&["client"], "action.ignore client.work");
        ran.assert_fails(1, "link-type-mismatch", mentions);
    }
}

/// `ask` gives what its import `judge` says of the argument, and `twice` calls its import `double-it`.
fn asker() -> Vec<u8> {
    let wit = "
        interface judge { variant verdict { not-found, score(u8) } judge: func(n: u32) -> verdict; }
        world lib {
          import judge; use judge.{verdict};
          import double-it: func(n: u32) -> u32;
          export ask: func(n: u32) -> verdict;
          export twice: func(n: u32) -> u32;
        }";
    let fields = r#"
        (import "t:t/judge" "judge" (func $judge (param i32 i32)))
        (import "$root" "double-it" (func $double (param i32) (result i32)))
        (func $ask (export "ask") (param i32) (result i32) (call $judge (local.get 0) (i32.const 16)) (i32.const 16))
        (func $twice (export "twice") (param i32) (result i32) (call $double (local.get 0)))"#;
    component(wit, fields)
}

const JUDGE: &str = "
    export type Answer = VerdictScore Int | VerdictNotFound
    export judge (n : Int) : Answer = if n == 0 then VerdictNotFound else VerdictScore n
    export double_it (n : Int) : Int = 2 * n";

fn judged(judge: &str) -> Project {
    project("bind = { \"t:t/judge\" = \"rules\" }", &[("rules", judge)], &[("lib", &asker())])
}

#[test]
fn a_module_declares_a_variant_for_itself_and_an_output_fills_a_function_by_its_name() {
    let statements = r#"a <- lib.ask 0; b <- lib.ask 7; c <- lib.twice 4;
        io.print "${a == lib.VerdictNotFound} ${b} ${c}""#;
    assert_eq!(judged(JUDGE).perform(&["lib"], statements).value(), "true VerdictScore 7 8");
}

#[test]
fn a_datatype_must_have_exactly_the_cases_of_its_variant() {
    for (old, new, mention) in [
        (
            "| VerdictNotFound\n",
            "| VerdictNotFound | Other\n",
            "`Other`, for which WIT has no case",
        ),
        ("VerdictNotFound", "Missing", "lacks the constructor `VerdictNotFound`"),
        (
            "VerdictScore Int |",
            "VerdictScore Int Int |",
            "must declare `VerdictScore` as `VerdictScore Int`",
        ),
    ] {
        let judge = JUDGE.replace(old, new).replace("VerdictScore n\n", "error\n");
        let ran = judged(&judge).perform(&["lib"], "action.ignore (lib.ask 0)");
        ran.assert_fails(1, "link-type-mismatch", &[mention]);
    }
}

#[test]
fn a_result_out_of_range_is_an_error_with_the_calls_of_both_languages() {
    let ran = judged(JUDGE).perform(&["lib"], "action.ignore (lib.ask 256)");
    let trace = "rules.judge\n        lib.ask in WebAssembly\n        main.main at";
    ran.assert_fails(
        3,
        "raised",
        &["the result of `rules.judge` is a u8, which cannot hold 256", trace],
    );
}

#[test]
fn a_component_cannot_be_entered_again_but_its_copy_can() {
    let calling = |module: &str| {
        let double =
            format!("use {module}\nexport double_it (n : Int) : Io Int = {module}.twice (n + 1)");
        let manifest = "bind = { \"t:t/judge\" = \"rules\" }
            module.lib.bind = { double-it = \"again\" }
            module.copy = { file = \"lib.wasm\", bind = { double-it = \"rules\" } }";
        let project =
            project(manifest, &[("rules", JUDGE), ("again", &double)], &[("lib", &asker())]);
        project.perform(&["lib"], r#"n <- lib.twice 4; io.print "${n}""#)
    };
    assert_eq!(calling("copy").value(), "10");
    calling("lib").assert_fails(
        3,
        "trap",
        &["`lib.twice` cannot be called while `lib` waits for `again.double_it`"],
    );
}

#[test]
fn core_modules_and_components_call_each_other_through_bindery_code() {
    let core = r#"(module (import "steps" "next" (func $next (param i32) (result i32)))
        (func $outer (export "outer") (param i32) (result i32) (call $next (local.get 0)))
        (func $divide (export "divide") (param i32) (result i32) (i32.div_u (i32.const 100) (local.get 0))))"#;
    let steps = "use core use lib
        export next (n : Int) : Io Int = lib.twice n
        export double_it (n : Int) : Io Int = core.divide n";
    let manifest = "module.core.file = \"core.wat\"
        module.lib.bind = { double-it = \"steps\", \"t:t/judge\" = \"rules\" }";
    let project = project(manifest, &[("rules", JUDGE), ("steps", steps)], &[("lib", &asker())]);
    project.write("core.wat", core);
    let statements = r#"a <- core.outer 5; b <- lib.twice 4; io.print "${a} ${b}""#;
    assert_eq!(project.perform(&["lib", "core"], statements).value(), "20 25");

    let ran = project.perform(&["core"], "action.ignore (core.outer 0)");
    let chain = ran.stderr.split("innermost first:").nth(1).unwrap();
    let calls = Vec::from_iter(chain.lines().filter_map(|line| line.split_whitespace().next()));
    assert_eq!(
        calls[..6],
        ["core.divide", "steps.double_it", "lib.twice", "steps.next", "core.outer", "main.main"]
    );
}

#[test]
fn deny_follows_a_component_into_the_module_that_fills_its_import() {
    let judge = JUDGE.replace(": Int = 2 * n", ": Io Int = do { io.print \"hi\"; action.pure n }");
    let project = judged(&format!("use std/io use std/action {judge}"));
    project.write("Linker.toml", "[module.lib]\nfile = \"lib.wasm\"\ndeny = [\"std/io\"]\nbind = { \"t:t/judge\" = \"rules\" }");
    project.perform(&["lib"], "action.ignore (lib.ask 0)").assert_fails(1, "denied", &["std/io"]);
}

#[test]
fn a_module_replaces_a_used_interface_types_and_all() {
    let project = project(
        "bind = { \"lib/counters\" = \"fake\", dropped = { cell = \"0\" } }",
        &[("fake", FAKE)],
        &[("lib", &counter_provider())],
    );
    let statements = r#"c <- counters.counter_new 1; n <- counters.counter_add c 2; counters.counter_drop c;
        drops <- fake.drops; io.print "${n} ${drops}""#;
    assert_eq!(project.perform(&["lib/counters", "fake"], statements).value(), "3 1");
}
