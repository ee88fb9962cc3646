//! What the standard library's own tests cannot observe about collections, cells and binary files:
//! memory use, the standard streams, JSON output, and `.bmod` files of format version 1.

use std::fs;

use crate::support::{Project, Ran};

fn run(main: &str, flags: &[&str]) -> Ran {
    Project::new("", &[("main", main)]).run(&[&["run"], flags].concat())
}

#[test]
fn an_old_version_does_not_keep_every_update_alive() {
    let main = "use std/array  use std/table
        let first = (array.make 1000 0, table.of_list [(0, 0)])
        let go n items entries =
          if n == 0 then (items, entries)
          else go (n - 1) (array.set (n % 1000) n items) (table.remove (n % 50 + 1) (table.insert (n % 49 + 1) n entries))
        export main : (Int, Int, Int) =
          let (items, _) = go 150_000 (fst first) (snd first) in
          (array.at 7 items, array.at 7 (fst first), table.size (snd first))";
    assert_eq!(run(main, &["--max-memory", "2M"]).value(), "(7, 0, 1)");
}

#[test]
fn the_type_says_how_an_empty_map_is_written() {
    let main = r#"use std/array  use std/bytes  use std/map exposing (Map)  use std/set  use std/table
        export type Box a = Box Int a
        export main : { a : Map Str Int, b : Option (Map Int Int), c : Box (List (table.Table Bool Int)),
                        d : Map Int (Map Str Int), e : (set.Set Str, array.Array Int, bytes.Bytes), f : table.Table Str Int } =
          { a = map.empty, b = Some map.empty, c = Box 1 [table.empty], d = map.singleton 1 map.empty,
            e = (set.of_list ["b", "a"], array.make 1 0, bytes.of_list [1, 2]), f = table.of_list [("z", 1), ("y", 2)] }"#;
    let expected = r#"{"a":{},"b":[],"c":{"Box":[1,[[]]]},"d":[[1,{}]],"e":[["a","b"],[0],[1,2]],"f":{"z":1,"y":2}}"#;
    assert_eq!(run(main, &["--json"]).value(), expected);
}

#[test]
fn a_collection_of_functions_shows_only_its_contents() {
    let main = r"use std/map  export main : map.Map Int (Int -> Int) = map.singleton 1 (\x. x)";
    assert_eq!(run(main, &[]).value(), "map.of_list [(1, <function>)]");
}

#[test]
fn a_trace_goes_to_standard_error() {
    let ran = run(
        r#"use std/debug  export main : Int = 1 + debug.trace "n" (debug.trace "m" 2 * 3)"#,
        &[],
    );
    assert_eq!((ran.value(), &*ran.stderr), ("7", "m: 2\nn: 6\n"));
}

#[test]
fn bytes_are_written_and_read_exactly() {
    let main = r#"use std/bytes  use std/fs  use std/io
        export main : Io Unit = do {
          written <- fs.write_bytes "b" (bytes.of_list [0xef, 0xbb, 0xbf, 0xff, 13, 10, 0x61]);
          read <- fs.read_bytes "b";
          size <- fs.fold_chunks (\n chunk. Ok (n + bytes.length chunk)) 0 "b";
          stopped <- fs.try_fold_lines (\n line. if line == "a" then Err "at ${n}" else Ok (n + 1)) 0 "b";
          io.print "${(written, read, size, stopped)}" }"#;
    let expected =
        r#"(Ok (), Ok (bytes.of_list [239, 187, 191, 255, 13, 10, 97]), Ok 7, Err "at 1")"#;
    assert_eq!(run(main, &[]).value(), expected);
}

#[test]
fn a_csv_file_is_folded_in_less_memory_than_its_size() {
    let main = r#"use std/csv  use std/io  use std/str
        export main : Io Unit = do {
          sizes <- csv.fold_file (\n row. n + str.length (str.concat row)) 0 "big.csv";
          failed <- csv.fold_file_with ";" (\_ _. Err "no") () "big.csv";
          io.print "${(sizes, failed)}" }"#;
    let project = Project::new("", &[("main", main)]);
    let text =
        format!("\u{FEFF}{}", format!("é;\"{}\r\n\"\"\"\r\n", "x".repeat(96)).repeat(20_000));
    project.write("big.csv", Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)));
    let ran = project.run(&["run", "--max-memory", "2M"]);
    assert_eq!(ran.value(), r#"(Ok 2000000, Err "big.csv: line 1: no")"#);
}

#[test]
fn a_cell_works_in_the_repl_and_is_new_for_each_entry() {
    let counter = r"use std/cell  import count : cell.Cell Int
        export next : Io Int = do { cell.update (\n. n + 1) count; cell.get count }";
    let project = Project::new("[bind]\ncount = { cell = 0 }", &[("counter", counter)]);
    let ran = project.run_with_input(
        &["repl"],
        "do { counter.next; counter.next }\ncounter.next\nSome (not true)\n",
    );
    assert_eq!((ran.value(), &*ran.stderr), ("2\n1\nSome false", ""));
}

/// Both files have format version 1. The second holds its own copies of `std/map` and `std/set`.
#[test]
fn maps_and_sets_in_a_version_1_file_go_by_content() {
    let project = Project::empty();
    project.copy_in("tests/formats/collections", "");
    let expected = r#"(true, true, map.of_list [("a", 1), ("b", 2)], set.of_list [1, 2], Ok 1)"#;
    assert_eq!(project.run(&["run"]).value(), expected);
    fs::remove_file(project.path("Linker.toml")).unwrap();
    for file in ["naming-1.bmod", "holding-1.bmod"] {
        assert_eq!(project.run(&["run", file]).value(), expected, "{file}");
    }
}
