use wasm_encoder::{ComponentBuilder, ComponentTypeRef, TypeBounds};

use crate::component::{Component, limits};

fn refusal(bytes: Vec<u8>) -> String {
    Component::from_binary(bytes, "a.wasm").unwrap_err().message
}

fn nested(depth: usize) -> Vec<u8> {
    (1..depth).fold(ComponentBuilder::default().finish(), |inner, _| {
        let mut outer = ComponentBuilder::default();
        outer.component_raw(None, &inner);
        outer.finish()
    })
}

#[test]
fn nesting_has_a_limit() {
    assert!(Component::from_binary(nested(limits::NESTING), "a.wasm").is_ok());
    assert_eq!(refusal(nested(limits::NESTING + 1)), "a.wasm nests components more than 100 deep");
    assert_eq!(refusal(nested(5_000)), "a.wasm nests components more than 100 deep");
}

#[test]
fn a_long_chain_of_aliases_is_refused() {
    let mut builder = ComponentBuilder::default();
    let (mut ty, encoder) = builder.type_defined(None);
    encoder.enum_type(["a"]);
    for n in 0..200 {
        ty = builder.import(format!("t{n}"), ComponentTypeRef::Type(TypeBounds::Eq(ty)));
    }
    assert!(refusal(builder.finish()).ends_with("leads through over 100 aliases of types"));
}

#[test]
fn a_wit_package_is_no_component() {
    let mut resolve = wit_parser::Resolve::default();
    let package = resolve.push_str("a.wit", "package a:b; interface i { f: func(); }").unwrap();
    let bytes = wit_component::encode(&resolve, package, false).unwrap();
    assert_eq!(refusal(bytes), "a.wasm is a WIT package, which has no code");
}
