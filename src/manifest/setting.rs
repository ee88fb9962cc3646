//! `--set NAME=VALUE`.
//!
//! A shell has no way to tell `1.10` the number from `1.10` the text. So a setting keeps both
//! readings, and the type of the input that it fills chooses between them.

use std::sync::Arc;

use super::binding::{data_snippet, form_of};
use super::document::{TomlNode, TomlValue, parse_value};
use super::reader::ManifestReader;
use super::{Bind, Binding, Located, Snippet};
use crate::diagnostic::{Diagnostic, FileId, Span};
use crate::syntax::{normalize, quote_string};

/// `text` is the whole flag, `--set` included, and is all that `file` holds.
pub(crate) fn read_setting(file: FileId, text: &str) -> Result<Bind, Vec<Diagnostic>> {
    let start = "--set ".len();
    let equals = text.find('=').unwrap_or(text.len());
    let key = Located {
        text: normalize(text[start..equals].trim()),
        place: file.at(Span::new(start..equals)),
    };
    let value_start = (equals + 1).min(text.len());
    let typed = &text[value_start..];
    let as_text = Arc::new(Snippet::new(
        quote_string(typed),
        Some(file.at(Span::new(value_start..text.len()))),
    ));
    let data = |node: &TomlNode, is_quoted: bool| {
        let as_text = (!is_quoted).then(|| as_text.clone());
        Binding::Expression(Arc::new(Snippet { as_text, ..data_snippet(node) }))
    };
    let is_quoted = |node: &TomlNode| text[node.place.span.range()].starts_with(['"', '\'']);
    let binding = match parse_value(file, text, value_start) {
        None => Binding::Expression(as_text.clone()),
        Some(node) => match form_of(&node) {
            None => data(&node, is_quoted(&node)),
            Some(("value", inner)) => data(inner, matches!(inner.value, TomlValue::String(_))),
            Some(_) => {
                let mut reader = ManifestReader { text, errors: vec![] };
                reader.binding(&key, &node).ok_or(reader.errors)?
            }
        },
    };
    let place = file.at(Span::new(start..text.len()));
    Ok(Bind { key, binding, place, written: typed.to_owned() })
}
