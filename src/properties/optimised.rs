//! The evaluator's optimizations against the reducer: inlining, loops, constant operands and the
//! fast paths of primitives. These need top-level definitions and boundary values, which lone terms
//! lack.

use std::sync::Arc;

use fastrand::Rng;

use super::{WAYS, Way, assert_often, cases, evaluate, machine, parse, reduce, value_in};
use crate::calculus::{Kind, OpenDefinitions};
use crate::data::{Primitive, Purity};
use crate::diagnostic::{Code, Name};

pub(super) const INTS: &[&str] =
    &["0", "1", "2", "7", "(-1)", "(-5)", "62", "64", "4611686018427387903", "9223372036854775807"];
/// Integers around the limits of 63, 64 and 128 bits.
pub(super) const WIDE: &[&str] = &[
    "4611686018427387904",
    "(-4611686018427387905)",
    "(-9223372036854775808)",
    "18446744073709551616",
    "170141183460469231731687303715884105727",
    "(-170141183460469231731687303715884105728)",
    "170141183460469231731687303715884105728",
];
pub(super) const FLOATS: &[&str] =
    &["0.0", "(-0.0)", "1.0", "(-2.5)", "0.1", "1e18", "1e300", "3e-60"];
pub(super) const TEXTS: &[&str] = &[
    r#""""#,
    r#""a""#,
    r#""a\u{0}""#,
    r#""b\r\n""#,
    r#""é""#,
    r#""eight by""#,
    r#""eight bytes""#,
    r#""eight bytez""#,
];
pub(super) const DATA: &[&str] = &[
    "(0.0 / 0.0)",
    "true",
    "[]",
    "[2, 1]",
    "[2, 1, 5, 4, 3]",
    "[2, 1, 5, 4, 6]",
    "[1.0, 0.0 / 0.0, -0.0, 0.0]",
    r#"["b", "a"]"#,
    r#"(1, "a")"#,
    r#"(1, "b")"#,
    "(1, 0.0 / 0.0)",
    "A 1",
    "B 1",
];

/// Every function takes two integers and two floats, and gives one or the other.
pub(super) struct Programs {
    random: Rng,
    /// Whether each function so far gives a float.
    functions: Vec<bool>,
}

impl Programs {
    pub fn new(seed: u64) -> Self {
        Self { random: Rng::with_seed(seed), functions: vec![] }
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn number(&mut self, is_float: bool, depth: u32) -> String {
        let variables = if is_float { ["x", "y"] } else { ["i", "j"] };
        let callees = (0..self.functions.len()).filter(|&index| self.functions[index] == is_float);
        let callee = self.random.choice(callees.collect::<Vec<_>>());
        let part = |this: &mut Self| this.number(is_float, depth - 1);
        match self.random.u32(..if depth == 0 { 4 } else { 13 }) {
            0 | 1 => self.pick(&variables).into(),
            2 => self.pick(if is_float { FLOATS } else { INTS }).into(),
            3 => self.pick(if is_float { &["1.5", "half"] } else { &["1", "three"] }).into(),
            4 => format!("(if {} then {} else {})", self.test(depth - 1), part(self), part(self)),
            5 => format!("(let {} = {} in {})", self.pick(&variables), part(self), part(self)),
            6 if is_float => format!("(@int_to_float {})", self.number(false, depth - 1)),
            7 | 8 if let Some(callee) = callee => {
                format!("(f{callee} {})", self.arguments(depth - 1))
            }
            _ => {
                let operator = self.pick(&["+", "+", "-", "-", "*", "*", "/", "%"]);
                format!("({} {operator} {})", part(self), part(self))
            }
        }
    }

    fn test(&mut self, depth: u32) -> String {
        let (is_float, operator) =
            (self.random.bool(), self.pick(&["==", "!=", "<", "<=", ">", ">="]));
        let (left, right) = (self.number(is_float, depth), self.number(is_float, 0));
        match self.random.u32(..6) {
            0 => format!("below {left} {right}"),
            1 => format!("apart {left} {right}"),
            _ => format!("{left} {operator} {right}"),
        }
    }

    fn arguments(&mut self, depth: u32) -> String {
        [false, false, true, true].map(|is_float| self.number(is_float, depth)).join(" ")
    }

    /// A loop's body. Its first test either ends the loop, or chooses between two recursive calls.
    fn a_loop(&mut self) -> String {
        let mut again = || format!("go (n - 1) {}", self.arguments(1));
        let (again, another) = (again(), again());
        let done = format!("(i, j, x, y, {})", self.number(true, 2));
        match self.random.u32(..4) {
            0 => format!("if n == 0 then {done} else {again}"),
            1 => format!("if 0 < n then {again} else {done}"),
            2 => format!("if n > 0 && {} then {again} else {done}", self.test(0)),
            _ => format!(
                "if {} then (if n < 1 then {done} else {again}) else if n > 0 then {another} else {done}",
                self.test(0)
            ),
        }
    }

    pub fn program(&mut self) -> String {
        let mut text =
            "let rec half = 0.5 and three = 3 and i = 1 + 1 and j = 5 and x = 0.25 * 3.0 and y = x"
                .to_owned();
        text += "\nand below i j = i < j and apart x y = below x y || below y x";
        for index in 0..4 {
            let (is_float, depth) = (self.random.bool(), self.random.u32(1..3));
            text += &format!("\nand f{index} i j x y = {}", self.number(is_float, depth));
            self.functions.push(is_float);
        }
        let (body, arguments) = (self.a_loop(), self.arguments(1));
        match self.random.bool() {
            true => format!("{text}\nand go n i j x y = {body}\nin go 3 {arguments}"),
            // A local loop, whose constants become variables that it captures.
            false => format!(
                "{text}\nin let half = x / 1.5 in let rec three = i + 1 and go n i j x y = {body}\nin go 3 {arguments}"
            ),
        }
    }
}

/// A `let rec` as top-level definitions: its body, and then each binding.
pub(super) fn as_module(text: &str) -> Arc<OpenDefinitions> {
    let term = parse(text);
    let Kind::LetRec(bindings, body) = term.kind() else { panic!("{text}") };
    let all = [(Name::from("main"), body.clone())].into_iter().chain(bindings.iter().cloned());
    let (variables, terms): (Vec<_>, Vec<_>) = all.unzip();
    Arc::new(OpenDefinitions::of_terms(&[], &variables, &terms))
}

fn evaluate_as_module(text: &str, way: Way) -> Result<String, Code> {
    let mut machine = machine(false, way);
    let main = machine.load(as_module(text), vec![]);
    value_in(machine, main)
}

#[test]
fn the_reducer_and_the_evaluator_agree_on_modules_of_small_functions_and_loops() {
    let mut values = 0;
    for seed in 0..cases() {
        let text = Programs::new(seed).program();
        let (expected, _) = reduce(&parse(&text));
        if expected != Err(Code::Limit) {
            for way in WAYS {
                assert_eq!(evaluate_as_module(&text, way), expected, "{way:?}: {text}");
            }
        }
        values += usize::from(expected.is_ok());
    }
    assert_often("a value", values, 60);
}

#[test]
fn the_reducer_and_the_evaluator_agree_on_primitives_and_comparisons_of_edge_values() {
    let ints = [INTS, WIDE].concat();
    let values = [&ints, FLOATS, TEXTS, DATA].concat();
    let pairs = || values.iter().flat_map(|a| values.iter().map(move |b| (a, b)));
    let mut texts = Vec::new();
    for primitive in Primitive::ALL.iter().filter(|primitive| primitive.purity() == Purity::Pure) {
        let name = primitive.name();
        match primitive {
            _ if primitive.arity() == 1 => {
                texts.extend(values.iter().map(|a| format!("@{name} ({a})")))
            }
            Primitive::Compare | Primitive::IntShift | Primitive::FloatPow | Primitive::StrFind => {
                texts.extend(pairs().map(|(a, b)| format!("@{name} ({a}) ({b})")));
            }
            _ => {}
        }
    }
    let ends = ["(-1) 0", "0 1", "1 2", "0 2", "10 11", "11 12", "4611686018427387903 0"];
    texts
        .extend(TEXTS.iter().flat_map(|text| ends.map(|ends| format!("@str_slice {text} {ends}"))));
    texts.extend(pairs().map(|(a, b)| format!("[({a}) < ({b}), ({a}) == ({b}), ({a}) >= ({b})]")));
    for (a, b) in ints.iter().flat_map(|a| ints.iter().map(move |b| (a, b))) {
        texts.extend(["+", "-", "*", "/", "%"].map(|operator| format!("{a} {operator} {b}")));
        texts.extend(["and", "or", "xor"].map(|name| format!("@int_{name} {a} {b}")));
        texts.push(format!("match {a} + {b} - {b} with | {a} -> true | _ -> false end"));
    }
    for text in texts {
        let term = parse(&text);
        assert_eq!(evaluate(&term, true, Way::Plain), reduce(&term).0, "{text}");
    }
}
