//! The array primitives. The array is the last operand, and none fails after it has had an effect.

use super::versions::{change, first_version, newest};
use crate::data::{Factory, Fault, Operands, Primitive, index_within};
use crate::vm::heap::Heap;
use crate::vm::primitives::lists::items_of;
use crate::vm::value::{Key, Value};

pub(in crate::vm) fn apply(
    heap: &mut Heap,
    primitive: Primitive,
    operands: [Value; 3],
) -> Result<Value, Fault> {
    let [first, second, _] = operands;
    let count =
        |heap: &Heap, index| Operands { store: heap, values: Heap::lend(&operands) }.count(index);
    match primitive {
        Primitive::ArrayMake => {
            let length = count(heap, 0)?;
            heap.check_capacity(length)?;
            let buffer = heap.buffer_of(&[], second, length);
            return Ok(first_version(heap, Key::ARRAY, buffer, length).version);
        }
        Primitive::ArrayOfList => {
            let items = items_of(heap, first)?;
            heap.check_capacity(items.len())?;
            return Ok(array_of(heap, &items));
        }
        Primitive::ArrayDraft => {
            let capacity = count(heap, 0)?;
            heap.check_capacity(capacity)?;
            let buffer = heap.buffer_of(&[], Value::UNSET, capacity);
            return Ok(first_version(heap, Key::DRAFT, buffer, 0).version);
        }
        Primitive::ArrayAdd => {
            return add_to_draft(heap, first, second).ok_or_else(|| no_draft(heap, second));
        }
        Primitive::ArrayFinish if heap.key(first) == Key::DRAFT => {
            heap.rewrite_version(first, Key::ARRAY, heap.version_fields(first));
            return Ok(first);
        }
        Primitive::ArrayFinish => return Err(no_draft(heap, first)),
        _ => {}
    }
    let array = newest(heap, Key::ARRAY, operands[primitive.arity() - 1])?;
    let index = |heap: &Heap| index_within(heap.view_of(first), array.length);
    Ok(match primitive {
        Primitive::ArrayLength => Value::index(array.length),
        Primitive::ArrayAt => heap.items(array.buffer)[index(heap)?],
        Primitive::ArraySet => {
            let index = index(heap)?;
            change(heap, Key::ARRAY, array, index, second)?.version
        }
        Primitive::ArrayPush => change(heap, Key::ARRAY, array, array.length, first)?.version,
        Primitive::ArrayPop if array.length == 0 => array.version,
        Primitive::ArrayPop => {
            change(heap, Key::ARRAY, array, array.length - 1, Value::UNSET)?.version
        }
        Primitive::ArraySlice => {
            let end = count(heap, 1)?.min(array.length);
            let kept = count(heap, 0)?.min(end)..end;
            let buffer = heap.copy_buffer(array.buffer, kept.clone(), kept.len());
            first_version(heap, Key::ARRAY, buffer, kept.len()).version
        }
        _ => {
            heap.check_room(3 * array.length)?;
            let item = |heap: &Heap, index| heap.items(array.buffer)[index];
            heap.in_bulk().list(0..array.length, |allocator, index| item(allocator.heap(), index))
        }
    })
}

pub(super) fn array_of(heap: &mut Heap, items: &[Value]) -> Value {
    let buffer = heap.buffer_of(items, Value::UNSET, items.len());
    first_version(heap, Key::ARRAY, buffer, items.len()).version
}

/// Appends to a *draft*: an array that the library is still filling, which has no other version and
/// so grows in place. `None` unless the value is a draft with room.
#[inline]
pub(in crate::vm) fn add_to_draft(heap: &mut Heap, item: Value, draft: Value) -> Option<Value> {
    let [buffer, length, _] =
        (heap.key(draft) == Key::DRAFT).then(|| heap.version_fields(draft))?;
    heap.items(buffer).get(length.as_index())?;
    heap.exchange(buffer, length.as_index(), item);
    heap.set_field(draft, 1, Value::index(length.as_index() + 1));
    Some(draft)
}

fn no_draft(heap: &Heap, value: Value) -> Fault {
    heap.view_of(value).is_not("an unfinished array")
}
