//! The one component behind all stubs. It defines their resources, and holds the clock and the random seed.

use std::fmt::Write;

/// A function of the system. Its parameters and its result are all `u64`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::component) enum Service {
    Clock,
    Random,
}

impl Service {
    pub fn name(self) -> &'static str {
        match self {
            Self::Clock => "clock",
            Self::Random => "random",
        }
    }

    pub(super) fn params(self) -> &'static [&'static str] {
        match self {
            Self::Clock => &["least", "step"],
            Self::Random => &[],
        }
    }
}

pub(in crate::component) fn resource_name(position: usize) -> String {
    format!("resource{position}")
}

/// The function that gives a new one.
pub(in crate::component) fn maker_name(position: usize) -> String {
    format!("make{position}")
}

pub(in crate::component) fn generate(resources: usize) -> Vec<u8> {
    let mut text = format!("(component {}", include_str!("system.wat"));
    let (mut imports, mut makers, mut arguments, mut exports) =
        <(String, String, String, String)>::default();
    for n in 0..resources {
        let (resource, maker) = (resource_name(n), maker_name(n));
        _ = writeln!(
            text,
            "(type $r{n} (resource (rep i32))) (core func $new{n} (canon resource.new $r{n}))"
        );
        _ = writeln!(imports, r#"(import "" "{n}" (func (param i32) (result i32)))"#);
        _ = writeln!(makers, r#"(func (export "{n}") (result i32) (call {n} (i32.const 0)))"#);
        _ = writeln!(arguments, r#"(export "{n}" (func $new{n}))"#);
        _ = writeln!(exports, r#"(export $named{n} "{resource}" (type $r{n}))"#);
        _ = writeln!(
            exports,
            r#"(func (export "{maker}") (result (own $named{n})) (canon lift (core func $makers "{n}")))"#
        );
    }
    _ = writeln!(text, "(core module $makers {imports} {makers})");
    _ = writeln!(
        text,
        r#"(core instance $makers (instantiate $makers (with "" (instance {arguments}))))"#
    );
    super::assemble(&format!("{text}{exports})"))
}
