//! The body of a `.bmod`. [`v1`] defines the stored types. [`read`] and [`mod@write`] convert
//! between those and the compiler's own types.

mod read;
mod renames;
mod v1;
mod write;

pub(super) use read::decode;
pub(super) use write::encode;
