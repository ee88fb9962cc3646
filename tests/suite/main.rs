//! Tests that use the `bindery` command as people do. They are one executable, so they link once.

mod cases;
mod support;
mod transcripts;
