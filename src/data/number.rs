//! Arithmetic on unbounded integers and on floats.

use num_bigint::BigInt;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use super::Fault;
use super::{Datum, View, check_length};
use crate::diagnostic::limits;
use crate::scalar::Arithmetic;
use crate::syntax::tree::Operator;

type Computed = Result<Datum, Fault>;

pub(crate) fn arithmetic<V>(operator: Arithmetic, left: View<V>, right: View<V>) -> Computed {
    match (&left, &right) {
        (View::Float(a), View::Float(b)) => Ok(Datum::Float(on_floats(operator, *a, *b))),
        (View::Int(a), View::Int(b)) if let Some(n) = on_words(operator, *a, *b) => {
            Ok(Datum::Int(n))
        }
        (View::Int(_) | View::BigInt(_), View::Int(_) | View::BigInt(_)) => {
            on_big_integers(operator, big(left)?, big(right)?)
        }
        _ => Err(Fault::Stuck(format!(
            "`{}` needs two integers or two floats, but has {} and {}",
            Operator::Arithmetic(operator).spelling(),
            left.describe(),
            right.describe()
        ))),
    }
}

pub(crate) fn negate<V>(operand: View<V>) -> Computed {
    match operand {
        View::Float(x) => Ok(Datum::Float(-x)),
        other => arithmetic(Arithmetic::Subtract, View::Int(0), other),
    }
}

fn on_floats(operator: Arithmetic, a: f64, b: f64) -> f64 {
    match operator {
        Arithmetic::Add => a + b,
        Arithmetic::Subtract => a - b,
        Arithmetic::Multiply => a * b,
        Arithmetic::Divide => a / b,
        Arithmetic::Remainder => a % b,
    }
}

fn on_words(operator: Arithmetic, a: i64, b: i64) -> Option<i64> {
    match operator {
        Arithmetic::Add => a.checked_add(b),
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => a.checked_mul(b),
        Arithmetic::Divide => a.checked_div(b),
        Arithmetic::Remainder => a.checked_rem(b),
    }
}

fn on_big_integers(operator: Arithmetic, a: BigInt, b: BigInt) -> Computed {
    Ok(Datum::integer(match operator {
        Arithmetic::Add => a + b,
        Arithmetic::Subtract => a - b,
        Arithmetic::Multiply => check_bits(a.bits() + b.bits()).map(|()| a * b)?,
        _ if b.is_zero() => return Err(Fault::DivisionByZero),
        Arithmetic::Divide => a / b,
        Arithmetic::Remainder => a % b,
    }))
}

pub(super) fn big<V>(view: View<V>) -> Result<BigInt, Fault> {
    match view {
        View::Int(n) => Ok(n.into()),
        View::BigInt(n) => Ok(n.into_owned()),
        other => Err(other.is_not("an integer")),
    }
}

pub(super) fn check_bits(bits: u64) -> Result<(), Fault> {
    if bits <= limits::INTEGER_BITS {
        return Ok(());
    }
    Err(Fault::Limit {
        problem: format!("an integer would have more than {} bits", limits::INTEGER_BITS),
        advice: "reduce it with `%` as you go, or use a `Float`",
    })
}

pub(super) fn power(base: BigInt, exponent: BigInt) -> Computed {
    if exponent.is_negative() {
        return Err(Fault::raised("an integer cannot be raised to a negative power"));
    }
    let exponent = match exponent.to_u32() {
        Some(small) => small,
        // Only the parity matters for 0, 1 and -1, and any other base is over the limit.
        None => u32::MAX - u32::from(!exponent.bit(0)),
    };
    check_bits(base.bits().saturating_sub(1) * u64::from(exponent))?;
    Ok(Datum::integer(base.pow(exponent)))
}

/// Shifts left by a positive distance and right, rounding down, by a negative one.
pub(super) fn shift(n: BigInt, distance: i64) -> Computed {
    if distance < 0 || n.is_zero() {
        return Ok(Datum::integer(n >> distance.unsigned_abs()));
    }
    check_bits(n.bits().saturating_add(distance.unsigned_abs()))?;
    Ok(Datum::integer(n << distance))
}

pub(super) fn truncate(x: f64) -> Computed {
    if x.abs() < 1e18 {
        return Ok(Datum::Int(x as i64));
    }
    let no_integer = || Fault::raised(format!("the float {x} has no integer value"));
    BigInt::from_f64(x).map(Datum::integer).ok_or_else(no_integer)
}

/// `x` with exactly so many digits after the point.
pub(super) fn fixed(decimals: usize, x: f64) -> Computed {
    // No float has more decimals than this, and Rust's formatter has a limit of its own.
    let significant = decimals.min(1074);
    let zeros = if x.is_finite() { decimals - significant } else { 0 };
    check_length(zeros)?;
    Ok(Datum::text(format!("{x:.significant$}") + &"0".repeat(zeros)))
}
