//! A value arrives as it was written, or is refused.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Error, Loader};

const PRELUDE: &str = "use std/option exposing (Option, Some, None)  use std/int  use std/value
    export type Shape = Dot | Box Int Int | Tag { text : Str }
    export type Chain = End | Link Chain\n";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Dot,
    Box(i64, i64),
    Tag { text: String },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Chain {
    End,
    Link(Box<Chain>),
}

fn loader(source: &str) -> Loader {
    Loader::source(format!("{PRELUDE}{source}"))
}

/// How the program prints a value from Rust, which must be the same bound as passed.
fn seen_as(ty: &str, value: impl Serialize) -> Result<String, Error> {
    let source = format!("export seen (x : {ty}) : Str = \"${{[x]}}\"");
    let passed = loader(&source).link()?.call::<String>("seen", &value);
    let source = format!("import x : {ty}  export seen : Str = \"${{[x]}}\"");
    let bound =
        loader(&source).bind("x", &value).link().and_then(|mut program| program.get("seen"));
    assert_eq!(passed.as_ref().ok(), bound.as_ref().ok());
    passed.map(|list| list[1..list.len() - 1].to_owned())
}

fn read<T: DeserializeOwned>(ty: &str, expression: &str) -> Result<T, Error> {
    loader(&format!("export x : {ty} = {expression}")).link().unwrap().get("x")
}

/// Takes every way in and out. Values are compared as text, which tells NaN and -0.0 too.
#[track_caller]
fn assert_crosses<T>(ty: &str, expression: &str, value: T)
where
    T: Clone + Debug + Serialize + DeserializeOwned + 'static,
{
    let source = format!(
        "import echo : {ty} -> {ty}
         export own : {ty} = {expression}
         export echoed : {ty} = echo own
         export shown : Str = \"${{[own]}}\""
    );
    let mut program = loader(&source).bind_fn("echo", |value: T| value).link().unwrap();
    for output in ["own", "echoed"] {
        assert_eq!(format!("{:?}", program.get::<T>(output).unwrap()), format!("{value:?}"));
    }
    let shown: String = program.get("shown").unwrap();
    assert_eq!(format!("[{}]", seen_as(ty, value).unwrap()), shown);
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T, Error>, mention: &str) {
    let error = result.unwrap_err();
    assert!(error.code() == "type-mismatch" && error.to_string().contains(mention), "{error}");
}

#[test]
fn every_float_crosses() {
    assert_crosses("Option Float", "Some (1.0 / 0.0)", Some(f64::INFINITY));
    assert_crosses("Option Float", "Some (0.0 / 0.0)", Some(f64::NAN));
    assert_crosses("List Float", "[-1.0 / 0.0, -0.0, 5e-324]", vec![-f64::INFINITY, -0.0, 5e-324]);
    assert_crosses("Option Float", "Some (1.0 / 0.0)", Some(f32::INFINITY));
    assert_crosses("Float", "0.0 / 0.0", f32::NAN);
    assert_crosses("Float", "0.10000000149011612", 0.1_f32);
    assert_refused(seen_as("Unit", f64::NAN), "NaN is no `Unit`");
}

#[test]
fn each_level_of_an_option_crosses() {
    assert_crosses("Option (Option Int)", "None", None::<Option<i64>>);
    assert_crosses("Option (Option Int)", "Some None", Some(None::<i64>));
    assert_crosses("Option (Option Int)", "Some (Some 1)", Some(Some(1)));
    assert_crosses("Option Unit", "Some ()", Some(()));
    assert_refused(seen_as("Option Int", Some(None::<i64>)), "None is no `Int`");
    assert_refused(read::<Option<i64>>("Option (Option Int)", "Some None"), "expected i64");
}

#[test]
fn an_enum_may_have_variants_named_like_those_of_an_option() {
    #[derive(Clone, Debug, Serialize, Deserialize)]
    enum Maybe {
        None,
        Some(String),
    }
    assert_eq!(seen_as("Option Str", Maybe::None).unwrap(), "None");
    assert_crosses("Option Str", "None", Maybe::None);
    assert_crosses("Option Str", "Some \"None\"", Maybe::Some("None".into()));
    assert_crosses("Option (Option Str)", "Some None", Some(Maybe::None));
}

#[test]
fn integers_cross_up_to_128_bits() {
    assert_crosses("Int", "int.pow 2 128 - 1", u128::MAX);
    assert_crosses("Int", "0 - int.pow 2 127", i128::MIN);
    assert_crosses("Int", "int.pow 2 64", 1_i128 << 64);
    assert_refused(read::<u128>("Int", "int.pow 2 128"), "129 bits");
    assert_refused(read::<i128>("Int", "int.pow 2 127"), "expected i128");
    assert_refused(read::<u64>("Int", "int.pow 2 64"), "expected u64");
    assert_refused(read::<u8>("Int", "-1"), "expected u8");
}

#[test]
fn a_number_is_not_rounded_for_rust() {
    assert_refused(read::<f32>("Float", "1e39"), "would make inf of 1e39");
    assert_refused(read::<f32>("Float", "1e-50"), "would make 0.0 of 1e-50");
    assert_refused(read::<f32>("Float", "16777217.0"), "read it as an `f64`");
    assert_refused(read::<f32>("Int", "16777217"), "read it as an `f64`");
    assert_refused(read::<f64>("Int", "9007199254740993"), "would round 9007199254740993");
    assert_refused(read::<f64>("Int", "int.pow 10 400"), "would round");
}

#[test]
fn a_type_that_takes_anything_is_refused_what_it_would_get_wrong() {
    assert_refused(read::<Value>("Int", "int.pow 2 64 + 1"), "out of range");
    assert_refused(read::<Value>("Float", "1.0 / 0.0"), "inf");
    assert_refused(read::<Value>("Option (Option Int)", "Some None"), "would look like `None`");
    assert_refused(read::<Value>("List (Int -> Int)", r"[\n. n]"), "a function");
}

#[test]
fn a_map_keeps_its_keys_and_loses_no_entry() {
    let numbered = HashMap::from([(10, 'a'), (9, 'b'), (-1, 'c')]);
    assert_eq!(
        seen_as("List (Int, Str)", numbered).unwrap(),
        r#"[(-1, "c"), (9, "b"), (10, "a")]"#
    );
    let paired = BTreeMap::from([((1, 2), true), ((1, 3), false)]);
    assert_eq!(
        seen_as("List ((Int, Int), Bool)", paired).unwrap(),
        "[((1, 2), true), ((1, 3), false)]"
    );

    #[derive(Serialize)]
    struct Flattened {
        a: i64,
        #[serde(flatten)]
        rest: BTreeMap<&'static str, i64>,
    }
    let twice = Flattened { a: 1, rest: BTreeMap::from([("a", 2)]) };
    assert_refused(seen_as("List (Str, Int)", &twice), "\"a\" is there twice");
    assert_refused(seen_as("{ a : Int }", &twice), "is no");
}

#[test]
fn a_value_may_go_in_as_json_would_spell_it() {
    #[derive(Serialize)]
    struct Point {
        y: i64,
        x: i64,
    }
    let shapes = json!(["Dot", { "Box": [1, 2] }, { "Tag": { "text": "t" } }]);
    for (seen, expected) in [
        (seen_as("List Shape", shapes), r#"[Dot, Box 1 2, Tag { text = "t" }]"#),
        (seen_as("List (Option Int)", json!([5, null])), "[Some 5, None]"),
        (seen_as("Option (Option Int)", Some(5)), "Some (Some 5)"),
        (seen_as("Int", Some(5)), "5"),
        (seen_as("Str", Shape::Dot), "\"Dot\""),
        (seen_as("Option Str", "None"), "Some \"None\""),
        (seen_as("(Int, Int)", vec![1, 2]), "(1, 2)"),
        (seen_as("List Int", serde_bytes::Bytes::new(b"ab")), "[97, 98]"),
        (seen_as("List (Str, Int)", Point { y: 1, x: 2 }), r#"[("x", 2), ("y", 1)]"#),
        (seen_as("List (Str, Int)", HashMap::from([(9, 1), (10, 2)])), r#"[("10", 2), ("9", 1)]"#),
    ] {
        assert_eq!(seen.unwrap(), expected);
    }
}

#[test]
fn a_value_may_come_out_as_json_would_spell_it() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(untagged)]
    enum Loose {
        Number(u8),
        Shape(Shape),
    }
    #[derive(Debug, PartialEq, Deserialize)]
    struct Part {
        a: i64,
        absent: Option<i64>,
    }
    let all = r#"([Dot, Box 1 2, Tag { text = "t" }], Some 1.5, None, ())"#;
    assert_eq!(
        read::<Value>("(List Shape, Option Float, Option Int, Unit)", all).unwrap(),
        json!([["Dot", { "Box": [1, 2] }, { "Tag": { "text": "t" } }], 1.5, null, null])
    );
    assert_eq!(
        read::<Vec<Loose>>("(Option Int, Shape)", "(Some 1, Box 2 3)").unwrap(),
        [Loose::Number(1), Loose::Shape(Shape::Box(2, 3))]
    );
    let part = read::<Part>("{ a : Int, b : Int }", "{ a = 1, b = 2 }");
    assert_eq!(part.unwrap(), Part { a: 1, absent: None });
    let numbered = read::<BTreeMap<u8, bool>>("{ `7` : Bool }", "{ `7` = true }");
    assert_eq!(numbered.unwrap(), BTreeMap::from([(7, true)]));
    assert_eq!(read::<(f32, f64)>("(Float, Int)", "(0.1, 3)").unwrap(), (0.1, 3.0));
    assert_eq!(read::<(Option<u8>, u8)>("(Int, Option Int)", "(1, Some 2)").unwrap(), (Some(1), 2));
    let swapped = read::<(String, Shape)>("(Shape, Str)", "(Dot, \"Dot\")");
    assert_eq!(swapped.unwrap(), ("Dot".into(), Shape::Dot));
    assert!(read::<(u8, u8)>("List Int", "[1, 2, 3]").is_err());
}

#[test]
fn a_message_is_passed_on_whole() {
    assert_refused(read::<i64>("Str", "\"stop at line 3\""), "\"stop at line 3\", expected i64");
}

#[test]
fn depth_is_bounded_in_both_directions() {
    let chain = |links| (0..links).fold(Chain::End, |rest, _| Chain::Link(Box::new(rest)));
    let source = "export chain (n : Int) : Chain = if n == 0 then End else Link (chain (n - 1))
        export length (c : Chain) : Int = match c with | End -> 0 | Link c -> 1 + length c end";
    let mut program = loader(source).link().unwrap();
    assert_eq!(program.call::<Chain>("chain", 900).unwrap(), chain(900));
    assert_refused(program.call::<Chain>("chain", 100_000), "levels deep");
    assert_eq!(program.call::<i64>("length", chain(9_000)).unwrap(), 9_000);
    assert_refused(program.call::<i64>("length", chain(10_001)), "levels deep");
}

/// These are what `serde_json` writes under features that only an embedder would turn on.
#[test]
fn json_that_is_held_as_text_goes_in_as_its_value() {
    #[derive(Serialize)]
    struct Raw {
        #[serde(rename = "$serde_json::private::RawValue")]
        json: &'static str,
    }
    #[derive(Serialize)]
    struct Number {
        #[serde(rename = "$serde_json::private::Number")]
        json: &'static str,
    }
    assert_eq!(seen_as("List (Str, Int)", Raw { json: r#"{"a": 1}"# }).unwrap(), r#"[("a", 1)]"#);
    let numbers = (Number { json: "18446744073709551617" }, Number { json: "1e2" });
    assert_eq!(seen_as("(Int, Float)", numbers).unwrap(), "(18446744073709551617, 100.0)");
    assert_refused(seen_as("Float", Number { json: "1e999" }), "too large");
}
