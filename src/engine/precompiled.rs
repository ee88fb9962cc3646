//! Machine code that travels inside an executable, so that its first run compiles nothing.
//!
//! `build --exe` loads the program once, and [`record`]s all that the engine compiles or finds in the
//! cache. The executable [`offer`]s that to the engine, which takes a piece if it suits the processor.

use std::cell::RefCell;
use std::sync::OnceLock;

use crate::store::cache::Hash;
use crate::store::executable::{EmbeddedCode, RecordedCode};

static OFFERED: OnceLock<EmbeddedCode> = OnceLock::new();

thread_local!(static RECORDED: RefCell<Option<RecordedCode>> = const { RefCell::new(None) });

/// Runs `load`, and also gives the machine code that it needed on this thread.
pub(crate) fn record<T>(load: impl FnOnce() -> T) -> (T, RecordedCode) {
    RECORDED.set(Some(Vec::new()));
    (load(), RECORDED.take().unwrap_or_default())
}

pub(crate) fn offer(code: EmbeddedCode) {
    _ = OFFERED.set(code);
}

/// What wasmtime's `serialize` gave for the WebAssembly that has this hash.
pub(super) fn offered_for(wasm: &Hash) -> Option<&'static [u8]> {
    OFFERED.get()?.get(wasm)
}

pub(super) fn is_recording() -> bool {
    RECORDED.with_borrow(Option::is_some)
}

pub(super) fn note(wasm: Hash, code: Vec<u8>) {
    RECORDED.with_borrow_mut(|recorded| {
        if let Some(recorded) = recorded
            && recorded.iter().all(|(hash, _)| *hash != wasm)
        {
            recorded.push((wasm, code));
        }
    });
}
