//! Inlining small definitions, also across modules.
//!
//! Only a function that calls nothing is inlined. So code cannot grow without bound, and no
//! argument is kept alive in the caller's frame while something else runs.

use super::variables::VariableMeaning;
use super::{CodeGenerator, Compiler};
use crate::calculus::{AnyTerm, Arena, ArenaTerm, Kind, Operation, Symbol};
use crate::data::{Primitive, Purity};
use crate::diagnostic::Span;
use crate::vm::Slot;
use crate::vm::bytecode::Inlined;
use crate::vm::value::Value;

/// A longer chain of aliases, or a circle of them, is left to be followed when it runs.
const MOST_ALIASES: usize = 32;
/// How deeply summaries may be nested while they are computed.
const MOST_OPEN_SUMMARIES: u32 = 4;
const MOST_NODES_INLINED: u32 = 48;
/// Nothing more is inlined into a function with this many instructions and registers together.
const LONGEST_CALLER: usize = 5_000;

/// A heavier definition is not even unpacked to look for a summary.
const HEAVIEST_SUMMARIZED: u32 = 48;

/// What a use of a definition can be replaced by.
#[derive(Clone, Copy)]
pub(super) enum Summary {
    Constant(Value),
    /// It is just another name for this slot.
    Alias(Slot),
    /// It passes its parameters straight to a primitive.
    Primitive(Primitive),
    /// A small function that calls nothing once its own calls are inlined.
    Leaf {
        nodes: u32,
    },
    Opaque,
}

impl Summary {
    /// The summary of a definition, if its weight alone decides it.
    pub fn without_unpacking(weight: u32) -> Option<Self> {
        (weight > HEAVIEST_SUMMARIZED).then_some(Self::Opaque)
    }
}

impl Compiler<'_> {
    pub(super) fn follow_aliases(&mut self, start: Slot) -> Slot {
        let mut slot = start;
        for _ in 0..MOST_ALIASES {
            let Summary::Alias(next) = self.summary(slot) else { return slot };
            slot = next;
        }
        start
    }

    pub(super) fn summary(&mut self, slot: Slot) -> Summary {
        if let Some(known) = self.state.definition(slot).summary {
            return known;
        }
        if self.state.open_summaries == MOST_OPEN_SUMMARIES {
            return Summary::Opaque;
        }
        // A recursive function sees this provisional summary of itself, and so does not become a
        // leaf.
        self.state.definition(slot).summary = Some(Summary::Opaque);
        self.state.open_summaries += 1;
        let summary = self.with_term(slot, |compiler, term| compiler.summarize(slot, term));
        self.state.open_summaries -= 1;
        *self.state.definition(slot).summary.insert(summary.unwrap_or(Summary::Opaque))
    }

    fn summarize(&mut self, slot: Slot, term: &ArenaTerm) -> Option<Summary> {
        let (params, body) = term.parameters();
        match (body.kind(), &params[..]) {
            (Kind::Literal(literal), []) => Some(Summary::Constant(self.literal(literal))),
            (Kind::Variable(symbol), []) => self.globals.resolve(slot, *symbol).map(Summary::Alias),
            (_, []) => None,
            (Kind::Operate(Operation::Primitive(primitive), operands), _)
                if primitive.purity() != Purity::Foreign && are_passed_on(&params, operands) =>
            {
                Some(Summary::Primitive(*primitive))
            }
            _ => {
                let free = term.some_free_variables(MOST_NODES_INLINED as usize);
                let nodes = self.leaf_nodes(slot, &free, body)?;
                (nodes <= MOST_NODES_INLINED).then_some(Summary::Leaf { nodes })
            }
        }
    }

    /// The size of a term once its calls are inlined, if then it calls nothing and makes no closure.
    fn leaf_nodes(&mut self, slot: Slot, free: &[Symbol], term: &ArenaTerm) -> Option<u32> {
        match term.kind() {
            _ if term.error_message().is_some() => Some(1),
            // Reading a value that has not been evaluated is a call.
            Kind::Variable(symbol) if let Some(global) = self.globals.resolve(slot, *symbol) => {
                let global = self.follow_aliases(global);
                let is_ready = self.globals.arity(global) > 0
                    || self.globals.value(global) != Value::UNSET
                    || matches!(self.summary(global), Summary::Constant(_));
                is_ready.then_some(1)
            }
            Kind::Apply(..) => {
                let (function, arguments) = term.spine();
                let Kind::Variable(symbol) = *function.kind() else { return None };
                let callee =
                    self.globals.resolve(slot, symbol).filter(|_| free.contains(&symbol))?;
                let callee = self.follow_aliases(callee);
                let own = match self.summary(callee) {
                    _ if self.globals.arity(callee) != arguments.len() => return None,
                    Summary::Primitive(_) => 1,
                    Summary::Leaf { nodes } => nodes,
                    _ => return None,
                };
                arguments.iter().try_fold(own, |sum, argument| {
                    Some(sum + self.leaf_nodes(slot, free, argument)?)
                })
            }
            Kind::Lambda { .. }
            | Kind::Rebinding { .. }
            | Kind::Unbound { .. }
            | Kind::LetRec(..) => None,
            other => {
                let mut sum = Some(1);
                other.map(
                    |part| sum = sum.and_then(|sum| Some(sum + self.leaf_nodes(slot, free, part)?)),
                    |_| (),
                );
                sum
            }
        }
    }
}

fn are_passed_on(params: &[&Symbol], operands: &[ArenaTerm]) -> bool {
    let is_param = |(index, operand): (usize, &ArenaTerm)| {
        matches!(operand.kind(), Kind::Variable(symbol)
            if params.iter().rposition(|param| *param == symbol) == Some(index))
    };
    operands.len() == params.len() && operands.iter().enumerate().all(is_param)
}

impl CodeGenerator<'_> {
    /// Inlining must not be what takes a function past a limit.
    pub(super) fn has_room_to_inline(&self) -> bool {
        self.here() + self.function.top < LONGEST_CALLER
    }

    /// The callee and the arguments, if the term is a call that should be inlined.
    pub(super) fn as_leaf_call<'t>(
        &mut self,
        term: &'t ArenaTerm<'t>,
    ) -> Option<(Slot, Vec<&'t ArenaTerm<'t>>)> {
        let (function, arguments) = term.spine();
        let Kind::Variable(symbol) = *function.kind() else { return None };
        let VariableMeaning::Global(slot) = self.meaning(symbol) else { return None };
        let is_leaf = matches!(self.compiler.summary(slot), Summary::Leaf { .. });
        (is_leaf
            && self.compiler.globals.arity(slot) == arguments.len()
            && self.has_room_to_inline())
        .then_some((slot, arguments))
    }

    /// Evaluates the arguments, and has `compile` deal with the callee's body.
    pub(super) fn inline(
        &mut self,
        callee: Slot,
        arguments: &[&ArenaTerm],
        call: Span,
        compile: impl FnOnce(&mut Self, &ArenaTerm),
    ) {
        let locations: Vec<_> =
            arguments.iter().map(|argument| self.location_for(argument)).collect();
        let (arena, (code, index)) = (Arena::default(), self.compiler.globals.code(callee));
        let term = code.unpack(index, &arena);
        let (params, body) = term.parameters();
        let (caller, start) = ((self.slot, self.first_in_scope), self.here());
        (self.slot, self.first_in_scope) = (callee, self.scratch.variables.len());
        self.scoped(|this| {
            params
                .iter()
                .zip(locations)
                .for_each(|(&&param, location)| _ = this.bind(param, location));
            compile(this, body);
        });
        (self.slot, self.first_in_scope) = caller;
        let addresses = start..self.here();
        self.function.inlined.push(Inlined { addresses, callee, call });
    }
}
