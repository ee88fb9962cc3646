//! Running components, alone and beside Bindery code.

mod echo;
mod embedding;
mod fakes;
mod limits;
mod names;
mod resources;
mod shared_resources;
pub mod system;
mod values;

use wit_component::{ComponentEncoder, StringEncoding};
use wit_parser::Resolve;

use crate::support::{Project, Ran};

/// A memory, and an allocator that starts at address 1024 and never frees.
const ALLOCATOR: &str = r#"
    (memory (export "memory") 1)
    (global $top (mut i32) (i32.const 1024))
    (func $allocate (export "cabi_realloc") (param i32 i32) (param $align i32) (param $size i32) (result i32)
      (local $start i32)
      (local.set $start (i32.and (i32.add (global.get $top) (i32.sub (local.get $align) (i32.const 1)))
                                 (i32.sub (i32.const 0) (local.get $align))))
      (global.set $top (i32.add (local.get $start) (local.get $size)))
      (drop (memory.grow (i32.sub (i32.add (i32.shr_u (global.get $top) (i32.const 16)) (i32.const 1)) (memory.size))))
      (local.get $start))
    (func $pair (param i32 i32) (result i32)
      (i32.store (i32.const 0) (local.get 0)) (i32.store (i32.const 4) (local.get 1)) (i32.const 0))"#;

/// The package `t:t` with these definitions, and its world `lib`.
fn parse_wit(definitions: &str) -> (Resolve, wit_parser::WorldId) {
    let mut resolve = Resolve::new();
    let package = resolve.push_str("test.wit", &format!("package t:t;\n{definitions}")).unwrap();
    let world = resolve.select_world(&[package], Some("lib")).unwrap();
    (resolve, world)
}

/// A component for the world `lib`, made as a toolchain would make it. `fields` are those of its core
/// module, which also gets [`ALLOCATOR`].
pub fn component(wit: &str, fields: &str) -> Vec<u8> {
    let text = format!("(module {fields} {ALLOCATOR})");
    let tokens = wast::parser::ParseBuffer::new(&text).unwrap();
    let mut module = wast::parser::parse::<wast::Wat>(&tokens).unwrap().encode().unwrap();
    let (resolve, world) = parse_wit(wit);
    wit_component::embed_component_metadata(
        &mut module,
        &resolve,
        world,
        StringEncoding::UTF8,
        false,
    )
    .unwrap();
    ComponentEncoder::default().module(&module).unwrap().encode().unwrap()
}

/// A project in which each of `components` is a module.
pub fn project(manifest: &str, sources: &[(&str, &str)], components: &[(&str, &[u8])]) -> Project {
    let entries =
        components.iter().map(|(name, _)| format!("module.{name}.file = \"{name}.wasm\"\n"));
    let project = Project::new("", sources);
    project.write("Linker.toml", format!("{}{manifest}\n", String::from_iter(entries)));
    components.iter().for_each(|(name, bytes)| project.write(&format!("{name}.wasm"), bytes));
    project
}

/// A module whose `main` performs these statements. It uses each of `modules` that they mention, and
/// likewise the usual standard ones.
fn main_of(modules: &[&str], statements: &str) -> String {
    let standard = ["std/action", "std/bytes", "std/cell", "std/io", "std/list", "std/str"];
    let is_used =
        |path: &&&str| statements.contains(&format!("{}.", path.rsplit('/').next().unwrap()));
    let uses = modules.iter().chain(&standard).filter(is_used).map(|path| format!("use {path}\n"));
    format!("{}export main : Io Unit = do {{ {statements} }}", String::from_iter(uses))
}

impl Project {
    /// Makes the statements its `main`, and runs that.
    fn perform(&self, modules: &[&str], statements: &str) -> Ran {
        self.write("src/main.bind", main_of(modules, statements));
        self.run(&["run"])
    }
}

const COUNTERS: &str = "
    interface counters {
      resource counter {
        constructor(start: u32);
        add: func(n: u32) -> u32;
        sum: static func(a: counter, b: borrow<counter>) -> u32;
      }
      live: func() -> u32;
    }";

/// It exports `counters`. `sum` drops its first argument.
pub fn counter_provider() -> Vec<u8> {
    let fields = r#"
        (import "[export]t:t/counters" "[resource-new]counter" (func $new (param i32) (result i32)))
        (import "[export]t:t/counters" "[resource-rep]counter" (func $rep (param i32) (result i32)))
        (import "[export]t:t/counters" "[resource-drop]counter" (func $drop (param i32)))
        (global $live (mut i32) (i32.const 0))
        (func (export "t:t/counters#[constructor]counter") (param i32) (result i32) (local $at i32)
          (global.set $live (i32.add (global.get $live) (i32.const 1)))
          (local.set $at (call $allocate (i32.const 0) (i32.const 0) (i32.const 4) (i32.const 4)))
          (i32.store (local.get $at) (local.get 0))
          (call $new (local.get $at)))
        (func (export "t:t/counters#[method]counter.add") (param i32 i32) (result i32)
          (i32.store (local.get 0) (i32.add (i32.load (local.get 0)) (local.get 1)))
          (i32.load (local.get 0)))
        (func (export "t:t/counters#[static]counter.sum") (param i32 i32) (result i32)
          (i32.add (i32.load (call $rep (local.get 0))) (i32.load (local.get 1)))
          (call $drop (local.get 0)))
        (func (export "t:t/counters#[dtor]counter") (param i32)
          (global.set $live (i32.sub (global.get $live) (i32.const 1))))
        (func (export "t:t/counters#live") (result i32) (global.get $live))"#;
    component(&format!("{COUNTERS} world lib {{ export counters; }}"), fields)
}

/// It imports `counters`. `work` makes a counter at 10, adds 5, drops it, and gives the sum.
pub fn counter_client() -> Vec<u8> {
    let world = "world lib {
        import counters;
        use counters.{counter};
        export work: func() -> u32;
        export bump: func(c: borrow<counter>) -> u32;
        export pass: func(c: counter) -> counter;
        export discard: func(c: counter);
    }";
    let fields = r#"
        (import "t:t/counters" "[constructor]counter" (func $new (param i32) (result i32)))
        (import "t:t/counters" "[method]counter.add" (func $add (param i32 i32) (result i32)))
        (import "t:t/counters" "[resource-drop]counter" (func $drop (param i32)))
        (func (export "work") (result i32) (local $counter i32)
          (local.set $counter (call $new (i32.const 10)))
          (call $add (local.get $counter) (i32.const 5))
          (call $drop (local.get $counter)))
        (func (export "bump") (param i32) (result i32)
          (call $add (local.get 0) (i32.const 1))
          (call $drop (local.get 0)))
        (func (export "pass") (param i32) (result i32) (local.get 0))
        (func (export "discard") (param i32) (call $drop (local.get 0)))"#;
    component(&format!("{COUNTERS} {world}"), fields)
}
