//! What may be read and merged. The bounds on a module are those that engines agree on.

use wasmparser::WasmFeatures;

/// WebAssembly 3.0, threads, wide arithmetic, and the older exceptions that Emscripten emits. Compact
/// imports are read, and are written out one by one.
///
/// A feature whose instructions hold indices must be taught to `read/sites.rs` before it is added.
pub(super) const FEATURES: WasmFeatures = WasmFeatures::WASM3
    .union(WasmFeatures::THREADS)
    .union(WasmFeatures::WIDE_ARITHMETIC)
    .union(WasmFeatures::LEGACY_EXCEPTIONS)
    .union(WasmFeatures::COMPACT_IMPORTS);

pub(crate) const MODULE_BYTES: usize = 1 << 30;
pub(super) const FUNCTION_BYTES: usize = 7_654_321;
pub(super) const MEMORIES: usize = 100;
pub(super) const TABLES: usize = 100_000;
pub(super) const TABLE_ENTRIES: u64 = 10_000_000;
pub(super) const SEGMENTS: usize = 100_000;
/// Of types, functions, globals and tags, each.
pub(super) const DEFINITIONS: usize = 1_000_000;

/// The definitions of all instances together, before those that nothing reaches are left out.
pub(super) const POOLED_ITEMS: usize = 20_000_000;
/// The longest global, in instructions, that is inlined where it is read. A chain of globals that
/// each read the last one twice would otherwise double at every step.
pub(super) const INLINED_INSTRUCTIONS: usize = 1_000;
/// The budget for all inlining. With many reads of globals, the limit for each is lower.
pub(super) const ALL_INLINED_INSTRUCTIONS: usize = 4_000_000;
