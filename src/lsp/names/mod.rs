//! What each name in a source file or a manifest means.
//!
//! Both kinds of name come down to a [`Meaning`], so hover, definitions and references are each
//! written once.

mod examined;
mod manifest;
mod meaning;
mod occurrences;

pub(super) use examined::{Examined, constructor_type, declared_names};
pub(super) use manifest::{manifest_names, package_of};
pub(super) use meaning::{Meaning, destination_of};
pub(super) use occurrences::{Referent, Sort};

use crate::diagnostic::Span;

/// The name under the cursor, or else the one that ends at it.
pub(super) fn at_cursor<T>(names: Vec<(Span, T)>, cursor: u32) -> Option<(Span, T)> {
    let touching = names.into_iter().filter(|(span, _)| span.start <= cursor && cursor <= span.end);
    touching.min_by_key(|(span, _)| span.end == cursor)
}
