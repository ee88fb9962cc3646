//! For tests of what an operation costs: a count of the work that neither takes a step nor
//! allocates, such as scanning a text or probing a table.

#[cfg(test)]
thread_local!(pub(crate) static UNSEEN_WORK: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });

/// Does nothing outside tests.
#[inline(always)]
pub(crate) fn count_work(_units: usize) {
    #[cfg(test)]
    UNSEEN_WORK.set(UNSEEN_WORK.get() + _units);
}
