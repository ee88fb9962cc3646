//! The JIT against the safe interpreter. They must agree exactly on the value or the message, the
//! trace, and the count of steps. Each function here is called many times on one machine, so its
//! first translations speculate wrongly, deoptimize and are replaced.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;

use super::optimised::{DATA, FLOATS, INTS, Programs, TEXTS, WIDE, as_module};
use super::{Way, cases, machine_with_steps};
use crate::data::{Fault, show};
use crate::vm::{Execution, Machine, Settings, Slot};

/// Loads the body and the bindings of a `let rec` as top-level definitions, evaluates each in turn,
/// and describes each outcome in full.
fn outcomes(text: &str, machine: &mut Machine) -> Vec<String> {
    let code = as_module(text);
    let count = code.definitions().len() as u32;
    machine.load(code, vec![]);
    let outcome = |index| {
        machine.reset();
        match machine.push_slot(Slot(index)) {
            Ok(()) => format!("{:?}, {}", show(&*machine, machine.top()), machine.steps_left()),
            Err(failure) => format!("{failure:?}"),
        }
    };
    (0..count).map(outcome).collect()
}

/// Returns how many steps ran as machine code.
fn assert_agree(text: &str, untyped: bool, steps: u64, ways: &[Way]) -> u64 {
    let run = |way| {
        let mut machine = machine_with_steps(untyped, way, steps);
        (outcomes(text, &mut machine), machine)
    };
    let (expected, mut native_steps) = (run(Way::Reference).0, 0);
    for &way in ways {
        let (found, machine) = run(way);
        for (index, (found, expected)) in found.iter().zip(&expected).enumerate() {
            let line = text.lines().nth(index.saturating_sub(1)).unwrap_or_default();
            assert_eq!(found, expected, "{way:?}, {steps} steps, at `{line}` in\n{text:.600}");
        }
        native_steps += machine.native_steps();
    }
    native_steps
}

/// Each body is a function of `a` and `b`, and gets every pair of the values.
fn assert_agree_on_pairs(bodies: &[String], firsts: &[&str], seconds: &[&str], untyped: bool) {
    for body in bodies {
        // Passing it as a value keeps it from being inlined in its callers, which run once.
        let mut text = format!("let rec fs = [\\a b. {body}]");
        text += "\nand call a b = match fs with | f :: _ -> [f a b] | _ -> [] end";
        let pairs = firsts.iter().flat_map(|a| seconds.iter().map(move |b| (a, b)));
        pairs
            .enumerate()
            .for_each(|(index, (a, b))| text += &format!("\nand v{index} = call ({a}) ({b})"));
        assert!(
            assert_agree(
                &(text + "\nin 0"),
                untyped,
                1000,
                &[Way::Native, Way::EagerAfterProfiling]
            ) > 0,
            "{body}"
        );
    }
}

const ENDS: &[&str] =
    &["(-4611686018427387904)", "4611686018427387902", "(-62)", "(-63)", "61", "2147483648"];

#[test]
fn integers_agree_at_every_edge() {
    let operators =
        ["+", "-", "*", "/", "%", "<", "<=", "=="].map(|operator| format!("a {operator} b"));
    let primitives =
        ["int_and", "int_or", "int_xor", "int_shift", "compare"].map(|name| format!("@{name} a b"));
    let values = [INTS, ENDS, &WIDE[..2]].concat();
    assert_agree_on_pairs(&[&operators[..], &primitives].concat(), &values, &values, false);
}

/// A wrong bound on an integer would drop a check that is needed, or decide a test wrongly.
#[test]
fn random_expressions_on_integers_agree() {
    fn number(random: &mut Rng, depth: u32) -> String {
        let constants = [INTS, ENDS, &["3", "255", "1000003", "2305843009213693951"]].concat();
        let choice = random.u32(..if depth == 0 { 3 } else { 12 });
        let mut part = || number(random, depth.saturating_sub(1));
        let [x, y] = if choice < 3 { Default::default() } else { [part(), part()] };
        match choice {
            0 => "a".into(),
            1 => "b".into(),
            2 => random.choice(constants).unwrap().into(),
            3 => format!("(@int_{} {x} {y})", random.choice(["and", "or", "xor"]).unwrap()),
            4 => format!("(@int_shift {x} ({}))", random.i32(-64..64)),
            5 => format!("(let a = {x} in (-a) + {y})"),
            6 | 7 => {
                let test = random.choice(["<", "<=", "==", "!=", ">", ">="]).unwrap();
                let (left, right) = (number(random, 0), number(random, depth - 1));
                format!("(if {left} {test} {right} then {x} else {y})")
            }
            _ => format!("({x} {} {y})", random.choice(["+", "-", "*", "/", "%"]).unwrap()),
        }
    }
    let bodies = Vec::from_iter((0..cases() / 8).map(|seed| number(&mut Rng::with_seed(seed), 3)));
    let values = ["1", "7", "0", "(-1)", "(-5)", "4611686018427387903", "(-4611686018427387904)"];
    assert_agree_on_pairs(&bodies, &values, &values, false);
}

#[test]
fn floats_agree_whether_or_not_they_fit_in_a_word() {
    let bodies = [
        "(a + b, a - b, a * b, a / b, -a, a * b * b / a)",
        "(a < b, a <= b, a == b, a != 1.0, a > 0.1, a <= 0.0, 1.0 - a, 2.0 / a)",
        "(@float_sqrt a, @float_floor a, @float_ceil b)",
        "@float_to_int (a * b)",
        "(@float_sin a, @float_cos b, @float_tan a, @float_exp b, @float_ln a, @float_round b)",
        "(@float_pow a b, @float_atan2 a b)",
        "match a * b with | 0.0 -> 1 | 1.0 -> 2 | _ -> 3 end",
    ];
    let values = [FLOATS, &["0.0 / 0.0", "1.0 / 0.0", "4611686018427387904.0", "1e30"]].concat();
    assert_agree_on_pairs(&bodies.map(String::from), &values, &values, false);
}

#[test]
fn values_of_the_wrong_kind_fail_in_the_same_words() {
    let bodies = [
        "a + b",
        "a < b",
        "a == b",
        "@compare a b",
        "a b",
        "a.x",
        "if a then 1 else b",
        "@array_at a b",
        "a ++ b",
    ];
    let values = [
        &["1", "2.5", "{ x = 1 }", "{ w = 0, x = 2 }", "\\x y. x", "@array_make 2 0"],
        &TEXTS[1..],
        &DATA[1..4],
    ]
    .concat();
    assert_agree_on_pairs(&bodies.map(String::from), &values, &values, true);
    let bodies =
        ["@str_slice a b (b + 1)", "(@str_length a, @str_byte_length a)", "@str_char_at_byte a b"];
    assert_agree_on_pairs(
        &bodies.map(String::from),
        TEXTS,
        &["0", "1", "7", "8", "(-1)", "11"],
        true,
    );
}

/// The reference mode takes none of the fast paths in `vm/primitives/text.rs`.
#[test]
fn strings_agree_with_and_without_the_fast_paths() {
    let bodies = [
        "(@str_starts_with a b, @str_ends_with a b, @str_find a b)",
        "(@str_split a b, @str_join b (@str_chars a), @str_join a [], @str_join a [b, a, 1])",
        "(@str_split a b, @str_join b (@str_chars a), @str_join a [], @str_join a [b, b, a])",
        "(@str_lines (a ++ b), @str_words (a ++ b), @str_code_points a, @str_to_int (a ++ b))",
        "let c = \"${a}${-7}${b}\" in (c, @str_length c, @str_length (@str_join b [a, a]))",
        "(@str_replace a b \"--\", @str_replace (b ++ a ++ b) a b, @str_repeat a 3, @str_repeat b (-1))",
        "let c = a ++ \"x\" ++ b in (@str_upper c, @str_lower c, @str_length (@str_upper a), @str_to_float (a ++ b))",
        "(\"${a}${0.1}${1e21}${b}\", \"${a}${1.0 / 0.0}\", @str_join a (b :: 1), [a] ++ [b, a] ++ [])",
        "(@json_parse (\"[{\\\"\" ++ a ++ \"\\\": 1, \\\"\" ++ b ++ \"\\\": null}]\"), @json_parse (a ++ b))",
        "(@str_slice a (-1) 2, @str_slice a 3 1, @str_slice a 1 99, @str_length (@str_slice a 0 (@str_length b)))",
    ];
    let texts = [
        "",
        ",",
        "-",
        "é",
        "a,é,",
        " one\\r\\ntwo  ",
        "4611686018427387904",
        "+12",
        ",,",
        "A\\u{b}b\\u{c}",
    ];
    let texts = texts.map(|text| format!("\"{text}\""));
    let texts = texts.each_ref().map(String::as_str);
    assert_agree_on_pairs(&bodies.map(String::from), &texts, &texts, true);

    let classes = Vec::from_iter((0..9).map(|class| format!("@str_is a {class}")));
    let characters = Vec::from_iter((0..0x82).map(|code| format!("\"\\u{{{code:x}}}\"")));
    let mut characters = Vec::from_iter(characters.iter().map(String::as_str));
    characters.extend(texts);
    assert_agree_on_pairs(&[format!("({})", classes.join(", "))], &characters, &["0"], false);
}

#[test]
fn strings_and_tuples_compare_alike_wherever_they_first_differ() {
    let bodies = ["(a < b, a <= b, a == b, @compare a b)".to_owned()];
    let starts = ["", "seven b", "sixteen bytes ..", "over four words of the very same text"];
    let texts = starts
        .iter()
        .flat_map(|start| ["", "\\u{0}", "z"].map(|end| format!("\"{start}\" ++ \"{end}\"")));
    let texts = Vec::from_iter(texts);
    let texts = Vec::from_iter(texts.iter().map(String::as_str));
    assert_agree_on_pairs(&bodies, &texts, &texts, false);
    let tuples = [
        "(1, 2)",
        "(1, -2)",
        "(-1, 3)",
        "(1, 1 + 1)",
        "(1, 4611686018427387904)",
        "(1, 2, 3)",
        "{ x = 1, y = 2 }",
    ];
    assert_agree_on_pairs(&bodies, &tuples, &tuples, true);
}

#[test]
fn random_loops_agree_under_any_limit_on_steps() {
    let mut native_steps = 0;
    for seed in 0..cases() / 4 {
        // With more iterations, repeated squaring could make a number enormous.
        let text = Programs::new(seed).program().replace("in go 3", "in go 6");
        let steps = if seed % 2 == 0 { 1000 } else { 2 + seed % 9 };
        native_steps += assert_agree(&text, false, steps, &[Way::EagerAfterProfiling]);
    }
    assert!(native_steps > cases() / 8);
}

const PROGRAMS: &str = r#"let rec range a b = if a >= b then [] else a :: range (a + 1) b
and fold f so_far items = match items with | x :: rest -> fold f (f so_far x) rest | [] -> so_far end
and map f items = match items with | x :: rest -> f x :: map f rest | [] -> [] end
and fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)
and even n = if n == 0 then true else odd (n - 1)
and odd n = if n == 0 then false else even (n - 1)
and add3 a b c = a + b + c
and run t = match t with | A n -> n | B l r -> run l + run r | C -> 0 | D l -> 0 - run l | E x y z -> x end
and grow n = if n < 1 then C else if n % 3 == 0 then D (grow (n - 1)) else B (grow (n - 2)) (A n)
and fill n items = if n == 0 then items else fill (n - 1) (@array_set 0 (n, 0.5) (@array_push [n] items))
and draft n items = if n == 0 then @array_finish items else draft (n - 1) (@array_add [n] items)
and recursion = (fib 9, even 41, run (grow 20))
and sums = (fold (\a x. a + x) 0 (range 0 30), fold (\a x. a * 1e9 + @int_to_float x) 0.5 (range 0 30))
and powers = fold (\a x. a * (x + 2)) 1 (range 0 40)
and partials = map (\f. f 1) (map (add3 2) (range 0 20))
and mixed = fold (\a f. f a) 1 (fold (\fs n. add3 n n :: (\x. x * 2) :: (\x. x - n) :: fs) [] (range 0 12))
and too_many = map (\n. (if n > 3 then \x. let y = fib x in \z. y + z else add3 1) (fib 3) (fib n)) (range 0 8)
and pure x s = (x, s)
and bind m f s = match m s with | (x, t) -> f x t end
and tick n = if n < 1 then pure 0 else bind (\s. (s, s + 1)) (\x. if x % 3 == 0 then tick (n - 1) else \s. tick (n - 2) (s + x))
and monadic = map (\n. tick n n) (range 0 14)
and spare = map (\n. (if n < 9 then \x. if x > 2 then add3 x else \y. if y > 0 then \z. z / (8 - n) else add3 1 2 else add3) n n n) (range 0 8)
and records = fold (\r n. { r with x = r.y + 1.0, y = r.x * 2.0 }) { x = 0.0, y = 1.0 } (range 0 20)
and knots = map (\n. let rec p k = if k < 1 then n else q (k - 1) and q k = p (k - 1) + 1 in p n) (range 0 9)
and texts = fold (\s n. if s < "3" then "${n}" ++ s else s ++ "é") "" (range 0 20)
and arrays = let old = fill 9 (@array_make 1 0) in map (\n. @array_at n (fill n old)) (range 0 10)
and long_array = @array_to_list (fill 150 (draft 40 (@array_draft 40)))
and rebinding = map (\n. (\z[X => fib n, Y => 1 / 0]. z) <<x => X | x + x>>) (range 0 7)
and delayed = map (\n. (\z[X => n % 3, Y => [10 / (n + 1)]]. z) <<x => X, y => Y | if n > 4 then y else x :: x :: y>>) (range 0 12)
and kept_delayed = map (\f. f 1 + f 2) (map (\n. (\z[X => n * 4611686018427387903]. z) <<x => X | \m. x % 7 + m>>) (range 0 12))
and failing_delayed = map (\n. (\z[X => 1 / (9 - n)]. z) <<x => X | x + x>>) (range 0 12)
and circular = map (\n. let rec a = (if n < 9 then n else b) + 1 and b = a * 2 in b) (range 0 12)
and add5 a b c d e = a + 10 * b + 100 * c + 1000 * d + 10000 * e
and by_stages = map (\f. f 1) (map (\f. f 2) (map (\f. f 3) (fold (\fs n. add5 n 4 :: (\x y z. n) :: fs) [] (range 0 9))))
and until_same a b n = if a == b then n else until_same (@str_slice "abcdefghij" 0 (2 + n % 7)) (if n > 40 then "abc" else "") (n + 1)
and tested_only = map (until_same "a" "b") (range 0 6)
and turned n done = if n == 0 then @list_finish done else turned (n - 1) ([n] :: done)
and finished = map (\n. match turned n [[0], [1]] with | first :: rest -> (rest, first) end) (range 0 40)
and pieces = map (\n. @list_sort (@str_split (@str_repeat "b,ccccccccccccccccccc,a" n) ",") (map (\x. [x]) (range 0 50))) (range 0 20)
and failing = map (\n. fold (\a x. a + 10 / (n - x)) 0 (range 9 12)) (range 0 12)
in 0"#;

#[test]
fn programs_agree_wherever_the_steps_run_out() {
    let ways = [Way::TinyNursery, Way::Native, Way::EagerAfterProfiling, Way::EagerInTinyNursery];
    assert!(assert_agree(PROGRAMS, false, 100_000, &ways) > 1000);
    assert!(assert_agree(PROGRAMS, true, 100_000, &ways[3..]) > 100);
    for steps in [7, 38, 39, 40, 61, 95] {
        assert_agree(PROGRAMS, false, steps, &[Way::EagerAfterProfiling]);
    }
}

#[test]
fn an_endless_loop_of_machine_code_can_be_interrupted() {
    for text in ["let rec f n = f (1 - n) in f 0", "let rec f s = f (@str_reverse s) in f \"ab\""] {
        let flag = Arc::new(AtomicBool::new(false));
        let interrupt = Some(flag.clone());
        let mut machine =
            Machine::new(Settings { engine: Execution::Native, interrupt, ..Settings::default() });
        let main = machine.load(as_module(text), vec![]);
        // On a busy machine, an interrupt can come before the loop has been compiled.
        let was_in_machine_code = (0..8).any(|attempt| {
            let (flag, before) = (flag.clone(), machine.native_steps());
            std::thread::spawn(move || {
                std::thread::sleep(std::time::Duration::from_millis(100 << attempt));
                flag.store(true, Ordering::Relaxed);
            });
            assert_eq!(machine.push_slot(main).unwrap_err().fault, Fault::interrupted());
            machine.native_steps() > before + 1000
        });
        assert!(was_in_machine_code, "{text}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn only_what_is_hot_gets_machine_code_and_no_page_of_it_can_be_written() {
    let run = |iterations: u32| {
        let mut machine = Machine::new(Settings::default());
        let text = format!("let rec f n = if n == 0 then 0 else f (n - 1) in f {iterations}");
        let main = machine.load(as_module(&text), vec![]);
        machine.push_slot(main).unwrap();
        machine
    };
    assert_eq!(run(5_000).native_steps(), 0);
    let hot = run(100_000);
    assert!(hot.native_steps() > 80_000);
    let pages = std::fs::read_to_string("/proc/self/maps").unwrap();
    assert!(!pages.contains(" rwx"), "{pages}");
}
