//! Integers of up to 128 bits, computed without a `BigInt`. A hash or a random number generator
//! overflows the small integers in every step, and then reduces the result again.

use super::big::{self, Integer};
use crate::data::Primitive;
use crate::scalar::Arithmetic;
use crate::vm::heap::{Heap, Lifetime};
use crate::vm::value::Value;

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

#[inline]
fn wide(heap: &Heap, value: Value) -> Option<i128> {
    if value.is_small_int() {
        return Some(value.as_int().into());
    }
    let spare = &mut [0];
    let Integer { is_negative, limbs } = Integer::read(heap, value, spare)?;
    let magnitude = match *limbs {
        [low] => i128::from(low),
        [low, high] => i128::from(i64::try_from(high).ok()?) << 64 | i128::from(low),
        _ => return None,
    };
    Some(if is_negative { -magnitude } else { magnitude })
}

fn keep_wide(heap: &mut Heap, n: i128) -> Value {
    i64::try_from(n).ok().and_then(Value::small_int).unwrap_or_else(|| {
        let limbs = [n.unsigned_abs() as u64, (n.unsigned_abs() >> 64) as u64];
        big::store(heap, n < 0, &limbs, Lifetime::Collected)
    })
}
