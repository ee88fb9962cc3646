//! The typing rule for `do`, whose statements are all actions, all `Result`s or all `Option`s.
//!
//! The block's expected type decides which of the three it is. Without one, the first statement
//! whose type is known decides. If no statement's type is known, they are actions. A block
//! with a `<-?` is always one of actions; [`super::try_blocks`] has the rules that it adds.

use super::Checker;
use super::lints::Discard;
use super::try_blocks::TryBlock;
use crate::calculus::Resolution;
use crate::diagnostic::Span;
use crate::syntax::tree::{ExprId, ExprKind, Let, Statement, StatementKind};
use crate::types::solver::Ty;
use crate::types::{Fallible, Head};

/// The type constructor that all the statements of one block share.
#[derive(Clone)]
pub(super) enum Monad {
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
    /// Present from the start if some statement has `<-?`.
    tries: Option<TryBlock>,
}

impl Checker<'_> {
    pub(super) fn do_block(
        &mut self,
        id: ExprId,
        statements: &[Statement],
        last: ExprId,
        expected: Option<Ty>,
    ) -> Ty {
        if let Some(tries) = self.start_try_block(statements, last, expected) {
            return self.try_block(tries, statements, last, expected);
        }
        let monad = expected.and_then(|ty| self.monad_of(ty));
        let mut block = Block { monad, undecided: vec![], tries: None };
        let result = match (&block.monad, expected.and_then(|ty| self.solver.parts(ty))) {
            (Some(Monad::Io), Some((Head::Io, &[value]))) => value,
            (Some(Monad::Fallible(_, fallible, arguments)), _) => arguments[fallible.value],
            _ => self.solver.fresh(),
        };
        self.statements_then(&mut block, statements, |checker, block| {
            checker.statement_expr(block, last, result);
        });
        let inferred_later =
            || block.undecided.iter().find_map(|&(found, ..)| self.monad_of(found));
        let monad = block.monad.clone().or_else(inferred_later).unwrap_or(Monad::Io);
        self.set_monad(&mut block, &monad);
        if let Monad::Fallible(index, fallible, _) = &monad {
            let resolution = Resolution::Fallible(fallible.success.into());
            self.outcome.resolutions.of_expressions.insert(id, resolution);
            self.note_chained_type(*index);
        }
        let whole = self.statement_type(&monad, result);
        expected.inspect(|&expected| self.expect(whole, expected, self.tree[last].span));
        whole
    }

    fn try_block(
        &mut self,
        tries: TryBlock,
        statements: &[Statement],
        last: ExprId,
        expected: Option<Ty>,
    ) -> Ty {
        let (outcome, is_misplaced) = (tries.outcome, tries.is_misplaced);
        let mut block = Block { monad: Some(Monad::Io), undecided: vec![], tries: Some(tries) };
        self.statements_then(&mut block, statements, |checker, _| match is_misplaced {
            true => _ = checker.expr(last, None),
            false => checker.last_of_try_block(last, outcome),
        });
        block.tries.into_iter().for_each(|tries| self.finish_try_block(tries));
        if is_misplaced {
            return Ty::UNKNOWN;
        }
        let whole = self.statement_type(&Monad::Io, outcome);
        expected.inspect(|&expected| self.expect(whole, expected, self.tree[last].span));
        whole
    }

    /// Checks the statements, and runs `check_last` with their variables in scope.
    fn statements_then(
        &mut self,
        block: &mut Block,
        statements: &[Statement],
        check_last: impl FnOnce(&mut Self, &mut Block),
    ) {
        let (outer_lets, outer_results) = (self.let_in_statements.len(), self.whole_results.len());
        self.scoped(|checker| {
            statements.iter().for_each(|statement| checker.statement(block, statement));
            check_last(checker, block);
        });
        self.let_in_statements.truncate(outer_lets);
        self.whole_results.truncate(outer_results);
    }

    /// Records that a block takes this datatype apart, so the linker must supply exactly its
    /// constructors.
    pub(super) fn note_chained_type(&mut self, index: u32) {
        self.outcome.exhaustively_matched.insert(index);
        self.outcome.do_block_types.insert(index);
        self.outcome.constructed_types.extend((!self.in_test).then_some(index));
    }

    fn statement(&mut self, block: &mut Block, statement: &Statement) {
        let (receiver, action) = match &statement.kind {
            StatementKind::Let(definition) => return self.local(definition),
            StatementKind::Perform(receiver, action) => (receiver.as_ref(), *action),
            StatementKind::Try(receiver, step) => (Some(receiver), *step),
        };
        let written = receiver.and_then(|pattern| self.written_type_of(pattern));
        let value = written.unwrap_or_else(|| self.solver.fresh());
        if let (StatementKind::Try(..), Some(tries)) = (&statement.kind, &mut block.tries) {
            self.try_statement(tries, action, value);
        } else {
            let reported = self.outcome.diagnostics.len();
            let found = self.statement_expr(block, action, value);
            receiver.inspect(|receiver| self.note_whole_result(receiver, found, value, reported));
        }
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

    /// Checks a statement's expression, which must give `value`. Returns the expression's own type.
    fn statement_expr(&mut self, block: &mut Block, action: ExprId, value: Ty) -> Ty {
        if let Some(monad) = &block.monad {
            let (expected, reported) =
                (self.statement_type(monad, value), self.outcome.diagnostics.len());
            let found = self.expr(action, Some(expected));
            self.hint_at_mixed_block(monad, found, reported);
            return found;
        }
        let found = self.expr(action, None);
        block.undecided.push((found, value, self.tree[action].span));
        if let Some(monad) = self.monad_of(found) {
            self.set_monad(block, &monad);
        }
        found
    }

    /// Fixes the block's monad, and checks the statements that were waiting for it.
    fn set_monad(&mut self, block: &mut Block, monad: &Monad) {
        for (found, value, span) in block.undecided.drain(..) {
            let expected = self.statement_type(monad, value);
            self.expect(found, expected, span);
        }
        block.monad = Some(monad.clone());
    }

    pub(super) fn monad_of(&mut self, ty: Ty) -> Option<Monad> {
        match self.solver.parts(ty)? {
            (Head::Io, _) => Some(Monad::Io),
            (&Head::Named(index), arguments) => {
                Some(Monad::Fallible(index, self.scope.fallible(index)?, arguments.to_vec()))
            }
            _ => None,
        }
    }

    /// The type of a statement that gives `value`.
    pub(super) fn statement_type(&mut self, monad: &Monad, value: Ty) -> Ty {
        let Monad::Fallible(index, fallible, arguments) = monad else {
            return self.solver.apply(Head::Io, &[value]);
        };
        let mut arguments = arguments.clone();
        arguments[fallible.value] = value;
        self.solver.apply(Head::Named(*index), &arguments)
    }

    /// Adds advice to a statement's error if the statement, of type `found`, belongs to another
    /// monad. `reported` is the number of diagnostics before it was checked.
    fn hint_at_mixed_block(&mut self, monad: &Monad, found: Ty, reported: usize) {
        if self.outcome.diagnostics.len() == reported {
            return;
        }
        let advice = match (monad, self.monad_of(found)) {
            (Monad::Io, Some(Monad::Fallible(_, Fallible { success: "Ok", .. }, _))) => {
                "this is a block of actions; take the `Ok` value with `x <-? ...`, or make this an action with `action.pure`"
            }
            (Monad::Io, Some(Monad::Fallible(..))) => {
                "this is a block of actions; `match` on this value, or make it one with `action.pure`"
            }
            (Monad::Fallible(_, Fallible { success: "Ok", .. }, _), Some(Monad::Io)) => {
                "this block is a `Result`, so it can perform no action; with `<-?` for each `Result`, it is an `Io (Result e a)` and can"
            }
            (Monad::Fallible(..), Some(Monad::Io)) => {
                "this block is no action, so it can perform none; put it inside a `do` that is one"
            }
            (Monad::Fallible(own, ..), Some(Monad::Fallible(other, ..))) if *own != other => {
                "a block is all `Result`s or all `Option`s; see `result.of_option` and `result.to_option`"
            }
            _ => return,
        };
        self.advise_since(reported, advice);
    }
}
