//! `std/memory`, on a `Memory` of one page that may grow to three.

use crate::engine::{acting, mixed};
use crate::support::Ran;

fn on_a_memory(statements: &str) -> Ran {
    let library = r#"(memory (export "m") 1 3) (data (i32.const 65534) "hi")
        (func (export "at") (param i32) (result i32) (i32.load8_u (local.get 0)))"#;
    mixed("", &[("main", &acting(statements))], &[("lib", library)]).run(&["run"])
}

#[test]
fn both_languages_see_the_same_bytes() {
    let statements = r#"memory.write 5 (bytes.of_list [1, 255]) lib.m; seen <- lib.at 6;
        text <- memory.read_to_zero 5 lib.m; last <- memory.read 65534 2 lib.m; none <- memory.read 65536 0 lib.m;
        io.print "${(seen, bytes.to_hex text, bytes.to_str last, bytes.length none, lib.m)}""#;
    assert_eq!(on_a_memory(statements).value(), r#"(255, "01ff", Ok "hi", 0, <memory>)"#);
}

#[test]
fn a_memory_grows_to_its_maximum() {
    let statements = r#"a <- memory.grow 2 lib.m; b <- memory.grow 1 lib.m; c <- memory.size lib.m;
        d <- lib.at (c * memory.page_size - 1); io.print "${(a, b, c, d)}""#;
    assert_eq!(on_a_memory(statements).value(), "(1, -1, 3, 0)");
    on_a_memory("_ <- memory.grow (-1) lib.m; io.print \"\"").assert_fails(
        3,
        "raised",
        &["negative"],
    );
}

#[test]
fn an_access_outside_is_a_trap() {
    for access in [
        "memory.read 65535 2",
        "memory.read (-1) 1",
        "memory.read 1 (-1)",
        "memory.read 65537 0",
        "memory.read 9223372036854775807 9223372036854775807",
        "memory.read 99999999999999999999999 1",
        "memory.read_to_zero 65534",
        "memory.write 65535 (bytes.of_str \"ab\")",
    ] {
        let ran = on_a_memory(&format!("_ <- {access} lib.m; io.print \"\""));
        ran.assert_fails(3, "trap", &["outside `lib.m`, which has 65536 bytes", "main.main"]);
    }
}

#[test]
fn a_c_string_ends_with_a_zero_and_cannot_hold_one() {
    let statements = r#"memory.write 0 (bytes.of_list [255, 1, 1, 1, 1, 1]) lib.m;
        memory.write_c_string 1 "hé" lib.m; end_mark <- lib.at 4; after <- lib.at 5;
        text <- memory.read_c_string 1 lib.m; broken <- memory.read_c_string 0 lib.m;
        io.print "${(text, end_mark, after, match broken with | Ok _ -> 0 | Err _ -> 1 end)}""#;
    assert_eq!(on_a_memory(statements).value(), r#"(Ok "hé", 0, 1, 1)"#);
    let ran = on_a_memory(r#"memory.write_c_string 0 "a\u{0}b" lib.m"#);
    ran.assert_fails(3, "raised", &["U+0000"]);
}
