//! The glue: one more module, through which every call between WebAssembly and its host goes.
//!
//! An engine is slow to enter and quick to call out of. So the host enters once, at `serve`, and
//! from then on it is *asked*: `resume` gives the number of the next export to call, or 0 when
//! there is none. A call of the host starts with `enter`, and is served in the same way until the
//! host has its answer. Calls back and forth thus nest on the engine's stack and on no other.
//!
//! Arguments and results pass through the start of the glue's memory, the *desk*, in cells of eight
//! bytes. The rest of the desk is the stack of [`super::probes`].

use crate::wasm::{NumberType, NumericSignature, WasmModule};

pub(crate) const CELL_BYTES: usize = 8;
pub(crate) const FRAME_BYTES: u32 = 4;
/// A call that would pass this many is a trap, since its probe writes beyond the desk.
pub(crate) const MOST_FRAMES: u32 = 100_000;
const DESK_PAGES: u32 = 7;
pub(crate) const DESK_BYTES: u32 = DESK_PAGES << 16;
/// The depth of an empty stack. It leaves room for the 1,000 parameters that a function may have.
pub(crate) const GROUND: u32 = DESK_BYTES - (MOST_FRAMES + 1) * FRAME_BYTES;

const _: () = assert!(GROUND as usize >= 1_000 * CELL_BYTES);

// The positions of its exports.
pub(super) const SERVE: usize = 0;
pub(super) const DESK: usize = 1;
pub(super) const DEPTH: usize = 2;
pub(super) const FIRST_CALLBACK: usize = 3;

/// A function, with the number by which the host knows it.
pub(super) type NumberedFunction = (usize, NumericSignature);

const TEMPORARIES: &str = "(local $i32 i32) (local $i64 i64) (local $f32 f32) (local $f64 f64)";

/// It imports `enter`, `resume` and each of `called`. The host asks for one by its number plus 1.
pub(super) fn module(called: &[NumberedFunction], callbacks: &[NumberedFunction]) -> WasmModule {
    let import = |(number, signature): &NumberedFunction| {
        format!(r#"(import "" "" (func $f{number} {}))"#, spell(signature))
    };
    let text = format!(
        r#"(import "" "enter" (func $enter (param i32 i32) (result i32)))
        (import "" "resume" (func $resume (result i32)))
        {imports}
        {serve}
        (memory (export "desk") {DESK_PAGES} {DESK_PAGES})
        (global $depth (export "depth") (mut i32) (i32.const {GROUND}))
        {callbacks}"#,
        imports = String::from_iter(called.iter().map(import)),
        serve = serve(called),
        callbacks = String::from_iter(callbacks.iter().map(callback)),
    );
    WasmModule::generated(&text)
}

/// A loop around one `br_table`, whose cases are the ends of blocks that lie one inside another.
/// An engine charges for all the steps of a `loop` as it enters, so each case is in one of its own.
fn serve(called: &[NumberedFunction]) -> String {
    let mut cases = vec![0; called.last().map_or(1, |(number, _)| number + 2)];
    let mut calls = String::new();
    for (position, (number, signature)) in called.iter().enumerate() {
        cases[number + 1] = position + 1;
        calls += &format!(
            "end loop {arguments} call $f{number} {results}
            (global.set $depth (local.get $depth)) (local.set $next (call $resume)) br $again end\n",
            arguments = load(&signature.params),
            results = store(&signature.results),
        );
    }
    format!(
        r#"(func $serve (export "serve") (param $next i32) (local $depth i32) {TEMPORARIES}
          (local.set $depth (global.get $depth))
          loop $again
            {blocks} local.get $next br_table {cases} 0
            end return
            {calls}
          end)"#,
        blocks = "block ".repeat(called.len() + 1),
        cases = String::from_iter(cases.iter().map(|case| format!("{case} "))),
    )
}

fn callback((number, signature): &NumberedFunction) -> String {
    let stores = signature.params.iter().enumerate().map(|(cell, ty)| {
        format!("i32.const {} local.get {cell} {}.store ", cell * CELL_BYTES, ty.spelling())
    });
    format!(
        r#"(func (export "{number}") {ty} (local $next i32)
          {stores}
          (local.tee $next (call $enter (i32.const {number}) (global.get $depth)))
          if (call $serve (local.get $next)) end
          {results})"#,
        ty = spell(signature),
        stores = String::from_iter(stores),
        results = load(&signature.results),
    )
}

fn spell(NumericSignature { params, results }: &NumericSignature) -> String {
    let list =
        |types: &[NumberType]| Vec::from_iter(types.iter().map(|it| it.spelling())).join(" ");
    format!("(param {}) (result {})", list(params), list(results))
}

/// From the desk to the operand stack.
fn load(types: &[NumberType]) -> String {
    let cells = types.iter().enumerate();
    cells
        .map(|(cell, ty)| format!("i32.const {} {}.load ", cell * CELL_BYTES, ty.spelling()))
        .collect()
}

/// From the operand stack to the desk.
fn store(types: &[NumberType]) -> String {
    let store = |(cell, ty): (usize, &NumberType)| {
        let (address, ty) = (cell * CELL_BYTES, ty.spelling());
        format!("local.set ${ty} i32.const {address} local.get ${ty} {ty}.store ")
    };
    types.iter().enumerate().rev().map(store).collect()
}
