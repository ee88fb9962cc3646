//! The few shapes of the protocol that the server reads or passes around, and what it offers.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::capabilities::{ClientCapabilities, FixForm};

/// The one command, which carries out a quick fix.
pub(super) const FIX_COMMAND: &str = "bindery.fix";

/// Both count from zero, and `character` counts UTF-16 code units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Position {
    pub line: u32,
    pub character: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Range {
    pub start: Position,
    pub end: Position,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(super) struct Location {
    pub uri: String,
    pub range: Range,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct TextEdit {
    pub range: Range,
    pub new_text: String,
}

/// The parameters of every message about one document. Each method uses some of them.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct DocumentParams {
    pub text_document: TextDocument,
    pub position: Option<Position>,
    pub range: Option<Range>,
    pub new_name: Option<String>,
    #[serde(default)]
    pub content_changes: Vec<ContentChange>,
    #[serde(default)]
    pub context: Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct TextDocument {
    pub uri: String,
    pub version: Option<i64>,
    pub language_id: Option<String>,
    pub text: Option<String>,
}

/// The whole new text, which is what [`capabilities`] asks for.
#[derive(Deserialize)]
pub(super) struct ContentChange {
    pub text: String,
}

pub(super) fn capabilities(editor: &ClientCapabilities) -> Value {
    const WHOLE_TEXT: u8 = 1;
    let mut result = json!({
        "serverInfo": { "name": "bindery", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "positionEncoding": "utf-16",
            "textDocumentSync": { "openClose": true, "change": WHOLE_TEXT, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "declarationProvider": true,
            "referencesProvider": true,
            "completionProvider": { "triggerCharacters": [".", "/"] },
            "documentSymbolProvider": true,
            "documentFormattingProvider": true,
            "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
        },
    });
    let offered = &mut result["capabilities"];
    offered["renameProvider"] =
        if editor.prepares_renames { json!({ "prepareProvider": true }) } else { true.into() };
    match editor.fix_form {
        FixForm::Action => {
            offered["codeActionProvider"] = json!({ "codeActionKinds": ["quickfix"] })
        }
        FixForm::Command => {
            offered["codeActionProvider"] = true.into();
            offered["executeCommandProvider"] = json!({ "commands": [FIX_COMMAND] });
        }
        FixForm::Message => offered["codeActionProvider"] = false.into(),
    }
    result
}

/// Asks to hear of files that change outside the editor.
pub(super) fn file_watchers() -> Value {
    let watchers = ["**/*.bind", "**/*.bmod", "**/Linker.toml", "**/Linker.lock"];
    json!({ "registrations": [{
        "id": "files",
        "method": "workspace/didChangeWatchedFiles",
        "registerOptions": { "watchers": watchers.map(|glob| json!({ "globPattern": glob })) },
    }] })
}
