//! What an engine that runs beside the machine needs of it: a share of its limits, and a quick way
//! in and out. All of this is called between two runs, when the machine's stack has no frames.

use super::heap::Heap;
use super::value::{Key, Lent, ObjectKind, Value};
use super::{Failure, Limits, Machine, Slot};
use crate::data::{Fault, Operands, Primitive};

impl Machine {
    pub fn limits(&self) -> Limits {
        self.settings.limits
    }

    /// Whether a limit or an interrupt can stop it.
    pub fn counts_steps(&self) -> bool {
        self.settings.limits.steps.is_some() || self.settings.interrupt.is_some()
    }

    /// The steps that may be taken before the next [`Self::refuel`].
    #[inline]
    pub fn fuel(&mut self) -> &mut u64 {
        &mut self.fuel
    }

    /// Looks at the limit and the interrupt, and grants at least so many steps.
    pub fn refuel(&mut self, needed: u64) -> Result<(), Fault> {
        loop {
            let left = std::mem::take(&mut self.fuel);
            self.tick()?;
            self.fuel += left + 1;
            if self.fuel >= needed {
                return Ok(());
            }
        }
    }

    pub fn take_steps(&mut self, steps: u64) -> Result<(), Fault> {
        if self.fuel < steps {
            self.refuel(steps)?;
        }
        self.fuel -= steps;
        Ok(())
    }

    /// Counts so many bytes outside the heap against the limit, in place of those counted before.
    pub fn share_memory(&mut self, bytes: usize) -> Result<(), Fault> {
        let room = self.settings.limits.memory_bytes.checked_sub(bytes);
        let is_tight = self.heap.live_words() * 8 > room.ok_or_else(|| self.out_of_memory())?;
        let before = std::mem::replace(&mut self.outside_bytes, bytes);
        if is_tight { self.collect().inspect_err(|_| self.outside_bytes = before) } else { Ok(()) }
    }

    pub fn forget_outside_memory(&mut self) {
        self.outside_bytes = 0;
    }

    /// [`Self::push_slot`], without a run if the value is known.
    #[inline]
    pub fn push_evaluated(&mut self, slot: Slot) -> Result<(), Failure> {
        match self.slots.values[slot.index()] {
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
        self.heap.key(self.top().0).is(ObjectKind::Action)
    }

    #[inline]
    pub fn pop(&mut self) {
        self.held.pop();
    }

    /// The operands of a value, if it is this action.
    pub fn operands_if(&self, action: Primitive, value: &Lent) -> Option<Operands<'_, Self>> {
        (self.heap.key(value.0) == Key::of_action(action))
            .then(|| Operands { store: self, values: Heap::lend(self.heap.fields(value.0)) })
    }

    /// The definition that a continuation is the rest of. A whole function is the rest of none.
    pub(super) fn definition_around(&self, continuation: Value) -> Option<Slot> {
        if !self.heap.key(continuation).is(ObjectKind::Closure) {
            return None;
        }
        let slot = self.code.function_at(self.heap.fields(continuation)[0].as_index())?.slot;
        (self.slots.values[slot.index()] != continuation).then_some(slot)
    }
}
