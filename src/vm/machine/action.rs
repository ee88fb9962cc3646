//! Performing an `Io` value. The machine sequences actions, and leaves each effect to its caller.

use super::Machine;
use crate::data::{Fault, Operands, Primitive};
use crate::vm::heap::Heap;
use crate::vm::interpreter::Interpreter;
use crate::vm::jit::DirectCall;
use crate::vm::primitives::cells;
use crate::vm::value::{Key, ObjectKind, Value};
use crate::vm::{Failure, Slot};

const BIND: Key = Key::of_action(Primitive::Bind);
const PURE: Key = Key::of_action(Primitive::Pure);
const CELL_NEW: Key = Key::of_action(Primitive::CellNew);
const CELL_GET: Key = Key::of_action(Primitive::CellGet);
const CELL_SET: Key = Key::of_action(Primitive::CellSet);
const FOREIGN: Key = Key::of_action(Primitive::ForeignAction);

/// An action that is being performed. Its pending continuations are on the machine's stack of held
/// values and not on the call stack, so a loop of actions runs in constant memory.
pub(crate) struct ActionRunner {
    /// The number of held values when it started, including the action.
    depth: usize,
    /// It has stopped at an effect, whose result the caller pushes.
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
        let mut result = machine.held.pop().expect("a value has been pushed");
        if std::mem::take(&mut self.is_waiting) {
            machine.held.pop();
        } else {
            match first_step(machine, result)? {
                ActionStep::Gave(value) | ActionStep::Allocated(value) => result = value,
                ActionStep::Needs(effect) => return Ok(self.wait_for(effect)),
            }
        }
        // The JIT is prepared once for a whole run of continuations, and again only after the
        // interpreter has run or something has been allocated here.
        let mut ready = None;
        while machine.held.len() >= self.depth {
            let Machine { held, jit, interpreter, .. } = machine;
            let continuation = held.pop().expect("the depth is at least one");
            ready = ready.or_else(|| jit.prepare_direct_calls(interpreter));
            let call = match &ready {
                Some(ready) => jit.call_directly(ready, interpreter, continuation, &[result]),
                None => DirectCall::NotCompiled,
            };
            let action = match call {
                DirectCall::Returned(action) => action,
                unfinished => {
                    ready = None;
                    continue_in_interpreter(machine, unfinished, continuation, result)?
                }
            };
            match first_step(machine, action)? {
                ActionStep::Gave(value) => result = value,
                ActionStep::Allocated(value) => (result, ready) = (value, None),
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

    /// For a trace: the definitions that its pending continuations belong to, innermost first.
    /// `inner` is the runner that was started while this one waits, if there is one.
    pub fn waiting<'m>(
        &self,
        machine: &'m Machine,
        inner: Option<&Self>,
    ) -> impl Iterator<Item = Slot> + use<'m> {
        let end = inner.map_or(machine.held.len(), |inner| inner.depth.saturating_sub(1));
        let pending = machine.held.get(self.depth.saturating_sub(1)..end).unwrap_or_default();
        pending
            .iter()
            .rev()
            .filter_map(|&continuation| definition_around(&machine.interpreter, continuation))
    }
}

enum ActionStep {
    /// The first action has finished, with this result.
    Gave(Value),
    /// The same, but a collection may now be due.
    Allocated(Value),
    /// The effect is on top of the held values.
    Needs(Primitive),
}

/// Unwraps nested binds, pushing their continuations, and performs the first action if it can.
#[inline(always)]
fn first_step(machine: &mut Machine, mut action: Value) -> Result<ActionStep, Fault> {
    let Machine { held, interpreter: Interpreter { heap, steps, .. }, .. } = machine;
    while let Some(first) = heap.first_field(action, BIND) {
        steps.tick()?;
        held.push(heap.fields(action)[1]);
        action = first;
    }
    let cell_at = |cell| heap.first_field(cell, Key::CELL);
    let read = heap.first_field(action, CELL_GET).and_then(cell_at);
    if let Some(result) = read.or(heap.first_field(action, PURE)) {
        return steps.tick().map(|()| ActionStep::Gave(result));
    }
    let key = heap.key(action);
    if !key.is(ObjectKind::Action) {
        return Err(heap.view_of(action).is_not("an action"));
    }
    steps.tick()?;
    match (key, heap.fields(action)) {
        (CELL_SET, &[value, cell]) => {
            cells::perform(heap, Primitive::CellSet, value, cell).map(ActionStep::Gave)
        }
        (CELL_GET, &[other]) => Err(heap.view_of(other).is_not("a cell")),
        (CELL_NEW, &[value]) => {
            cells::perform(heap, Primitive::CellNew, value, value).map(ActionStep::Allocated)
        }
        (FOREIGN, &[function, arguments]) => {
            machine.call_foreign(function, arguments).map(ActionStep::Allocated)
        }
        _ => {
            held.push(action);
            Ok(ActionStep::Needs(Primitive::ALL[key.tag()]))
        }
    }
}

/// Finishes a call of a continuation that machine code did not start, or did not finish.
#[inline(never)]
fn continue_in_interpreter(
    machine: &mut Machine,
    so_far: DirectCall,
    continuation: Value,
    argument: Value,
) -> Result<Value, Failure> {
    if let DirectCall::NotCompiled = so_far {
        machine.held.extend([continuation, argument]);
        machine.call_in_interpreter(1)?;
    } else {
        machine.finish_call()?;
    }
    Ok(machine.held.pop().expect("a call leaves its result"))
}

/// The definition whose `do` block a continuation is the rest of. `None` if the continuation is a
/// whole top-level function, since that has not been entered yet.
fn definition_around(interpreter: &Interpreter, continuation: Value) -> Option<Slot> {
    let Interpreter { heap, code, globals, .. } = interpreter;
    if !heap.key(continuation).is(ObjectKind::Closure) {
        return None;
    }
    let slot = code.function_at(heap.fields(continuation)[0].as_index())?.slot;
    (globals.value(slot) != continuation).then_some(slot)
}

impl Machine {
    #[inline]
    pub fn effect_operands(&self) -> Operands<'_, Self> {
        Operands { store: self, values: Heap::lend(self.interpreter.heap.fields(self.top().0)) }
    }
}
