//! The types of open code, and the paper's subtyping between them.

use super::{assert_mismatch, assert_types, check, parsed_type};
use crate::diagnostic::Name;
use crate::types::{Head, Type, explain_subtyping};

fn is_subtype(sub: &Type, sup: &Type) -> bool {
    explain_subtyping(sub, sup, &|_| Name::default()).is_ok()
}

/// The paper's Figure 4 on types without variables, written apart from the solver. Any type that
/// the paper lacks is a subtype only of itself.
fn is_subtype_by_the_rules(sub: &Type, sup: &Type) -> bool {
    let (ours, theirs) = (sub.arguments(), sup.arguments());
    match (sub.head(), sup.head()) {
        (Some(Head::Function), Some(Head::Function)) => {
            is_subtype_by_the_rules(&theirs[0], &ours[0])
                && is_subtype_by_the_rules(&ours[1], &theirs[1])
        }
        (Some(Head::Code(needed)), Some(Head::Code(given))) => {
            let is_given = |(name, wanted): (&Name, &Type)| {
                let mut offers = given.iter().zip(theirs);
                offers.any(|(other, offered)| {
                    other == name && is_subtype_by_the_rules(offered, wanted)
                })
            };
            needed.iter().zip(ours).all(is_given)
                && is_subtype_by_the_rules(&ours[needed.len()], &theirs[given.len()])
        }
        _ => sub == sup,
    }
}

/// Types with open code in every position: as a parameter, a result, a name and an item.
fn sample_types() -> Vec<String> {
    let leaves = [
        "Int",
        "<<| Int>>",
        "<<X : Int | Int>>",
        "<<X : Bool | Int>>",
        "<<X : Int, Y : Int | Int>>",
    ];
    let mut types = Vec::from(leaves.map(str::to_owned));
    for first in leaves {
        types.extend([
            format!("List {first}"),
            format!("({first} -> Int) -> Int"),
            format!("{{ a : {first} }}"),
        ]);
        for second in leaves {
            types.extend([format!("{first} -> {second}"), format!("<<X : {first} | {second} >>")]);
        }
    }
    types
}

#[test]
fn the_solver_and_the_checker_agree_with_the_papers_rules() {
    let types: Vec<_> = sample_types().into_iter().map(|text| (parsed_type(&text), text)).collect();
    let mut proper_subtypes = 0;
    for (sub, sub_text) in &types {
        for (sup, sup_text) in &types {
            let expected = is_subtype_by_the_rules(sub, sup);
            assert_eq!(is_subtype(sub, sup), expected, "{sub_text} <= {sup_text}");
            let coercion = format!(r"\(x : {sub_text}). (x : {sup_text})");
            assert_eq!(check(&coercion).1.diagnostics.is_empty(), expected, "{coercion}");
            proper_subtypes += usize::from(expected && sub != sup);
        }
    }
    assert!(proper_subtypes > 100, "{proper_subtypes}");
}

#[test]
fn a_provider_may_be_more_polymorphic_than_is_wanted_but_not_less() {
    for (provided, wanted, expected) in [
        ("a -> a", "Int -> Int", true),
        ("a -> b", "c -> c", true),
        ("a -> a", "b -> b", true),
        ("Int -> Int", "a -> a", false),
        ("a -> a", "a -> b", false),
        ("a -> a", "Int -> Bool", false),
    ] {
        let found = is_subtype(&parsed_type(provided), &parsed_type(wanted));
        assert_eq!(found, expected, "{provided} <= {wanted}");
    }
}

#[test]
fn a_mismatch_says_where_in_the_types_it_is() {
    let reasons = |provided, wanted| -> Vec<String> {
        let result =
            explain_subtyping(&parsed_type(provided), &parsed_type(wanted), &|_| Name::default());
        result.unwrap_err().iter().map(ToString::to_string).collect()
    };
    assert_eq!(
        reasons("<<| Int>> -> Int", "<<X : Int | Int>> -> Int"),
        [
            "in the parameter: `<<X : Int | Int>>` needs the name `X`, which `<<| Int>>` does not give",
            "there the direction is reversed: a parameter or a name is received, not given",
        ]
    );
    assert_eq!(
        reasons("Int -> { a : Bool }", "Int -> { a : Int }"),
        ["in the field `a` of the result: `Bool` and `Int` would have to be the same type"]
    );
}

#[test]
fn open_code_and_rebindings_are_inferred() {
    assert_types(&[
        ("<<x => X, y => Y | if y then x else 0>>", "<<X : Int, Y : Bool | Int>>"),
        ("<<x => X, y => X | (x + 1, y)>>", "<<X : Int | (Int, Int)>>"),
        (r"\z[X => 1]. z", "<<X : Int | a>> -> a"),
        ("<<x => X | [x]>>[X => true]", "List Bool"),
        ("<<x => X | x + 1>>[X => 1, Unused => true]", "Int"),
        ("<<x => X, y => Y | x + y>>[..{ X = 1, Y = 2 }]", "Int"),
    ]);
}

#[test]
fn branches_join_to_the_names_of_both_in_either_order() {
    let both = "<<X : Int, Y : Int | Int>>";
    assert_types(&[
        ("if true then <<| 1>> else <<x => X | x + 1>>", "<<X : Int | Int>>"),
        ("if true then <<x => X | x + 1>> else <<| 1>>", "<<X : Int | Int>>"),
        ("if true then <<x => X | x + 1>> else <<y => Y | y + 1>>", both),
        ("[<<x => X | x + 1>>, <<| 1>>, <<y => Y | y + 1>>]", &format!("List {both}")),
    ]);
}

#[test]
fn a_parameter_may_need_only_the_names_that_every_use_gives() {
    let term = r"\code. code[X => 1, Y => 2] + code[X => 3, Z => 4] + 0";
    assert_types(&[(term, "<<X : Int | Int>> -> Int")]);
}

#[test]
fn a_rebinding_must_give_every_name_at_its_type() {
    let notes = assert_mismatch(
        "«<<x => X, y => Y | x + y>>»[X => 1]",
        "no rebinder is given for the name `Y`",
    );
    assert_eq!(notes, ["names given: `X`", "help: add `Y => ...` to the rebinding"]);
    let notes =
        assert_mismatch("<<x : Int => X | x>>[X => «true»]", "expected `Int`, found `Bool`");
    assert_eq!(notes, ["this is the rebinder of the name `X`"]);
    assert_mismatch(
        "<<x : Int => X, y : Bool => «X» | x>>",
        "the name `X` is given two types, `Int` and `Bool`",
    );
}
