//! The objects that arrays and tables change in place: buffers of items, and versions.
//!
//! A buffer's first field holds the counters of `collections/usage.rs`, and its items follow.

use std::ops::Range;

use super::space::{CHUNK_WORDS, Chunk, TINY_CHUNK_WORDS};
use super::{Heap, Lifetime, OLD, address, header, value_at};
use crate::vm::value::{Key, ObjectKind, Value};

/// An old object with a chunk of its own. It never moves, since copying it would cost as much as
/// making it. A large buffer is one from the start, and a large string or number once it is old.
pub(super) struct LargeObject {
    pub chunk: Chunk,
    /// The heap's count of the words promoted, when it was made.
    promoted_before: usize,
}

impl Heap {
    #[inline]
    pub(super) fn is_large(&self, capacity: usize) -> bool {
        capacity > if self.young.is_tiny { TINY_CHUNK_WORDS } else { CHUNK_WORDS }
    }

    /// Whether a buffer is large, and its older versions certainly take at most twice its size.
    /// They can only be in the young space, or among what has been promoted since the buffer was
    /// made.
    pub fn has_short_history(&self, buffer: Value) -> bool {
        let (capacity, young) =
            (self.items(buffer).len(), self.young.words - self.young.free_words());
        let is_short = |large: &LargeObject| {
            young + self.words_promoted - large.promoted_before <= 2 * capacity
        };
        self.is_large(capacity)
            && self
                .large
                .iter()
                .find(|large| large.chunk.start() == address(buffer))
                .is_some_and(is_short)
    }

    #[inline]
    pub fn is_old(&self, value: Value) -> bool {
        // SAFETY: the invariant.
        value.is_object() && unsafe { *address(value) } & OLD != 0
    }

    #[inline]
    pub fn is_young(&self, value: Value) -> bool {
        value.is_object() && !self.is_old(value)
    }

    /// A buffer's items, followed by its spare capacity, which holds `UNSET`.
    #[inline]
    pub fn items(&self, buffer: Value) -> &[Value] {
        &self.fields(buffer)[1..]
    }

    /// A buffer that starts with `items`, and has `filler` up to its capacity.
    pub fn buffer_of(&mut self, items: &[Value], filler: Value, capacity: usize) -> Value {
        assert!(items.len() <= capacity && capacity < 1 << 29);
        let is_born_old = self.is_large(capacity);
        let object = match is_born_old {
            true => {
                self.words_born_old += capacity + 2;
                self.add_large(Chunk::new(capacity + 2))
            }
            false => self.start_object(Key::BUFFER, capacity + 1, Lifetime::Collected),
        };
        // SAFETY: the new object has room for a header, a count and the items, and overlaps nothing.
        unsafe {
            object.write(header(Key::BUFFER, capacity + 1) | if is_born_old { OLD } else { 0 });
            object.add(1).write(Value::index(0).0);
            let first = object.add(2).cast::<Value>();
            first.copy_from_nonoverlapping(items.as_ptr(), items.len());
            (items.len()..capacity).for_each(|index| first.add(index).write(filler));
        }
        if is_born_old && (filler.is_object() || items.iter().any(|item| item.is_object())) {
            self.changed.push(value_at(object));
        }
        value_at(object)
    }

    /// Whether an old object with this key and length has a chunk of its own.
    #[inline]
    pub(super) fn is_large_object(&self, key: Key, length: usize) -> bool {
        self.is_large(length - 1) && (key == Key::BUFFER || key.holds_bytes())
    }

    /// Room for an old object, with its header.
    #[inline]
    pub(super) fn take_old(&mut self, key: Key, length: usize) -> *mut u64 {
        match self.is_large_object(key, length) {
            true => self.add_large(Chunk::new(length + 1)),
            false => self.old.take(length + 1, &mut self.spare),
        }
    }

    /// Gives the start of the chunk, where its one object is.
    pub(super) fn add_large(&mut self, chunk: Chunk) -> *mut u64 {
        let start = chunk.start();
        self.large_words += chunk.words;
        self.large.push(LargeObject { chunk, promoted_before: self.words_promoted });
        start
    }

    pub fn copy_buffer(&mut self, buffer: Value, kept: Range<usize>, capacity: usize) -> Value {
        let items: *const [Value] = &self.items(buffer)[kept];
        // SAFETY: allocating neither moves nor changes an object.
        self.buffer_of(unsafe { &*items }, Value::UNSET, capacity)
    }

    /// A new buffer. `fill` is given the items of `other`, and the new items, which start as
    /// `UNSET`.
    pub fn buffer_from(
        &mut self,
        other: Value,
        capacity: usize,
        fill: impl FnOnce(&[Value], &mut [Value]),
    ) -> Value {
        let buffer = self.buffer_of(&[], Value::UNSET, capacity);
        // SAFETY: the items of an object that nothing else has seen.
        let items =
            unsafe { std::slice::from_raw_parts_mut(address(buffer).add(2).cast(), capacity) };
        fill(self.items(other), items);
        if self.is_old(buffer) {
            self.changed.push(buffer);
        }
        buffer
    }

    /// Puts an item in a buffer, and gives the one that was there.
    #[inline]
    pub fn exchange(&mut self, buffer: Value, index: usize, item: Value) -> Value {
        assert!(index < self.items(buffer).len());
        let place = address(buffer).wrapping_add(2 + index).cast::<Value>();
        if item.is_object() && self.is_old(buffer) {
            self.note_changed_item(place, item);
        }
        // SAFETY: the invariant, and the bound just checked.
        unsafe { place.replace(item) }
    }

    /// The write barrier. Must be called when an object is stored at `place` in an old buffer.
    #[inline(never)]
    pub(in crate::vm) fn note_changed_item(&mut self, place: *mut Value, item: Value) {
        if !self.is_old(item) {
            self.changed_items.push(place);
        }
    }

    #[inline]
    pub fn version_fields(&self, version: Value) -> [Value; 3] {
        assert!(self.key(version).is(ObjectKind::Version));
        // SAFETY: every version has three fields.
        unsafe { address(version).add(1).cast::<[Value; 3]>().read() }
    }

    /// Overwrites a version's key and fields. The version must still stand for the same contents.
    #[inline]
    pub fn rewrite_version(&mut self, version: Value, key: Key, fields: [Value; 3]) {
        assert!(self.key(version).is(ObjectKind::Version) && key.is(ObjectKind::Version));
        // SAFETY: every version has three fields, and none is permanent.
        unsafe {
            *address(version) = *address(version) & OLD | header(key, 3);
            address(version).add(1).cast::<[Value; 3]>().write(fields);
        }
        if self.is_old(version) && fields.iter().any(|&field| self.is_young(field)) {
            self.changed.push(version);
        }
    }
}
