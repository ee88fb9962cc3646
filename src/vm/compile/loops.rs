//! A function that ends by calling itself is a loop, and is compiled as one.

use super::Compiler;
use super::emit::START;
use super::variables::Home;
use crate::calculus::{AnyTerm, ArenaTerm, Kind, Symbol};
use crate::diagnostic::Span;
use crate::stack;
use crate::vm::instruction::Instruction;

/// In a longer body, a turn does enough to hide the cost of reading captures.
const MOST_NODES_SEARCHED: usize = 100;

impl Compiler<'_> {
    /// If a closure's body is a loop, reads its captures into registers once, before the first turn.
    pub(super) fn hoist_captures(&mut self, own_name: Symbol, body: &ArenaTerm) {
        if !ends_in_call_of(own_name, body) {
            return;
        }
        for symbol in body.some_free_variables(MOST_NODES_SEARCHED) {
            if let Some(local) = self.local(symbol).filter(|&it| self.home_here(it).is_none()) {
                let register = self.local_register(local, body.span());
                let outer = &self.scratch.variables[local];
                let traits = (outer.is_lazy, outer.arity);
                let copy = self.bind(symbol, Home::Register(register));
                (copy.is_lazy, copy.arity) = traits;
            }
        }
        self.land(START);
    }

    /// Goes back to the start. If that is a comparison, it is made here instead, so that a turn
    /// takes one jump and not two.
    pub(super) fn emit_loop(&mut self, span: Span) {
        let first = self.instruction_at(START);
        let Some(((test, test_span), taken)) =
            first.zip(first.and_then(|(it, _)| it.branch_target()))
        else {
            return self.emit(Instruction::Loop { by: START }, span);
        };
        // The branch that holds this call is the likelier one. It is the taken one if that has begun.
        let not_taken = self.label_after(START);
        let (test, otherwise) = match self.instruction_at(taken) {
            Some(_) => (test, not_taken),
            None => (test.negated_to(not_taken), taken),
        };
        self.share_inlined_calls_of(START);
        self.emit(test, test_span);
        self.emit(Instruction::Loop { by: otherwise }, span);
    }
}

/// Shadowing is ignored, since a wrong answer only costs a little time.
fn ends_in_call_of(function: Symbol, term: &ArenaTerm) -> bool {
    let ends = |term| stack::deep(|| ends_in_call_of(function, term));
    match term.kind() {
        Kind::Apply(..) => matches!(*term.spine().0.kind(), Kind::Variable(it) if it == function),
        Kind::If(_, yes, no) => ends(no) || ends(yes),
        Kind::Let(_, _, body) | Kind::LetRec(_, body) => ends(body),
        Kind::Match(_, arms) => arms.iter().any(|arm| ends(&arm.body)),
        _ => false,
    }
}
