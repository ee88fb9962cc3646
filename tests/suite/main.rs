//! Tests that use the `bindery` command as people do. They are one executable, so they link once.

mod cases;
mod embedding;
mod examples;
mod lsp;
mod stdlib;
mod support;
mod tools;
mod transcripts;
