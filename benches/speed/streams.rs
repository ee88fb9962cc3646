//! Long runs that must stay small: updates of an array, and a fold over a large CSV file.

use std::fmt::Write;

use crate::measure::{BINDERY, peak_megabytes, race, table, timed, write};

/// The first version stays in use, so it would keep every update alive if it could.
const UPDATES: &str = "use std/array
import updates : Int
let first = array.make 1000 0
let update n items = if n == 0 then items else update (n - 1) (array.set (n % 1000) n items)
export main : Int = array.at 7 (update updates first) + array.at 7 first";

const FOLD: &str = r#"use std/csv  use std/io  use std/list  use std/result  use std/str
let add total row = list.fold (\sum field. sum + str.length field) total row
export main : Io Unit = do { total <- csv.fold_file add 0 "orders.csv"; io.print "${result.expect "CSV" total}" }"#;

const PYTHON_FOLD: &str = "import csv
with open('orders.csv', newline='', encoding='utf-8-sig') as file:
    print(sum(sum(map(len, row)) for row in csv.reader(file)))";

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    table(&["Measure", "Figure"]);

    write(folder, "updates.bind", UPDATES);
    let [few, many] = ["updates=1000000", "updates=100000000"]
        .map(|setting| peak_megabytes(folder, &[BINDERY, "run", "updates.bind", "--set", setting]));
    println!(
        "| Peak memory for 1 million and 100 million updates of a 1,000-item array | {few:.0} MB and {many:.0} MB |"
    );

    write(folder, "orders.csv", &orders(50_000_000));
    write(folder, "fold.bind", FOLD);
    let ours = [BINDERY, "run", "fold.bind"];
    let [seconds, python] =
        race(5, [&|| timed(folder, &ours), &|| timed(folder, &["python3", "-c", PYTHON_FOLD])]);
    println!(
        "| Folding 50 MB of CSV, against Python's `csv` | {:.2} ({seconds:.2} s) |",
        seconds / python
    );
    println!("| Peak memory for that | {:.0} MB |", peak_megabytes(folder, &ours));
}

/// With a byte-order mark, CRLF, and quoted fields that hold commas, quotes and line breaks.
fn orders(bytes: usize) -> String {
    let notes = [
        "",
        "rush",
        "\"leave at the door, please\"",
        "\"the \"\"blue\"\" one\"",
        "\"two\r\nlines\"",
    ];
    let (mut text, mut id) = (String::from("\u{FEFF}id,customer,city,count,price,note\r\n"), 0);
    while text.len() < bytes {
        let (city, note) = (["Zürich", "Oslo", "São Paulo"][id % 3], notes[id % notes.len()]);
        _ = write!(
            text,
            "{id},customer {},{city},{},{}.99,{note}\r\n",
            id % 9973,
            id % 12,
            id % 500
        );
        id += 1;
    }
    text
}
