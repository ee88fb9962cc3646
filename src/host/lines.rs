//! Reading a file or standard input by lines, by chunks or whole.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16LE};

use crate::diagnostic::limits;

const BUFFER_BYTES: usize = 64 << 10;

/// Text from a stream, without a byte-order mark, in pieces no longer than a string can be.
pub(super) struct Lines<R> {
    reader: BufReader<R>,
    is_at_start: bool,
    /// Set once `next_text_line` has met a byte-order mark of UTF-16.
    utf16: Option<&'static Encoding>,
}

impl<R: Read> Lines<R> {
    pub fn new(source: R) -> Self {
        let reader = BufReader::with_capacity(BUFFER_BYTES, source);
        Self { reader, is_at_start: true, utf16: None }
    }

    /// The next line without its `\n` or `\r\n`.
    pub fn next_line(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut line = self.read(|reader, bytes| reader.read_until(b'\n', bytes))?;
        if line.is_empty() {
            return Ok(None);
        }
        if line.pop_if(|last| *last == b'\n').is_some() {
            line.pop_if(|last| *last == b'\r');
        }
        Ok(Some(line))
    }

    /// The next line, decoded as UTF-8, or as UTF-16 if the stream starts with its byte-order mark.
    pub fn next_text_line(&mut self) -> io::Result<Option<String>> {
        if self.is_at_start
            && let Some((encoding, mark)) = utf16_mark(self.reader.fill_buf()?)
        {
            self.reader.consume(mark);
            self.is_at_start = false;
            self.utf16 = Some(encoding);
        }
        let Some(encoding) = self.utf16 else {
            return Ok(self.next_line()?.map(lossy));
        };
        let line_feed = if encoding == UTF_16LE { b"\n\0" } else { b"\0\n" };
        let bytes = self.read(|reader, bytes| read_until_unit(reader, line_feed, bytes))?;
        if bytes.is_empty() {
            return Ok(None);
        }
        let (text, _) = encoding.decode_without_bom_handling(&bytes);
        let line = text.strip_suffix("\r\n").or_else(|| text.strip_suffix('\n')).unwrap_or(&text);
        if line.len() > limits::STRING_BYTES {
            return Err(too_long());
        }
        Ok(Some(line.to_owned()))
    }

    /// The next bytes exactly as they are, which are none only at the end.
    pub fn next_chunk(&mut self, most: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(most.min(BUFFER_BYTES));
        self.reader.by_ref().take(most as u64).read_to_end(&mut bytes).map(|_| bytes)
    }

    /// One read, which may be short, of bytes exactly as they are.
    pub fn read_raw(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.is_at_start = false;
        self.reader.read(buffer)
    }

    /// What has been taken from the stream and not yet given out.
    pub fn buffered(&self) -> &[u8] {
        self.reader.buffer()
    }

    pub fn rest(&mut self) -> io::Result<Vec<u8>> {
        self.read(|reader, bytes| reader.read_to_end(bytes))
    }

    fn read(
        &mut self,
        read: impl FnOnce(&mut dyn BufRead, &mut Vec<u8>) -> io::Result<usize>,
    ) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if read(&mut self.reader.by_ref().take(limits::STRING_BYTES as u64 + 1), &mut bytes)?
            > limits::STRING_BYTES
        {
            return Err(too_long());
        }
        if std::mem::take(&mut self.is_at_start) && bytes.starts_with("\u{FEFF}".as_bytes()) {
            bytes.drain(..3);
        }
        Ok(bytes)
    }
}

/// Reads two-byte units up to and including `last`, or to the end of the stream.
fn read_until_unit(
    reader: &mut dyn BufRead,
    last: &[u8; 2],
    bytes: &mut Vec<u8>,
) -> io::Result<usize> {
    // The unit's bytes also occur within other characters, and across two of them.
    while reader.read_until(last[1], bytes)? > 0 {
        if bytes.len().is_multiple_of(2) && bytes.ends_with(last) {
            break;
        }
    }
    Ok(bytes.len())
}

/// The byte order and the length of the mark, if the bytes start with one of UTF-16.
pub(super) fn utf16_mark(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    // The mark of UTF-32 starts like that of UTF-16.
    let is_utf32 = bytes.starts_with(&[0xFF, 0xFE, 0, 0]);
    Encoding::for_bom(bytes).filter(|&(encoding, _)| encoding != UTF_8 && !is_utf32)
}

pub(super) fn lossy(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes)
        .unwrap_or_else(|invalid| String::from_utf8_lossy(invalid.as_bytes()).into_owned())
}

fn too_long() -> io::Error {
    io::Error::other(format!("limit: over {} MiB in one piece", limits::STRING_BYTES >> 20))
}
