//! Facts about a module that only error messages need. Each is found by reading the module again.

use rustc_hash::FxHashMap;
use wasmparser::{BinaryReader, Name, NameSectionReader, Validator, WasmFeatures};

use super::WasmModule;
use super::space::IndexSpace;

/// What the engine runs. All else that can be merged is in [`BEYOND_THE_ENGINE`].
const ENGINE_FEATURES: WasmFeatures = WasmFeatures::WASM2
    .union(WasmFeatures::TAIL_CALL)
    .union(WasmFeatures::EXTENDED_CONST)
    .union(WasmFeatures::MULTI_MEMORY)
    .union(WasmFeatures::MEMORY64)
    .union(WasmFeatures::RELAXED_SIMD)
    .union(WasmFeatures::WIDE_ARITHMETIC)
    // The engine is given a merged module, which never has these.
    .union(WasmFeatures::COMPACT_IMPORTS);

const BEYOND_THE_ENGINE: [(WasmFeatures, &str); 4] = [
    (WasmFeatures::THREADS, "threads"),
    (WasmFeatures::EXCEPTIONS.union(WasmFeatures::LEGACY_EXCEPTIONS), "exceptions"),
    (WasmFeatures::FUNCTION_REFERENCES, "typed function references"),
    (WasmFeatures::GC, "garbage collection"),
];

impl WasmModule {
    /// A feature that the module needs and the engine lacks.
    pub fn feature_beyond_the_engine(&self) -> Option<&'static str> {
        let is_valid = |all| Validator::new_with_features(all).validate_all(&self.bytes).is_ok();
        if is_valid(ENGINE_FEATURES) {
            return None;
        }
        let mut features = ENGINE_FEATURES;
        let mut rest = BEYOND_THE_ENGINE.into_iter();
        rest.find_map(|(added, name)| {
            features |= added;
            is_valid(features).then_some(name)
        })
    }

    /// By index. A function that the `name` section leaves out goes by the name of its export.
    pub fn function_names(&self) -> FxHashMap<u32, &str> {
        let mut names = FxHashMap::default();
        for (export, &(space, index)) in self.exports.iter().zip(&self.parts.exported) {
            if space == IndexSpace::Function {
                names.entry(index).or_insert(export.name.as_str());
            }
        }
        for (_, contents) in self.custom_sections().filter(|(name, _)| *name == "name") {
            for part in NameSectionReader::new(BinaryReader::new(contents, 0)).map_while(Result::ok)
            {
                if let Name::Function(map) = part {
                    names.extend(
                        map.into_iter().map_while(Result::ok).map(|it| (it.index, it.name)),
                    );
                }
            }
        }
        names
    }
}
