//! What callers can ask of the evaluator, and the loop that chooses how each instruction runs.

mod action;
mod retained;
mod run;
mod sharing;

use std::sync::Arc;

use super::heap::Heap;
use super::interpreter::Interpreter;
use super::jit::{DirectCall, Jit};
use super::value::{Lent, ObjectKind, Value};
use super::{Failure, Frame, Settings, Slot};
use crate::calculus::OpenDefinitions;
use crate::data::{Datum, Fault, Store, View};
pub(crate) use action::ActionRunner;
use retained::RetainedValues;

/// A function of the embedding program. It is given all its arguments as one value.
type ForeignFunction = Box<dyn Fn(&Machine, &Lent) -> Result<Datum, Fault>>;

/// Receives each line that `debug.trace` writes.
pub(crate) type Tracer = Box<dyn Fn(&str)>;

pub(crate) struct Machine {
    interpreter: Interpreter,
    jit: Jit,
    /// The stack through which callers pass and receive values, as in Lua's C API.
    held: Vec<Value>,
    foreign: Vec<ForeignFunction>,
    /// The cells that manifests declare. Each keeps its initial value in its second field.
    linked_cells: Vec<Value>,
    retained: RetainedValues,
    pub tracer: Option<Tracer>,
    /// How much of the memory limit WebAssembly is using.
    outside_bytes: usize,
}

impl Machine {
    pub fn new(settings: Settings) -> Self {
        let jit = Jit::new(&settings);
        Self {
            interpreter: Interpreter::new(&settings, jit.hotness_threshold()),
            jit,
            held: vec![],
            foreign: vec![],
            linked_cells: vec![],
            retained: RetainedValues::default(),
            tracer: None,
            outside_bytes: 0,
        }
    }

    /// Rebinds the inputs of `code` to slots, and returns the slot of its first definition. Slots
    /// are given out in order from zero, so an input can point at a module that is loaded later.
    pub fn load(&mut self, code: Arc<OpenDefinitions>, inputs: Vec<Option<Slot>>) -> Slot {
        self.interpreter.load(code, inputs)
    }

    /// Returns the number by which `@foreign_call` and `@foreign_action` name the function.
    pub fn add_foreign(
        &mut self,
        function: impl Fn(&Machine, &Lent) -> Result<Datum, Fault> + 'static,
    ) -> usize {
        self.foreign.push(Box::new(function));
        self.foreign.len() - 1
    }

    /// Restarts the count of steps, and drops what earlier evaluations left on the stacks.
    pub fn reset(&mut self) {
        let was_cut_short_by_panic = !self.interpreter.is_halted();
        if was_cut_short_by_panic {
            self.interpreter.unwind(Fault::interrupted());
        }
        self.interpreter.steps.reset();
        self.interpreter.unmet = None;
        self.interpreter.stack.words.clear();
        self.held.clear();
    }

    /// Puts the manifests' cells back to their initial values. They stay the same objects, since
    /// definitions that have been evaluated may refer to them.
    pub fn renew_cells(&mut self) {
        let heap = &mut self.interpreter.heap;
        for &cell in &self.linked_cells {
            heap.set_field(cell, 0, heap.fields(cell)[1]);
        }
    }

    /// Pushes the value of a definition, evaluating it if this is its first use.
    pub fn push_slot(&mut self, slot: Slot) -> Result<(), Failure> {
        let reader = self.interpreter.compiler().reader(slot);
        self.held.extend([reader, Value::UNIT]);
        self.call(1)
    }

    pub fn push(&mut self, datum: Datum) {
        let value = self.interpreter.heap.keep(datum);
        self.held.push(value);
    }

    /// Replaces a function, and the `count` arguments pushed after it, by the result of the call.
    #[inline(always)]
    pub fn call(&mut self, count: usize) -> Result<(), Failure> {
        let Some(ready) = self.jit.prepare_direct_calls(&mut self.interpreter) else {
            return self.call_in_interpreter(count);
        };
        let first = self.held.len() - count - 1;
        let (function, arguments) = (self.held[first], &self.held[first + 1..]);
        match self.jit.call_directly(&ready, &mut self.interpreter, function, arguments) {
            DirectCall::NotCompiled => self.call_in_interpreter(count),
            DirectCall::Returned(result) => {
                self.held.truncate(first);
                self.held.push(result);
                Ok(())
            }
            DirectCall::Deoptimized => {
                self.held.truncate(first);
                self.finish_call()
            }
        }
    }

    /// The value that was pushed last.
    #[inline]
    pub fn top(&self) -> &Lent {
        &Heap::lend(&self.held)[self.held.len() - 1]
    }

    /// Empty unless the value is data. This is faster than a [`View`], which also finds the shape.
    #[inline]
    pub fn data_fields<'a>(&'a self, value: &'a Lent) -> &'a [Lent] {
        let heap = &self.interpreter.heap;
        if heap.key(value.0).is(ObjectKind::Data) { Heap::lend(heap.fields(value.0)) } else { &[] }
    }

    /// The two sides of the last comparison in a test that came out false, and where it is.
    pub fn unmet_expectation(&self) -> Option<(&[Lent], Frame)> {
        let (sides, address) = self.interpreter.unmet.as_ref()?;
        Some((Heap::lend(sides), *self.interpreter.code.frames_at(*address).first()?))
    }

    #[inline]
    pub fn steps_left(&self) -> u64 {
        self.interpreter.steps.remaining()
    }

    /// How many steps have run as machine code.
    #[cfg(test)]
    pub fn native_steps(&self) -> u64 {
        self.jit.native_steps()
    }

    /// How many words have been allocated or copied, for tests of what an operation costs.
    #[cfg(test)]
    pub fn heap_work(&self) -> usize {
        self.words_allocated() + self.interpreter.heap.words_copied
    }

    #[cfg(test)]
    pub fn words_allocated(&self) -> usize {
        self.interpreter.heap.words_allocated()
    }

    #[cfg(test)]
    pub fn big_int_conversions(&self) -> usize {
        self.interpreter.heap.big_int_conversions.get()
    }

    #[cfg(test)]
    pub fn instructions_stepped(&self) -> usize {
        self.interpreter.instructions_stepped
    }

    /// The size of all that the machine holds, in words and table entries, for tests of leaks.
    #[cfg(test)]
    pub fn footprint(&self) -> usize {
        let Interpreter { code, globals, heap, stack, .. } = &self.interpreter;
        let code = code.instructions.len() + code.faults.len() + code.sites.len();
        code + globals.footprint() + heap.words() + stack.words.capacity() + self.held.capacity()
    }
}

/// Callers read values through the machine, since the heap is private to this module.
impl Store for Machine {
    type Value = Lent;

    #[inline]
    fn view<'a>(&'a self, value: &'a Lent) -> View<'a, Lent> {
        self.interpreter.heap.view(value)
    }

    fn most_compared(&self) -> u64 {
        self.interpreter.heap.most_compared()
    }

    fn parts<'a>(&'a self, collection: &'a Lent) -> Vec<&'a Lent> {
        self.interpreter.heap.parts(collection)
    }
}
