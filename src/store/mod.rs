//! What is kept on disk: the cache, which is disposable, and the `.bmod`, which is for good.
//!
//! This layer does not know the pipeline. It is asked for entries and given them.

pub(crate) mod bmod;
pub(crate) mod cache;
pub(crate) mod files;
pub(crate) mod home;
