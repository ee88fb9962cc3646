//! The heap: bump allocation, and a generational copying [`collector`].
//!
//! Allocation is a pointer increment and dead objects cost nothing, which suits a pure language
//! that makes many short-lived objects. New objects go in the *young* space, or nursery. A *minor*
//! collection moves the live ones to the *old* space, and a *full* collection copies both spaces.
//!
//! # Invariant
//!
//! Every [`Value`] that the evaluator holds, and for which [`Value::is_object`] is true, points at
//! a live, initialized object of this heap. Allocation never collects, so only [`Heap::collect`]
//! can break this. Its one caller passes every value that it keeps as a root, and uses no other
//! again. The evaluator never computes an object's address by arithmetic, and code outside `vm` can
//! only borrow values.

mod buffers;
mod bulk;
mod collector;
mod shapes;
mod slices;
mod space;
mod strings;

use std::ptr;

use super::value::{Key, Lent, ObjectKind, Value};
use super::{Limits, Settings};
use crate::data::{Fault, check_items};
use buffers::LargeObject;
pub(super) use bulk::GrowingList;
pub(super) use collector::Collector;
use collector::FEWEST_YOUNG_WORDS;
use shapes::ShapeTable;
use slices::SliceLists;
use space::{Chunk, Space, TINY_CHUNK_WORDS};
pub(super) use strings::ASCII;
use strings::TextCaches;

// An object's header holds its key, its length in words from bit 32, and these two flags.
pub(super) const OLD: u64 = 1 << 63;
/// The object never moves. During a full collection, this is also the mark bit of large objects.
const PERMANENT: u64 = 1 << 62;
pub(super) const FLAGS: u64 = OLD | PERMANENT;
pub(super) const LENGTH_MASK: u64 = !FLAGS >> 32;

pub(super) fn header(key: Key, length: usize) -> u64 {
    u64::from(key.0) | (length as u64) << 32
}

pub(super) fn length_in(header: u64) -> usize {
    (header >> 32 & LENGTH_MASK) as usize
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lifetime {
    Collected,
    /// It is collected too, but starts in the old space. Only `bulk.rs` asks for this.
    Pretenured,
    /// A constant that instructions refer to. It never moves, and points only at other such
    /// constants.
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
    large: Vec<LargeObject>,
    large_words: usize,
    permanent: Space,
    /// Empty chunks, kept for reuse.
    spare: Vec<Chunk>,
    /// The remembered set: old objects that were changed, and so may point at young ones.
    changed: Vec<Value>,
    /// The same for single fields, since a buffer is too large to scan because of one change.
    changed_items: Vec<*mut Value>,
    /// The size of the old objects that have been made since the last collection.
    words_born_old: usize,
    /// An upper bound on all that has ever been moved from `young` to `old`.
    words_promoted: usize,
    /// The size of all old objects at which the next collection is a full one.
    full_at: usize,
    /// The size of all old objects after the last full collection.
    words_kept: usize,
    pub shapes: ShapeTable,
    text_caches: TextCaches,
    slices: SliceLists,
    /// The random seed with which all tables hash their keys.
    hashing: foldhash::quality::RandomState,
    limits: Limits,
    /// The words that had been allocated at the last collection.
    #[cfg(test)]
    allocated_earlier: usize,
    /// The words that collections have copied.
    #[cfg(test)]
    pub words_copied: usize,
    /// How often a big integer has been converted for the general code.
    #[cfg(test)]
    pub big_int_conversions: std::cell::Cell<usize>,
}

impl Heap {
    /// With a tiny nursery, the heap is collected every few objects, and in full whenever it has
    /// tripled.
    pub fn new(settings: &Settings) -> Self {
        let (is_tiny, limits) = (settings.tiny_nursery, settings.limits);
        let space = || Space { is_tiny, ..Space::default() };
        let young_limit = if is_tiny { TINY_CHUNK_WORDS } else { FEWEST_YOUNG_WORDS };
        Self { young: space(), young_limit, old: space(), limits, ..Self::default() }
    }

    pub fn limits(&self) -> Limits {
        self.limits
    }

    #[inline]
    pub fn hashing(&self) -> &foldhash::quality::RandomState {
        &self.hashing
    }

    pub fn out_of_memory(&self) -> Fault {
        Fault::out_of_memory(self.limits.memory_bytes)
    }

    /// The memory limit is enforced by collections. This stops a single instruction from allocating
    /// more than the whole limit before the next one.
    pub fn check_room(&self, words: usize) -> Result<(), Fault> {
        if words * 8 > self.limits.memory_bytes { Err(self.out_of_memory()) } else { Ok(()) }
    }

    /// Checks the size of an array's or a table's buffer before it is made.
    pub fn check_capacity(&self, capacity: usize) -> Result<(), Fault> {
        check_items(capacity).and_then(|()| self.check_room(capacity))
    }

    #[inline]
    pub fn never_moves(&self, value: Value) -> bool {
        // SAFETY: the invariant.
        !value.is_object() || unsafe { *address(value) } & PERMANENT != 0
    }

    /// Fieldless data is its own key. A number that fits in a word has [`Key::NONE`].
    #[inline]
    pub fn key(&self, value: Value) -> Key {
        match value.is_object() {
            // SAFETY: the invariant.
            true => Key(unsafe { *address(value) } as u32),
            false if value.0 & 3 == 0 => Key(value.0 as u32),
            false => Key::NONE,
        }
    }

    /// The entry point of a closure. `None` unless the value is a closure of this arity.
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

    /// The words after the header, whatever they hold. Empty if the value is not an object.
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

    pub fn lend(values: &[Value]) -> &[Lent] {
        // SAFETY: `Lent` is a transparent wrapper.
        unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), values.len()) }
    }

    #[inline]
    fn start_object(&mut self, key: Key, length: usize, lifetime: Lifetime) -> *mut u64 {
        // The collector needs room for a forwarding address.
        assert!(length > 0 && length < 1 << 30);
        let (object, flags) = match lifetime {
            Lifetime::Collected => (self.young.take(length + 1, &mut self.spare), 0),
            Lifetime::Pretenured => {
                self.words_born_old += length + 1;
                (self.take_old(key, length), OLD)
            }
            Lifetime::Permanent => {
                (self.permanent.take(length + 1, &mut self.spare), OLD | PERMANENT)
            }
        };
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
        if lifetime == Lifetime::Pretenured && fields.iter().any(|&field| self.is_young(field)) {
            self.changed.push(value_at(object));
        }
        value_at(object)
    }

    /// Allocates an ordinary, collected object.
    #[inline]
    pub fn make(&mut self, key: Key, fields: &[Value]) -> Value {
        self.allocate(key, fields, Lifetime::Collected)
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

    /// Reverses a list by turning its cells around, so nothing else may refer to them. A constant
    /// cell is copied instead, and any value that is not a cell ends the list.
    pub fn reverse_in_place(&mut self, mut list: Value) -> Value {
        let mut reversed = Value::NIL;
        while let Some([head, tail]) = self.list_cell(list) {
            if self.never_moves(list) {
                list = self.make(Key::CONS, &[head, reversed]);
            } else {
                self.set_tail(list, reversed);
            }
            (reversed, list) = (list, tail);
        }
        reversed
    }

    /// The head and the tail, if the value is a list that is not empty.
    #[inline(always)]
    pub fn list_cell(&self, list: Value) -> Option<[Value; 2]> {
        // SAFETY: the invariant; and the key fixes the number of fields.
        has_key(list, Key::CONS).then(|| unsafe { fields_of(list).cast::<[Value; 2]>().read() })
    }

    /// For a list's cell that the program has not seen yet.
    #[inline(always)]
    fn set_tail(&mut self, cell: Value, tail: Value) {
        assert!(has_key(cell, Key::CONS) && !self.never_moves(cell));
        let place = fields_of(cell).wrapping_add(1);
        // SAFETY: just checked.
        unsafe { place.write(tail) };
        if self.is_old(cell) && self.is_young(tail) {
            self.changed_items.push(place);
        }
    }

    /// Moves a thunk to another of its three states. An evaluated thunk drops its captures.
    pub fn set_state(&mut self, thunk: Value, state: ObjectKind) {
        let key = Key::new(state, self.key(thunk).tag());
        assert!(self.key(thunk).is_delayed() && key.is_delayed());
        let length = if state == ObjectKind::Evaluated { 1 } else { self.payload(thunk).len() };
        // SAFETY: the invariant. Nothing walks a space once its objects are in use, so one may shrink.
        unsafe { *address(thunk) = *address(thunk) & OLD | header(key, length) };
    }

    /// Continues the young space in a new chunk, which has room for at least `words`.
    pub fn start_chunk(&mut self, words: usize) {
        self.young.grow(words, &mut self.spare);
    }

    /// Whether a collection is due, or the chunk in use has room for only a few more objects.
    pub fn is_nearly_full(&self) -> bool {
        !self.young.is_tiny && (self.is_due(0) || self.young.free_words() < 64)
    }

    #[cfg(test)]
    pub fn words_allocated(&self) -> usize {
        self.allocated_earlier + self.young.words - self.young.free_words() + self.words_born_old
    }

    #[cfg(test)]
    pub fn words(&self) -> usize {
        let spare = self.spare.iter().map(|chunk| chunk.words).sum::<usize>();
        self.young.words + self.live_words() + self.permanent.words + spare
    }
}

pub(super) fn address(object: Value) -> *mut u64 {
    ptr::with_exposed_provenance_mut(object.0 as usize)
}

pub(super) fn value_at(object: *mut u64) -> Value {
    Value(object.expose_provenance() as u64)
}

/// # Safety
/// `object` is an object.
#[inline(always)]
pub(super) unsafe fn key_of(object: Value) -> Key {
    // SAFETY: the heap's invariant.
    Key(unsafe { *address(object) } as u32)
}

#[inline(always)]
pub(super) fn has_key(value: Value, key: Key) -> bool {
    // SAFETY: just checked.
    value.is_object() && unsafe { key_of(value) } == key
}

#[inline(always)]
pub(super) fn fields_of(object: Value) -> *mut Value {
    address(object).wrapping_add(1).cast()
}
