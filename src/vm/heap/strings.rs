//! The objects that hold bytes: strings, byte strings, big integers and boxed floats.

use std::cell::RefCell;
use std::ops::Range;
use std::ptr;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Heap, Lifetime, value_at};
use crate::data::OffsetIndex;
use crate::vm::value::{Key, ObjectKind, Value};

/// Added to the tag of a string that is all ASCII, whose characters can be found by position.
pub(in crate::vm) const ASCII: usize = 16;

/// Added to the tag of a long flat string that was made by joining others.
pub(super) const JOINED: usize = 32;

/// A larger scratch buffer is freed after use.
const KEPT_BUFFER_BYTES: usize = 64 << 10;

/// What the heap keeps to make operations on strings fast.
#[derive(Default)]
pub(super) struct TextCaches {
    /// The 128 strings of one ASCII character. They are made when the first is needed.
    characters: Vec<Value>,
    /// Keyed by a string's address, so an entry is dropped when its string may move.
    offset_indexes: RefCell<FxHashMap<Value, Rc<OffsetIndex>>>,
    /// Scratch space, kept only for its capacity.
    buffer: String,
}

impl Heap {
    /// The bytes of a flat string or a byte string. Use [`Self::text`] for a string of any kind.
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
        if self.key(value).is(ObjectKind::Str) { Some(text()) } else { self.text_of_slice(value) }
    }

    /// A flat string's first eight bytes, padded with zeros. Comparing two such numbers compares the
    /// bytes.
    #[inline]
    pub fn text_prefix(&self, text: Value) -> u64 {
        self.payload(text).first().map_or(0, |word| u64::from_be_bytes(word.0.to_ne_bytes()))
    }

    /// For a string. A long one that is part of a text with other characters may give false anyway.
    #[inline]
    pub fn is_ascii(&self, text: Value) -> bool {
        self.key(text).tag() & ASCII != 0
    }

    pub fn allocate_text(&mut self, text: &str, lifetime: Lifetime) -> Value {
        match *text.as_bytes() {
            [only] => self.character(only),
            _ => self.allocate_bytes(text_key(text.is_ascii()), text.as_bytes(), lifetime),
        }
    }

    /// A flat copy of a part of a string. Panics unless the range is such a part.
    pub fn copy_substring(&mut self, text: Value, range: Range<usize>) -> Value {
        let part: *const str = &self.text(text).unwrap_or_default()[range];
        // SAFETY: allocating neither moves nor changes an object.
        self.allocate_text(unsafe { &*part }, Lifetime::Collected)
    }

    /// The string of one character. Panics unless the byte is ASCII.
    #[inline]
    pub fn character(&mut self, byte: u8) -> Value {
        self.characters()[usize::from(byte)]
    }

    /// The strings of one ASCII character. The table never moves, so machine code may hold its
    /// address.
    #[inline]
    pub fn characters(&mut self) -> &[Value] {
        if self.text_caches.characters.is_empty() {
            let make = |byte| self.allocate_bytes(text_key(true), &[byte], Lifetime::Permanent);
            self.text_caches.characters = (0..0x80).map(make).collect();
        }
        &self.text_caches.characters
    }

    pub fn allocate_binary(&mut self, bytes: &[u8], lifetime: Lifetime) -> Value {
        self.allocate_bytes(Key::new(ObjectKind::Bytes, 0), bytes, lifetime)
    }

    /// A big integer or a boxed float. There must be at least one word.
    #[inline]
    pub fn allocate_number(&mut self, key: Key, words: &[u64], lifetime: Lifetime) -> Value {
        assert!(key.is(ObjectKind::Number));
        let object = self.start_object(key, words.len(), lifetime);
        // SAFETY: the new object has room for the words, and overlaps nothing.
        unsafe { ptr::copy_nonoverlapping(words.as_ptr(), object.add(1), words.len()) };
        value_at(object)
    }

    /// The words of a big integer or a boxed float.
    #[inline]
    pub fn number_words(&self, number: Value) -> &[u64] {
        let words = self.payload(number);
        // SAFETY: `Value` is a transparent wrapper.
        unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), words.len()) }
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

    /// Joins strings. A part that is not a string counts as empty.
    pub fn concatenate(&mut self, parts: &[Value]) -> Value {
        let (mut bytes, mut is_ascii) = (0, true);
        for &part in parts {
            bytes += self.text(part).map_or(0, str::len);
            is_ascii &= self.is_ascii(part);
        }
        let mut key = text_key(is_ascii);
        if bytes >= self.fewest_shared_bytes() {
            if let Some(extended) = self.join_by_extending(parts, bytes, is_ascii) {
                return extended;
            }
            key = key.with_tag(key.tag() + JOINED);
        }
        let object = self.start_bytes(key, bytes, Lifetime::Collected);
        // SAFETY: the lengths add up to the room that was taken.
        unsafe { self.copy_parts(parts, object.add(1).cast()) };
        value_at(object)
    }

    #[inline]
    pub(super) fn total_bytes(&self, parts: &[Value]) -> usize {
        parts.iter().map(|&part| self.text(part).map_or(0, str::len)).sum()
    }

    /// Copies strings one after another, and returns the address after the last.
    ///
    /// # Safety
    /// There is room for all their bytes at `to`, and it overlaps none of them.
    #[inline]
    pub(super) unsafe fn copy_parts(&self, parts: &[Value], mut to: *mut u8) -> *mut u8 {
        for part in parts.iter().filter_map(|&part| self.text(part)) {
            // SAFETY: the caller's promise.
            unsafe { ptr::copy_nonoverlapping(part.as_ptr(), to, part.len()) };
            to = to.wrapping_add(part.len());
        }
        to
    }

    /// Lends `work` an empty string to build text in.
    #[inline]
    pub fn with_text_buffer<T>(&mut self, work: impl FnOnce(&mut Self, &mut String) -> T) -> T {
        let mut buffer = std::mem::take(&mut self.text_caches.buffer);
        buffer.clear();
        let result = work(self, &mut buffer);
        if buffer.capacity() <= KEPT_BUFFER_BYTES {
            self.text_caches.buffer = buffer;
        }
        result
    }

    /// A string's index, which starts empty.
    pub fn offset_index_of(&self, text: Value) -> Rc<OffsetIndex> {
        self.text_caches.offset_indexes.borrow_mut().entry(text).or_default().clone()
    }

    /// Before a collection, drops the indexes of the strings that it may move.
    pub(super) fn forget_offset_indexes(&self, is_full: bool) {
        let mut indexes = self.text_caches.offset_indexes.borrow_mut();
        indexes.retain(|&text, _| !is_full && self.is_old(text));
    }
}

fn text_key(is_ascii: bool) -> Key {
    Key::new(ObjectKind::Str, if is_ascii { ASCII } else { 0 })
}
