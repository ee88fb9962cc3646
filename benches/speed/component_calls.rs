//! Calls between Bindery code and a component, against wasmtime's own dynamic call and against a copy.
//!
//! The baselines run in this process. Bindery's figures are differences between whole processes.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use wasmtime::component::{Component, Linker, Val};
use wasmtime::{Engine, Store};

use crate::measure::{BINDERY, race, table, timed, write};

const CALLS: usize = 2_000_000;
const TRANSFERS: usize = 200;
const BYTES: usize = 10_000_000;
const ROUNDS: usize = 7;

/// It has room for one value, at address 16. `take` leaves its argument there, and `give` gives it back.
const LIBRARY: &str = r#"(component
  (import "back" (func $back (param "a" s32) (param "b" s32) (result s32)))
  (core func $back (canon lower (func $back)))
  (core module $code
    (import "" "back" (func $back (param i32 i32) (result i32)))
    (memory (export "memory") 160)
    (func (export "realloc") (param i32 i32 i32 i32) (result i32) (i32.const 16))
    (func (export "add") (param i32 i32) (result i32) (i32.add (local.get 0) (local.get 1)))
    (func (export "drive") (param $n i32)
      (loop (drop (call $back (local.get $n) (i32.const 1)))
        (br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1))))))
    (func (export "take") (param i32 i32)
      (i32.store (i32.const 0) (local.get 0)) (i32.store (i32.const 4) (local.get 1)))
    (func (export "give") (result i32) (i32.const 0)))
  (core instance $code (instantiate $code (with "" (instance (export "back" (func $back))))))
  (alias core export $code "memory" (core memory $memory))
  (alias core export $code "realloc" (core func $realloc))
  (func (export "add") (param "a" s32) (param "b" s32) (result s32) (canon lift (core func $code "add")))
  (func (export "drive") (param "n" u32) (canon lift (core func $code "drive")))
  (func (export "take-text") (param "text" string)
    (canon lift (core func $code "take") (memory $memory) (realloc $realloc)))
  (func (export "take-bytes") (param "data" (list u8))
    (canon lift (core func $code "take") (memory $memory) (realloc $realloc)))
  (func (export "give-text") (result string) (canon lift (core func $code "give") (memory $memory)))
  (func (export "give-bytes") (result (list u8)) (canon lift (core func $code "give") (memory $memory))))"#;

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    write(folder, "Linker.toml", "module.lib.file = \"lib.wat\"");
    write(folder, "lib.wat", LIBRARY);
    write(folder, "src/main.bind", &program());
    table(&["Measure", "Bindery", "Baseline", "Ratio"]);
    calls(folder);
    transfers(folder);
}

/// Each loop that is given a result looks at it, so that the result is alive when garbage is collected.
fn program() -> String {
    format!(
        r#"use lib use std/action exposing (pure) use std/bytes use std/str
        export back (a : Int) (b : Int) : Int = a + b
        let repeat n step total = if n == 0 then pure () else do {{ more <- step n; repeat (n - 1) step (total + more) }}
        let ascii = str.repeat {} "abcdefghij"
        let accented = str.repeat {} "abcdefghé"
        let data = bytes.of_str ascii
        let prepare = do {{ lib.take_text accented; lib.take_text ascii; lib.take_bytes data }}
        let transfer step = do {{ prepare; repeat {TRANSFERS} (\_. step) 0 }}
        export idle : Io Unit = action.ignore (lib.add 1 2)
        export forth : Io Unit = repeat {CALLS} (\n. lib.add n 1) 0
        export from_component : Io Unit = lib.drive {CALLS}
        export prepared : Io Unit = prepare
        export text_in : Io Unit = transfer (action.map (\_. 0) (lib.take_text ascii))
        export bytes_in : Io Unit = transfer (action.map (\_. 0) (lib.take_bytes data))
        export text_out : Io Unit = transfer (action.map str.byte_length lib.give_text)
        export bytes_out : Io Unit = transfer (action.map bytes.length lib.give_bytes)
        export accented_out : Io Unit =
          do {{ prepare; lib.take_text accented; repeat {TRANSFERS} (\_. action.map str.byte_length lib.give_text) 0 }}"#,
        BYTES / 10,
        BYTES / 10
    )
}

fn bindery(folder: &Path, name: &str) -> impl Fn() -> (f64, String) {
    let main = format!("main.{name}");
    move || timed(folder, &[BINDERY, "run", "--main", &main])
}

fn in_this_process(work: impl FnOnce()) -> (f64, String) {
    let start = Instant::now();
    work();
    (start.elapsed().as_secs_f64(), String::new())
}

fn calls(folder: &Path) {
    let tokens = wast::parser::ParseBuffer::new(LIBRARY).unwrap();
    let bytes = wast::parser::parse::<wast::Wat>(&tokens).unwrap().encode().unwrap();
    let engine = Engine::default();
    let (component, mut linker) = (Component::new(&engine, bytes).unwrap(), Linker::new(&engine));
    let back = linker.root().func_new("back", |_, _, arguments, result| {
        let [Val::S32(a), Val::S32(b)] = arguments else { unreachable!() };
        result[0] = Val::S32(a + b);
        Ok(())
    });
    back.unwrap();
    let with_wasmtime = |name: &str, times: usize, arguments: &[Val], results: usize| {
        let mut store = Store::new(&engine, ());
        let instance = linker.instantiate(&mut store, &component).unwrap();
        let (function, mut result) = (instance.get_func(&mut store, name).unwrap(), [Val::S32(0)]);
        in_this_process(|| {
            (0..times).for_each(|_| {
                function.call(&mut store, arguments, &mut result[..results]).unwrap()
            });
        })
    };
    let [idle, forth, back, dynamic_forth, dynamic_back] = race(
        ROUNDS,
        [
            &bindery(folder, "idle"),
            &bindery(folder, "forth"),
            &bindery(folder, "from_component"),
            &|| with_wasmtime("add", CALLS, &[Val::S32(1), Val::S32(2)], 1),
            &|| with_wasmtime("drive", 1, &[Val::U32(CALLS as u32)], 0),
        ],
    );
    for (what, ours, theirs) in [
        ("A call with two integers, against wasmtime's dynamic call", forth, dynamic_forth),
        ("The same call back, against a dynamic host function", back, dynamic_back),
    ] {
        let [ours, theirs] = [ours - idle, theirs].map(|seconds| seconds * 1e9 / CALLS as f64);
        println!("| {what} | {ours:.0} ns | {theirs:.0} ns | {:.1} |", ours / theirs);
    }
}

fn transfers(folder: &Path) {
    // Both blocks are in memory already, so this is the fastest that a copy can be.
    let copy = || {
        let (from, mut to) = (vec![1_u8; BYTES], vec![2_u8; BYTES]);
        in_this_process(|| {
            (0..TRANSFERS).for_each(|_| black_box(&mut to).copy_from_slice(black_box(&from)));
        })
    };
    let [prepared, text_in, bytes_in, text_out, bytes_out, accented_out] =
        ["prepared", "text_in", "bytes_in", "text_out", "bytes_out", "accented_out"]
            .map(|name| bindery(folder, name));
    let [copy, prepared, times @ ..] =
        race(ROUNDS, [&copy, &prepared, &text_in, &bytes_in, &text_out, &bytes_out, &accented_out]);
    let titles = [
        "text to a component",
        "bytes to a component",
        "ASCII text from a component",
        "bytes from a component",
        "other text from a component",
    ];
    for (what, seconds) in titles.iter().zip(times) {
        let [ours, copy] =
            [seconds - prepared, copy].map(|seconds| seconds * 1e3 / TRANSFERS as f64);
        println!(
            "| 10 MB of {what}, against a copy | {ours:.2} ms | {copy:.2} ms | {:.1} |",
            ours / copy
        );
    }
}
