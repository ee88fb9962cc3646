//! What crosses between Rust and a program, and what crossing costs.

mod collections;
mod resources;
mod types;
mod values;
