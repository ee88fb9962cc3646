//! The garbage collector: Cheney's copying algorithm. It never recurses, so data may be of any
//! depth.
//!
//! A live young object is usually promoted to the old space. But the first few that are found,
//! which are those nearest the running code, stay young for one more collection as *survivors*. The
//! newest version of an array is usually among them. If it were promoted, it would soon be dead,
//! and yet keep every later version alive until the next full collection.

use std::ops::Range;
use std::ptr;

use super::space::{CHUNK_WORDS, Chunk, Space, TINY_CHUNK_WORDS};
use super::{Heap, OLD, PERMANENT, address, length_in, value_at};
use crate::vm::value::{Key, ObjectKind, Value};

/// The young space starts small enough for the processor's cache, and grows while much survives.
pub(super) const FEWEST_YOUNG_WORDS: usize = 4 * CHUNK_WORDS;
const MOST_YOUNG_WORDS: usize = 64 * CHUNK_WORDS;
/// The old space may grow to this many times what the last full collection kept.
const GROWTH: usize = 2;
const SURVIVOR_WORDS: usize = 4 << 10;
const FIRST_FULL_COLLECTION_WORDS: usize = 1 << 20;

impl Heap {
    /// Whether it is time to collect. A collection scans the whole stack, so with a deep stack the
    /// young space may grow larger first.
    #[inline]
    pub fn is_due(&self, stack_words: usize) -> bool {
        self.young.words + self.words_born_old > self.young_limit.max(stack_words / 2)
    }

    /// Whether the next collection must be a full one, if the heap may take up to `room` words.
    pub fn is_full_due(&self, room: usize) -> bool {
        let least = if self.young.is_tiny { 0 } else { FIRST_FULL_COLLECTION_WORDS };
        self.live_words() > self.next_full_at().max(least)
            || self.live_words() + self.young.words > room
    }

    /// What has just been made old in bulk, like a parsed file, is probably all live. So it puts
    /// off the next full collection, which would copy it for nothing.
    fn next_full_at(&self) -> usize {
        self.full_at.max(self.words_kept + GROWTH * self.words_born_old)
    }

    pub fn live_words(&self) -> usize {
        self.old.words + self.large_words
    }

    /// Keeps what `roots` reaches, and updates the roots. Any other value is dangling afterwards. A
    /// minor collection looks only at young objects, and needs only the roots that may be young.
    pub fn collect(&mut self, is_full: bool, room: usize, roots: impl FnOnce(&mut Collector)) {
        #[cfg(test)]
        (self.allocated_earlier = self.words_allocated());
        self.forget_offset_indexes(is_full);
        self.full_at = self.next_full_at();
        let emptied = if is_full { self.old.take_all() } else { Space::default() };
        let old_before = self.old.words - self.old.free_words();
        let survivors =
            Chunk::new(if self.young.is_tiny { TINY_CHUNK_WORDS } else { SURVIVOR_WORDS });
        let (mut changed, mut changed_items) =
            (std::mem::take(&mut self.changed), std::mem::take(&mut self.changed_items));
        if is_full {
            changed.clear();
            changed_items.clear();
        }

        let mut collector = Collector::new(self, is_full, &survivors);
        roots(&mut collector);
        // SAFETY: old objects and their fields, which a minor collection does not move.
        unsafe {
            changed.iter().for_each(|&object| _ = collector.scan_old(address(object)));
            changed_items.iter().for_each(|&item| collector.keep_in_old(item));
        }
        collector.scan_copies();
        collector.update_slices(is_full);

        self.survivors = Some(survivors);
        emptied.release(&mut self.spare);
        if is_full {
            self.sweep_large_objects();
            self.words_promoted += self.young.words;
            self.words_kept = self.live_words();
            self.full_at = self.words_kept * GROWTH;
            let expected = self.full_at.max(FIRST_FULL_COLLECTION_WORDS);
            self.spare.truncate(expected / CHUNK_WORDS);
        } else {
            let promoted = self.old.words - self.old.free_words() - old_before;
            self.words_promoted += promoted;
            self.resize_young_space(promoted, room);
        }
        self.words_born_old = 0;
        self.young.restart(self.young_limit, &mut self.spare);
    }

    /// A larger young space gives objects longer to die, and a smaller one is quicker to fill.
    /// Only a large heap gets the largest, which would be most of a small program's memory.
    fn resize_young_space(&mut self, promoted: usize, room: usize) {
        let wanted = match self.young_limit {
            _ if self.young.is_tiny => return,
            limit if promoted > limit / 8 && 2 * limit <= room / 16 => 2 * limit,
            limit if promoted < limit / 256 => limit / 2,
            limit => limit,
        };
        let most = (self.live_words() / 2).clamp(MOST_YOUNG_WORDS / 4, MOST_YOUNG_WORDS);
        self.young_limit = wanted.clamp(FEWEST_YOUNG_WORDS, 1 << most.ilog2());
    }

    /// Frees those that the collector has not marked.
    fn sweep_large_objects(&mut self) {
        self.large.retain(|buffer| {
            // SAFETY: the chunk starts with the buffer's header.
            let header = unsafe { &mut *buffer.chunk.start() };
            let is_marked = *header & PERMANENT != 0;
            *header &= !PERMANENT;
            is_marked
        });
        self.large_words = self.large.iter().map(|buffer| buffer.chunk.words).sum();
    }
}

pub(in crate::vm) struct Collector<'a> {
    pub(super) heap: &'a mut Heap,
    /// The header flag of the objects that do not move.
    stays: u64,
    /// Where the objects are that stayed young last time, and those that do so now.
    earlier_survivors: Range<*mut u64>,
    survivors: Range<*mut u64>,
    survivors_end: *mut u64,
    /// A chunk of the old space, and the first object there that has not been scanned.
    unscanned: (usize, *mut u64),
    unscanned_large: Vec<*mut u64>,
}

impl<'a> Collector<'a> {
    fn new(heap: &'a mut Heap, is_full: bool, survivors: &Chunk) -> Self {
        let earlier = heap.survivors.as_ref().map(|chunk| chunk.start()..chunk.end());
        Self {
            stays: if is_full { PERMANENT } else { OLD },
            earlier_survivors: earlier.unwrap_or_default(),
            survivors: survivors.start()..survivors.start(),
            survivors_end: survivors.end(),
            unscanned: (heap.old.chunks.len().saturating_sub(1), heap.old.next),
            unscanned_large: vec![],
            heap,
        }
    }

    /// Starts from the end, so that the innermost frames of a stack get the room for survivors.
    pub fn keep_all(&mut self, values: &mut [Value]) {
        values.iter_mut().rev().for_each(|value| _ = self.keep(value));
    }

    /// Keeps an object alive and updates the value. Returns whether the object is still young.
    #[inline(always)]
    pub fn keep(&mut self, value: &mut Value) -> bool {
        if !value.is_object() {
            return false;
        }
        let from = address(*value);
        // SAFETY: the invariant. The spaces being emptied are freed only after the last `keep`.
        unsafe {
            if *from & self.stays != 0 {
                return false;
            }
            if Key(*from as u32).is(ObjectKind::Forwarded) {
                *value = Value(*from.add(1));
            } else if !self.survivors.contains(&from) {
                *value = value_at(self.relocate(from));
            }
        }
        self.survivors.contains(&address(*value))
    }

    /// Where an object from before this collection is now. `None` if it has not been kept.
    pub(super) fn new_address(&self, object: Value) -> Option<Value> {
        // SAFETY: the invariant. The spaces being emptied have not been freed yet.
        let header = unsafe { *address(object) };
        if header & self.stays != 0 {
            return Some(object);
        }
        // SAFETY: the same; and a forwarded object's first field is its new address.
        Key(header as u32)
            .is(ObjectKind::Forwarded)
            .then(|| Value(unsafe { *address(object).add(1) }))
    }

    /// Copies an object, or marks it if it is a large one.
    ///
    /// # Safety
    /// `from` is an object that this collection may move, and has not kept yet.
    #[inline(always)]
    unsafe fn relocate(&mut self, from: *mut u64) -> *mut u64 {
        // SAFETY: the caller's promise; each copy goes to as many free words as its header says.
        unsafe {
            let (header, length) = (*from, length_in(*from));
            if length > TINY_CHUNK_WORDS && self.heap.is_large_object(Key(header as u32), length) {
                return self.keep_large(from);
            }
            #[cfg(test)]
            (self.heap.words_copied += length + 1);
            let (mut to, end) = (self.survivors.end, self.survivors.end.wrapping_add(length + 1));
            if end <= self.survivors_end
                && header & OLD == 0
                && !self.earlier_survivors.contains(&from)
            {
                self.survivors.end = end;
                to.write(header);
            } else {
                to = self.heap.old.take(length + 1, &mut self.heap.spare);
                to.write(header | OLD);
            }
            match length {
                1 => ptr::copy_nonoverlapping(from.add(1), to.add(1), 1),
                2 => ptr::copy_nonoverlapping(from.add(1), to.add(1), 2),
                3 => ptr::copy_nonoverlapping(from.add(1), to.add(1), 3),
                _ => ptr::copy_nonoverlapping(from.add(1), to.add(1), length),
            }
            from.write(ObjectKind::Forwarded as u64);
            from.add(1).write(value_at(to).0);
            to
        }
    }

    /// Marks a large object. A young one first gets a chunk of its own, unless it has one.
    ///
    /// # Safety
    /// As for [`Self::relocate`].
    #[cold]
    unsafe fn keep_large(&mut self, from: *mut u64) -> *mut u64 {
        // SAFETY: the caller's promise; a copy goes to as many free words as its header says.
        unsafe {
            let (header, words, mut to) = (*from, length_in(*from) + 1, from);
            if header & OLD == 0 {
                let own_chunk = self.heap.young.remove_chunk_of(from, words);
                to = self.heap.add_large(own_chunk.unwrap_or_else(|| Chunk::new(words)));
            }
            if to != from {
                #[cfg(test)]
                (self.heap.words_copied += words);
                ptr::copy_nonoverlapping(from, to, words);
                from.write(ObjectKind::Forwarded as u64);
                from.add(1).write(value_at(to).0);
            }
            to.write(header | self.flags_of_large_object());
            self.unscanned_large.push(to);
            to
        }
    }

    /// In a full collection these include the mark, without which the object would be freed.
    pub(super) fn flags_of_large_object(&self) -> u64 {
        OLD | self.stays
    }

    /// # Safety
    /// `field` is a word of an old object that this collection does not move.
    #[inline(always)]
    unsafe fn keep_in_old(&mut self, field: *mut Value) {
        // SAFETY: the caller's promise.
        if self.keep(unsafe { &mut *field }) {
            self.heap.changed_items.push(field);
        }
    }

    /// Keeps an object's fields, and gives the address just after it.
    ///
    /// # Safety
    /// `object` is an initialized old object that this collection does not move.
    #[inline(always)]
    unsafe fn scan_old(&mut self, object: *mut u64) -> *mut u64 {
        // SAFETY: the caller's promise.
        unsafe {
            let Range { start: mut field, end } = value_fields(object);
            while field != end {
                self.keep_in_old(field);
                field = field.add(1);
            }
            end.cast()
        }
    }

    /// Scans each copy in turn. That makes more copies, until none is left unscanned.
    fn scan_copies(&mut self) {
        let mut survivor = self.survivors.start;
        loop {
            // SAFETY: survivors lie end to end, and a large object is listed once it is marked.
            unsafe {
                while survivor != self.survivors.end {
                    let Range { start, end } = value_fields(survivor);
                    (0..end.offset_from_unsigned(start))
                        .for_each(|at| _ = self.keep(&mut *start.add(at)));
                    survivor = end.cast();
                }
                while let Some(buffer) = self.unscanned_large.pop() {
                    self.scan_old(buffer);
                }
            }
            self.scan_old_space();
            if survivor == self.survivors.end && self.unscanned_large.is_empty() {
                return;
            }
        }
    }

    fn scan_old_space(&mut self) {
        let (mut chunk, mut next) = self.unscanned;
        while let Some(current) = self.heap.old.chunks.get(chunk) {
            if next.is_null() {
                next = current.start();
            }
            let is_last = chunk + 1 == self.heap.old.chunks.len();
            let end = if is_last { self.heap.old.next } else { current.filled };
            match next == end {
                true if is_last => break,
                true => (chunk, next) = (chunk + 1, ptr::null_mut()),
                // SAFETY: copies lie end to end from where the scan began up to `end`.
                false => {
                    while next != end {
                        next = unsafe { self.scan_old(next) }
                    }
                }
            }
        }
        self.unscanned = (chunk, next);
    }
}

/// The words that hold values. They end where the object does.
///
/// # Safety
/// `object` is an initialized object.
#[inline(always)]
unsafe fn value_fields(object: *mut u64) -> Range<*mut Value> {
    // SAFETY: the caller's promise; the header gives the object's true length.
    unsafe {
        let end = object.add(length_in(*object) + 1).cast();
        if Key(*object as u32).holds_bytes() { end..end } else { object.add(1).cast()..end }
    }
}
