//! The body of a `.bmod`. [`v1`] has the stored types, and the rest converts the live ones.

mod read;
mod renames;
mod v1;
mod write;

pub(super) use read::decode;
pub(super) use write::encode;
