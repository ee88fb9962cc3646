//! Arrays and tables: values that never change, held in memory that does.
//!
//! [`versions`] keeps every version of a buffer right while changing it in place. An array is such
//! a buffer, and a table is one with a hash index at its front.

mod arrays;
mod tables;
mod versions;

use std::cmp::Ordering;

use super::Machine;
use super::heap::Lifetime;
use super::value::{Key, Lent, Value};
use crate::data::{Collection, MAP_LEAF, SET, Shape, total_order};

impl Machine {
    /// The items of any version of an array, or a table's keys and values by turns.
    pub(super) fn parts_of(&self, collection: Value) -> Vec<&Lent> {
        let items = self.items_of_version(collection);
        match self.heap.key(collection) {
            Key::TABLE | Key::OLDER_TABLE => tables::entries_among(&items),
            _ => items,
        }
    }

    /// A collection of data from Rust, in which there is nothing that cannot be compared.
    pub(super) fn collection_of(&mut self, kind: Collection, parts: &[Value]) -> Value {
        const COMPARABLE: &str = "data from Rust is finite, and holds no code";
        let mut entries: Vec<[Value; 2]> = match kind {
            Collection::Array => return self.array_of(parts),
            Collection::Set => parts.iter().map(|&item| [item, Value::UNIT]).collect(),
            Collection::Table | Collection::Map => parts.as_chunks().0.to_vec(),
        };
        if kind == Collection::Table {
            let empty = self.empty_table();
            let insert = |table, [key, value]: [Value; 2]| self.table_insert(key, value, table);
            return entries.into_iter().try_fold(empty, insert).expect(COMPARABLE);
        }
        let order = |a: &[Value; 2], b: &[Value; 2]| {
            total_order(self, &Lent(a[0]), &Lent(b[0])).expect(COMPARABLE)
        };
        // Of two entries with one key the later stays, as in `of_list`.
        entries.reverse();
        entries.sort_by(order);
        entries.dedup_by(|a, b| order(a, b) == Ordering::Equal);
        let tree = self.balanced_tree(&entries);
        if kind == Collection::Map {
            return tree;
        }
        let key = self.code.data_key(Shape::Variant(SET.into()), 1);
        self.heap.allocate(key, &[tree], Lifetime::Collected)
    }

    fn balanced_tree(&mut self, entries: &[[Value; 2]]) -> Value {
        let (before, rest) = entries.split_at(entries.len() / 2);
        let Some((&[key, value], after)) = rest.split_first() else {
            return Value::fieldless(self.code.data_key(Shape::Variant(MAP_LEAF.into()), 0));
        };
        let (left, right) = (self.balanced_tree(before), self.balanced_tree(after));
        let node = [Value::index(entries.len()), left, key, value, right];
        self.heap.allocate(Key::MAP_NODE, &node, Lifetime::Collected)
    }
}
