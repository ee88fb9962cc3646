//! Records, their fields and their updates.

use super::{assert_mismatch, assert_types};

#[test]
fn the_order_of_fields_does_not_matter() {
    assert_types(&[
        ("{ b = true, a = 1 }", "{ a : Int, b : Bool }"),
        ("[{ a = 1, b = true }, { b = false, a = 2 }]", "List { a : Int, b : Bool }"),
        ("({ a = 1, b = true } : { b : Bool, a : Int }).b", "Bool"),
    ]);
}

#[test]
fn a_parameter_has_the_fields_that_are_used() {
    assert_types(&[
        (r"\r. if r.b then r.a.c else 0", "{ a : { c : Int }, b : Bool } -> Int"),
        (r"\{ a, b = (c, _) }. a + c + 1", "{ a : Int, b : (Int, a) } -> Int"),
        (r"\r. { r with a = 1 }", "{ a : Int } -> { a : Int }"),
    ]);
}

#[test]
fn an_inferred_function_accepts_any_record_with_its_fields() {
    assert_types(&[
        ("let get r = r.a in (get { a = 1 }, get { a = true, b = 2 })", "(Int, Bool)"),
        ("let reset r = { r with a = 0 } in reset { a = 1, b = true }", "{ a : Int, b : Bool }"),
    ]);
    let notes = assert_mismatch(
        "let get r = r.a + 1 in get «{ b = 1 }»",
        "expected `{ a : Int }`, found `{ b : Int }`",
    );
    assert_eq!(notes, ["`{ b : Int }` has no field `a`"]);
}

#[test]
fn a_written_record_type_is_exact() {
    let term = "(«{ a = 1, c = 2 }» : { a : Int, b : Int })";
    let notes =
        assert_mismatch(term, "expected `{ a : Int, b : Int }`, found `{ a : Int, c : Int }`");
    assert_eq!(notes, ["records match exactly; missing: `b`; extra: `c`"]);
}

#[test]
fn an_update_neither_adds_a_field_nor_changes_its_type() {
    assert_mismatch("let r = { a = 1 } in { r with «b» = 2 }", "`{ a : Int }` has no field `b`");
    assert_mismatch("let r = { a = 1 } in { r with a = «true» }", "expected `Int`, found `Bool`");
}

#[test]
fn a_misspelt_field_gets_a_suggestion() {
    let notes = assert_mismatch("{ width = 1 }.«widht»", "`{ width : Int }` has no field `widht`");
    assert_eq!(notes, ["help: did you mean `width`?"]);
}

#[test]
fn a_number_has_no_fields() {
    assert_mismatch(r"\n. (n + n, n.«a»)", "`Int` has no field `a`");
}
