//! Tests of reading and merging. `differential.rs`, `setup_model.rs` and `random_modules.rs` search
//! for faults; the others pin down one case for each trap.

mod adapters;
mod annotations;
mod constants;
mod custom_sections;
mod cycles;
mod differential;
mod empty_system;
mod engine;
mod generate;
mod hosted;
mod initializers;
mod linking;
mod order;
mod overlaps;
mod random_modules;
mod reading;
mod setup_model;
mod types;
mod wasi;
mod wasi_host;

use wasmparser::{Validator, WasmFeatures};

use super::{
    HostImport, MergeError, Merged, MergedExport, WasmAssembly, WasmInstance, WasmModule,
    WasmSupply, merge,
};
use crate::diagnostic::FileId;

/// How many seeds a random test tries: `usual`, unless `WASM_SEEDS` asks for a longer search.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("WASM_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn module(text: &str) -> WasmModule {
    WasmModule::from_text(text, FileId::DETACHED, "test.wat").unwrap_or_else(|error| {
        panic!("{}\n{text}", error.message);
    })
}

/// Named modules, of which the first is the main one.
struct NamedModules(Vec<(String, WasmModule)>);

impl NamedModules {
    fn new(texts: &[(&str, &str)]) -> Self {
        Self(texts.iter().map(|&(name, text)| (name.to_owned(), module(text))).collect())
    }

    /// Wires each import to the module that it names, or else to the host.
    fn assembly(&self) -> WasmAssembly<'_> {
        let mut assembly = WasmAssembly { roots: vec![0], ..WasmAssembly::default() };
        for (name, module) in &self.0 {
            let supplies = module.imports.iter().map(|import| {
                if let Some(instance) = self.0.iter().position(|(name, _)| *name == import.module) {
                    let export = self.0[instance].1.export_named(&import.name).unwrap();
                    return WasmSupply::Export { instance, export };
                }
                let (module, name) = (import.module.clone(), import.name.clone());
                let host = HostImport { module, name, ty: import.ty.clone() };
                let hosts = &mut assembly.host_imports;
                WasmSupply::Host(hosts.iter().position(|known| *known == host).unwrap_or_else(
                    || {
                        hosts.push(host);
                        hosts.len() - 1
                    },
                ))
            });
            let supplies = supplies.collect();
            assembly.instances.push(WasmInstance { name: name.clone(), module, supplies });
        }
        for (export, it) in self.0[0].1.exports.iter().enumerate() {
            assembly.exports.push(MergedExport { name: it.name.clone(), instance: 0, export });
        }
        assembly
    }
}

fn try_merging(texts: &[(&str, &str)]) -> Result<Merged, MergeError> {
    merge(&NamedModules::new(texts).assembly())
}

fn merged(texts: &[(&str, &str)]) -> Vec<u8> {
    try_merging(texts).unwrap().bytes
}

fn read_back(bytes: &[u8]) -> WasmModule {
    WasmModule::from_binary(bytes.to_vec(), "merged.wasm").unwrap()
}

fn is_valid_with(features: WasmFeatures, bytes: &[u8]) -> bool {
    Validator::new_with_features(features).validate_all(bytes).is_ok()
}
