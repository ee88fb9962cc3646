//! The benchmark: `cargo bench`, or `cargo bench -- PART` for one of the parts named below.
//!
//! It needs `lua5.4`, `luajit`, `ocamlc`, `ocamlopt`, `python3` and GNU `time`, and `wasm` needs what
//! `benches/install-wasm` installs. Every figure is a ratio of whole processes. Rivals take turns
//! and the fastest round counts, but the long runs of `ocamlc` and `wasm-merge` are made once.

mod adapters;
mod builds;
mod component_calls;
mod components;
mod engine;
mod everyday;
mod measure;
mod modularity;
mod programs;
mod streams;
mod wasm;
mod wasm_programs;
mod workload;

fn main() {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    let parts: [(&str, fn()); 11] = [
        ("everyday", everyday::run),
        ("programs", programs::run),
        ("streams", streams::run),
        ("modularity", modularity::run),
        ("builds", builds::run),
        ("engine", engine::run),
        ("component-calls", component_calls::run),
        ("wasm-programs", wasm_programs::run),
        ("wasm", wasm::run),
        ("adapters", adapters::run),
        ("components", components::run),
    ];
    for (name, run) in parts {
        if chosen.is_empty() || chosen.iter().any(|it| it == name) {
            println!("\n## {name}\n");
            run();
        }
    }
}
