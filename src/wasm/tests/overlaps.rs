//! Which segments are said to overlap.

use super::try_merging;

/// The warning for two modules over the host's memory and table, which may also use two globals.
fn warning(first: &str, second: &str) -> Option<String> {
    let shared = r#"(import "host" "memory" (memory 1)) (import "host" "table" (table 8 funcref))
        (import "host" "base" (global $base i32)) (import "sizes" "eight" (global $eight i32)) (func $f (export "f"))"#;
    let app = format!(r#"(import "lib" "f" (func)) {shared} {first}"#);
    let sizes = r#"(global (export "eight") i32 (i32.const 8))"#;
    let lib = format!("{shared} {second}");
    let mut warnings =
        try_merging(&[("app", &app), ("lib", &lib), ("sizes", sizes)]).unwrap().warnings;
    assert!(warnings.len() < 2);
    warnings.pop().map(|warning| warning.render(&Default::default(), false))
}

fn data(offset: &str, bytes: &str) -> String {
    format!(r#"(data (offset {offset}) "{bytes}")"#)
}

#[test]
fn segments_overlap_only_if_they_share_a_byte() {
    let at = |offset: u8, bytes| data(&format!("i32.const {offset}"), bytes);
    assert!(warning(&at(4, "abcd"), &at(7, "ef")).unwrap().contains("bytes 7 to 7"));
    assert_eq!(warning(&at(4, "abcd"), &at(8, "ef")), None);
    assert_eq!(warning(&at(4, "abcd"), &at(5, "")), None);
    assert_eq!(warning(&(at(4, "abcd") + &at(5, "b")), ""), None);
    let nested = at(0, "abcdefgh") + &at(1, "b");
    assert!(warning(&nested, &(at(4, "x") + &at(6, "y"))).unwrap().contains("bytes 4 to 4"));
}

#[test]
fn an_offset_may_come_from_a_global() {
    let (eight, base) = (data("global.get $eight", "ab"), data("global.get $base", "ab"));
    assert!(warning(&eight, &data("i32.const 9", "c")).unwrap().contains("bytes 9 to 9"));
    let after = |bytes: u8| data(&format!("global.get $base i32.const {bytes} i32.add"), "c");
    assert!(warning(&base, &after(1)).unwrap().contains("bytes 1 to 1 after `host.base`"));
    assert_eq!(warning(&base, &after(2)), None);
    assert_eq!(warning(&base, &data("i32.const 0", "c")), None);
}

#[test]
fn the_entries_of_a_table_overlap_too() {
    let at = |offset: u8| format!("(elem (i32.const {offset}) $f $f)");
    assert!(warning(&at(1), &at(2)).unwrap().contains("entries 2 to 2"));
    assert_eq!(warning(&at(1), &(at(3) + &data("i32.const 1", "ab"))), None);
}
