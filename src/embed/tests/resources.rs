//! What a long-lived host, or one on a small thread, pays for its calls. Both are counted.

use crate::stack::MOVES;
use crate::{Loader, Program};

const SOURCE: &str = r#"use std/action  use std/fs  use std/json  use std/list  use std/str
    import greet : Str -> Str
    export limit : List Int = list.range 0 3
    export broken : Int = 1 / (list.length limit - 3)
    export divide (n : Int) : Int = 6 / n
    export words (text : Str) : List Str = str.words (greet text)
    export act (text : Str) : Io (List Str) = do { x <- action.pure text; action.pure (words x) }
    export abandon (path : Str) : Io Unit = do { fs.fold_lines (\n _. 1 / n) 0 path; action.pure () }
    export churn (times : Int) : Int =
      let once n = list.length (str.words "a b ${n}") + str.length "${json.parse "[[${n}]]"}" in
      list.length (list.map once (list.range 0 times))"#;

fn program() -> Program {
    // The limit brings on a full collection sooner.
    let loader = Loader::source(SOURCE).max_memory(1 << 20);
    loader.bind_fn("greet", |name: String| format!("dear {name}")).link().unwrap()
}

/// The first rounds compile the code and fill the heap. Later ones must add nothing.
#[track_caller]
fn assert_constant_memory(rounds: usize, round: impl Fn(&mut Program)) {
    let mut program = program();
    let mut peak = || (0..rounds).map(|_| (round(&mut program), program.footprint()).1).max();
    let early = peak();
    assert!(peak() <= early);
}

#[test]
fn calls_that_allocate_nothing_leave_nothing() {
    assert_constant_memory(100, |program| {
        assert_eq!(program.call::<i64>("divide", 2).unwrap(), 3);
        assert_eq!(program.get::<Vec<i64>>("limit").unwrap(), [0, 1, 2]);
        assert_eq!(program.call::<i64>("divide", 0).unwrap_err().code(), "division-by-zero");
        assert_eq!(program.get::<i64>("broken").unwrap_err().code(), "division-by-zero");
        assert_eq!(program.call::<i64>("divide", "x").unwrap_err().code(), "type-mismatch");
        assert_eq!(program.get::<i64>("absent").unwrap_err().code(), "unknown-name");
    });
}

#[test]
fn the_garbage_of_calls_and_actions_is_collected() {
    let name = "x".repeat(20_000);
    assert_constant_memory(1500, |program| {
        assert_eq!(program.call::<Vec<String>>("act", &name).unwrap(), ["dear", &name]);
    });
}

#[test]
fn a_failed_action_leaves_no_file_open() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml");
    assert_constant_memory(3, |program| {
        assert_eq!(program.call::<()>("abandon", path).unwrap_err().code(), "division-by-zero");
    });
}

/// How often linking, and then 50 calls of code that is already compiled, move to a fresh stack.
fn moves_on_a_thread_of(bytes: usize) -> (usize, usize) {
    let work = || {
        let mut program = program();
        let linking = MOVES.get();
        let mut call = || assert_eq!(program.call::<i64>("churn", 20).unwrap(), 20);
        call();
        MOVES.set(0);
        (0..50).for_each(|_| call());
        (linking, MOVES.get())
    };
    std::thread::Builder::new().stack_size(bytes).spawn(work).unwrap().join().unwrap()
}

#[test]
fn a_small_thread_moves_to_a_fresh_stack_once_at_most_for_each_piece_of_work() {
    assert_eq!(moves_on_a_thread_of(8 << 20), (0, 0));
    for (bytes, most_for_calls) in [(1 << 20, 0), (256 << 10, 0), (96 << 10, 50)] {
        let (linking, calls) = moves_on_a_thread_of(bytes);
        assert!(linking <= 1 && calls <= most_for_calls, "{bytes}: {linking} and {calls}");
    }
}
