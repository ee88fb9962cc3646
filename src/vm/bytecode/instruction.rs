//! The instructions. Each takes sixteen bytes, and names its operands by register.

use crate::data::Primitive;
use crate::scalar::Comparison;
use crate::vm::call_stack::Return;
use crate::vm::value::{Key, Value};

/// A position in the current frame.
pub(in crate::vm) type Reg = u16;
/// A distance in instructions from the jump itself. While compiling, a label.
pub(in crate::vm) type Offset = i32;

pub(in crate::vm) const REGISTERS_PER_LIST: usize = 7;

#[derive(Clone, Copy, Debug)]
#[repr(u8)]
#[rustfmt::skip]
pub(in crate::vm) enum Instruction {
    Move { to: Reg, from: Reg },
    Load { to: Reg, value: Value },
    /// Reads a field of the running closure.
    Capture { to: Reg, field: u32 },
    /// Reads the running closure itself.
    CurrentClosure { to: Reg },
    /// Reads a slot, first running its definition in a frame at `frame` if need be.
    Global { to: Reg, frame: Reg, slot: u32 },
    /// Reads a lazy variable, first evaluating its thunk in a frame at `frame` if need be.
    Force { to: Reg, from: Reg, frame: Reg, back: Return },

    Add { to: Reg, left: Reg, right: Reg },
    Subtract { to: Reg, left: Reg, right: Reg },
    Multiply { to: Reg, left: Reg, right: Reg },
    Divide { to: Reg, left: Reg, right: Reg },
    ToFloat { to: Reg, from: Reg },
    Remainder { to: Reg, left: Reg, right: Reg },
    /// In these four, `right` is a small integer, and a divisor is positive.
    AddInt { to: Reg, left: Reg, right: Value },
    MultiplyInt { to: Reg, left: Reg, right: Value },
    DivideInt { to: Reg, left: Reg, right: Value },
    RemainderInt { to: Reg, left: Reg, right: Value },
    Negate { to: Reg, from: Reg },
    /// The paper's `n + E`: an untyped sum is stuck on its left operand before its right one runs.
    CheckNumber { value: Reg },

    Jump { by: Offset },
    /// Each of these jumps if the result of its test is `when`. A backward jump is a loop
    /// iteration.
    JumpIfTrue { when: bool, value: Reg, by: Offset },
    JumpIfLess { when: bool, left: Reg, right: Reg, by: Offset },
    JumpIfLessEqual { when: bool, left: Reg, right: Reg, by: Offset },
    JumpIfEqual { when: bool, left: Reg, right: Reg, by: Offset },
    JumpIfLessInt { when: bool, left: Reg, by: Offset, right: Value },
    JumpIfEqualInt { when: bool, left: Reg, by: Offset, right: Value },
    /// A comparison in a test. If it is false, its operands are kept for the report.
    Expect { comparison: Comparison, to: Reg, left: Reg, right: Reg },

    /// Each of these is a pattern, and jumps if `subject` does not match it.
    MatchWord { subject: Reg, by: Offset, word: Value },
    MatchLiteral { subject: Reg, by: Offset, literal: Value },
    /// On a match, copies the first `count` fields to the registers from `to`.
    MatchData { subject: Reg, to: Reg, count: u16, key: Key, by: Offset },
    /// Matches a record with this field, or any record if the label is [`ANY_LABEL`].
    MatchField { subject: Reg, by: Offset, label: u32, cached: Key },
    /// A jump table: takes one of the `count + 1` jumps that follow. It is chosen by subtracting
    /// the tag of `first` from the subject's tag, and the last jump is the default.
    Switch { subject: Reg, first: Key, count: u32 },

    Pair { to: Reg, first: Reg, second: Reg, key: Key },
    /// Makes an object of the `count` registers listed next.
    Build { to: Reg, count: u16, key: Key },
    /// Makes a closure, a thunk or open code: `entry`, and then the `count` registers listed next.
    MakeClosure { to: Reg, count: u16, key: Key, entry: u32 },
    /// Operands of the instruction before. Never run.
    Registers([Reg; REGISTERS_PER_LIST]),
    /// Ties a `let rec`: fills a capture of a closure that was made before its sibling.
    Patch { closure: Reg, from: Reg, field: u32 },
    /// `cached` and `index` are an inline cache: the key of the last record, and the field's
    /// position.
    Field { to: Reg, record: Reg, index: u16, label: u32, cached: Key },
    /// Changes a field of a record that `CopyRecord` has just made.
    SetField { record: Reg, from: Reg, index: u16, label: u32, cached: Key },
    CopyRecord { to: Reg, from: Reg },
    /// Moves the items of `reversed` one by one onto `tail`.
    ReverseOnto { to: Reg, reversed: Reg, tail: Reg },
    Join { to: Reg, first: Reg, count: u16 },
    Interpolate { to: Reg, first: Reg, count: u16 },
    Primitive { primitive: Primitive, to: Reg, operands: [Reg; 3] },
    /// Four primitives have instructions of their own, for the fast paths in
    /// `collections/unchecked.rs`.
    ArrayLength { to: Reg, array: Reg },
    ArrayAt { to: Reg, index: Reg, array: Reg },
    ArraySet { to: Reg, index: Reg, item: Reg, array: Reg },
    ArrayPush { to: Reg, item: Reg, array: Reg },

    /// Calls known code. The frame starts at register `frame`, where the result is left.
    Call { frame: Reg, entry: u32, back: Return },
    /// A tail call to known code, whose arguments are in place.
    Goto { entry: u32 },
    /// A tail call to the running function.
    Loop { by: Offset },
    /// Calls the value in the frame's closure register.
    Apply { frame: Reg, count: u16, back: Return },
    TailApply { frame: Reg, count: u16 },
    /// In `f a b`, the call `f a` must run before `b` is evaluated. This skips that early call if
    /// `f` takes more than `count` arguments, since the call would then do nothing.
    JumpIfTakesMore { function: Reg, count: u16, by: Offset },
    /// Makes the result of the early call the frame's function, marked as having used `count`
    /// arguments.
    Advance { frame: Reg, count: u16 },
    /// Runs open code, with the frame's arguments as rebinders for the site's names.
    Rebind { frame: Reg, site: u32, back: Return },
    TailRebind { frame: Reg, count: u16, site: u32 },
    /// Fails as `Rebind` would, but runs nothing.
    CheckRebind { code: Reg, site: u32 },
    Return { value: Reg },
    /// Returns from a thunk, which keeps the value.
    UpdateThunk { value: Reg },
    /// Returns from a top-level value, whose slot keeps it.
    Define { value: Reg, slot: u32 },

    /// The stub of a function that has not been compiled yet: compiles it, and jumps to it.
    Compile { slot: u32 },
    /// Applies a result to the arguments that its function did not take.
    ApplyRest,
    Fail { fault: u32 },
    Halt,
}

pub(in crate::vm) const ANY_LABEL: u32 = u32::MAX;

const _: () = assert!(size_of::<Instruction>() == 16);

impl Instruction {
    pub fn offset_mut(&mut self) -> Option<&mut Offset> {
        match self {
            Self::Jump { by }
            | Self::JumpIfTrue { by, .. }
            | Self::JumpIfLess { by, .. }
            | Self::JumpIfLessEqual { by, .. }
            | Self::JumpIfEqual { by, .. }
            | Self::JumpIfLessInt { by, .. }
            | Self::JumpIfEqualInt { by, .. }
            | Self::JumpIfTakesMore { by, .. }
            | Self::MatchWord { by, .. }
            | Self::MatchLiteral { by, .. }
            | Self::MatchData { by, .. }
            | Self::MatchField { by, .. }
            | Self::Loop { by } => Some(by),
            _ => None,
        }
    }

    /// Its jump offset, if it is a comparison.
    pub fn branch_target(self) -> Option<Offset> {
        match self {
            Self::JumpIfTrue { by, .. }
            | Self::JumpIfLess { by, .. }
            | Self::JumpIfLessEqual { by, .. }
            | Self::JumpIfEqual { by, .. }
            | Self::JumpIfLessInt { by, .. }
            | Self::JumpIfEqualInt { by, .. } => Some(by),
            _ => None,
        }
    }

    /// Negates a comparison, and makes it jump to `target`.
    pub fn negated_to(mut self, target: Offset) -> Self {
        match &mut self {
            Self::JumpIfTrue { when, by, .. }
            | Self::JumpIfLess { when, by, .. }
            | Self::JumpIfLessEqual { when, by, .. }
            | Self::JumpIfEqual { when, by, .. }
            | Self::JumpIfLessInt { when, by, .. }
            | Self::JumpIfEqualInt { when, by, .. } => (*when, *by) = (!*when, target),
            _ => {}
        }
        self
    }

    /// Fills in the return word, once the instruction's address is known.
    pub fn place_at(&mut self, address: usize) {
        match self {
            Self::Call { frame, back, .. }
            | Self::Apply { frame, back, .. }
            | Self::Rebind { frame, back, .. } => *back = Return::to(address + 1, (*frame).into()),
            Self::Force { frame, back, .. } => *back = Return::to_retry(address, (*frame).into()),
            _ => {}
        }
    }
}
