//! The typing rule for `p <-? e`, and the advice that leads to it.
//!
//! `e` is an `Io (Result e a)` or a `Result e a`, and its block is an `Io (Result e b)`. The
//! block's expected type, or else the first such statement whose type is known, says which datatype
//! the `Result` is. An `e` whose type is still unknown at the block's end is taken as an action.

use super::Checker;
use super::blocks::Monad;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree::{ExprId, Statement, StatementKind, WrittenPattern};
use crate::types::solver::{Mismatch, Problem, Ty};
use crate::types::{Fallible, Head};

const TRY_ADVICE: &str = "write `<-?` in place of `<-` to take the `Ok` value; an `Err` then ends the block, which is an `Io (Result e a)`";

pub(super) struct TryBlock {
    /// The `Result` that the block gives.
    pub outcome: Ty,
    /// Whether some other type is expected of the block. That has been reported.
    pub is_misplaced: bool,
    last: Span,
    /// The statements whose types were not known when they were met.
    undecided: Vec<TryStep>,
}

struct TryStep {
    expr: ExprId,
    /// The type of `expr`.
    found: Ty,
    /// The type of the pattern.
    value: Ty,
}

impl Checker<'_> {
    /// `None` if no statement has `<-?`.
    pub(super) fn start_try_block(
        &mut self,
        statements: &[Statement],
        last: ExprId,
        expected: Option<Ty>,
    ) -> Option<TryBlock> {
        let is_try = |statement: &&Statement| matches!(statement.kind, StatementKind::Try(..));
        let first = statements.iter().find(is_try)?;
        let (mut outcome, mut is_misplaced) = (self.solver.fresh(), false);
        if let Some(expected) = expected.filter(|&ty| self.solver.parts(ty).is_some()) {
            match self.given_by_action(expected) {
                Some(given) if self.may_be_result(given) => outcome = given,
                _ => {
                    self.report_misplaced_block(first.span, expected);
                    is_misplaced = true;
                }
            }
        }
        Some(TryBlock { outcome, is_misplaced, last: self.tree[last].span, undecided: vec![] })
    }

    /// Checks the expression after a `<-?`, whose `Ok` must hold `value`.
    pub(super) fn try_statement(&mut self, block: &mut TryBlock, expr: ExprId, value: Ty) {
        let step = TryStep { expr, found: self.expr(expr, None), value };
        let is_decided = match self.given_by_action(step.found) {
            Some(given) => self.is_known(given) || self.is_known(block.outcome),
            None => self.is_known(step.found),
        };
        if is_decided { self.check_try_step(block, &step) } else { block.undecided.push(step) }
    }

    pub(super) fn last_of_try_block(&mut self, last: ExprId, outcome: Ty) {
        let expected = self.statement_type(&Monad::Io, outcome);
        let reported = self.outcome.diagnostics.len();
        let found = self.expr(last, Some(expected));
        if self.given_by_action(found).is_some_and(|given| !self.may_be_result(given)) {
            let advice = "a block with `<-?` ends with an action that gives a `Result`, like `action.pure (Ok ())`";
            self.advise_since(reported, advice);
        }
    }

    pub(super) fn finish_try_block(&mut self, mut block: TryBlock) {
        for step in std::mem::take(&mut block.undecided) {
            self.check_try_step(&block, &step);
        }
    }

    fn check_try_step(&mut self, block: &TryBlock, step: &TryStep) {
        let is_plain = self.is_known(step.found) && self.given_by_action(step.found).is_none();
        let Some(result) = self.result_type_for(block, step) else {
            _ = self.solver.unify(step.value, Ty::UNKNOWN);
            return;
        };
        if let Monad::Fallible(index, ..) = result {
            self.note_chained_type(index);
        }
        let any_value = self.solver.fresh();
        let outcome = self.statement_type(&result, any_value);
        self.expect(block.outcome, outcome, block.last);

        let mut expected = self.statement_type(&result, step.value);
        if is_plain {
            self.outcome.resolutions.plain_results.insert(step.expr);
        } else {
            expected = self.statement_type(&Monad::Io, expected);
        }
        let span = self.tree[step.expr].span;
        if let Err(mismatch) = self.solver.subtype(step.found, expected) {
            let mut error = self.mismatch_error(step.found, expected, &mismatch, span);
            if self.has_other_error_type(step.found, &result) {
                error = error.help(
                    "a block has one type of error; convert this one with `result.map_error`",
                );
            }
            self.report(error);
            _ = self.solver.unify(step.value, Ty::UNKNOWN);
        }
    }

    /// The datatype and the type of error that the step must have. `None` after an error.
    fn result_type_for(&mut self, block: &TryBlock, step: &TryStep) -> Option<Monad> {
        let given = self.given_by_action(step.found).unwrap_or(step.found);
        let span = self.tree[step.expr].span;
        if self.solver.resolve(given) == Ty::UNKNOWN {
            return None;
        }
        if !self.may_be_result(given) {
            self.report_no_result(span, step.found, given);
            return None;
        }
        let known = self.as_result(block.outcome).or_else(|| self.as_result(given));
        known.or_else(|| self.result_in_scope()).or_else(|| {
            let error = self.error(Code::MissingType, span, "the type of this `Result` is unknown");
            self.report(error.help("write it, as in `(e : Io (Result Str Int))`"));
            None
        })
    }

    fn has_other_error_type(&mut self, found: Ty, result: &Monad) -> bool {
        let given = self.given_by_action(found).unwrap_or(found);
        let any_value = self.solver.fresh();
        let expected = self.statement_type(result, any_value);
        self.solver.unify(given, expected).is_err()
    }

    /// The `a` of `Io a`.
    fn given_by_action(&mut self, ty: Ty) -> Option<Ty> {
        if let (Head::Io, &[given]) = self.solver.parts(ty)? { Some(given) } else { None }
    }

    fn is_known(&mut self, ty: Ty) -> bool {
        self.solver.parts(ty).is_some() || self.solver.resolve(ty) == Ty::UNKNOWN
    }

    fn may_be_result(&mut self, ty: Ty) -> bool {
        self.solver.parts(ty).is_none() || self.as_result(ty).is_some()
    }

    fn as_result(&mut self, ty: Ty) -> Option<Monad> {
        self.monad_of(ty)
            .filter(|monad| matches!(monad, Monad::Fallible(_, Fallible { success: "Ok", .. }, _)))
    }

    /// A fresh instance of the type that this file calls `Result`.
    fn result_in_scope(&mut self) -> Option<Monad> {
        let (types, index) = (&self.scope.types, self.scope.unqualified.get("Result")?.ty?);
        let ty = self.solver.import_instance(&types[index as usize].applied(index), types);
        self.as_result(ty)
    }

    fn report_misplaced_block(&mut self, statement: Span, expected: Ty) {
        let message = format!(
            "expected `{}`, but a block with `<-?` is an `Io (Result e a)`",
            self.show(expected)
        );
        let advice = match self.monad_of(expected) {
            Some(Monad::Fallible(..)) => "this block performs no action, so write `<-`",
            _ => {
                "give these statements a definition of their own, take its `Result` with `outcome <- ...`, and `match` on that"
            }
        };
        let error = Diagnostic::new(Code::TypeMismatch, message)
            .at(self.file.at(statement), "an `Err` here would be the block's value");
        self.report(error.help(advice));
    }

    fn report_no_result(&mut self, span: Span, found: Ty, given: Ty) {
        let advice = if self.solver.as_function(found).is_some() {
            "an argument may be missing"
        } else if matches!(self.monad_of(given), Some(Monad::Fallible(..))) {
            "`result.of_option why option` turns a `None` into an `Err`"
        } else if self.given_by_action(found).is_some() {
            "this action cannot fail, so write `<-`"
        } else {
            "to name a plain value, write `let x = ...;`"
        };
        let error = Diagnostic::new(
            Code::TypeMismatch,
            "`<-?` takes a `Result`, or an action that gives one",
        )
        .at(self.file.at(span), format!("this has type `{}`", self.show(found)));
        self.report(error.help(advice));
    }

    /// Called after checking `receiver <- e`, where `e` has the type `found`, and `receiver` the
    /// type `value`. If `e` is an action that gives a `Result`, the writer may have meant `<-?`.
    pub(super) fn note_whole_result(
        &mut self,
        receiver: &WrittenPattern,
        found: Ty,
        value: Ty,
        reported: usize,
    ) {
        if self.given_by_action(found).and_then(|given| self.as_result(given)).is_none() {
            return;
        }
        if self.may_be_result(value) {
            self.whole_results.push((value, receiver.span));
        } else {
            self.advise_since(reported, TRY_ADVICE);
        }
    }

    /// If a `Result` that `<-` bound is the cause of the mismatch, points to that statement.
    pub(super) fn advise_on_whole_result(
        &mut self,
        error: Diagnostic,
        why: &Mismatch,
    ) -> Diagnostic {
        let culprits = match why.problem {
            Problem::Different(one, other) => [one, other],
            Problem::MissingField(_, ty) | Problem::NotNumber(ty) | Problem::NotJoinable(ty) => {
                [ty; 2]
            }
            _ => return error,
        };
        let solver = &mut self.solver;
        let culprits = culprits.map(|ty| solver.resolve(ty));
        match self.whole_results.iter().rfind(|(ty, _)| culprits.contains(&solver.resolve(*ty))) {
            Some(&(_, receiver)) => error
                .at(self.file.at(receiver), "`<-` gives this the whole `Result`")
                .help(TRY_ADVICE),
            None => error,
        }
    }
}
