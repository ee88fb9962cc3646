//! Arithmetic and the pure primitives, on heap values.
//!
//! `data/` defines what they mean. The *fast paths* here handle common cases without converting to
//! its types. A fast path never reports a fault, and does not allocate once a collection is due, so
//! the fast loop and machine code can call one without stopping. It returns `None` if it does not
//! apply.

pub(super) mod big;
pub(super) mod cells;
pub(super) mod lists;
mod long_arithmetic;
mod order;
pub(super) mod small;
pub(super) mod text;
mod wide;

use super::collections::{arrays, tables};
use super::heap::Heap;
use super::value::{ObjectKind, Value};
use crate::data::{self, Family, Fault, Operands, Primitive, is_all_of_class};
use crate::scalar::Arithmetic;
pub(super) use order::{fast_order, order};

/// Any arithmetic, with the fault if there is one.
pub(super) fn arithmetic(
    heap: &mut Heap,
    operator: Arithmetic,
    left: Value,
    right: Value,
) -> Result<Value, Fault> {
    if let Some(value) = wide::arithmetic(heap, operator, left, right) {
        return Ok(value);
    }
    if let Some(value) = big::arithmetic(heap, operator, left, right) {
        return Ok(value);
    }
    let result = data::arithmetic(operator, heap.view_of(left), heap.view_of(right))?;
    Ok(heap.keep(result))
}

/// Any pure primitive, or one on cells, with the fault if there is one. Operands beyond its arity are ignored.
pub(super) fn apply(
    heap: &mut Heap,
    primitive: Primitive,
    operands: [Value; 3],
    use_fast_paths: bool,
) -> Result<Value, Fault> {
    match primitive.family() {
        Family::Array => return arrays::apply(heap, primitive, operands),
        Family::Table => return tables::apply(heap, primitive, operands),
        Family::Cell => return cells::perform(heap, primitive, operands[0], operands[1]),
        Family::List => return lists::apply(heap, primitive, operands),
        Family::General | Family::Bytes | Family::Regex => {}
    }
    if use_fast_paths && let Some(value) = text::apply(heap, primitive, operands) {
        return Ok(value);
    }
    if let Some(value) = wide::primitive(heap, primitive, operands[0], operands[1]) {
        return Ok(value);
    }
    let values = Heap::lend(&operands[..primitive.arity()]);
    let result = data::apply_primitive(primitive, &Operands { store: heap, values })?;
    Ok(heap.keep(result))
}

/// The common cases of `++`.
#[inline]
pub(super) fn fast_join(heap: &mut Heap, parts: &[Value]) -> Option<Value> {
    if heap.is_due(0) {
        return None;
    }
    (heap.join_short_texts(parts))
        .or_else(|| lists::fast_join(heap, parts))
        .or_else(|| text::join_long_texts(heap, parts))
}

/// The common cases of the primitives. `None` means that the caller must use [`apply`].
#[inline(never)]
pub(super) fn fast_primitive(
    heap: &mut Heap,
    primitive: Primitive,
    operands: [Value; 3],
) -> Option<Value> {
    fast_known_primitive(heap, primitive, operands)
}

/// The same, for a caller whose primitive is a constant. It gets only that primitive's code.
#[inline(always)]
pub(super) fn fast_known_primitive(
    heap: &mut Heap,
    primitive: Primitive,
    operands: [Value; 3],
) -> Option<Value> {
    let [a, b, _] = operands;
    let float = |x: Value| x.is_small_float().then(|| x.as_float());
    let unary = |function: fn(f64) -> f64| Value::small_float(function(float(a)?));
    let bytes = || heap.key(a).is(ObjectKind::Bytes).then(|| heap.bytes(a));
    match primitive {
        Primitive::Compare => Some(Value::wrapping_int(fast_order(heap, a, b)? as i64)),
        Primitive::FloatToInt => {
            float(a).filter(|x| x.abs() < 1e18).map(|x| Value::wrapping_int(x as i64))
        }
        Primitive::FloatFloor => unary(f64::floor),
        Primitive::FloatCeil => unary(f64::ceil),
        Primitive::FloatRound => unary(f64::round),
        Primitive::FloatExp => unary(f64::exp),
        Primitive::FloatLn => unary(f64::ln),
        Primitive::FloatSin => unary(f64::sin),
        Primitive::FloatCos => unary(f64::cos),
        Primitive::FloatTan => unary(f64::tan),
        Primitive::FloatPow => Value::small_float(float(a)?.powf(float(b)?)),
        Primitive::StrLength => {
            Some(Value::index(heap.text(a).filter(|_| heap.is_ascii(a))?.len()))
        }
        Primitive::StrByteLength => Some(Value::index(heap.text(a)?.len())),
        Primitive::StrCharAtByte if b.is_small_int() => {
            let byte = *heap.text(a)?.as_bytes().get(b.as_index())?;
            byte.is_ascii().then(|| heap.character(byte))
        }
        Primitive::StrIs if b.is_small_int() => {
            Some(Value::bool(is_all_of_class(heap.text(a)?, b.as_int())))
        }
        Primitive::BytesLength => Some(Value::index(bytes()?.len())),
        Primitive::BytesAt if b.is_small_int() => {
            Some(Value::index((*bytes()?.get(b.as_index())?).into()))
        }
        Primitive::ArrayAdd => arrays::add_to_draft(heap, a, b),
        _ if heap.is_due(0) => None,
        Primitive::ListFinish => Some(heap.reverse_in_place(a)),
        _ => match primitive.family() {
            Family::Cell => cells::perform(heap, primitive, a, b).ok(),
            Family::Array => arrays::apply(heap, primitive, operands).ok(),
            Family::Table => tables::apply(heap, primitive, operands).ok(),
            _ => text::apply(heap, primitive, operands),
        },
    }
}
