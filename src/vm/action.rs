//! Performing an `Io` value. The machine sequences actions and leaves each effect to its caller.

use super::heap::Heap;
use super::machine::OuterVisit;
use super::value::{Key, ObjectKind, Value};
use super::{Failure, Machine, Slot};
use crate::data::Operands;
use crate::data::{Fault, Primitive};

const BIND: Key = Key::of_action(Primitive::Bind);
const PURE: Key = Key::of_action(Primitive::Pure);
const CELL_NEW: Key = Key::of_action(Primitive::CellNew);
const CELL_GET: Key = Key::of_action(Primitive::CellGet);
const CELL_SET: Key = Key::of_action(Primitive::CellSet);
const FOREIGN: Key = Key::of_action(Primitive::ForeignAction);

/// An action under way. Its pending continuations lie on the machine's stack of held values, not
/// on the call stack, so a loop of actions runs in constant memory.
pub(crate) struct ActionRunner {
    depth: usize,
    is_waiting: bool,
}

impl ActionRunner {
    /// Starts on the action that was pushed last.
    pub fn start(machine: &Machine) -> Self {
        Self { depth: machine.held.len(), is_waiting: false }
    }

    /// Runs up to the next effect, whose operands are then [`Machine::effect_operands`]. The caller
    /// pushes its result and calls again. At `None`, the action has been replaced by its result.
    #[inline(always)]
    pub fn next_effect(&mut self, machine: &mut Machine) -> Result<Option<Primitive>, Failure> {
        let (mut door, mut result) = (None, machine.held.pop().expect("a value has been pushed"));
        if std::mem::take(&mut self.is_waiting) {
            machine.held.pop();
        } else {
            match machine.first_step(result)? {
                ActionStep::Gave(value) | ActionStep::Allocated(value) => result = value,
                ActionStep::Needs(effect) => return Ok(self.wait_for(effect)),
            }
        }
        while machine.held.len() >= self.depth {
            let continuation = machine.held.pop().expect("the depth is at least one");
            door = door.or_else(|| machine.open_door());
            let visit =
                door.as_ref().map(|door| machine.call_through(door, continuation, &[result]));
            let action = match visit.unwrap_or(OuterVisit::NoCode) {
                OuterVisit::Returned(action) => action,
                unfinished => {
                    door = None;
                    machine.continue_in_bytecode(unfinished, continuation, result)?
                }
            };
            match machine.first_step(action)? {
                ActionStep::Gave(value) => result = value,
                ActionStep::Allocated(value) => (result, door) = (value, None),
                ActionStep::Needs(effect) => return Ok(self.wait_for(effect)),
            }
        }
        machine.held.push(result);
        Ok(None)
    }

    fn wait_for(&mut self, effect: Primitive) -> Option<Primitive> {
        self.is_waiting = true;
        Some(effect)
    }

    /// The definitions that it has yet to go back to, innermost first. `inner` is the runner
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
}

enum ActionStep {
    Gave(Value),
    /// The same, but a collection may now be due.
    Allocated(Value),
    /// The effect is on top of the held values.
    Needs(Primitive),
}

impl Machine {
    /// Takes an action apart, holding its continuations, and does what comes first.
    #[inline(always)]
    fn first_step(&mut self, mut action: Value) -> Result<ActionStep, Fault> {
        while let Some(first) = self.heap.first_field(action, BIND) {
            self.tick()?;
            self.held.push(self.heap.fields(action)[1]);
            action = first;
        }
        let cell_at = |cell| self.heap.first_field(cell, Key::CELL);
        let read = self.heap.first_field(action, CELL_GET).and_then(cell_at);
        if let Some(result) = read.or(self.heap.first_field(action, PURE)) {
            return self.tick().map(|()| ActionStep::Gave(result));
        }
        let key = self.heap.key(action);
        if !key.is(ObjectKind::Action) {
            return Err(self.view_of(action).is_not("an action"));
        }
        self.tick()?;
        match (key, self.heap.fields(action)) {
            (CELL_SET, &[value, cell]) if self.heap.key(cell) == Key::CELL => {
                self.heap.set_field(cell, 0, value);
                Ok(ActionStep::Gave(Value::UNIT))
            }
            (CELL_GET | CELL_SET, &[.., other]) => Err(self.view_of(other).is_not("a cell")),
            (CELL_NEW, &[value]) => Ok(ActionStep::Allocated(self.new_cell(value))),
            (FOREIGN, &[function, arguments]) => {
                self.call_foreign(function, arguments).map(ActionStep::Allocated)
            }
            _ => {
                self.held.push(action);
                Ok(ActionStep::Needs(Primitive::ALL[key.tag()]))
            }
        }
    }

    #[inline(never)]
    fn continue_in_bytecode(
        &mut self,
        so_far: OuterVisit,
        continuation: Value,
        argument: Value,
    ) -> Result<Value, Failure> {
        if let OuterVisit::NoCode = so_far {
            self.held.extend([continuation, argument]);
            self.call_in_bytecode(1)?;
        } else {
            self.finish_call()?;
        }
        Ok(self.held.pop().expect("a call leaves its result"))
    }

    #[inline]
    pub fn effect_operands(&self) -> Operands<'_, Self> {
        Operands { store: self, values: Heap::lend(self.heap.fields(self.top().0)) }
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self { fault, frames: vec![], omitted: 0, cycle: vec![], outer: Box::default() }
    }
}
