//! `--engine`: whatever runs a program, it prints the same and stops at the same place.

use crate::support::Project;

const DEFINITIONS: &str = "use std/array
use std/list
use std/map
use std/table
let depth n = if n == 0 then 0 else 1 + depth (n - 1)
let endless n = 1 + endless (n + 1)
let spin n = if n < 0 then 0 else spin (n + 1)
let hoard items = hoard (0 :: items)
let ping n = if n == 0 then 0 else pong (n - 1)
let pong n = ping n
let share n = 1000 / (50_000 - n)
let count counts n = table.insert (n % 97) (table.get_or 0 (n % 97) counts + n) counts
let churn n items = if n == 0 then 0 else churn (n - 1) (list.repeat 50 n)
";

#[track_caller]
fn assert_same_everywhere(main: &str, flags: &[&str], expected: &str) {
    let source = format!("{DEFINITIONS}export main : Int = {main}");
    let project = Project::new("", &[("main", &source)]);
    let [bytecode, auto, native] = ["bytecode", "auto", "native"].map(|engine| {
        let ran = project.run(&[&["run", "--engine", engine], flags].concat());
        format!("{}{}", ran.stdout, ran.stderr)
    });
    assert!(bytecode.contains(expected), "{main}: {bytecode}");
    assert_eq!(auto, bytecode, "{main}");
    assert_eq!(native, bytecode, "{main}");
}

#[test]
fn deep_recursion_and_tail_calls_give_the_same_values() {
    assert_same_everywhere("depth 1_000_000", &[], "1000000");
    assert_same_everywhere("ping 2_000_000 + 5", &["--max-memory", "1M"], "5");
    assert_same_everywhere("churn 30_000 [] + 6", &["--max-memory", "2M"], "6");
}

#[test]
fn collections_give_the_same_values() {
    let numbers = "(list.range 0 40_000)";
    let sum = format!("table.fold (\\sum _ n. sum + n) 0 (list.fold count table.empty {numbers})");
    assert_same_everywhere(&sum, &[], "799980000");
    let size = format!(
        "map.size (list.fold (\\m n. map.insert \"${{n % 900}}\" n m) map.empty {numbers})"
    );
    assert_same_everywhere(&size, &[], "900");
    let last = format!(
        "array.at 3 (list.fold (\\a n. array.set (n % 4) [n] a) (array.make 4 []) {numbers})"
    );
    assert_same_everywhere(&format!("list.sum ({last})"), &[], "39999");
}

#[test]
fn failures_and_limits_have_the_same_traces() {
    assert_same_everywhere("list.sum (list.map share (list.range 0 60_000))", &[], "zero");
    assert_same_everywhere("endless 0", &["--max-memory", "4M"], "nested too deeply");
    assert_same_everywhere("endless 0", &["--max-steps", "123457"], "123457 steps");
    assert_same_everywhere("spin 0", &["--max-steps", "5000001"], "5000001 steps");
    assert_same_everywhere("hoard []", &["--max-memory", "8M"], "8 MiB");
}
