//! A function that ends by calling itself is a loop, and is compiled as one.

use super::Compiler;
use super::emit::START;
use super::variables::Home;
use crate::calculus::{AnyTerm, ArenaTerm, Kind, Symbol};
use crate::diagnostic::{Span, limits};
use crate::vm::instruction::Instruction;

/// In a longer body, a turn does enough to hide the cost of reading captures.
const MOST_NODES_SEARCHED: usize = 100;

impl Compiler<'_> {
    /// If a closure's body is a loop, reads its captures into registers once, before the first turn.
    pub(super) fn hoist_captures(&mut self, own_name: Symbol, body: &ArenaTerm) {
        if !ends_in_call_of(own_name, body) {
            return;
        }
        let mut mentioned = Vec::new();
        let mut note = |symbol| {
            mentioned.push(symbol);
            false
        };
        body.may_mention(&mut note, &mut { MOST_NODES_SEARCHED });
        for symbol in mentioned {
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
        let Some(((mut test, test_span), mut negated)) =
            first.and_then(|it| Some((it, it.0.negated()?)))
        else {
            return self.emit(Instruction::Loop { by: START }, span);
        };
        let (taken, not_taken) =
            (test.offset_mut().map_or(START, |it| *it), self.label_after(START));
        negated.offset_mut().into_iter().for_each(|target| *target = not_taken);
        // The branch that this call is in is the likelier one.
        let is_in_taken = self.instruction_at(taken).is_some();
        let (test, otherwise) = if is_in_taken { (test, not_taken) } else { (negated, taken) };
        self.emit(test, test_span);
        self.emit(Instruction::Loop { by: otherwise }, span);
    }
}

/// Shadowing is ignored, since a wrong answer only costs a little time.
fn ends_in_call_of(function: Symbol, term: &ArenaTerm) -> bool {
    let ends = |term| limits::deep(|| ends_in_call_of(function, term));
    match term.kind() {
        Kind::Apply(..) => matches!(*term.spine().0.kind(), Kind::Variable(it) if it == function),
        Kind::If(_, yes, no) => ends(no) || ends(yes),
        Kind::Let(_, _, body) | Kind::LetRec(_, body) => ends(body),
        Kind::Match(_, arms) => arms.iter().any(|arm| ends(&arm.body)),
        _ => false,
    }
}
