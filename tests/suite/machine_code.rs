//! `--engine`: whatever runs a program, it prints the same and stops at the same place.

use crate::support::Project;

/// Without a JIT, every engine is the interpreter. Only the expected outputs are checked then.
const HAS_JIT: bool = cfg!(all(feature = "native", target_arch = "x86_64", unix));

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
    assert_prints(&format!("{DEFINITIONS}export main : Int = {main}"), flags, expected);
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

#[track_caller]
fn assert_prints(source: &str, flags: &[&str], expected: &str) {
    let project = Project::new("", &[("main", source)]);
    let run = |engine| {
        let ran = project.run(&[&["run", "--engine", engine], flags].concat());
        format!("{}{}", ran.stdout, ran.stderr)
    };
    let bytecode = run("bytecode");
    assert!(bytecode.contains(expected), "{bytecode}");
    if HAS_JIT {
        assert_eq!([&run("auto"), &run("native")], [&bytecode; 2]);
    }
}

#[test]
fn a_loop_of_actions_gives_the_same_value_and_stops_at_the_same_step() {
    let source = |turns: u64, divisor: &str| {
        format!(
            "use std/action\nuse std/cell\nuse std/io\nuse std/list
            let turn sum last n = do {{
              fresh <- cell.new [n];
              items <- cell.get fresh;
              cell.update (\\it. it + list.sum items / ({divisor})) sum;
              action.when (n % 7 == 0) (cell.set (n :: items) last)
            }}
            let turns sum last n = if n > {turns} then action.pure () else do {{ turn sum last n; turns sum last (n + 1) }}
            export main : Io Unit = do {{
              sum <- cell.new 0; last <- cell.new []; turns sum last 1;
              a <- cell.get sum; b <- cell.get last; io.print \"${{a}} ${{b}}\"
            }}"
        )
    };
    assert_prints(&source(60_000, "1"), &["--max-memory", "2M"], "1800030000 [59997, 59997]");
    assert_prints(&source(60_000, "50_000 - n"), &[], "division by zero");
    for steps in ["500001", "500002", "500005"] {
        assert_prints(&source(1 << 40, "1"), &["--max-steps", steps], steps);
    }
}

/// Such an array never moves, and is copied only if its older versions stay in use.
#[test]
fn a_large_array_and_its_older_versions_agree_with_vectors() {
    const LENGTH: usize = 40_000;
    for every in [25_000, 140_000] {
        let source = format!(
            "use std/array\nuse std/list
            let change n items kept =
              if n > 150_000 then items :: kept
              else change (n + 1) (array.set (n * 7919 % {LENGTH}) [n] items) (if n % {every} == 0 then items :: kept else kept)
            let digest = array.fold (\\hash item. (hash * 31 + list.sum item) % 1_000_003) 0
            export main : List Int = list.map digest (change 1 (array.make {LENGTH} [5]) [])"
        );
        let digest = |items: &[usize]| items.iter().fold(0, |hash, n| (hash * 31 + n) % 1_000_003);
        let (mut items, mut digests) = (vec![5; LENGTH], vec![]);
        for n in 1..=150_000 {
            digests.extend((n % every == 0).then(|| digest(&items)));
            items[n * 7919 % LENGTH] = n;
        }
        digests.push(digest(&items));
        digests.reverse();
        assert_prints(&source, &[], &format!("{digests:?}"));
    }
}

#[test]
fn an_old_version_that_is_kept_holds_on_to_a_bounded_history() {
    let source = "use std/array
        let first = array.make 40_000 0
        let change n items = if n == 0 then items else change (n - 1) (array.set (n % 40_000) n items)
        export main : (Int, Int) = (array.at 1 (change 1_000_000 first), array.at 1 first)";
    assert_prints(source, &["--max-memory", "8M"], "(1, 0)");
}

#[test]
fn a_large_table_of_integers_in_runs_agrees_with_an_ordered_map() {
    let source = "use std/table
        let key n = if n % 3 == 0 then n * 8 else if n % 3 == 1 then n else 0 - n / 2
        let change n entries =
          if n == 60_000 then entries
          else change (n + 1) (if n % 5 == 4 then table.remove (key (n / 2)) entries else table.insert (key n) [n] entries)
        export main : Int = table.fold (\\hash k _. (hash * 31 + k * k) % 1_000_003) 0 (change 0 table.empty)";
    let key = |n: i64| [n * 8, n, -(n / 2)][n as usize % 3];
    let mut inserted_at = std::collections::HashMap::new();
    for n in 0..60_000 {
        match n % 5 {
            4 => _ = inserted_at.remove(&key(n / 2)),
            _ => _ = inserted_at.entry(key(n)).or_insert(n),
        }
    }
    let mut keys = Vec::from_iter(inserted_at.keys());
    keys.sort_by_key(|key| inserted_at[key]);
    let digest = keys.iter().fold(0, |hash, &k| (hash * 31 + k * k) % 1_000_003);
    assert_prints(source, &[], &format!("{digest}\n"));
}

/// The body reads neither `a` nor `b`, and a collection may come just as the loop gets hot.
#[test]
fn a_loop_keeps_the_arguments_that_only_its_test_reads() {
    for width in [3, 9, 20] {
        let source = format!(
            r#"use std/str
            let go a b n best =
              if a == b then (n, best)
              else
                let word = str.slice 0 (2 + n % {width}) "abcdefghijklmnopqrstuvwxyz" in
                go word (if n == 180_000 then word else "") (n + 1) (n, word)
            export main : (Int, (Int, Str)) = go "a" "b" 0 (0, "")"#
        );
        assert_prints(&source, &[], r#"(180001, (180000, "ab"))"#);
    }
}

#[test]
fn each_kept_version_of_a_large_array_costs_a_few_times_its_size() {
    let source = "use std/array\nuse std/list
        let change n items kept =
          if n == 0 then list.sum (list.map (array.at 0) kept)
          else change (n - 1) (array.set 0 n items) (if n % 100_000 == 0 then items :: kept else kept)
        export main : Int = change 1_500_000 (array.make 33_000 0) []";
    assert_prints(source, &["--max-memory", "24M"], "10500014");
}
