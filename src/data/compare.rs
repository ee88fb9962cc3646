//! Structural equality and order.

use std::cmp::Ordering;

use num_bigint::Sign;

use super::{Collection, Fault, Shape, contents};
use super::{Store, View};
use crate::scalar::Comparison;

/// Whether `left op right`. As in IEEE 754, a NaN is unequal to everything and unordered.
pub(crate) fn holds<S: Store>(
    store: &S,
    comparison: Comparison,
    left: &S::Value,
    right: &S::Value,
) -> Result<bool, Fault> {
    let order = compare(store, left, right, f64::partial_cmp)?;
    Ok(order.map_or(comparison == Comparison::NotEqual, |order| comparison.holds(order)))
}

/// The order that sorting and search trees need, in which a NaN comes after every other float.
pub(crate) fn total_order<S: Store>(
    store: &S,
    left: &S::Value,
    right: &S::Value,
) -> Result<Ordering, Fault> {
    let floats = |a: &f64, b: &f64| Some(total_float_order(a, b));
    Ok(compare(store, left, right, floats)?.unwrap_or(Ordering::Equal))
}

pub(super) fn total_float_order(a: &f64, b: &f64) -> Ordering {
    a.partial_cmp(b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
}

/// What decides a comparison if all that came before is equal.
enum TieBreak<'a, V> {
    Parts(&'a V, &'a V),
    /// How the lengths of two collections compare. This decides if one is a prefix of the other.
    Lengths(Ordering),
}

fn compare<'a, S: Store>(
    store: &'a S,
    mut left: &'a S::Value,
    mut right: &'a S::Value,
    floats: fn(&f64, &f64) -> Option<Ordering>,
) -> Result<Option<Ordering>, Fault> {
    let mut pending = Vec::new();
    for _ in 0..store.most_compared() {
        let order = match (store.view(left), store.view(right)) {
            (View::Int(a), View::Int(b)) => Some(a.cmp(&b)),
            (View::BigInt(a), View::BigInt(b)) => Some(a.cmp(&b)),
            (View::BigInt(a), View::Int(_)) => Some(a.sign().cmp(&Sign::NoSign)),
            (View::Int(_), View::BigInt(b)) => Some(Sign::NoSign.cmp(&b.sign())),
            (View::Float(a), View::Float(b)) => floats(&a, &b),
            (View::Bool(a), View::Bool(b)) => Some(a.cmp(&b)),
            (View::Str(a), View::Str(b)) => Some(a.cmp(b)),
            (View::Bytes(a), View::Bytes(b)) => Some(a.cmp(&b)),
            (a, b) if Collection::of(&a).is_some_and(|kind| Collection::of(&b) == Some(kind)) => {
                let parts = |value| {
                    contents(store, value).map_or(Ok(vec![]), |found| found.into_comparable(store))
                };
                let (xs, ys) = (parts(left)?, parts(right)?);
                pending.extend(
                    (xs.len() != ys.len()).then(|| TieBreak::Lengths(xs.len().cmp(&ys.len()))),
                );
                pending.extend(xs.into_iter().zip(ys).rev().map(|(x, y)| TieBreak::Parts(x, y)));
                Some(Ordering::Equal)
            }
            (View::Data(a, xs), View::Data(b, ys)) if a == b && xs.len() == ys.len() => {
                pending.extend(xs.iter().zip(ys).rev().map(|(x, y)| TieBreak::Parts(x, y)));
                Some(Ordering::Equal)
            }
            (View::Data(a, _), View::Data(b, _)) if a != b && are_siblings(a, b) => Some(a.cmp(b)),
            (a @ (View::Function | View::Code | View::Action | View::Cell | View::Memory), _)
            | (_, a @ (View::Function | View::Code | View::Action | View::Cell | View::Memory)) => {
                return Err(Fault::raised(format!("{} cannot be compared", a.describe())));
            }
            (a, b) => {
                let (a, b) = (a.describe(), b.describe());
                return Err(Fault::Stuck(format!("{a} is compared with {b} of another type")));
            }
        };
        match pending.pop().filter(|_| order == Some(Ordering::Equal)) {
            Some(TieBreak::Parts(x, y)) => (left, right) = (x, y),
            Some(TieBreak::Lengths(order)) => return Ok(Some(order)),
            None => return Ok(order),
        }
    }
    Err(too_many_parts())
}

pub(super) fn too_many_parts() -> Fault {
    Fault::Limit {
        problem: "a comparison takes too many steps".to_owned(),
        advice: "data that shares its parts is compared part by part; compare a key instead",
    }
}

/// The order of two values that different constructors of one type have made. `None` for any other
/// two, and for collections, whose constructors mean nothing.
pub(crate) fn order_of_constructors<V>(a: &View<V>, b: &View<V>) -> Option<Ordering> {
    match (a, b) {
        (View::Bool(a), View::Bool(b)) => Some(a.cmp(b)),
        _ if Collection::of(a).is_some() => None,
        (View::Data(a, _), View::Data(b, _)) if are_siblings(a, b) => Some(a.cmp(b)),
        _ => None,
    }
    .filter(|order| order.is_ne())
}

/// Whether two shapes could belong to one type.
fn are_siblings(a: &Shape, b: &Shape) -> bool {
    matches!(
        (a, b),
        (Shape::Nil | Shape::Cons, Shape::Nil | Shape::Cons)
            | (Shape::Variant(_), Shape::Variant(_))
    )
}
