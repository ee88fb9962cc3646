//! What a plan can be turned into. None of these decides anything about a wire.

mod call_graph;
mod component_groups;
mod component_image;
mod composed;
#[cfg(feature = "cli")]
mod extract;
mod guests;
mod image;
mod merged;
mod stored;
mod term;

pub(crate) use call_graph::call_chain;
pub(crate) use component_image::ComponentImage;
#[cfg(feature = "cli")]
pub(crate) use extract::extract;
pub(crate) use guests::GuestImage;
pub(crate) use image::{Executable, Main};
pub(crate) use image::{
    ExportNumber, FirstSlots, Image, PlacedCode, PlacedConstant, PlacedPart, WitnessSite,
    executable,
};
pub(super) use merged::merge_diagnostics;
pub(crate) use merged::merged_module;
pub(crate) use stored::{store_module, store_program};
pub(crate) use term::program_term;
pub(crate) use term::{code_variable, left_to_caller, linked_term, selection};
