//! Hot bytecode as machine code. Like the inner loop, it adds speed and no meaning.
//!
//! A function that is called or loops often is first watched for a while ([`profile`]), and then
//! translated for the kinds of value that were seen ([`translate`]). Each such translation is a
//! *unit*. Units keep values in the processor's registers and call each other on the processor's
//! stack, and do not touch the evaluator's stack at all.
//!
//! When a unit meets anything that it was not made for (another kind of value, a full heap, the last
//! step allowed, an error), it *leaves*: it and every unit under it write out the frames that the
//! bytecode would have had at a slightly earlier point, and the bytecode carries on from there
//! ([`exits`]). So only the bytecode ever collects, fails or makes a trace. A unit that keeps leaving
//! is translated again with what has been seen since ([`tiers`]).
//!
//! # Invariant
//!
//! Beyond those of the heap and of the inner loop:
//! - nothing is collected, compiled or freed while a unit is running;
//! - a unit checks every kind that it has not proved, so a wrong guess only makes it leave;
//! - between the point that a unit would go back to and the check that sends it there, it does
//!   nothing that would show if it were done twice, or not at all;
//! - a unit is called only with the arguments that its [`units::UnitKey`] describes.

mod backend;
mod errands;
mod exits;
mod liveness;
mod profile;
mod running;
mod tiers;
mod translate;
mod units;

use std::mem::offset_of;

use super::value::Value;
use super::{Execution, Machine};

/// The most words that a unit's frames may take, with all that is inlined in it.
const MOST_WORDS: usize = 256;

/// The fields that machine code reads and writes.
struct Mailbox {
    /// Operands on their way to an errand, or live values on their way out.
    words: [u64; MOST_WORDS + 1],
    /// No call is made once the processor's stack is below this.
    stack_limit: usize,
    /// Where it was when the outermost unit was entered.
    stack_start: usize,
    slots: *const Value,
    /// [`Native::general_code`].
    general_code: *const usize,
    general_count: usize,
    /// The steps left when the outermost unit returned.
    fuel: u64,
    /// The code that a unit left for lack of: a tagged entry point, or a unit's number plus one, doubled.
    wanted: u64,
}

pub(super) struct Native {
    mailbox: Mailbox,
    departures: exits::Departures,
    /// By entry point, the code that takes any closure and any arguments, or zero.
    general_code: Vec<usize>,
    /// By the number of arguments, the gate to such code, or zero.
    general_gates: [usize; liveness::MOST_PARAMS + 1],
    /// How much of the processor's stack a call from outside may take.
    outer_allowance: usize,
    /// How many more instructions are to be watched.
    watching: u32,
    /// Made when the first function gets hot.
    tiers: Option<Box<tiers::Tiers>>,
}

impl Native {
    pub fn new() -> Self {
        let mailbox = Mailbox {
            words: [0; _],
            stack_limit: 0,
            stack_start: 0,
            slots: std::ptr::null(),
            general_code: std::ptr::null(),
            general_count: 0,
            fuel: 0,
            wanted: 0,
        };
        Self {
            mailbox,
            departures: exits::Departures::default(),
            general_code: vec![],
            general_gates: [0; _],
            outer_allowance: 0,
            watching: 0,
            tiers: None,
        }
    }

    /// How many calls or turns make a function hot. `None` if none ever is.
    pub fn patience(engine: Execution) -> Option<u16> {
        let is_supported = cfg!(all(target_arch = "x86_64", unix));
        tiers::Thresholds::of(engine).filter(|_| is_supported).map(|it| it.hot)
    }

    pub fn is_watching(&self) -> bool {
        self.watching > 0
    }
}

/// Where machine code finds each field, counted from the start of the [`Machine`].
mod offsets {
    use super::{Machine, offset_of};

    pub const WORDS: i32 = offset_of!(Machine, native.mailbox.words) as i32;
    pub const STACK_LIMIT: i32 = offset_of!(Machine, native.mailbox.stack_limit) as i32;
    pub const SLOTS: i32 = offset_of!(Machine, native.mailbox.slots) as i32;
    pub const GENERAL_CODE: i32 = offset_of!(Machine, native.mailbox.general_code) as i32;
    pub const GENERAL_COUNT: i32 = offset_of!(Machine, native.mailbox.general_count) as i32;
    pub const FUEL: i32 = offset_of!(Machine, native.mailbox.fuel) as i32;
    pub const WANTED: i32 = offset_of!(Machine, native.mailbox.wanted) as i32;
    pub const HEAP_NEXT: i32 = offset_of!(Machine, heap.young.next) as i32;
    pub const HEAP_END: i32 = offset_of!(Machine, heap.young.end) as i32;
}
