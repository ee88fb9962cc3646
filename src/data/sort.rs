//! Sorting lists of numbers, which are quick to compare and cost nothing to copy.

use super::Fault;
use super::compare::total_float_order;
use super::{Datum, Store, View};

/// The sorted list, if it holds only machine integers or only floats.
pub(super) fn sort_numbers<S: Store>(store: &S, list: &S::Value) -> Result<Option<Datum>, Fault> {
    let items = store.items(list)?;
    let views = || items.iter().map(|item| store.view(item));
    let ints = views().map(|view| if let View::Int(n) = view { Some(n) } else { None });
    let floats = views().map(|view| if let View::Float(x) = view { Some(x) } else { None });
    Ok(sorted(ints, i64::cmp, Datum::Int)
        .or_else(|| sorted(floats, total_float_order, Datum::Float)))
}

fn sorted<T>(
    items: impl Iterator<Item = Option<T>>,
    order: impl Fn(&T, &T) -> std::cmp::Ordering,
    datum: impl Fn(T) -> Datum,
) -> Option<Datum> {
    let mut items: Vec<T> = items.collect::<Option<_>>()?;
    items.sort_by(order);
    Some(Datum::List(items.into_iter().map(datum).collect()))
}
