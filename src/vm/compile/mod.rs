//! Core terms to bytecode, one top-level definition at a time, when it first runs.
//!
//! Registers are used as a stack: a subterm takes the ones above those in use, and gives them back.
//! A call's frame starts at the first free register, so arguments are computed where the callee
//! will look for them.

mod arithmetic;
mod calls;
mod closures;
mod conditions;
mod emit;
mod globals;
mod inlining;
mod loops;
mod matching;
mod operations;
mod terms;
mod variables;

use super::instruction::Reg;
use super::{Machine, Slot};
use emit::Assembly;
use variables::Variable;

struct Compiler<'m> {
    machine: &'m mut Machine,
    /// The definition whose term is being read.
    slot: Slot,
    /// The variables before this one belong to a caller that the term is inlined in.
    first_in_scope: usize,
    /// The function being compiled.
    function: Assembly,
    /// Where the code of this definition starts.
    first_address: usize,
    /// How many functions are around it.
    depth: usize,
    scratch: Scratch,
}

/// The compiler's lists. They are empty between definitions, and kept only for their capacity.
#[derive(Default)]
pub(super) struct Scratch {
    variables: Vec<Variable>,
    /// By symbol, the innermost variable that is spelt so, as a position in `variables`.
    visible: Vec<Option<u32>>,
    assemblies: Vec<Assembly>,
}

/// Where a term's value goes.
#[derive(Clone, Copy, PartialEq)]
enum Destination {
    /// Written last of all, so the term may still read the register's old value.
    Register(Reg),
    Return,
}
