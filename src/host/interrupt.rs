//! Stopping a program that spends its time in effects, where the evaluator takes too few steps to
//! look at its own flag.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::data::Fault;

/// How often a waiting program checks the flag.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Setting the flag stops the program at its next effect, or in its sleep.
#[derive(Clone, Default)]
pub(crate) struct Interrupt(pub Arc<AtomicBool>);

impl Interrupt {
    /// Fails if the flag is set, and clears it.
    pub fn check(&self) -> Result<(), Fault> {
        match self.0.load(Ordering::Relaxed) && self.0.swap(false, Ordering::Relaxed) {
            true => Err(Fault::interrupted()),
            false => Ok(()),
        }
    }

    pub(super) fn sleep(&self, length: Duration) -> Result<(), Fault> {
        let start = Instant::now();
        while let Some(left) = length.checked_sub(start.elapsed()).filter(|it| !it.is_zero()) {
            std::thread::sleep(left.min(POLL_INTERVAL));
            self.check()?;
        }
        Ok(())
    }
}
