//! Bindery: a module-linking toolchain.

mod calculus;
#[cfg(feature = "cli")]
mod cli;
mod diagnostic;
mod host;
mod link;
#[cfg(feature = "cli")]
mod lsp;
mod manifest;
mod module;
mod project;
mod syntax;
mod types;
mod vm;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as command_line;
