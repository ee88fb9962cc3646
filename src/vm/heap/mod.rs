//! The heap: bump allocation and a generational copying [`collector`].
//!
//! Allocating is a pointer increment and dead objects cost nothing, which suits a pure language
//! that makes many short-lived cells.
//!
//! # Invariant
//!
//! Every [`Value`] that the evaluator holds and that [`Value::is_object`] points at a live,
//! initialized object of this heap. Allocation never collects, so this can only break in
//! [`Heap::collect`], whose one caller passes every value that it keeps and uses no other again.
//! The evaluator makes no object address by arithmetic, and none leaves the `vm` module unborrowed.

mod buffers;
mod collector;
mod space;

use std::ops::Range;
use std::ptr;

use super::value::{Key, Lent, ObjectKind, Value};
use buffers::LargeBuffer;
use collector::FEWEST_YOUNG_WORDS;
use space::{Chunk, Space, TINY_CHUNK_WORDS};

// An object's first word: its key, its length in words from bit 32, and these flags.
pub(super) const OLD: u64 = 1 << 63;
/// During a full collection, it also marks the large buffers that are in use.
const PERMANENT: u64 = 1 << 62;
pub(super) const FLAGS: u64 = OLD | PERMANENT;
pub(super) const LENGTH_MASK: u64 = !FLAGS >> 32;

/// Added to the tag of a string that is all ASCII, whose characters can be found by position.
pub(super) const ASCII: usize = 16;

pub(super) fn header(key: Key, length: usize) -> u64 {
    u64::from(key.0) | (length as u64) << 32
}

pub(super) fn length_in(header: u64) -> usize {
    (header >> 32 & LENGTH_MASK) as usize
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lifetime {
    Collected,
    /// A constant that instructions hold. It never moves, and points only at its like.
    Permanent,
}

#[derive(Default)]
pub(super) struct Heap {
    pub young: Space,
    /// The size of `young` past which a collection is due.
    young_limit: usize,
    /// The objects that the last collection left young.
    survivors: Option<Chunk>,
    old: Space,
    large: Vec<LargeBuffer>,
    large_words: usize,
    permanent: Space,
    spare: Vec<Chunk>,
    /// Old objects that were changed, and so may point at young ones.
    changed: Vec<Value>,
    /// The same for single words of them, since a buffer is too large to scan for one change.
    changed_items: Vec<*mut Value>,
    /// The size of the large buffers that have been made since the last collection.
    words_born_old: usize,
    /// At least the size of all that has ever been moved from `young` to `old`.
    words_promoted: usize,
    /// The strings of one ASCII character, made once the first is needed.
    characters: Vec<Value>,
    /// The size of all old objects at which the next collection is a full one.
    full_at: usize,
}

impl Heap {
    /// A tiny heap is collected every few objects, and in full whenever it has tripled.
    pub fn new(is_tiny: bool) -> Self {
        let space = || Space { is_tiny, ..Space::default() };
        let young_limit = if is_tiny { TINY_CHUNK_WORDS } else { FEWEST_YOUNG_WORDS };
        Self { young: space(), young_limit, old: space(), ..Self::default() }
    }

    pub fn never_moves(&self, value: Value) -> bool {
        // SAFETY: the invariant.
        !value.is_object() || unsafe { *address(value) } & PERMANENT != 0
    }

    /// For a value that is no object, the key is that of fieldless data or of no kind in use.
    #[inline]
    pub fn key(&self, value: Value) -> Key {
        match value.is_object() {
            // SAFETY: the invariant.
            true => Key(unsafe { *address(value) } as u32),
            false if value.0 & 3 == 0 => Key(value.0 as u32),
            false => Key::NONE,
        }
    }

    /// `None` unless it is a closure of this arity.
    #[cfg(all(feature = "native", target_arch = "x86_64", unix))]
    #[inline(always)]
    pub fn entry_of_closure(&self, value: Value, arity: usize) -> Option<usize> {
        self.first_field(value, Key::new(ObjectKind::Closure, arity)).map(Value::as_index)
    }

    /// `None` unless it is an object with this key.
    #[inline(always)]
    pub fn first_field(&self, value: Value, key: Key) -> Option<Value> {
        assert!(!key.holds_bytes());
        // SAFETY: the invariant; and every object has a field.
        unsafe {
            (value.is_object() && *address(value) as u32 == key.0)
                .then(|| Value(*address(value).add(1)))
        }
    }

    /// The words after the header, whatever they hold. Empty if the value is no object.
    #[inline]
    fn payload(&self, value: Value) -> &[Value] {
        if !value.is_object() {
            return &[];
        }
        // SAFETY: the invariant; and nothing moves or changes while `self` is borrowed.
        unsafe {
            std::slice::from_raw_parts(address(value).add(1).cast(), length_in(*address(value)))
        }
    }

    #[inline]
    pub fn fields(&self, value: Value) -> &[Value] {
        if self.key(value).holds_bytes() { &[] } else { self.payload(value) }
    }

    #[inline]
    pub fn bytes(&self, value: Value) -> &[u8] {
        let (key, words) = (self.key(value), self.payload(value));
        if !key.holds_bytes() {
            return &[];
        }
        // SAFETY: the same memory, all of which `allocate_bytes` initialized.
        unsafe {
            std::slice::from_raw_parts(words.as_ptr().cast(), words.len() * 8 - key.tag() % ASCII)
        }
    }

    #[inline]
    pub fn text(&self, value: Value) -> Option<&str> {
        // SAFETY: every `Str` is made out of whole `str`s, or of an ASCII byte.
        let text = || unsafe { std::str::from_utf8_unchecked(self.bytes(value)) };
        self.key(value).is(ObjectKind::Str).then(text)
    }

    /// A string's first eight bytes, padded with zeros, as a number that is ordered as they are.
    #[inline]
    pub fn text_prefix(&self, text: Value) -> u64 {
        self.payload(text).first().map_or(0, |word| u64::from_be_bytes(word.0.to_ne_bytes()))
    }

    pub fn is_ascii(&self, text: Value) -> bool {
        self.key(text).tag() >= ASCII
    }

    pub fn lend(values: &[Value]) -> &[Lent] {
        // SAFETY: `Lent` is a transparent wrapper.
        unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), values.len()) }
    }

    #[inline]
    fn start_object(&mut self, key: Key, length: usize, lifetime: Lifetime) -> *mut u64 {
        // The collector needs room for a forwarding address.
        assert!(length > 0 && length < 1 << 30);
        let (space, flags) = match lifetime {
            Lifetime::Collected => (&mut self.young, 0),
            Lifetime::Permanent => (&mut self.permanent, OLD | PERMANENT),
        };
        let object = space.take(length + 1, &mut self.spare);
        // SAFETY: `take` gave that many words.
        unsafe { object.write(header(key, length) | flags) };
        object
    }

    #[inline]
    pub fn allocate(&mut self, key: Key, fields: &[Value], lifetime: Lifetime) -> Value {
        assert!(!key.holds_bytes());
        let object = self.start_object(key, fields.len(), lifetime);
        // SAFETY: the new object has room for the fields, and overlaps nothing.
        unsafe { ptr::copy_nonoverlapping(fields.as_ptr(), object.add(1).cast(), fields.len()) };
        value_at(object)
    }

    pub fn allocate_text(&mut self, text: &str, lifetime: Lifetime) -> Value {
        match *text.as_bytes() {
            [only] => self.character(only),
            _ => self.allocate_bytes(text_key(text.is_ascii()), text.as_bytes(), lifetime),
        }
    }

    /// Panics unless the range is a part of the string.
    pub fn substring(&mut self, text: Value, range: Range<usize>) -> Value {
        let part: *const str = &self.text(text).unwrap_or_default()[range];
        // SAFETY: allocating neither moves nor changes an object.
        self.allocate_text(unsafe { &*part }, Lifetime::Collected)
    }

    /// Panics unless the byte is ASCII.
    #[inline]
    pub fn character(&mut self, byte: u8) -> Value {
        self.characters()[usize::from(byte)]
    }

    /// The table stays where it is for as long as the heap lives.
    #[inline]
    pub fn characters(&mut self) -> &[Value] {
        if self.characters.is_empty() {
            let make = |byte| self.allocate_bytes(text_key(true), &[byte], Lifetime::Permanent);
            self.characters = (0..0x80).map(make).collect();
        }
        &self.characters
    }

    pub fn allocate_binary(&mut self, kind: ObjectKind, bytes: &[u8], lifetime: Lifetime) -> Value {
        assert!(matches!(kind, ObjectKind::BigInt | ObjectKind::Float | ObjectKind::Bytes));
        self.allocate_bytes(Key::new(kind, 0), bytes, lifetime)
    }

    fn allocate_bytes(&mut self, key: Key, bytes: &[u8], lifetime: Lifetime) -> Value {
        let object = self.start_bytes(key, bytes.len(), lifetime);
        // SAFETY: the new object has room for the bytes, and overlaps nothing.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), object.add(1).cast(), bytes.len()) };
        value_at(object)
    }

    fn start_bytes(&mut self, key: Key, bytes: usize, lifetime: Lifetime) -> *mut u64 {
        let length = bytes.div_ceil(8).max(1);
        let padded = key.with_tag(key.tag() + length * 8 - bytes);
        let object = self.start_object(padded, length, lifetime);
        // SAFETY: the object's last word. Its padding must be initialized too.
        unsafe { object.add(length).write(0) };
        object
    }

    /// Joins strings with one copy. A part that is no string counts as empty.
    pub fn concatenate(&mut self, parts: &[Value]) -> Value {
        let text = |heap: &Self, part| heap.text(part).map_or(0, str::len);
        let bytes = parts.iter().map(|&part| text(self, part)).sum();
        let key = text_key(parts.iter().all(|&part| self.is_ascii(part)));
        let object = self.start_bytes(key, bytes, Lifetime::Collected);
        let mut end = object.wrapping_add(1).cast::<u8>();
        for part in parts.iter().filter_map(|&part| self.text(part)) {
            // SAFETY: the lengths add up to the room that was taken.
            unsafe { ptr::copy_nonoverlapping(part.as_ptr(), end, part.len()) };
            end = end.wrapping_add(part.len());
        }
        value_at(object)
    }

    /// Changes a field of a cell, of a version, or of an object that is still being built.
    #[inline(always)]
    pub fn set_field(&mut self, object: Value, index: usize, field: Value) {
        assert!(index < self.fields(object).len());
        // SAFETY: the invariant, and the bound just checked.
        unsafe {
            let header = *address(object);
            assert!(header & PERMANENT == 0 || !field.is_object());
            address(object).add(1 + index).write(field.0);
            if header & OLD != 0 && field.is_object() && self.changed.last() != Some(&object) {
                self.changed.push(object);
            }
        }
    }

    /// Moves a thunk to another of its three states. A finished one lets go of its captures.
    pub fn set_state(&mut self, thunk: Value, state: ObjectKind) {
        let key = Key::new(state, self.key(thunk).tag());
        assert!(self.key(thunk).is_delayed() && key.is_delayed());
        let length = if state == ObjectKind::Evaluated { 1 } else { self.payload(thunk).len() };
        // SAFETY: the invariant. Nothing walks a space once its objects are in use, so one may shrink.
        unsafe { *address(thunk) = *address(thunk) & OLD | header(key, length) };
    }

    #[cfg(all(feature = "native", target_arch = "x86_64", unix))]
    pub fn start_chunk(&mut self, words: usize) {
        self.young.grow(words, &mut self.spare);
    }

    /// Whether a collection is due, or the chunk in use has room for only a few more objects.
    #[cfg(all(feature = "native", target_arch = "x86_64", unix))]
    pub fn is_nearly_full(&self) -> bool {
        !self.young.is_tiny && (self.is_due(0) || self.young.free_words() < 64)
    }

    #[cfg(test)]
    pub fn words(&self) -> usize {
        let spare = self.spare.iter().map(|chunk| chunk.words).sum::<usize>();
        self.young.words + self.live_words() + self.permanent.words + spare
    }
}

fn text_key(is_ascii: bool) -> Key {
    Key::new(ObjectKind::Str, if is_ascii { ASCII } else { 0 })
}

pub(super) fn address(object: Value) -> *mut u64 {
    ptr::with_exposed_provenance_mut(object.0 as usize)
}

pub(super) fn value_at(object: *mut u64) -> Value {
    Value(object.expose_provenance() as u64)
}
