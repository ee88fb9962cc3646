//! The typing rule for `do`, whose statements are all actions, all `Result`s or all `Option`s.
//!
//! The type expected of the block decides which, or else the first statement whose type is known.
//! If none is, they are actions.

use super::Checker;
use super::lints::Discard;
use crate::calculus::Resolution;
use crate::diagnostic::Remark;
use crate::diagnostic::Span;
use crate::syntax::tree::{ExprId, ExprKind, Let, Statement, StatementKind};
use crate::types::solver::Ty;
use crate::types::{Fallible, Head};

/// What the statements of one block have in common.
#[derive(Clone)]
enum Chain {
    Io,
    /// A datatype, and its arguments. Each statement has its own for the value.
    Fallible(u32, Fallible, Vec<Ty>),
}

struct OpenBlock {
    chain: Option<Chain>,
    /// The statements met before the chain was known: the type of each, and of its value.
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
            OpenBlock { chain: expected.and_then(|it| self.chain_of(it)), undecided: vec![] };
        let result = match (&block.chain, expected.and_then(|ty| self.solver.parts(ty))) {
            (Some(Chain::Io), Some((Head::Io, &[value]))) => value,
            (Some(Chain::Fallible(_, fallible, arguments)), _) => arguments[fallible.value],
            _ => self.solver.fresh(),
        };
        let outer_lets = self.let_in_statements.len();
        self.scoped(|checker| {
            statements.iter().for_each(|statement| checker.statement(&mut block, statement));
            checker.step(&mut block, last, result);
        });
        self.let_in_statements.truncate(outer_lets);
        let known_since = || block.undecided.iter().find_map(|&(found, ..)| self.chain_of(found));
        let chain = block.chain.clone().or_else(known_since).unwrap_or(Chain::Io);
        self.decide(&mut block, &chain);
        if let Chain::Fallible(index, fallible, _) = &chain {
            let resolution = Resolution::Fallible(fallible.success.into());
            self.outcome.resolutions.of_expressions.insert(id, resolution);
            self.outcome.exhausted_types.insert(*index);
            self.outcome.chained_types.insert(*index);
            self.outcome.constructed_types.extend((!self.in_test).then_some(*index));
        }
        let whole = self.chained(&chain, result);
        expected.inspect(|&expected| self.expect(whole, expected, self.tree[last].span));
        whole
    }

    fn statement(&mut self, block: &mut OpenBlock, statement: &Statement) {
        let (receiver, action) = match &statement.kind {
            StatementKind::Let(definition) => return self.local(definition),
            StatementKind::Perform(receiver, action) => (receiver, *action),
        };
        let written = receiver.as_ref().and_then(|it| self.written_type_of(it));
        let value = written.unwrap_or_else(|| self.solver.fresh());
        self.step(block, action, value);
        match receiver {
            Some(receiver) => self.watching(|checker| checker.parameter(receiver, value)),
            None => self.discards.push((Discard::Statement, value, statement.span)),
        }
        let mut expr = action;
        while let ExprKind::Let(definition, body) = &self.tree[expr].kind {
            self.let_in_statements.extend(match &**definition {
                Let::Named(binding) => vec![binding.name.clone()],
                Let::Pattern(pattern, _) => pattern.variables(),
                Let::Recursive(bindings) => bindings.iter().map(|it| it.name.clone()).collect(),
            });
            expr = *body;
        }
    }

    /// Checks a statement's expression, which must give `value`.
    fn step(&mut self, block: &mut OpenBlock, action: ExprId, value: Ty) {
        if let Some(chain) = &block.chain {
            let (expected, reported) = (self.chained(chain, value), self.outcome.diagnostics.len());
            let found = self.expr(action, Some(expected));
            return self.notice_mixed_block(chain, found, reported);
        }
        let found = self.expr(action, None);
        block.undecided.push((found, value, self.tree[action].span));
        if let Some(chain) = self.chain_of(found) {
            self.decide(block, &chain);
        }
    }

    fn decide(&mut self, block: &mut OpenBlock, chain: &Chain) {
        for (found, value, span) in block.undecided.drain(..) {
            let expected = self.chained(chain, value);
            self.expect(found, expected, span);
        }
        block.chain = Some(chain.clone());
    }

    fn chain_of(&mut self, ty: Ty) -> Option<Chain> {
        match self.solver.parts(ty)? {
            (Head::Io, _) => Some(Chain::Io),
            (&Head::Named(index), arguments) => {
                Some(Chain::Fallible(index, self.scope.fallible(index)?, arguments.to_vec()))
            }
            _ => None,
        }
    }

    /// The type of a statement that gives `value`.
    fn chained(&mut self, chain: &Chain, value: Ty) -> Ty {
        let Chain::Fallible(index, fallible, arguments) = chain else {
            return self.solver.apply(Head::Io, &[value]);
        };
        let mut arguments = arguments.clone();
        arguments[fallible.value] = value;
        self.solver.apply(Head::Named(*index), &arguments)
    }

    fn notice_mixed_block(&mut self, chain: &Chain, found: Ty, reported: usize) {
        if self.outcome.diagnostics.len() == reported {
            return;
        }
        let advice = match (chain, self.chain_of(found)) {
            (Chain::Io, Some(Chain::Fallible(..))) => {
                "this is a block of actions; `match` on this value, or make it one with `action.pure`"
            }
            (Chain::Fallible(..), Some(Chain::Io)) => {
                "this block is no action, so it can perform none; put it inside a `do` that is one"
            }
            (Chain::Fallible(own, ..), Some(Chain::Fallible(other, ..))) if *own != other => {
                "a block is all `Result`s or all `Option`s; see `result.of_option` and `result.to_option`"
            }
            _ => return,
        };
        self.outcome
            .diagnostics
            .last_mut()
            .into_iter()
            .for_each(|it| it.notes.push(Remark::Help(advice.to_owned())));
    }
}
