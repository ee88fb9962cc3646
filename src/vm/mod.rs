//! The evaluator: a bytecode compiler, an interpreter, a garbage collector and a JIT. It knows
//! neither files nor types.
//!
//! Every top-level definition has a *slot*, a global variable that holds its value.
//! [`Machine::load`] takes a module's definitions and a slot for each of its inputs: it is the
//! paper's rebinding application, done on slots instead of names. A definition is compiled when it
//! first runs. By then every variable in it has its slot, so a call into another module is the same
//! instruction as a local call.
//!
//! | Part | What it owns |
//! |---|---|
//! | [`machine`] | The interface for callers, and the loop that switches between the next two |
//! | [`jit`] | Profiles and machine code for hot functions |
//! | [`interpreter`] | The parts below, on which it runs instructions |
//! | [`compile`] | What is known of each definition, as terms are compiled to bytecode |
//! | [`bytecode`] | The instructions, and how hot each function is |
//! | [`globals`], [`call_stack`], [`steps`] | The slots, the call frames, and the count of steps |
//! | [`heap`] | All objects. [`primitives`] and [`collections`] are functions over it alone |
//!
//! The interpreter and the JIT check the kind of every value that they use, so an ill-typed term
//! gets stuck and can do no harm.
//!
//! Callers exchange values with the machine through a stack that it holds, and can only borrow
//! them. So the collector always knows every value that is in use.

// Several parts have methods that only the JIT calls.
#![cfg_attr(
    not(all(feature = "native", target_arch = "x86_64", unix)),
    allow(dead_code, unused_imports)
)]

mod bytecode;
mod call_stack;
mod collections;
mod compile;
mod exchange;
mod globals;
#[allow(unsafe_code)]
mod heap;
mod interpreter;
#[allow(unsafe_code)]
#[cfg_attr(not(all(feature = "native", target_arch = "x86_64", unix)), path = "jit/absent.rs")]
mod jit;
mod machine;
mod primitives;
mod settings;
mod steps;
mod trace;
mod value;

pub(crate) use globals::Slot;
pub(crate) use machine::{ActionRunner, Machine, Tracer};
pub(crate) use settings::{Execution, Limits, Settings};
pub(crate) use trace::{Failure, Frame, OuterCall, OuterFrame};
pub(crate) use value::Lent;
