//! The interpreter's call stack. A frame whose registers start at `base` looks like this:
//!
//! ```text
//! base - 2   the return word, which the result replaces when the call returns
//! base - 1   the closure that is running
//! base ..    the registers, starting with the arguments
//! ```
//!
//! A callee's frame starts in the caller's registers, so a call copies no arguments.

use super::bytecode::instruction::Reg;
use super::bytecode::{APPLY_REST, HALT};
use super::value::Value;
use crate::data::Fault;
use crate::diagnostic::limits;

/// The base of the outermost frame.
pub(super) const FIRST_BASE: usize = 2;
/// Spare words that are added whenever the stack grows, so that it rarely has to.
const HEADROOM: usize = 512;

pub(super) struct CallStack {
    /// Every word is a valid value, whether a frame uses it or not.
    pub words: Vec<Value>,
    /// Where the current frame's registers start.
    pub base: usize,
    /// The address of the current frame's next instruction.
    pub pc: usize,
    /// No frame may start above this. It does not depend on how `words` has grown, so the
    /// interpreter and the JIT overflow at the same call.
    deepest_base: usize,
    /// Whether raising the memory limit would allow deeper calls.
    is_limited_by_memory: bool,
}

impl CallStack {
    pub fn new(memory_bytes: usize) -> Self {
        let words = limits::STACK_BYTES.min(memory_bytes) / 8;
        Self {
            words: vec![],
            base: 0,
            pc: HALT,
            deepest_base: words + (words / 8).max(HEADROOM),
            is_limited_by_memory: memory_bytes < limits::STACK_BYTES,
        }
    }

    #[inline]
    pub fn get(&self, register: Reg) -> Value {
        self.words[self.base + usize::from(register)]
    }

    #[inline]
    pub fn set(&mut self, register: Reg, value: Value) {
        self.words[self.base + usize::from(register)] = value;
    }

    #[inline]
    pub fn registers(&self, first: Reg, count: usize) -> &[Value] {
        &self.words[self.base + usize::from(first)..][..count]
    }

    #[inline]
    pub fn registers_mut(&mut self, first: Reg, count: usize) -> &mut [Value] {
        &mut self.words[self.base + usize::from(first)..][..count]
    }

    #[inline]
    pub fn closure(&self) -> Value {
        self.words[self.base - 1]
    }

    /// Makes room for a frame of `extent` words at `base`.
    #[inline]
    pub fn reserve(&mut self, base: usize, extent: usize) {
        if base + extent > self.words.len() {
            self.words.resize(base + extent + (base / 8).max(HEADROOM), Value::UNIT);
        }
    }

    #[inline]
    pub fn deepest_base(&self) -> usize {
        self.deepest_base
    }

    #[inline]
    pub fn check_depth(&self, base: usize) -> Result<(), Fault> {
        if base <= self.deepest_base { Ok(()) } else { Err(self.overflow()) }
    }

    #[cold]
    fn overflow(&self) -> Fault {
        let advice = if self.is_limited_by_memory {
            "look for a recursion that never ends, make the call a tail call, or raise `--max-memory`"
        } else {
            "look for a recursion that never ends, or make the call a tail call"
        };
        Fault::Limit { problem: "calls are nested too deeply".to_owned(), advice }
    }

    /// Returns from the current frame.
    #[inline]
    pub fn pop_frame(&mut self, result: Value) {
        let back = Return(std::mem::replace(&mut self.words[self.base - 2], result).0);
        (self.base, self.pc) = (self.base - back.distance(), back.address());
    }

    /// For a tail call: moves the closure and the `count` arguments of the frame that was prepared
    /// at register `frame` down into the current frame.
    #[inline]
    pub fn replace_frame(&mut self, frame: Reg, count: u16) {
        let closure = self.base + usize::from(frame) + 1;
        self.words.copy_within(closure..=closure + usize::from(count), self.base - 1);
    }

    /// For a function that is given `rest` more arguments than the `taken` that it takes. The
    /// current frame becomes `[rest, the extra arguments...]`, and the call gets a new frame above
    /// it, which returns to [`APPLY_REST`].
    pub fn set_aside_arguments(&mut self, taken: usize, rest: usize) {
        let function = self.closure();
        let frame = self.registers_mut(0, taken + rest + 3);
        frame[..taken + rest].rotate_left(taken);
        frame.copy_within(rest..rest + taken, rest + 3);
        frame.copy_within(..rest, 1);
        frame[0] = Value::index(rest);
        frame[rest + 1] = Value(Return::to(APPLY_REST, rest + 1).0);
        frame[rest + 2] = function;
        self.base += rest + 3;
    }
}

/// A frame's return word: the address to return to in the high half, and below it the distance to
/// the caller's base and a retry flag. Its lowest bit is set, so the collector takes it for an
/// integer.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Return(pub u64);

impl Return {
    /// `frame` is the caller's register that holds this word.
    pub fn to(address: usize, frame: usize) -> Self {
        Self((address as u64) << 32 | (frame as u64 + 2) << 2 | 1)
    }

    /// Returns to the calling instruction and runs it again. It will now find its slot or its thunk
    /// evaluated.
    pub fn to_retry(address: usize, frame: usize) -> Self {
        Self(Self::to(address, frame).0 | 2)
    }

    pub fn address(self) -> usize {
        (self.0 >> 32) as usize
    }

    /// The address of the instruction that made the call.
    pub fn caller(self) -> usize {
        self.address().saturating_sub(usize::from(self.0 & 2 == 0))
    }

    /// How far the caller's base is below the callee's.
    pub fn distance(self) -> usize {
        (self.0 as u32 >> 2) as usize
    }
}
