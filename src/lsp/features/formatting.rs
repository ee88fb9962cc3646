//! `bindery fmt` on the editor's text.

use serde_json::{Value, json};

use super::Question;
use crate::lsp::editor::Page;
use crate::syntax::format::format_module;

/// A file with a syntax error is left alone; its diagnostics say why.
pub(super) fn formatting(question: &Question) -> Option<Value> {
    let document = question.document;
    let (sources, file) = document.alone().filter(|_| !document.is_manifest)?;
    let page = Page::new(&sources, file, document.has_mark());
    let formatted = format_module(file, page.text()).ok()?;
    Some(json!(page.edit_to(&formatted, document.text.contains("\r\n")).as_slice()))
}
