use super::from_wit;
use crate::component::differences;

/// What keeps an interface with the members `provided` from filling one with the members `wanted`.
fn compared(wanted: &str, provided: &str) -> Vec<String> {
    let [user, provider] = [wanted, provided].map(|members| {
        from_wit(&format!("package a:b; interface i {{ {members} }} world w {{ export i; }}"))
    });
    differences(&user.exports[0], &provider.exports[0]).iter().map(ToString::to_string).collect()
}

#[test]
fn each_difference_names_its_part_on_both_sides() {
    for (wanted, provided, expected) in [
        ("f: func();", "g: func();", "the function `f` is missing: `f: func()`"),
        (
            "f: func(key: string);",
            "f: func(name: string);",
            "the name of the parameter `key` of the function `f` differs: `f: func(key: string)` is needed, and `f: func(name: string)` is given",
        ),
        (
            "f: func() -> result<u8>;",
            "f: func() -> result<_, u8>;",
            "the result of the function `f` differs: `f: func() -> result<u8>` is needed, and `f: func() -> result<_, u8>` is given",
        ),
        (
            "record e { n: u32 } record o { e: list<e> } f: func(o: o);",
            "record e { n: u64 } record o { e: list<e> } f: func(o: o);",
            "the field `n` of `e` differs: `n: u32` is needed, and `n: u64` is given",
        ),
        (
            "variant v { a, b(u8) }",
            "variant v { a, b(u8), c }",
            "the case `c` of `v` is not expected: `c`",
        ),
        (
            "record a { x: u8 } record b { y: u8 } get: func() -> a;",
            "record a { x: u8 } record b { y: u8 } get: func() -> b;",
            "the result of the function `get` differs: `get: func() -> a` is needed, and `get: func() -> b` is given",
        ),
        ("flags f { a, b }", "flags f { a }", "the flag `b` of `f` is missing: `b`"),
        (
            "enum e { a, b }",
            "enum e { b, a }",
            "the position of the case `a` of `e` differs: `a` is needed, and `b` is given",
        ),
        (
            "enum e { a }",
            "variant e { a }",
            "the type `e` differs: `enum e { a }` is needed, and `variant e { a }` is given",
        ),
        (
            "resource r { get: func() -> u8; }",
            "resource r;",
            "the method `get` of `r` is missing: `get: func() -> u8`",
        ),
        (
            "resource r; resource s; f: func(x: borrow<r>);",
            "resource r; resource s; f: func(x: borrow<s>);",
            "the parameter `x` of the function `f` differs: `f: func(x: borrow<r>)` is needed, and `f: func(x: borrow<s>)` is given",
        ),
    ] {
        assert_eq!(compared(wanted, provided), [expected]);
    }
}

#[test]
fn more_members_and_other_names_for_types_do_not_count() {
    let provided =
        "record point { x: u8 } type p = point; type n = u8; f: func(a: point, b: n); g: func();";
    assert_eq!(compared("record p { x: u8 } f: func(a: p, b: u8);", provided), [""; 0]);
}
