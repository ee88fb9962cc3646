//! Spreading work over the processor's cores.

use rayon::prelude::*;

/// With fewer items than this, starting the threads costs more than it saves.
const ITEMS_FOR_THREADS: usize = 16;

/// Maps the items, in parallel if there are many, and keeps their order.
pub(crate) fn parallel_map<T: Send, U: Send>(
    items: Vec<T>,
    map: impl Fn(T) -> U + Send + Sync,
) -> Vec<U> {
    if items.len() < ITEMS_FOR_THREADS {
        items.into_iter().map(map).collect()
    } else {
        items.into_par_iter().map(map).collect()
    }
}
