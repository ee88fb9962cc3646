//! One file for each thing that an editor can show, and the table of requests that lead to them.

mod completion;
mod diagnostics;
mod formatting;
mod hover;
mod navigation;
mod quick_fix;
mod rename;
mod symbols;
mod wiring;

use lsp_server::ErrorCode;
use serde::Deserialize;
use serde_json::Value;

pub(super) use diagnostics::Publisher;

use super::analysis::Analysis;
use super::editor::{Document, Editor, Page};
use super::names::{Examined, Meaning, at_cursor, manifest_names};
use super::projects::Projects;
use super::protocol::{DocumentParams, FIX_COMMAND};
use crate::diagnostic::FileId;

/// Why a request gets an error and no answer.
pub(super) struct Refusal(pub ErrorCode, pub String);

/// A request about a document.
struct Question<'a> {
    projects: &'a Projects,
    editor: &'a Editor,
    document: &'a Document,
    params: DocumentParams,
}

/// The place that a question is about, in the build that knows its file best.
struct Cursor<'a> {
    analysis: &'a Analysis,
    file: FileId,
    page: Page<'a>,
    offset: u32,
}

/// The answer is null when there is nothing to say.
pub(super) fn answer(
    method: &str,
    params: Value,
    projects: &Projects,
    editor: &Editor,
) -> Result<Value, Refusal> {
    type Feature = fn(&Question) -> Option<Value>;
    let (feature, needed): (Feature, _) = match method {
        "textDocument/hover" => (hover::hover, "position"),
        "textDocument/definition" => (navigation::definition, "position"),
        "textDocument/declaration" => (navigation::declaration, "position"),
        "textDocument/references" => (navigation::references, "position"),
        "textDocument/completion" => (completion::completion, "position"),
        "textDocument/codeAction" => (quick_fix::quick_fixes, "range"),
        "textDocument/documentSymbol" => (symbols::symbols, "textDocument"),
        "textDocument/formatting" => (formatting::formatting, "textDocument"),
        "textDocument/prepareRename" => {
            return ask_or_refuse(rename::prepare, params, projects, editor);
        }
        "textDocument/rename" => return ask_or_refuse(rename::rename, params, projects, editor),
        _ => {
            return Err(Refusal(
                ErrorCode::MethodNotFound,
                format!("there is no method `{method}`"),
            ));
        }
    };
    if params[needed].is_null() {
        return Err(invalid(format!("missing field `{needed}`")));
    }
    Ok(ask(feature, params, projects, editor)?.unwrap_or_default())
}

/// The parameters of `workspace/applyEdit` for a quick fix that was offered as a command. The edit is
/// worked out now, since the manifest may have changed after the offer.
pub(super) fn edit_of_command(
    params: Value,
    projects: &Projects,
    editor: &Editor,
) -> Result<Value, Refusal> {
    if params["command"] != FIX_COMMAND {
        return Err(invalid(format!("there is no command {}", params["command"])));
    }
    let [place, title] = [0, 1].map(|index| &params["arguments"][index]);
    let edit = ask(|it| quick_fix::chosen(it, title.as_str()?), place.clone(), projects, editor)?;
    edit.ok_or_else(|| {
        let reason = "this fix no longer applies; ask for the fixes again";
        Refusal(ErrorCode::RequestFailed, reason.to_owned())
    })
}

/// For a feature that must say why it has no answer.
fn ask_or_refuse(
    feature: fn(&Question) -> Result<Value, Refusal>,
    params: Value,
    projects: &Projects,
    editor: &Editor,
) -> Result<Value, Refusal> {
    if params["position"].is_null() {
        return Err(invalid("missing field `position`".to_owned()));
    }
    ask(|question| Some(feature(question)), params, projects, editor)?.unwrap_or(Ok(Value::Null))
}

fn ask<T>(
    feature: impl FnOnce(&Question) -> Option<T>,
    params: Value,
    projects: &Projects,
    editor: &Editor,
) -> Result<Option<T>, Refusal> {
    let params = DocumentParams::deserialize(params).map_err(|error| invalid(error.to_string()))?;
    let uri = &params.text_document.uri;
    let on_disk = editor.document(uri).is_none().then(|| editor.read(uri)).flatten();
    let document = editor.document(uri).or(on_disk.as_ref());
    Ok(document.and_then(|document| feature(&Question { projects, editor, document, params })))
}

fn invalid(reason: String) -> Refusal {
    Refusal(ErrorCode::InvalidParams, reason)
}

impl<'a> Question<'a> {
    fn cursor(&self) -> Option<Cursor<'a>> {
        let (analysis, file) = self.projects.best_holder(self.document)?;
        // The build holds an older text of the manifest, whose places are of no use here.
        if self.document.is_manifest && analysis.unusable.is_some() {
            return None;
        }
        let page = self.editor.page(analysis.linked.sources(), file);
        Some(Cursor { analysis, file, page, offset: page.offset(self.params.position?) })
    }
}

impl Cursor<'_> {
    fn meaning(&self) -> Option<Meaning> {
        if self.analysis.is_manifest(self.file) {
            return at_cursor(manifest_names(self.analysis, self.file), self.offset).map(|it| it.1);
        }
        let file = Examined::new(self.analysis, self.file)?;
        at_cursor(file.occurrences(), self.offset).map(|(_, referent)| file.meaning(&referent))
    }
}
