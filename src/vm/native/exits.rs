//! Leaving machine code: turning what units hold in registers into the bytecode's frames.
//!
//! A unit that leaves puts its live values in the mailbox, calls [`depart`], and returns zero, which
//! is no value. Its caller then does the same. Only when all have gone is it known where on the
//! evaluator's stack each one's frames belong.

use super::units::NativeUnitId;
use crate::data::Datum;
use crate::vm::Machine;
use crate::vm::heap::Lifetime;
use crate::vm::value::Value;

/// In a unit's words, where its first frame's registers start. The return word is not its own.
pub(super) const FIRST_BASE: usize = 2;

#[derive(Clone, Copy)]
pub(super) enum WordSource {
    Constant(Value),
    /// The next word from the mailbox.
    Word,
    /// The same, but it is the bits of a float.
    Float,
}

/// The frames that a unit stands for at one point: its function's, and those of inlined calls.
pub(super) struct ExitSite {
    pub unit: NativeUnitId,
    /// From the first frame's closure up.
    pub words: Box<[WordSource]>,
    /// How many words are in the mailbox. Unless the unit is in a call, the steps left are the last.
    pub sent: usize,
    /// How far the last frame is above the first. In a call, that is the callee's frame.
    pub distance: usize,
    /// Where the bytecode carries on, unless the unit is in a call.
    pub address: usize,
}

/// The units that have left, innermost first.
#[derive(Default)]
pub(super) struct Departures {
    sites: Vec<*const ExitSite>,
    words: Vec<u64>,
}

/// What became of the outermost unit's run, if it left.
pub(super) struct Departed {
    /// The one that gave up.
    pub unit: NativeUnitId,
    pub depth: usize,
    pub fuel: u64,
}

/// # Safety
/// Called by a running unit, with its machine and one of its own sites.
pub(super) unsafe extern "C" fn depart(machine: *mut Machine, site: *const ExitSite) {
    // SAFETY: the caller's promise. Nothing else borrows the machine while a unit runs.
    let (native, sent) = unsafe { (&mut (*machine).native, (*site).sent) };
    native.departures.sites.push(site);
    native.departures.words.extend_from_slice(&native.mailbox.words[..sent]);
}

impl Machine {
    /// Builds the frames of all that have left, from the current one up.
    pub(super) fn rebuild_frames(&mut self) -> Departed {
        let mut departures = std::mem::take(&mut self.native.departures);
        let depth = departures.sites.len();
        let mut departed = Departed { unit: NativeUnitId(0), depth, fuel: 0 };
        while let Some(site) = departures.sites.pop() {
            // SAFETY: a site lives as long as its unit's code, and none was freed since it ran.
            let site = unsafe { &*site };
            let first_sent = departures.words.len() - site.sent;
            let mut sent = departures.words.drain(first_sent..);
            let mut next = || sent.next().expect("a site's words were all sent");
            self.reserve_stack(self.base + site.words.len());
            for (at, &source) in (self.base - 1..).zip(&site.words) {
                self.stack[at] = match source {
                    WordSource::Constant(value) => value,
                    WordSource::Word => Value(next()),
                    WordSource::Float => {
                        self.allocate(Datum::Float(f64::from_bits(next())), Lifetime::Collected)
                    }
                };
            }
            self.base += site.distance;
            if departures.sites.is_empty() {
                (self.pc, departed.unit, departed.fuel) = (site.address, site.unit, next());
            }
        }
        self.native.departures = departures;
        departed
    }
}
