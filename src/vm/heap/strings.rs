//! The objects that hold bytes: strings, byte strings, big integers and boxed floats.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Range;
use std::ptr;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Heap, Lifetime, address, fields_of, has_key, header, length_in, value_at};
use crate::data::OffsetIndex;
use crate::diagnostic::limits;
use crate::vm::value::{Key, ObjectKind, Value};

/// Added to the tag of a string that is all ASCII, whose characters can be found by position.
pub(in crate::vm) const ASCII: usize = 16;

/// Added to the tag of a long flat string that was made by joining others.
pub(super) const JOINED: usize = 32;

/// Past this many equal words, `memcmp` is faster than a loop.
const MOST_WORDS_COMPARED: usize = 4;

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

    /// Compares two flat strings. Their padding is zeros, so that can be done a word at a time.
    #[inline(always)]
    pub fn order_of_flat_texts(&self, a: Value, b: Value) -> Ordering {
        let in_order = |word: &Value| u64::from_be_bytes(word.0.to_ne_bytes());
        let (left, right) = (self.payload(a), self.payload(b));
        match left.iter().zip(right).take(MOST_WORDS_COMPARED).find(|(x, y)| x != y) {
            Some((x, y)) => in_order(x).cmp(&in_order(y)),
            None if a == b => Ordering::Equal,
            None if left.len().min(right.len()) <= MOST_WORDS_COMPARED => {
                self.bytes(a).len().cmp(&self.bytes(b).len())
            }
            None => self.bytes(a).cmp(self.bytes(b)),
        }
    }

    #[inline]
    pub fn hash_of_text(&self, text: &str) -> u64 {
        let mut hasher = self.hashing.build_hasher();
        match text.as_bytes() {
            // The length goes in the byte that is left over.
            short if short.len() < 8 => {
                hasher.write_u64(padded_word(short) | (short.len() as u64) << 56)
            }
            long => long.hash(&mut hasher),
        }
        hasher.finish()
    }

    /// For a string. A long one that is part of a text with other characters may give false anyway.
    #[inline]
    pub fn is_ascii(&self, text: Value) -> bool {
        self.key(text).tag() & ASCII != 0
    }

    #[inline]
    pub fn allocate_text(&mut self, text: &str, lifetime: Lifetime) -> Value {
        let bytes = text.as_bytes();
        match bytes.len() {
            1 => self.character(bytes[0]),
            0..=8 => self.allocate_short_text([padded_word(bytes)], bytes.len(), lifetime),
            9..=16 => {
                let words = [padded_word(&bytes[..8]), padded_word(&bytes[8..])];
                self.allocate_short_text(words, bytes.len(), lifetime)
            }
            _ => self.allocate_bytes(text_key(text.is_ascii()), bytes, lifetime),
        }
    }

    /// Most strings are too short for a call of `memcpy` to pay.
    #[inline(always)]
    fn allocate_short_text<const N: usize>(
        &mut self,
        words: [u64; N],
        bytes: usize,
        lifetime: Lifetime,
    ) -> Value {
        let key = text_key(words.iter().all(|word| word & 0x8080_8080_8080_8080 == 0));
        let object = self.start_object(key.with_tag(key.tag() + 8 * N - bytes), N, lifetime);
        // SAFETY: the new object has room for the words.
        unsafe { object.add(1).cast::<[u64; N]>().write(words.map(u64::to_le)) };
        value_at(object)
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

    /// Makes an integer in place. `compute` fills in its limbs, which start as zeros, and returns
    /// whether it is negative. The result has the one form that such an integer has.
    #[inline]
    pub fn compute_integer(
        &mut self,
        most_limbs: usize,
        compute: impl FnOnce(&Self, &mut [u64]) -> bool,
    ) -> Value {
        let object = self.start_object(Key::POSITIVE_INT, most_limbs, Lifetime::Collected);
        // SAFETY: the words of an object that nothing else has seen.
        let limbs = unsafe {
            object.add(1).write_bytes(0, most_limbs);
            std::slice::from_raw_parts_mut(object.add(1), most_limbs)
        };
        let is_negative = compute(self, limbs);
        let length = limbs.iter().rposition(|&limb| limb != 0).map_or(1, |highest| highest + 1);
        let lowest = if is_negative { -i128::from(limbs[0]) } else { limbs[0].into() };
        if length == 1
            && let Some(small) = i64::try_from(lowest).ok().and_then(Value::small_int)
        {
            return small;
        }
        let key = if is_negative { Key::NEGATIVE_INT } else { Key::POSITIVE_INT };
        // SAFETY: nothing walks the young space, so an object there may shrink.
        unsafe { object.write(header(key, length)) };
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

    /// Joins strings that are all flat and short, and otherwise gives `None`.
    #[inline]
    pub fn join_short_texts(&mut self, parts: &[Value]) -> Option<Value> {
        self.join_by_words(|| parts.iter().copied())
    }

    /// The same for a list of strings, with a separator between each two.
    pub fn join_list_of_short_texts(&mut self, separator: Value, list: Value) -> Option<Value> {
        // An improper list's end counts as an item, and `Value::UNIT` then makes the join fail.
        let items = move || {
            let mut rest = list;
            std::iter::from_fn(move || {
                if !has_key(rest, Key::CONS) {
                    return (std::mem::replace(&mut rest, Value::NIL) != Value::NIL)
                        .then_some(Value::UNIT);
                }
                let head;
                // SAFETY: just checked; and allocating neither moves nor changes an object.
                [head, rest] = unsafe { fields_of(rest).cast::<[Value; 2]>().read() };
                Some(head)
            })
        };
        match self.text(separator)? {
            "" => self.join_by_words(items),
            _ => self.join_by_words(|| items().flat_map(|item| [separator, item]).skip(1)),
        }
    }

    /// Copies whole words, padding and all, so each part overwrites the padding of the one before.
    /// `parts` must give the same values each time.
    #[inline(always)]
    fn join_by_words<P: Iterator<Item = Value>>(&mut self, parts: impl Fn() -> P) -> Option<Value> {
        let (mut bytes, mut is_ascii, fewest_shared) = (0, true, self.fewest_shared_bytes());
        parts().try_for_each(|part| {
            let length = self.bytes(part).len();
            bytes += length;
            is_ascii &= self.is_ascii(part);
            (self.key(part).is(ObjectKind::Str) && length < fewest_shared).then_some(())
        })?;
        if bytes > limits::STRING_BYTES / 2 {
            return None;
        }
        let (key, length) = (text_key(is_ascii), bytes.div_ceil(8).max(1));
        let joined = if bytes >= fewest_shared { JOINED } else { 0 };
        let key = key.with_tag(key.tag() + joined + 8 * length - bytes);
        let object = self.young.take(length + 2, &mut self.spare);
        // SAFETY: the parts are flat strings whose lengths add up to `bytes`. Their padding runs at
        // most one word past the object. That word has been taken too, and is then given back.
        unsafe {
            object.write(header(key, length));
            object.add(length).write(0);
            let mut to = object.add(1).cast::<u8>();
            parts().for_each(|part| {
                let (from, own_header) = (address(part).add(1), *address(part));
                for index in 0..length_in(own_header) {
                    // Volatile, so that the loop is not turned back into a call.
                    to.cast::<u64>().add(index).write_unaligned(from.add(index).read_volatile());
                }
                to = to.add(8 * length_in(own_header) - Key(own_header as u32).tag() % ASCII);
            });
            self.young.next = object.add(length + 1);
        }
        Some(value_at(object))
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

/// At most eight bytes as a little-endian number. Its reads overlap, which saves a loop.
#[inline(always)]
fn padded_word(bytes: &[u8]) -> u64 {
    let byte = |at: usize| u64::from(bytes[at]) << (8 * at);
    match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(&first), Some(&last)) => {
            let [first, last] = [first, last].map(|half| u64::from(u32::from_le_bytes(half)));
            first | last << (8 * (bytes.len() - 4))
        }
        _ if bytes.is_empty() => 0,
        _ => byte(0) | byte(bytes.len() / 2) | byte(bytes.len() - 1),
    }
}

#[inline]
fn text_key(is_ascii: bool) -> Key {
    Key::new(ObjectKind::Str, if is_ascii { ASCII } else { 0 })
}
