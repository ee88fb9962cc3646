//! The body of a `.bmod`. [`v1`] and [`v2`] define the stored types. [`read`] and [`mod@write`]
//! convert a module between those and the compiler's own types, and [`packages`] a whole package.

mod packages;
mod read;
mod renames;
mod v1;
mod v2;
mod write;

pub(super) use packages::{decode_packages, encode_packages, holds_packages};
pub(super) use read::decode;
pub(super) use write::encode;
