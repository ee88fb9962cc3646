//! The codes and places of errors, recovery from them, and lints.

use super::{assert_mismatch, assert_reports, check, check_definitions, marked_at};
use crate::diagnostic::{Code, limits};

#[test]
fn a_mismatch_is_blamed_on_the_smallest_wrong_part() {
    for term in [
        "1 + «true»",
        "[1, 2, «true»]",
        "if false then 1 else «true»",
        r"(\x. let y = x in «true» : Int -> Int)",
        "(match 1 with 0 -> «true» | _ -> 1 end : Int)",
        "({ a = (1, «true») } : { a : (Int, Int) })",
        "Box 1 «true»",
        "match 1 with «true» -> 0 | _ -> 1 end",
    ] {
        assert_mismatch(term, "expected `Int`, found `Bool`");
    }
}

#[test]
fn misused_operators_and_calls_have_their_own_messages() {
    for (term, message) in [
        ("«1» 2", "this is not a function, but it is given an argument"),
        ("«Circle» 1 2", "this function takes 1 argument, but is given more"),
        (r#"«"a"» + "b""#, "arithmetic needs `Int` or `Float`, not `Str`"),
        ("«1» ++ 2", "`++` joins strings or lists, not `Int`"),
        ("«Circle == Circle»", "`==` cannot compare values of type `Int -> Shape`"),
        ("«Dot < Dot»", "`<` cannot compare values of type `Shape`"),
        (r#""${«Circle»}""#, "a value of type `Int -> Shape` has no text"),
        (
            "match Dot with «Box w» -> w | _ -> 0 end",
            "`Box` has 2 fields, but this pattern gives it 1",
        ),
        ("([] : «List»)", "the type `List` takes 1 argument"),
    ] {
        assert_mismatch(term, message);
    }
}

#[test]
fn an_unknown_name_is_reported_with_the_nearest_known_one() {
    for (term, code, message, nearest) in [
        ("let total = 1 in «totl»", Code::UnboundVariable, "`totl` is not defined", "total"),
        ("«Cirle» 1", Code::UnboundVariable, "there is no constructor `Cirle` here", "Circle"),
        ("(Dot : «Shap»)", Code::UnknownName, "there is no type `Shap` here", "Shape"),
    ] {
        let notes = assert_reports(term, code, message);
        assert_eq!(notes, [format!("help: did you mean `{nearest}`?")]);
    }
}

#[test]
fn a_primitive_is_refused_outside_the_standard_library() {
    assert_reports("«@file_read»", Code::UnboundVariable, "`@file_read` is not available here");
}

#[test]
fn one_error_causes_no_others() {
    let term = r#"let x = «nope» in (x + 1, x ++ "s", x.field, x 1 2, if x then 1 else 2)"#;
    assert_reports(term, Code::UnboundVariable, "`nope` is not defined");
}

#[test]
fn separate_errors_are_all_reported_up_to_the_limit() {
    let errors_in = |items| check(&format!("[1{}]", ", true".repeat(items))).1.diagnostics.len();
    assert_eq!(errors_in(3), 3);
    assert_eq!(errors_in(2 * limits::ERRORS_PER_FILE), limits::ERRORS_PER_FILE);
}

#[test]
fn a_type_that_grows_exponentially_is_a_limit_error() {
    let squarings = "let f x = f (f x) in ".repeat(30);
    let diagnostics = check(&format!("let f x = (x, x) in {squarings} 1")).1.diagnostics;
    let found = Vec::from_iter(diagnostics.iter().map(|error| (error.code, &*error.message)));
    assert_eq!(found, [(Code::Limit, "the types here grow too large to check")]);
}

#[test]
fn lints_point_at_what_is_unused_or_dropped() {
    for (marked, code) in [
        ("let f parameter = let «x» = 1 in let _quiet = 2 in 3", Code::Unused),
        ("let f = let rec «spin» n = spin n in 0", Code::Unused),
        ("let f (act : Io Int) = let «later» = act in 0", Code::UnperformedAction),
        ("let f (act : Io (Result Str Int)) = do { «act»; act }", Code::DroppedResult),
    ] {
        let source = marked.replace(['«', '»'], "");
        let warnings = check_definitions(&source).1;
        let found = warnings.iter().map(|warning| (marked_at(&source, warning), warning.code));
        assert_eq!(Vec::from_iter(found), [(marked.to_owned(), code)]);
    }
}
