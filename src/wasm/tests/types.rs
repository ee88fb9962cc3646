//! Matching types across modules, and filling them with numbers and stubs.

use wasmparser::Validator;

use super::module;
use crate::wasm::limits::FEATURES;
use crate::wasm::{ExternType, Number, Stub};

/// The type of an import, in a module with these type definitions.
fn ty(definitions: &str, import: &str) -> ExternType {
    module(&format!(r#"{definitions} (import "" "" ({import}))"#)).imports.remove(0).ty
}

const FAMILY: &str = "(type $base (sub (struct))) (type $left (sub $base (struct (field i32))))
    (type $right (sub $base (struct (field i64)))) (type $bytes (array i8))
    (type $f (sub (func))) (type $g (sub $f (func))) (type $plain (func))
    (rec (type $grouped (func)) (type $twin (func)))";

fn references() -> Vec<String> {
    let referents = "any eq i31 struct array none func nofunc extern noextern exn noexn \
        $base $left $right $bytes $f $g $plain $grouped $twin";
    let both = |it| [format!("(ref {it})"), format!("(ref null {it})")];
    referents.split(' ').flat_map(both).chain(["i32".into(), "i64".into()]).collect()
}

#[test]
fn subtyping_agrees_with_the_validator() {
    // The extra type gives the second module other indices.
    let global = |first, it: &String| ty(&format!("{first} {FAMILY}"), &format!("global {it}"));
    let given: Vec<_> = references().iter().map(|it| global("", it)).collect();
    let wanted: Vec<_> = references().iter().map(|it| global("(type (array f32))", it)).collect();
    for (lower, given) in references().iter().zip(&given) {
        for (upper, wanted) in references().iter().zip(&wanted) {
            let text = format!("{FAMILY} (func (param {lower}) (result {upper}) (local.get 0))");
            let buffer = wast::parser::ParseBuffer::new(&text).unwrap();
            let bytes = wast::parser::parse::<wast::Wat>(&buffer).unwrap().encode().unwrap();
            let is_subtype = Validator::new_with_features(FEATURES).validate_all(&bytes).is_ok();
            assert_eq!(given.fits(wanted).is_ok(), is_subtype, "{lower} as {upper}");
            assert_eq!(given == wanted, lower == upper);
            assert_eq!(given.to_string() == wanted.to_string(), lower == upper);
        }
    }
}

#[test]
fn the_type_for_two_users_is_the_most_general_that_fits_both() {
    let all: Vec<_> = references().iter().map(|it| ty(FAMILY, &format!("global {it}"))).collect();
    let is_inhabited = |it: &&ExternType| !it.to_string().contains("(ref no");
    for (a, b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
        let both = a.satisfying_both(b);
        for serving in all.iter().filter(is_inhabited) {
            let serves_each = serving.fits(a).is_ok() && serving.fits(b).is_ok();
            let serves_both = both.as_ref().is_some_and(|both| serving.fits(both).is_ok());
            assert_eq!(serves_each, serves_both, "{serving} for {a} and {b}");
        }
    }
    for (a, b, both) in [
        ("memory 1 9", "memory 3", Some("memory 3 9")),
        ("memory 1 2", "memory 3", None),
        ("memory 1 2", "memory 1 2 shared", None),
        ("table 1 5 funcref", "table 2 4 funcref", Some("table 2 4 funcref")),
        ("table 1 funcref", "table 1 externref", None),
        ("func (type $f)", "func (type $g)", Some("func (type $g)")),
        ("func (type $f)", "func (type $plain)", None),
        ("global i32", "global (mut i32)", None),
        ("global i32", "func", None),
    ] {
        let [a, b] = [a, b].map(|it| ty(FAMILY, it));
        let both = both.map(|it| ty(FAMILY, it));
        assert_eq!((a.satisfying_both(&b), b.satisfying_both(&a)), (both.clone(), both));
    }
}

#[test]
fn a_mismatch_says_why() {
    for (given, wanted, reason) in [
        ("func", "global i32", "it is a function, but a global is wanted"),
        ("func (param i32 i32)", "func (param i32 i64)", "its parameter 2 is `i32`, not `i64`"),
        ("func (type $f)", "func (type $g)", "the signatures agree, but the types are declared"),
        (
            "func (type $grouped)",
            "func (type $plain)",
            "`(func)`, type 1 in a recursion group of 2",
        ),
        ("tag (type $g)", "tag (type $f)", "declared differently"),
        ("global (mut i32)", "global i32", "it is mutable, but the import is immutable"),
        ("global (mut eqref)", "global (mut anyref)", "must have the very same type"),
        ("global (ref $left)", "global (ref $right)", "(struct (field i64))"),
        ("table 1 (ref func)", "table 1 funcref", "must have the very same type"),
        ("memory 1", "memory 2", "it starts with 1 page, but the import needs 2"),
        ("memory 1", "memory 1 5", "it has no maximum"),
        ("memory 1 6", "memory 1 5", "it may grow to 6 pages, but the import allows 5"),
        ("memory i64 1", "memory 1", "it is 64-bit, but the import is 32-bit"),
    ] {
        let why = ty(FAMILY, given).fits(&ty(FAMILY, wanted)).unwrap_err();
        assert!(why.contains(reason), "{given} as {wanted}: {why}");
    }
}

#[test]
fn a_recursive_type_differs_from_its_unrolling() {
    let types =
        "(type $knot (func (param (ref $knot)))) (type $unrolled (func (param (ref $knot))))";
    let [knot, unrolled] = ["$knot", "$unrolled"].map(|it| ty(types, &format!("func (type {it})")));
    assert!(knot.fits(&unrolled).is_err() && knot.to_string() != unrolled.to_string());
}

#[test]
fn a_deep_and_wide_type_is_stored_in_a_few_bytes() {
    let level = |at: usize| format!("(type (struct (field (ref {at}) (ref {at}))))");
    let deep = |leaf| {
        let levels: String = (0..2000).map(level).collect();
        ty(&format!("(type (array {leaf})) {levels}"), "func (param (ref 2000))")
    };
    let stored = postcard::to_stdvec(&deep("i8")).unwrap();
    assert!(stored.len() < 400);
    assert_eq!(postcard::from_bytes::<ExternType>(&stored).unwrap(), deep("i8"));
    assert!(deep("i8").fits(&deep("i16")).is_err());
}

#[test]
fn a_number_is_never_rounded_or_wrapped() {
    use Number::{Float, Integer};
    for (global, taken, refused) in [
        ("i32", Integer(u32::MAX.into()), Integer(1 << 32)),
        ("(mut i32)", Integer(i32::MIN.into()), Integer(-(1 << 31) - 1)),
        ("i64", Integer(u64::MAX.into()), Integer(1 << 64)),
        ("i64", Integer(0), Float(1.0)),
        ("f32", Integer(1 << 24), Integer((1 << 24) + 1)),
        ("f32", Float(0.1), Float(1e39)),
        ("f32", Float(f64::INFINITY), Float(1e-50)),
        ("f64", Integer(i128::MIN), Integer(i128::MAX)),
    ] {
        let global = ty("", &format!("global {global}"));
        assert_eq!(global.takes_number(&taken), Ok(()));
        assert!(global.takes_number(&refused).is_err(), "{global} takes {refused}");
    }
    for other in ["global externref", "global v128", "func", "memory 1"] {
        assert!(ty("", other).takes_number(&Integer(0)).is_err());
    }
}

#[test]
fn a_stub_is_refused_where_it_has_no_value_to_give() {
    let takes = |import, stub| ty("", import).takes_stub(&stub).is_ok();
    let (zero, half) = (Stub::Returns(Number::Integer(0)), Stub::Returns(Number::Float(0.5)));
    assert!(takes("func (result i32 f64 funcref)", zero) && takes("func (result f32)", half));
    assert!(
        !takes("func (result (ref func))", zero) && takes("func (result (ref func))", Stub::Trap)
    );
    assert!(!takes("func (result i32)", half) && !takes("global i32", Stub::Trap));
}
