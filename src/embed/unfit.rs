//! Why a value cannot cross. It is the error of both the serializer and the deserializer.

use std::fmt::{self, Display};

/// A clause that completes "... does not fit:".
#[derive(Clone, Debug)]
pub(super) struct Unfit(pub String);

impl Unfit {
    pub fn too_deep(most: usize) -> Self {
        Self(format!("it is nested more than {most} levels deep; pass a flat list instead"))
    }
}

impl Display for Unfit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Unfit {}

impl serde::ser::Error for Unfit {
    fn custom<T: Display>(reason: T) -> Self {
        Self(reason.to_string())
    }
}

impl serde::de::Error for Unfit {
    fn custom<T: Display>(reason: T) -> Self {
        Self(reason.to_string())
    }
}
