//! Strings that share their bytes, so that taking a long part of one and appending to one are cheap.
//!
//! A *slice* is a string that is stored as a range of another object, its *owner*:
//!
//! ```text
//! slice:    header | owner | offset of the first byte in the owner | length in bytes
//! builder:  header | offset of the first used byte | offset after the last | bytes ...
//! ```
//!
//! The owner is an ordinary, *flat* string, or a *builder*: a buffer with spare room at both ends.
//! Appending to a slice that ends where its builder's used bytes end writes into that room, and
//! makes a longer slice. Prepending is the same at the other end. Used bytes never change, so no
//! existing string does.
//!
//! The collector does not follow a slice to its owner. The heap lists all slices, and after each
//! collection [`Collector::update_slices`] deals with the owners that nothing else has kept. Such an
//! owner survives only if its slices add up to half its size, and otherwise they get copies of their
//! own bytes. So slices never keep more than twice the memory that copies would take.
//!
//! # Invariant
//!
//! Every slice is in [`SliceLists`]. Its range lies within its owner and is valid UTF-8. It is longer
//! than eight bytes, since machine code takes a string of one word to be flat.

use std::ops::Range;
use std::ptr;

use super::strings::{ASCII, JOINED};
use super::{Collector, Heap, Lifetime, OLD, address, header, length_in, value_at};
use crate::vm::value::{Key, ObjectKind, Value};

/// A shorter part of a string is copied, which is about as fast and makes later reads faster.
const FEWEST_SHARED_BYTES: usize = 256;
/// With a tiny nursery, even the short strings of tests are shared.
const FEWEST_SHARED_BYTES_IN_TESTS: usize = 9;
/// The bytes of a builder's two offsets.
const BUILDER_HEADER: usize = 16;

#[derive(Default)]
pub(super) struct SliceLists {
    /// The slices that are young, or whose owner is. A minor collection visits only these.
    recent: Vec<Value>,
    old: Vec<Value>,
}

/// A slice's fields. Machine code reads them in this order.
#[derive(Clone, Copy)]
struct Slice {
    owner: Value,
    start: usize,
    length: usize,
}

impl Slice {
    /// # Safety
    /// `slice` is a slice.
    #[inline]
    unsafe fn read(slice: Value) -> Self {
        // SAFETY: the caller's promise.
        let [owner, start, length] = unsafe { address(slice).add(1).cast::<[u64; 3]>().read() };
        Self { owner: Value(owner), start: start as usize, length: length as usize }
    }

    /// # Safety
    /// `slice` is a slice, and these fields keep the invariant.
    unsafe fn write(self, slice: Value) {
        let fields = [self.owner.0, self.start as u64, self.length as u64];
        // SAFETY: the caller's promise.
        unsafe { address(slice).add(1).cast::<[u64; 3]>().write(fields) }
    }

    #[inline]
    fn first_byte(self) -> *mut u8 {
        byte_of(self.owner, self.start)
    }
}

#[inline]
fn byte_of(object: Value, offset: usize) -> *mut u8 {
    address(object).wrapping_add(1).cast::<u8>().wrapping_add(offset)
}

/// A concatenation, seen as its longest part with something added on either side.
struct Extension<'a> {
    before: &'a [Value],
    longest: Value,
    after: &'a [Value],
    bytes_before: usize,
    bytes_after: usize,
    is_ascii: bool,
}

impl Heap {
    /// The length from which a string's bytes are shared and not copied.
    #[inline]
    pub fn fewest_shared_bytes(&self) -> usize {
        if self.young.is_tiny { FEWEST_SHARED_BYTES_IN_TESTS } else { FEWEST_SHARED_BYTES }
    }

    /// `None` if the value is not a slice.
    #[inline]
    fn as_slice(&self, value: Value) -> Option<Slice> {
        // SAFETY: just checked.
        self.key(value).is(ObjectKind::Slice).then(|| unsafe { Slice::read(value) })
    }

    #[inline]
    pub(super) fn text_of_slice(&self, value: Value) -> Option<&str> {
        let slice = self.as_slice(value)?;
        // SAFETY: the invariant; and nothing moves or changes while `self` is borrowed.
        Some(unsafe {
            std::str::from_utf8_unchecked(std::slice::from_raw_parts(
                slice.first_byte(),
                slice.length,
            ))
        })
    }

    /// A part of a string, which shares the string's bytes if it is long. Panics unless the range is
    /// within the string and on character boundaries.
    #[inline]
    pub fn substring(&mut self, text: Value, range: Range<usize>) -> Value {
        if range.len() < self.fewest_shared_bytes() {
            return self.copy_substring(text, range);
        }
        let whole = self.text(text).unwrap_or_default();
        let length = whole[range.clone()].len();
        if length == whole.len() {
            return text;
        }
        let (owner, start) =
            self.as_slice(text).map_or((text, 0), |outer| (outer.owner, outer.start));
        self.allocate_slice(
            Slice { owner, start: start + range.start, length },
            self.is_ascii(text),
        )
    }

    fn allocate_slice(&mut self, fields: Slice, is_ascii: bool) -> Value {
        let key = Key::new(ObjectKind::Slice, if is_ascii { ASCII } else { 0 });
        let slice = value_at(self.start_object(key, 3, Lifetime::Collected));
        // SAFETY: a new slice. The callers take the range from whole strings.
        unsafe { fields.write(slice) };
        self.slices.recent.push(slice);
        slice
    }

    /// Joins strings of `bytes` bytes in all by extending the longest one, if that is a string that
    /// seems to be growing. `None` if they should be copied to a flat string.
    #[inline(never)]
    pub(super) fn join_by_extending(
        &mut self,
        parts: &[Value],
        bytes: usize,
        is_ascii: bool,
    ) -> Option<Value> {
        let at = (0..parts.len()).max_by_key(|&at| self.total_bytes(&parts[at..=at]))?;
        let (before, longest, after) = (&parts[..at], parts[at], &parts[at + 1..]);
        let (bytes_before, bytes_after) = (self.total_bytes(before), self.total_bytes(after));
        if bytes_before + bytes_after == 0 {
            return Some(longest);
        }
        // If most of the bytes are new, they pay for copying the rest.
        if 2 * (bytes_before + bytes_after) > bytes {
            return None;
        }
        let extension = Extension { before, longest, after, bytes_before, bytes_after, is_ascii };
        match self.as_slice(longest) {
            Some(slice) if self.key(slice.owner) == Key::TEXT_BUILDER => {
                self.extend_in_builder(slice, &extension)
            }
            // A string that is extended only once stays flat, and has no spare room.
            None if self.key(longest).tag() & JOINED != 0 => {
                Some(self.start_builder(&extension, bytes))
            }
            _ => None,
        }
    }

    /// `None` if another string already uses the bytes next to the slice.
    fn extend_in_builder(&mut self, slice: Slice, extension: &Extension) -> Option<Value> {
        let &Extension { before, after, bytes_before, bytes_after, .. } = extension;
        let (builder, end) = (slice.owner, slice.start + slice.length);
        let (used, capacity) = (self.used_range(builder), self.bytes(builder).len());
        let writes_before = bytes_before > 0 && slice.start == used.start;
        let writes_after = bytes_after > 0 && end == used.end;

        // The added bytes may be there already. That happens whenever machine code deoptimizes just
        // after a join, since the interpreter then repeats it.
        let bytes = self.bytes(builder);
        let has_before = || {
            slice.start - used.start >= bytes_before
                && self.starts_with_parts(&bytes[slice.start - bytes_before..], before)
        };
        let has_after = || self.starts_with_parts(&bytes[end..used.end], after);
        if !(writes_before || has_before()) || !(writes_after || has_after()) {
            return None;
        }
        let length = bytes_before + slice.length + bytes_after;
        if slice.start < BUILDER_HEADER + bytes_before || end + bytes_after > capacity {
            return Some(self.start_builder(extension, length));
        }

        let start = slice.start - bytes_before;
        // SAFETY: both ranges are within the builder and unused, so no part overlaps them.
        unsafe {
            if writes_before {
                self.copy_parts(before, byte_of(builder, start));
            }
            if writes_after {
                self.copy_parts(after, byte_of(builder, end));
            }
            set_used_range(builder, used.start.min(start)..used.end.max(start + length));
        }
        Some(self.allocate_slice(Slice { owner: builder, start, length }, extension.is_ascii))
    }

    /// Copies the parts, which have `length` bytes in all, to a new builder.
    fn start_builder(&mut self, extension: &Extension, length: usize) -> Value {
        // An end that is not growing gets some room too, in case the two ends grow alternately. The
        // text always fills over half the builder, or the next collection would copy it out.
        let most_room = self.limits.memory_bytes / 16;
        let room = |added: usize| (length / if added > 0 { 3 } else { 16 }).min(most_room);
        let start = BUILDER_HEADER + room(extension.bytes_before);
        let words = (start + length + room(extension.bytes_after)).div_ceil(8);
        let builder = value_at(self.start_object(Key::TEXT_BUILDER, words, Lifetime::Collected));
        // SAFETY: the new object has room for all of this, and overlaps nothing.
        unsafe {
            byte_of(builder, 0).write_bytes(0, start);
            let mut end = byte_of(builder, start);
            for parts in [extension.before, &[extension.longest], extension.after] {
                end = self.copy_parts(parts, end);
            }
            end.write_bytes(0, 8 * words - start - length);
            set_used_range(builder, start..start + length);
        }
        self.allocate_slice(Slice { owner: builder, start, length }, extension.is_ascii)
    }

    fn used_range(&self, builder: Value) -> Range<usize> {
        let words = self.payload(builder);
        words[0].0 as usize..words[1].0 as usize
    }

    fn starts_with_parts(&self, bytes: &[u8], parts: &[Value]) -> bool {
        let mut texts = parts.iter().filter_map(|&part| self.text(part));
        texts.try_fold(bytes, |rest, text| rest.strip_prefix(text.as_bytes())).is_some()
    }
}

/// # Safety
/// `builder` is a builder, and the range includes every slice of it.
unsafe fn set_used_range(builder: Value, used: Range<usize>) {
    // SAFETY: the caller's promise.
    unsafe {
        address(builder).add(1).cast::<[u64; 2]>().write([used.start as u64, used.end as u64])
    }
}

impl Collector<'_> {
    /// Points each live slice at its owner's new address, or at a copy of its own bytes. Call it
    /// once all other live objects have been kept, and before the emptied spaces are freed.
    pub(super) fn update_slices(&mut self, is_full: bool) {
        let mut slices = std::mem::take(&mut self.heap.slices.recent);
        if is_full {
            slices.append(&mut self.heap.slices.old);
        }
        slices.retain_mut(|slice| self.new_address(*slice).map(|new| *slice = new).is_some());

        // SAFETY: these are live slices at their new addresses. Each owner is either still where it
        // was, or has left a forwarding address there.
        unsafe {
            let mut orphans = Vec::new();
            for &slice in &slices {
                let fields = Slice::read(slice);
                match self.new_address(fields.owner) {
                    Some(owner) => Slice { owner, ..fields }.write(slice),
                    None => orphans.push((slice, fields)),
                }
            }
            orphans.sort_unstable_by_key(|(_, fields)| fields.owner.0);
            for siblings in orphans.chunk_by(|(_, a), (_, b)| a.owner == b.owner) {
                self.keep_bytes_of(siblings);
            }
            slices.retain(|&slice| {
                let is_old = self.heap.is_old(slice) && self.heap.is_old(Slice::read(slice).owner);
                if is_old {
                    self.heap.slices.old.push(slice);
                }
                !is_old
            });
        }
        self.heap.slices.recent = slices;
    }

    /// # Safety
    /// These are all the live slices of one owner, with their fields, and the owner has not been kept.
    unsafe fn keep_bytes_of(&mut self, slices: &[(Value, Slice)]) {
        let mut owner = slices[0].1.owner;
        let needed: u64 = slices.iter().map(|(_, fields)| fields.length as u64).sum();
        // SAFETY: the caller's promise. Each copy gets as many words as its bytes need.
        unsafe {
            if 2 * needed >= 8 * length_in(*address(owner)) as u64 {
                self.keep(&mut owner);
                return slices
                    .iter()
                    .for_each(|&(slice, fields)| Slice { owner, ..fields }.write(slice));
            }
            for &(slice, fields) in slices {
                let words = fields.length.div_ceil(8);
                let key = Key::new(ObjectKind::Str, 8 * words - fields.length);
                let is_large = self.heap.is_large_object(key, words);
                let flags = if is_large { self.flags_of_large_object() } else { OLD };
                let copy = self.heap.take_old(key, words);
                copy.write(header(key, words) | flags);
                copy.add(words).write(0);
                ptr::copy_nonoverlapping(fields.first_byte(), copy.add(1).cast(), fields.length);
                Slice { owner: value_at(copy), start: 0, ..fields }.write(slice);
                #[cfg(test)]
                (self.heap.words_copied += words);
            }
        }
    }
}
