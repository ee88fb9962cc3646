//! Performing an `Io` value. The machine sequences actions and leaves each effect to its caller.

use super::heap::Heap;
use super::value::{ObjectKind, Value};
use super::{Failure, Machine, Slot};
use crate::data::Operands;
use crate::data::{Fault, Primitive};

/// An action under way. Its pending continuations lie on the machine's stack of held values, not
/// on the call stack, so a loop of actions runs in constant memory.
pub(crate) struct Performance {
    depth: usize,
    is_waiting: bool,
}

impl Performance {
    /// Starts on the action that was pushed last.
    pub fn start(machine: &Machine) -> Self {
        Self { depth: machine.held.len(), is_waiting: false }
    }

    /// Runs up to the next effect, whose operands are then [`Machine::effect_operands`]. The caller
    /// pushes its result and calls again. At `None`, the action has been replaced by its result.
    pub fn next_effect(&mut self, machine: &mut Machine) -> Result<Option<Primitive>, Failure> {
        if std::mem::take(&mut self.is_waiting) {
            machine.held.swap_remove(machine.held.len() - 2);
            if !self.deliver(machine)? {
                return Ok(None);
            }
        }
        loop {
            let top = machine.held.len() - 1;
            let action = machine.held[top];
            let key = machine.heap.key(action);
            if !key.is(ObjectKind::Action) {
                return Err(machine.view_of(action).is_not("an action").into());
            }
            machine.tick()?;
            match (Primitive::ALL[key.tag()], machine.heap.fields(action)) {
                (Primitive::Bind, &[first, then]) => {
                    machine.held[top] = then;
                    machine.held.push(first);
                    continue;
                }
                (Primitive::Pure, &[result]) => machine.held[top] = result,
                (Primitive::CellNew, &[value]) => machine.held[top] = machine.new_cell(value),
                (Primitive::CellGet, &[cell]) => {
                    machine.held[top] = machine.heap.fields(machine.as_cell(cell)?)[0]
                }
                (Primitive::CellSet, &[value, cell]) => {
                    machine.heap.set_field(machine.as_cell(cell)?, 0, value);
                    machine.held[top] = Value::UNIT;
                }
                (Primitive::ForeignAction, &[function, arguments]) => {
                    machine.held[top] = machine.call_foreign(function, arguments)?;
                }
                (effect, _) => {
                    self.is_waiting = true;
                    return Ok(Some(effect));
                }
            }
            if !self.deliver(machine)? {
                return Ok(None);
            }
        }
    }

    /// The definitions that it has yet to go back to, innermost first. `inner` is the performance
    /// that was started while it waits, if there is one.
    pub fn waiting<'m>(
        &self,
        machine: &'m Machine,
        inner: Option<&Self>,
    ) -> impl Iterator<Item = Slot> + use<'m> {
        let end = inner.map_or(machine.held.len(), |inner| inner.depth.saturating_sub(1));
        let pending = machine.held.get(self.depth.saturating_sub(1)..end).unwrap_or_default();
        pending.iter().rev().filter_map(|&continuation| machine.definition_around(continuation))
    }

    /// Passes a result to the continuation under it. False if there is none.
    fn deliver(&self, machine: &mut Machine) -> Result<bool, Failure> {
        if machine.held.len() == self.depth {
            return Ok(false);
        }
        machine.call(1).map(|()| true)
    }
}

impl Machine {
    pub fn effect_operands(&self) -> Operands<'_, Self> {
        Operands { store: self, values: Heap::lend(self.heap.fields(self.top().0)) }
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self { fault, frames: vec![], omitted: 0, cycle: vec![], outer: Box::default() }
    }
}
