//! The machine's state, its limits, and what callers can ask of it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashMap;

use super::code::{Bytecode, HALT};
use super::compile::Scratch;
use super::heap::{Heap, Lifetime};
use super::native::Native;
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

/// What runs the code. It makes no difference but to speed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Execution {
    /// Bytecode, and machine code for what is hot.
    #[default]
    Auto,
    Bytecode,
    /// Machine code for every function, from its first call.
    Native,
    /// Machine code from the second call, so that short runs have guesses to get wrong.
    #[cfg(any(test, fuzzing))]
    EagerAfterProfiling,
}

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub engine: Execution,
    pub limits: Limits,
    /// The code may not have been checked, so it must get stuck exactly where the reducer does.
    pub untyped: bool,
    /// Setting it stops the evaluation, and the machine clears it again.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Runs every instruction through the safe interpreter and collects after each. For tests.
    pub cautious: bool,
    /// Collects every few objects, so that short runs of unchecked code meet the collector. For tests.
    pub tiny_nursery: bool,
}

/// How a hot function has been reached.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Approach {
    FromBytecode,
    /// As the continuation of an action, a call back from WebAssembly, or a call from Rust.
    FromOutside,
}

/// What came of trying a call from outside in machine code.
#[cfg_attr(not(all(feature = "native", target_arch = "x86_64", unix)), expect(dead_code))]
pub(super) enum OuterVisit {
    NoCode,
    Returned(Value),
    /// The bytecode must finish it.
    Left,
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
    /// Kept only for its capacity.
    pub(super) text_buffer: String,
    /// Every word is a valid value, in use or not.
    pub(super) stack: Vec<Value>,
    pub(super) base: usize,
    pub(super) pc: usize,
    /// The steps that may be taken before the next check.
    pub(super) fuel: u64,
    steps_granted: u64,
    /// The last instruction was a call or a turn of a loop, to an address that is hot.
    pub(super) is_hot: bool,
    pub(super) native: Native,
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
            heap: Heap::new(settings.tiny_nursery),
            code: Bytecode::new(Native::patience(settings.engine).filter(|_| !settings.cautious)),
            slots: Slots::default(),
            scratch: Scratch::default(),
            text_buffer: String::new(),
            stack: vec![],
            base: 0,
            pc: HALT,
            fuel: 0,
            steps_granted: 0,
            is_hot: false,
            native: Native::new(),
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
        let is_cut_short_by_panic = self.pc != HALT;
        if is_cut_short_by_panic {
            self.unwind(Fault::interrupted());
        }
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
    #[inline(always)]
    pub fn call(&mut self, count: usize) -> Result<(), Failure> {
        let Some(door) = self.open_door() else { return self.call_in_bytecode(count) };
        let held = std::mem::take(&mut self.held);
        let first = held.len() - count - 1;
        let visit = self.call_through(&door, held[first], &held[first + 1..]);
        self.held = held;
        if let OuterVisit::NoCode = visit {
            return self.call_in_bytecode(count);
        }
        self.held.truncate(first);
        match visit {
            OuterVisit::Returned(result) => self.held.push(result),
            _ => self.finish_call()?,
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn call_in_bytecode(&mut self, count: usize) -> Result<(), Failure> {
        self.start(count).map_err(|fault| self.unwind(fault))?;
        self.finish_call()
    }

    /// Runs until the outermost frame returns, and pushes its result.
    #[inline(never)]
    pub(super) fn finish_call(&mut self) -> Result<(), Failure> {
        self.run().map_err(|fault| self.unwind(fault))?;
        self.held.push(self.stack[0]);
        Ok(())
    }

    /// Makes the outermost frame, with nothing in it yet.
    #[inline]
    pub(super) fn open_first_frame(&mut self) {
        // The words above it stay, since filling them again costs more than a short call.
        self.reserve_stack(2);
        self.stack[0] = Value(Return::to(HALT, 0).0);
        (self.base, self.pc, self.is_hot) = (2, HALT, false);
    }

    fn start(&mut self, count: usize) -> Result<(), Fault> {
        self.open_first_frame();
        self.reserve_stack(count);
        for word in self.stack[1..count + 2].iter_mut().rev() {
            *word = self.held.pop().expect("the function and its arguments have been pushed");
        }
        self.enter(count)?;
        if std::mem::take(&mut self.is_hot) {
            self.run_native(Approach::FromOutside);
        }
        Ok(())
    }

    /// The value pushed last.
    #[inline]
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

    fn run(&mut self) -> Result<(), Fault> {
        while self.pc != HALT {
            self.reserve_stack(self.base);
            if self.settings.cautious || self.heap.is_due(self.base) {
                self.clear_dead_registers();
                self.collect()?;
            }
            if std::mem::take(&mut self.is_hot) && self.run_native(Approach::FromBytecode) {
                continue;
            }
            if self.native.is_watching() {
                self.step_watched()?;
                continue;
            }
            if !self.settings.cautious {
                self.run_fast();
            }
            if !self.is_hot && self.pc != HALT {
                self.step()?;
            }
        }
        if self.heap.is_due(0) { self.collect() } else { Ok(()) }
    }

    /// Counts one step.
    #[inline]
    pub(super) fn tick(&mut self) -> Result<(), Fault> {
        if self.fuel == 0 {
            self.grant_steps()?;
        }
        self.fuel -= 1;
        Ok(())
    }

    #[cold]
    fn grant_steps(&mut self) -> Result<(), Fault> {
        if self.settings.interrupt.as_ref().is_some_and(|it| it.swap(false, Ordering::Relaxed)) {
            return Err(Fault::interrupted());
        }
        let most = self.settings.limits.steps.unwrap_or(u64::MAX);
        self.fuel = STEPS_PER_CHECK.min(most - self.steps_granted);
        self.steps_granted += self.fuel;
        if self.fuel == 0 { Err(Fault::too_many_steps(most)) } else { Ok(()) }
    }

    /// Counts a call or a turn of a loop that has led to `pc`.
    pub(super) fn arrive(&mut self) {
        if self.code.first_patience.is_some() {
            let patience = &mut self.code.patience[self.pc];
            (self.is_hot, *patience) = (*patience == 0, patience.saturating_sub(1));
        }
    }

    #[cfg(any(all(feature = "native", target_arch = "x86_64", unix), test, fuzzing))]
    pub fn steps_left(&self) -> u64 {
        self.settings.limits.steps.unwrap_or(u64::MAX) - self.steps_granted + self.fuel
    }

    /// Counts steps that were within [`Self::steps_left`]. If the interrupt is set, the next one sees it.
    #[cfg(all(feature = "native", target_arch = "x86_64", unix))]
    pub(super) fn count_steps(&mut self, steps: u64) {
        let taken = self.steps_granted - self.fuel + steps;
        self.fuel = if self.is_interrupted() { 0 } else { self.fuel.saturating_sub(steps) };
        self.steps_granted = taken + self.fuel;
    }

    #[cfg(all(feature = "native", target_arch = "x86_64", unix))]
    pub(super) fn is_interrupted(&self) -> bool {
        self.settings.interrupt.as_ref().is_some_and(|it| it.load(Ordering::Relaxed))
    }

    /// The stack words that a frame may touch, counting the header of a frame that it starts.
    pub(super) fn frame_extent(&self) -> usize {
        self.code.largest_frame + 2
    }

    /// Makes room for any frame at `base`.
    #[inline]
    pub(super) fn reserve_stack(&mut self, base: usize) {
        let needed = base + self.frame_extent();
        if needed > self.stack.len() {
            self.stack.resize(needed + (base / 8).max(STACK_HEADROOM), Value::UNIT);
        }
    }

    /// No frame may start above this. It allows for the one step of growth that passes the limit,
    /// and does not depend on how the stack has grown, so every engine stops at the same call.
    pub(super) fn deepest_base(&self) -> usize {
        let words = limits::STACK_BYTES.min(self.settings.limits.memory_bytes) / 8;
        words + (words / 8).max(STACK_HEADROOM)
    }

    pub(super) fn check_depth(&self, base: usize) -> Result<(), Fault> {
        if base <= self.deepest_base() {
            return Ok(());
        }
        Err(Fault::Limit {
            problem: "calls are nested too deeply".to_owned(),
            advice: match self.settings.limits.memory_bytes < limits::STACK_BYTES {
                true => {
                    "look for a recursion that never ends, make the call a tail call, or raise `--max-memory`"
                }
                false => "look for a recursion that never ends, or make the call a tail call",
            },
        })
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
        heap.collect(is_full, room, |collector| {
            collector.keep_all(stack);
            collector.keep_all(held);
            collector.keep_all(linked_cells);
            unmet.iter_mut().for_each(|(sides, _)| collector.keep_all(sides));
            let recent = slots.recently_set.iter();
            match is_full {
                true => collector.keep_all(&mut slots.values),
                false => {
                    recent.for_each(|slot| _ = collector.keep(&mut slots.values[slot.index()]))
                }
            }
        });
        slots.recently_set.retain(|slot| heap.is_young(slots.values[slot.index()]));
        if is_full && self.heap.live_words() > room {
            return Err(self.out_of_memory());
        }
        self.reserve_stack(self.base);
        Ok(())
    }

    pub(super) fn out_of_memory(&self) -> Fault {
        Fault::out_of_memory(self.settings.limits.memory_bytes)
    }
}
