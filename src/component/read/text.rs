//! A component in the text format. It is encoded and then read as any binary is.

use std::sync::Arc;

use wast::Wat;
use wast::lexer::TokenKind;
use wast::parser::ParseBuffer;

use super::{Refusal, invalid, too_deep, validate};
use crate::component::{Component, Extern};
use crate::diagnostic::{Diagnostic, FileId, Span};
use crate::wasm::Validation;
use crate::wasm::text::{lexer, malformed, token_at};

/// Whether the text's first keyword is `component`.
pub(crate) fn is_component_text(text: &str) -> bool {
    significant_tokens(text)
        .find(|(kind, _)| *kind != TokenKind::LParen)
        .is_some_and(|(_, span)| &text[span.range()] == "component")
}

fn significant_tokens(text: &str) -> impl Iterator<Item = (TokenKind, Span)> {
    use TokenKind::{BlockComment, LineComment, Whitespace};
    let (lexer, mut position) = (lexer(text), 0);
    std::iter::from_fn(move || lexer.parse(&mut position).ok()?)
        .filter(|token| !matches!(token.kind, Whitespace | LineComment | BlockComment))
        .map(|token| (token.kind, Span::new(token.offset..token.offset + token.len as usize)))
}

impl Component {
    /// Reads a `.wat` file, whose text is that of `file`.
    pub fn from_text(text: &str, file: FileId, title: &str) -> Result<Self, Box<Diagnostic>> {
        let malformed = |error| malformed(&error, text, file, title);
        let buffer = ParseBuffer::new_with_lexer(lexer(text)).map_err(malformed)?;
        let mut parsed: Wat = wast::parser::parse(&buffer).map_err(malformed)?;
        let whole = file.at(token_at(text, parsed.span().offset()));
        let bytes = parsed.encode().map_err(malformed)?;
        let validated = validate(&bytes, Validation::Whole).map_err(|refusal| match refusal {
            Refusal::Invalid(error) => invalid(title, &error).at(whole, ""),
            Refusal::TooDeep => too_deep(title).at(whole, ""),
        })?;
        let mut component =
            Self::of_validated(validated, bytes, title).map_err(|error| error.at(whole, ""))?;
        component.import_spans = name_spans(text, "import", &component.imports, whole.span);
        component.export_spans = name_spans(text, "export", &component.exports, whole.span);
        Ok(component)
    }
}

/// Where each name follows the keyword. Interfaces and nested modules have imports and exports too, so
/// the least nested place is the one.
fn name_spans(text: &str, keyword: &str, externs: &[Arc<Extern>], otherwise: Span) -> Vec<Span> {
    let mut found = rustc_hash::FxHashMap::<&str, (usize, Span)>::default();
    let (mut depth, mut previous) = (0, "");
    for (kind, span) in significant_tokens(text) {
        let token = &text[span.range()];
        match kind {
            TokenKind::LParen => depth += 1,
            TokenKind::RParen => depth -= 1,
            TokenKind::String if previous == keyword => {
                let best = found.entry(token.trim_matches('"')).or_insert((depth, span));
                if depth <= best.0 {
                    *best = (depth, span);
                }
            }
            // In `(export $name "name" ...)`, the keyword still counts.
            TokenKind::Id => continue,
            _ => {}
        }
        previous = token;
    }
    let span_of = |name: &str| found.get(name).map_or(otherwise, |&(_, span)| span);
    externs.iter().map(|item| span_of(&item.name)).collect()
}
