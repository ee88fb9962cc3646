//! The bytecode interpreter.
//!
//! [`step`] defines what every instruction does, in safe code. [`fast`] is a second dispatch loop
//! for the common cases, which skips bounds checks and stops at anything unusual.

mod calls;
mod data;
#[allow(unsafe_code)]
mod fast;
mod step;

use std::sync::Arc;

use super::bytecode::instruction::Instruction;
use super::bytecode::{Bytecode, HALT};
use super::call_stack::{CallStack, FIRST_BASE, Return};
use super::compile::{Compiler, CompilerState};
use super::globals::Globals;
use super::heap::Heap;
use super::steps::StepCounter;
use super::value::{ObjectKind, Value};
use super::{Failure, Settings, Slot};
use crate::calculus::OpenDefinitions;
use crate::data::Fault;

/// A trace lists no more calls than this.
const MOST_FRAMES_TRACED: usize = 20;

/// The state of a running program. It knows nothing of the JIT or of the machine's callers, and
/// never collects garbage by itself.
pub(super) struct Interpreter {
    pub heap: Heap,
    pub code: Bytecode,
    pub globals: Globals,
    pub stack: CallStack,
    pub steps: StepCounter,
    compiler: CompilerState,
    /// The last instruction was a call or a loop iteration that led to a hot address.
    pub is_at_hot_code: bool,
    /// The operands and the address of the last `Expect` instruction that came out false.
    pub unmet: Option<([Value; 2], usize)>,
    /// See [`Settings`] for these two.
    pub untyped: bool,
    pub reference_mode: bool,
    /// How many instructions [`Self::step`] has run. In reference mode, that is all of them.
    #[cfg(test)]
    pub instructions_stepped: usize,
}

impl Interpreter {
    pub fn new(settings: &Settings, hotness_threshold: Option<u16>) -> Self {
        Self {
            heap: Heap::new(settings),
            code: Bytecode::new(hotness_threshold),
            globals: Globals::default(),
            stack: CallStack::new(settings.limits.memory_bytes),
            steps: StepCounter::new(settings),
            compiler: CompilerState::new(settings.untyped),
            is_at_hot_code: false,
            unmet: None,
            untyped: settings.untyped,
            reference_mode: settings.reference_mode,
            #[cfg(test)]
            instructions_stepped: 0,
        }
    }

    pub fn load(&mut self, code: Arc<OpenDefinitions>, inputs: Vec<Option<Slot>>) -> Slot {
        let nodes = code.definitions().iter().map(|definition| definition.nodes as usize);
        self.code.expect(nodes.sum());
        self.compiler.add_module(&code);
        self.globals.load(code, inputs)
    }

    pub fn compiler(&mut self) -> Compiler<'_> {
        let Self { compiler: state, code, heap, globals, .. } = self;
        Compiler { state, code, heap, globals }
    }

    #[inline]
    pub fn is_halted(&self) -> bool {
        self.stack.pc == HALT
    }

    #[inline]
    pub fn next_instruction(&self) -> Instruction {
        self.code.instructions[self.stack.pc]
    }

    /// Makes room for a frame of any function at `base`.
    #[inline]
    pub fn reserve_stack(&mut self, base: usize) {
        self.stack.reserve(base, self.code.frame_extent());
    }

    /// Makes the outermost frame, still without a closure or arguments. Returning from it halts.
    #[inline]
    pub fn open_first_frame(&mut self) {
        // The words above it are left in place, since refilling them costs more than a short call.
        self.reserve_stack(FIRST_BASE);
        self.stack.words[0] = Value(Return::to(HALT, 0).0);
        (self.stack.base, self.stack.pc, self.is_at_hot_code) = (FIRST_BASE, HALT, false);
    }

    /// Empties the stack after a fault, and records the calls that were on it. Thunks and top-level
    /// values that were being evaluated can afterwards be tried again.
    pub fn unwind(&mut self, fault: Fault) -> Failure {
        let mut failure = Failure::from(fault);
        let (mut base, mut address) = (self.stack.base, self.stack.pc);
        let mut previous = None;
        while base >= FIRST_BASE {
            let closure = self.stack.words[base - 1];
            if self.heap.key(closure).is(ObjectKind::Running) {
                self.heap.set_state(closure, ObjectKind::Thunk);
            }
            let is_repeat = previous.replace(address) == Some(address) && failure.omitted == 0;
            let is_full = failure.frames.len() >= MOST_FRAMES_TRACED;
            match failure.frames.last_mut() {
                Some(last) if is_repeat => last.repeats += 1,
                _ if is_full => failure.omitted += 1,
                _ => failure.frames.extend(self.code.frames_at(address)),
            }
            let back = Return(self.stack.words[base - 2].0);
            (base, address) = (base - back.distance(), back.caller());
        }
        let unfinished = self.globals.abandon_evaluations();
        if let Fault::ValueCycle(path) = &failure.fault
            && let Instruction::Global { .. } = self.next_instruction()
        {
            failure.cycle = unfinished[unfinished.len() - path.len()..].to_vec();
        }
        self.stack.words.clear();
        self.stack.pc = HALT;
        failure
    }
}
