//! Converts between byte offsets and the editor's positions, which are lines and UTF-16 columns.
//!
//! The compiler's text has `\n` for every line ending, which changes no line or column.

use crate::diagnostic::{FileId, Sources, Span};
use crate::lsp::protocol::{Position, Range, TextEdit};

#[derive(Clone, Copy)]
pub(in crate::lsp) struct PositionMap<'a> {
    sources: &'a Sources,
    file: FileId,
    /// The editor has a byte-order mark before the text.
    has_bom: bool,
}

impl<'a> PositionMap<'a> {
    pub fn new(sources: &'a Sources, file: FileId, has_bom: bool) -> Self {
        Self { sources, file, has_bom }
    }

    pub fn text(self) -> &'a str {
        &self.sources.get(self.file).text
    }

    fn bom_width(self, line: usize) -> usize {
        usize::from(self.has_bom && line == 0)
    }

    fn position(self, offset: u32) -> Position {
        let source = self.sources.get(self.file);
        let offset = source.text.floor_char_boundary(offset as usize);
        let line = source.line_of(offset);
        let units = source.text[source.line_range(line).start..offset].encode_utf16().count();
        Position { line: line as u32, character: (self.bom_width(line) + units) as u32 }
    }

    pub fn range(self, span: Span) -> Range {
        Range { start: self.position(span.start), end: self.position(span.end) }
    }

    /// A position past the end of its line, or of the text, means that end.
    pub fn offset(self, position: Position) -> u32 {
        let (source, line) = (self.sources.get(self.file), position.line as usize);
        let bytes = source.line_range(line);
        let mut units = self.bom_width(line);
        let before = source.text[bytes.clone()].chars().take_while(|&c| {
            units += c.len_utf16();
            c != '\n' && units <= position.character as usize
        });
        (bytes.start + before.map(char::len_utf8).sum::<usize>()) as u32
    }

    /// The edit that turns the text into `new`. It leaves out the lines that are unchanged at the
    /// start and at the end, so that the cursor stays where it is.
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
