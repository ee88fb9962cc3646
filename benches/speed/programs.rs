//! The evaluator against Lua and OCaml, on the programs in `benches/programs`.
//!
//! LuaJIT has no integers, so where a `.lua` file needs them, a `.luajit` file is beside it.

use std::fs;
use std::path::Path;

use crate::measure::{BINDERY, output, race, table, timed};

const RIVALS: [&str; 4] = ["Lua", "LuaJIT", "`ocamlopt`", "`--engine bytecode`"];

pub fn run() {
    let ratios = ["functional", "arrays"].map(run_folder).concat();
    let means = geometric_means(&ratios).into_iter().zip(RIVALS);
    let means = Vec::from_iter(means.map(|(mean, rival)| format!("{mean:.2} against {rival}")));
    println!("Both kinds: {}.", means.join(", "));
    println!();
    run_folder("actions");
}

fn geometric_means(ratios: &[[f64; 4]]) -> [f64; 4] {
    let mean =
        |rival: usize| ratios.iter().map(|it| it[rival].ln()).sum::<f64>() / ratios.len() as f64;
    std::array::from_fn(|rival| mean(rival).exp())
}

/// Gives each program's ratio to each rival.
fn run_folder(kind: &str) -> Vec<[f64; 4]> {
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

    let headings = RIVALS.map(|rival| format!("Against {rival}"));
    table(&[&["Program", "Seconds"][..], &headings.each_ref().map(String::as_str)].concat());
    let mut all = Vec::new();
    for name in &names {
        let [ours, lua, luajit, ocaml] =
            ["bind", "lua", "luajit", "ml"].map(|extension| format!("the_{name}.{extension}"));
        let luajit = if folder.join(&luajit).exists() { &luajit } else { &lua };
        output(folder, &["ocamlopt", &ocaml, "-o", "native"]);
        let [seconds, rivals @ ..] = race(
            5,
            [
                &|| timed(folder, &[BINDERY, "run", &ours]),
                &|| timed(folder, &["lua5.4", &lua]),
                &|| timed(folder, &["luajit", luajit]),
                &|| timed(folder, &[folder.join("native")]),
                &|| timed(folder, &[BINDERY, "run", "--engine", "bytecode", &ours]),
            ],
        );
        let ratios = rivals.map(|rival| seconds / rival);
        println!("| {name} | {seconds:.3} | {} |", ratios.map(|it| format!("{it:.2}")).join(" | "));
        all.push(ratios);
    }
    let means = geometric_means(&all).map(|it| format!("**{it:.2}**"));
    println!("| **geometric mean** | | {} |\n", means.join(" | "));
    all
}
