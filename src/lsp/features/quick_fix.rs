//! Writes the manifest line that a link error offers.

use serde_json::{Value, json};
use toml_edit::{DocumentMut, InlineTable, Item, Key};

use super::DocumentRequest;
use super::diagnostics::{report, underlined};
use crate::diagnostic::{FileId, Label, ManifestFix, ManifestLine};
use crate::lsp::analysis::Analysis;
use crate::lsp::capabilities::FixForm;
use crate::lsp::editor::Editor;
use crate::lsp::protocol::{FIX_COMMAND, Range};
use crate::manifest::FILE_NAME;

struct Fix {
    title: String,
    /// The diagnostic that it mends, as the editor was sent it.
    report: Value,
    edit: Value,
}

pub(super) fn quick_fixes(request: &DocumentRequest) -> Option<Value> {
    let only = request.params.context["only"].as_array();
    if only.is_some_and(|kinds| !kinds.contains(&json!("quickfix"))) {
        return None;
    }
    let range = request.params.range?;
    let place = json!({ "textDocument": { "uri": request.document.uri }, "range": range });
    let offer = |Fix { title, report, edit }| match request.editor.capabilities.fix_form {
        FixForm::Action => Some(
            json!({ "title": title, "kind": "quickfix", "diagnostics": [report], "edit": edit }),
        ),
        FixForm::Command => {
            Some(json!({ "title": title, "command": FIX_COMMAND, "arguments": [place, title] }))
        }
        FixForm::Message => None,
    };
    Some(fixes(request, range).into_iter().filter_map(offer).collect())
}

/// The fix with this title, as the parameters of `workspace/applyEdit`.
pub(super) fn chosen(request: &DocumentRequest, title: &str) -> Option<Value> {
    let fix = fixes(request, request.params.range?).into_iter().find(|fix| fix.title == title)?;
    Some(json!({ "label": title, "edit": fix.edit }))
}

fn fixes(request: &DocumentRequest, wanted: Range) -> Vec<Fix> {
    let (editor, mut fixes) = (request.editor, Vec::new());
    for (analysis, file) in request.projects.builds_containing(request.document) {
        let sources = analysis.linked.sources();
        let range_of = |label: &Label| editor.positions(sources, file).range(label.place.span);
        // Anywhere on the line will do, so that the cursor need not be moved to the name.
        let is_near = |label: &&Label| {
            label.place.file == file
                && range_of(label).start.line <= wanted.end.line
                && wanted.start.line <= range_of(label).end.line
        };
        for diagnostic in
            analysis.diagnostics.iter().filter(|diagnostic| !diagnostic.fixes.is_empty())
        {
            let Some(label) = underlined(analysis, diagnostic).into_iter().find(is_near) else {
                continue;
            };
            let report = report(diagnostic, Some(label), range_of(label), sources, editor);
            fixes.extend(diagnostic.fixes.iter().filter_map(|fix| {
                let ManifestLine { table, key, value } = fix.lines.first()?;
                Some(Fix {
                    title: format!("Write `{key} = {value}` under [{table}] in {FILE_NAME}"),
                    report: report.clone(),
                    edit: workspace_edit(analysis, editor, fix)?,
                })
            }));
        }
    }
    fixes
}

fn workspace_edit(analysis: &Analysis, editor: &Editor, fix: &ManifestFix) -> Option<Value> {
    let sources = analysis.linked.sources();
    let (manifest, _) = sources.iter().find(|(_, source)| source.name == FILE_NAME)?;
    let positions = editor.positions(sources, manifest);
    let edit = positions
        .edit_to(&with_fix(positions.text(), fix)?, uses_crlf(analysis, editor, manifest))?;
    Some(json!({ "changes": { editor.uri(sources, manifest)?: [edit] } }))
}

fn uses_crlf(analysis: &Analysis, editor: &Editor, file: FileId) -> bool {
    let sources = analysis.linked.sources();
    let on_disk = || std::fs::read_to_string(sources.get(file).path.as_ref()?).ok();
    let text =
        editor.document_of(sources, file).map(|document| document.text.clone()).or_else(on_disk);
    text.is_some_and(|text| text.contains("\r\n"))
}

/// The manifest with the fix's lines in it, and everything else as it was.
fn with_fix(manifest: &str, fix: &ManifestFix) -> Option<String> {
    let start = match &fix.instead_of {
        Some(line) => without_line(manifest, line)?,
        None => manifest.to_owned(),
    };
    fix.lines.iter().try_fold(start, |text, line| with_line(&text, line))
}

fn without_line(manifest: &str, line: &ManifestLine) -> Option<String> {
    let mut document: DocumentMut = manifest.parse().ok()?;
    let path = Key::parse(&line.table).ok()?;
    let table =
        path.iter().try_fold(document.as_item_mut(), |table, key| table.get_mut(key.get()))?;
    table.as_table_like_mut()?.remove(line.key.parse::<Key>().ok()?.get())?;
    Some(document.to_string())
}

fn with_line(manifest: &str, fix: &ManifestLine) -> Option<String> {
    let mut document: DocumentMut = manifest.parse().ok()?;
    let path = Key::parse(&fix.table).ok()?;
    if path.iter().try_fold(document.as_item(), |table, key| table.get(key.get())).is_none() {
        // Appended as text, since `toml_edit` would put a new table above the last comments.
        let gap = if manifest.trim().is_empty() { "" } else { "\n\n" };
        let appended =
            format!("{}{gap}[{}]\n{} = {}\n", manifest.trim_end(), fix.table, fix.key, fix.value);
        if appended.parse::<DocumentMut>().is_ok() {
            return Some(appended);
        }
    }
    let line = (fix.key.parse().ok()?, fix.value.parse().ok()?);
    insert(document.as_item_mut(), &path, line)?;
    Some(document.to_string())
}

/// Sets a key in the table that `path` leads to from `item`, making the tables that are missing.
fn insert(item: &mut Item, path: &[Key], (key, mut value): (Key, toml_edit::Value)) -> Option<()> {
    let table = item.as_table_like_mut()?;
    if let [next, rest @ ..] = path {
        let empty = toml_edit::value(InlineTable::new());
        insert(table.entry(next.get()).or_insert(empty), rest, (key, value))?;
    } else if let Some(Item::Value(old)) = table.get_mut(key.get()) {
        *value.decor_mut() = old.decor().clone();
        *old = value;
    } else {
        table.insert(key.get(), Item::Value(value));
    }
    // The space before an inline table's brace would otherwise stand before the new comma.
    if let Some(table) =
        item.as_inline_table_mut().filter(|table| !table.to_string().contains('\n'))
    {
        table.fmt();
    }
    Some(())
}
