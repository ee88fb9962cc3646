//! Reading any collection as its contents, so that comparing and printing do not reveal its
//! representation.
//!
//! Each evaluator has its own arrays and tables. Maps and sets are trees written in the language,
//! and are recognized here by the names of their constructors.

use std::cmp::Ordering;

use super::{Fault, Shape, Store, View, total_order};
use crate::diagnostic::limits;
use crate::stack;

pub(crate) const MAP_LEAF: &str = "Map'Leaf";
/// The size, the left side, the key, the value and the right side.
pub(crate) const MAP_NODE: &str = "Map'Node";
/// A map whose keys are the items.
pub(crate) const SET: &str = "Set'Of";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Collection {
    Array,
    Table,
    Map,
    Set,
}

impl Collection {
    /// The standard module's name.
    pub fn module(self) -> &'static str {
        match self {
            Self::Array => "array",
            Self::Table => "table",
            Self::Map => "map",
            Self::Set => "set",
        }
    }

    pub fn has_keys(self) -> bool {
        matches!(self, Self::Table | Self::Map)
    }

    pub fn of<V>(view: &View<V>) -> Option<Self> {
        match view {
            View::Array => Some(Self::Array),
            View::Table => Some(Self::Table),
            View::Data(Shape::Variant(name), fields) => match (fields.len(), name.as_str()) {
                (0, MAP_LEAF) | (5, MAP_NODE) => Some(Self::Map),
                (1, SET) => Some(Self::Set),
                _ => None,
            },
            _ => None,
        }
    }
}

pub(crate) struct Contents<'a, V> {
    pub kind: Collection,
    /// The items, or the keys and values alternating, in the collection's own order.
    pub parts: Vec<&'a V>,
}

/// `None` if the value is not a collection.
pub(crate) fn contents<'a, S: Store>(
    store: &'a S,
    value: &'a S::Value,
) -> Option<Contents<'a, S::Value>> {
    let view = store.view(value);
    let kind = Collection::of(&view)?;
    let parts = match (kind, view) {
        (Collection::Set, View::Data(_, [map])) => {
            entries_of_tree(store, map).into_iter().step_by(2).collect()
        }
        (Collection::Map, _) => entries_of_tree(store, value),
        _ => store.parts(value),
    };
    Some(Contents { kind, parts })
}

fn entries_of_tree<'a, S: Store>(store: &'a S, mut tree: &'a S::Value) -> Vec<&'a S::Value> {
    let (mut parts, mut above) = (Vec::new(), Vec::new());
    // Only untyped code can share a subtree, and so have more entries than memory could hold.
    while parts.len() < limits::ARRAY_ITEMS {
        while let View::Data(_, [_, left, key, value, right]) = store.view(tree) {
            above.push((key, value, right));
            tree = left;
        }
        let Some((key, value, right)) = above.pop() else { break };
        parts.extend([key, value]);
        tree = right;
    }
    parts
}

impl<'a, V> Contents<'a, V> {
    pub fn entries(&self) -> &[[&'a V; 2]] {
        self.parts.as_chunks().0
    }

    /// Whether JSON writes it as an object. `None` if only its type can tell, since it is empty.
    pub fn has_text_keys<S: Store<Value = V>>(&self, store: &S) -> Option<bool> {
        let is_text = |[key, _]: &[&V; 2]| matches!(store.view(key), View::Str(_));
        match self.kind.has_keys() {
            true => (!self.parts.is_empty()).then(|| self.entries().iter().all(is_text)),
            false => Some(false),
        }
    }

    /// The parts in a canonical order, for comparing and hashing: a table's are sorted by key, like
    /// a map's.
    pub(super) fn into_comparable<S: Store<Value = V>>(
        mut self,
        store: &S,
    ) -> Result<Vec<&'a V>, Fault> {
        let mut fault = None;
        if self.kind == Collection::Table {
            self.parts.as_chunks_mut().0.sort_by(|[a, _], [b, _]| {
                stack::deep_in_data(|| total_order(store, a, b)).unwrap_or_else(|failure| {
                    fault = Some(failure);
                    Ordering::Equal
                })
            });
        }
        fault.map_or(Ok(self.parts), Err)
    }
}

pub(crate) fn check_items(count: usize) -> Result<(), Fault> {
    if count <= limits::ARRAY_ITEMS {
        return Ok(());
    }
    Err(Fault::Limit {
        problem: format!("an array or a table would take over {} words", limits::ARRAY_ITEMS),
        advice: "work on it piece by piece",
    })
}

/// Checks that an index is an integer from 0 up to, but not including, `length`.
pub(crate) fn index_within<V>(index: View<V>, length: usize) -> Result<usize, Fault> {
    let shown = match index {
        View::Int(n) if (0..length as i64).contains(&n) => return Ok(n as usize),
        View::Int(n) => n.to_string(),
        View::BigInt(n) => n.to_string(),
        other => return Err(other.is_not("an integer")),
    };
    Err(Fault::raised(format!("the index {shown} is out of range, since the length is {length}")))
}
