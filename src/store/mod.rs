//! What is kept on disk. The pipeline decides what to store and when, and this layer knows nothing
//! of it.
//!
//! | Part | Its job |
//! |---|---|
//! | [`cache`] | Compiled modules in `.bindery/`, and compiled WebAssembly. Both may be deleted at any time |
//! | [`bmod`] | The `.bmod` file, which every later release must be able to open |
//! | [`executable`] | A program as one executable, which only the same build of Bindery reads |
//! | [`files`] | Bounded reads and atomic writes |
//! | [`home`] | The folder that a user's projects share |

pub(crate) mod bmod;
pub(crate) mod cache;
pub(crate) mod executable;
pub(crate) mod files;
pub(crate) mod home;

#[cfg(test)]
mod tests;
