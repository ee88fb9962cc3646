//! What `run` and `test` show of a program's value, its tests and its failures.

use super::performing;
use crate::support::Project;

fn with_main(source: &str) -> Project {
    Project::new("", &[("main", source)])
}

#[test]
fn run_json_prints_the_documented_mapping() {
    let project = with_main(
        r#"use std/option exposing (Option, Some, None)
        export type Shape = Dot | Circle Int | Box Int Int
        export main : { shapes : List Shape, others : (List (Option Str), Unit, Float, Bool) } =
          { shapes = [Dot, Circle 1, Box 1 2], others = ([Some "\"", None], (), 2.0, true) }"#,
    );
    assert_eq!(
        project.run(&["run", "--json"]).value(),
        r#"{"others":[["\"",null],null,2.0,true],"shapes":["Dot",{"Circle":1},{"Box":[1,2]}]}"#
    );
}

#[test]
fn run_json_prints_nothing_of_a_value_that_json_cannot_hold() {
    for (main, culprit) in
        [(r"Int -> Int) = (1, \n. n)", "function"), ("Float) = (1, 0.0 / 0.0)", "NaN")]
    {
        let ran = with_main(&format!("export main : (Int, {main}")).run(&["run", "--json"]);
        ran.assert_fails(3, "raised", &[culprit]);
        assert_eq!(ran.stdout, "");
    }
}

const TESTS: &str = r#"use std/action
let double n = n * 2
test "doubles two" = double 2 == 4
test "doubles three" = [double 3] == [7]
test "divides" = 1 / double 0 == 0
test "acts" = action.pure (double 1 == 2)
"#;

#[test]
fn a_failed_comparison_shows_both_sides_and_its_place() {
    let ran = Project::new("", &[("sums", TESTS)]).run(&["test", "three"]);
    ran.assert_fails(3, "test-failed", &["src/sums.bind:4:", "left:  [6]", "right: [7]"]);
}

#[test]
fn a_failing_test_does_not_stop_the_others() {
    let ran = Project::new("", &[("sums", TESTS)]).run(&["test"]);
    assert_eq!(ran.status, 3);
    assert!(ran.stdout.ends_with("acts ... ok\n2 passed, 2 failed\n"), "{}", ran.stdout);
    assert!(ran.stderr.contains("src/sums.bind:5:"), "{}", ran.stderr);
}

#[test]
fn a_filter_chooses_tests_by_title_or_module() {
    let project = Project::new("", &[("sums", TESTS), ("units", r#"test "one" = () == ()"#)]);
    let by_title = project.run(&["test", "two"]);
    assert_eq!(by_title.value(), "test sums: doubles two ... ok\n1 passed, 0 failed");
    let by_module = project.run(&["test", "units"]);
    assert_eq!(by_module.value(), "test units: one ... ok\n1 passed, 0 failed");
}

#[test]
fn a_test_that_exits_has_failed_whatever_its_status() {
    let project = with_main(r#"use std/io test "leaves" = do { io.exit 0; io.pure true }"#);
    project.run(&["test"]).assert_fails(3, "test-failed", &["exited with status 0"]);
}

#[test]
fn a_run_time_error_shows_its_place_and_the_chain_of_calls() {
    let project = Project::new(
        "",
        &[
            ("shares", "export each (cents : Int) (people : Int) : Int =\n  cents / people"),
            ("bill", "use shares\nexport split (people : Int) : Int = shares.each 900 people + 1"),
            ("main", "use bill\nexport main : Int = bill.split 0 + 1"),
        ],
    );
    let ran = project.run(&["run"]);
    assert_eq!(ran.status, 3);
    let position = |text| ran.stderr.find(text).unwrap_or_else(|| panic!("{text}: {}", ran.stderr));
    let order = ["by zero", "src/shares.bind:2:", "shares.each", "bill.split", "main.main"];
    assert!(order.map(position).is_sorted(), "{}", ran.stderr);
}

#[test]
fn each_documented_failure_of_the_library_says_why_and_names_the_caller() {
    let failures = [
        (r#"value.fail "given up""#, "given up"),
        (r#"option.expect "no port" option.None"#, "no port"),
        (r#"result.expect "no port" (result.Err 80)"#, "no port: 80"),
        ("int.pow 2 (-1)", "negative power"),
        ("float.round float.infinity", "no integer value"),
        ("list.length (list.chunks 0 [1])", "0 items"),
        (r"value.compare (\n. n + 1) (\n. n)", "cannot be compared"),
        ("str.length (json.to_str (json.Float float.infinity))", "JSON has no number"),
    ];
    let modules = ["float", "int", "json", "list", "option", "result", "str", "value"];
    for (expression, reason) in failures {
        let used = modules.iter().filter(|module| expression.contains(&format!("{module}.")));
        let uses: String = used.map(|module| format!("use std/{module}\n")).collect();
        let project = with_main(&format!("{uses}export main : Int = 1 + {expression}"));
        project.run(&["run"]).assert_fails(3, "raised", &[reason, "main.main"]);
    }
}

#[test]
fn a_limit_stops_a_program_and_says_where_it_was() {
    let project = performing(r#"io.print "${list.length (list.range 0 10_000_000)}""#);
    for limit in [["--max-steps", "1000"], ["--max-memory", "1M"]] {
        let ran = project.run(&[&["run"], &limit[..]].concat());
        ran.assert_fails(3, "limit", &["std/list", "main.main"]);
    }
}
