//! Core WebAssembly: reading a module's interface, and merging instances into one module.
//!
//! This layer resolves no name and knows no manifest. It tells the linker what a module imports
//! and exports, and whether one type fits another. The linker answers with an [`Assembly`], which
//! says what supplies each import, and [`merge`] turns that into bytes.
//!
//! | Part | Its job |
//! |---|---|
//! | `read/` | Bytes or text to a validated [`WasmModule`] |
//! | `types/` | Types that mean the same in every module, and the rules for matching them |
//! | `call_graph/` | Which functions lead to an import, for `why` |
//! | `debug/` | DWARF, source maps and code annotations, rewritten for the merged code |
//! | `wasi/` | The signatures of WASI, and the adapters and the empty system that are generated from them |
//! | `merge/` | An assembly to one module that acts as the instances would apart, for a file or for the engine |

mod call_graph;
mod crossing;
mod debug;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzz;
mod inspect;
pub(crate) mod limits;
mod merge;
mod module;
mod number;
mod read;
mod space;
pub(crate) mod switchable_features;
#[cfg(test)]
mod tests;
mod types;
mod wasi;

pub(crate) use call_graph::{CallChain, CallGraph, EntryPoint, WiredInstance};
pub(crate) use crossing::{Crossing, NumberType, NumericSignature};
pub(crate) use debug::DebugOptions;
pub(crate) use inspect::instruction_at;
pub(crate) use merge::{
    Contribution, HostImport, Hosted, HostedExport, HostedFunction, HostedImport, KeptExports,
    MergeError, Merged, MergedExport, UseGraph, WasmAssembly, WasmInstance, WasmSupply, glue,
    merge, merge_hosted,
};
pub(crate) use module::{WasmExport, WasmImport, WasmModule};
pub(crate) use number::{Number, Stub};
pub(crate) use read::{Validation, not_a_core_module, text};
pub(crate) use types::{ExternKind, ExternType};
pub(crate) use wasi::{START, WASI_MODULES, WasiSignature, is_wasi, wasi_functions};

/// A module in the text format.
#[cfg(feature = "cli")]
pub(crate) fn to_text(bytes: &[u8]) -> Result<String, Box<crate::diagnostic::Diagnostic>> {
    use crate::diagnostic::{Code, Diagnostic};
    wasmprinter::print_bytes(bytes).map_err(|error| {
        let message = format!("the module cannot be written as text: {error}");
        Box::new(Diagnostic::new(Code::BadWasm, message).help("write it as a binary"))
    })
}
