//! What the WebAssembly engine needs from the machine: a share of its limits, and cheap ways to
//! pass values. All of this is called between two runs, when the call stack is empty.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::Machine;
use crate::data::{Fault, Operands, Primitive, Shape};
use crate::vm::heap::{Heap, Lifetime};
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

    /// Unlike [`Self::push`], it copies the text only once.
    pub fn push_text(&mut self, text: &str) {
        self.held.push(self.interpreter.heap.allocate_text(text, Lifetime::Collected));
    }

    pub fn push_bytes(&mut self, bytes: &[u8]) {
        self.held.push(self.interpreter.heap.allocate_binary(bytes, Lifetime::Collected));
    }

    /// Replaces the last `count` values by data that has them as its fields.
    pub fn construct(&mut self, shape: Shape, count: usize) {
        let (heap, first) = (&mut self.interpreter.heap, self.held.len() - count);
        let key = heap.shapes.key(shape, count);
        let data =
            if count == 0 { Value::fieldless(key) } else { heap.make(key, &self.held[first..]) };
        self.held.truncate(first);
        self.held.push(data);
    }

    /// Replaces the last `count` values by a list of them.
    pub fn construct_list(&mut self, count: usize) {
        let (heap, first) = (&mut self.interpreter.heap, self.held.len() - count);
        let items = self.held.drain(first..);
        let list = items.rfold(Value::NIL, |tail, head| heap.make(Key::CONS, &[head, tail]));
        self.held.push(list);
    }

    /// How many values have been pushed, and not yet popped.
    pub fn depth(&self) -> usize {
        self.held.len()
    }

    pub fn pop_to_depth(&mut self, depth: usize) {
        self.held.truncate(depth);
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
