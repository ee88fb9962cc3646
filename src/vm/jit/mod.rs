//! The JIT compiler: hot bytecode to machine code, through Cranelift. It changes no result, trace
//! or count of steps, only the speed.
//!
//! 1. The interpreter counts calls and loop iterations. When a function reaches the hotness
//!    threshold, the next instructions are run one at a time and profiled ([`profile`]).
//! 2. The function is translated speculatively, for the types, branches and callees in the profile
//!    ([`translate`]). Every speculation is protected by a *guard*, a run-time check. The result is
//!    a *specialization*. A function has one for each combination of argument types ([`cache`]).
//! 3. Rust enters machine code through a trampoline ([`entry`]). Specializations keep values in
//!    processor registers, and call each other on the native stack. They reach everything else
//!    through the [`context`], and call runtime [`helpers`] for complex instructions.
//! 4. When a guard fails, the code *deoptimizes*: every native frame is turned back into
//!    interpreter frames, and the interpreter carries on. [`deoptimize`] explains how. The same
//!    happens for an error, a full heap, or the step limit. So only the interpreter ever fails or
//!    makes a trace, and the collector never sees a native frame.
//! 5. A specialization that deoptimizes often is profiled and translated again ([`tiering`]), as
//!    far as the [`budget`] of time allows.
//!
//! # Invariant
//!
//! Beyond the invariants of the heap and of the interpreter's fast loop:
//! - nothing is collected, compiled or freed while machine code is running;
//! - machine code guards every type that it has not proved, so a wrong speculation can only make it
//!   deoptimize;
//! - between a checkpoint and a guard that goes back to it, machine code does nothing that would be
//!   observable if the interpreter did it again;
//! - a specialization is called only with arguments that match its [`cache::SpecializationKey`].

mod backend;
mod budget;
mod cache;
mod context;
mod deoptimize;
mod entry;
mod helpers;
mod liveness;
mod profile;
mod tiering;
mod translate;

use super::Settings;
use super::interpreter::Interpreter;
use super::value::Value;
use context::offsets;
use entry::{Executor, Ready};
use profile::BeforeStep;
use tiering::{Thresholds, Tiering};

/// The most interpreter stack words that one native frame may stand for, with all that is inlined.
const MOST_WORDS: usize = 256;

/// Who called a hot function.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CalledFrom {
    Bytecode,
    /// Rust did: it is an action's continuation, a callback from WebAssembly, or an embedder's call.
    Outside,
}

/// The outcome of calling machine code from Rust, with no bytecode in between.
pub(super) enum DirectCall {
    /// Nothing has run, and the interpreter must make the call.
    NotCompiled,
    Returned(Value),
    /// The call's frames are now on the interpreter's stack, and the interpreter must finish it.
    Deoptimized,
}

pub(super) struct Jit {
    /// `None` if the JIT is switched off.
    thresholds: Option<Thresholds>,
    executor: Executor,
    /// Made when the first function gets hot, so that a short run pays nothing for it.
    tiering: Option<Box<Tiering>>,
}

impl Jit {
    pub fn new(settings: &Settings) -> Self {
        let thresholds = Thresholds::of(settings.engine).filter(|_| !settings.reference_mode);
        Self { thresholds, executor: Executor::new(), tiering: None }
    }

    /// How many calls or iterations make a function hot. `None` if the JIT is switched off.
    pub fn hotness_threshold(&self) -> Option<u16> {
        self.thresholds.map(|thresholds| thresholds.hotness)
    }

    /// The interpreter has just called a hot function, or begun an iteration of its loop. Runs the
    /// current frame as machine code until it returns or deoptimizes. False if nothing was run.
    pub fn run_hot_function(&mut self, interpreter: &mut Interpreter, from: CalledFrom) -> bool {
        let (code, address) = (&mut interpreter.code, interpreter.stack.pc);
        let function =
            code.function_at(address).filter(|&function| liveness::can_translate(code, function));
        let (Some(function), Some(thresholds)) = (function, self.thresholds) else {
            code.hotness.back_off(address, u16::MAX);
            return false;
        };
        let tiering = self.tiering.get_or_insert_with(|| Box::new(Tiering::new(thresholds)));
        tiering.run(interpreter, &mut self.executor, function, from)
    }

    /// `None` if there is no machine code to call yet, or if a collection must come first.
    #[inline(always)]
    pub fn prepare_direct_calls(&mut self, interpreter: &mut Interpreter) -> Option<Ready> {
        self.executor.prepare_direct_calls(interpreter)
    }

    /// Calls a closure without running any bytecode, if it has machine code for these arguments.
    #[inline(always)]
    pub fn call_directly(
        &mut self,
        ready: &Ready,
        interpreter: &mut Interpreter,
        closure: Value,
        arguments: &[Value],
    ) -> DirectCall {
        let call = self.executor.call_directly(ready, interpreter, closure, arguments);
        if let DirectCall::Deoptimized = call {
            self.finish_deoptimizing(interpreter);
        }
        call
    }

    #[cold]
    fn finish_deoptimizing(&mut self, interpreter: &mut Interpreter) {
        let deoptimized = self.executor.rebuild_frames(interpreter);
        interpreter.steps.fuel = deoptimized.fuel;
        if let Some(tiering) = &mut self.tiering {
            tiering.learn_from(interpreter, &mut self.executor, &deoptimized);
        }
    }

    /// If the JIT wants the next instruction profiled, records its operands. The caller must then
    /// run that one instruction, and call [`Self::profile_after_step`].
    #[inline]
    pub fn profile_before_step(&mut self, interpreter: &Interpreter) -> Option<BeforeStep> {
        let tiering = self.tiering.as_mut()?;
        tiering.instructions_to_profile = tiering.instructions_to_profile.checked_sub(1)?;
        Some(tiering.profile.before_step(interpreter))
    }

    pub fn profile_after_step(&mut self, interpreter: &Interpreter, before: BeforeStep) {
        if let Some(tiering) = &mut self.tiering {
            tiering.profile.after_step(interpreter, before);
        }
    }

    /// Call before a collection. See [`liveness::clear_dead_registers`].
    pub fn clear_dead_registers(&mut self, interpreter: &mut Interpreter) {
        if let Some(tiering) = &mut self.tiering {
            let Interpreter { stack, code, .. } = interpreter;
            liveness::clear_dead_registers(stack, code, &mut tiering.cache);
        }
    }

    #[cfg(test)]
    pub fn native_steps(&self) -> u64 {
        self.tiering.as_ref().map_or(0, |tiering| tiering.native_steps)
    }
}
