//! The benchmark: `cargo bench`, or `cargo bench -- builds`, `programs` or `modularity`.
//!
//! It needs `lua5.4`, `ocamlc`, `ocamlopt` and GNU `time`. Every figure is a ratio of whole
//! processes. Rivals take turns and the fastest round counts, but `ocamlc`'s long build runs once.

mod builds;
mod measure;
mod modularity;
mod programs;
mod workload;

fn main() {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    let parts: [(&str, fn()); 3] =
        [("programs", programs::run), ("modularity", modularity::run), ("builds", builds::run)];
    for (name, run) in parts {
        if chosen.is_empty() || chosen.iter().any(|it| it == name) {
            println!("\n## {name}\n");
            run();
        }
    }
}
