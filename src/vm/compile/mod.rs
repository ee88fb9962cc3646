//! The bytecode compiler. It compiles one top-level definition at a time, when that first runs.
//!
//! Registers are allocated like a stack: a subterm takes the ones above those in use, and frees
//! them afterwards. A call's frame starts at the first free register, so arguments are computed
//! where the callee will look for them.

mod actions;
mod arithmetic;
mod calls;
mod closures;
mod conditions;
mod definitions;
mod emit;
mod inlining;
mod loops;
mod matching;
mod operations;
mod terms;
mod variables;

use rustc_hash::FxHashMap;

use super::Slot;
use super::bytecode::Bytecode;
use super::bytecode::instruction::Reg;
use super::globals::Globals;
use super::heap::Heap;
use super::value::Value;
use crate::calculus::OpenDefinitions;
use emit::Assembly;
use inlining::Summary;
use variables::Variable;

/// What the compiler remembers from one definition to the next.
#[derive(Default)]
pub(super) struct CompilerState {
    /// See [`super::Settings::untyped`].
    untyped: bool,
    /// By slot.
    definitions: Vec<DefinitionState>,
    /// The calls that were compiled before their callee, as one linked list for each callee.
    stub_calls: Vec<StubCall>,
    /// How many summaries are being computed, each needed by the one before.
    open_summaries: u32,
    /// The results of [`Compiler::reader`].
    readers: FxHashMap<Slot, Value>,
    /// The literals that are heap objects, by their source text.
    literals: FxHashMap<String, Value>,
    scratch: Scratch,
}

#[derive(Default)]
struct DefinitionState {
    /// The address of its code or, for a function that has not been called yet, of its stub.
    entry: Option<u32>,
    summary: Option<Summary>,
    /// The head of its list in `stub_calls`.
    last_stub_call: Option<u32>,
}

/// A call instruction that targets a stub, and is patched once the function has been compiled.
#[derive(Clone, Copy)]
struct StubCall {
    address: u32,
    previous: Option<u32>,
}

impl CompilerState {
    pub fn new(untyped: bool) -> Self {
        Self { untyped, ..Self::default() }
    }

    /// Must be called for each module that is loaded into the globals, in the same order.
    pub fn add_module(&mut self, code: &OpenDefinitions) {
        self.definitions.extend(code.definitions().iter().map(|definition| DefinitionState {
            summary: Summary::without_unpacking(definition.weight()),
            ..DefinitionState::default()
        }));
    }

    fn definition(&mut self, slot: Slot) -> &mut DefinitionState {
        &mut self.definitions[slot.index()]
    }
}

/// The compiler's state, together with what it writes to. Its methods deal with whole definitions.
pub(super) struct Compiler<'a> {
    pub state: &'a mut CompilerState,
    pub code: &'a mut Bytecode,
    /// For constants, which it allocates as permanent objects.
    pub heap: &'a mut Heap,
    pub globals: &'a mut Globals,
}

/// Generates the instructions of one definition, and of the functions inside it.
struct CodeGenerator<'a> {
    compiler: Compiler<'a>,
    /// The definition whose term is being read.
    slot: Slot,
    /// The variables before this one belong to a caller that the term is inlined in.
    first_in_scope: usize,
    /// The function being compiled.
    function: Assembly,
    /// Where the code of this definition starts.
    first_address: usize,
    /// How many functions enclose the term that is being compiled.
    depth: usize,
    scratch: Scratch,
}

/// The compiler's lists. They are empty between definitions, and kept only for their capacity.
#[derive(Default)]
struct Scratch {
    variables: Vec<Variable>,
    /// For each symbol, the innermost variable with that name, as a position in `variables`.
    visible: Vec<Option<u32>>,
    assemblies: Vec<Assembly>,
}

/// Where a term's value goes.
#[derive(Clone, Copy, PartialEq)]
enum Destination {
    /// The register is written last, so the term may still read its old value.
    Register(Reg),
    Return,
}
