//! Text to trees. One grammar serves terms and modules.
//!
//! The parser always returns a tree: what it cannot read becomes an `Invalid` node and a
//! diagnostic, and it carries on at the next declaration. This layer knows no types.

#[cfg(feature = "cli")]
pub(crate) mod format;
mod habits;
mod lexer;
mod notation;
mod parser;
mod spelling;
mod token;
pub(crate) mod tree;

pub(crate) use habits::is_foreign_guard;
pub(crate) use notation::Notation;
pub(crate) use parser::{parse_module, parse_term, parse_type};
pub(crate) use spelling::{
    OutOfRange, float_of_digits, is_identifier, is_variable, normalize, quote_name, quote_string,
};
