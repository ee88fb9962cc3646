//! The time and the memory of builds.

use std::fs;
use std::path::Path;

use crate::measure::{BINDERY, output, peak_megabytes, race, table, timed, write};
use crate::workload::{Shape, generate};

fn forget(folder: &Path) {
    _ = fs::remove_dir_all(folder.join(".bindery"));
}

fn cold(folder: &Path) -> (f64, String) {
    forget(folder);
    timed(folder, &[BINDERY, "run"])
}

fn cold_megabytes(folder: &Path) -> f64 {
    forget(folder);
    peak_megabytes(folder, &[BINDERY, "run"])
}

/// A run from nothing on the default engine, against the same on the bytecode alone.
fn against_bytecode(folder: &Path, rounds: usize, what: &str, arguments: &[&str]) {
    let run = |engine| {
        forget(folder);
        timed(folder, &[&[BINDERY, "run", "--engine", engine], arguments].concat())
    };
    let [auto, bytecode] = race(rounds, [&|| run("auto"), &|| run("bytecode")]);
    println!("| {what}, against `--engine bytecode` | {:.2} |", auto / bytecode);
}

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    table(&["Measure", "Figure"]);
    against_ocaml(&scratch.path().join("twins"));
    for (shape, name) in
        [(Shape::Web, ""), (Shape::Chain, ", as one chain"), (Shape::Cycle, ", as one cycle")]
    {
        let [small, large] = [1_000, 10_000].map(|modules| {
            let folder = scratch.path().join(format!("{modules}{name}"));
            generate(&folder, modules, shape);
            folder
        });
        let [fewer, more] =
            race(7, [&|| (cold(&small).0, String::new()), &|| (cold(&large).0, String::new())]);
        let memory = cold_megabytes(&large) / cold_megabytes(&small);
        println!(
            "| 10,000 modules against 1,000{name} | {:.1} times the time, {memory:.1} times the memory |",
            more / fewer
        );
    }
    let folder = scratch.path();
    write(folder, "line.bind", "use std/list  export main : Int = list.length [1, 2, 3]\n");
    let [ours, lua] = race(
        200,
        [&|| (timed(folder, &[BINDERY, "run", "line.bind"]).0, String::new()), &|| {
            timed(folder, &["lua5.4", "-e", ""])
        }],
    );
    println!(
        "| A one-line file that uses `std/list`, against `lua5.4 -e ''` | {:.1} times ({:.1} ms) |",
        ours / lua,
        ours * 1e3
    );
    against_bytecode(folder, 200, "The same file", &["line.bind"]);
}

fn against_ocaml(folder: &Path) {
    let (files, twin) = (generate(folder, 1_000, Shape::Web), folder.join("ocaml"));
    let compile =
        ["ocamlc", "-o", "main"].map(String::from).into_iter().chain(files).collect::<Vec<_>>();
    let (compiling, (running, expected)) =
        (timed(&twin, &compile).0, timed(&twin, &[twin.join("main")]));
    assert_eq!(output(folder, &[BINDERY, "run"]), expected);

    let original = fs::read_to_string(folder.join("src/m500.bind")).unwrap();
    // Neither edit changes the result, since `x` is never negative.
    let (local, rewired) =
        (original.replacen("x < 0", "x < -1", 1), original.replacen(".f0 b", ".f1 b", 1));
    let run = |text: &str, main: &str| {
        write(folder, "src/m500.bind", text);
        timed(folder, &[BINDERY, "run", "--main", main])
    };
    let ocaml = compiling + running;
    for (main, what) in [("main.main", ""), ("main.everything", ", calling all 20,000 functions")] {
        let from_nothing = || {
            forget(folder);
            run(&original, main)
        };
        let [cold, edited, relinked] =
            race(15, [&from_nothing, &|| run(&local, main), &|| run(&rewired, main)]);
        println!(
            "| Cold `run` of 1,000 modules{what}, against `ocamlc` | 1/{:.0} ({cold:.3} s against {ocaml:.1} s) |",
            ocaml / cold
        );
        println!(
            "| The same after an edit to one body, against cold | {:.2} ({edited:.3} s) |",
            edited / cold
        );
        println!(
            "| The same if the edit changes which outputs the module uses | {:.2} ({relinked:.3} s) |",
            relinked / cold
        );
    }
    against_bytecode(folder, 15, "Cold `run` of 1,000 modules", &[]);
    println!("| Peak memory at 1,000 modules | {:.0} MB |", cold_megabytes(folder));
}
