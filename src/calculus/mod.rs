//! Core terms, their printer, and the paper's reduction rules.
//!
//! The paper is Ancona, Giannini and Zucca, "Reconciling positional and nominal binding" (ITRS
//! 2012). Its words are used throughout: an *unbinder* maps a *variable* to a *name*, and a
//! *rebinder* maps a name to a term. This layer knows neither modules nor bytecode.

pub(crate) mod data;
mod definition;
mod fault;
mod free;
mod lower;
mod primitive;
pub(crate) mod print;
pub(crate) mod reduce;
mod substitute;
mod term;

pub(crate) use definition::{Definition, OpenDefinitions};
pub(crate) use fault::Fault;
pub(crate) use lower::{Lowering, Resolution, Resolutions};
pub(crate) use primitive::{Primitive, Purity};
pub(crate) use term::{Arm, Kind, Operation, Pattern, Rebinder, Shape, Term, Unbinder};
