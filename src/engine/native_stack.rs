//! The stack that an action with WebAssembly runs on.
//!
//! WebAssembly's calls are native calls, and may go much deeper than a thread's stack allows. This
//! stack is mapped once, and only the part that is used takes memory.

use std::io;

use corosensei::stack::{DefaultStack, Stack};

/// What is left for the evaluator, and for an embedder's functions, below the deepest WebAssembly.
const HOST_BYTES: usize = 8 << 20;
/// The stack's limit includes its guard page. This is at least a page on any system.
const GUARD_BYTES: usize = 64 << 10;

pub(super) struct NativeStack(DefaultStack);

impl NativeStack {
    pub fn new(wasm_bytes: usize) -> io::Result<Self> {
        DefaultStack::new(wasm_bytes + HOST_BYTES).map(Self)
    }

    pub fn run<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let addresses = self.0.limit().get() + GUARD_BYTES..self.0.base().get();
        corosensei::on_stack(&mut self.0, || crate::stack::with_known_bounds(addresses, work))
    }
}
