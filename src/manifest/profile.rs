//! Lays a profile over the manifest, key by key.

use super::Located;
use super::document::{Table, TomlNode, TomlValue};

pub(super) fn overlay(base: &mut Table, profile: &Table) {
    merge(base, profile, &mut vec![]);
}

fn merge<'a>(base: &mut Table, over: &'a Table, path: &mut Vec<&'a str>) {
    for (key, node) in over {
        path.push(&key.text);
        match (base.iter_mut().find(|(other, _)| other.text == key.text), &node.value) {
            (Some((_, TomlNode { value: TomlValue::Table(old), .. })), TomlValue::Table(over))
                if merges(path) =>
            {
                merge(old, over, path);
            }
            (Some(old), _) => *old = (key.clone(), node.clone()),
            (None, _) => base.push((key.clone(), node.clone())),
        }
        path.pop();
    }
}

/// A binding or a module expression is one value, even when it is written as a table.
fn merges(path: &[&str]) -> bool {
    matches!(
        path,
        [_] | ["dependencies" | "module", _]
            | ["module", _, "bind" | "rename_inputs" | "rename_outputs"]
    )
}

/// Visits the keys of a table, and of each table inside it.
pub(super) fn each_key(table: &Table, visit: &mut impl FnMut(&Located)) {
    for (key, node) in table {
        visit(key);
        if let TomlValue::Table(inner) = &node.value {
            each_key(inner, visit);
        }
    }
}
