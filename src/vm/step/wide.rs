//! Integers of up to two words, computed without a `BigInt`. A hash or a random number generator
//! leaves the small range in every step, and comes straight back.

use crate::data::Primitive;
use crate::scalar::Arithmetic;
use crate::vm::Machine;
use crate::vm::heap::Lifetime;
use crate::vm::value::{ObjectKind, Value};

impl Machine {
    pub(super) fn wide_arithmetic(&mut self, op: Arithmetic, a: Value, b: Value) -> Option<Value> {
        let (a, b) = (self.wide(a)?, self.wide(b)?);
        Some(self.keep_wide(match op {
            Arithmetic::Add => a.checked_add(b)?,
            Arithmetic::Subtract => a.checked_sub(b)?,
            Arithmetic::Multiply => a.checked_mul(b)?,
            Arithmetic::Divide => a.checked_div(b)?,
            Arithmetic::Remainder => a.checked_rem(b)?,
        }))
    }

    pub(super) fn wide_primitive(
        &mut self,
        primitive: Primitive,
        a: Value,
        b: Value,
    ) -> Option<Value> {
        let (a, b) = (self.wide(a)?, self.wide(b)?);
        Some(self.keep_wide(match primitive {
            Primitive::IntAnd => a & b,
            Primitive::IntOr => a | b,
            Primitive::IntXor => a ^ b,
            Primitive::IntShift if (-127..=0).contains(&b) => a >> -b,
            Primitive::IntShift if (1..=126).contains(&b) => a.checked_mul(1 << b)?,
            _ => return None,
        }))
    }

    fn wide(&self, value: Value) -> Option<i128> {
        if value.is_small_int() {
            return Some(value.as_int().into());
        }
        let bytes =
            Some(self.heap.bytes(value)).filter(|_| self.heap.key(value).is(ObjectKind::BigInt))?;
        let (low, high) = bytes.split_first_chunk().filter(|(_, high)| high.len() <= 8)?;
        let sign = i64::from(*bytes.last()? as i8 >> 7);
        let high = high.iter().rev().fold(sign, |word, &byte| word << 8 | i64::from(byte));
        Some(i128::from(high) << 64 | i128::from(u64::from_le_bytes(*low)))
    }

    /// A number has one form: small if it can be, and otherwise the fewest bytes that hold it.
    fn keep_wide(&mut self, n: i128) -> Value {
        i64::try_from(n).ok().and_then(Value::small_int).unwrap_or_else(|| {
            let bits = 129 - (n ^ n >> 127).leading_zeros() as usize;
            let bytes = &n.to_le_bytes()[..bits.div_ceil(8)];
            self.heap.allocate_binary(ObjectKind::BigInt, bytes, Lifetime::Collected)
        })
    }
}
