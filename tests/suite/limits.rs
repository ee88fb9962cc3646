//! Long and deep programs work, and past a limit the answer is an error.

use crate::support::{Project, Ran};

const LONG: usize = 50_000;

fn run(source: &str, flags: &[&str]) -> Ran {
    let project = Project::empty();
    project.write("main.bind", source);
    project.run(&[&["run", "main.bind"], flags].concat())
}

fn chain(item: impl Fn(usize) -> String) -> String {
    (0..LONG).map(item).collect()
}

#[test]
fn length_is_not_nesting() {
    let whole = LONG.to_string();
    for body in [
        format!("0{}", " + one".repeat(LONG)),
        format!("list.length [{}]", "one, ".repeat(LONG)),
        format!("list.length ({}[])", "id one :: ".repeat(LONG)),
        format!("let x0 = 0 in {}x{LONG}", chain(|n| format!("let x{} = x{n} + one in ", n + 1))),
        format!("{}{LONG}", chain(|n| format!("if one == {} then 0 else ", n + 2))),
        format!("match id {LONG} with {} | n -> n end", chain(|n| format!("| {n} -> 0 "))),
        format!("0{}", " |> (\\n. n + one)".repeat(LONG)),
        format!(
            "if {}true then list.length ({}[]) else 0",
            "id true && ".repeat(LONG),
            "[one] ++ ".repeat(LONG)
        ),
    ] {
        let source =
            format!("use std/list  let id x = x  let one = id 1  export main : Int = {body}");
        assert_eq!(run(&source, &[]).value(), whole, "{}", &body[..60]);
    }
    let spliced = format!("export main : Str = \"{}\"", "${1}.".repeat(LONG));
    assert_eq!(run(&spliced, &[]).value().len(), 2 * LONG + 2);
    let (constructors, cases) =
        (chain(|n| format!("| C{n} Int ")), chain(|n| format!("| C{n} x -> x ")));
    let wide = format!("type T = {constructors} export main : Int = match C7 1 with {cases} end");
    assert_eq!(run(&wide, &[]).value(), "1");
    let statements = format!(
        "use std/io  export main : Io Unit = do {{ {}io.write \"\" }}",
        "io.write \"a\"; ".repeat(LONG)
    );
    assert_eq!(run(&statements, &[]).value().len(), LONG);
}

#[test]
fn a_long_term_is_stored_printed_and_reduced() {
    let project =
        Project::new("", &[("main", &format!("export main : Int = 0{}", " + 1".repeat(LONG)))]);
    project.assert_linking_is_rebinding(&[]);
    project.run(&["build", "-o", "long.bmod"]).value();
    assert_eq!(project.run(&["run", "long.bmod"]).value(), LONG.to_string());
}

#[test]
fn a_million_calls_and_a_million_levels_of_data_work() {
    let source = "type Tree = Leaf | Node Tree Int
        let tower n = if n == 0 then Leaf else Node (tower (n - 1)) 0
        let count n = if n == 0 then [] else 0 :: count (n - 1)
        export main : (Bool, Tree, List Int) =
          let tree = tower 1_000_000 in (tree == tower 1_000_000, tree, count 1_000_000)";
    let printed = run(source, &[]);
    assert!(
        printed.value().starts_with("(true, Node (Node (") && printed.value().ends_with(", 0, 0])")
    );
    assert_eq!(printed.value().len(), 12_000_012);
}

#[test]
fn the_evaluators_shortcuts_keep_no_more_data_alive() {
    for (program, memory) in [
        // A loop must not capture an outer variable that it shadows.
        (
            "let step (f : List Int -> Int) n =
               let rec go l = match l with | [] -> n | f :: rest -> if f < 0 then f else go rest end in go
             let again f n = if n == 0 then f [1] else again (step f n) (n - 1)
             export main : Int = again (\\_. 0) 500000",
            "4M",
        ),
        // A tail call drops `xs` before `table` is evaluated, though `less` is small.
        (
            "use std/list  let table = list.length (list.range 1 400000)  let less n = n - table
             let count xs = less (list.length xs)  export main : Int = count (list.range 0 400000)",
            "12M",
        ),
    ] {
        assert_eq!(run(program, &["--max-memory", memory]).value(), "1");
    }
}

#[test]
fn a_run_that_never_ends_or_never_stops_growing_is_a_limit() {
    for (definition, flags, mention) in [
        ("let f n = 1 + f n", &["--max-memory", "16M"], "nested too deeply"),
        ("let f n = f (n + 1)", &["--max-steps", "100000"], "100000 steps"),
        ("let f n = if n < 0 then 0 else f (n + 1)", &["--max-steps", "100000"], "100000 steps"),
        ("let f n = if n == 0 then f n else 0", &["--max-steps", "100000"], "100000 steps"),
        ("let f n = if n == 0 then f 1 else f 0", &["--max-steps", "100000"], "100000 steps"),
        ("let g xs = g (0 :: xs)  let f n = g []", &["--max-memory", "8M"], "8 MiB"),
        ("let g xs = g (xs ++ xs)  let f n = g [n]", &["--max-memory", "8M"], "8 MiB"),
        ("let g s = g (s ++ s)  let f n = g \"ab\"", &["--max-memory", "8M"], "8 MiB"),
        (
            "type T = L | N T T  let g n = if n == 0 then L else (let t = g (n - 1) in N t t)  let f n = if g 60 == g 60 then 1 else 0",
            &["--max-steps=1000", "--max-memory=1M"],
            "comparison",
        ),
        ("use std/int  let f n = int.pow 3 (int.pow 10 12)", &["--max-memory", "8M"], "bits"),
    ] {
        run(&format!("{definition}  export main : Int = f 0"), flags).assert_fails(
            3,
            "limit",
            &[mention],
        );
    }
}

#[test]
fn source_past_a_limit_is_refused() {
    let nested = |open: &str, inner: &str, close: &str, depth| {
        format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
    };
    assert_eq!(
        run(&format!("export main : Int = {}", nested("(", "1", ")", 10_000)), &[]).value(),
        "1"
    );
    let doubling: String =
        (0..40).map(|n| format!("let f{} x = f{n} (f{n} x) in ", n + 1)).collect();
    let aliases: String = (0..40).map(|n| format!("alias T{} = (T{n}, T{n}) ", n + 1)).collect();
    for source in [
        format!("export main : Int = {}", nested("(", "1", ")", 10_002)),
        format!("export main : {} = []", nested("List (", "Int", ")", 501)),
        format!("let f {} = 1  export main : Int = 1", nested("[", "x", "]", 501)),
        format!("export main : Int = let f0 x = (x, x) in {doubling} 1"),
        format!("alias T0 = Int {aliases} export f (x : T40) : Int = 1  export main : Int = 1"),
        format!(
            "export f {} : Int = 1",
            (0..501).map(|n| format!("(x{n} : Int)")).collect::<String>()
        ),
        " ".repeat((32 << 20) + 1),
    ] {
        run(&source, &[]).assert_fails(1, "limit", &[]);
    }
}

#[test]
fn a_manifest_that_doubles_at_each_level_is_refused() {
    let level = |n: usize| format!("[module.m{}]\nfrom = [\"m{n}\", \"m{n}\"]\n", n + 1);
    let project = Project::new(
        &(0..60).map(level).collect::<String>(),
        &[("m0", ""), ("main", "export main : Int = 1")],
    );
    project.run(&["run"]).assert_fails(1, "limit", &["too many copies", "Linker.toml"]);
}

#[test]
fn the_reducer_keeps_to_the_limit_on_memory() {
    let doubling = "let rec f x = f (x ++ x) in f [1]";
    let ran = Project::empty().run(&["eval", "--reduce", "--max-memory", "8M", "-e", doubling]);
    ran.assert_fails(3, "limit", &["8 MiB"]);
}

#[test]
fn of_many_errors_the_first_are_reported() {
    let message =
        run(&(0..60).map(|n| format!("let a{n} = b{n}\n")).collect::<String>(), &[]).stderr;
    assert!(message.contains("`b0` is not defined") && !message.contains("`b59`"), "{message}");
}

#[test]
fn a_float_literal_is_not_rounded_to_zero() {
    run("export main : Float = 1e-999", &[]).assert_fails(1, "limit", &["too small"]);
    assert_eq!(run("export main : List Float = [0.0e-999, 5e-324]", &[]).value(), "[0.0, 5e-324]");
}

/// Each fresh stack costs at least one page fault, and the shell counts those of its children.
#[cfg(target_os = "linux")]
#[test]
fn a_small_stack_is_switched_once_and_not_at_every_step() {
    let project = Project::empty();
    let words = r#"list.length (list.map (\n. str.words "a ${n}") (list.range 0 10000))"#;
    let source =
        format!("use std/list  use std/str  export main : Int = {words}{}", " + 0".repeat(3000));
    project.write("main.bind", source);
    let faults = |kibibytes: usize| -> usize {
        let script = format!(r#"ulimit -s {kibibytes}; "$0" run main.bind; cat /proc/$$/stat; :"#);
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, crate::support::BINDERY]).current_dir(project.path(""));
        let output = String::from_utf8(shell.output().unwrap().stdout).unwrap();
        let status = output.strip_prefix("10000\n").expect(&output);
        status.split(' ').nth(10).unwrap().parse().unwrap()
    };
    let (small, usual) = (faults(1024), faults(8192));
    assert!(small < usual + 3000, "{small} page faults against {usual}");
}

/// The environment lies on the main thread's stack, and this one is nearly the most that Linux allows.
#[cfg(target_os = "linux")]
#[test]
fn deep_work_leaves_room_for_a_large_environment() {
    let project = Project::empty();
    let depth = "let depth n = if n == 0 then 0 else 1 + depth (n - 1)";
    project.write(
        "main.bind",
        format!("{depth}  export main : Int = depth 1000000{}", " + 1".repeat(30_000)),
    );
    let mut shell = std::process::Command::new("sh");
    let script = r#"ulimit -s 8192; exec "$0" run main.bind"#;
    shell.args(["-c", script, crate::support::BINDERY]).current_dir(project.path("")).env_clear();
    shell.envs((0..16).map(|at| (format!("FILLER_{at}"), "x".repeat(130_000))));
    let output = project.isolate(&mut shell).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "1030000\n", "{output:?}");
}
