//! Byte offsets to the editor's positions, and back.
//!
//! The compiler's text has `\n` for every line ending, which changes no line or column.

use crate::diagnostic::{FileId, Sources, Span};
use crate::lsp::protocol::{Position, Range, TextEdit};

#[derive(Clone, Copy)]
pub(in crate::lsp) struct Page<'a> {
    sources: &'a Sources,
    file: FileId,
    /// The editor has a byte-order mark before the text.
    has_mark: bool,
}

impl<'a> Page<'a> {
    pub fn new(sources: &'a Sources, file: FileId, has_mark: bool) -> Self {
        Self { sources, file, has_mark }
    }

    pub fn text(self) -> &'a str {
        &self.sources.get(self.file).text
    }

    fn margin(self, line: usize) -> usize {
        usize::from(self.has_mark && line == 0)
    }

    fn position(self, offset: u32) -> Position {
        let source = self.sources.get(self.file);
        let offset = source.text.floor_char_boundary(offset as usize);
        let line = source.line_of(offset);
        let units = source.text[source.line_range(line).start..offset].encode_utf16().count();
        Position { line: line as u32, character: (self.margin(line) + units) as u32 }
    }

    pub fn range(self, span: Span) -> Range {
        Range { start: self.position(span.start), end: self.position(span.end) }
    }

    /// A position past the end of its line, or of the text, means that end.
    pub fn offset(self, position: Position) -> u32 {
        let (source, line) = (self.sources.get(self.file), position.line as usize);
        let bytes = source.line_range(line);
        let mut units = self.margin(line);
        let before = source.text[bytes.clone()].chars().take_while(|&c| {
            units += c.len_utf16();
            c != '\n' && units <= position.character as usize
        });
        (bytes.start + before.map(char::len_utf8).sum::<usize>()) as u32
    }

    /// The edit that turns the page into `new`. It leaves alone the lines that both start and end
    /// with, so that the cursor stays where it is.
    pub fn edit_to(self, new: &str, uses_crlf: bool) -> Option<TextEdit> {
        fn shared<'t>(pairs: impl Iterator<Item = (&'t str, &'t str)>) -> usize {
            pairs.take_while(|(old, new)| old == new).map(|(line, _)| line.len()).sum()
        }
        let (old, lines) = (self.text(), |text| str::split_inclusive(text, '\n'));
        let start = shared(lines(old).zip(lines(new)));
        let kept = shared(lines(&old[start..]).rev().zip(lines(&new[start..]).rev()));
        (old != new).then(|| TextEdit {
            range: self.range(Span::new(start..old.len() - kept)),
            new_text: new[start..new.len() - kept]
                .replace('\n', if uses_crlf { "\r\n" } else { "\n" }),
        })
    }
}
