//! How the work of the library's functions grows, against the costs that it documents.
//!
//! Each job is a term in `n`. It does `n` operations that are documented as constant or logarithmic,
//! or one on `n` items. Work is steps, words allocated, and what `count_work` is told.

use super::{Way, machine_with_steps};
use crate::data::{Datum, UNSEEN_WORK};
use crate::pipeline::compile_and_link;
use crate::runtime::Running;
use crate::store::cache::Cache;
use crate::workspace::{Options, Workspace};

const SMALL: usize = 256;
const LARGE: usize = 16 * SMALL;

const DEFINITIONS: &str = r#"use std/array  use std/bytes  use std/json  use std/list  use std/map
use std/option  use std/regex  use std/result  use std/set  use std/str  use std/table
let numbers n = list.map (\i. i * 7919 % n) (list.range 0 n)
let pairs n = list.map (\i. (i, i)) (numbers n)
let with_each n f subject = list.fold (\_ i. let _ = f i subject in ()) () (numbers n)
let through n f start = list.fold (\so_far i. f i so_far) start (numbers n)
let an_array n = array.of_list (numbers n)
let a_table n = table.of_list (pairs n)
let a_map n = map.of_list (pairs n)
let a_set n = set.of_list (numbers n)
let a_text n = str.repeat n "é b,\n"
let some_bytes n = bytes.of_str (a_text n)
let some_json n = json.Array (list.map (\i. json.Object [("k${i}", json.Int i)]) (numbers n))
"#;

/// `most` bounds how many times more work a job may be at sixteen times the size.
#[track_caller]
fn assert_growth(most: usize, jobs: &[&str]) {
    let case = |(index, job)| format!("| {index} -> let _ = {job} in ()\n");
    let cases = String::from_iter(jobs.iter().enumerate().map(case));
    let main = "export main (job : Int) (n : Int) : Unit = match job with";
    let mut workspace = Workspace::bare(&Options::default());
    workspace.add_text("main", "growth", &format!("{DEFINITIONS}{main}\n{cases}| _ -> () end"));
    let linked = compile_and_link(workspace, &mut Cache::default());
    let planned = linked.plan_main(Some("main.main"));
    assert!(!planned.has_errors(), "{:?}", planned.diagnostics);
    let machine = machine_with_steps(false, Way::Plain, u64::MAX);
    let Ok(mut program) = Running::of_plan(&linked, &planned, machine) else { panic!("it loads") };

    let mut work = |job: usize, n: usize| {
        program.evaluate(&linked, planned.main.unwrap()).unwrap();
        let machine = &mut program.machine;
        let before = (machine.steps_left(), machine.words_allocated() + UNSEEN_WORK.get());
        machine.push(Datum::count(job));
        machine.push(Datum::count(n));
        machine.call(2).unwrap();
        let steps = (before.0 - machine.steps_left()) as usize;
        steps + machine.words_allocated() + UNSEEN_WORK.get() - before.1
    };
    for (index, job) in jobs.iter().enumerate() {
        let (small, large) = (work(index, SMALL), work(index, LARGE));
        assert!(large <= most * small, "{small} and then {large}: {job}");
    }
}

const LINEAR: usize = 22;
const N_LOG_N: usize = 32;

#[test]
fn an_array_is_read_and_changed_in_constant_time() {
    assert_growth(
        LINEAR,
        &[
            r"with_each n (\i a. (array.at i a, array.get i a, array.last a, array.length a)) (an_array n)",
            r"with_each n (\i. array.slice i (i + 3)) (an_array n)",
            r"through n (\i. array.set i 0) (an_array n)",
            r"through n (\i a. array.swap 0 i (array.update i (\x. x + 1) a)) (an_array n)",
            r"through n array.push array.empty",
            r"through n (\_ a. option.with_default a (option.map snd (array.pop a))) (an_array n)",
            // Going back one change, going back very far, and using two versions by turns.
            r"with_each n (\i a. array.at 0 (array.set i 0 a) + array.at i a) (an_array n)",
            r"let old = an_array n in let new = through n (\i. array.set i 0) old in
              with_each n (\i _. array.at i old + array.at i new) ()",
            r"let a = an_array n in through n (\i (x, y). (array.set i 1 y, x)) (a, array.set 0 0 a)",
            r"an_array n |> array.map (\x. x) |> array.filter (\x. x > 9) |> array.reverse
              |> array.append (array.init n (\i. i)) |> array.to_list",
        ],
    );
}

#[test]
fn a_table_is_read_and_changed_in_constant_time() {
    assert_growth(
        LINEAR,
        &[
            r"with_each n (\i t. (table.get i t, table.contains (-i) t, table.size t, table.last t)) (a_table n)",
            r#"through n (\i. table.insert "key ${i}" i) table.empty"#,
            r"through n (\i. table.insert (i * 1024, Some [i]) i) table.empty",
            r"through n (\i. table.update i (option.with_default 0)) (a_table n)",
            r"through n table.remove (a_table n)",
            r"through n (\i t. table.insert (n + i) 0 (table.remove (fst (option.expect '' (table.first t))) t)) (a_table n)",
            r"through n (\i t. table.union t (table.singleton i i)) (a_table n)",
            r"a_table n |> table.map (\k v. k + v) |> table.filter (\k _. k > 9) |> table.to_list",
            r"(table.group_by (\i. i % 9) (numbers n), table.tally (numbers n), table.equal (a_table n) (a_table n))",
        ],
    );
}

#[test]
fn a_map_or_a_set_is_read_and_changed_in_logarithmic_time() {
    assert_growth(
        N_LOG_N,
        &[
            r"with_each n (\i m. (map.get i m, map.size m, map.first m, map.last m)) (a_map n)",
            r"list.fold (\m i. map.insert i i m) map.empty (list.range 0 n)",
            r"list.fold (\m i. map.update (-i) (\_. i) m) map.empty (list.range 0 n)",
            r"list.fold (\m i. map.remove i m) (a_map n) (list.range 0 n)",
            r"with_each n (\i m. (map.union (map.singleton i 0) m, map.union m (map.singleton i 0))) (a_map n)",
            r"(map.tally (numbers n), map.group_by (\i. i / 2) (numbers n), map.filter (\k _. k > 9) (a_map n))",
            r"with_each n (\i s. let one = set.singleton i in
              (set.intersection s one, set.difference s one, set.difference one s, set.union one s, set.is_subset one s)) (a_set n)",
        ],
    );
}

#[test]
fn sorting_takes_n_log_n_time() {
    assert_growth(
        N_LOG_N,
        &[
            r#"list.sort (list.map (\i. "the same start ${i}") (numbers n))"#,
            r"list.sort_by (\i. [i % 3, i]) (numbers n)",
            r"list.sort (list.repeat n (Some 1))",
            r"(list.sort_with (\a b. a - b) (numbers n), list.sort_with (\a b. b - a) (list.range 0 n))",
            r"(list.unique (numbers n), array.sort (an_array n))",
        ],
    );
}

#[test]
fn other_functions_on_lists_take_linear_time() {
    assert_growth(
        LINEAR,
        &[
            r"with_each n (\_ l. (list.head l, list.is_empty l, [0] ++ l)) (numbers n)",
            r"numbers n |> list.map_indexed (\i x. i + x) |> list.filter (\x. x > 0) |> list.flat_map (\x. [x, x])
              |> list.chunks 3 |> list.concat |> list.intersperse 0 |> list.zip (numbers n) |> list.unzip",
            r"(list.partition (\x. x > 9) (numbers n), list.span (\x. x >= 0) (numbers n), list.maximum (numbers n))",
        ],
    );
}

#[test]
fn a_position_in_a_text_is_found_in_constant_time() {
    assert_growth(
        LINEAR,
        &[
            r"with_each n (\i t. (str.get (5 * i) t, str.slice i (5 * i + 300) t, str.drop i t, str.byte_length t)) (a_text n)",
            r"with_each n (\i. str.index_from (5 * i) ',') (a_text n)",
            r"with_each n (\i. regex.find_from (5 * i) (regex.of_str 'b')) (a_text n)",
            r"with_each n (\i b. (bytes.at i b, bytes.length b, bytes.slice i (i + 4) b)) (some_bytes n)",
        ],
    );
}

#[test]
fn a_whole_text_is_processed_in_linear_time() {
    assert_growth(
        LINEAR,
        &[
            r"(str.fold (\count _. count + 1) 0 (a_text n), str.concat (str.chars (a_text n)), str.pad_left 9 (a_text n))",
            r"(str.words (a_text n), str.lines (a_text n), str.split ',' (a_text n), str.replace 'b' 'cc' (a_text n))",
            r"let word = regex.of_str '\w' in
              (regex.find_all word (a_text n), regex.replace_with word (\found. found.text) (a_text n))",
            r"(result.is_ok (json.parse (json.to_str (some_json n))), json.to_pretty (some_json n))",
        ],
    );
}
