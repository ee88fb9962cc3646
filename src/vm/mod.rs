//! The bytecode evaluator. It knows neither files nor types.
//!
//! Every top-level definition has a *slot*. [`Machine::load`] takes open definitions and a slot for
//! each of their inputs: it is the paper's rebinding application, done on slots instead of names.
//! A definition is compiled when it first runs, and by then every variable in it has its slot, so
//! a call into another module is the same instruction as a local one.
//!
//! [`step`] gives the meaning of every instruction in safe code. [`fast`] runs the common cases of
//! the common instructions without checks, and hands all else back. [`native`] does the same with
//! machine code for what is hot. All check the kind of every value that they use,
//! so an ill-typed term gets stuck and can do no harm.
//!
//! Callers exchange values with the machine through a stack that it holds, and can only borrow
//! them. So no value is ever outside the collector's sight when it runs.

mod action;
mod cells;
mod code;
mod collections;
mod compile;
mod exchange;
#[allow(unsafe_code)]
mod fast;
mod flow;
#[allow(unsafe_code)]
mod heap;
mod instruction;
mod machine;
#[allow(unsafe_code)]
#[cfg_attr(not(all(feature = "native", target_arch = "x86_64", unix)), path = "native/absent.rs")]
mod native;
mod quick;
mod sharing;
mod slots;
mod small;
mod step;
mod text;
mod trace;
mod value;
mod verify;

pub(crate) use action::ActionRunner;
pub(crate) use machine::{Execution, Limits, Machine, Settings, Tracer};
pub(crate) use slots::Slot;
pub(crate) use trace::{Failure, Frame, OuterCall, OuterFrame};
pub(crate) use value::Lent;
