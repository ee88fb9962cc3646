//! Linking components, against `wac plug`. It needs `tests/install-toolchains` for the components,
//! and `benches/install-wasm` for the baselines.

use std::fs;
use std::path::Path;

use wit_component::{
    ComponentEncoder, IndexType, StringEncoding, dummy_module, embed_component_metadata,
};
use wit_parser::{ManglingAndAbi, Resolve};

use crate::measure::{BINDERY, output, quietly, race, table, write};

/// A title, the component that imports `docs:kv/store`, and the one that exports it.
const PAIRS: [(&str, &str, &str); 3] = [
    ("C and Rust", "app-c", "store-rust"),
    ("C and JavaScript", "app-c", "store-js"),
    ("Python and JavaScript", "logger-python", "store-js"),
];

pub fn run() {
    let scratch = tempfile::tempdir().unwrap();
    table(&[
        "Components",
        "Time",
        "Against `wac plug`",
        "Against validation",
        "Size against wac's",
    ]);
    for (title, user, provider) in PAIRS {
        plug(scratch.path(), title, user, provider);
    }
    println!();
    table(&["Measure", "Figure"]);
    long_chains(scratch.path());
}

fn installed(inner: &str, script: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("target").join(inner);
    assert!(path.exists(), "run {script} first");
    path.display().to_string()
}

fn plug(folder: &Path, title: &str, user: &str, provider: &str) {
    let [user, provider] = [user, provider].map(|name| {
        installed(&format!("toolchains/components/{name}.wasm"), "tests/install-toolchains")
    });
    let [wac, wasm_tools] = ["bin/wac", "wasm-tools"]
        .map(|tool| installed(&format!("wasm-bench/{tool}"), "benches/install-wasm"));
    let ours = [BINDERY, "plug", &user, "--plug", &provider, "-o", "ours.wasm"];
    let theirs = [&wac, "plug", &user, "--plug", &provider, "-o", "theirs.wasm"];
    let validate = [&wasm_tools, "validate", "ours.wasm"];
    let [linking, plugging, validating] = race(
        15,
        [&|| quietly(folder, &ours), &|| quietly(folder, &theirs), &|| quietly(folder, &validate)],
    );
    let [size, their_size] = ["ours.wasm", "theirs.wasm"]
        .map(|file| fs::metadata(folder.join(file)).unwrap().len() as f64);
    println!(
        "| {title}, {:.1} MB | {:.0} ms | {:.2} | {:.2} | {:.3} |",
        size / 1e6,
        linking * 1e3,
        linking / plugging,
        linking / validating,
        size / their_size
    );
}

/// Each logger is a different component, and fills the import of the next.
fn long_chains(folder: &Path) {
    // Each takes five of the 1,000 nested modules and components that engines accept.
    const FEW: usize = 19;
    const MANY: usize = 10 * FEW;
    for count in [FEW, MANY] {
        let mut manifest = format!("project.main = 'm{}'\nwasm.imports = ['docs:*']\n", count - 1);
        manifest += "module.m0.rename_inputs.'docs:kv/store' = 'docs:host/store'\n";
        fs::create_dir(folder.join(count.to_string())).unwrap();
        for index in 0..count {
            fs::write(folder.join(format!("{count}/m{index}.wasm")), logger(index)).unwrap();
            manifest += &format!("module.m{index}.file = 'm{index}.wasm'\n");
            if let Some(before) = index.checked_sub(1) {
                manifest += &format!("module.m{index}.bind.'docs:kv/store' = 'm{before}'\n");
            }
        }
        write(folder, &format!("{count}/Linker.toml"), &manifest);
    }
    let build = |count: usize| {
        let project = folder.join(count.to_string());
        _ = fs::remove_dir_all(project.join(".bindery"));
        quietly(&project, &[BINDERY, "build", "-o", "out.wasm"])
    };
    let [fewer, more] = race(15, [&|| build(FEW), &|| build(MANY)]);
    let wasm_tools = installed("wasm-bench/wasm-tools", "benches/install-wasm");
    output(folder, &[&wasm_tools, "validate", &format!("{MANY}/out.wasm")]);
    println!(
        "| A chain of {MANY} small components against {FEW} | {:.1} times ({more:.3} s) |",
        more / fewer
    );
}

fn logger(index: usize) -> Vec<u8> {
    let mut resolve = Resolve::default();
    let wit = include_str!("../../tests/toolchains/components/kv.wit");
    let wit =
        wit.replace("world logger {", &format!("world logger {{ export name{index}: func();"));
    let package = resolve.push_str("kv.wit", &wit).unwrap();
    let world = resolve.select_world(&[package], Some("logger")).unwrap();
    let mut module = dummy_module(&resolve, world, ManglingAndAbi::Standard32, IndexType::I32);
    embed_component_metadata(&mut module, &resolve, world, StringEncoding::UTF8, false).unwrap();
    ComponentEncoder::default().module(&module).unwrap().encode().unwrap()
}
