//! Reading and writing through WASI adapters, on wasmtime. It needs `tests/install-toolchains`.

use std::path::Path;

use crate::measure::{BINDERY, output, race, table, write};

pub fn run() {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (sources, python) =
        (repository.join("tests/toolchains"), repository.join("target/toolchains/python"));
    assert!(python.exists(), "run tests/install-toolchains first");
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let [source, host] = ["copy.c", "host.py"].map(|file| sources.join(file).display().to_string());
    let clang = ["clang", "--target=wasm32-wasi", "--sysroot=/usr", "-O2", "-Wl,--strip-debug"];
    output(folder, &[&clang[..], &[&source, "-o", "direct.wasm"]].concat());
    write(folder, "Linker.toml", "module.main.file = 'main.wat'\nmodule.lib.file = 'direct.wasm'");

    // The time is that of the call alone, since starting Python would hide the difference.
    let packages = format!("PYTHONPATH={}", python.display());
    let seconds = |file: &str, piece: usize| {
        let piece = piece.to_string();
        let command = ["env", "TIMED=1", &packages, "python3", &host, file, "_start", ".", &piece];
        (output(folder, &command).parse().unwrap(), String::new())
    };
    table(&["Exported memory", "4 KiB at a time", "64 KiB at a time", "1 MiB at a time"]);
    for pages in [1, 2, 17] {
        let main = format!(
            r#"(func (export "_start") (import "lib" "_start")) (memory (export "memory") {pages})"#
        );
        write(folder, "main.wat", &main);
        output(folder, &[BINDERY, "build", "-o", "adapted.wasm"]);
        let cells = [4 << 10, 64 << 10, 1 << 20].map(|piece| {
            let [adapted, direct] =
                race(5, [&|| seconds("adapted.wasm", piece), &|| seconds("direct.wasm", piece)]);
            format!("{:.1} times ({direct:.2} s)", adapted / direct)
        });
        println!("| {} KiB | {} |", pages * 64, cells.join(" | "));
    }
}
