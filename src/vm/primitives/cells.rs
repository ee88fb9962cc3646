//! Performing the actions on cells.

use crate::data::{Fault, Primitive};
use crate::vm::heap::Heap;
use crate::vm::value::{Key, Value};

/// For `@cell_new`, `@cell_get` and `@cell_set`. A single operand is both the first and the last.
#[inline(always)]
pub(in crate::vm) fn perform(
    heap: &mut Heap,
    primitive: Primitive,
    first: Value,
    last: Value,
) -> Result<Value, Fault> {
    if primitive == Primitive::CellNew {
        return Ok(heap.make(Key::CELL, &[first, Value::UNIT]));
    }
    let Some(contents) = heap.first_field(last, Key::CELL) else {
        return Err(heap.view_of(last).is_not("a cell"));
    };
    if primitive == Primitive::CellGet {
        return Ok(contents);
    }
    heap.set_field(last, 0, first);
    Ok(Value::UNIT)
}
