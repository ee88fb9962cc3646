//! The heap: bump allocation and a generational copying collector (Cheney's algorithm).
//!
//! Allocating is a pointer increment and dead objects cost nothing, which suits a pure language
//! that makes many short-lived cells. The collector loops instead of recursing, so the depth of
//! the data does not matter.
//!
//! # Invariant
//!
//! Every [`Value`] that the evaluator holds and that [`Value::is_object`] points at a live,
//! initialized object of this heap. Allocation never collects, so this can only break in
//! [`Heap::collect`], whose one caller passes every value that it keeps and uses no other again.
//! The evaluator makes no object address by arithmetic, and none leaves the `vm` module unborrowed.

mod buffers;

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};

use super::value::{Key, Lent, ObjectKind, Value};

const CHUNK_WORDS: usize = 32 << 10;
/// A short run then touches little memory, which is much of its time.
const FIRST_CHUNK_WORDS: usize = 512;
/// Small enough to stay in the processor's cache.
const YOUNG_WORDS: usize = 4 * CHUNK_WORDS;
const FIRST_FULL_COLLECTION_WORDS: usize = 1 << 20;

// An object's first word: its key, its length in words from bit 32, and these flags.
pub(super) const OLD: u64 = 1 << 63;
const PERMANENT: u64 = 1 << 62;

/// Added to the tag of a string that is all ASCII, whose characters can be found by position.
const ASCII: usize = 16;

pub(super) fn header(key: Key, length: usize) -> u64 {
    u64::from(key.0) | (length as u64) << 32
}

pub(super) fn length_in(header: u64) -> usize {
    ((header & !(OLD | PERMANENT)) >> 32) as usize
}

struct Chunk {
    start: NonNull<u64>,
    words: usize,
    /// Where its objects end, once a later chunk has taken over.
    filled: *mut u64,
}

impl Chunk {
    fn layout(words: usize) -> Layout {
        Layout::array::<u64>(words).expect("objects are far smaller than the address space")
    }

    fn new(words: usize) -> Self {
        // SAFETY: `words` is at least `FIRST_CHUNK_WORDS`, so the size is not zero.
        let start = NonNull::new(unsafe { alloc::alloc(Self::layout(words)) }.cast());
        let start = start.unwrap_or_else(|| alloc::handle_alloc_error(Self::layout(words)));
        Self { start, words, filled: start.as_ptr() }
    }
}

impl Drop for Chunk {
    fn drop(&mut self) {
        // SAFETY: allocated in `new` with this layout.
        unsafe { alloc::dealloc(self.start.as_ptr().cast(), Self::layout(self.words)) }
    }
}

/// The free words from `next` up to `end` are in the last chunk.
#[derive(Default)]
pub(super) struct Space {
    pub next: *mut u64,
    pub end: *mut u64,
    chunks: Vec<Chunk>,
    words: usize,
}

impl Space {
    #[inline]
    fn take(&mut self, words: usize, spare: &mut Vec<Chunk>) -> *mut u64 {
        if self.end.addr() - self.next.addr() < words * 8 {
            self.grow(words, spare);
        }
        let object = self.next;
        self.next = object.wrapping_add(words);
        object
    }

    #[cold]
    fn grow(&mut self, words: usize, spare: &mut Vec<Chunk>) {
        if let Some(last) = self.chunks.last_mut() {
            last.filled = self.next;
        }
        let reused = if words <= CHUNK_WORDS { spare.pop() } else { None };
        let usual = if self.chunks.is_empty() { FIRST_CHUNK_WORDS } else { CHUNK_WORDS };
        let chunk = reused.unwrap_or_else(|| Chunk::new(words.max(usual)));
        self.next = chunk.start.as_ptr();
        self.end = self.next.wrapping_add(chunk.words);
        self.words += chunk.words;
        self.chunks.push(chunk);
    }

    fn release(self, spare: &mut Vec<Chunk>) {
        spare.extend(self.chunks.into_iter().filter(|chunk| chunk.words == CHUNK_WORDS));
    }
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
    old: Space,
    permanent: Space,
    spare: Vec<Chunk>,
    /// Old objects that were changed, and so may point at young ones.
    changed: Vec<Value>,
    /// The same for single items of old buffers, which are too large to scan for one change.
    changed_items: Vec<*mut Value>,
    /// The size of the buffers that have been made in `old` since the last collection.
    words_born_old: usize,
    /// The strings of one ASCII character, made once the first is needed.
    characters: Vec<Value>,
    /// The size of `old` at which the next collection is a full one.
    full_at: usize,
}

impl Heap {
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

    /// Panics unless the byte is ASCII.
    #[inline]
    pub fn character(&mut self, byte: u8) -> Value {
        if self.characters.is_empty() {
            let make = |byte| self.allocate_bytes(text_key(true), &[byte], Lifetime::Permanent);
            self.characters = (0..0x80).map(make).collect();
        }
        self.characters[usize::from(byte)]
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
    pub fn set_field(&mut self, object: Value, index: usize, field: Value) {
        assert!(index < self.fields(object).len());
        // SAFETY: the invariant, and the bound just checked.
        unsafe {
            let header = *address(object);
            assert!(header & PERMANENT == 0 || !field.is_object());
            address(object).add(1 + index).write(field.0);
            if header & OLD != 0 && field.is_object() {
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

    /// A collection scans the whole stack, so a deep stack earns a larger young space.
    pub fn is_due(&self, stack_words: usize) -> bool {
        self.young.words + self.words_born_old > YOUNG_WORDS.max(stack_words / 2)
    }

    /// Whether the next collection must be a full one, if there is room for so many words.
    pub fn is_full_due(&self, room: usize) -> bool {
        self.old.words + self.young.words > self.full_at.max(FIRST_FULL_COLLECTION_WORDS).min(room)
    }

    pub fn live_words(&self) -> usize {
        self.old.words
    }

    #[cfg(test)]
    pub fn words(&self) -> usize {
        self.young.words + self.old.words + self.permanent.words + self.spare.len() * CHUNK_WORDS
    }

    /// Keeps what `roots` reaches and updates the roots. Any other value is dangling afterwards.
    /// A partial collection looks only at young objects, and needs only the roots that may be young.
    pub fn collect(&mut self, is_full: bool, roots: impl FnOnce(&mut Collector)) {
        let old = if is_full { std::mem::take(&mut self.old) } else { Space::default() };
        let first_unscanned = (self.old.chunks.len().saturating_sub(1), self.old.next);
        let stays = if is_full { PERMANENT } else { OLD };
        let mut collector = Collector { to: &mut self.old, spare: &mut self.spare, stays };
        roots(&mut collector);
        for object in self.changed.drain(..).filter(|_| !is_full) {
            // SAFETY: an old object, which a partial collection leaves where it is.
            unsafe { collector.scan(address(object)) };
        }
        for item in self.changed_items.drain(..).filter(|_| !is_full) {
            // SAFETY: a word of such an object.
            collector.keep(unsafe { &mut *item });
        }
        collector.scan_copies(first_unscanned);
        self.words_born_old = 0;
        old.release(&mut self.spare);
        std::mem::take(&mut self.young).release(&mut self.spare);
        if is_full {
            self.full_at = self.old.words * 3;
            self.spare.truncate(self.full_at.max(FIRST_FULL_COLLECTION_WORDS) / CHUNK_WORDS);
        }
    }
}

pub(super) struct Collector<'a> {
    to: &'a mut Space,
    spare: &'a mut Vec<Chunk>,
    /// The header flag of the objects that do not move.
    stays: u64,
}

impl Collector<'_> {
    pub fn keep_all(&mut self, values: &mut [Value]) {
        values.iter_mut().for_each(|value| self.keep(value));
    }

    #[inline(always)]
    pub fn keep(&mut self, value: &mut Value) {
        if !value.is_object() {
            return;
        }
        let from = address(*value);
        // SAFETY: the invariant. The spaces being emptied are freed only after the last `keep`.
        unsafe {
            let header = *from;
            if header & self.stays != 0 {
                return;
            }
            if !Key(header as u32).is(ObjectKind::Forwarded) {
                let length = length_in(header);
                let to = self.to.take(length + 1, self.spare);
                to.write(header | OLD);
                match length {
                    2 => ptr::copy_nonoverlapping(from.add(1), to.add(1), 2),
                    3 => ptr::copy_nonoverlapping(from.add(1), to.add(1), 3),
                    _ => ptr::copy_nonoverlapping(from.add(1), to.add(1), length),
                }
                from.write(ObjectKind::Forwarded as u64);
                from.add(1).write(value_at(to).0);
            }
            *value = Value(*from.add(1));
        }
    }

    /// Keeps an object's fields, and gives the address just after it.
    ///
    /// # Safety
    /// `object` is an initialized object that this collection does not move.
    #[inline(always)]
    unsafe fn scan(&mut self, object: *mut u64) -> *mut u64 {
        // SAFETY: the caller's promise; the header gives the object's true length.
        unsafe {
            let length = length_in(*object);
            if !Key(*object as u32).holds_bytes() {
                (1..=length).for_each(|index| self.keep(&mut *object.add(index).cast()));
            }
            object.add(length + 1)
        }
    }

    /// Scans each copy in turn. That makes more copies, until none is left unscanned.
    fn scan_copies(&mut self, (mut chunk, mut next): (usize, *mut u64)) {
        while let Some(current) = self.to.chunks.get(chunk) {
            if next.is_null() {
                next = current.start.as_ptr();
            }
            let is_last = chunk + 1 == self.to.chunks.len();
            let end = if is_last { self.to.next } else { current.filled };
            if next == end {
                (chunk, next) = (chunk + 1, ptr::null_mut());
            }
            while !next.is_null() && next != end {
                // SAFETY: copies lie end to end from where the scan began up to `end`.
                next = unsafe { self.scan(next) };
            }
        }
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
