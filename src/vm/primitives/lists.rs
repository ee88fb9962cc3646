//! The list primitives, and the fast path of `++` on lists.

use super::order;
use crate::data::{Factory, Fault, Primitive, first_occurrences, sorted_order};
use crate::vm::heap::{GrowingList, Heap};
use crate::vm::value::{Lent, Value};

/// Joining more items is left to the general code, which checks the memory limit first.
const MOST_ITEMS_JOINED: usize = 1 << 16;

pub(super) fn apply(
    heap: &mut Heap,
    primitive: Primitive,
    [first, second, _]: [Value; 3],
) -> Result<Value, Fault> {
    if primitive == Primitive::ListFinish {
        return Ok(heap.reverse_in_place(first));
    }
    let keys = items_of(heap, first)?;
    let compare = |a: &Lent, b: &Lent| order(heap, a.0, b.0);
    if primitive == Primitive::ListUnique {
        let is_first = first_occurrences(heap, &Vec::from_iter(Heap::lend(&keys)), compare)?;
        let firsts = keys.into_iter().zip(is_first).filter(|&(_, is_first)| is_first);
        return Ok(heap.in_bulk().list(firsts, |_, (item, _)| item));
    }
    let other_items = (second != first).then(|| items_of(heap, second)).transpose()?;
    let items = other_items.as_ref().unwrap_or(&keys);
    let keys = Vec::from_iter(Heap::lend(&keys).iter().take(items.len()));
    let positions = sorted_order(heap, &keys, compare)?;
    Ok(heap.in_bulk().list(positions, |_, position| items[position as usize]))
}

pub(in crate::vm) fn items_of(heap: &Heap, mut list: Value) -> Result<Vec<Value>, Fault> {
    let mut items = Vec::new();
    while let Some([head, tail]) = heap.list_cell(list) {
        items.push(head);
        list = tail;
    }
    heap.view_of(list).expect_list().map(|()| items)
}

pub(super) fn fast_join(heap: &mut Heap, lists: &[Value]) -> Option<Value> {
    let (&tail, copied) = lists.split_last()?;
    if tail != Value::NIL && heap.list_cell(tail).is_none() {
        return None;
    }
    let (mut allocator, mut joined) = (heap.in_bulk(), GrowingList::default());
    let mut room = MOST_ITEMS_JOINED;
    for mut list in copied.iter().copied() {
        while list != Value::NIL {
            let [head, rest] = allocator.heap().list_cell(list)?;
            allocator.push(&mut joined, head);
            (list, room) = (rest, room.checked_sub(1)?);
        }
    }
    Some(allocator.finish_onto(joined, tail))
}
