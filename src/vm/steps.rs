//! Counting steps, so that a limit or an interrupt can stop an evaluation.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Settings;
use crate::data::Fault;

/// How many steps may pass between two checks of the limit and the interrupt.
const STEPS_PER_CHECK: u64 = 1 << 16;

/// Steps are granted in batches, so the usual step only decrements `fuel`.
pub(super) struct StepCounter {
    /// The steps that are left of the current batch.
    pub fuel: u64,
    /// All steps granted so far, including `fuel`.
    granted: u64,
    limit: Option<u64>,
    interrupt: Option<Arc<AtomicBool>>,
}

impl StepCounter {
    pub fn new(settings: &Settings) -> Self {
        Self {
            fuel: 0,
            granted: 0,
            limit: settings.limits.steps,
            interrupt: settings.interrupt.clone(),
        }
    }

    pub fn reset(&mut self) {
        (self.fuel, self.granted) = (0, 0);
    }

    /// Counts one step.
    #[inline]
    pub fn tick(&mut self) -> Result<(), Fault> {
        if self.fuel == 0 {
            self.grant_batch()?;
        }
        self.fuel -= 1;
        Ok(())
    }

    #[cold]
    fn grant_batch(&mut self) -> Result<(), Fault> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.swap(false, Ordering::Relaxed)) {
            return Err(Fault::interrupted());
        }
        let limit = self.limit.unwrap_or(u64::MAX);
        self.fuel = STEPS_PER_CHECK.min(limit - self.granted);
        self.granted += self.fuel;
        if self.fuel == 0 { Err(Fault::too_many_steps(limit)) } else { Ok(()) }
    }

    /// Checks the limit and the interrupt, and adds batches until `fuel` is at least `needed`.
    pub fn refuel(&mut self, needed: u64) -> Result<(), Fault> {
        loop {
            let unused = std::mem::take(&mut self.fuel);
            self.grant_batch()?;
            self.fuel += unused;
            if self.fuel >= needed {
                return Ok(());
            }
        }
    }

    /// The steps that remain before the limit.
    #[inline]
    pub fn remaining(&self) -> u64 {
        self.limit.unwrap_or(u64::MAX) - self.granted + self.fuel
    }

    /// Counts steps that have already been taken, at most [`Self::remaining`]. If the interrupt is
    /// set, the next [`Self::tick`] reports it.
    #[inline]
    pub fn record(&mut self, steps: u64) {
        let taken = self.granted - self.fuel + steps;
        self.fuel = if self.is_interrupted() { 0 } else { self.fuel.saturating_sub(steps) };
        self.granted = taken + self.fuel;
    }

    pub fn interrupt_flag(&self) -> Option<Arc<AtomicBool>> {
        self.interrupt.clone()
    }

    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}
