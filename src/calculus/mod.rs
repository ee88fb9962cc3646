//! Core terms, their printer, and the paper's reduction rules.
//!
//! The paper is Ancona, Giannini and Zucca, "Reconciling positional and nominal binding" (ITRS
//! 2012). Its words are used throughout: an *unbinder* maps a *variable* to a *name*, and a
//! *rebinder* maps a name to a term. This layer knows neither modules nor bytecode.
//!
//! One [`grammar`] is held in two ways. A [`Term`] is shared and has named variables, for the
//! reducer and the printer. An [`ArenaTerm`] is cheap to make and to free, for the compiler, which
//! keeps it [`pack`]ed between builds.

mod arena;
mod definition;
mod free;
mod grammar;
mod lower;
mod pack;
pub(crate) mod print;
pub(crate) mod reduce;
mod substitute;
mod term;

pub(crate) use arena::{Arena, ArenaKind, ArenaTerm, Node, Symbol};
pub(crate) use definition::OpenDefinitions;
pub(crate) use grammar::{AnyTerm, Arm, Kind, Operation, Pattern, Rebinder, Unbinder};
pub(crate) use lower::{Lowering, Resolution, Resolutions, lower_binding, lower_term};
pub(crate) use term::Term;
