//! The daily tools: `new`, `fmt`, `repl`, `--watch`, `explain`, help and colour.

mod explain;
mod fmt;
mod help;
mod new;
mod repl;
pub mod running;
mod terminal;
mod watch;
