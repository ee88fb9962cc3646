//! Diagnostics as people and tools read them.

use std::borrow::Cow;
use std::ops::Range;

use codespan_reporting::diagnostic as codespan;
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{self, termcolor::Buffer};
use serde_json::json;

use super::{Diagnostic, FileId, Label, Remark, Sources};

/// A longer line is named by its position, not quoted.
const LONGEST_QUOTED_LINE: usize = 1000;

impl Diagnostic {
    pub fn render(&self, sources: &Sources, color: bool) -> String {
        let mut labels = Vec::new();
        let mut notes = Vec::new();
        for (index, label) in self.labels.iter().enumerate() {
            let Some(range) = quotable_range(label, sources) else {
                notes.push(format!("{}: {}", sources.locate(label.place), label.message));
                continue;
            };
            let style = match index {
                0 => codespan::LabelStyle::Primary,
                _ => codespan::LabelStyle::Secondary,
            };
            labels.push(
                codespan::Label::new(style, label.place.file, range)
                    .with_message(printable(&label.message)),
            );
        }
        notes.extend(self.all_notes());
        let severity =
            if self.is_error() { codespan::Severity::Error } else { codespan::Severity::Warning };
        let report = codespan::Diagnostic::new(severity)
            .with_code(self.code.spelling())
            .with_message(printable(&self.message))
            .with_labels(labels)
            .with_notes(notes.iter().map(|note| printable(note).into_owned()).collect());
        let mut buffer = if color { Buffer::ansi() } else { Buffer::no_color() };
        // Every range was clamped to its file, and a buffer accepts every write.
        let _ = term::emit_to_write_style(&mut buffer, &Default::default(), sources, &report);
        String::from_utf8_lossy(buffer.as_slice()).into_owned()
    }

    /// The notes, followed by each manifest fix as text to paste.
    pub fn all_notes(&self) -> impl Iterator<Item = String> {
        let fixes = self.fixes.iter().map(|fix| Remark::Help(fix.to_string()));
        self.notes.iter().cloned().chain(fixes).map(|note| note.to_string())
    }

    pub fn to_json(&self, sources: &Sources) -> serde_json::Value {
        let labels = self.labels.iter().enumerate().map(|(index, label)| {
            let file = sources.get(label.place.file);
            let (line, column) = file.line_and_column(label.place.span.start as usize);
            let (end_line, end_column) = file.line_and_column(label.place.span.end as usize);
            json!({
                "file": file.name, "line": line, "column": column,
                "end_line": end_line, "end_column": end_column,
                "primary": index == 0, "message": label.message,
            })
        });
        json!({
            "severity": if self.is_error() { "error" } else { "warning" },
            "code": self.code.spelling(),
            "message": self.message,
            "labels": labels.collect::<Vec<_>>(),
            "notes": self.all_notes().collect::<Vec<_>>(),
            "rendered": self.render(sources, false),
        })
    }
}

fn quotable_range(label: &Label, sources: &Sources) -> Option<Range<usize>> {
    let file = sources.get(label.place.file);
    let range = label.place.span.range();
    let start = file.text.floor_char_boundary(range.start);
    let end = file.text.ceil_char_boundary(range.end).max(start);
    (file.line_of(start)..=file.line_of(end))
        .all(|line| file.line_range(line).len() <= LONGEST_QUOTED_LINE)
        .then_some(start..end)
}

/// Replaces control characters and bidirectional overrides, which a terminal would act on. Each
/// replacement has the same length in bytes, so spans into the text stay valid.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| {
        (c.is_control() && c != '\n' && c != '\t')
            || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let mark = |c: char| ['?', '¿', char::REPLACEMENT_CHARACTER][c.len_utf8() - 1];
    text.chars().map(|c| if is_unsafe(c) { mark(c) } else { c }).collect()
}

impl<'a> Files<'a> for Sources {
    type FileId = FileId;
    type Name = Cow<'a, str>;
    type Source = Cow<'a, str>;

    fn name(&'a self, file: FileId) -> Result<Self::Name, Error> {
        Ok(printable(&self.get(file).name))
    }

    fn source(&'a self, file: FileId) -> Result<Self::Source, Error> {
        Ok(printable(&self.get(file).text))
    }

    fn line_index(&'a self, file: FileId, offset: usize) -> Result<usize, Error> {
        Ok(self.get(file).line_of(offset))
    }

    fn line_range(&'a self, file: FileId, line: usize) -> Result<Range<usize>, Error> {
        Ok(self.get(file).line_range(line))
    }
}
