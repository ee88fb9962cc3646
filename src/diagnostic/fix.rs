//! Edits to the root's `Linker.toml` that a message offers.

use std::fmt::{self, Display};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ManifestFix {
    /// What the edit achieves. It starts the sentence that offers it.
    pub purpose: String,
    /// The lines to add, all together. A line replaces an existing one with the same key.
    pub lines: Vec<ManifestLine>,
    /// A line in another table that must be removed.
    pub instead_of: Option<ManifestLine>,
}

/// Every field is already in TOML syntax.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ManifestLine {
    pub table: String,
    pub key: String,
    pub value: String,
}

impl ManifestFix {
    pub fn new(purpose: impl Into<String>, mut lines: Vec<ManifestLine>) -> Self {
        lines.sort();
        lines.dedup();
        Self { purpose: purpose.into(), lines, instead_of: None }
    }
}

impl Display for ManifestFix {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}, ", self.purpose)?;
        if let Some(ManifestLine { table, key, .. }) = &self.instead_of {
            write!(out, "take `{key}` out of [{table}] and ")?;
        }
        write!(out, "put this in Linker.toml:")?;
        for lines in self.lines.chunk_by(|a, b| a.table == b.table) {
            write!(out, "\n    [{}]", lines[0].table)?;
            lines.iter().try_for_each(|line| write!(out, "\n    {} = {}", line.key, line.value))?;
        }
        Ok(())
    }
}
