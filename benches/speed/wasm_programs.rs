//! Real WebAssembly programs under `bindery run`, against wasmtime alone. It needs
//! `tests/install-toolchains`.

use std::fs;
use std::path::Path;

use crate::measure::{BINDERY, output, race, table, timed};

const PROGRAMS: [(&str, &str, &[&str]); 4] = [
    ("C++: sorting and counting words", "words.wasm", &[]),
    ("Go: gzip", "library.wasm", &["gzip"]),
    ("Go: parsing JSON", "library.wasm", &["json"]),
    ("Go: a regular expression", "library.wasm", &["regexp"]),
];

pub fn run() {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR"));
    let path = |inner: &str| repository.join(inner).display().to_string();
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let clang = ["clang++", "--target=wasm32-wasi", "--sysroot=/usr", "-O2", "-fno-exceptions"];
    output(folder, &[&clang[..], &[&path("benches/wasm/words.cpp"), "-o", "words.wasm"]].concat());
    let go = ["env", "GOOS=wasip1", "GOARCH=wasm", &path("target/toolchains/python/go/bin/go")];
    let source = path("benches/wasm/library.go");
    output(folder, &[&go[..], &["build", "-o", "library.wasm", &source]].concat());

    let packages = format!("PYTHONPATH={}", path("target/toolchains/python"));
    let baseline = ["env", &packages, "python3", &path("benches/wasm/baseline.py")];
    table(&["Program", "Seconds", "Against wasmtime", "First run, seconds", "Against wasmtime"]);
    for (title, file, arguments) in PROGRAMS {
        let ours = |is_first: bool| {
            if is_first {
                _ = fs::remove_dir_all(folder.join("home"));
            }
            let command = ["env", "BINDERY_HOME=home", BINDERY, "run", file, "--"];
            timed(folder, &[&command, arguments].concat())
        };
        let theirs = |is_first: bool| {
            if is_first {
                _ = fs::remove_file(folder.join(format!("{file}.compiled")));
            }
            let printed = output(folder, &[&baseline[..], &[file], arguments].concat());
            (fs::read_to_string(folder.join("seconds.txt")).unwrap().parse().unwrap(), printed)
        };
        let [first, their_first] = race(2, [&|| ours(true), &|| theirs(true)]);
        let [later, their_later] = race(5, [&|| ours(false), &|| theirs(false)]);
        let ratios = [later / their_later, first / their_first];
        println!("| {title} | {later:.2} | {:.2} | {first:.2} | {:.2} |", ratios[0], ratios[1]);
    }
}
