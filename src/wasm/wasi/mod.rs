//! WASI preview 1, and the older `wasi_unstable`: their functions, and code that stands in for them.
//!
//! | File | Its job |
//! |---|---|
//! | `functions.rs` | The table of signatures, from which the other two generate their functions |
//! | `adapter.rs` | A module that calls the host's WASI for a memory that the host does not read |
//! | `empty.rs` | A module that answers WASI calls itself, as a system with nothing in it |
//!
//! Both modules are written in the text format. Their fixed parts are the `.wat` files here.

pub(super) mod adapter;
pub(super) mod empty;
mod functions;

pub(crate) use functions::WasiSignature;

pub(crate) const WASI_MODULES: [&str; 2] = ["wasi_snapshot_preview1", "wasi_unstable"];

/// The export at which a command starts.
pub(crate) const START: &str = "_start";

/// The export in which a host reads and writes what a pointer points to.
pub(super) const MEMORY: &str = "memory";

/// The state that all the generated modules of a program share. Each imports the parts it needs.
pub(super) const SHARED_STATE: &str = r#"
    (memory (export "saved") 0)
    (global (export "clock") (mut i64) (i64.const 0))
    (global (export "seed") (mut i64) (i64.const 0))"#;

pub(crate) fn is_wasi(module: &str) -> bool {
    WASI_MODULES.contains(&module)
}

pub(crate) fn wasi_functions() -> impl Iterator<Item = &'static str> + Clone {
    functions::names()
}
