//! Values at the edges of their types, and those beyond.

use super::{component, project};
use crate::support::Project;

fn library() -> Project {
    let wit = "world lib {
        record size { width: u8, height: u16 }
        export small: func(n: s8) -> s8;
        export large: func(n: u64) -> u64;
        export letter: func(c: char) -> char;
        export single: func(x: f32) -> f32;
        export count: func(sizes: list<size>) -> u32;
        export text: func(data: list<u8>) -> string;
        export same: func(data: list<u8>) -> list<u8>;
        export character: func(code: u32) -> char;
    }";
    let fields = r#"
        (func (export "small") (export "letter") (export "character") (param i32) (result i32) (local.get 0))
        (func (export "large") (param i64) (result i64) (local.get 0))
        (func (export "single") (param f32) (result f32) (local.get 0))
        (func (export "count") (param i32 i32) (result i32) (local.get 1))
        (func (export "text") (export "same") (param i32 i32) (result i32) (call $pair (local.get 0) (local.get 1)))"#;
    project("", &[], &[("lib", &component(wit, fields))])
}

#[test]
fn a_value_that_its_type_cannot_hold_is_an_error_that_names_it() {
    let project = library();
    for (call, message) in [
        ("small 128", "the argument `n` of `lib.small` is an s8, which cannot hold 128"),
        ("small (-129)", "cannot hold -129"),
        ("large (-1)", "is a u64, which cannot hold -1"),
        ("large 18446744073709551616", "cannot hold 18446744073709551616"),
        (r#"letter "ab""#, r#"is a char, which cannot hold "ab""#),
        (r#"letter """#, r#"is a char, which cannot hold """#),
        ("single 1e39", "is an f32, which cannot hold 1e39"),
        (
            "count [{ width = 1, height = 2 }, { width = 256, height = 2 }]",
            "the argument `sizes[1].width` of `lib.count` is a u8, which cannot hold 256",
        ),
    ] {
        let ran = project.perform(&["lib"], &format!("action.ignore (lib.{call})"));
        ran.assert_fails(3, "raised", &[message, "src/main.bind:3"]);
    }
}

#[test]
fn floats_keep_their_special_values() {
    let statements = r#"
        nan <- lib.single (0.0 / 0.0); infinity <- lib.single (1.0 / 0.0); zero <- lib.single (-0.0);
        io.print "${nan != nan} ${infinity > 1e300} ${zero}""#;
    assert_eq!(library().perform(&["lib"], statements).value(), "true true -0.0");
}

#[test]
fn a_component_that_gives_an_invalid_value_traps() {
    let project = library();
    let ran = project.perform(&["lib"], "action.ignore (lib.text (bytes.of_list [255]))");
    ran.assert_fails(3, "trap", &["invalid utf", "main.main"]);
    project.perform(&["lib"], "action.ignore (lib.character 55296)").assert_fails(3, "trap", &[]);
}

#[test]
fn long_text_and_bytes_cross_within_a_small_memory_limit() {
    let project = library();
    let statements = r#"
        let sent = bytes.of_str (str.repeat 1_000_000 "aé");
        back <- lib.same sent; text <- lib.text back;
        io.print "${back == sent} ${str.length text}""#;
    project.write("src/main.bind", super::main_of(&["lib"], statements));
    assert_eq!(project.run(&["run", "--max-memory", "64M"]).value(), "true 2000000");
}

#[test]
fn maps_and_lists_of_a_fixed_length_are_lists() {
    let wit = "world lib {
        export same: func(entries: map<string, u8>) -> map<string, u8>;
        export last: func(items: list<u8, 3>) -> u8;
    }";
    let fields = r#"
        (func (export "same") (param i32 i32) (result i32) (call $pair (local.get 0) (local.get 1)))
        (func (export "last") (param i32 i32 i32) (result i32) (local.get 2))"#;
    let project = project("", &[], &[("lib", &component(wit, fields))]);
    let statements =
        r#"a <- lib.same [("b", 1), ("a", 2)]; b <- lib.last [1, 2, 3]; io.print "${a} ${b}""#;
    assert_eq!(project.perform(&["lib"], statements).value(), r#"[("b", 1), ("a", 2)] 3"#);
    let ran = project.perform(&["lib"], "action.ignore (lib.last [1, 2])");
    ran.assert_fails(3, "raised", &["a list of exactly 3 items, which cannot hold [1, 2]"]);
}
