//! The machine's state, its limits, and what callers can ask of it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashMap;

use super::code::{Bytecode, HALT};
use super::compile::Scratch;
use super::heap::{Heap, Lifetime};
use super::slots::Slots;
use super::value::{Lent, Return, Value};
use super::{Failure, Frame, Slot};
use crate::calculus::OpenDefinitions;
use crate::data::Fault;
use crate::data::{Datum, Landmarks};
use crate::diagnostic::limits;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// A step is a call that was not inlined, or one turn of a loop.
    pub steps: Option<u64>,
    /// For live data and the stack together.
    pub memory_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { steps: None, memory_bytes: limits::DEFAULT_MEMORY_BYTES }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub limits: Limits,
    /// The code may not have been checked, so it must get stuck exactly where the reducer does.
    pub untyped: bool,
    /// Setting it stops the evaluation, and the machine clears it again.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Runs every instruction through the safe interpreter and collects after each. For tests.
    pub cautious: bool,
}

/// A function of the embedding program, given its arguments as one value.
pub(super) type ForeignFunction = Box<dyn Fn(&Machine, &Lent) -> Result<Datum, Fault>>;

/// Takes each line that `debug.trace` writes.
pub(crate) type Tracer = Box<dyn Fn(&str)>;

/// The steps between two looks at the limit and at the interrupt.
const STEPS_PER_CHECK: u64 = 1 << 16;
/// Stack words kept beyond what the current frame could need, so that calls rarely grow it.
const STACK_HEADROOM: usize = 512;

pub(crate) struct Machine {
    pub(super) heap: Heap,
    pub(super) code: Bytecode,
    pub(super) slots: Slots,
    pub(super) scratch: Scratch,
    /// Every word is a valid value, in use or not.
    pub(super) stack: Vec<Value>,
    pub(super) base: usize,
    pub(super) pc: usize,
    /// The steps that may be taken before the next check.
    pub(super) fuel: u64,
    steps_granted: u64,
    /// The values that callers have pushed.
    pub(super) held: Vec<Value>,
    /// The sides of the last comparison in a test that came out false, and its address.
    pub(super) unmet: Option<([Value; 2], usize)>,
    pub(super) foreign: Vec<ForeignFunction>,
    pub(super) linked_cells: Vec<Value>,
    /// How tables hash their keys.
    pub(super) hashing: foldhash::quality::RandomState,
    /// By address, so a string's are dropped when it may move.
    pub(super) landmarks: RefCell<FxHashMap<Value, Rc<Landmarks>>>,
    pub tracer: Option<Tracer>,
    /// What WebAssembly has taken of the limit on memory.
    pub(super) outside_bytes: usize,
    pub(super) settings: Settings,
}

impl Machine {
    pub fn new(settings: Settings) -> Self {
        Self {
            heap: Heap::default(),
            code: Bytecode::new(),
            slots: Slots::default(),
            scratch: Scratch::default(),
            stack: vec![],
            base: 0,
            pc: HALT,
            fuel: 0,
            steps_granted: 0,
            held: vec![],
            unmet: None,
            foreign: vec![],
            linked_cells: vec![],
            hashing: Default::default(),
            landmarks: RefCell::default(),
            tracer: None,
            outside_bytes: 0,
            settings,
        }
    }

    /// Rebinds the inputs of `code` to slots, and gives the slot of its first definition. Slots are
    /// given out in order from zero, so an input can point at a module that is loaded later.
    pub fn load(&mut self, code: Arc<OpenDefinitions>, inputs: Vec<Option<Slot>>) -> Slot {
        self.code.expect(code.definitions().iter().map(|it| it.nodes as usize).sum());
        self.slots.load(code, inputs)
    }

    /// Gives the number by which `@foreign_call` and `@foreign_action` reach the function.
    pub fn add_foreign(
        &mut self,
        function: impl Fn(&Machine, &Lent) -> Result<Datum, Fault> + 'static,
    ) -> usize {
        self.foreign.push(Box::new(function));
        self.foreign.len() - 1
    }

    /// Starts the count of steps afresh, and forgets what earlier evaluations left behind.
    pub fn reset(&mut self) {
        (self.fuel, self.steps_granted, self.unmet) = (0, 0, None);
        self.held.clear();
        self.stack.clear();
    }

    /// Pushes the value of a definition, evaluating it if this is its first use.
    pub fn push_slot(&mut self, slot: Slot) -> Result<(), Failure> {
        let reader = self.reader(slot);
        self.held.push(reader);
        self.held.push(Value::UNIT);
        self.call(1)
    }

    pub fn push(&mut self, datum: Datum) {
        let value = self.allocate(datum, Lifetime::Collected);
        self.held.push(value);
    }

    /// Replaces a function and the `count` arguments pushed after it by the result.
    pub fn call(&mut self, count: usize) -> Result<(), Failure> {
        // The words above the new frame stay, since filling them again costs more than a short call.
        if self.stack.len() < count + 2 {
            self.stack.resize(count + 2, Value::UNIT);
        }
        self.stack[0] = Value(Return::to(HALT, 0).0);
        for word in self.stack[1..count + 2].iter_mut().rev() {
            *word = self.held.pop().expect("the function and its arguments have been pushed");
        }
        (self.base, self.pc) = (2, HALT);
        match self.run(count) {
            Ok(()) => self.held.push(self.stack[0]),
            Err(fault) => return Err(self.unwind(fault)),
        }
        Ok(())
    }

    /// The value pushed last.
    pub fn top(&self) -> &Lent {
        &Heap::lend(&self.held)[self.held.len() - 1]
    }

    /// The sides of the last comparison in a test that came out false, and where it is.
    pub fn unmet_expectation(&self) -> Option<(&[Lent], Frame)> {
        let (sides, address) = self.unmet.as_ref()?;
        Some((Heap::lend(sides), *self.frames_at(*address).first()?))
    }

    /// A count of all that the machine holds, in words and in entries of its tables.
    #[cfg(test)]
    pub fn footprint(&self) -> usize {
        let code = self.code.instructions.len() + self.code.faults.len() + self.code.sites.len();
        let slots = self.slots.values.len() + self.slots.recently_set.len();
        code + slots + self.heap.words() + self.stack.capacity() + self.held.capacity()
    }

    fn run(&mut self, count: usize) -> Result<(), Fault> {
        self.enter(count)?;
        while self.pc != HALT {
            self.reserve_stack(self.base)?;
            if self.settings.cautious {
                self.collect()?;
            } else {
                if self.heap.is_due(self.base) {
                    self.collect()?;
                }
                self.run_fast();
            }
            self.step()?;
        }
        if self.heap.is_due(0) { self.collect() } else { Ok(()) }
    }

    /// Counts one step.
    pub(super) fn tick(&mut self) -> Result<(), Fault> {
        if self.fuel == 0 {
            if self.settings.interrupt.as_ref().is_some_and(|it| it.swap(false, Ordering::Relaxed))
            {
                return Err(Fault::interrupted());
            }
            let most = self.settings.limits.steps.unwrap_or(u64::MAX);
            self.fuel = STEPS_PER_CHECK.min(most - self.steps_granted);
            self.steps_granted += self.fuel;
            if self.fuel == 0 {
                return Err(Fault::too_many_steps(most));
            }
        }
        self.fuel -= 1;
        Ok(())
    }

    /// The stack words that a frame may touch, counting the header of a frame that it starts.
    pub(super) fn frame_extent(&self) -> usize {
        self.code.largest_frame + 2
    }

    /// Makes room for any frame at `base`.
    #[inline]
    pub(super) fn reserve_stack(&mut self, base: usize) -> Result<(), Fault> {
        let needed = base + self.frame_extent();
        if needed > self.stack.len() {
            if base * 8 > limits::STACK_BYTES.min(self.settings.limits.memory_bytes) {
                return Err(Fault::Limit {
                    problem: "calls are nested too deeply".to_owned(),
                    advice: "look for a recursion that never ends, or make the call a tail call",
                });
            }
            self.stack.resize(needed + (base / 8).max(STACK_HEADROOM), Value::UNIT);
        }
        Ok(())
    }

    /// The only place where objects move. Every value that outlives it is listed here.
    pub(super) fn collect(&mut self) -> Result<(), Fault> {
        let registers = self.code.function_at(self.pc).map(|function| function.registers);
        // Words above the current frame are dead. They are dropped, lest they dangle.
        let top = self.base + registers.unwrap_or(self.frame_extent() * 2);
        self.stack.truncate(top);
        let words = (self.settings.limits.memory_bytes - self.outside_bytes) / 8;
        let room = words.saturating_sub(top + self.held.len());
        let is_full = self.heap.is_full_due(room + room / 4);
        let Self { heap, stack, held, unmet, slots, linked_cells, landmarks, .. } = self;
        landmarks.get_mut().retain(|&text, _| !is_full && heap.is_old(text));
        heap.collect(is_full, |collector| {
            collector.keep_all(stack);
            collector.keep_all(held);
            collector.keep_all(linked_cells);
            unmet.iter_mut().for_each(|(sides, _)| collector.keep_all(sides));
            let recent = slots.recently_set.drain(..);
            match is_full {
                true => collector.keep_all(&mut slots.values),
                false => recent.for_each(|slot| collector.keep(&mut slots.values[slot.index()])),
            }
        });
        if is_full && self.heap.live_words() > room {
            return Err(self.out_of_memory());
        }
        self.reserve_stack(self.base)
    }

    pub(super) fn out_of_memory(&self) -> Fault {
        Fault::out_of_memory(self.settings.limits.memory_bytes)
    }
}
