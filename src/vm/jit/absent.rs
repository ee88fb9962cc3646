//! Replaces the JIT in a build without the `native` feature, or for a platform that it does not
//! support. No function is ever hot.

use std::convert::Infallible;

use super::Settings;
use super::interpreter::Interpreter;
use crate::vm::value::Value;

pub(super) enum CalledFrom {
    Bytecode,
    Outside,
}

pub(super) enum DirectCall {
    NotCompiled,
    Returned(Value),
    Deoptimized,
}

pub(super) struct Jit;

impl Jit {
    pub fn new(_: &Settings) -> Self {
        Self
    }

    pub fn hotness_threshold(&self) -> Option<u16> {
        None
    }

    pub fn run_hot_function(&mut self, _: &mut Interpreter, _: CalledFrom) -> bool {
        false
    }

    pub fn prepare_direct_calls(&mut self, _: &mut Interpreter) -> Option<Infallible> {
        None
    }

    pub fn call_directly(
        &mut self,
        ready: &Infallible,
        _: &mut Interpreter,
        _: Value,
        _: &[Value],
    ) -> DirectCall {
        match *ready {}
    }

    pub fn profile_before_step(&mut self, _: &Interpreter) -> Option<()> {
        None
    }

    pub fn profile_after_step(&mut self, _: &Interpreter, (): ()) {}

    pub fn clear_dead_registers(&mut self, _: &mut Interpreter) {}

    #[cfg(test)]
    pub fn native_steps(&self) -> u64 {
        0
    }
}
