//! Random trees of versions of arrays and tables, against vectors that are simply copied.

use fastrand::Rng;

use super::optimised::as_module;
use super::{Way, cases, machine_with_steps};
use crate::data::{Datum, show};
use crate::vm::{Machine, Slot};

/// `apply` changes one of a list of versions, and puts the result in place of another.
const PROGRAM: &str = "let rec
    nth n versions = match versions with | v :: rest -> if n == 0 then v else nth (n - 1) rest end
and put n new versions = match versions with | v :: rest -> if n == 0 then new :: rest else v :: put (n - 1) new rest end
and change kind key x v =
    if kind == 0 then @array_set key x v else if kind == 1 then @array_push x v
    else if kind == 2 then @array_pop v else if kind == 3 then @table_insert key x v
    else @table_remove key v
and apply steps versions = match steps with
    | (from, to, kind, key, x) :: rest -> apply rest (put to (change kind key x (nth from versions)) versions)
    | [] -> versions end
and run is_table steps =
    let v = if is_table then @table_empty () else @array_make 0 0 in apply steps [v, v, v, v]
in run";

/// An array's items, with their keys unused, or a table's entries in order.
type Model = Vec<(i64, i64)>;

/// Makes a random change, and returns its kind and key as `change` takes them.
fn change(random: &mut Rng, is_table: bool, grows: bool, model: &mut Model, x: i64) -> [i64; 2] {
    let existing = (!model.is_empty() && !grows).then(|| random.usize(..model.len()));
    match (is_table, existing, random.bool()) {
        (_, None, _) => {
            model.push((x, x));
            [if is_table { 3 } else { 1 }, x]
        }
        (_, Some(at), true) => {
            model[at].1 = x;
            if is_table { [3, model[at].0] } else { [0, at as i64] }
        }
        (true, Some(at), false) => [4, model.remove(at).0],
        (false, Some(_), false) => [2, model.pop().map_or(0, |(key, _)| key)],
    }
}

fn shown(is_table: bool, model: &Model) -> String {
    match is_table {
        true => format!("table.of_list {model:?}"),
        false => format!("array.of_list {:?}", Vec::from_iter(model.iter().map(|(_, x)| x))),
    }
}

fn run(mut machine: Machine, is_table: bool, steps: &[Datum]) -> String {
    machine.load(as_module(PROGRAM), vec![]);
    machine.push_slot(Slot(0)).unwrap();
    machine.push(Datum::Bool(is_table));
    machine.push(Datum::List(steps.to_vec()));
    machine.call(2).unwrap();
    show(&machine, machine.top()).unwrap()
}

#[test]
fn every_version_keeps_its_contents() {
    for seed in 0..cases() / 40 {
        let (mut random, is_table) = (Rng::with_seed(seed), seed % 2 == 0);
        let (mut models, mut steps) = (<[Model; 4]>::default(), Vec::new());
        for round in 0..400 {
            // Version 0 grows and then shrinks. Before it moves on, it is the base of other changes.
            let mut moves = vec![(0, 1); random.usize(..8)];
            moves.extend([(random.usize(..4), random.usize(1..4)), (0, 0)]);
            for (from, to) in moves {
                let (mut model, x) = (models[from].clone(), steps.len() as i64);
                let grows = random.u32(..10) < if round < 170 { 9 } else { 1 };
                let [kind, key] = change(&mut random, is_table, grows, &mut model, x);
                models[to] = model;
                steps.push(Datum::tuple([from as i64, to as i64, kind, key, x].map(Datum::Int)));
            }
        }
        let expected = format!("[{}]", models.map(|model| shown(is_table, &model)).join(", "));
        for way in [Way::Plain, Way::TinyNursery, Way::Native] {
            let found = run(machine_with_steps(false, way, u64::MAX), is_table, &steps);
            assert_eq!(found, expected, "{way:?}, seed {seed}");
        }
    }
}
