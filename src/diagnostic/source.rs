//! The texts that diagnostics point into.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

/// A range of bytes. It names no file, so compiled code can be cached wherever its source lies.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// For a term that no source holds.
    pub const NOWHERE: Span = Span { start: 0, end: 0 };

    pub fn new(range: Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }

    pub fn to(self, last: Span) -> Self {
        Self { start: self.start, end: last.end.max(self.start) }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct FileId(u32);

impl FileId {
    /// For text that is not in [`Sources`]. Its diagnostics must be dropped, or given a real file,
    /// before they are shown.
    pub const DETACHED: FileId = FileId(u32::MAX);

    pub fn at(self, span: Span) -> Place {
        Place { file: self, span }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Place {
    pub file: FileId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct SourceFile {
    /// What messages call the file.
    pub name: String,
    /// Where it is, unless it is built in or was typed on the command line.
    pub path: Option<PathBuf>,
    /// Decoded, with `\n` as the only line ending.
    pub text: Arc<str>,
    line_starts: OnceLock<Vec<usize>>,
}

impl SourceFile {
    pub fn line_starts(&self) -> &[usize] {
        self.line_starts
            .get_or_init(|| codespan_reporting::files::line_starts(&self.text).collect())
    }

    /// The line, counted from zero, that holds a byte.
    pub fn line_of(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= offset) - 1
    }

    /// The bytes of a line, with its line ending.
    pub fn line_range(&self, line: usize) -> Range<usize> {
        let start_of = |line| self.line_starts().get(line).copied().unwrap_or(self.text.len());
        start_of(line)..start_of(line + 1)
    }

    /// The line and the column in characters, both counted from one.
    pub fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.line_of(offset);
        (line + 1, self.text[self.line_starts()[line]..offset].chars().count() + 1)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub fn add(&mut self, name: &str, path: Option<&Path>, text: impl Into<Arc<str>>) -> FileId {
        self.files.push(SourceFile {
            name: name.to_owned(),
            path: path.map(Path::to_owned),
            text: text.into(),
            line_starts: OnceLock::new(),
        });
        FileId(self.files.len() as u32 - 1)
    }

    pub fn get(&self, file: FileId) -> &SourceFile {
        &self.files[file.0 as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        (0..).map(FileId).zip(&self.files)
    }

    /// `file:line:column`.
    pub fn locate(&self, place: Place) -> String {
        let file = self.get(place.file);
        let (line, column) = file.line_and_column(place.span.start as usize);
        format!("{}:{line}:{column}", file.name)
    }
}
