//! Tests that use the `bindery` command as people do. They are one executable, so they link once.

mod advice;
mod algebra;
mod bmod;
mod cache;
mod cases;
mod copies_tested;
mod embedding;
mod engine;
mod examples;
mod files;
mod floats;
mod git;
mod layout;
mod limits;
mod lsp;
mod machine_code;
mod merging;
mod modules_as_values;
mod packages;
mod pipes;
mod site;
mod stdlib;
mod support;
mod tools;
mod transcripts;
mod wasm;
