//! Core terms, their printer, and the paper's reduction rules.
//!
//! The paper is Ancona, Giannini and Zucca, "Reconciling positional and nominal binding" (ITRS
//! 2012). Its words are used throughout: an *unbinder* maps a *variable* to a *name*, and a
//! *rebinder* maps a name to a term. This layer knows neither modules nor bytecode.
//!
//! The [`grammar`] of terms has two representations. A [`Term`] is reference-counted and has named
//! variables, and the reducer and the printer use it. An [`ArenaTerm`] has numbered variables and
//! is cheap to make and to free, and the compiler uses it.
//!
//! | Part | Its job |
//! |---|---|
//! | [`lower`] | Syntax trees to terms |
//! | [`definition`], [`pack`] | A module's compiled definitions, stored as bytes |
//! | [`free`], [`substitute`] | Free variables and substitution |
//! | [`reduce`] | The small-step semantics |
//! | [`mod@print`] | Terms and types as source text |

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
pub(crate) use lower::{Lowering, Passed, Resolution, Resolutions, lower_binding, lower_term};
pub(crate) use term::Term;
