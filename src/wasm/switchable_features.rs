//! The features that can be merged, by the names that Binaryen's flags have for them.

use wasmparser::{Validator, WasmFeatures};

use super::limits::FEATURES;

const BY_NAME: [(&str, WasmFeatures); 17] = [
    // Binaryen counts `memory.copy` and `memory.fill` apart, and allows them with either name.
    ("bulk-memory", WasmFeatures::BULK_MEMORY.difference(WasmFeatures::BULK_MEMORY_OPT)),
    ("bulk-memory-opt", WasmFeatures::BULK_MEMORY_OPT),
    ("exception-handling", WasmFeatures::EXCEPTIONS.union(WasmFeatures::LEGACY_EXCEPTIONS)),
    ("extended-const", WasmFeatures::EXTENDED_CONST),
    ("gc", WasmFeatures::GC.union(WasmFeatures::FUNCTION_REFERENCES)),
    ("memory64", WasmFeatures::MEMORY64),
    ("multimemory", WasmFeatures::MULTI_MEMORY),
    ("multivalue", WasmFeatures::MULTI_VALUE),
    ("mutable-globals", WasmFeatures::MUTABLE_GLOBAL),
    ("nontrapping-float-to-int", WasmFeatures::SATURATING_FLOAT_TO_INT),
    ("reference-types", WasmFeatures::REFERENCE_TYPES),
    ("relaxed-simd", WasmFeatures::RELAXED_SIMD),
    ("sign-ext", WasmFeatures::SIGN_EXTENSION),
    ("simd", WasmFeatures::SIMD),
    ("tail-call", WasmFeatures::TAIL_CALL),
    ("threads", WasmFeatures::THREADS),
    ("wide-arithmetic", WasmFeatures::WIDE_ARITHMETIC),
];

/// Binaryen's other features. No result needs one, either because no input may use it or because the
/// merger writes the plain encoding, so turning one off is always honoured.
const NEVER_NEEDED: [&str; 12] = [
    "acquire-release-atomics",
    "call-indirect-overlong",
    "compact-imports",
    "custom-descriptors",
    "custom-page-sizes",
    "fp16",
    "multibyte",
    "relaxed-atomics",
    "shared-everything",
    "stack-switching",
    "strings",
    "typed-function-references",
];

/// Every name that a flag may turn off.
pub(crate) fn known_names() -> impl Iterator<Item = &'static str> {
    names().chain(NEVER_NEEDED)
}

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    BY_NAME.into_iter().map(|(name, _)| name)
}

/// One of the named features that a valid module cannot do without.
pub(crate) fn first_needed(names: &[&str], module: &[u8]) -> Option<&'static str> {
    let is_named = |name: &str| {
        names.contains(&name) && (name != "bulk-memory-opt" || names.contains(&"bulk-memory"))
    };
    let named = || BY_NAME.into_iter().filter(|(name, _)| is_named(name));
    let is_valid = |features| Validator::new_with_features(features).validate_all(module).is_ok();
    let without_any = named().fold(FEATURES, |rest, (_, feature)| rest - feature);
    if without_any == FEATURES || is_valid(without_any) {
        return None;
    }
    let mut rest = FEATURES;
    named().find_map(|(name, feature)| {
        rest -= feature;
        (!is_valid(rest)).then_some(name)
    })
}
