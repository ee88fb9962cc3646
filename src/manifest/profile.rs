//! Lays a profile over the manifest, key by key.

use super::document::{Table, TomlNode, TomlValue};
use crate::diagnostic::Span;

pub(super) fn overlay(base: &mut Table, profile: &Table) {
    merge(base, profile, &mut vec![]);
}

fn merge<'a>(base: &mut Table, over: &'a Table, path: &mut Vec<&'a str>) {
    if let ["dependencies", _] = path[..] {
        let replaced = replaced_in_dependency(over);
        base.retain(|(key, _)| !replaced.contains(&key.text.as_str()));
    }
    for (key, node) in over {
        path.push(&key.text);
        // `from` and `file` exclude each other, so a profile that sets one removes the other.
        if let ["module", _, "from" | "file"] = path[..] {
            let is_replaced = |other: &str| over.iter().all(|(own, _)| own.text != other);
            base.retain(|(existing, _)| !matches!(existing.text.as_str(), other @ ("from" | "file") if is_replaced(other)));
        }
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

/// The keys of a dependency that a profile's entry removes. A new revision replaces only the old
/// revision, while a new `git` or `path` replaces the whole source.
fn replaced_in_dependency(over: &Table) -> &'static [&'static str] {
    let has = |keys: &[&str]| over.iter().any(|(key, _)| keys.contains(&key.text.as_str()));
    match (has(&["git"]), has(&["tag", "branch", "rev"]), has(&["path"])) {
        (true, ..) | (false, false, true) => &["git", "path", "tag", "branch", "rev"],
        (false, true, _) => &["tag", "branch", "rev"],
        (false, false, false) => &[],
    }
}

/// Whether a profile's table at `path` is merged key by key. A binding or a nested module
/// expression is replaced as a whole, even when it is written as a table.
fn merges(path: &[&str]) -> bool {
    matches!(
        path,
        [_] | ["dependencies" | "module", _]
            | ["wasm", "exports"]
            | ["module", _, "bind" | "rename_inputs" | "rename_outputs"]
    )
}

/// Visits the keys of a table, and of each table inside it. A list counts with its key.
pub(super) fn each_key(table: &Table, visit: &mut impl FnMut(Span)) {
    for (key, node) in table {
        visit(key.place.span);
        match &node.value {
            TomlValue::Table(inner) => each_key(inner, visit),
            TomlValue::Array(items) => items.iter().for_each(|item| visit(item.place.span)),
            _ => {}
        }
    }
}
