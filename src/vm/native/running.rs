//! Entering a unit from the bytecode, and taking over again when it returns or leaves.

use super::exits::Departed;
use super::units::{Passing, UnitKey};
use crate::data::View;
use crate::vm::Machine;
use crate::vm::code::Function;
use crate::vm::instruction::Instruction;
use crate::vm::value::{ObjectKind, Value};

/// A unit leaves after so many steps, and the bytecode looks at the interrupt.
const MOST_STEPS_AT_ONCE: u64 = 1 << 22;
/// Of the processor's stack. A deeper recursion moves to the evaluator's, this much at a time.
const MOST_STACK_BYTES: usize = 4 << 20;
/// Kept for the last unit's own frame and for its errands.
const STACK_RESERVE: usize = 128 << 10;
/// A return address and a frame pointer.
const SMALLEST_FRAME_BYTES: usize = 16;

pub(super) struct Entrance {
    pub function: Function,
    pub key: UnitKey,
    pub gate: usize,
    pub unit: usize,
    /// The most words of the evaluator's stack that any unit stands for.
    pub widest: usize,
}

pub(super) struct Visit {
    pub steps: u64,
    pub departed: Option<Departed>,
}

impl Machine {
    /// The most that a unit can be told about a value.
    pub(super) fn passing_of(&self, value: Value) -> Passing {
        match self.heap.key(value) {
            _ if value.is_small_int() => Passing::Int,
            key if value.is_small_float() || key.is(ObjectKind::Float) => Passing::Float,
            key if key.is(ObjectKind::Closure) => match self.heap.fields(value)[0].as_index() {
                // The closure is changed once its function is compiled.
                entry if matches!(self.code.instructions[entry], Instruction::Compile { .. }) => {
                    Passing::Word
                }
                entry => Passing::Closure(entry as u32),
            },
            _ => Passing::Word,
        }
    }

    /// How much of the processor's stack calls may take. Units do not look at the limit on nested
    /// calls, so they get no more than keeps them within it, and the bytecode reports it exactly.
    fn stack_allowance(&self, widest: usize) -> Option<usize> {
        let frames = (self.deepest_base().checked_sub(self.base)? / widest).checked_sub(2)?;
        let spare = stacker::remaining_stack()?.checked_sub(STACK_RESERVE)?;
        Some(spare.min(frames * SMALLEST_FRAME_BYTES).min(MOST_STACK_BYTES))
    }

    /// Runs the current frame, whose arguments fit the key, from its start. `None` if there is no room.
    pub(super) fn visit(&mut self, entrance: &Entrance) -> Option<Visit> {
        let (allowance, params) =
            (self.stack_allowance(entrance.widest)?, entrance.function.params);
        for index in 0..params {
            let argument = self.stack[self.base + index];
            self.native.mailbox.words[index] = match entrance.key.arguments[index] {
                Passing::Float if let View::Float(float) = self.view_of(argument) => {
                    float.to_bits()
                }
                _ => argument.0,
            };
        }
        let fuel = self.steps_left().min(MOST_STEPS_AT_ONCE);
        let mailbox = &mut self.native.mailbox;
        mailbox.words[params] = self.stack[self.base - 1].0;
        // Left as they are, the arguments would keep alive what the unit has long finished with.
        self.stack[self.base - 1..self.base + entrance.function.registers].fill(Value::UNIT);
        mailbox.stack_start = (&raw const fuel).addr();
        mailbox.stack_limit = mailbox.stack_start - allowance;
        (mailbox.slots, mailbox.wanted) = (self.slots.values.as_ptr(), 0);
        assert!(self.base + self.frame_extent() <= self.stack.len());
        type Gate = unsafe extern "C" fn(*mut Machine, usize, u64) -> u64;
        // SAFETY: the invariant of this module. The gate is the one for as many words as the unit takes.
        let result = unsafe {
            let gate: *const () = std::ptr::with_exposed_provenance(entrance.gate);
            std::mem::transmute::<*const (), Gate>(gate)(self, entrance.unit, fuel)
        };
        let departed = (result == 0).then(|| self.rebuild_frames());
        if departed.is_none() {
            self.leave_frame(Value(result));
        }
        let steps = fuel - departed.as_ref().map_or(self.native.mailbox.fuel, |it| it.fuel);
        self.count_steps(steps);
        Some(Visit { steps, departed })
    }
}
