//! Regular expressions, which are compiled apart for ASCII text, against the plain library.

use fastrand::Rng;
use regex_automata::meta::Regex;

use super::optimised::as_module;
use super::{Way, cases, machine_with_steps};
use crate::data::{Datum, show};

fn pattern(random: &mut Rng, depth: u32) -> String {
    const ATOMS: [&str; 16] = [
        "a",
        "k",
        "é",
        ".",
        r"\d",
        r"\s",
        r"\S",
        r"\b",
        "[^a]",
        "[é-ü]",
        r"\p{Greek}",
        "[a-cé]",
        "^",
        "$",
        "(?i:K)",
        "[a&&b]",
    ];
    let choice = if depth == 0 { 0 } else { random.u32(..7) };
    let mut part = || pattern(random, depth - 1);
    match choice {
        0 => random.choice(ATOMS).unwrap().to_owned(),
        1 | 2 => part() + &part(),
        3 => format!("(?:{}|{})", part(), part()),
        4 => format!("({})", part()),
        _ => format!("({}){}", part(), random.choice(["*", "+", "?", "*?", "{2}"]).unwrap()),
    }
}

#[test]
fn matches_are_those_that_the_library_finds() {
    let program =
        "let rec f pattern text = (@regex_find_all pattern text, @regex_matches pattern text) in f";
    let mut machine = machine_with_steps(false, Way::TinyNursery, u64::MAX);
    let function = machine.load(as_module(program), vec![]);
    for seed in 0..cases() / 2 {
        let mut random = Rng::with_seed(seed);
        let pattern = pattern(&mut random, 3);
        let regex = Regex::new(&pattern).unwrap();
        for alphabet in ["aakK1 b", "aakK1 b", "aK1 éλ٣\u{212A}"] {
            let alphabet = Vec::from_iter(alphabet.chars());
            let length = random.u32(..14);
            let text = String::from_iter((0..length).map(|_| random.choice(&alphabet).unwrap()));
            let position = |offset: usize| text[..offset].chars().count();
            let matches = Vec::from_iter(regex.captures_iter(&text).map(|found| {
                let whole = found.get_match().unwrap().range();
                let groups = found.iter().skip(1);
                let groups =
                    groups.map(|group| Vec::from_iter(group.map(|span| &text[span.range()])));
                (position(whole.start), position(whole.end), &text[whole], Vec::from_iter(groups))
            }));

            machine.reset();
            machine.push_slot(function).unwrap();
            machine.push(Datum::text(pattern.as_str()));
            machine.push(Datum::text(text.as_str()));
            machine.call(2).unwrap();
            let expected = format!("{:?}", (&matches, !matches.is_empty()));
            assert_eq!(show(&machine, machine.top()).unwrap(), expected, "{pattern} in {text:?}");
        }
    }
}
