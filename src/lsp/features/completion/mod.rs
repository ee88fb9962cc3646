//! Completion. The text before the cursor says what kind of name belongs there.

mod manifest;
mod modules;
mod repair;
mod source;

use serde_json::{Value, json};

use super::DocumentRequest;
use crate::diagnostic::Span;
use crate::lsp::capabilities::Format;
use crate::lsp::editor::PositionMap;
use crate::syntax::{is_identifier, quote_name};

struct CompletionItem {
    label: String,
    kind: CompletionKind,
    /// Usually a type.
    detail: String,
    doc: String,
}

/// The protocol's numbers.
#[derive(Clone, Copy, PartialEq)]
enum CompletionKind {
    Function = 3,
    Constructor = 4,
    Field = 5,
    Variable = 6,
    Class = 7,
    Module = 9,
    Keyword = 14,
    Type = 22,
}

impl CompletionKind {
    /// The closest kind in the protocol's first version, which every editor knows.
    fn older(self) -> Self {
        if self == Self::Type { Self::Class } else { self }
    }
}

/// The items, best first. Each replaces the text from the offset `start` up to the cursor.
struct Completions {
    start: usize,
    items: Vec<CompletionItem>,
}

pub(super) fn completion(request: &DocumentRequest) -> Option<Value> {
    let document = request.document;
    let (analysis, file) = request.projects.best_build_for(document)?;
    // The build's text is out of date while a manifest cannot be read, so use the editor's.
    let (sources, own_file) = document.as_source()?;
    let positions = PositionMap::new(&sources, own_file, document.has_bom());
    let cursor = positions.offset(request.params.position?) as usize;
    let is_triggered = request.params.context["triggerCharacter"].is_string();
    let Completions { start, items } = match document.is_manifest {
        true => manifest::offer(analysis, file, &positions.text()[..cursor])?,
        false => source::offer(analysis, file, positions.text(), cursor, is_triggered)?,
    };
    let range = positions.range(Span::new(start..cursor));
    let capabilities = &request.editor.capabilities;
    let mut seen = rustc_hash::FxHashSet::default();
    let items = items.into_iter().filter(|item| seen.insert(item.label.clone()));
    let items = items.enumerate().map(|(rank, CompletionItem { label, kind, detail, doc })| {
        let kind = capabilities.completion_kinds.choose(kind as u8, kind.older() as u8);
        let mut item = json!({
            "label": label, "kind": kind, "detail": detail,
            "sortText": format!("{rank:05}"), "textEdit": { "range": range, "newText": label },
        });
        if !doc.is_empty() {
            item["documentation"] = match capabilities.completion_format {
                Format::Plain => doc.into(),
                Format::Markdown => Format::Markdown.content(&doc),
            };
        }
        item
    });
    Some(items.collect())
}

impl CompletionItem {
    fn plain(label: &str, kind: CompletionKind) -> Self {
        Self { label: label.to_owned(), kind, detail: String::new(), doc: String::new() }
    }

    fn named(name: &str, kind: CompletionKind, detail: String, doc: &str) -> Self {
        Self { label: quote_name(name), kind, detail, doc: doc.to_owned() }
    }
}

fn is_in_word(c: char) -> bool {
    is_identifier(&format!("_{c}"))
}

/// Where the word that `text` ends with starts.
fn word_start(text: &str) -> usize {
    text.trim_end_matches(is_in_word).len()
}

/// Where the module path that `text` ends with starts.
fn path_start(text: &str) -> usize {
    text.trim_end_matches(|c| c == '/' || is_in_word(c)).len()
}
