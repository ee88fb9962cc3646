//! The evaluator against Lua and OCaml, on the programs in `benches/programs`.

use std::fs;
use std::path::Path;

use crate::measure::{BINDERY, output, race, table, timed};

pub fn run() {
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/programs");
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
    let mut logarithms = [0.0; 3];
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
        logarithms.iter_mut().zip(ratios).for_each(|(sum, ratio)| *sum += ratio.ln());
    }
    let [lua, bytecode, native] = logarithms.map(|sum| (sum / names.len() as f64).exp());
    println!("| **geometric mean** | | **{lua:.2}** | **{bytecode:.2}** | **{native:.1}** |");
}
