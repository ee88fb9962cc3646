//! Why a value cannot pass between Rust and Bindery. It is the error type of both the serializer
//! and the deserializer.

use std::fmt::{self, Display};

/// A clause that completes "... does not fit:".
#[derive(Clone, Debug)]
pub(super) struct Mismatch(pub String);

impl Mismatch {
    pub fn too_deep(most: usize) -> Self {
        Self(format!("it is nested more than {most} levels deep; pass a flat list instead"))
    }
}

impl Display for Mismatch {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Mismatch {}

impl serde::ser::Error for Mismatch {
    fn custom<T: Display>(reason: T) -> Self {
        Self(reason.to_string())
    }
}

impl serde::de::Error for Mismatch {
    fn custom<T: Display>(reason: T) -> Self {
        Self(reason.to_string())
    }
}
