//! Source text to syntax trees. One grammar serves both single terms and modules.
//!
//! Parsing a module always gives a tree. Text that cannot be read becomes an `Invalid` node and a
//! diagnostic, and the parser resumes at the next declaration. This layer knows no types.
//!
//! | Part | Its job |
//! |---|---|
//! | [`lexer`], [`token`] | Text to tokens |
//! | [`parser`], [`tree`] | Tokens to a syntax tree |
//! | [`spelling`] | Identifiers, quoting, escapes and float literals |
//! | [`hints`] | Advice for syntax that comes from other languages |
//! | [`notation`] | Printed terms in the paper's symbols, or in LaTeX |
//! | `format` | The formatter |

#[cfg(feature = "cli")]
pub(crate) mod format;
mod hints;
mod lexer;
mod notation;
mod parser;
mod spelling;
mod token;
pub(crate) mod tree;

pub(crate) use hints::is_foreign_guard;
pub(crate) use notation::Notation;
pub(crate) use parser::{parse_module, parse_term, parse_type};
pub(crate) use spelling::{
    OutOfRange, float_of_digits, is_identifier, is_variable, normalize, quote_name, quote_string,
};
