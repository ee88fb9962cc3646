//! The language features, one file for each, and the table that dispatches requests to them.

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
use super::editor::{Document, Editor, PositionMap};
use super::names::{Examined, Meaning, at_cursor, manifest_names};
use super::projects::Projects;
use super::protocol::{DocumentParams, FIX_COMMAND};
use crate::diagnostic::FileId;

/// Why a request gets an error and no answer.
pub(super) struct RequestError(pub ErrorCode, pub String);

/// A request about a document.
struct DocumentRequest<'a> {
    projects: &'a Projects,
    editor: &'a Editor,
    document: &'a Document,
    params: DocumentParams,
}

/// The position that a request is about, in the build that knows its file best.
struct Cursor<'a> {
    analysis: &'a Analysis,
    file: FileId,
    positions: PositionMap<'a>,
    offset: u32,
}

/// Answers a request about a document. The answer is null if there is nothing to show.
pub(super) fn answer(
    method: &str,
    params: Value,
    projects: &Projects,
    editor: &Editor,
) -> Result<Value, RequestError> {
    type Feature = fn(&DocumentRequest) -> Option<Value>;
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
            return Err(RequestError(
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
) -> Result<Value, RequestError> {
    if params["command"] != FIX_COMMAND {
        return Err(invalid(format!("there is no command {}", params["command"])));
    }
    let [place, title] = [0, 1].map(|index| &params["arguments"][index]);
    let edit = ask(
        |request| quick_fix::chosen(request, title.as_str()?),
        place.clone(),
        projects,
        editor,
    )?;
    edit.ok_or_else(|| {
        let reason = "this fix no longer applies; ask for the fixes again";
        RequestError(ErrorCode::RequestFailed, reason.to_owned())
    })
}

/// Runs a feature that gives an error, not null, when it has no answer.
fn ask_or_refuse(
    feature: fn(&DocumentRequest) -> Result<Value, RequestError>,
    params: Value,
    projects: &Projects,
    editor: &Editor,
) -> Result<Value, RequestError> {
    if params["position"].is_null() {
        return Err(invalid("missing field `position`".to_owned()));
    }
    ask(|request| Some(feature(request)), params, projects, editor)?.unwrap_or(Ok(Value::Null))
}

fn ask<T>(
    feature: impl FnOnce(&DocumentRequest) -> Option<T>,
    params: Value,
    projects: &Projects,
    editor: &Editor,
) -> Result<Option<T>, RequestError> {
    let params = DocumentParams::deserialize(params).map_err(|error| invalid(error.to_string()))?;
    let uri = &params.text_document.uri;
    let on_disk = editor.document(uri).is_none().then(|| editor.read(uri)).flatten();
    let document = editor.document(uri).or(on_disk.as_ref());
    Ok(document
        .and_then(|document| feature(&DocumentRequest { projects, editor, document, params })))
}

fn invalid(reason: String) -> RequestError {
    RequestError(ErrorCode::InvalidParams, reason)
}

impl<'a> DocumentRequest<'a> {
    fn cursor(&self) -> Option<Cursor<'a>> {
        let (analysis, file) = self.projects.best_build_for(self.document)?;
        // The build holds an older text of the manifest, whose places are of no use here.
        if self.document.is_manifest && analysis.broken_workspace.is_some() {
            return None;
        }
        let positions = self.editor.positions(analysis.linked.sources(), file);
        Some(Cursor { analysis, file, positions, offset: positions.offset(self.params.position?) })
    }
}

impl Cursor<'_> {
    fn meaning(&self) -> Option<Meaning> {
        if self.analysis.is_manifest(self.file) {
            return at_cursor(manifest_names(self.analysis, self.file), self.offset)
                .map(|(_, meaning)| meaning);
        }
        let file = Examined::new(self.analysis, self.file)?;
        at_cursor(file.occurrences(), self.offset).map(|(_, referent)| file.meaning(&referent))
    }
}
