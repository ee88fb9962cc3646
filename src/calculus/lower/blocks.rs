//! `do` blocks become `@bind`, `@pure` and `match`.

use super::{Lowering, Resolution};
use crate::calculus::{ArenaKind, ArenaTerm, Arm, Kind, Operation, Pattern, Symbol};
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Name, Span};
use crate::syntax::tree::{ExprId, Statement, StatementKind, WrittenPattern};

/// The variable for the `Err` or the `None` that ends a block.
const FAILED: &str = "failed#";

impl<'a> Lowering<'a> {
    pub(super) fn do_block(
        &self,
        id: ExprId,
        statements: &[Statement],
        last: ExprId,
    ) -> ArenaTerm<'a> {
        let success = match self.resolutions.of_expressions.get(&id) {
            Some(Resolution::Fallible(constructor)) => Some(constructor),
            _ => None,
        };
        let prepend = |rest, statement| self.statement(statement, success, rest);
        statements.iter().rev().fold(self.expr(last), prepend)
    }

    /// Lowers one statement, followed by `rest`. `success` is `Ok` or `Some` in a block of results
    /// or options, and `None` in a block of actions.
    fn statement(
        &self,
        statement: &Statement,
        success: Option<&Name>,
        rest: ArenaTerm<'a>,
    ) -> ArenaTerm<'a> {
        let span = statement.span;
        let kind = match &statement.kind {
            StatementKind::Let(definition) => self.local(definition, rest),
            StatementKind::Perform(receiver, step) if let Some(success) = success => {
                let failed = self.variable(&FAILED.into(), span);
                let arms = self.continue_or_fail(success, receiver.as_ref(), rest, failed, span);
                Kind::Match(self.expr(*step), arms)
            }
            StatementKind::Perform(receiver, action) => {
                let next = match receiver {
                    Some(receiver) => self.function(std::slice::from_ref(receiver), rest, span),
                    None => self.lambda(self.symbol(&"_".into()), rest, span),
                };
                Kind::Operate(Operation::Primitive(Primitive::Bind), vec![self.expr(*action), next])
            }
            StatementKind::Try(receiver, step) => self.try_statement(receiver, *step, rest, span),
        };
        self.add(kind, span)
    }

    /// `p <-? e; rest` is `match e with | Ok p -> rest | failed -> @pure failed end`. If `e` is an
    /// action, it is performed first.
    fn try_statement(
        &self,
        receiver: &WrittenPattern,
        step: ExprId,
        rest: ArenaTerm<'a>,
        span: Span,
    ) -> ArenaKind<'a> {
        let failed = vec![self.variable(&FAILED.into(), span)];
        let failed = self.add(Kind::Operate(Operation::Primitive(Primitive::Pure), failed), span);
        let arms = self.continue_or_fail(&"Ok".into(), Some(receiver), rest, failed, span);
        if self.resolutions.plain_results.contains(&step) {
            return Kind::Match(self.expr(step), arms);
        }
        let outcome = Name::from("outcome#");
        let body = self.add(Kind::Match(self.variable(&outcome, span), arms), span);
        let next = self.lambda(self.symbol(&outcome), body, span);
        Kind::Operate(Operation::Primitive(Primitive::Bind), vec![self.expr(step), next])
    }

    /// The arms `| success receiver -> rest` and `| FAILED -> on_failure`.
    fn continue_or_fail(
        &self,
        success: &Name,
        receiver: Option<&WrittenPattern>,
        rest: ArenaTerm<'a>,
        on_failure: ArenaTerm<'a>,
        span: Span,
    ) -> Vec<Arm<ArenaTerm<'a>, Symbol>> {
        let [value, failed] = ["value#", FAILED].map(|name| self.symbol(&name.into()));
        let rest = receiver.map_or(rest, |pattern| {
            self.add(self.destructure(self.add(Kind::Variable(value), span), pattern, rest), span)
        });
        let succeeded =
            Pattern::Data(Shape::Variant(success.clone()), vec![Pattern::Variable(value)]);
        let arms = [(succeeded, rest), (Pattern::Variable(failed), on_failure)];
        arms.map(|(pattern, body)| Arm { pattern, guard: None, body }).into()
    }
}
