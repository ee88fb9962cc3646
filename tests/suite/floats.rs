//! Floats pass between operators unpacked. The results must still be IEEE 754's, step by step.

use crate::support::Project;

type Operator = fn(f64, f64) -> f64;
type Formula<'a> = &'a dyn Fn(f64, f64, f64) -> f64;

const OPERATORS: [(&str, Operator); 4] =
    [("+", |a, b| a + b), ("-", |a, b| a - b), ("*", |a, b| a * b), ("/", |a, b| a / b)];

/// Some fit in a word and some do not, and the same goes for their products.
const FLOATS: [f64; 6] = [0.0, 0.1, -7.25, 1e30, 3e-30, 1e300];

#[test]
fn chains_of_operators_round_at_every_step() {
    let mut source = String::from("use std/list\nlet same a b = a == b || (a != a && b != b)\n");
    let mut checks = vec![];
    for (inner, first) in OPERATORS {
        for (outer, second) in OPERATORS {
            let shapes: [(String, Formula); 5] = [
                (format!("(a {inner} b) {outer} c"), &|a, b, c| second(first(a, b), c)),
                (format!("c {outer} (a {inner} b)"), &|a, b, c| second(c, first(a, b))),
                (format!("((a {inner} b) {outer} (b {inner} c)) {inner} a"), &|a, b, c| {
                    first(second(first(a, b), first(b, c)), a)
                }),
                (format!("let t = a {inner} b in (t {outer} c) {inner} t"), &|a, b, c| {
                    first(second(first(a, b), c), first(a, b))
                }),
                (format!("(if a < b then c else a {inner} b) {outer} c"), &|a, b, c| {
                    second(if a < b { c } else { first(a, b) }, c)
                }),
            ];
            for (body, expected) in shapes {
                let triples = FLOATS.iter().flat_map(|&a| {
                    FLOATS.iter().flat_map(move |&b| FLOATS[1..].iter().map(move |&c| (a, b, c)))
                });
                let rows = triples.map(|(a, b, c)| {
                    format!("({a:e}, {b:e}, {c:e}, {})", literal(expected(a, b, c)))
                });
                let (name, rows) = (format!("wrong{}", checks.len()), rows.collect::<Vec<_>>());
                source += &format!(
                    "let {name} = list.filter (\\(a, b, c, r). same ({body}) r == false) [{}]\n",
                    rows.join(", ")
                );
                checks.push(name);
            }
        }
    }
    source +=
        &format!("export main : List (Float, Float, Float, Float) = {}\n", checks.join(" ++ "));
    assert_eq!(Project::new("", &[("main", &source)]).run(&["run"]).value(), "[]");
}

fn literal(x: f64) -> String {
    match x {
        _ if x.is_nan() => "0.0 / 0.0".to_owned(),
        _ if x.is_infinite() => format!("{:?} / 0.0", x.signum()),
        _ => format!("{x:e}"),
    }
}
