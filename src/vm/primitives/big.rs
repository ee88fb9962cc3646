//! Big integers as the heap holds them: a sign, and a magnitude in 64-bit *limbs*, lowest first.
//!
//! The operations that take linear time work on the limbs directly, since converting to a `BigInt`
//! and back would cost several times as much as they do. `data/number.rs` does all the others.

use std::borrow::Cow;
use std::cmp::Ordering;

use num_bigint::{BigInt, Sign};

use super::long_arithmetic::{combine_with_carry, divide, multiply};
use crate::data::View;
use crate::diagnostic::limits;
use crate::scalar::Arithmetic;
use crate::vm::heap::{Heap, Lifetime};
use crate::vm::value::{Key, Lent, Value};

/// A product or a quotient is linear if one factor has at most this many limbs. Past that,
/// `num-bigint`'s algorithms begin to beat the schoolbook ones.
const MOST_LIMBS_IN_SHORTER: usize = 32;

/// An integer of any size. The highest limb is not zero, so zero has no limbs.
#[derive(Clone, Copy)]
pub(super) struct Integer<'a> {
    pub is_negative: bool,
    pub limbs: &'a [u64],
}

impl<'a> Integer<'a> {
    /// `None` if the value is not an integer. A small integer's limb is kept in `spare`.
    #[inline]
    pub fn read(heap: &'a Heap, value: Value, spare: &'a mut [u64; 1]) -> Option<Self> {
        if value.is_small_int() {
            let n = value.as_int();
            *spare = [n.unsigned_abs()];
            return Some(Self { is_negative: n < 0, limbs: &spare[..usize::from(n != 0)] });
        }
        let key = heap.key(value);
        key.is_big_int().then(|| Self {
            is_negative: key == Key::NEGATIVE_INT,
            limbs: heap.number_words(value),
        })
    }
}

/// Makes the one form that an integer has: small if it fits, and otherwise without high zero limbs.
pub(in crate::vm) fn store(
    heap: &mut Heap,
    is_negative: bool,
    mut limbs: &[u64],
    lifetime: Lifetime,
) -> Value {
    while let [lower @ .., 0] = limbs {
        limbs = lower;
    }
    if let Some(small) = as_i64(is_negative, limbs).and_then(Value::small_int) {
        return small;
    }
    let key = if is_negative { Key::NEGATIVE_INT } else { Key::POSITIVE_INT };
    heap.allocate_number(key, limbs, lifetime)
}

/// The value must be a big integer.
pub(in crate::vm) fn view<'a>(heap: &Heap, value: Value) -> View<'a, Lent> {
    #[cfg(test)]
    heap.big_int_conversions.update(|count| count + 1);
    let (is_negative, limbs) = (heap.key(value) == Key::NEGATIVE_INT, heap.number_words(value));
    if let Some(n) = as_i64(is_negative, limbs) {
        return View::Int(n);
    }
    // `BigInt` can only be built from 32-bit digits.
    let digits = Vec::from_iter(limbs.iter().map(|&limb| [limb as u32, (limb >> 32) as u32]));
    let sign = if is_negative { Sign::Minus } else { Sign::Plus };
    View::BigInt(Cow::Owned(BigInt::from_slice(sign, digits.as_flattened())))
}

fn as_i64(is_negative: bool, limbs: &[u64]) -> Option<i64> {
    match *limbs {
        [] => Some(0),
        [limb] if is_negative => 0_i64.checked_sub_unsigned(limb),
        [limb] => i64::try_from(limb).ok(),
        _ => None,
    }
}

/// `None` unless both values are integers.
pub(super) fn order(heap: &Heap, a: Value, b: Value) -> Option<Ordering> {
    let [first, second] = &mut [[0]; 2];
    let (a, b) = (Integer::read(heap, a, first)?, Integer::read(heap, b, second)?);
    Some(match (a.is_negative, b.is_negative) {
        (false, false) => compare_magnitudes(a.limbs, b.limbs),
        (true, true) => compare_magnitudes(b.limbs, a.limbs),
        (false, true) => Ordering::Greater,
        (true, false) => Ordering::Less,
    })
}

/// `None` unless both values are integers and the operation takes linear time.
pub(super) fn arithmetic(heap: &mut Heap, op: Arithmetic, a: Value, b: Value) -> Option<Value> {
    let length = |n| Integer::read(heap, n, &mut [0]).map(|n| n.limbs.len());
    let (left, right) = (length(a)?, length(b)?);
    // Near the limit on an integer's size, the general code decides whether it is passed.
    let is_product_small = 64 * (left + right) as u64 <= limits::INTEGER_BITS;
    let most_limbs = match op {
        Arithmetic::Add | Arithmetic::Subtract => left.max(right) + 1,
        Arithmetic::Multiply if left.min(right) <= MOST_LIMBS_IN_SHORTER && is_product_small => {
            left + right
        }
        Arithmetic::Multiply => return None,
        Arithmetic::Divide if left < right => return Some(Value::index(0)),
        Arithmetic::Remainder if left < right => return Some(a),
        _ if right == 0 || right.min(left - right) > MOST_LIMBS_IN_SHORTER => return None,
        Arithmetic::Divide => left - right + 1,
        Arithmetic::Remainder => right,
    };
    Some(heap.compute_integer(most_limbs.max(1), |heap, result| {
        let [first, second] = &mut [[0]; 2];
        let (a, b) = (Integer::read(heap, a, first), Integer::read(heap, b, second));
        let (a, b) = a.zip(b).expect("both have just been read");
        match op {
            Arithmetic::Add => return add(a, b, result),
            Arithmetic::Subtract => {
                return add(a, Integer { is_negative: !b.is_negative, ..b }, result);
            }
            Arithmetic::Multiply => multiply(a.limbs, b.limbs, result),
            Arithmetic::Divide => _ = divide(a.limbs, b.limbs, result),
            Arithmetic::Remainder => {
                result.copy_from_slice(&divide(a.limbs, b.limbs, &mut vec![0; left - right + 1]));
                return a.is_negative;
            }
        }
        a.is_negative != b.is_negative
    }))
}

fn compare_magnitudes(a: &[u64], b: &[u64]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.iter().rev().cmp(b.iter().rev()))
}

/// Writes the sum's magnitude, and returns whether it is negative.
fn add(a: Integer, b: Integer, sum: &mut [u64]) -> bool {
    let (larger, smaller) =
        if compare_magnitudes(a.limbs, b.limbs).is_ge() { (a, b) } else { (b, a) };
    if a.is_negative == b.is_negative {
        combine_with_carry(larger.limbs, smaller.limbs, sum, u64::carrying_add);
    } else {
        combine_with_carry(larger.limbs, smaller.limbs, sum, u64::borrowing_sub);
    }
    larger.is_negative
}
