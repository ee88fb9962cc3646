//! What describes a module's code from outside it, by function indices and byte offsets.
//!
//! Merging leaves out functions, renumbers the rest, and changes the length of each instruction
//! that holds an index. A [`Relocation`] records that for one instance. The other files each
//! rewrite one format with it.

pub(super) mod annotations;
#[expect(dead_code, reason = "no format that holds addresses is rewritten yet")]
mod relocation;

pub(super) use relocation::{Extent, MovedFunction, Relocation, Shift};

/// Which descriptions of its code the result is to have.
#[derive(Clone, Debug, Default)]
pub(crate) struct DebugOptions {
    /// Whether the result has the main module's name, even if it has no other names.
    pub keeps_module_name: bool,
    /// Whether every function gets a name that no other has, so that a list can refer to it.
    pub names_every_function: bool,
    /// Whether the result will be printed as text, which does not keep byte offsets.
    pub is_for_text: bool,
}
