//! Missing and unreachable cases.

use super::{SHAPE, assert_reports, assert_types, check};
use crate::diagnostic::Code;

#[test]
fn the_error_names_a_value_that_no_case_matches() {
    for (cases, missing) in [
        ("true -> 0", "false"),
        ("Dot -> 0 | Box _ _ -> 0", "Circle _"),
        ("None -> 0 | Some None -> 0", "Some (Some _)"),
        ("[] -> 0 | [_] -> 0", "_ :: _ :: _"),
        ("_ :: _ -> 0", "[]"),
        ("(true, _) -> 0 | (_, true) -> 0", "(false, false)"),
        ("{ a = true } -> 0 | { b = true } -> 0", "{ a = false, b = false }"),
        ("Dot | Circle _ -> 0", "Box _ _"),
        ("0 -> 0 | 1 -> 0", "_"),
        (r#""a" ++ _ -> 0 | "" -> 0"#, "_"),
        ("None -> 0 | Some n if n > 0 -> 0", "Some _"),
    ] {
        let term = format!(r"\x. «match x» with {cases} end");
        assert_reports(&term, Code::MissingCase, &format!("the case `{missing}` is missing"));
    }
}

#[test]
fn a_parameter_and_a_let_must_match_every_value() {
    assert_reports(r"\«(Some x)». x", Code::MissingCase, "the case `None` is missing");
    assert_reports("let «x :: _» = [1] in x", Code::MissingCase, "the case `[]` is missing");
    assert_types(&[(r"\(Ok x | Err x). x", "Result a a -> a")]);
}

#[test]
fn a_case_that_earlier_ones_cover_is_reported() {
    for cases in [
        "_ -> 0 | «1» -> 0",
        "1 -> 0 | «1» -> 0 | _ -> 0",
        "None | Some _ -> 0 | «Some 1» -> 0",
        r#""a" ++ _ -> 0 | «"ab"» -> 0 | _ -> 0"#,
        "_ -> 0 | «_» -> 0",
    ] {
        let term = format!(r"\x. match x with {cases} end");
        assert_reports(&term, Code::UnreachableCase, "this case is never reached");
    }
}

#[test]
fn a_case_after_a_guard_and_a_final_wildcard_are_not_reported() {
    assert_types(&[
        (r"\x. match x with n if n > 0 -> 0 | n -> n end", "Int -> Int"),
        (r"\x. match x with None -> 0 | Some n -> n | _ -> 0 end", "Option Int -> Int"),
    ]);
}

/// The linker may add constructors to a type unless some `match` depends on knowing them all.
#[test]
fn a_match_relies_on_the_list_of_constructors_only_without_a_wildcard() {
    let relies_on_shape = |cases: &str| {
        let outcome = check(&format!(r"\x. match x with {cases} end")).1;
        assert_eq!(outcome.diagnostics, []);
        outcome.exhaustively_matched.contains(&SHAPE)
    };
    assert!(relies_on_shape("Dot -> 0 | Circle _ -> 0 | Box _ _ -> 0"));
    assert!(!relies_on_shape("Dot -> 0 | _ -> 0"));
    assert!(!relies_on_shape("Dot -> 0 | Circle _ -> 0 | Box _ _ -> 0 | _ -> 0"));
}

/// The values of a type of three booleans are the numbers 0 to 7, so a pattern is a set of eight
/// bits, and coverage can be worked out with no algorithm.
#[test]
fn coverage_agrees_with_listing_every_value() {
    const COLUMNS: [u8; 3] = [0b1010_1010, 0b1100_1100, 0b1111_0000];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let (mut term, mut covered) = (r"\(x : (Bool, Bool, Bool)). match x with".to_owned(), 0_u8);
        let mut expected = Vec::new();
        for _ in 0..random.usize(1..7) {
            let fields = COLUMNS.map(|is_true| {
                let choices = [
                    ("true", is_true),
                    ("false", !is_true),
                    ("_", u8::MAX),
                    ("false | true", u8::MAX),
                ];
                choices[random.usize(..choices.len())]
            });
            let matched = fields.iter().fold(u8::MAX, |values, (_, allowed)| values & allowed);
            if matched & !covered == 0 {
                expected.push(Code::UnreachableCase);
            }
            let is_guarded = random.u8(..5) == 0;
            covered |= if is_guarded { 0 } else { matched };
            let guard = if is_guarded { "if true" } else { "" };
            term += &format!(" | ({}) {guard} -> 0", fields.map(|(text, _)| text).join(", "));
        }
        if covered != u8::MAX {
            expected.push(Code::MissingCase);
        }
        let diagnostics = check(&format!("{term} end")).1.diagnostics;
        assert_eq!(Vec::from_iter(diagnostics.iter().map(|found| found.code)), expected, "{term}");
    }
}
