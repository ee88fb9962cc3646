//! What a piece of data is, apart from its fields.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::diagnostic::Name;

/// Constructors go by name, not by position in a declaration, so a replacement module may list
/// them in any order.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Shape {
    Tuple,
    Nil,
    Cons,
    Variant(Name),
    /// The labels, sorted.
    Record(Arc<[Name]>),
}

impl Shape {
    pub fn accepts(&self, fields: usize) -> bool {
        match self {
            Self::Tuple => fields != 1,
            Self::Nil => fields == 0,
            Self::Cons => fields == 2,
            Self::Variant(_) => true,
            Self::Record(labels) => fields == labels.len() && labels.is_sorted_by(|a, b| a < b),
        }
    }
}
