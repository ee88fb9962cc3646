//! How much time the JIT may spend on profiling and translating.
//!
//! A program with very many hot functions could spend longer on those than its bytecode takes to
//! run. So beyond a first allowance, the JIT may use only what machine code has already saved, and
//! a small share of the time that hot functions spend in the interpreter.
//!
//! Times are estimated from counts, in nanoseconds. A clock would make the JIT give up on a busy
//! machine, and would make runs differ.

const FIRST_ALLOWANCE: i64 = 20_000_000;
/// What a step saves by running as machine code.
const SAVED_PER_STEP: i64 = 4;
/// The JIT may risk one nanosecond for this many calls that it leaves to the interpreter, which is
/// about a twentieth of their time.
const CALLS_PER_RISKED: i64 = 4;

const PER_PROFILED_INSTRUCTION: i64 = 80;
const PER_TRANSLATION: i64 = 100_000;
const PER_IR_INSTRUCTION: i64 = 2_000;
/// Set aside for a first translation when its profiling begins. Otherwise very many functions could
/// all begin, and use up the budget before any had finished.
const RESERVED: i64 = 500_000;

pub(super) struct TimeBudget {
    nanoseconds_left: i64,
}

impl TimeBudget {
    pub fn new() -> Self {
        Self { nanoseconds_left: FIRST_ALLOWANCE }
    }

    pub fn has_time_left(&self) -> bool {
        self.nanoseconds_left > 0
    }

    pub fn reserve_translation(&mut self) {
        self.nanoseconds_left -= RESERVED;
    }

    pub fn release_reservation(&mut self) {
        self.nanoseconds_left += RESERVED;
    }

    pub fn record_profiling(&mut self, instructions: u32) {
        self.nanoseconds_left -= PER_PROFILED_INSTRUCTION * i64::from(instructions);
    }

    pub fn record_translation(&mut self, ir_instructions: usize) {
        self.nanoseconds_left -= PER_TRANSLATION + PER_IR_INSTRUCTION * ir_instructions as i64;
    }

    /// `steps` is negative if a run of machine code cost more than it saved.
    pub fn record_saving(&mut self, steps: i64) {
        self.nanoseconds_left += SAVED_PER_STEP * steps;
    }

    pub fn record_interpreting(&mut self, calls: u16) {
        self.nanoseconds_left += i64::from(calls) / CALLS_PER_RISKED;
    }
}
