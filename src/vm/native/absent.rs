//! Stands in for the native engine in a build without it, where no function is ever hot.

use super::machine::{Approach, OuterVisit};
use super::value::Value;
use super::{Execution, Machine};
use crate::data::Fault;

pub(super) use NeverHot as Native;

pub(super) struct NeverHot;

impl NeverHot {
    pub fn new() -> Self {
        Self
    }

    pub fn patience(_: Execution) -> Option<u16> {
        None
    }

    pub fn is_watching(&self) -> bool {
        false
    }
}

impl Machine {
    pub(super) fn run_native(&mut self, _: Approach) -> bool {
        false
    }

    pub(super) fn open_door(&mut self) -> Option<()> {
        None
    }

    pub(super) fn call_through(&mut self, (): &(), _: Value, _: &[Value]) -> OuterVisit {
        OuterVisit::NoCode
    }

    pub(super) fn clear_dead_registers(&mut self) {}

    pub(super) fn step_watched(&mut self) -> Result<(), Fault> {
        self.step()
    }
}
