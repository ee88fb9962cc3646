//! What a use of a small definition can be replaced by, in whichever module it is.
//!
//! Only a function that calls nothing is inlined. So code cannot grow without bound, and no argument
//! is kept alive in the caller's frame while something else runs.

use super::Compiler;
use super::variables::VariableMeaning;
use crate::calculus::{AnyTerm, Arena, ArenaTerm, Kind, Operation, Symbol};
use crate::data::Purity;
use crate::diagnostic::Span;
use crate::vm::code::Inlined;
use crate::vm::slots::Summary;
use crate::vm::value::Value;
use crate::vm::{Machine, Slot};

/// A longer chain of aliases, or a circle of them, is left to be followed when it runs.
const MOST_ALIASES: usize = 32;
/// How far one summary may wait for another's.
const MOST_OPEN_SUMMARIES: u32 = 4;
const MOST_NODES_INLINED: u32 = 48;
/// In instructions and registers together.
const LONGEST_CALLER: usize = 5_000;

impl Machine {
    pub(super) fn follow_aliases(&mut self, start: Slot) -> Slot {
        let mut slot = start;
        for _ in 0..MOST_ALIASES {
            let Summary::Alias(next) = self.summary(slot) else { return slot };
            slot = next;
        }
        start
    }

    pub(super) fn summary(&mut self, slot: Slot) -> Summary {
        if let Some(known) = self.slots.state(slot).summary {
            return known;
        }
        if self.slots.open_summaries == MOST_OPEN_SUMMARIES {
            return Summary::Opaque;
        }
        // A function that calls itself finds this, and so is no leaf.
        self.slots.state(slot).summary = Some(Summary::Opaque);
        self.slots.open_summaries += 1;
        let summary = self.with_term(slot, |machine, term| machine.summarize(slot, term));
        self.slots.open_summaries -= 1;
        *self.slots.state(slot).summary.insert(summary.unwrap_or(Summary::Opaque))
    }

    fn summarize(&mut self, slot: Slot, term: &ArenaTerm) -> Option<Summary> {
        let (params, body) = term.parameters();
        match (body.kind(), &params[..]) {
            (Kind::Literal(literal), []) => Some(Summary::Constant(self.literal(literal))),
            (Kind::Variable(symbol), []) => self.slots.resolve(slot, *symbol).map(Summary::Alias),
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
            Kind::Variable(symbol) if let Some(global) = self.slots.resolve(slot, *symbol) => {
                let global = self.follow_aliases(global);
                let is_ready = self.slots.arity(global) > 0
                    || self.slots.values[global.index()] != Value::UNSET
                    || matches!(self.summary(global), Summary::Constant(_));
                is_ready.then_some(1)
            }
            Kind::Apply(..) => {
                let (function, arguments) = term.spine();
                let Kind::Variable(symbol) = *function.kind() else { return None };
                let callee = self.slots.resolve(slot, symbol).filter(|_| free.contains(&symbol))?;
                let callee = self.follow_aliases(callee);
                let own = match self.summary(callee) {
                    _ if self.slots.arity(callee) != arguments.len() => return None,
                    Summary::Primitive(_) => 1,
                    Summary::Leaf { nodes } => nodes,
                    _ => return None,
                };
                arguments
                    .iter()
                    .try_fold(own, |sum, it| Some(sum + self.leaf_nodes(slot, free, it)?))
            }
            Kind::Lambda { .. }
            | Kind::Rebinding { .. }
            | Kind::Unbound { .. }
            | Kind::LetRec(..) => None,
            other => {
                let mut sum = Some(1);
                other.map(
                    |it| sum = sum.and_then(|sum| Some(sum + self.leaf_nodes(slot, free, it)?)),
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

impl Compiler<'_> {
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
        let is_leaf = matches!(self.machine.summary(slot), Summary::Leaf { .. });
        (is_leaf && self.machine.slots.arity(slot) == arguments.len() && self.has_room_to_inline())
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
        let homes: Vec<_> = arguments.iter().map(|argument| self.home_for(argument)).collect();
        let (arena, (code, index)) = (Arena::default(), self.machine.slots.code(callee));
        let term = code.unpack(index, &arena);
        let (params, body) = term.parameters();
        let (caller, start) = ((self.slot, self.first_in_scope), self.here());
        (self.slot, self.first_in_scope) = (callee, self.scratch.variables.len());
        self.scoped(|it| {
            params.iter().zip(homes).for_each(|(&&param, home)| _ = it.bind(param, home));
            compile(it, body);
        });
        (self.slot, self.first_in_scope) = caller;
        let addresses = start..self.here();
        self.function.inlined.push(Inlined { addresses, callee, call });
    }
}
