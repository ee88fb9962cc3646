mod composing;
mod differences;
mod empty_system;
mod reading;

use wit_component::{
    ComponentEncoder, IndexType, StringEncoding, dummy_module, embed_component_metadata,
};
use wit_parser::{ManglingAndAbi, Resolve};

use super::{Component, ComponentInstance, ComponentSupply};

/// A component of the only world in the WIT, whose functions all trap.
fn from_wit(wit: &str) -> Component {
    let mut resolve = Resolve::default();
    let package =
        resolve.push_str("test.wit", wit).unwrap_or_else(|error| panic!("{error:?}\n{wit}"));
    let world = resolve.select_world(&[package], None).unwrap();
    let mut module = dummy_module(&resolve, world, ManglingAndAbi::Standard32, IndexType::I32);
    embed_component_metadata(&mut module, &resolve, world, StringEncoding::UTF8, false).unwrap();
    let bytes = ComponentEncoder::default().module(&module).unwrap().encode().unwrap();
    Component::from_binary(bytes, "test.wasm").unwrap()
}

fn instance(component: &Component, supplies: Vec<ComponentSupply>) -> ComponentInstance {
    ComponentInstance {
        imports: component.imports.clone(),
        exports: component.exports.clone(),
        supplies,
    }
}
