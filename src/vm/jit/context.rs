//! The VM context: the one Rust structure whose layout machine code knows.

use std::ptr;

use super::MOST_WORDS;
use super::cache::SpecializationId;
use super::deoptimize::ExitLog;
use crate::vm::heap::Heap;
use crate::vm::interpreter::Interpreter;
use crate::vm::value::Value;

/// While machine code runs, Cranelift's pinned register points at this.
#[repr(C)]
pub(super) struct VmContext {
    /// The nursery's bump pointer and its limit. They are copied from the heap before machine code
    /// runs, and the pointer is copied back whenever control passes to Rust.
    heap_next: *mut u64,
    heap_end: *mut u64,
    /// Machine code deoptimizes instead of making a call once the native stack is below this.
    pub stack_limit: usize,
    /// The values of the slots.
    pub globals: *const Value,
    /// For each bytecode entry point, the address of its generic specialization, or zero.
    pub generic_code: *const usize,
    pub generic_count: usize,
    /// The steps that were left when the outermost native frame returned.
    pub fuel: u64,
    /// An encoded [`MissingCode`], or zero.
    pub missing_code: u64,
    /// Carries the arguments of an entry, the operands and the result of a runtime helper, and the
    /// live values of a side exit.
    pub scratch: [u64; MOST_WORDS + 1],

    // Machine code does not touch the remaining fields. They are for the Rust functions it calls.
    /// Where the native stack was when machine code was entered.
    pub stack_start: usize,
    /// Valid only while machine code is running.
    pub interpreter: *mut Interpreter,
    pub exits: ExitLog,
}

impl VmContext {
    pub fn new() -> Self {
        Self {
            heap_next: ptr::null_mut(),
            heap_end: ptr::null_mut(),
            stack_limit: 0,
            globals: ptr::null(),
            generic_code: ptr::null(),
            generic_count: 0,
            fuel: 0,
            missing_code: 0,
            scratch: [0; _],
            stack_start: 0,
            interpreter: ptr::null_mut(),
            exits: ExitLog::default(),
        }
    }

    /// Lets machine code allocate in the nursery. Must be repeated whenever Rust may have
    /// allocated.
    #[inline(always)]
    pub fn borrow_nursery(&mut self, heap: &Heap) {
        (self.heap_next, self.heap_end) = (heap.young.next, heap.young.end);
    }

    pub fn has_nursery_of(&self, heap: &Heap) -> bool {
        (self.heap_next, self.heap_end) == (heap.young.next, heap.young.end)
    }

    #[inline(always)]
    pub fn return_nursery(&self, heap: &mut Heap) {
        heap.young.next = self.heap_next;
    }
}

/// A callee that had no machine code, which made its caller deoptimize.
#[derive(Clone, Copy)]
pub(super) enum MissingCode {
    /// The generic specialization of the function with this entry point. Machine code stores the
    /// closure's first field as it is: a tagged integer, and so an odd word.
    Generic(usize),
    /// Stored as the even word that [`Self::word_for`] gives.
    Specialization(SpecializationId),
}

impl MissingCode {
    pub fn word_for(id: SpecializationId) -> i64 {
        2 * (id.0 as i64 + 1)
    }

    pub fn decode(word: u64) -> Option<Self> {
        match Value(word) {
            Value(0) => None,
            entry if entry.is_small_int() => Some(Self::Generic(entry.as_index())),
            _ => Some(Self::Specialization(SpecializationId(word as usize / 2 - 1))),
        }
    }
}

/// Where machine code finds each field of the [`VmContext`].
pub(super) mod offsets {
    use std::mem::offset_of;

    use super::VmContext;

    pub const HEAP_NEXT: i32 = offset_of!(VmContext, heap_next) as i32;
    pub const HEAP_END: i32 = offset_of!(VmContext, heap_end) as i32;
    pub const STACK_LIMIT: i32 = offset_of!(VmContext, stack_limit) as i32;
    pub const GLOBALS: i32 = offset_of!(VmContext, globals) as i32;
    pub const GENERIC_CODE: i32 = offset_of!(VmContext, generic_code) as i32;
    pub const GENERIC_COUNT: i32 = offset_of!(VmContext, generic_count) as i32;
    pub const FUEL: i32 = offset_of!(VmContext, fuel) as i32;
    pub const MISSING_CODE: i32 = offset_of!(VmContext, missing_code) as i32;
    pub const SCRATCH: i32 = offset_of!(VmContext, scratch) as i32;
}
