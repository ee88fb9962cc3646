//! From files to a running program. [`Build::new`] reads as the whole pipeline.
//!
//! This layer finds and caches files, and knows nothing of terminals.

pub(crate) mod bmod;
mod build;
mod cache;
mod constants;
mod discover;
mod emit;
#[cfg(feature = "cli")]
mod extract;
pub(crate) mod files;
mod goals;
mod image;
mod packages;
mod plugin;
mod program;
mod relink;
mod stdlib;
mod term;
mod units;
mod workspace;

pub(crate) use build::{Build, Progress};
pub(crate) use cache::Cache;
pub(crate) use emit::program_term;
pub(crate) use goals::{Linked, TestCase};
pub(crate) use packages::{find_root, root_above};
pub(crate) use program::Program;
pub(crate) use relink::{Executable, Main};
pub(crate) use term::{LoneTerm, source_of_value};
pub(crate) use workspace::{Options, Workspace};

pub(crate) const SOURCE_EXTENSION: &str = "bind";
pub(crate) const STORED_EXTENSION: &str = "bmod";

use rayon::prelude::*;

/// Maps in parallel, unless there is too little work to pay for starting the threads.
fn parallel_map<T: Send, U: Send>(items: Vec<T>, map: impl Fn(T) -> U + Send + Sync) -> Vec<U> {
    if items.len() < 16 {
        items.into_iter().map(map).collect()
    } else {
        items.into_par_iter().map(map).collect()
    }
}
