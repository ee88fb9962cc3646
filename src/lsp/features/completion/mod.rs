//! Completion. The text before the cursor says what kind of name belongs there.

mod manifest;
mod mend;
mod modules;
mod source;

use serde_json::{Value, json};

use super::Question;
use crate::diagnostic::Span;
use crate::lsp::abilities::Format;
use crate::lsp::editor::Page;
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
    /// The nearest among the kinds that every editor knows.
    fn older(self) -> Self {
        if self == Self::Type { Self::Class } else { self }
    }
}

/// The items, nearest first, and the offset of the text that each replaces up to the cursor.
struct Offer {
    start: usize,
    items: Vec<CompletionItem>,
}

pub(super) fn completion(question: &Question) -> Option<Value> {
    let document = question.document;
    let (analysis, file) = question.projects.best_holder(document)?;
    // Not the build's text, which is an older one while a manifest cannot be read.
    let (sources, alone) = document.alone()?;
    let page = Page::new(&sources, alone, document.has_mark());
    let cursor = page.offset(question.params.position?) as usize;
    let is_unasked = question.params.context["triggerCharacter"].is_string();
    let Offer { start, items } = match document.is_manifest {
        true => manifest::offer(analysis, file, &page.text()[..cursor])?,
        false => source::offer(analysis, file, page.text(), cursor, is_unasked)?,
    };
    let range = page.range(Span::new(start..cursor));
    let abilities = &question.editor.abilities;
    let mut seen = rustc_hash::FxHashSet::default();
    let items = items.into_iter().filter(|item| seen.insert(item.label.clone()));
    let items = items.enumerate().map(|(rank, CompletionItem { label, kind, detail, doc })| {
        let kind = abilities.completion_kinds.choose(kind as u8, kind.older() as u8);
        let mut item = json!({
            "label": label, "kind": kind, "detail": detail,
            "sortText": format!("{rank:05}"), "textEdit": { "range": range, "newText": label },
        });
        if !doc.is_empty() {
            item["documentation"] = match abilities.completion_format {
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

/// Likewise for a module's path.
fn path_start(text: &str) -> usize {
    text.trim_end_matches(|c| c == '/' || is_in_word(c)).len()
}
