//! The counters that decide when code is hot enough for the JIT.

/// One countdown for each address. Each call or loop iteration that lands there decrements it, and
/// the address is *hot* while it is zero.
pub(in crate::vm) struct Hotness {
    countdowns: Vec<u16>,
    /// What each countdown starts at. `None` if there is no JIT, and so nothing is counted.
    threshold: Option<u16>,
}

impl Hotness {
    pub fn new(threshold: Option<u16>) -> Self {
        Self { countdowns: vec![], threshold }
    }

    #[inline]
    pub fn is_counting(&self) -> bool {
        self.threshold.is_some()
    }

    pub fn stop_counting(&mut self) {
        self.threshold = None;
    }

    /// Adds countdowns for new code, up to `addresses` in all.
    pub fn cover(&mut self, addresses: usize) {
        if let Some(threshold) = self.threshold {
            self.countdowns.resize(addresses, threshold);
        }
    }

    /// Counts a call or an iteration, and returns whether the address was hot.
    #[inline]
    pub fn count(&mut self, address: usize) -> bool {
        if !self.is_counting() {
            return false;
        }
        let countdown = self.countdowns[address];
        self.countdowns[address] = countdown.saturating_sub(1);
        countdown == 0
    }

    /// Keeps the address from being hot for the next `visits` calls or iterations.
    pub fn back_off(&mut self, address: usize, visits: u16) {
        self.countdowns[address] = visits;
    }

    /// For the fast loop, which counts without bounds checks.
    #[inline(always)]
    pub fn countdowns(&mut self) -> &mut [u16] {
        &mut self.countdowns
    }
}
