//! Running WebAssembly, alone and beside Bindery code.

mod cache;
mod calls;
mod commands;
pub mod components;
mod embedding;
mod features;
mod files;
mod forwarding;
mod guards;
mod limits;
mod real_features;
mod source_lines;
mod system;

use crate::support::Project;

const WASI: &str = "wasi_snapshot_preview1";

/// A project in which each of `modules` is a name and the fields of a `.wat`.
pub fn mixed(manifest: &str, sources: &[(&str, &str)], modules: &[(&str, &str)]) -> Project {
    let entries = modules.iter().map(|(name, _)| format!("module.{name}.file = \"{name}.wat\"\n"));
    let project = Project::new("", sources);
    project.write("Linker.toml", format!("{}{manifest}\n", String::from_iter(entries)));
    for (name, fields) in modules {
        project.write(&format!("{name}.wat"), format!("(module {fields})"));
    }
    project
}

/// A module whose `main` performs these statements, with `lib` and the usual modules in scope.
pub fn acting(statements: &str) -> String {
    let modules = ["lib", "std/bytes", "std/io", "std/memory"];
    let is_used =
        |module: &&&str| statements.contains(&format!("{}.", module.trim_start_matches("std/")));
    let uses: String =
        modules.iter().filter(is_used).map(|module| format!("use {module}\n")).collect();
    format!("{uses}export main : Io Unit = do {{ {statements} }}")
}

/// Imports a WASI function under its own name. `params` has `i` for an `i32` and `I` for an `i64`.
fn wasi(name: &str, params: &str) -> String {
    let params = params.replace('i', " ?32").replace('I', " ?64").replace('?', "i");
    let result = if name == "proc_exit" { "" } else { "(result i32)" };
    format!(r#"(import "{WASI}" "{name}" (func ${name} (param{params}) {result}))"#)
}

/// The fields of a module that can print: `imports`, a memory that holds `text` at address 100, a
/// function `$write address length`, and a function `$say` that prints `text`.
fn speaking(imports: &str, text: &str) -> String {
    format!(
        r#"{imports} {} (memory (export "memory") 1) (data (i32.const 100) "{text}")
        (func $write (param i32 i32)
          (i32.store (i32.const 0) (local.get 0)) (i32.store (i32.const 4) (local.get 1))
          (drop (call $fd_write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))))
        (func $say (call $write (i32.const 100) (i32.const {})))"#,
        wasi("fd_write", "iiii"),
        text.len()
    )
}

/// The lines of an error's chain of calls.
fn chain(stderr: &str) -> Vec<&str> {
    let lines = stderr.lines().skip_while(|line| !line.contains("the chain of calls")).skip(1);
    lines.map(str::trim).take_while(|line| !line.is_empty() && !line.starts_with('=')).collect()
}
