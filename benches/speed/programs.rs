//! The evaluator against Lua and OCaml, on the programs in `benches/programs`.

use std::fs;
use std::path::Path;

use crate::measure::{BINDERY, output, race, table, timed};

pub fn run() {
    let ratios = ["functional", "arrays"].map(run_folder).concat();
    let [lua, bytecode, native] = geometric_means(&ratios);
    println!(
        "Both kinds: {lua:.2} against Lua, {bytecode:.2} against OCaml bytecode, {native:.1} against `ocamlopt`."
    );
}

fn geometric_means(ratios: &[[f64; 3]]) -> [f64; 3] {
    let mean =
        |rival: usize| ratios.iter().map(|it| it[rival].ln()).sum::<f64>() / ratios.len() as f64;
    [0, 1, 2].map(|rival| mean(rival).exp())
}

/// Gives each program's ratio to each rival.
fn run_folder(kind: &str) -> Vec<[f64; 3]> {
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/programs").join(kind);
    let scratch = tempfile::tempdir().unwrap();
    let (folder, mut names) = (scratch.path(), Vec::new());
    for path in fs::read_dir(sources).unwrap().map(|entry| entry.unwrap().path()) {
        // A prefix keeps `map.ml` from hiding OCaml's own `Map`.
        let copy = folder.join(format!("the_{}", path.file_name().unwrap().display()));
        fs::copy(&path, copy).unwrap();
        names.push(path.file_stem().unwrap().display().to_string());
    }
    names.sort();
    names.dedup();

    table(&["Program", "Seconds", "Against Lua", "Against OCaml bytecode", "Against `ocamlopt`"]);
    let mut all = Vec::new();
    for name in &names {
        let [ours, lua, ocaml] =
            ["bind", "lua", "ml"].map(|extension| format!("the_{name}.{extension}"));
        output(folder, &["ocamlc", &ocaml, "-o", "bytecode"]);
        output(folder, &["ocamlopt", &ocaml, "-o", "native"]);
        let [seconds, rivals @ ..] = race(
            5,
            [
                &|| timed(folder, &[BINDERY, "run", &ours]),
                &|| timed(folder, &["lua5.4", &lua]),
                &|| timed(folder, &[folder.join("bytecode")]),
                &|| timed(folder, &[folder.join("native")]),
            ],
        );
        let ratios @ [lua, bytecode, native] = rivals.map(|rival| seconds / rival);
        println!("| {name} | {seconds:.3} | {lua:.2} | {bytecode:.2} | {native:.1} |");
        all.push(ratios);
    }
    let [lua, bytecode, native] = geometric_means(&all);
    println!("| **geometric mean** | | **{lua:.2}** | **{bytecode:.2}** | **{native:.1}** |\n");
    all
}
