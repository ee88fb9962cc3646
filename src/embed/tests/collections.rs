//! Collections cross by their contents, and cells last as long as the program.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use crate::Loader;

const SOURCE: &str = r#"use std/array  use std/bytes  use std/map  use std/set  use std/table
    alias All = (array.Array Int, set.Set Str, map.Map Int Str, table.Table Str Int, bytes.Bytes)
    export shown (all : All) : Str = "${all}"
    export same (all : All) : All = all
    export grown (numbers : set.Set Int) : List Int = set.to_list (set.insert 50 (set.remove 0 numbers))
    import count : map.Map Str Int -> array.Array Int
    export counted : array.Array Int = count (map.singleton "a" 7)"#;

fn program() -> crate::Program {
    let count = |entries: HashMap<String, i64>| Vec::from_iter(entries.into_values());
    Loader::source(SOURCE).bind_fn("count", count).link().unwrap()
}

#[test]
fn collections_go_in_and_come_out() {
    let mut program = program();
    let all = (
        vec![1, 2],
        ["b", "a", "b"],
        HashMap::from([(10, "x"), (9, "y")]),
        [("z", 1), ("y", 2)],
        b"hi",
    );
    let shown = r#"(array.of_list [1, 2], set.of_list ["a", "b"], map.of_list [(9, "y"), (10, "x")], table.of_list [("z", 1), ("y", 2)], bytes.of_list [104, 105])"#;
    assert_eq!(program.call::<String>("shown", &all).unwrap(), shown);
    type Typed = (Vec<i64>, Vec<String>, BTreeMap<i64, String>, Vec<(String, i64)>, Vec<u8>);
    let typed: Typed = program.call("same", &all).unwrap();
    assert_eq!(
        json!(typed),
        json!([[1, 2], ["a", "b"], {"9": "y", "10": "x"}, [["z", 1], ["y", 2]], [104, 105]])
    );
    let any: Value = program.call("same", &all).unwrap();
    assert_eq!(
        any,
        json!([[1, 2], ["a", "b"], [[9, "y"], [10, "x"]], {"z": 1, "y": 2}, [104, 105]])
    );
    assert_eq!(program.get::<Vec<i64>>("counted").unwrap(), [7]);
}

#[test]
fn a_set_from_rust_is_a_working_tree() {
    let grown: Vec<i64> = program().call("grown", Vec::from_iter((0..50).rev())).unwrap();
    assert_eq!(grown, Vec::from_iter(1..=50));
}

#[test]
fn a_number_that_is_no_byte_is_refused() {
    let error = program().call::<String>("shown", json!([[], [], [], {}, [256]])).unwrap_err();
    assert!(error.to_string().contains("[256] is no `"), "{error}");
}

#[test]
fn a_cell_lasts_from_call_to_call() {
    let folder = tempfile::tempdir().unwrap();
    let main = r"use std/cell  import sum : cell.Cell Int
        export add (n : Int) : Io Int = do { cell.update (\s. s + n) sum; cell.get sum }";
    std::fs::create_dir(folder.path().join("src")).unwrap();
    std::fs::write(folder.path().join("src/main.bind"), main).unwrap();
    std::fs::write(
        folder.path().join("Linker.toml"),
        "project.name = 'sums'\nbind.sum.cell = '10'",
    )
    .unwrap();
    for _ in 0..2 {
        let mut program = Loader::project(folder.path()).deny_effects().link().unwrap();
        assert_eq!([1, 2].map(|n| program.call::<i64>("add", n).unwrap()), [11, 13]);
    }
}
