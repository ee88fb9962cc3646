//! Making a primitive's result, which may be many objects, while its operands are being read.
//!
//! A result that overflows the young space would be promoted at once by the next collection. So
//! from that point on its objects are *pretenured*: made in the old space, which saves the copy.

use super::space::{CHUNK_WORDS, TINY_CHUNK_WORDS};
use super::{Heap, Lifetime};
use crate::data::{Datum, Factory, Shape};
use crate::vm::value::{Key, Value};

const REMEMBERED_LABELS: usize = 64;

/// A heap that can only be allocated in. Nothing moves or is freed while it is borrowed like this,
/// so the strings that are read from it stay valid.
pub(in crate::vm) struct BulkAllocator<'h> {
    heap: &'h mut Heap,
    /// The size of the young space past which objects are pretenured.
    most_young_words: usize,
    /// Recent results of [`Factory::label`], by a hash of their text.
    labels: Vec<Value>,
}

/// A list that is being made from its first item to its last.
#[derive(Default)]
pub(in crate::vm) struct GrowingList {
    first_and_last: Option<(Value, Value)>,
}

impl Heap {
    #[inline]
    pub fn in_bulk(&mut self) -> BulkAllocator<'_> {
        // One more chunk keeps a small result young even if it happens to cross the limit.
        let chunk = if self.young.is_tiny { TINY_CHUNK_WORDS } else { CHUNK_WORDS };
        let most_young_words = self.young_limit.max(self.young.words) + chunk;
        BulkAllocator { heap: self, most_young_words, labels: Vec::new() }
    }
}

impl<'h> BulkAllocator<'h> {
    #[inline]
    pub fn heap(&self) -> &Heap {
        self.heap
    }

    #[inline]
    pub fn text_of(&self, value: Value) -> Option<&'h str> {
        let text: *const str = self.heap.text(value)?;
        // SAFETY: nothing can collect before `'h` ends, and a string's bytes never change.
        Some(unsafe { &*text })
    }

    #[inline(always)]
    fn lifetime(&self) -> Lifetime {
        let has_overflowed = self.heap.young.words > self.most_young_words;
        if has_overflowed { Lifetime::Pretenured } else { Lifetime::Collected }
    }

    /// Ends a list with `tail` in place of `[]`.
    #[inline]
    pub fn finish_onto(&mut self, list: GrowingList, tail: Value) -> Value {
        let Some((first, last)) = list.first_and_last else { return tail };
        self.heap.set_tail(last, tail);
        first
    }
}

impl Factory for BulkAllocator<'_> {
    type Value = Value;
    type Constructor = Key;
    type List = GrowingList;

    #[inline]
    fn datum(&mut self, datum: Datum) -> Value {
        self.heap.keep(datum)
    }

    #[inline]
    fn text(&mut self, text: &str) -> Value {
        self.heap.allocate_text(text, self.lifetime())
    }

    fn label(&mut self, text: &str) -> Value {
        self.labels.resize(REMEMBERED_LABELS, Value::UNIT);
        let place = self.heap.hash_of_text(text) as usize % REMEMBERED_LABELS;
        if self.heap.text(self.labels[place]) != Some(text) {
            self.labels[place] = self.text(text);
        }
        self.labels[place]
    }

    fn constructor(&mut self, shape: Shape, fields: usize) -> Key {
        self.heap.shapes.key(shape, fields)
    }

    #[inline(always)]
    fn construct<const N: usize>(&mut self, &key: &Key, fields: [Value; N]) -> Value {
        assert!(key == Key::CONS && N == 2 || self.heap.shapes.field_count(key) == N);
        match N {
            0 => Value::fieldless(key),
            _ => self.heap.allocate(key, &fields, self.lifetime()),
        }
    }

    #[inline(always)]
    fn push(&mut self, list: &mut GrowingList, item: Value) {
        let cell = self.construct(&Key::CONS, [item, Value::NIL]);
        let list_so_far = std::mem::take(list);
        list.first_and_last = Some((self.finish_onto(list_so_far, cell), cell));
    }

    #[inline]
    fn finish(&mut self, list: GrowingList) -> Value {
        list.first_and_last.map_or(Value::NIL, |(first, _)| first)
    }
}
