//! wasm-smith's modules, which use every feature but cannot all be run here.

use arbitrary::Unstructured;
use wasm_encoder::reencode::Reencode;
use wasmparser::{BinaryReader, FunctionBody, WasmFeatures};

use super::generate::Style;
use super::{is_valid_with, read_back, seeds};
use crate::wasm::fuzz::{read_and_merge, wire_at_random};
use crate::wasm::limits::FEATURES;
use crate::wasm::space::{IndexSpace, Renumber};
use crate::wasm::{MergeError, Validation, WasmModule, merge};

fn config(random: &mut fastrand::Rng) -> wasm_smith::Config {
    let has_reference_types = random.u8(..4) > 0;
    let (has_simd, has_gc) = (random.bool(), has_reference_types && random.bool());
    wasm_smith::Config {
        bulk_memory_enabled: has_reference_types || random.bool(),
        compact_imports_enabled: false,
        exceptions_enabled: has_reference_types && random.bool(),
        export_everything: true,
        extended_const_enabled: random.bool(),
        gc_enabled: has_gc,
        generate_custom_sections: true,
        max_memories: random.usize(1..4),
        max_tables: if has_reference_types { 3 } else { 1 },
        memory64_enabled: random.bool(),
        min_funcs: 3,
        min_types: 3,
        min_uleb_size: random.u8(1..=5),
        multi_value_enabled: has_reference_types,
        reference_types_enabled: has_reference_types,
        relaxed_simd_enabled: has_simd,
        simd_enabled: has_simd,
        tail_call_enabled: random.bool(),
        threads_enabled: random.bool(),
        ..wasm_smith::Config::default()
    }
}

fn generate(config: wasm_smith::Config, random: &mut fastrand::Rng) -> Vec<u8> {
    let mut entropy = vec![0; 12_000];
    random.fill(&mut entropy);
    wasm_smith::Module::new(config, &mut Unstructured::new(&entropy)).unwrap().to_bytes()
}

#[test]
fn merged_modules_are_valid_and_need_no_new_feature() {
    let mut merges = 0;
    for seed in seeds(150) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let config = config(random);
        let modules = [(); 2].map(|()| read_back(&generate(config.clone(), random)));
        let assembly = wire_at_random(&[&modules[0], &modules[1], &modules[0]], random);
        let bytes = match merge(&assembly) {
            Ok(merged) => merged.bytes,
            Err(MergeError::GlobalCycle(_) | MergeError::ReexportCycle { .. }) => continue,
            Err(error) => panic!("seed {seed}: {error:?}"),
        };
        let mut allowed =
            config.features() | WasmFeatures::MULTI_MEMORY | WasmFeatures::BULK_MEMORY;
        if read_back(&bytes).parts.count(IndexSpace::Table) > 1 {
            allowed |= WasmFeatures::REFERENCE_TYPES;
        }
        assert!(is_valid_with(allowed, &bytes), "seed {seed}");
        assert!(merge(&assembly).unwrap().bytes == bytes, "seed {seed} gives two results");
        merges += 1;
    }
    assert!(merges > 40, "only {merges} were merged");
}

/// The indices that the encoder's own walk finds in each function, against the sites.
pub(super) fn assert_sites_are_complete(module: &WasmModule) {
    for code in &module.parts.bodies {
        let bytes = &module.bytes[code.range.clone()];
        let site = |it: &crate::wasm::read::IndexSite| (it.role.space() as u8, it.read(bytes).0);
        let (mut noted, mut found) = (Vec::from_iter(code.sites.iter().map(site)), Vec::new());
        let mut visit = |space, index| {
            found.push((space as u8, index));
            index
        };
        let body = FunctionBody::new(BinaryReader::new_features(bytes, 0, FEATURES));
        Renumber(&mut visit).apply(|it| it.parse_function_body(&mut Default::default(), body));
        noted.sort_unstable();
        found.sort_unstable();
        assert_eq!(noted, found);
    }
}

#[test]
fn every_index_in_a_body_has_a_site() {
    for seed in seeds(200) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let bytes = generate(config(random), random);
        assert_sites_are_complete(&read_back(&bytes));
        let unchecked = WasmModule::from_binary_with(Validation::WithoutBodies, bytes, "a.wasm");
        assert_sites_are_complete(&unchecked.unwrap());
    }
}

#[test]
fn damaged_modules_are_refused_or_merged_but_never_panic() {
    for seed in seeds(150) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut bytes = generate(config(random), random);
        let at = random.usize(..bytes.len());
        match seed % 3 {
            0 => bytes.truncate(at),
            _ => bytes[at] ^= 1 << random.u8(..8),
        }
        read_and_merge(&bytes);
    }
}

#[test]
fn damaged_texts_are_refused_or_merged_but_never_panic() {
    for seed in seeds(150) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let texts = super::generate::modules(random, Style { is_modern: true, ..Style::default() });
        let text = format!("(module {}) (module {})", texts[0], texts[1]);
        let mut words: Vec<&str> = text.split_inclusive([' ', '(', ')']).collect();
        let (from, to) = (random.usize(..words.len()), random.usize(..words.len()));
        words[to] = words[from];
        read_and_merge(words.concat().as_bytes());
    }
}
