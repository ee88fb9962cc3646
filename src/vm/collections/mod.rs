//! Arrays and tables: persistent values that are stored in mutable memory.
//!
//! [`versions`] changes a buffer in place while keeping its earlier versions readable. An array is
//! such a buffer, and a table is one with a hash index at its front.

pub(super) mod arrays;
pub(super) mod tables;
#[allow(unsafe_code)]
pub(super) mod unchecked;
mod usage;
mod versions;

use std::cmp::Ordering;

use super::heap::{Heap, Lifetime};
use super::value::{Key, Lent, Value};
use crate::data::{Collection, MAP_LEAF, SET, Shape, total_order};

/// The items of any version of an array, or a table's keys and values, alternating.
pub(super) fn parts(heap: &Heap, collection: Value) -> Vec<&Lent> {
    let items = versions::items_of_version(heap, collection);
    match heap.key(collection) {
        Key::TABLE | Key::OLDER_TABLE => tables::entries_among(&items),
        _ => items,
    }
}

/// Builds a collection from data that came from Rust. Such data can always be compared.
pub(super) fn from_parts(heap: &mut Heap, kind: Collection, parts: &[Value]) -> Value {
    const COMPARABLE: &str = "data from Rust is finite, and holds no code";
    let mut entries: Vec<[Value; 2]> = match kind {
        Collection::Array => return arrays::array_of(heap, parts),
        Collection::Set => parts.iter().map(|&item| [item, Value::UNIT]).collect(),
        Collection::Table | Collection::Map => parts.as_chunks().0.to_vec(),
    };
    if kind == Collection::Table {
        let empty = tables::empty(heap);
        let insert = |table, [key, value]: [Value; 2]| tables::insert(heap, key, value, table);
        return entries.into_iter().try_fold(empty, insert).expect(COMPARABLE);
    }
    let order = |a: &[Value; 2], b: &[Value; 2]| {
        total_order(heap, &Lent(a[0]), &Lent(b[0])).expect(COMPARABLE)
    };
    // If two entries have the same key the later one wins, as in `of_list`.
    entries.reverse();
    entries.sort_by(order);
    entries.dedup_by(|a, b| order(a, b) == Ordering::Equal);
    let tree = balanced_tree(heap, &entries);
    if kind == Collection::Map {
        return tree;
    }
    let key = heap.shapes.key(Shape::Variant(SET.into()), 1);
    heap.allocate(key, &[tree], Lifetime::Collected)
}

fn balanced_tree(heap: &mut Heap, entries: &[[Value; 2]]) -> Value {
    let (before, rest) = entries.split_at(entries.len() / 2);
    let Some((&[key, value], after)) = rest.split_first() else {
        return Value::fieldless(heap.shapes.key(Shape::Variant(MAP_LEAF.into()), 0));
    };
    let (left, right) = (balanced_tree(heap, before), balanced_tree(heap, after));
    let node = [Value::index(entries.len()), left, key, value, right];
    heap.allocate(Key::MAP_NODE, &node, Lifetime::Collected)
}
