//! The public Rust API. Everything that is `pub` here is promised to every later release.
//!
//! | Part | Its job |
//! |---|---|
//! | [`loader`], [`program`] | Linking, and running what was linked |
//! | [`foreign`] | Rust values and functions as terms that fill inputs |
//! | [`capture`], [`given`], [`convert`] | Values on their way in |
//! | [`read`] | Values on their way out |
//! | [`shapes`] | Whether a Rust type can be one of ours |

mod capture;
mod convert;
mod datatypes;
mod foreign;
mod given;
mod loader;
mod program;
mod read;
mod shapes;
#[cfg(test)]
mod tests;
mod unfit;
mod verbatim;

pub use loader::Loader;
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
        let errors = diagnostics.iter().filter(|it| it.is_error()).map(|it| Self::new(it, sources));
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
