//! Publishes diagnostics to the editor, and clears those that no longer apply.

use std::collections::{BTreeMap, BTreeSet};

use lsp_server::Notification;
use serde_json::{Value, json};

use crate::diagnostic::{Code, Diagnostic, Label, Sources};
use crate::lsp::analysis::Analysis;
use crate::lsp::editor::{Editor, uri_of};
use crate::lsp::projects::{ProjectHome, Projects};
use crate::lsp::protocol::{Location, Range};
use crate::manifest::FILE_NAME;
use crate::store::files::relative_name;

/// By URI.
type Reports = BTreeMap<String, Vec<Value>>;

#[derive(Default)]
pub(in crate::lsp) struct Publisher {
    published: Reports,
    /// The documents edited since the last publication. They are notified even if their diagnostics
    /// are unchanged.
    edited: BTreeSet<String>,
}

impl Publisher {
    pub fn mark_edited(&mut self, uri: String) {
        self.edited.insert(uri);
    }

    /// The notifications that bring the editor up to date.
    pub fn changes(&mut self, projects: &Projects, editor: &Editor) -> Vec<Notification> {
        let mut reports = Reports::new();
        for (uri, report) in
            projects.all().flat_map(|(home, analysis)| reports_of(home, analysis, editor))
        {
            // A dependency's file is in two builds, which find the same faults.
            let known = reports.entry(uri).or_default();
            if !known.contains(&report) {
                known.push(report);
            }
        }
        let (old, mut uris) =
            (std::mem::take(&mut self.published), std::mem::take(&mut self.edited));
        uris.extend(
            old.keys()
                .chain(reports.keys())
                .filter(|&uri| old.get(uri) != reports.get(uri))
                .cloned(),
        );
        self.published = reports;
        let notify = |uri: String| {
            let reports = self.published.get(&uri).map_or(&[][..], Vec::as_slice);
            let mut params = json!({ "uri": uri, "diagnostics": reports });
            if editor.capabilities.reads_diagnostic_versions
                && let Some(version) = editor.document(&uri).and_then(|document| document.version)
            {
                params["version"] = version.into();
            }
            Notification::new("textDocument/publishDiagnostics".to_owned(), params)
        };
        uris.into_iter().map(notify).collect()
    }
}

fn reports_of(
    home: &ProjectHome,
    analysis: Option<&Analysis>,
    editor: &Editor,
) -> Vec<(String, Value)> {
    let Some(analysis) = analysis else {
        let crash = Diagnostic::new(Code::Limit, "the compiler crashed on this text")
            .note("this is a bug in Bindery; the server's log says where");
        return reports_at(&[], &crash, &Sources::default(), home, editor);
    };
    let mut reports = Vec::new();
    if let Some(workspace) = &analysis.broken_workspace {
        for error in &workspace.diagnostics {
            let first: Vec<_> = error.labels.iter().take(1).collect();
            reports.extend(reports_at(&first, error, &workspace.sources, home, editor));
        }
    }
    for diagnostic in &analysis.diagnostics {
        let labels = underlined(analysis, diagnostic);
        reports.extend(reports_at(&labels, diagnostic, analysis.linked.sources(), home, editor));
    }
    reports
}

/// The labels at which the editor underlines a diagnostic: the first in the user's files, the first
/// in each manifest, and every input that it reports as unfilled.
pub(super) fn underlined<'a>(analysis: &Analysis, diagnostic: &'a Diagnostic) -> Vec<&'a Label> {
    let (sources, library) = (analysis.linked.sources(), &analysis.linked.link.instances.library);
    let is_standard = |label: &Label| {
        let source = sources.get(label.place.file);
        source.path.is_none() && source.name.starts_with("std/")
    };
    let is_unfilled_input = |label: &Label| {
        matches!(diagnostic.code, Code::UnresolvedInput | Code::AmbiguousInput)
            && analysis.unit_of(label.place.file).is_some_and(|unit| {
                library
                    .unit(unit)
                    .interface
                    .inputs
                    .iter()
                    .any(|input| input.span == label.place.span)
            })
    };
    let mut labels: Vec<&Label> = Vec::new();
    for label in diagnostic.labels.iter().filter(|label| !is_standard(label)) {
        let is_first_in_manifest = analysis.is_manifest(label.place.file)
            && labels.iter().all(|chosen| chosen.place.file != label.place.file);
        let is_new = labels.iter().all(|chosen| chosen.place != label.place);
        if labels.is_empty() || is_first_in_manifest || (is_new && is_unfilled_input(label)) {
            labels.push(label);
        }
    }
    labels
}

fn reports_at(
    labels: &[&Label],
    diagnostic: &Diagnostic,
    sources: &Sources,
    home: &ProjectHome,
    editor: &Editor,
) -> Vec<(String, Value)> {
    let located = |&label: &&Label| {
        let Location { uri, range } = editor.location(sources, label.place)?;
        Some((uri, report(diagnostic, Some(label), range, sources, editor)))
    };
    let reports: Vec<_> = labels.iter().filter_map(located).collect();
    if !reports.is_empty() {
        return reports;
    }
    let at_the_top = |uri| (uri, report(diagnostic, None, Range::default(), sources, editor));
    fallback_files(diagnostic, home, editor).into_iter().map(at_the_top).collect()
}

/// Where a diagnostic with no place shows: in the manifest, and in each open file that it names.
fn fallback_files(diagnostic: &Diagnostic, home: &ProjectHome, editor: &Editor) -> Vec<String> {
    let root = match home {
        ProjectHome::Project(root) => root,
        ProjectHome::LoneFile(uri) => return vec![uri.clone()],
    };
    let manifest = root.join(FILE_NAME);
    let open = editor.documents().find(|document| document.paths.contains(&manifest));
    let named = editor.documents().filter(|document| {
        document.paths.iter().any(|path| diagnostic.files().contains(&relative_name(path, root)))
    });
    let manifest = open.map_or_else(|| uri_of(&manifest), |document| document.uri.clone());
    [manifest].into_iter().chain(named.map(|document| document.uri.clone())).collect()
}

/// The diagnostic as shown at one of its labels. The others become related information, or
/// else lines of the message.
pub(super) fn report(
    diagnostic: &Diagnostic,
    shown: Option<&Label>,
    range: Range,
    sources: &Sources,
    editor: &Editor,
) -> Value {
    const ERROR: u8 = 1;
    const WARNING: u8 = 2;
    let remark =
        shown.map(|label| label.message.clone()).filter(|text| !diagnostic.message.contains(text));
    let mut lines = vec![diagnostic.message.clone()];
    lines.extend(remark);
    let mut report = json!({
        "range": range,
        "severity": if diagnostic.is_error() { ERROR } else { WARNING },
        "code": diagnostic.code.spelling(),
        "source": "bindery",
    });
    let others = diagnostic.labels.iter().filter(|&label| Some(label) != shown);
    if editor.capabilities.shows_related_information {
        let related = |label: &Label| {
            let message =
                if label.message.is_empty() { &diagnostic.message } else { &label.message };
            Some(json!({ "location": editor.location(sources, label.place)?, "message": message }))
        };
        report["relatedInformation"] = others.filter_map(related).collect();
    } else {
        lines.extend(others.map(|label| match label.message.as_str() {
            "" => format!("see {}", sources.locate(label.place)),
            message => format!("{}: {message}", sources.locate(label.place)),
        }));
    }
    lines.extend(diagnostic.all_notes());
    report["message"] = lines.join("\n").into();
    report
}
