//! A CSV file's bytes as text. The encoding is UTF-8 unless a byte-order mark says otherwise.

use std::borrow::Cow;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CsvEncoding {
    Utf8 = 1,
    Utf16Little,
    Utf16Big,
}

/// What comes after a stretch of decoded text.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    More,
    EndOfFile,
    /// Bytes that are invalid in the encoding.
    Unreadable,
}

impl CsvEncoding {
    pub fn numbered(number: usize) -> Option<Self> {
        [Self::Utf8, Self::Utf16Little, Self::Utf16Big]
            .into_iter()
            .find(|&it| it as usize == number)
    }

    /// The encoding and the length of its mark, or why the file is no CSV that can be read.
    pub fn of_file(start: &[u8]) -> Result<(Self, usize), &'static str> {
        match start {
            [0xEF, 0xBB, 0xBF, ..] => Ok((Self::Utf8, 3)),
            [0xFF, 0xFE, 0, 0, ..] => Err("the file is UTF-32; save it as CSV in UTF-8"),
            [0xFF, 0xFE, ..] => Ok((Self::Utf16Little, 2)),
            [0xFE, 0xFF, ..] => Ok((Self::Utf16Big, 2)),
            [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                Err("the file is a workbook or an archive; save the sheet as CSV in UTF-8")
            }
            [0, ..] | [_, 0, ..] => {
                Err("the file looks like UTF-16 with no byte-order mark; save it as CSV in UTF-8")
            }
            _ => Ok((Self::Utf8, 0)),
        }
    }

    /// Decodes the longest valid prefix of the bytes.
    pub fn decode(self, bytes: &[u8], is_last: bool) -> (Cow<'_, str>, Ending) {
        let text = match self {
            Self::Utf8 => Cow::Borrowed(std::str::from_utf8(bytes).unwrap_or_else(|error| {
                std::str::from_utf8(&bytes[..error.valid_up_to()]).unwrap_or_default()
            })),
            Self::Utf16Little => decode_units(bytes, u16::from_le_bytes),
            Self::Utf16Big => decode_units(bytes, u16::from_be_bytes),
        };
        // No character takes over four bytes, so fewer may be one that the next piece completes.
        let ending = match (bytes.len() - self.encoded_length(&text), is_last) {
            (0, true) => Ending::EndOfFile,
            (0..4, false) => Ending::More,
            _ => Ending::Unreadable,
        };
        (text, ending)
    }

    pub fn encoded_length(self, text: &str) -> usize {
        if self == Self::Utf8 { text.len() } else { 2 * text.encode_utf16().count() }
    }
}

fn decode_units(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Cow<'_, str> {
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units).map_while(Result::ok).collect()
}
