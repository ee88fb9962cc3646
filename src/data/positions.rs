//! Between positions in a string, which count characters, and offsets, which count its bytes.
//!
//! In ASCII they are the same. Any other long string gets landmarks when it is first measured, so
//! that a scan through it by position is not quadratic.

use std::rc::Rc;

use super::Store;

const CHARACTERS_PER_LANDMARK: usize = 32;
/// A shorter string is counted from its start.
const FEWEST_BYTES_FOR_LANDMARKS: usize = 256;

/// The offset of every so many characters, from the first.
pub(crate) struct Landmarks(Vec<u32>);

impl Landmarks {
    pub fn of(text: &str) -> Self {
        let starts = text.char_indices().step_by(CHARACTERS_PER_LANDMARK);
        Self(starts.map(|(offset, _)| offset as u32).collect())
    }
}

pub(super) struct Positions<'a> {
    text: &'a str,
    is_ascii: bool,
    landmarks: Option<Rc<Landmarks>>,
}

impl<'a> Positions<'a> {
    /// `text` is what `value` holds.
    #[inline]
    pub fn new<S: Store>(store: &S, value: &S::Value, text: &'a str) -> Self {
        let is_ascii = store.is_known_ascii(value);
        let needs_landmarks = !is_ascii && text.len() >= FEWEST_BYTES_FOR_LANDMARKS;
        Self {
            text,
            is_ascii,
            landmarks: needs_landmarks.then(|| store.landmarks(value)).flatten(),
        }
    }

    fn landmarks(&self) -> &[u32] {
        self.landmarks.as_ref().map_or(&[0], |it| &it.0)
    }

    /// A position past the end stands for the end.
    #[inline]
    pub fn offset(&self, position: usize) -> usize {
        if self.is_ascii {
            return position.min(self.text.len());
        }
        let nearest = (position / CHARACTERS_PER_LANDMARK).min(self.landmarks().len() - 1);
        let start = self.landmarks()[nearest] as usize;
        let further = position - nearest * CHARACTERS_PER_LANDMARK;
        self.text[start..].char_indices().nth(further).map_or(self.text.len(), |(at, _)| start + at)
    }

    #[inline]
    pub fn position(&self, offset: usize) -> usize {
        if self.is_ascii {
            return offset;
        }
        let nearest = self.landmarks().partition_point(|&it| it as usize <= offset) - 1;
        let further = self.text[self.landmarks()[nearest] as usize..offset].chars().count();
        nearest * CHARACTERS_PER_LANDMARK + further
    }
}
