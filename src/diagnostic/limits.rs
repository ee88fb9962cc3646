//! The bounds that turn a hang or a crash into a `limit` error. `docs/limits.md` explains each.

use std::cell::Cell;

use serde::{Deserialize, Deserializer};

use crate::stack::deep;

pub(crate) const SOURCE_BYTES: usize = 32 << 20;
pub(crate) const BMOD_BYTES: usize = 128 << 20;
pub(crate) const JSON_BYTES: usize = 16 << 20;
pub(crate) const EXPRESSION_NESTING: usize = 10_000;
/// Types and patterns are plain trees, dropped and copied by recursion, so they stay shallower.
pub(crate) const TREE_NESTING: usize = 500;
/// The longest chain of anything, such as a list or a sum, within one definition.
pub(crate) const TERM_DEPTH: usize = 500_000;
pub(crate) const TYPE_NODES: usize = 20_000;
pub(crate) const REDUCER_DEPTH: usize = 2_000_000;
/// The variables and temporary values that one function holds at once.
pub(crate) const REGISTERS: usize = 65_000;
/// Closures are flat, so n nested ones that each use all the outer variables take n² instructions.
pub(crate) const INSTRUCTIONS: usize = 8_000_000;
pub(crate) const STACK_BYTES: usize = 512 << 20;
pub(crate) const DEFAULT_MEMORY_BYTES: usize = 1 << 30;
pub(crate) const MODULE_COPIES: usize = 100_000;
/// The inputs and outputs of all those copies together.
pub(crate) const COPIED_NAMES: usize = 5_000_000;
pub(crate) const INTEGER_BITS: u64 = 1 << 24;
pub(crate) const STRING_BYTES: usize = 256 << 20;
pub(crate) const ARRAY_ITEMS: usize = 1 << 28;
pub(crate) const STRING_PIECES: usize = 16_000_000;
/// A value from Rust, and one for Rust, which frees it by recursion on the embedder's own stack.
pub(crate) const RUST_INPUT_NESTING: usize = 10_000;
pub(crate) const RUST_RESULT_NESTING: usize = 1_000;
pub(crate) const ERRORS_PER_FILE: usize = 50;
/// More of these would be noise, and slow to word.
pub(crate) const LINK_ERRORS: usize = 200;

/// Reads one level of a stored tree, refusing more depth than the compiler could have written.
pub(crate) fn read_nested<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    depth: &'static std::thread::LocalKey<Cell<usize>>,
    most: usize,
    reader: D,
) -> Result<T, D::Error> {
    let outer = depth.get();
    if outer > most {
        return Err(serde::de::Error::custom("nested too deeply"));
    }
    depth.set(outer + 1);
    let value = deep(|| T::deserialize(reader));
    depth.set(outer);
    value
}

/// For `#[serde(deserialize_with)]` on the children of a type or a pattern.
pub(crate) fn read_subtree<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    reader: D,
) -> Result<T, D::Error> {
    thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
    read_nested(&DEPTH, 2 * TREE_NESTING, reader)
}
