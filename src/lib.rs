//! Runs Bindery modules inside a Rust program.
//!
//! A [`Loader`] names the code, fills its inputs with Rust values and functions, and links it. The
//! [`Program`] that results has its outputs read and called. Values cross through serde, and their
//! types are checked in both directions.
//!
//! ```
//! let rules = "
//!     import percent : Int
//!     import price_of : Str -> Int
//!     export quote (item : Str) (count : Int) : Int =
//!       count * price_of item * (100 + percent) / 100
//! ";
//! let mut program = bindery::Loader::source(rules)
//!     .bind("percent", 20)
//!     .bind_fn("price_of", |item: String| 100 * item.len())
//!     .max_steps(10_000)
//!     .link()?;
//!
//! let cents: u32 = program.call("quote", ("tea", 2))?;
//! assert_eq!(cents, 720);
//! # Ok::<(), bindery::Error>(())
//! ```
//!
//! [`merge_wasm`] merges WebAssembly modules, from bytes to bytes.
//!
//! With `default-features = false`, the library builds without the command line's crates, and
//! without the engine that runs WebAssembly, which the feature `engine` brings back.

#![warn(missing_docs)]
// Much of what the compiler can tell about a program is only ever asked by a command.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod calculus;
#[cfg(feature = "cli")]
mod cli;
mod component;
mod data;
mod diagnostic;
mod embed;
mod engine;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod host;
mod link;
#[cfg(feature = "cli")]
mod lsp;
mod manifest;
mod module;
mod package;
mod parallel;
mod pattern;
mod pipeline;
#[cfg(test)]
mod properties;
mod runtime;
mod scalar;
mod stack;
mod store;
mod syntax;
mod types;
mod vm;
mod wasm;
mod workspace;

pub use embed::{Error, Loader, MergeOptions, MergedWasm, Program, merge_wasm};

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as command_line;
