//! `bindery repl`, with its input from a pipe.

use super::running::Running;
use crate::support::{Project, Ran};

fn repl(input: &str) -> Ran {
    Project::empty().run_with_input(&["repl"], input)
}

#[track_caller]
fn assert_prints(input: &str, results: &str) {
    let ran = repl(input);
    assert_eq!((ran.value(), &*ran.stderr), (results, ""));
}

#[test]
fn a_pipe_gets_results_and_nothing_else() {
    assert_prints("1 + 2\n\n# a comment\nlet x = \"a\"\n[x, x]", "3\n[\"a\", \"a\"]");
}

#[test]
fn a_later_let_shadows_an_earlier_one_and_changes_no_meaning() {
    assert_prints("let x = 1\nlet f y = x + y\nlet x = \"${x + 1}\"\n(f 1, x)\n", "(2, \"2\")");
}

#[test]
fn functions_are_recursive_and_polymorphic() {
    assert_prints(
        "let id x = x\nlet fact n = 0\nlet fact n = if n == 0 then 1 else n * fact (n - 1)\n\
         let rec even n = n == 0 || odd (n - 1) and odd n = n != 0 && even (n - 1)\n\
         (id true, id (fact 5), odd 3)\n:type id\n",
        "(true, 120, true)\na -> a",
    );
}

#[test]
fn a_let_may_have_a_pattern() {
    assert_prints("let (a, { b }) = (1, { b = 2 })\nlet _ = 3\na + b\n", "3");
}

#[test]
fn types_aliases_and_uses_last() {
    assert_prints(
        "use std/list as l exposing (sum)\nuse std/list as l exposing (sum, map)\n\
         type Shape = Dot | Box Int\nalias Shapes = List Shape\n\
         let all : Shapes = l.map Box [sum [1, 2]]\nlet sum = 0\n(Dot :: all, sum)\n:type Box\n",
        "([Dot, Box 3], 0)\nInt -> Shape",
    );
}

#[test]
fn a_type_can_be_declared_again() {
    let ran = repl("type T = A\nlet old = A\ntype T = A | B\nB\nold\nold == B\n");
    assert_eq!(ran.value(), "B\nA");
    assert!(ran.stderr.contains("enter that definition again"), "{}", ran.stderr);
}

#[test]
fn an_entry_may_take_several_lines() {
    assert_prints(
        "type T =\n  | A\n  | B\nlet f t =\n  match t with\n  | A -> 1\n  | B -> 2\n  end\n\
         let y = 1 in\ny +\nf B\n\"a\nb\"\n:type [\n1]\n",
        "3\n\"a\\nb\"\nList Int",
    );
}

#[test]
fn errors_point_into_what_was_typed_and_the_repl_carries_on() {
    let ran = repl(
        "let half n = 1 / n\nhalf true\nhalf 0\nlet bad = error\nbad\nhalff\n(1\n\n:nope\n:type\n\
         import x : Int\nuse nowhere\n7\n[",
    );
    assert_eq!(ran.value(), "7");
    let expected = ["<entry 2>:1:6", "<entry 1>:1:14", "error[raised]", "`bad`", "mean `half`?"];
    let more = ["expected `)`", "no command `:nope`", "needs an expression", "module `nowhere`"];
    for text in expected.into_iter().chain(more) {
        assert!(ran.stderr.contains(text), "no {text} in:\n{}", ran.stderr);
    }
    assert!(!ran.stderr.contains("'entry") && !ran.stderr.contains("<repl>"), "{}", ran.stderr);
}

#[test]
fn actions_are_performed_each_time_and_read_the_next_line() {
    assert_prints(
        "let hello = io.print \"hi\"\nhello\nhello\nio.read_line\nsome text\n1\n",
        "hi\nhi\nSome \"some text\"\n1",
    );
}

#[test]
fn quit_and_exit_end_the_repl() {
    assert_prints("1\n:q\n2\n", "1");
    let ran = repl("io.exit 4\n2\n");
    assert_eq!((ran.status, &*ran.stdout), (4, ""));
}

#[test]
fn a_trace_starts_from_the_values_of_what_is_mentioned() {
    let ran = repl("let two = 1 + 1\n:trace <<x => X | x + 1>>[X => two]\n");
    let direct = Project::empty().run(&["eval", "--trace", "-e", "<<x => X | x + 1>>[X => 2]"]);
    assert_eq!(ran.value(), direct.value());
    assert!(repl(":trace list.sum [1, 2]\n").value().ends_with(") 3"));
}

#[test]
fn the_modules_are_as_the_manifest_links_them() {
    let project = Project::new(
        "[module.low]\nfrom = \"tax\"\nbind = { rate = 7 }\n[bind]\nrate = 20",
        &[("tax", "import rate : Int\nexport on (n : Int) : Int = n * rate / 100")],
    );
    let input = "use low as l\n(l.on 100, tax.on 100)\n:interface l\n";
    let ran = project.run_with_input(&["repl", "--set", "rate=19"], input);
    assert!(ran.value().starts_with("(7, 19)\nmodule low\n"), "{}", ran.stdout);
}

#[test]
fn a_broken_module_stops_only_the_entries_that_use_it() {
    let project =
        Project::new("", &[("good", "export a : Int = 1"), ("bad", "export b : Int = (")]);
    let ran = project.run_with_input(&["repl"], "bad.b\ngood.a\n");
    assert_eq!((ran.value(), ran.stderr.matches("src/bad.bind").count()), ("1", 2));
}

#[test]
fn reload_reads_the_files_again_and_keeps_the_definitions() {
    let project = Project::new("oops", &[("a", "export n : Int = 1")]);
    let mut repl = Running::start(project.command(&["repl"]));
    repl.expect("mend the project");
    project.write("Linker.toml", "[project]\nname = \"case\"");
    repl.send(":reload\nlet next = a.n + 1\n[next]\n");
    repl.expect("[2]");
    project.write("src/a.bind", "export n : Int = 10");
    repl.send("[next]\n:reload\n[next]\n");
    repl.expect("[2]\n[11]");
}

#[test]
fn a_script_that_is_not_utf8_stops_at_that_line() {
    let project = Project::empty();
    project.write("script", b"1\n\"caf\xE9\"\n2\n");
    let script = std::fs::File::open(project.path("script")).unwrap();
    let output = project.command(&["repl"]).stdin(script).output().unwrap();
    assert_eq!((output.status.code(), &*output.stdout), (Some(1), &b"1\n"[..]));
    assert!(String::from_utf8(output.stderr).unwrap().contains("not UTF-8"));
}

#[test]
fn an_action_is_performed_once_and_its_result_is_kept() {
    assert_prints(
        "(n, { seen }) <- do { io.print \"once\"; action.pure (1, { seen = table.of_list [(Some 2, bytes.of_str \"a\")] }) }\n\
         let m = n + 1\nn <- action.pure (array.of_list [m])\n(m, array.to_list n, option.map bytes.to_list (table.get (Some 2) seen))\n",
        "once\n(2, [2], Some [97])",
    );
}

#[test]
fn an_err_after_the_try_arrow_binds_nothing() {
    assert_prints("x <-? action.pure (Ok 1)\nx <-? action.pure (Err \"no\")\nx\n", "Err \"no\"\n1");
}

#[test]
fn a_result_that_is_not_data_is_not_kept() {
    let ran = repl("let f = 1\nf <- action.pure (\\x. x)\nf\n");
    assert!(ran.stdout == "1\n" && ran.stderr.contains("cannot keep"), "{}", ran.stderr);
}

#[test]
fn a_use_may_bring_constructors() {
    assert_prints(
        "use std/date exposing (Weekday(..))\nlet day : Weekday = Monday\nday == Friday\n",
        "false",
    );
}
