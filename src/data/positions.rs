//! Converting between a *position* in a string, which counts characters, and an *offset*, which
//! counts bytes.
//!
//! In ASCII text they are the same. Any other long string gets an index the first time it is
//! needed, so that a scan by position is not quadratic.

use std::cell::{Ref, RefCell};
use std::ops::Range;
use std::rc::Rc;

use super::{Store, count_work};

const CHARACTERS_PER_ENTRY: usize = 32;
/// A shorter string is counted from its start.
const FEWEST_BYTES_INDEXED: usize = 256;

/// The offset of every [`CHARACTERS_PER_ENTRY`]th character of one string, starting with the first.
/// It is built only as far as it has been needed, since a scanner looks only at the start of each
/// string that it makes.
pub(crate) struct OffsetIndex(RefCell<Vec<u32>>);

impl Default for OffsetIndex {
    fn default() -> Self {
        Self(RefCell::new(vec![0]))
    }
}

impl OffsetIndex {
    /// The entries, after adding more until `is_enough` accepts them or the text ends.
    #[inline]
    fn extended(&self, text: &str, is_enough: impl Fn(&[u32]) -> bool) -> Ref<'_, Vec<u32>> {
        let mut entries = self.0.borrow_mut();
        while !is_enough(&entries) {
            let last = entries[entries.len() - 1];
            let mut characters = text[last as usize..].char_indices();
            let Some((distance, _)) = characters.nth(CHARACTERS_PER_ENTRY) else { break };
            count_work(CHARACTERS_PER_ENTRY);
            entries.push(last + distance as u32);
        }
        drop(entries);
        self.0.borrow()
    }
}

/// The bytes of the characters from position `from` up to `to`. `text` is what `value` holds.
pub(crate) fn byte_range<S: Store>(
    store: &S,
    value: &S::Value,
    text: &str,
    from: usize,
    to: usize,
) -> Range<usize> {
    let is_near_an_end = |position| position <= CHARACTERS_PER_ENTRY || position >= text.len();
    let positions = match is_near_an_end(from) && is_near_an_end(to) {
        true => Positions { text, is_ascii: store.is_known_ascii(value), index: None },
        false => Positions::new(store, value, text),
    };
    positions.offset(from)..positions.offset(to.max(from))
}

/// Converts positions and offsets in one string.
pub(crate) struct Positions<'a> {
    pub(super) text: &'a str,
    pub(super) is_ascii: bool,
    /// Without one, characters are counted from the start.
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

    /// A position past the end stands for the end.
    #[inline]
    pub fn offset(&self, position: usize) -> usize {
        if self.is_ascii || position >= self.text.len() {
            return position.min(self.text.len());
        }
        let (entry, start) = self.index.as_ref().map_or((0, 0), |index| {
            let wanted = position / CHARACTERS_PER_ENTRY;
            let entries = index.extended(self.text, |entries| entries.len() > wanted);
            let nearest = wanted.min(entries.len() - 1);
            (nearest, entries[nearest] as usize)
        });
        let further = position - entry * CHARACTERS_PER_ENTRY;
        count_work(further);
        self.text[start..].char_indices().nth(further).map_or(self.text.len(), |(at, _)| start + at)
    }

    #[inline]
    pub fn position(&self, offset: usize) -> usize {
        if self.is_ascii {
            return offset;
        }
        let (entry, start) = self.index.as_ref().map_or((0, 0), |index| {
            let entries =
                index.extended(self.text, |entries| entries[entries.len() - 1] as usize >= offset);
            let nearest = entries.partition_point(|&entry| entry as usize <= offset) - 1;
            (nearest, entries[nearest] as usize)
        });
        count_work(offset - start);
        entry * CHARACTERS_PER_ENTRY + self.text[start..offset].chars().count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_index_is_right_in_any_order_and_is_built_only_as_far_as_needed() {
        let text = "aé€😀".repeat(200);
        let offsets = Vec::from_iter(text.char_indices().map(|(at, _)| at).chain([text.len()]));
        let index = Rc::new(OffsetIndex::default());
        let positions = Positions { text: &text, is_ascii: false, index: Some(index.clone()) };
        assert_eq!(positions.offset(70), offsets[70]);
        assert_eq!(positions.offset(usize::MAX), text.len());
        assert_eq!(index.0.borrow().len(), 3);
        for position in (0..=800).map(|n| n * 37 % 801) {
            assert_eq!(positions.position(offsets[position]), position);
            assert_eq!(positions.offset(position), offsets[position]);
        }
        assert_eq!(positions.offset(900), text.len());
    }
}
