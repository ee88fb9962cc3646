//! Recursion whose depth the input decides, without overflowing the native stack.
//!
//! Each level asks for a reserve, and moves to a fresh stack if this one has less left. A move maps
//! memory, and costs a thousand times as much as the check. On a thread whose whole stack is below
//! the reserve, every outermost level would pay that. So work that starts many recursions first asks
//! for more than they will, and moves once for all of them.

use std::cell::Cell;
use std::ops::Range;

/// Covers the deepest recursion that does not come through here: `TREE_NESTING` levels of a type.
const RESERVE: usize = 1 << 20;
/// Covers one level of a walk over a value.
const DATA_RESERVE: usize = 64 << 10;
const FRESH_STACK: usize = 16 << 20;

/// Runs one level of a recursion. A chain of 50,000 `let`s is long, not nested, and must simply work.
#[inline]
pub(crate) fn deep<R>(level: impl FnOnce() -> R) -> R {
    with_reserve(RESERVE, level)
}

/// Runs one level of a recursion over a value, as a running program does all the time.
#[inline]
pub(crate) fn deep_in_data<R>(level: impl FnOnce() -> R) -> R {
    with_reserve(DATA_RESERVE, level)
}

/// Runs work that calls [`deep`] often. A thread of Rust's usual 2 MiB stays where it is.
pub(crate) fn with_room<R>(work: impl FnOnce() -> R) -> R {
    with_reserve(RESERVE + RESERVE / 2, work)
}

/// Runs work that calls [`deep_in_data`] often.
pub(crate) fn with_room_for_data<R>(work: impl FnOnce() -> R) -> R {
    with_reserve(2 * DATA_RESERVE, work)
}

thread_local! {
    /// The end of a stack, and an address that is known to be on it.
    static KNOWN_STACK: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    /// How often this thread has moved to a fresh stack.
    #[cfg(test)]
    pub(crate) static MOVES: Cell<usize> = const { Cell::new(0) };
}

/// How many bytes this stack is sure to have left. Every node of every tree asks, so the usual
/// answer takes no call.
#[inline]
pub(crate) fn remaining() -> usize {
    let ((end, known), marker) = (KNOWN_STACK.get(), 0_u8);
    let here = (&raw const marker).addr();
    if (end..=known).contains(&here) { here - end } else { measure(here) }
}

/// For the start of `main`. It spares the first measurement, for which the C library would read
/// the whole of `/proc/self/maps`.
#[cfg(all(feature = "cli", target_os = "linux"))]
pub(crate) fn estimate_main_stack() {
    use rustix::process::{Resource, getpid, getrlimit};
    const USUAL_STACK: usize = 8 << 20;
    // The arguments and the environment lie above `main`, and Linux holds them to a quarter.
    const SURELY_LEFT: usize = USUAL_STACK / 4 * 3 - (64 << 10);
    let is_usual = getrlimit(Resource::Stack).current == Some(USUAL_STACK as u64);
    if is_usual && rustix::thread::gettid() == getpid() {
        let here = (&raw const is_usual).addr();
        // The caller's own frame is a little above this one.
        KNOWN_STACK.set((here - SURELY_LEFT, here + 1024));
    }
}

#[cold]
fn measure(here: usize) -> usize {
    let left = stacker::remaining_stack().unwrap_or(0);
    KNOWN_STACK.set((here.saturating_sub(left), here));
    left
}

#[inline]
fn with_reserve<R>(bytes: usize, work: impl FnOnce() -> R) -> R {
    if remaining() >= bytes {
        return work();
    }
    let (mut work, mut result) = (Some(work), None);
    on_fresh_stack(&mut || result = work.take().map(|work| work()));
    result.expect("the work has been done")
}

/// Not generic, so that it is compiled once.
#[cold]
fn on_fresh_stack(work: &mut dyn FnMut()) {
    #[cfg(test)]
    MOVES.set(MOVES.get() + 1);
    let _restore = RestoreKnownStack(KNOWN_STACK.take());
    stacker::grow(FRESH_STACK, work);
}

/// Runs work on a stack that the caller has switched to, which lies at these addresses.
pub(crate) fn with_known_bounds<R>(stack: Range<usize>, work: impl FnOnce() -> R) -> R {
    let _restore = RestoreKnownStack(KNOWN_STACK.replace((stack.start, stack.end)));
    work()
}

/// A stack may be freed when it is left, also by a panic, and another may then lie in its place.
struct RestoreKnownStack((usize, usize));

impl Drop for RestoreKnownStack {
    fn drop(&mut self) {
        KNOWN_STACK.set(self.0);
    }
}
