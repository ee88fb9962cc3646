//! What a caller can choose about an evaluation.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::diagnostic::limits;

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub engine: Execution,
    pub limits: Limits,
    /// The code may not have been type-checked, so it must get stuck exactly where the reducer does.
    pub untyped: bool,
    /// Setting this flag stops the evaluation. The machine then clears it.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// For tests: takes no fast path, and collects garbage after every instruction.
    pub reference_mode: bool,
    /// For tests: collects every few allocations, so that even a short run meets the collector.
    pub tiny_nursery: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// A step is a call that the bytecode compiler did not inline, or one iteration of a loop.
    pub steps: Option<u64>,
    /// For live data and the stack together.
    pub memory_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { steps: None, memory_bytes: limits::DEFAULT_MEMORY_BYTES }
    }
}

/// When the JIT compiles a function. This affects only speed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Execution {
    /// Once the function is hot.
    #[default]
    Auto,
    /// Never.
    Bytecode,
    /// Eagerly, at its first call.
    Native,
    /// At its second call, from a profile of the first. Even a short test then has code that
    /// speculates wrongly and must deoptimize.
    #[cfg(any(test, fuzzing))]
    EagerAfterProfiling,
}
