//! Integers of up to 128 bits, computed without a `BigInt`. A hash or a random number generator
//! overflows the small integers in every step, and then reduces the result again.

use crate::data::Primitive;
use crate::scalar::Arithmetic;
use crate::vm::heap::{Heap, Lifetime};
use crate::vm::value::{ObjectKind, Value};

pub(super) fn arithmetic(heap: &mut Heap, op: Arithmetic, a: Value, b: Value) -> Option<Value> {
    let (a, b) = (wide(heap, a)?, wide(heap, b)?);
    let result = match op {
        Arithmetic::Add => a.checked_add(b)?,
        Arithmetic::Subtract => a.checked_sub(b)?,
        Arithmetic::Multiply => a.checked_mul(b)?,
        Arithmetic::Divide => a.checked_div(b)?,
        Arithmetic::Remainder => a.checked_rem(b)?,
    };
    Some(keep_wide(heap, result))
}

pub(super) fn primitive(
    heap: &mut Heap,
    primitive: Primitive,
    a: Value,
    b: Value,
) -> Option<Value> {
    let (a, b) = (wide(heap, a)?, wide(heap, b)?);
    let result = match primitive {
        Primitive::IntAnd => a & b,
        Primitive::IntOr => a | b,
        Primitive::IntXor => a ^ b,
        Primitive::IntShift if (-127..=0).contains(&b) => a >> -b,
        Primitive::IntShift if (1..=126).contains(&b) => a.checked_mul(1 << b)?,
        _ => return None,
    };
    Some(keep_wide(heap, result))
}

fn wide(heap: &Heap, value: Value) -> Option<i128> {
    if value.is_small_int() {
        return Some(value.as_int().into());
    }
    let bytes = Some(heap.bytes(value)).filter(|_| heap.key(value).is(ObjectKind::BigInt))?;
    let (low, high) = bytes.split_first_chunk().filter(|(_, high)| high.len() <= 8)?;
    let sign = i64::from(*bytes.last()? as i8 >> 7);
    let high = high.iter().rev().fold(sign, |word, &byte| word << 8 | i64::from(byte));
    Some(i128::from(high) << 64 | i128::from(u64::from_le_bytes(*low)))
}

/// A number has one form: small if it can be, and otherwise the fewest bytes that hold it.
fn keep_wide(heap: &mut Heap, n: i128) -> Value {
    i64::try_from(n).ok().and_then(Value::small_int).unwrap_or_else(|| {
        let bits = 129 - (n ^ n >> 127).leading_zeros() as usize;
        let bytes = &n.to_le_bytes()[..bits.div_ceil(8)];
        heap.allocate_binary(ObjectKind::BigInt, bytes, Lifetime::Collected)
    })
}
