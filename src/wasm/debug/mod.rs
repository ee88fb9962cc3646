//! What describes a module's code from outside it, by function indices and byte offsets.
//!
//! Merging leaves out functions, renumbers the rest, and changes the length of each instruction
//! that holds an index. A [`Relocation`] records that for one instance. The other files each
//! rewrite one format with it.

pub(super) mod annotations;
pub(super) mod dropped;
pub(super) mod dwarf;
mod relocation;
mod source_map;

pub(super) use relocation::{Extent, MovedFunction, Relocation, Shift};
pub(super) use source_map::{SourceMap, SourceMapFile};

/// Which descriptions of its code the result is to have.
#[derive(Clone, Debug, Default)]
pub(crate) struct DebugOptions {
    pub keeps_dwarf: bool,
    pub writes_source_map: bool,
    /// What the result's `sourceMappingURL` section holds.
    pub source_map_url: Option<String>,
    /// Whether the result has the main module's name, even if it has no other names.
    pub keeps_module_name: bool,
    /// Whether every function gets a name that no other has, so that a list can refer to it.
    pub names_every_function: bool,
    /// Whether the result will be printed as text, which does not keep byte offsets.
    pub is_for_text: bool,
}
