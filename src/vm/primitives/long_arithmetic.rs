//! The schoolbook algorithms on magnitudes, which are 64-bit limbs with the lowest first. Each
//! writes its result to limbs that start as zeros.

/// Addition or subtraction, depending on `step`. The result has one limb more than `larger`.
#[inline]
pub(super) fn combine_with_carry(
    larger: &[u64],
    smaller: &[u64],
    result: &mut [u64],
    step: impl Fn(u64, u64, bool) -> (u64, bool),
) {
    let mut carry = false;
    // Four limbs at a time let the carry stay in the processor's flag.
    let (blocks, _) = smaller.as_chunks::<4>();
    for ((to, a), b) in
        result.as_chunks_mut::<4>().0.iter_mut().zip(larger.as_chunks::<4>().0).zip(blocks)
    {
        for at in 0..4 {
            (to[at], carry) = step(a[at], b[at], carry);
        }
    }
    for at in 4 * blocks.len()..larger.len() {
        (result[at], carry) = step(larger[at], smaller.get(at).copied().unwrap_or(0), carry);
    }
    // A subtraction from the larger magnitude ends with no borrow.
    result[larger.len()] = carry.into();
}

/// The product has as many limbs as both factors together.
pub(super) fn multiply(a: &[u64], b: &[u64], product: &mut [u64]) {
    let (long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    for (shift, &factor) in short.iter().enumerate() {
        let mut carry = 0;
        for (to, &limb) in product[shift..].iter_mut().zip(long) {
            (*to, carry) = limb.carrying_mul_add(factor, *to, carry);
        }
        product[shift + long.len()] = carry;
    }
}

/// Long division (Knuth, The Art of Computer Programming, 4.3.1, algorithm D). The divisor's highest
/// limb is not zero, and the quotient has one limb more than the difference of the two lengths.
/// Returns the remainder, in as many limbs as the divisor has.
pub(super) fn divide(dividend: &[u64], divisor: &[u64], quotient: &mut [u64]) -> Vec<u64> {
    if let [divisor] = *divisor {
        return vec![divide_by_limb(dividend, divisor, quotient)];
    }
    // With the divisor's highest bit set, the estimate of each limb is at most two too large.
    let (length, bits) = (divisor.len(), divisor[divisor.len() - 1].leading_zeros());
    let (mut rest, divisor) = (shifted_left(dividend, bits), shifted_left(divisor, bits));
    for (shift, limb) in quotient.iter_mut().enumerate().rev() {
        let window = &mut rest[shift..=shift + length];
        let top = u128::from(window[length]) << 64 | u128::from(window[length - 1]);
        *limb = u64::try_from(top / u128::from(divisor[length - 1])).unwrap_or(u64::MAX);
        let mut is_negative = *limb != 0 && subtract_multiple(window, &divisor, *limb);
        while is_negative {
            *limb -= 1;
            is_negative = !add_in_place(window, &divisor);
        }
    }
    for at in 0..length {
        rest[at] = ((u128::from(rest[at + 1]) << 64 | u128::from(rest[at])) >> bits) as u64;
    }
    rest.truncate(length);
    rest
}

/// Returns the remainder.
fn divide_by_limb(dividend: &[u64], divisor: u64, quotient: &mut [u64]) -> u64 {
    dividend.iter().zip(quotient).rfold(0, |remainder, (&limb, to)| {
        *to = ((u128::from(remainder) << 64 | u128::from(limb)) / u128::from(divisor)) as u64;
        limb.wrapping_sub(to.wrapping_mul(divisor))
    })
}

/// The result has one limb more.
fn shifted_left(limbs: &[u64], bits: u32) -> Vec<u64> {
    let carried = |lower: u64| lower >> 1 >> (63 - bits);
    let mut shifted = Vec::with_capacity(limbs.len() + 1);
    shifted.push(limbs[0] << bits);
    shifted
        .extend(limbs[1..].iter().zip(limbs).map(|(limb, &lower)| limb << bits | carried(lower)));
    shifted.push(carried(limbs[limbs.len() - 1]));
    shifted
}

/// Returns whether the difference is below zero, and so has wrapped around.
fn subtract_multiple(from: &mut [u64], limbs: &[u64], factor: u64) -> bool {
    let mut carry = 0;
    for (to, limb) in from.iter_mut().zip(limbs) {
        let (low, high) = limb.carrying_mul(factor, carry);
        let (difference, borrow) = to.overflowing_sub(low);
        (*to, carry) = (difference, high + u64::from(borrow));
    }
    carry != 0
}

/// Returns whether the sum has wrapped around.
fn add_in_place(to: &mut [u64], limbs: &[u64]) -> bool {
    let mut carry = false;
    for (to, &limb) in to.iter_mut().zip(limbs) {
        (*to, carry) = to.carrying_add(limb, carry);
    }
    carry
}
