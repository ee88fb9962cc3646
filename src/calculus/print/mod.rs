//! Terms as text that parses back to the same term, up to the names of bound variables.

mod names;
mod terms;
mod types;

pub(crate) use types::print_type;

use super::Term;

/// On one line.
pub(crate) fn print(term: &Term) -> String {
    terms::Printer::new(term, false).finish(term)
}

/// With each `let rec` binding, and each rebinder of a long map, on a line of its own.
pub(crate) fn print_program(term: &Term) -> String {
    terms::Printer::new(term, true).finish(term)
}
