//! Memory for objects, which is taken in chunks and handed out by moving a pointer.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

pub(super) const CHUNK_WORDS: usize = 32 << 10;
/// The first chunk is small, because touching fresh memory is much of the time of a short run.
const FIRST_CHUNK_WORDS: usize = 512;
/// In a heap for tests, every chunk is this small.
pub(super) const TINY_CHUNK_WORDS: usize = 24;

pub(super) struct Chunk {
    start: NonNull<u64>,
    pub words: usize,
    /// Where its objects end, once a later chunk has taken over.
    pub filled: *mut u64,
}

impl Chunk {
    fn layout(words: usize) -> Layout {
        Layout::array::<u64>(words).expect("objects are far smaller than the address space")
    }

    pub fn new(words: usize) -> Self {
        assert!(words > 0);
        // SAFETY: the size is not zero.
        let start = NonNull::new(unsafe { alloc::alloc(Self::layout(words)) }.cast());
        let start = start.unwrap_or_else(|| alloc::handle_alloc_error(Self::layout(words)));
        Self { start, words, filled: start.as_ptr() }
    }

    pub fn start(&self) -> *mut u64 {
        self.start.as_ptr()
    }

    pub fn end(&self) -> *mut u64 {
        self.start().wrapping_add(self.words)
    }
}

impl Drop for Chunk {
    fn drop(&mut self) {
        if self.words < FIRST_CHUNK_WORDS {
            // Only tests have such small chunks. Clearing them exposes any dangling value.
            (0..self.words).for_each(|at| unsafe { self.start.add(at).write_volatile(0) });
        }
        // SAFETY: allocated in `new` with this layout.
        unsafe { alloc::dealloc(self.start.as_ptr().cast(), Self::layout(self.words)) }
    }
}

/// The free words from `next` up to `end` are in the last chunk.
#[derive(Default)]
pub(in crate::vm) struct Space {
    pub next: *mut u64,
    pub end: *mut u64,
    pub(super) chunks: Vec<Chunk>,
    pub(super) words: usize,
    pub(super) is_tiny: bool,
}

impl Space {
    #[inline]
    pub(super) fn free_words(&self) -> usize {
        (self.end.addr() - self.next.addr()) / 8
    }

    #[inline]
    pub(super) fn take(&mut self, words: usize, spare: &mut Vec<Chunk>) -> *mut u64 {
        if self.free_words() < words {
            self.grow(words, spare);
        }
        let object = self.next;
        self.next = object.wrapping_add(words);
        object
    }

    #[cold]
    pub(super) fn grow(&mut self, words: usize, spare: &mut Vec<Chunk>) {
        let reused = if words <= CHUNK_WORDS { spare.pop() } else { None };
        let usual = match self.chunks[..] {
            _ if self.is_tiny => TINY_CHUNK_WORDS,
            [] => FIRST_CHUNK_WORDS,
            _ => CHUNK_WORDS,
        };
        self.add(reused.unwrap_or_else(|| Chunk::new(words.max(usual))));
    }

    fn add(&mut self, chunk: Chunk) {
        if let Some(last) = self.chunks.last_mut() {
            last.filled = self.next;
        }
        (self.next, self.end) = (chunk.start(), chunk.end());
        self.words += chunk.words;
        self.chunks.push(chunk);
    }

    /// Removes the chunk that was made for this one object, if there is one. Nothing more may be
    /// taken from the space before it is restarted.
    pub(super) fn remove_chunk_of(&mut self, object: *mut u64, words: usize) -> Option<Chunk> {
        // An object may have been given a spare word, or have turned out that much shorter.
        let is_its_own = |chunk: &Chunk| chunk.start() == object && chunk.words <= words + 1;
        self.chunks.iter().position(is_its_own).map(|at| self.chunks.swap_remove(at))
    }

    /// Leaves an empty space in its place.
    pub(super) fn take_all(&mut self) -> Self {
        std::mem::replace(self, Self { is_tiny: self.is_tiny, ..Self::default() })
    }

    pub(super) fn release(self, spare: &mut Vec<Chunk>) {
        spare.extend(self.chunks.into_iter().filter(|chunk| chunk.words == CHUNK_WORDS));
    }

    /// Forgets every object, and starts again on one chunk of this size.
    pub(super) fn restart(&mut self, words: usize, spare: &mut Vec<Chunk>) {
        let mut used = self.take_all();
        let reused = used.chunks.iter().position(|chunk| chunk.words == words && !self.is_tiny);
        self.add(reused.map_or_else(|| Chunk::new(words), |at| used.chunks.swap_remove(at)));
        used.release(spare);
    }
}
