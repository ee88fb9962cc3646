//! What may be read and composed.

use wasmparser::WasmFeatures;

/// A component's code is nested unchanged, so it may use any feature that the validator knows.
pub(super) const FEATURES: WasmFeatures = WasmFeatures::all();

/// Components inside components.
pub(super) const NESTING: usize = 100;
/// The `use`s and aliases between a type and its definition.
pub(super) const ALIASES: usize = 100;
