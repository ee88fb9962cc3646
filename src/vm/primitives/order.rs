//! The fast path for comparing numbers, strings and small data. `data/compare.rs` defines the order.

use std::cmp::Ordering;

use super::big;
use crate::vm::heap::Heap;
use crate::vm::value::{Key, ObjectKind, Value};

/// Deeper or wider data is left to the general code, which bounds its work.
pub(super) const MOST_LEVELS: usize = 3;
const MOST_FIELDS: usize = 8;

/// `None` if the general comparison must decide.
#[inline(never)]
pub(in crate::vm) fn fast_order(heap: &Heap, a: Value, b: Value) -> Option<Ordering> {
    order_within(heap, MOST_LEVELS, a, b)
}

#[inline(always)]
pub(super) fn order_within(heap: &Heap, levels: usize, a: Value, b: Value) -> Option<Ordering> {
    let key = heap.key(a);
    if key.is(ObjectKind::Str) && heap.key(b).is(ObjectKind::Str) {
        return Some(match heap.text_prefix(a).cmp(&heap.text_prefix(b)) {
            Ordering::Equal if a != b => heap.bytes(a).cmp(heap.bytes(b)),
            decided => decided,
        });
    }
    if a.is_small_int() && b.is_small_int() {
        Some(a.signed().cmp(&b.signed()))
    } else if a.is_small_float() && b.is_small_float() {
        a.as_float().partial_cmp(&b.as_float())
    } else if key.is(ObjectKind::Data) && key == heap.key(b) && key != Key::MAP_NODE {
        order_of_fields(heap, levels, a, b)
    } else {
        order_of_rare_values(heap, a, b)
    }
}

/// Slices of strings, and big integers.
#[inline(never)]
fn order_of_rare_values(heap: &Heap, a: Value, b: Value) -> Option<Ordering> {
    match (heap.text(a), heap.text(b)) {
        (Some(a), Some(b)) => Some(a.cmp(b)),
        _ => big::order(heap, a, b),
    }
}

#[inline(never)]
fn order_of_fields(heap: &Heap, levels: usize, a: Value, b: Value) -> Option<Ordering> {
    let (left, right) = (heap.fields(a), heap.fields(b));
    let levels = levels.checked_sub(1).filter(|_| left.len() <= MOST_FIELDS)?;
    let mut orders = left.iter().zip(right).map(|(&a, &b)| order_within(heap, levels, a, b));
    orders.find(|order| *order != Some(Ordering::Equal)).unwrap_or(Some(Ordering::Equal))
}
