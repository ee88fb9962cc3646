//! The fast path for comparing numbers, strings and data. `data/compare.rs` defines the order.

use std::cmp::Ordering;

use super::big;
use crate::data::{Fault, order_of_constructors, total_order};
use crate::vm::heap::Heap;
use crate::vm::value::{Key, Lent, ObjectKind, Value};

/// Deeper or larger data is left to the general code, which never recurses and bounds its work. A
/// last field, such as the tail of a list, does not count as deeper.
const MOST_LEVELS: usize = 16;
const MOST_PARTS: usize = 4096;

/// The order of `@compare`, with the fault if there is one.
#[inline]
pub(in crate::vm) fn order(heap: &Heap, a: Value, b: Value) -> Result<Ordering, Fault> {
    fast_order(heap, a, b).map_or_else(|| total_order(heap, &Lent(a), &Lent(b)), Ok)
}

/// `None` if the general comparison must decide.
#[inline(never)]
pub(in crate::vm) fn fast_order(heap: &Heap, a: Value, b: Value) -> Option<Ordering> {
    order_of_scalars(heap, a, b)
        .or_else(|| order_of_data(heap, a, b, MOST_LEVELS, &mut { MOST_PARTS }))
}

/// Small numbers and flat strings.
#[inline(always)]
fn order_of_scalars(heap: &Heap, a: Value, b: Value) -> Option<Ordering> {
    if a.is_small_int() && b.is_small_int() {
        Some(a.signed().cmp(&b.signed()))
    } else if heap.key(a).is(ObjectKind::Str) && heap.key(b).is(ObjectKind::Str) {
        Some(heap.order_of_flat_texts(a, b))
    } else if a.is_small_float() && b.is_small_float() {
        a.as_float().partial_cmp(&b.as_float())
    } else {
        None
    }
}

fn order_of_data(
    heap: &Heap,
    mut a: Value,
    mut b: Value,
    levels: usize,
    parts_left: &mut usize,
) -> Option<Ordering> {
    'last_fields: loop {
        let key = heap.key(a);
        if key != heap.key(b) || !key.is(ObjectKind::Data) || key == Key::MAP_NODE {
            return order_of_rare_values(heap, a, b);
        }
        let (left, right) = (heap.fields(a), heap.fields(b));
        *parts_left = parts_left.checked_sub(left.len())?;
        for (index, (&x, &y)) in left.iter().zip(right).enumerate() {
            let order = match order_of_scalars(heap, x, y) {
                Some(order) => order,
                None if index + 1 == left.len() => {
                    (a, b) = (x, y);
                    continue 'last_fields;
                }
                None => order_of_data(heap, x, y, levels.checked_sub(1)?, parts_left)?,
            };
            if order.is_ne() {
                return Some(order);
            }
        }
        return Some(Ordering::Equal);
    }
}

/// Slices of strings, big integers, and data of different constructors.
#[inline(never)]
fn order_of_rare_values(heap: &Heap, a: Value, b: Value) -> Option<Ordering> {
    match (heap.text(a), heap.text(b)) {
        (Some(a), Some(b)) => Some(a.cmp(b)),
        _ if heap.key(a).is(ObjectKind::Data) && heap.key(b).is(ObjectKind::Data) => {
            order_of_constructors(&heap.view_of(a), &heap.view_of(b))
        }
        _ => big::order(heap, a, b),
    }
}
