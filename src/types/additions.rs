//! The outputs that standard modules have gained since they were first released.
//!
//! A program may already combine such a module with a definition of its own that has the new name, in
//! a sum or with two spreads. So in a clash, an added output yields. It may also have an input of that
//! name in such a sum, so an added output fills an input only if nothing else does.

const ADDITIONS: [(&str, &[&str]); 5] = [
    ("std/action", &["ignore", "try_each", "try_map"]),
    ("std/fs", &["copy", "is_folder", "rename", "walk"]),
    ("std/int", &["to_hex"]),
    ("std/list", &["span"]),
    ("std/memory", &["read_c_string", "write_c_string"]),
];

pub(crate) fn is_later_addition(module: &str, output: &str) -> bool {
    ADDITIONS.iter().any(|(own, outputs)| *own == module && outputs.contains(&output))
}
