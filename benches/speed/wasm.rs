//! Merging WebAssembly. `benches/install-wasm` installs the modules and the rivals.

use std::fs;
use std::path::Path;

use crate::measure::{BINDERY, output, peak_megabytes, quietly, race, table, timed};

/// An interpreter and a database in C, and a renderer in Rust. Only the first uses WASI.
const REAL_MODULES: [&str; 6] =
    ["ruby.wasm", "ruby", "resvg.wasm", "resvg", "sqlite.wasm", "sqlite"];

pub fn run() {
    let installed = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/wasm-bench");
    assert!(installed.join("wasm-tools").exists(), "run benches/install-wasm first");
    table(&["Measure", "Figure"]);
    real_modules(&installed);
    with_dwarf(&installed);
    many_modules();
}

fn real_modules(folder: &Path) {
    let megabytes = |file: &str| fs::metadata(folder.join(file)).unwrap().len() as f64 / 1e6;
    let input: f64 = REAL_MODULES.into_iter().step_by(2).map(megabytes).sum();
    let ours = [&[BINDERY, "merge"][..], &REAL_MODULES, &["-rec", "-o", "ours.wasm"]].concat();
    let theirs = [&["./wasm-merge"][..], &REAL_MODULES, &["-rec", "-all", "-o", "theirs.wasm"]];

    let (binaryen, _) = timed(folder, &theirs.concat());
    output(folder, &ours);
    let validate = ["./wasm-tools", "validate", "ours.wasm"];
    let [merging, validating] =
        race(15, [&|| quietly(folder, &ours), &|| quietly(folder, &validate)]);
    println!(
        "| Merging {input:.1} MB, against `wasm-merge` | 1/{:.0} ({merging:.3} s against {binaryen:.1} s) |",
        binaryen / merging
    );
    println!(
        "| The same, against `wasm-tools validate` on the result | {:.1} times ({validating:.3} s) |",
        merging / validating
    );
    let peak = peak_megabytes(folder, &ours);
    println!("| Peak memory, against the input | {:.1} times ({peak:.0} MB) |", peak / input);
    let (size, rival) = (megabytes("ours.wasm"), megabytes("theirs.wasm"));
    println!("| The result's size, against `wasm-merge`'s | {:.3} ({size:.2} MB) |", size / rival);
}

/// The same Ruby as its package has it for debugging: with DWARF, and with its library as data.
fn with_dwarf(folder: &Path) {
    let modules = REAL_MODULES.map(|word| word.replace("ruby.wasm", "ruby-debug.wasm"));
    let flags = ["-rec", "-g", "-o", "debug.wasm"].map(String::from);
    let merge = [&[BINDERY, "merge"].map(String::from)[..], &modules, &flags].concat();
    output(folder, &merge);
    let validate = ["./wasm-tools", "validate", "debug.wasm"];
    let [merging, validating] =
        race(15, [&|| quietly(folder, &merge), &|| quietly(folder, &validate)]);
    let megabytes = fs::metadata(folder.join("debug.wasm")).unwrap().len() as f64 / 1e6;
    println!(
        "| With DWARF, {megabytes:.1} MB in all, against validating that | {:.1} times ({merging:.3} s) |",
        merging / validating
    );
}

fn many_modules() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    for index in 0..1_000 {
        fs::write(folder.join(format!("m{index}.wasm")), small_module(index)).unwrap();
    }
    let [few, many] = [100, 1_000].map(|count| {
        let modules = (0..count).flat_map(|index| [format!("m{index}.wasm"), format!("m{index}")]);
        let command = [BINDERY, "merge", "-o", "out.wasm"].map(String::from);
        command.into_iter().chain(modules).collect::<Vec<_>>()
    });
    let [fewer, more] = race(15, [&|| quietly(folder, &few), &|| quietly(folder, &many)]);
    println!("| 1,000 small modules against 100 | {:.1} times ({more:.3} s) |", more / fewer);
}

/// A link in a chain over one memory, with some data, a start function and twenty functions.
fn small_module(index: usize) -> Vec<u8> {
    let mut text = match index.checked_sub(1) {
        None => r#"(memory (export "memory") 1) (func $f0 (result i32) (i32.const 0))"#.to_owned(),
        Some(before) => format!(
            r#"(import "m0" "memory" (memory 1)) (import "m{before}" "f{before}" (func $f0 (result i32)))"#
        ),
    };
    let place = format!("(i32.const {})", 4 * index);
    for inner in 0..20 {
        let outer = inner + 1;
        text +=
            &format!("(func $f{outer} (result i32) (i32.add (call $f{inner}) (i32.load {place})))");
    }
    text += &format!(
        r#"(export "f{index}" (func $f20)) (data {place} "\01") (global $seen (mut i32) (i32.const 0))
        (func $start (global.set $seen (i32.load {place}))) (start $start)"#
    );
    let tokens = wast::parser::ParseBuffer::new(&text).unwrap();
    wast::parser::parse::<wast::Wat>(&tokens).unwrap().encode().unwrap()
}
