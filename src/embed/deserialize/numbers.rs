//! Converts Bindery's numbers to Rust's narrower types, refusing any that would be rounded.
//!
//! serde checks the range of an integer itself, but it converts to a float with `as`, which rounds.

use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};
use serde::de::Visitor;

use crate::data::View;
use crate::diagnostic::abbreviate;
use crate::embed::mismatch::Mismatch;

/// Some visitors take only unsigned numbers, so one that is not negative is offered as such.
pub(super) fn visit_word<'de, V: Visitor<'de>>(n: i64, visitor: V) -> Result<V::Value, Mismatch> {
    match u64::try_from(n) {
        Ok(unsigned) => visitor.visit_u64(unsigned),
        Err(_) => visitor.visit_i64(n),
    }
}

pub(super) fn visit_wide<'de, V: Visitor<'de>>(
    n: &BigInt,
    visitor: V,
) -> Result<V::Value, Mismatch> {
    match (n.to_u64(), n.to_u128(), n.to_i128()) {
        (Some(n), ..) => visitor.visit_u64(n),
        (_, Some(n), _) => visitor.visit_u128(n),
        (.., Some(n)) => visitor.visit_i128(n),
        _ => Err(Mismatch(format!(
            "an integer of {} bits is too large for Rust; pass it as text, with `int.to_str`",
            n.bits()
        ))),
    }
}

/// The number as an `f64`, which must be exact. `None` if the value is not a number.
pub(super) fn double<V>(view: View<V>) -> Result<Option<f64>, Mismatch> {
    let n = match view {
        View::Float(x) => return Ok(Some(x)),
        View::Int(n) => BigInt::from(n),
        View::BigInt(n) => n.into_owned(),
        _ => return Ok(None),
    };
    let exact = n.to_f64().filter(|&x| BigInt::from_f64(x).as_ref() == Some(&n));
    exact.map(Some).ok_or_else(|| {
        Mismatch(format!(
            "a float would round {}; read it as an integer",
            abbreviate(n.to_string())
        ))
    })
}

/// An `f32` will do if it is the same number, or is written with the same digits, as `0.1` is.
pub(super) fn single<V>(view: View<V>) -> Result<Option<f32>, Mismatch> {
    let is_float = matches!(view, View::Float(_));
    let Some(x) = double(view)? else { return Ok(None) };
    let narrow = x as f32;
    let is_written_alike = || is_float && narrow.to_string() == x.to_string();
    if f64::from(narrow) == x || is_written_alike() {
        return Ok(Some(narrow));
    }
    Err(Mismatch(format!("an `f32` would make {narrow:?} of {x:?}; read it as an `f64`")))
}
