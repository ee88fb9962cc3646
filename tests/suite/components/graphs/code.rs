//! The component for a [`Code`]: a core module and its WIT. `model.rs` says what the functions do.

use super::super::{assemble, only_world, wrap};
use super::graph::{Code, Import, Kind, Name, PACKAGES};
use super::model::MULTIPLIER;

const INTERFACES: &str = "
    interface count { next: func() -> u32; skip: func() -> u32; }
    interface cells { resource cell { constructor(seed: u32); read: func() -> u32; } }
    interface audit { use cells.{cell}; peek: func(subject: borrow<cell>) -> u32; }";

pub fn component(code: &Code) -> Vec<u8> {
    let (resolve, world) = only_world(&wit(code));
    wrap(assemble(&core_module(code)), &resolve, world).unwrap()
}

pub fn world_items(code: &Code) -> String {
    let item = |direction: &str, name: Name| match name.kind {
        Kind::Tick => format!("{direction} {}: func() -> u32; ", name.full()),
        _ => format!("{direction} {}; ", name.full()),
    };
    let imports = code.imports.iter().map(|import| item("import", import.name));
    imports.chain(code.exports.iter().map(|&name| item("export", name))).collect()
}

fn wit(code: &Code) -> String {
    let items = world_items(code);
    let mut text =
        format!("package test:root; world root {{ {items} export run: func() -> u32; }}");
    for package in PACKAGES {
        let mut names = code.imports.iter().map(|import| &import.name).chain(&code.exports);
        if let Some(name) = names.find(|name| name.package == package && name.kind != Kind::Tick) {
            text += &format!("package test:{package}{} {{ {INTERFACES} }}", name.version.suffix);
        }
    }
    text
}

fn core_module(code: &Code) -> String {
    let imports = String::from_iter(code.imports.iter().map(core_imports));
    let own_cells = code.exports.iter().filter(|name| name.kind == Kind::Cells);
    let handle_makers = String::from_iter(own_cells.map(|name| {
        format!(
            r#"(import "[export]{}" "[resource-new]cell" (func ${}-handle (param i32) (result i32)))"#,
            name.full(),
            name.package
        )
    }));
    let called = code.imports.iter().filter(|import| import.is_called);
    let uses = String::from_iter(called.map(|import| use_of(code, import.name)));
    let exports = String::from_iter(code.exports.iter().map(|&name| core_exports(code, name)));
    format!(
        r#"(module {imports} {handle_makers}
          (global $state (mut i32) (i32.const 0))
          (func $mix (param i32 i32) (result i32)
            (i32.mul (i32.rotl (local.get 0) (i32.const 5)) (i32.const {MULTIPLIER}))
            (i32.add (local.get 1)))
          (func $absorb (param i32) (result i32)
            (global.set $state (call $mix (global.get $state) (local.get 0)))
            (global.get $state))
          (func $pulse (export "run") (result i32) (local $cell i32)
            (drop (call $absorb (i32.const {})))
            {uses}
            (global.get $state))
          {exports})"#,
        code.salt
    )
}

fn core_imports(import: &Import) -> String {
    let (name, package) = (import.name.full(), import.name.package);
    match import.name.kind {
        Kind::Tick => format!(r#"(import "$root" "{name}" (func ${package}-tick (result i32)))"#),
        Kind::Count => {
            let function = if import.skips { "skip" } else { "next" };
            format!(r#"(import "{name}" "{function}" (func ${package}-count (result i32)))"#)
        }
        Kind::Cells => format!(
            r#"(import "{name}" "[constructor]cell" (func ${package}-new (param i32) (result i32)))
            (import "{name}" "[method]cell.read" (func ${package}-read (param i32) (result i32)))
            (import "{name}" "[resource-drop]cell" (func ${package}-drop (param i32)))"#
        ),
        Kind::Audit => {
            format!(r#"(import "{name}" "peek" (func ${package}-peek (param i32) (result i32)))"#)
        }
    }
}

fn use_of(code: &Code, Name { kind, package, .. }: Name) -> String {
    let absorb = |function: &str, argument: &str| {
        format!("(drop (call $absorb (call ${package}-{function} {argument})))")
    };
    match kind {
        Kind::Tick => absorb("tick", ""),
        Kind::Count => absorb("count", ""),
        Kind::Cells => {
            let audit = code.import_of(Kind::Audit, package);
            format!(
                "(local.set $cell (call ${package}-new (global.get $state))) {} {}
                (call ${package}-drop (local.get $cell))",
                absorb("read", "(local.get $cell)"),
                audit.map_or(String::new(), |_| absorb("peek", "(local.get $cell)"))
            )
        }
        Kind::Audit => String::new(),
    }
}

fn core_exports(code: &Code, exported: Name) -> String {
    let (name, package) = (exported.full(), exported.package);
    let next = |argument: &str| {
        let mark = package.len();
        format!("(drop (call $absorb (call $mix (i32.const {mark}) {argument}))) (call $pulse)")
    };
    let (plain, skipping) = (next("(i32.const 0)"), next("(i32.const 1)"));
    match exported.kind {
        Kind::Tick => format!(r#"(func (export "{name}") (result i32) {plain})"#),
        Kind::Count => format!(
            r#"(func (export "{name}#next") (result i32) {plain})
            (func (export "{name}#skip") (result i32) {skipping})"#
        ),
        Kind::Cells => format!(
            r#"(func (export "{name}#[constructor]cell") (param i32) (result i32) {} (call ${package}-handle))
            (export "{name}#[method]cell.read" (func $absorb))
            (func (export "{name}#[dtor]cell") (param i32)
              (drop (call $absorb (i32.xor (local.get 0) (i32.const -1)))))"#,
            next("(local.get 0)")
        ),
        Kind::Audit if code.exports_cells_of(package) => {
            format!(r#"(export "{name}#peek" (func $absorb))"#)
        }
        Kind::Audit => format!(
            r#"(func (export "{name}#peek") (param i32) (result i32)
              (call $absorb (call ${package}-read (local.get 0)))
              (call ${package}-drop (local.get 0)))"#
        ),
    }
}
