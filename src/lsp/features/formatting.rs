//! `bindery fmt` on the editor's text.

use serde_json::{Value, json};

use super::DocumentRequest;
use crate::lsp::editor::PositionMap;
use crate::syntax::format::format_module;

/// A file with a syntax error is left alone; its diagnostics say why.
pub(super) fn formatting(request: &DocumentRequest) -> Option<Value> {
    let document = request.document;
    let (sources, file) = document.as_source().filter(|_| !document.is_manifest)?;
    let positions = PositionMap::new(&sources, file, document.has_bom());
    let formatted = format_module(file, positions.text()).ok()?;
    Some(json!(positions.edit_to(&formatted, document.text.contains("\r\n")).as_slice()))
}
