//! Text to rows, as RFC 4180 has them, with any of the three line endings.

use super::decode::Ending;
use crate::data::{Datum, ShortText};

pub(super) struct CsvError {
    pub line: usize,
    pub cause: String,
}

impl CsvError {
    pub fn new(line: usize, cause: impl Into<String>) -> Self {
        Self { line, cause: cause.into() }
    }
}

#[derive(Clone, Copy)]
pub(super) struct RowReader<'a> {
    text: &'a str,
    pub ending: Ending,
    /// Where the next row starts, and on which line.
    pub offset: usize,
    pub line: usize,
    /// How many fields the last row had.
    width: usize,
}

impl<'a> RowReader<'a> {
    pub fn new(text: &'a str, line: usize, ending: Ending) -> Self {
        Self { text, ending, offset: 0, line, width: 0 }
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    /// The error for the undecodable bytes after the text.
    pub fn unreadable(&self) -> CsvError {
        let cause =
            "the text is not UTF-8, or UTF-16 with a byte-order mark; save it as CSV in UTF-8";
        CsvError::new(self.line + line_breaks(self.rest()), cause)
    }

    /// The fields of the next row, even a blank one. If the text does not hold a whole row, it
    /// gives `None` and stays where it was.
    pub fn next_row(&mut self, separator: u8) -> Result<Option<Vec<Datum>>, CsvError> {
        if self.rest().is_empty() {
            return Ok(None);
        }
        let start = *self;
        let row = self.fields(separator)?;
        match &row {
            Some(fields) => self.width = fields.len(),
            None => *self = start,
        }
        Ok(row)
    }

    /// Reads a row with its line break. `None` if the text to come could still add to it.
    pub fn fields(&mut self, separator: u8) -> Result<Option<Vec<Datum>>, CsvError> {
        let mut fields = Vec::with_capacity(self.width);
        loop {
            let field = match self.rest().starts_with('"') {
                true => self.quoted()?,
                false => Some(self.bare(separator)),
            };
            let Some(field) = field else { return Ok(None) };
            fields.push(Datum::Str(field));
            let line_break = match self.rest().as_bytes() {
                [next, ..] if *next == separator => {
                    self.offset += 1;
                    continue;
                }
                [] if self.ending == Ending::EndOfFile => 0,
                [] => return Ok(None),
                [b'\r'] if self.ending == Ending::More => return Ok(None),
                [b'\r', b'\n', ..] => 2,
                [b'\r' | b'\n', ..] => 1,
                _ => {
                    let cause =
                        "text follows a closing quote; a quote inside a field is written twice";
                    return Err(CsvError::new(self.line, cause));
                }
            };
            (self.offset, self.line) = (self.offset + line_break, self.line.saturating_add(1));
            return Ok(Some(fields));
        }
    }

    fn bare(&mut self, separator: u8) -> ShortText {
        let rest = self.rest();
        let end = rest.bytes().position(|it| it == separator || it == b'\n' || it == b'\r');
        let field = &rest[..end.unwrap_or(rest.len())];
        self.offset += field.len();
        field.into()
    }

    fn quoted(&mut self) -> Result<Option<ShortText>, CsvError> {
        let (mut field, mut rest) = (ShortText::new(), &self.rest()[1..]);
        while let Some(quote) = memchr::memchr(b'"', rest.as_bytes()) {
            let is_doubled = rest[quote + 1..].starts_with('"');
            field.push_str(&rest[..quote + usize::from(is_doubled)]);
            rest = &rest[quote + 1 + usize::from(is_doubled)..];
            if !is_doubled {
                self.offset = self.text.len() - rest.len();
                self.line = self.line.saturating_add(line_breaks(&field));
                return Ok(Some(field));
            }
        }
        match self.ending {
            Ending::EndOfFile => {
                Err(CsvError::new(self.line, "a quote opens here and is never closed"))
            }
            _ => Ok(None),
        }
    }
}

fn line_breaks(text: &str) -> usize {
    let bytes = text.as_bytes();
    let ends_line = |&at: &usize| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n');
    memchr::memchr2_iter(b'\r', b'\n', bytes).filter(ends_line).count()
}
