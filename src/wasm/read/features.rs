//! Telling a module that needs a feature we lack from one that is damaged.

use wasmparser::{BinaryReader, BinaryReaderError, Validator, WasmFeatures};

use crate::wasm::limits::FEATURES;

/// The proposals that the validator knows and the merger does not.
const PROPOSALS: [(WasmFeatures, &str); 7] = [
    (WasmFeatures::STACK_SWITCHING, "stack switching"),
    (WasmFeatures::CUSTOM_DESCRIPTORS, "custom descriptors and exact references"),
    (WasmFeatures::CUSTOM_PAGE_SIZES, "custom page sizes"),
    (WasmFeatures::MEMORY_CONTROL, "memory control"),
    (WasmFeatures::ACQUIRE_RELEASE_ATOMICS, "acquire-release atomics"),
    (WasmFeatures::MULTIBYTE_ARRAY_ACCESS, "multibyte array access"),
    (WasmFeatures::SHARED_EVERYTHING_THREADS, "shared-everything threads"),
];

const STRINGS: &str = "strings (`stringref`)";
const HALF_PRECISION: &str = "half-precision floats (FP16)";

/// The features that a refused module needs. There are none if it is simply invalid.
pub(super) fn missing(bytes: &[u8], error: &BinaryReaderError) -> Vec<&'static str> {
    let validate = |features| Validator::new_with_features(features).validate_all(bytes).map(drop);
    let mut needed = PROPOSALS.iter().fold(FEATURES, |all, &(feature, _)| all | feature);
    if let Err(remaining) = validate(needed) {
        // A toolchain may follow another draft of a proposal than the validator does.
        let named = error.missing_wasm_feature().map(names_of).unwrap_or_default();
        return unknown_to_the_validator(bytes, &remaining).map_or(named, |name| vec![name]);
    }
    for (feature, _) in PROPOSALS.into_iter().rev() {
        if validate(needed - feature).is_ok() {
            needed -= feature;
        }
    }
    names_of(needed)
}

fn names_of(features: WasmFeatures) -> Vec<&'static str> {
    let used = PROPOSALS.into_iter().filter(|&(feature, _)| features.contains(feature));
    used.map(|(_, name)| name).collect()
}

/// Recognises, by the bytes at which validation stopped, the proposals that only Binaryen has.
fn unknown_to_the_validator(bytes: &[u8], error: &BinaryReaderError) -> Option<&'static str> {
    let mut reader = BinaryReader::new(bytes.get(error.offset() as usize..)?, 0);
    let (first, next) = (reader.read_u8().ok()?, reader.read_var_u32().ok());
    let is_about = |subject: &str| error.message().contains(subject);
    match (first, next) {
        (0xfb, Some(0x80..=0xb7)) if is_about("opcode") => Some(STRINGS),
        (0xfc, Some(0x30 | 0x31)) | (0xfd, Some(0x120..=0x14f)) if is_about("opcode") => {
            Some(HALF_PRECISION)
        }
        (0x67, _) | (0x63 | 0x64, Some(0x67)) if is_about("type") => Some(STRINGS),
        (2 | 0x22, _) if is_about("ordering") => Some("relaxed atomics"),
        _ if is_about("section id: 14") => Some(STRINGS),
        _ => None,
    }
}
