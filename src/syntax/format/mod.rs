//! The formatter: one layout for every program, 100 columns wide and indented by two spaces.
//!
//! It walks the parser's tree and the lexer's tokens together. The tree decides where lines may
//! break. The text comes from the tokens, so names and literals stay as written, and each comment
//! stays between the same two tokens. The `pretty` crate then chooses which breaks to take. Only
//! comments and blank lines are kept from the original layout, so formatting twice changes nothing.

mod brackets;
mod control;
mod declarations;
mod expressions;
mod phrases;
mod printer;
#[cfg(test)]
mod tests;
mod verify;

use pretty::Arena;

use super::{parse_module, parse_term};
use crate::diagnostic::{Code, Diagnostic, FileId, Span};
use printer::{Doc, Printer};
use verify::Fingerprint;

const WIDTH: usize = 100;

/// A module in the standard layout, or its syntax errors.
pub(crate) fn format_module(file: FileId, text: &str) -> Result<String, Vec<Diagnostic>> {
    let (module, errors) = parse_module(file, text);
    if !errors.is_empty() {
        return Err(errors);
    }
    let arena = Arena::new();
    let formatted = render(Printer::new(&arena, text, &module.tree).module(&module.declarations));
    let (again, errors) = parse_module(file, &formatted);
    let is_same = errors.is_empty()
        && Fingerprint::of(text, &module.tree, &module.declarations)
            == Fingerprint::of(&formatted, &again.tree, &again.declarations);
    if is_same { Ok(formatted) } else { Err(self_check_failed(file)) }
}

/// A file that holds one term in the standard layout, or its syntax errors.
pub(crate) fn format_term(file: FileId, text: &str) -> Result<String, Vec<Diagnostic>> {
    let (tree, root) = parse_term(file, text)?;
    let arena = Arena::new();
    let formatted = render(Printer::new(&arena, text, &tree).term(root));
    let is_same = parse_term(file, &formatted).is_ok_and(|(again, _)| {
        Fingerprint::of(text, &tree, &[]) == Fingerprint::of(&formatted, &again, &[])
    });
    if is_same { Ok(formatted) } else { Err(self_check_failed(file)) }
}

fn render(document: Doc) -> String {
    document.pretty(WIDTH).to_string()
}

fn self_check_failed(file: FileId) -> Vec<Diagnostic> {
    let error = Diagnostic::new(Code::Limit, "formatting this text would change its meaning")
        .at(file.at(Span::default()), "so it is left as it is")
        .help("this is a fault in the formatter; please report it, with the text");
    vec![error]
}
