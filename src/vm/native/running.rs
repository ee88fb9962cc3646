//! Entering a unit from the bytecode or from outside, and taking over again when it returns or leaves.

use super::exits::Departed;
use super::units::{Passing, UnitKey};
use crate::data::View;
use crate::stack;
use crate::vm::Machine;
use crate::vm::code::Function;
use crate::vm::instruction::Instruction;
use crate::vm::machine::OuterVisit;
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

/// The machine is ready for calls from outside, until it does anything but make them or use cells.
/// A loop of actions makes one every few nanoseconds, and prepares only once.
pub(in crate::vm) struct Door(());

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
    pub(super) fn stack_allowance(&self, base: usize, widest: usize) -> Option<usize> {
        let frames = (self.deepest_base().checked_sub(base)? / widest).checked_sub(2)?;
        Some((frames * SMALLEST_FRAME_BYTES).min(MOST_STACK_BYTES))
    }

    /// `None` if the bytecode must come first, or there is no machine code to call.
    #[inline(always)]
    pub(in crate::vm) fn open_door(&mut self) -> Option<Door> {
        let allowance =
            within_own_stack(self.native.outer_allowance).filter(|_| !self.heap.is_due(0))?;
        self.open_first_frame();
        self.prepare_mailbox(allowance);
        Some(Door(()))
    }

    /// A call with no bytecode at all, if the closure has general code for so many arguments.
    #[inline(always)]
    pub(in crate::vm) fn call_through(
        &mut self,
        _: &Door,
        closure: Value,
        arguments: &[Value],
    ) -> OuterVisit {
        let count = arguments.len();
        let unit = match self
            .heap
            .entry_of_closure(closure, count)
            .and_then(|it| self.native.general_code.get(it))
        {
            Some(&unit) if unit != 0 && self.fuel > 0 => unit,
            _ => return OuterVisit::NoCode,
        };
        let words = &mut self.native.mailbox.words;
        words.iter_mut().zip(arguments).for_each(|(word, argument)| *word = argument.0);
        words[count] = closure.0;
        match self.pass_gate(self.native.general_gates[count], unit, self.fuel - 1) {
            Some(result) => {
                self.fuel = self.native.mailbox.fuel;
                OuterVisit::Returned(result)
            }
            None => self.take_over(),
        }
    }

    #[cold]
    fn take_over(&mut self) -> OuterVisit {
        let departed = self.rebuild_frames();
        self.fuel = departed.fuel;
        self.note_departure(departed.unit);
        OuterVisit::Left
    }

    /// Runs the current frame, whose arguments fit the key, from its start. `None` if there is no room.
    pub(super) fn visit(&mut self, entrance: &Entrance) -> Option<Visit> {
        let (allowance, params) = (
            within_own_stack(self.stack_allowance(self.base, entrance.widest)?)?,
            entrance.function.params,
        );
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
        self.native.mailbox.words[params] = self.stack[self.base - 1].0;
        // Left as they are, the arguments would keep alive what the unit has long finished with.
        self.stack[self.base - 1..self.base + entrance.function.registers].fill(Value::UNIT);
        self.prepare_mailbox(allowance);
        let departed = match self.pass_gate(entrance.gate, entrance.unit, fuel) {
            Some(result) => {
                self.leave_frame(result);
                None
            }
            None => Some(self.rebuild_frames()),
        };
        let steps = fuel - departed.as_ref().map_or(self.native.mailbox.fuel, |it| it.fuel);
        self.count_steps(steps);
        Some(Visit { steps, departed })
    }

    #[inline(always)]
    fn prepare_mailbox(&mut self, allowance: usize) {
        let mailbox = &mut self.native.mailbox;
        mailbox.stack_start = (&raw const allowance).addr();
        mailbox.stack_limit = mailbox.stack_start - allowance;
        (mailbox.slots, mailbox.wanted) = (self.slots.values.as_ptr(), 0);
        assert!(self.base + self.frame_extent() <= self.stack.len());
    }

    /// Runs a unit on the words in the prepared mailbox, through the gate for so many. `None` if it leaves.
    #[inline(always)]
    fn pass_gate(&mut self, gate: usize, unit: usize, fuel: u64) -> Option<Value> {
        type Gate = unsafe extern "C" fn(*mut Machine, usize, u64) -> u64;
        // SAFETY: the invariant of this module.
        let result = unsafe {
            let gate: *const () = std::ptr::with_exposed_provenance(gate);
            std::mem::transmute::<*const (), Gate>(gate)(self, unit, fuel)
        };
        (result != 0).then_some(Value(result))
    }
}

/// As much of an allowance as the processor's stack has room for.
#[inline(always)]
fn within_own_stack(allowance: usize) -> Option<usize> {
    if allowance == 0 {
        return None;
    }
    Some(stack::remaining().checked_sub(STACK_RESERVE)?.min(allowance))
}
