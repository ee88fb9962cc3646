//! The language server, driven over its standard input and output as an editor drives it.

mod capabilities;
pub mod client;
mod completion;
mod diagnostics;
mod editing;
mod hover;
mod navigation;
mod positions;
mod protocol;
mod rename;
