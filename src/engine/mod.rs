//! Running WebAssembly beside the evaluator, as machine code from wasmtime, with WASI.
//!
//! All the core modules of a program are merged into one (`wasm/merge/hosted.rs`), and its components
//! are composed, so they behave here as they do in a `.wasm`. This layer resolves no name: it is given
//! indices. `components/` runs components, and the rest of this page is about core modules.
//!
//! The merge adds a *glue module* of trampolines, through which the two languages call each other.
//! Its memory holds the arguments and results of those calls.
//!
//! **Invariant: the evaluator never has frames beneath WebAssembly's.** A call of WebAssembly is an
//! action, and actions are performed only between two runs of bytecode, when the evaluator's stack
//! is empty. So a callback into Bindery starts on an empty stack too. What the outer Bindery call
//! has left to do is a continuation among the garbage collector's roots. The engine holds only
//! numbers, and never a pointer into the heap.
//!
//! | File | Its job |
//! |---|---|
//! | `program.rs` | The [`Engine`], which holds a program's core modules and its components |
//! | `load.rs` | An assembly to a compiled module, or the reason why it cannot run |
//! | `compile.rs` | wasmtime's settings; machine code from the compiler or from the cache |
//! | `precompiled.rs` | The machine code inside an executable that `build --exe` wrote |
//! | `instance.rs` | One instantiation, and performing an action with it |
//! | `turns.rs` | Running Bindery code between two calls of WebAssembly |
//! | `system_calls.rs`, `wasi/` | Which instance a WASI call is for; the WASI functions |
//! | `world.rs`, `native_stack.rs` | What an action borrows from its caller; the stack that it runs on |
//! | `numbers.rs`, `memories.rs` | Converting arguments and results; `std/memory` |
//! | `limits.rs` | Steps, memory and Ctrl-C |
//! | `traps.rs`, `call_chain.rs`, `module_frames.rs`, `source_lines.rs` | The cause of a failure; the calls of both languages; DWARF |

#[cfg(not(feature = "engine"))]
mod absent;
#[cfg(feature = "engine")]
mod call_chain;
#[cfg(feature = "engine")]
mod compile;
mod component_guests;
#[cfg(feature = "engine")]
mod components;
#[cfg(feature = "engine")]
mod instance;
#[cfg(feature = "engine")]
mod limits;
#[cfg(feature = "engine")]
mod load;
#[cfg(feature = "engine")]
mod memories;
#[cfg(feature = "engine")]
mod module_frames;
#[cfg(feature = "engine")]
mod native_stack;
#[cfg(feature = "engine")]
mod numbers;
#[cfg(feature = "engine")]
pub(crate) mod precompiled;
#[cfg(feature = "engine")]
mod program;
#[cfg(feature = "engine")]
mod source_lines;
#[cfg(feature = "engine")]
mod system_calls;
#[cfg(feature = "engine")]
mod traps;
#[cfg(feature = "engine")]
mod turns;
#[cfg(feature = "engine")]
mod wasi;
#[cfg(feature = "engine")]
mod world;

use std::path::PathBuf;
use std::sync::Arc;

#[cfg(not(feature = "engine"))]
pub(crate) use absent::NoEngine as Engine;
#[cfg(feature = "engine")]
pub(crate) use compile::{CompileProgress, report_progress_to};
pub(crate) use component_guests::{
    ComponentCallback, ComponentGuests, ComponentInstance, ComposedGroup, ExportedFunction,
    FilledImport, Filling, FunctionRole, ItemPath, ResourceOwner,
};
#[cfg(feature = "engine")]
pub(crate) use program::Engine;

use crate::diagnostic::Place;
use crate::vm::Slot;
use crate::wasm::{WasmAssembly, WasmModule};

/// The core modules of a program.
pub(crate) struct Guests<'a> {
    /// Its exports are what Bindery code uses. Each of its host imports has one user.
    pub assembly: WasmAssembly<'a>,
    /// For each instance.
    pub modules: Vec<Arc<WasmModule>>,
    /// For each host import.
    pub uses: Vec<HostUse>,
}

#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct HostUse {
    pub instance: usize,
    pub import: usize,
    /// The Bindery value that fills it. Without one, it is WASI's to provide.
    pub callback: Option<Slot>,
}

/// All that WASI may reach, besides the arguments, the standard streams, the clocks and randomness.
#[derive(Clone, Default)]
pub(crate) struct Grants {
    pub folders: Vec<GrantedFolder>,
    pub variables: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct GrantedFolder {
    /// What a module knows it as.
    pub name: String,
    pub path: PathBuf,
    pub line: Option<Place>,
}
