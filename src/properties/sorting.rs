//! Sorting and comparing keys of every kind, against a model of their order in Rust.

use fastrand::Rng;

use super::optimised::as_module;
use super::{Way, cases, machine_with_steps};
use crate::data::{Datum, Shape, show};

/// The derived order is the language's, among values of one type.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Model {
    Int(i128),
    /// Its rank among [`FLOATS`].
    Float(usize),
    Bool(bool),
    Str(String),
    Tuple(Vec<Model>),
    List(Vec<Model>),
    Variant(&'static str, Vec<Model>),
}

const FLOATS: [f64; 9] =
    [f64::NEG_INFINITY, -1e300, -2.5, 0.0, 3e-60, 0.1, 1e300, f64::INFINITY, f64::NAN];

/// `ty` seeds the choices that make up the type, and `random` makes the others.
fn key(ty: &mut Rng, random: &mut Rng, depth: u32) -> Model {
    let mut inner = Rng::with_seed(ty.u64(..));
    match ty.u32(..if depth == 0 { 6 } else { 12 }) {
        0 => Model::Int(random.i128(-2..3)),
        1 => Model::Int(
            random.i128(-1..2) * (1 << random.u32(62..64 + ty.u32(..2))) - random.i128(0..2),
        ),
        2 => Model::Float(random.usize(..FLOATS.len())),
        3 => Model::Bool(random.bool()),
        4 | 5 => {
            let mut text = "a".repeat(ty.choice([0, 0, 5, 6, 13, 30, 280]).unwrap());
            text.extend((0..random.u32(..5)).map(|_| random.choice(['\0', 'a', 'é']).unwrap()));
            Model::Str(text)
        }
        6 if ty.u32(..4) == 0 => {
            let item = |at| Model::Int(if at > 16 { random.i128(0..2) } else { 0 });
            Model::List((0..22).map(item).collect())
        }
        6 => Model::List(
            (0..random.u32(..6)).map(|_| key(&mut inner.clone(), random, depth - 1)).collect(),
        ),
        7 if random.bool() => Model::Variant("Some", vec![key(&mut inner, random, depth - 1)]),
        7 => Model::Variant(
            random.choice(["None", "Some_longer", "Some_longest", "Zero"]).unwrap(),
            vec![],
        ),
        8 => Model::Tuple((0..ty.u32(2..5)).map(|_| Model::Int(random.i128(-1..2))).collect()),
        _ => Model::Tuple((0..ty.u32(2..4)).map(|_| key(&mut inner, random, depth - 1)).collect()),
    }
}

fn datum(model: &Model, random: &mut Rng) -> Datum {
    let mut all = |parts: &[Model]| Vec::from_iter(parts.iter().map(|part| datum(part, random)));
    match model {
        Model::Int(n) => Datum::integer((*n).into()),
        &Model::Float(rank) => match FLOATS[rank] {
            // Their sign makes no difference to the order.
            x if random.bool() && (x == 0.0 || x.is_nan()) => Datum::Float(-x),
            x => Datum::Float(x),
        },
        Model::Bool(truth) => Datum::Bool(*truth),
        Model::Str(text) => Datum::text(text.as_str()),
        Model::Tuple(parts) => Datum::tuple(all(parts)),
        Model::List(items) => Datum::List(all(items)),
        Model::Variant(name, parts) => Datum::Data(Shape::Variant((*name).into()), all(parts)),
    }
}

/// Gives the positions of the keys once sorted, the position of each key that is the first of its
/// value, found in two ways, and how each key compares with the one before it.
const PROGRAM: &str = "let rec
    count_from n done keys = match keys with | _ :: rest -> count_from (n + 1) (n :: done) rest | [] -> @list_finish done end
and index n keys seen = match keys with
    | key :: rest -> index (n + 1) rest (if @table_find key seen < 0 then @table_insert key n seen else seen)
    | [] -> seen end
and look_up keys seen = match keys with | key :: rest -> @table_get_or (-1) key seen :: look_up rest seen | [] -> [] end
and orders keys = match keys with | a :: b :: rest -> @compare a b :: orders (b :: rest) | _ -> [] end
in \\keys. (@list_sort keys (count_from 0 [] keys), look_up (@list_unique keys) (index 0 keys (@table_empty ())), orders keys)";

#[test]
fn keys_are_sorted_compared_and_hashed_as_the_model_orders_them() {
    for way in [Way::Plain, Way::EagerInTinyNursery] {
        let (mut machine, mut function) = (machine_with_steps(false, way, u64::MAX), None);
        for seed in 0..cases() {
            // A fresh machine now and then has a profile of only one type of key.
            if seed % 8 == 0 {
                machine = machine_with_steps(false, way, u64::MAX);
                function = Some(machine.load(as_module(PROGRAM), vec![]));
            }
            let mut random = Rng::with_seed(!seed);
            let count = random.usize(..60);
            let keys =
                Vec::from_iter((0..count).map(|_| key(&mut Rng::with_seed(seed), &mut random, 2)));
            let mut sorted = Vec::from_iter(0..count);
            sorted.sort_by_key(|&at| &keys[at]);
            let firsts = Vec::from_iter((0..count).filter(|&at| !keys[..at].contains(&keys[at])));
            let orders = Vec::from_iter(keys.windows(2).map(|two| two[0].cmp(&two[1]) as i8));

            machine.reset();
            machine.push_slot(function.unwrap()).unwrap();
            machine.push(Datum::List(keys.iter().map(|key| datum(key, &mut random)).collect()));
            machine.call(1).unwrap();
            let expected = format!("{:?}", (sorted, firsts, orders));
            assert_eq!(show(&machine, machine.top()).unwrap(), expected, "{way:?}: {keys:?}");
        }
    }
}

#[test]
fn sorting_fails_only_if_it_must_compare_functions() {
    let sort = |keys: &str| {
        let text = format!("let rec f x = x in @list_sort [{keys}] [1, 2, 3]");
        let mut machine = machine_with_steps(false, Way::Plain, 100);
        let main = machine.load(as_module(&text), vec![]);
        machine.push_slot(main).ok().map(|()| show(&machine, machine.top()).unwrap())
    };
    assert_eq!(sort("(3, f), (1, f), (2, f)").as_deref(), Some("[2, 3, 1]"));
    assert_eq!(sort("(3, f), (1, f), (3, f)"), None);
}
