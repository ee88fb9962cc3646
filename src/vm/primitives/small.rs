//! Arithmetic on numbers that fit in a word, where an integer n is stored as 2n + 1.
//! `None` means that the result does not fit, or that the general code must decide.

use crate::data::Primitive;
use crate::vm::value::Value;

pub(in crate::vm) fn add(a: Value, b: Value) -> Option<Value> {
    a.signed().checked_add(b.signed() ^ 1).map(|sum| Value(sum as u64))
}

pub(in crate::vm) fn subtract(a: Value, b: Value) -> Option<Value> {
    a.signed().checked_sub(b.signed() ^ 1).map(|difference| Value(difference as u64))
}

pub(in crate::vm) fn multiply(a: Value, b: Value) -> Option<Value> {
    (a.signed() ^ 1).checked_mul(b.as_int()).map(|product| Value(product as u64 | 1))
}

pub(in crate::vm) fn divide(a: Value, b: Value) -> Option<Value> {
    Value::small_int(a.as_int().checked_div(b.as_int())?)
}

pub(in crate::vm) fn remainder(a: Value, b: Value) -> Option<Value> {
    a.as_int().checked_rem(b.as_int()).map(Value::wrapping_int)
}

/// The primitives that are a machine instruction or two on small numbers.
#[inline(always)]
pub(in crate::vm) fn small_primitive(primitive: Primitive, a: Value, b: Value) -> Option<Value> {
    let ints = a.is_small_int() && b.is_small_int();
    match primitive {
        Primitive::FloatSqrt if a.is_small_float() => Value::small_float(a.as_float().sqrt()),
        Primitive::Compare if ints => Some(Value::wrapping_int(a.signed().cmp(&b.signed()) as i64)),
        Primitive::IntShift if ints => match (a.as_int(), b.as_int()) {
            (n, by @ -63..=0) => Some(Value::wrapping_int(n >> -by)),
            (n, by @ 1..=62) => Value::small_int(n.checked_mul(1 << by)?),
            _ => None,
        },
        Primitive::IntAnd if ints => Some(Value(a.0 & b.0)),
        Primitive::IntOr if ints => Some(Value(a.0 | b.0)),
        Primitive::IntXor if ints => Some(Value(a.0 ^ b.0 | 1)),
        _ => None,
    }
}
