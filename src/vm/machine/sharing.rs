//! What the WebAssembly engine needs from the machine: a share of its limits, and cheap ways to
//! pass values. All of this is called between two runs, when the call stack is empty.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Machine;
use crate::data::{Fault, Operands, Primitive};
use crate::vm::heap::Heap;
use crate::vm::value::{Key, Lent, ObjectKind, Value};
use crate::vm::{Failure, Limits, Slot};

impl Machine {
    pub fn limits(&self) -> Limits {
        self.interpreter.heap.limits()
    }

    pub fn interrupt_flag(&self) -> Option<Arc<AtomicBool>> {
        self.interpreter.steps.interrupt_flag()
    }

    /// Counts steps that WebAssembly has already taken.
    #[inline]
    pub fn record_steps(&mut self, steps: u64) {
        self.interpreter.steps.record(steps.min(self.steps_left()));
    }

    pub fn take_steps(&mut self, steps: u64) -> Result<(), Fault> {
        if self.interpreter.steps.fuel < steps {
            self.interpreter.steps.refuel(steps)?;
        }
        self.interpreter.steps.fuel -= steps;
        Ok(())
    }

    /// Sets how many bytes outside the heap count against the memory limit.
    pub fn share_memory(&mut self, bytes: usize) -> Result<(), Fault> {
        let room = self.limits().memory_bytes.checked_sub(bytes);
        let is_tight = self.interpreter.heap.live_words() * 8
            > room.ok_or_else(|| self.interpreter.heap.out_of_memory())?;
        let before = std::mem::replace(&mut self.outside_bytes, bytes);
        if is_tight { self.collect().inspect_err(|_| self.outside_bytes = before) } else { Ok(()) }
    }

    pub fn forget_outside_memory(&mut self) {
        self.outside_bytes = 0;
    }

    /// [`Self::push_slot`], without a run if the value is known.
    #[inline]
    pub fn push_evaluated(&mut self, slot: Slot) -> Result<(), Failure> {
        match self.interpreter.globals.value(slot) {
            Value::UNSET => self.push_slot(slot),
            known => {
                self.held.push(known);
                Ok(())
            }
        }
    }

    #[inline]
    pub fn push_unit(&mut self) {
        self.held.push(Value::UNIT);
    }

    #[inline]
    pub fn push_i32(&mut self, n: i32) {
        self.held.push(Value::wrapping_int(n.into()));
    }

    #[inline]
    pub fn is_action_on_top(&self) -> bool {
        self.interpreter.heap.key(self.top().0).is(ObjectKind::Action)
    }

    #[inline]
    pub fn pop(&mut self) {
        self.held.pop();
    }

    /// The operands of `value`, if it is an action made by this primitive.
    pub fn operands_if(&self, action: Primitive, value: &Lent) -> Option<Operands<'_, Self>> {
        (self.interpreter.heap.key(value.0) == Key::of_action(action)).then(|| Operands {
            store: self,
            values: Heap::lend(self.interpreter.heap.fields(value.0)),
        })
    }
}
