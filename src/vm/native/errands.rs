//! Errands: single instructions that a unit has the interpreter run for it, without leaving.
//!
//! An errand may allocate, since that never collects. If it fails, or a collection is due, it gives
//! zero. The unit then leaves, and the bytecode meets the same instruction again.

use std::cmp::Ordering;

use crate::data::Primitive;
use crate::vm::Machine;
use crate::vm::instruction::{Instruction as I, Reg};
use crate::vm::value::Value;

pub(super) struct Errand {
    pub address: usize,
    pub instruction: I,
    /// Their values are in the mailbox.
    pub reads: Vec<Reg>,
    /// Without one, the errand's result is whether the instruction jumped.
    pub writes: Option<Reg>,
}

/// The result is also left in the mailbox, for callers that keep all their registers.
///
/// # Safety
/// Called by a running unit, with its machine and one of its own errands.
pub(super) unsafe extern "C" fn run_errand(machine: *mut Machine, errand: *const Errand) -> u64 {
    // SAFETY: the caller's promise. Nothing else borrows the machine while a unit runs.
    let (machine, errand) = unsafe { (&mut *machine, &*errand) };
    let result = machine.quick_errand(errand).or_else(|| machine.general_errand(errand));
    machine.native.mailbox.words[0] = result.map_or(0, |value| value.0);
    machine.native.mailbox.words[0]
}

/// Gives the heap room for so many words, unless a collection is due. One would send every unit
/// back to the bytecode, so the deeper they are, the longer it is put off.
///
/// # Safety
/// Called by a running unit, with its machine.
pub(super) unsafe extern "C" fn refill(machine: *mut Machine, words: usize) {
    // SAFETY: the caller's promise. Nothing else borrows the machine while a unit runs.
    let machine = unsafe { &mut *machine };
    let depth_in_bytes =
        machine.native.mailbox.stack_start.saturating_sub((&raw const words).addr());
    if !machine.heap.is_due(machine.base + depth_in_bytes / 2) {
        machine.heap.start_chunk(words);
    }
}

/// The address of a function of two floats that does what the primitive does. Most ignore the second.
pub(super) fn float_function(primitive: Primitive) -> Option<usize> {
    macro_rules! function {
        (|$x:ident, $y:tt| $body:expr) => {{
            extern "C" fn function($x: f64, $y: f64) -> f64 {
                $body
            }
            Some(function as *const () as usize)
        }};
    }
    match primitive {
        Primitive::FloatRound => function!(|x, _| x.round()),
        Primitive::FloatExp => function!(|x, _| x.exp()),
        Primitive::FloatLn => function!(|x, _| x.ln()),
        Primitive::FloatSin => function!(|x, _| x.sin()),
        Primitive::FloatCos => function!(|x, _| x.cos()),
        Primitive::FloatTan => function!(|x, _| x.tan()),
        Primitive::FloatAtan2 => function!(|x, y| x.atan2(y)),
        Primitive::FloatPow => function!(|x, y| x.powf(y)),
        _ => None,
    }
}

impl Machine {
    #[inline(always)]
    fn quick_errand(&mut self, errand: &Errand) -> Option<Value> {
        let [a, b, c] = std::array::from_fn(|index| Value(self.native.mailbox.words[index]));
        let jumps = |other, holds: fn(Ordering) -> bool, when| {
            self.quick_order(a, other).map(|order| Value::bool(holds(order) == when))
        };
        match errand.instruction {
            I::JumpIfLess { when, .. } => jumps(b, Ordering::is_lt, when),
            I::JumpIfLessEqual { when, .. } => jumps(b, Ordering::is_le, when),
            I::JumpIfEqual { when, .. } => jumps(b, Ordering::is_eq, when),
            I::MatchLiteral { literal, .. } => jumps(literal, Ordering::is_eq, false),
            I::Primitive { primitive, .. } => self.quick_primitive(primitive, [a, b, c]),
            I::Join { count, .. } => self.quick_join(self.sent_parts().get(..count.into())?),
            I::Interpolate { count, .. } => {
                self.quick_interpolate(self.sent_parts().get(..count.into())?)
            }
            I::ArrayAt { .. } => self.quick_primitive(Primitive::ArrayAt, [a, b, b]),
            I::ArraySet { .. } => self.quick_primitive(Primitive::ArraySet, [a, b, c]),
            I::ArrayPush { .. } => self.quick_primitive(Primitive::ArrayPush, [a, b, b]),
            _ => None,
        }
    }

    /// As many as most strings are made of.
    fn sent_parts(&self) -> [Value; 12] {
        std::array::from_fn(|index| Value(self.native.mailbox.words[index]))
    }

    /// The frame that the outermost unit was entered in is free, and is large enough for any function.
    #[inline(never)]
    fn general_errand(&mut self, errand: &Errand) -> Option<Value> {
        if self.heap.is_due(self.base) || self.is_interrupted() {
            return None;
        }
        for (&register, &word) in errand.reads.iter().zip(&self.native.mailbox.words) {
            self.stack[self.base + usize::from(register)] = Value(word);
        }
        self.pc = errand.address;
        self.step().ok()?;
        let result = match errand.writes {
            Some(register) => self.stack[self.base + usize::from(register)],
            None => Value::bool(self.pc != errand.address + 1),
        };
        // Nothing that is left behind may keep an object alive.
        for &register in errand.reads.iter().chain(&errand.writes) {
            self.stack[self.base + usize::from(register)] = Value::UNIT;
        }
        Some(result)
    }
}
