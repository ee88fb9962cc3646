//! Inference, generalization, recursion and `do` blocks.

use super::{assert_mismatch, assert_types, check_definitions};

#[test]
fn unannotated_terms_get_their_most_general_types() {
    assert_types(&[
        (r#"(1, 2.5, true, "s", ())"#, "(Int, Float, Bool, Str, Unit)"),
        ("[]", "List a"),
        (r"\x. x", "a -> a"),
        (r"\f g x. f (g x)", "(a -> b) -> (c -> a) -> c -> b"),
        (r"\x y z. x z (y z)", "(a -> b -> c) -> (a -> b) -> a -> c"),
        (r"\(x, y). (y, x)", "(a, b) -> (b, a)"),
        (r"\x rest. x :: rest", "a -> List a -> List a"),
        (r"\x f. x |> f", "a -> (a -> b) -> b"),
        ("Box 1", "Int -> Shape"),
        ("[Ok 1, Err true]", "List (Result Bool Int)"),
        ("error", "a"),
    ]);
}

#[test]
fn overloaded_operators_follow_their_operands_and_default_to_int_and_str() {
    assert_types(&[
        (r"\x. x + x", "Int -> Int"),
        (r"\x. x * 2.0", "Float -> Float"),
        (r"\x. x ++ x", "Str -> Str"),
        (r"\x. x ++ [1]", "List Int -> List Int"),
        ("let double x = x + x in (double 1, double 1.5)", "(Int, Float)"),
        (r#"let twice x = x ++ x in (twice "a", twice [true])"#, "(Str, List Bool)"),
    ]);
    assert_mismatch("let double x = x + x in double «true»", "expected `Int`, found `Bool`");
}

#[test]
fn a_let_is_polymorphic_and_a_parameter_is_not() {
    assert_types(&[
        ("let id x = x in (id 1, id true)", "(Int, Bool)"),
        (
            r"let (id, empty) = (\x. x, []) in (id 1 :: empty, id true :: empty)",
            "(List Int, List Bool)",
        ),
    ]);
    assert_mismatch(r"\id. (id 1, id «true»)", "expected `Int`, found `Bool`");
}

#[test]
fn a_let_does_not_generalize_the_variables_of_an_outer_parameter() {
    assert_types(&[(
        r"\x. let pair y = (x, y) in (pair 1, pair true)",
        "a -> ((a, Int), (a, Bool))",
    )]);
    assert_mismatch(r"\f. let g y = f y in (g 1, g «true»)", "expected `Int`, found `Bool`");
}

#[test]
fn a_type_cannot_contain_itself() {
    let notes = assert_mismatch(r"\x. x «x»", "expected `a`, found `a -> b`");
    assert_eq!(notes, ["the type would have to contain itself"]);
}

#[test]
fn a_written_type_variable_stands_for_every_type() {
    assert_types(&[("let same (x : a) : a = x in (same 1, same true)", "(Int, Bool)")]);
    assert_mismatch("let f (x : a) : Int = «x» in f", "expected `Int`, found `a`");
    assert_mismatch("let f (x : a) (y : b) : a = «y» in f", "expected `a`, found `b`");
    let notes = assert_mismatch(r"\y. let f (x : t) : t = «y» in f", "expected `t`, found `a`");
    assert_eq!(notes, ["`t` stands for any type, so it cannot be a type fixed further out"]);
}

#[test]
fn an_alias_is_expanded_afresh_at_each_use() {
    assert_types(&[(
        "(((1, 2) : Pair Int), ((true, false) : Pair Bool))",
        "((Int, Int), (Bool, Bool))",
    )]);
    assert_mismatch("((1, «true») : Pair Int)", "expected `Int`, found `Bool`");
}

#[test]
fn polymorphic_recursion_needs_a_signature() {
    assert_types(&[("let rec depth (x : a) : Int = depth (x, x) in depth", "a -> Int")]);
    assert_mismatch("let rec f x = f 1 + f «true» in f", "expected `Int`, found `Bool`");
}

#[test]
fn a_top_level_definition_is_polymorphic_for_those_written_before_it() {
    let (signatures, diagnostics) = check_definitions(
        "let both = (id 1, id true)
         let even n = n == 0 || odd (n - 1)
         let odd n = n != 0 && even (n - 1)
         let id x = x",
    );
    assert_eq!(diagnostics, []);
    assert_eq!(
        signatures,
        ["both : (Int, Bool)", "even : Int -> Bool", "odd : Int -> Bool", "id : a -> a"]
    );
}

#[test]
fn a_parameter_named_like_a_definition_makes_no_recursive_group() {
    let (signatures, diagnostics) =
        check_definitions("let id both = both  let both = (id 1, id true)");
    assert_eq!(diagnostics, []);
    assert_eq!(signatures, ["id : a -> a", "both : (Int, Bool)"]);
}

#[test]
fn a_do_block_takes_its_monad_from_the_first_statement_that_shows_one() {
    assert_types(&[
        ("do { x <- Some 1; Some (x > 0) }", "Option Bool"),
        (r#"do { x <- Ok 1; y <- Err "no"; Ok (x + y) }"#, "Result Str Int"),
        (r"\first. do { x <- first; Some (x + 1) }", "Option Int -> Option Int"),
        (r"\first next. do { x <- first; next x }", "Io a -> (a -> Io b) -> Io b"),
    ]);
}

#[test]
fn a_do_block_cannot_mix_results_and_options() {
    let term = "do { x <- Some 1; «(Ok x : Result Str Int)» }";
    let notes = assert_mismatch(term, "expected `Option a`, found `Result Str Int`");
    let advice = "help: a block is all `Result`s or all `Option`s; see `result.of_option` and `result.to_option`";
    assert_eq!(notes, [advice]);
}
