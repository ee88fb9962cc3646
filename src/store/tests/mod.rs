//! The store on real files in temporary folders, with no build around it.

mod bmod;
mod cache;
mod files;
mod machine_code;
