//! A function that ends by calling itself is a loop, and is compiled as one.

use super::CodeGenerator;
use super::emit::START;
use super::variables::Location;
use crate::calculus::{AnyTerm, ArenaTerm, Kind, Symbol};
use crate::diagnostic::Span;
use crate::stack;
use crate::vm::bytecode::instruction::Instruction;

/// In a larger body, the cost of reading captures is small beside the rest of an iteration.
const MOST_NODES_SEARCHED: usize = 100;

impl CodeGenerator<'_> {
    /// If a closure's body is a loop, reads its captures into registers once, before the first
    /// iteration.
    pub(super) fn hoist_captures(&mut self, own_name: Symbol, body: &ArenaTerm) {
        if !ends_in_call_of(own_name, body) {
            return;
        }
        for symbol in body.some_free_variables(MOST_NODES_SEARCHED) {
            if let Some(local) =
                self.local(symbol).filter(|&local| self.location_here(local).is_none())
            {
                let register = self.local_register(local, body.span());
                let outer = &self.scratch.variables[local];
                let traits = (outer.is_lazy, outer.arity);
                let copy = self.bind(symbol, Location::Register(register));
                (copy.is_lazy, copy.arity) = traits;
            }
        }
        self.bind_label(START);
    }

    /// Jumps back to the start. If the loop starts with a comparison, that is repeated here (loop
    /// inversion), so that an iteration takes one jump and not two.
    pub(super) fn emit_loop(&mut self, span: Span) {
        let first = self.instruction_at(START);
        let Some(((test, test_span), taken)) =
            first.zip(first.and_then(|(test, _)| test.branch_target()))
        else {
            return self.emit(Instruction::Loop { by: START }, span);
        };
        // The test should jump straight to the branch that contains this call. If the test's target
        // has already been emitted, that is the branch.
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
        Kind::Apply(..) => {
            matches!(*term.spine().0.kind(), Kind::Variable(callee) if callee == function)
        }
        Kind::If(_, yes, no) => ends(no) || ends(yes),
        Kind::Let(_, _, body) | Kind::LetRec(_, body) => ends(body),
        Kind::Match(_, arms) => arms.iter().any(|arm| ends(&arm.body)),
        _ => false,
    }
}
