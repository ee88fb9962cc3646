//! Converting between a *position* in a string, which counts characters, and an *offset*, which
//! counts bytes.
//!
//! In ASCII text they are the same. Any other long string gets an index the first time it is
//! needed, so that a scan by position is not quadratic.

use std::rc::Rc;

use super::Store;

const CHARACTERS_PER_ENTRY: usize = 32;
/// A shorter string is counted from its start.
const FEWEST_BYTES_INDEXED: usize = 256;

/// The offset of every [`CHARACTERS_PER_ENTRY`]th character, starting with the first.
pub(crate) struct OffsetIndex(Vec<u32>);

impl OffsetIndex {
    pub fn of(text: &str) -> Self {
        let starts = text.char_indices().step_by(CHARACTERS_PER_ENTRY);
        Self(starts.map(|(offset, _)| offset as u32).collect())
    }
}

/// Converts positions and offsets in one string.
pub(super) struct Positions<'a> {
    text: &'a str,
    is_ascii: bool,
    index: Option<Rc<OffsetIndex>>,
}

impl<'a> Positions<'a> {
    /// `text` is what `value` holds.
    #[inline]
    pub fn new<S: Store>(store: &S, value: &S::Value, text: &'a str) -> Self {
        let is_ascii = store.is_known_ascii(value);
        let needs_index = !is_ascii && text.len() >= FEWEST_BYTES_INDEXED;
        Self { text, is_ascii, index: needs_index.then(|| store.offset_index(value)).flatten() }
    }

    fn entries(&self) -> &[u32] {
        self.index.as_ref().map_or(&[0], |index| &index.0)
    }

    /// A position past the end stands for the end.
    #[inline]
    pub fn offset(&self, position: usize) -> usize {
        if self.is_ascii {
            return position.min(self.text.len());
        }
        let nearest = (position / CHARACTERS_PER_ENTRY).min(self.entries().len() - 1);
        let start = self.entries()[nearest] as usize;
        let further = position - nearest * CHARACTERS_PER_ENTRY;
        self.text[start..].char_indices().nth(further).map_or(self.text.len(), |(at, _)| start + at)
    }

    #[inline]
    pub fn position(&self, offset: usize) -> usize {
        if self.is_ascii {
            return offset;
        }
        let nearest = self.entries().partition_point(|&entry| entry as usize <= offset) - 1;
        let further = self.text[self.entries()[nearest] as usize..offset].chars().count();
        nearest * CHARACTERS_PER_ENTRY + further
    }
}
