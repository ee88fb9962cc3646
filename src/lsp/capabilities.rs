//! The capabilities that the editor declared in `initialize`. The server sends it nothing that it
//! has not declared.

use serde_json::{Value, json};

/// The default is an editor that declares nothing.
#[derive(Default)]
pub(super) struct ClientCapabilities {
    pub hover_format: Format,
    pub completion_format: Format,
    pub completion_kinds: KindSet,
    pub symbol_kinds: KindSet,
    pub nests_symbols: bool,
    pub shows_related_information: bool,
    pub reads_diagnostic_versions: bool,
    pub fix_form: FixForm,
    pub watches_files: bool,
    pub prepares_renames: bool,
    pub moves_files: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Format {
    #[default]
    Plain,
    Markdown,
}

/// The kinds of symbol or of completion that the editor lists, if it lists them.
#[derive(Default)]
pub(super) struct KindSet(Option<Vec<Value>>);

/// How a quick fix can reach the editor.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum FixForm {
    /// As a code action that holds its edit.
    Action,
    /// As a command. When the editor runs it, the server asks the editor to apply the edit.
    Command,
    /// Not at all. The user copies the line from the diagnostic's message.
    #[default]
    Message,
}

impl ClientCapabilities {
    /// Takes the `capabilities` of `initialize`. One that is malformed counts as undeclared.
    pub fn declared(capabilities: &Value) -> Self {
        let (document, workspace) = (&capabilities["textDocument"], &capabilities["workspace"]);
        let (completion, symbols) = (&document["completion"], &document["documentSymbol"]);
        let diagnostics = &document["publishDiagnostics"];
        let fix_form = if document["codeAction"]["codeActionLiteralSupport"].is_object() {
            FixForm::Action
        } else if workspace["applyEdit"] == true {
            FixForm::Command
        } else {
            FixForm::Message
        };
        Self {
            hover_format: Format::preferred(&document["hover"]["contentFormat"]),
            completion_format: Format::preferred(
                &completion["completionItem"]["documentationFormat"],
            ),
            completion_kinds: KindSet::listed(&completion["completionItemKind"]),
            symbol_kinds: KindSet::listed(&symbols["symbolKind"]),
            nests_symbols: symbols["hierarchicalDocumentSymbolSupport"] == true,
            shows_related_information: diagnostics["relatedInformation"] == true,
            reads_diagnostic_versions: diagnostics["versionSupport"] == true,
            fix_form,
            watches_files: workspace["didChangeWatchedFiles"]["dynamicRegistration"] == true,
            prepares_renames: document["rename"]["prepareSupport"] == true,
            moves_files: (workspace["workspaceEdit"]["resourceOperations"].as_array())
                .is_some_and(|operations| operations.contains(&"rename".into())),
        }
    }
}

impl Format {
    /// The editor lists its formats with the best first.
    fn preferred(formats: &Value) -> Self {
        let known = |name: &Value| {
            [Self::Plain, Self::Markdown].into_iter().find(|format| name == format.name())
        };
        formats.as_array().into_iter().flatten().find_map(known).unwrap_or_default()
    }

    fn name(self) -> &'static str {
        match self {
            Self::Plain => "plaintext",
            Self::Markdown => "markdown",
        }
    }

    /// The protocol's `MarkupContent`.
    pub fn content(self, text: &str) -> Value {
        json!({ "kind": self.name(), "value": text })
    }

    pub fn code_block(self, code: &str) -> String {
        match self {
            Self::Plain => code.to_owned(),
            Self::Markdown => format!("```bindery\n{code}\n```"),
        }
    }

    pub fn link(self, title: &str, uri: &str) -> String {
        match self {
            Self::Plain => title.to_owned(),
            Self::Markdown => format!("[{title}]({uri})"),
        }
    }
}

impl KindSet {
    fn listed(capability: &Value) -> Self {
        Self(capability["valueSet"].as_array().cloned())
    }

    /// `kind` if the editor lists it. Otherwise `older`, which must be in the protocol's first
    /// version.
    pub fn choose(&self, kind: u8, older: u8) -> u8 {
        let is_listed = self.0.as_ref().is_some_and(|kinds| kinds.contains(&kind.into()));
        if is_listed { kind } else { older }
    }
}
