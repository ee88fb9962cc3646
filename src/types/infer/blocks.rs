//! The typing rule for `do`, whose statements are all actions, all `Result`s or all `Option`s.
//!
//! The block's expected type decides which of the three it is. Without one, the first statement
//! whose type is known decides. If no statement's type is known, they are actions.

use super::Checker;
use super::lints::Discard;
use crate::calculus::Resolution;
use crate::diagnostic::Remark;
use crate::diagnostic::Span;
use crate::syntax::tree::{ExprId, ExprKind, Let, Statement, StatementKind};
use crate::types::solver::Ty;
use crate::types::{Fallible, Head};

/// The type constructor that all the statements of one block share.
#[derive(Clone)]
enum Monad {
    Io,
    /// A datatype such as `Result`, with its arguments. The statements share all the arguments
    /// except the one at [`Fallible::value`].
    Fallible(u32, Fallible, Vec<Ty>),
}

struct Block {
    monad: Option<Monad>,
    /// The statements checked before the monad was known. Each has its own type, the type of the
    /// value that it yields, and its span.
    undecided: Vec<(Ty, Ty, Span)>,
}

impl Checker<'_> {
    pub(super) fn do_block(
        &mut self,
        id: ExprId,
        statements: &[Statement],
        last: ExprId,
        expected: Option<Ty>,
    ) -> Ty {
        let mut block =
            Block { monad: expected.and_then(|ty| self.monad_of(ty)), undecided: vec![] };
        let result = match (&block.monad, expected.and_then(|ty| self.solver.parts(ty))) {
            (Some(Monad::Io), Some((Head::Io, &[value]))) => value,
            (Some(Monad::Fallible(_, fallible, arguments)), _) => arguments[fallible.value],
            _ => self.solver.fresh(),
        };
        let outer_lets = self.let_in_statements.len();
        self.scoped(|checker| {
            statements.iter().for_each(|statement| checker.statement(&mut block, statement));
            checker.statement_expr(&mut block, last, result);
        });
        self.let_in_statements.truncate(outer_lets);
        let inferred_later =
            || block.undecided.iter().find_map(|&(found, ..)| self.monad_of(found));
        let monad = block.monad.clone().or_else(inferred_later).unwrap_or(Monad::Io);
        self.set_monad(&mut block, &monad);
        if let Monad::Fallible(index, fallible, _) = &monad {
            let resolution = Resolution::Fallible(fallible.success.into());
            self.outcome.resolutions.of_expressions.insert(id, resolution);
            self.outcome.exhausted_types.insert(*index);
            self.outcome.chained_types.insert(*index);
            self.outcome.constructed_types.extend((!self.in_test).then_some(*index));
        }
        let whole = self.statement_type(&monad, result);
        expected.inspect(|&expected| self.expect(whole, expected, self.tree[last].span));
        whole
    }

    fn statement(&mut self, block: &mut Block, statement: &Statement) {
        let (receiver, action) = match &statement.kind {
            StatementKind::Let(definition) => return self.local(definition),
            StatementKind::Perform(receiver, action) => (receiver, *action),
        };
        let written = receiver.as_ref().and_then(|pattern| self.written_type_of(pattern));
        let value = written.unwrap_or_else(|| self.solver.fresh());
        self.statement_expr(block, action, value);
        match receiver {
            Some(receiver) => self.tracking_usage(|checker| checker.parameter(receiver, value)),
            None => self.discards.push((Discard::Statement, value, statement.span)),
        }
        // Remembered only to explain a later use of one of these variables, which is out of scope.
        let mut expr = action;
        while let ExprKind::Let(definition, body) = &self.tree[expr].kind {
            self.let_in_statements.extend(match &**definition {
                Let::Named(binding) => vec![binding.name.clone()],
                Let::Pattern(pattern, _) => pattern.variables(),
                Let::Recursive(bindings) => {
                    bindings.iter().map(|binding| binding.name.clone()).collect()
                }
            });
            expr = *body;
        }
    }

    /// Checks a statement's expression, which must give `value`.
    fn statement_expr(&mut self, block: &mut Block, action: ExprId, value: Ty) {
        if let Some(monad) = &block.monad {
            let (expected, reported) =
                (self.statement_type(monad, value), self.outcome.diagnostics.len());
            let found = self.expr(action, Some(expected));
            return self.hint_at_mixed_block(monad, found, reported);
        }
        let found = self.expr(action, None);
        block.undecided.push((found, value, self.tree[action].span));
        if let Some(monad) = self.monad_of(found) {
            self.set_monad(block, &monad);
        }
    }

    /// Fixes the block's monad, and checks the statements that were waiting for it.
    fn set_monad(&mut self, block: &mut Block, monad: &Monad) {
        for (found, value, span) in block.undecided.drain(..) {
            let expected = self.statement_type(monad, value);
            self.expect(found, expected, span);
        }
        block.monad = Some(monad.clone());
    }

    fn monad_of(&mut self, ty: Ty) -> Option<Monad> {
        match self.solver.parts(ty)? {
            (Head::Io, _) => Some(Monad::Io),
            (&Head::Named(index), arguments) => {
                Some(Monad::Fallible(index, self.scope.fallible(index)?, arguments.to_vec()))
            }
            _ => None,
        }
    }

    /// The type of a statement that gives `value`.
    fn statement_type(&mut self, monad: &Monad, value: Ty) -> Ty {
        let Monad::Fallible(index, fallible, arguments) = monad else {
            return self.solver.apply(Head::Io, &[value]);
        };
        let mut arguments = arguments.clone();
        arguments[fallible.value] = value;
        self.solver.apply(Head::Named(*index), &arguments)
    }

    /// If checking a statement added an error to the first `reported`, and the statement belongs to
    /// another monad, adds advice to that error.
    fn hint_at_mixed_block(&mut self, monad: &Monad, found: Ty, reported: usize) {
        if self.outcome.diagnostics.len() == reported {
            return;
        }
        let advice = match (monad, self.monad_of(found)) {
            (Monad::Io, Some(Monad::Fallible(..))) => {
                "this is a block of actions; `match` on this value, or make it one with `action.pure`"
            }
            (Monad::Fallible(..), Some(Monad::Io)) => {
                "this block is no action, so it can perform none; put it inside a `do` that is one"
            }
            (Monad::Fallible(own, ..), Some(Monad::Fallible(other, ..))) if *own != other => {
                "a block is all `Result`s or all `Option`s; see `result.of_option` and `result.to_option`"
            }
            _ => return,
        };
        if let Some(error) = self.outcome.diagnostics.last_mut() {
            error.notes.push(Remark::Help(advice.to_owned()));
        }
    }
}
