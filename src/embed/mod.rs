//! The public Rust API. Every later release must keep all that is `pub` here.
//!
//! | Part | Its job |
//! |---|---|
//! | [`loader`], [`program`] | Linking, and running what was linked |
//! | [`merge`] | Merging WebAssembly modules in memory |
//! | [`foreign`] | Rust values and functions as terms that fill inputs |
//! | [`serialize`], [`rust_value`], [`convert`] | From Rust: a value is serialized to a tree, which is then converted to the Bindery type that it must have |
//! | [`deserialize`] | To Rust: reads a value straight from the evaluator's heap |
//! | [`reflect`] | Checks at link time that a Rust type matches a Bindery type |
//! | [`datatypes`] | The type definitions that those checks need |

mod convert;
mod datatypes;
mod deserialize;
mod foreign;
mod loader;
mod merge;
mod mismatch;
mod program;
mod raw_json;
mod reflect;
mod rust_value;
mod serialize;
#[cfg(test)]
mod tests;

pub use loader::Loader;
pub use merge::{MergeOptions, MergedWasm, merge_wasm};
pub use program::Program;

use crate::diagnostic::{Code, Diagnostic, Sources};

/// Why loading, linking or running failed. It displays as the command line would print it.
pub struct Error {
    code: Code,
    message: String,
}

impl Error {
    /// The code of the first error, such as `"unresolved-input"` or `"limit"`.
    ///
    /// ```
    /// let error = bindery::Loader::source("import rate : Int").link().unwrap_err();
    /// assert_eq!(error.code(), "unresolved-input");
    /// assert!(error.to_string().contains("nothing provides the input `rate`"));
    /// ```
    pub fn code(&self) -> &'static str {
        self.code.spelling()
    }

    fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        let message = diagnostic.render(sources, false).trim_end().to_owned();
        Self { code: diagnostic.code, message }
    }

    /// Fails with all the errors among `diagnostics`, if there are any.
    fn check(diagnostics: &[Diagnostic], sources: &Sources) -> Result<(), Self> {
        let errors = diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.is_error())
            .map(|error| Self::new(error, sources));
        let join = |first: Self, next: Self| Self {
            message: first.message + "\n\n" + &next.message,
            ..first
        };
        errors.reduce(join).map_or(Ok(()), Err)
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.message)
    }
}

/// The same text, so that `unwrap` and an early return from `main` stay readable.
impl std::fmt::Debug for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Makes `cargo test` compile and run the Rust examples in the manual.
#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
#[doc = include_str!("../../docs/merging.md")]
struct ManualExamples;
