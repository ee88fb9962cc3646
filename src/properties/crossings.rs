//! Calls back and forth between the languages, with a collection after every instruction.

use std::fs::write;

use super::{WAYS, machine_with_steps};
use crate::data::show;
use crate::host::Host;
use crate::pipeline::compile_and_link;
use crate::runtime::Running;
use crate::store::cache::Cache;
use crate::workspace::{Options, Workspace};

const LIBRARY: &str = r#"(module
  (import "main" "visit" (func $visit (param i32 f64) (result i64)))
  (import "main" "weigh" (func $weigh (param i32) (result i64)))
  (memory (export "memory") 1)
  (func (export "fork") (param i32) (result i64 i32)
    (drop (memory.grow (i32.const 1)))
    (i64.add (call $weigh (local.get 0))
      (i64.xor (call $visit (local.get 0) (f64.const 1e300)) (call $visit (local.get 0) (f64.const 2))))
    (local.get 0)))"#;

/// Each level of the recursion keeps a new string, a list and a large number alive across its inner
/// calls.
const MAIN: &str = r#"use lib
use std/action exposing (pure)
use std/bytes
use std/list
use std/memory
use std/str
export weigh (n : Int) : Int = list.sum (list.range 0 n) + 4611686018427387904
export visit (n : Int) (x : Float) : Io Int =
  let held = (list.range 0 (n + 2), "level ${n}", x) in
  if n == 0 then pure (if x > 2.0 then 5 else 3) else do {
    memory.write (16 * n) (bytes.of_str "level ${n}") lib.memory;
    (below, echo) <- lib.fork (n - 1);
    stored <- memory.read_to_zero (16 * n) lib.memory;
    let (items, title, y) = held;
    let size = if bytes.to_str stored == Ok title then str.length title else error;
    pure (below % 1000003 + list.sum items * echo + (if y > 2.0 then size else 0))
  }
export main : Io Int = visit 5 0.0"#;

/// The same in Rust.
fn visit(n: i64, is_large: bool) -> i64 {
    if n == 0 {
        return if is_large { 5 } else { 3 };
    }
    let below = (0..n - 1).sum::<i64>() + (1 << 62) + (visit(n - 1, true) ^ visit(n - 1, false));
    below % 1_000_003 + (0..n + 2).sum::<i64>() * (n - 1) + if is_large { 7 } else { 0 }
}

#[test]
fn what_outer_calls_hold_survives_collections_in_inner_ones() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("src")).unwrap();
    let files = [
        ("Linker.toml", "module.lib.file = 'lib.wat'"),
        ("lib.wat", LIBRARY),
        ("src/main.bind", MAIN),
    ];
    files.iter().for_each(|(name, text)| write(folder.path().join(name), text).unwrap());
    let linked = compile_and_link(
        Workspace::open(folder.path(), &Options::default()),
        &mut Cache::default(),
    );
    let planned = linked.plan_main(None);
    assert!(!planned.has_errors(), "{:?}", planned.diagnostics);
    for way in WAYS {
        let machine = machine_with_steps(false, way, u64::MAX);
        let mut program = Running::of_plan(&linked, &planned, machine).unwrap();
        program.evaluate(&linked, planned.main.unwrap()).unwrap();
        program.perform(&mut Host::new(vec![]), None).unwrap();
        assert_eq!(show(&program.machine, program.machine.top()), Ok(visit(5, false).to_string()));
    }
}
