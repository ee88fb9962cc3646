//! Linking components, judged from outside: by wasmtime, by the validator and by a model.

mod damaged;
mod graphs;
mod toolchains;
mod worlds;

use std::ops::Range;

use wasmparser::{Validator, WasmFeatures};
use wit_component::{
    ComponentEncoder, IndexType, StringEncoding, dummy_module, embed_component_metadata,
};
use wit_parser::{ManglingAndAbi, Resolve, WorldId};

use crate::support::{Project, Ran};

/// The seeds of a random test: the first `usual`, unless `WASM_SEEDS` asks for a longer search.
fn seeds(usual: u64) -> Range<u64> {
    0..std::env::var("WASM_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn assemble(text: &str) -> Vec<u8> {
    let tokens = wast::parser::ParseBuffer::new(text).unwrap();
    wast::parser::parse::<wast::Wat>(&tokens).unwrap().encode().unwrap()
}

/// The only world of the WIT's first package.
fn only_world(wit: &str) -> (Resolve, WorldId) {
    let mut resolve = Resolve::default();
    let package = resolve.push_str("world.wit", wit).unwrap();
    let world = resolve.select_world(&[package], None).unwrap();
    (resolve, world)
}

/// Wraps a core module as toolchains do. That fails for the few types that WIT can write and the
/// component model does not allow, such as `stream<char>`.
fn wrap(mut module: Vec<u8>, resolve: &Resolve, world: WorldId) -> Option<Vec<u8>> {
    embed_component_metadata(&mut module, resolve, world, StringEncoding::UTF8, false).unwrap();
    Some(ComponentEncoder::default().module(&module).ok()?.encode().unwrap())
}

/// A component of the WIT's world, whose functions all trap.
fn dummy_component(wit: &str) -> Option<Vec<u8>> {
    let (resolve, world) = only_world(wit);
    wrap(dummy_module(&resolve, world, ManglingAndAbi::Standard32, IndexType::I32), &resolve, world)
}

fn validate(component: &[u8]) -> Result<(), String> {
    let validated = Validator::new_with_features(WasmFeatures::all()).validate_all(component);
    validated.map(drop).map_err(|error| error.to_string())
}

/// The result is valid, whenever there is one.
fn build(project: &Project) -> Result<Vec<u8>, Ran> {
    let ran = project.run(&["build", "-o", "out.wasm"]);
    if ran.status != 0 {
        return Err(ran);
    }
    let result = std::fs::read(project.path("out.wasm")).unwrap();
    assert_eq!(validate(&result), Ok(()));
    Ok(result)
}

/// A mismatch that Bindery has found and worded itself.
#[track_caller]
fn assert_explained_mismatch(ran: &Ran) {
    ran.assert_fails(1, "link-type-mismatch", &[]);
    for phrase in ["at offset", "type mismatch", "ResourceId", "instantiation argument", "internal"]
    {
        assert!(!ran.stderr.contains(phrase), "a validator's words in:\n{}", ran.stderr);
    }
}

/// Says which case a failing test was trying.
struct ShownOnPanic(String);

impl Drop for ShownOnPanic {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.0);
        }
    }
}
