//! `match ... end` and `do { ... }`, and the mistakes that people make where the two meet.

use super::{Parsed, Parser, Reported};
use crate::diagnostic::Span;
use crate::stack;
use crate::syntax::hints;
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{
    ExprId, ExprKind, Ident, PatternKind, Statement, StatementKind, WrittenArm, WrittenPattern,
};

const CASE_WITH_STATEMENTS: &str =
    "a case with statements needs a block of its own: `| pattern -> do { x <- action; ... }`";

impl Parser<'_> {
    pub(super) fn match_expression(&mut self) -> Parsed<ExprKind> {
        let keyword = self.advance();
        let subject = self.expression()?;
        self.close(TokenKind::With, keyword)?;
        let mut arms = Vec::new();
        if self.eat(TokenKind::End) {
            return Ok(ExprKind::Match(subject, arms.into()));
        }
        self.eat(TokenKind::Bar);
        loop {
            let (position, errors) = (self.position, self.errors.len());
            let (pattern, guard) = self
                .case_head()
                .map_err(|reported| self.explain_foreign_guard(position, errors, reported))?;
            arms.push(WrittenArm { pattern, guard, body: self.expression()? });
            if self.eat(TokenKind::End) {
                return Ok(ExprKind::Match(subject, arms.into()));
            }
            if self.at_statement_arrow() {
                let arrow = self.kind().describe();
                let error = self.error_at(
                    self.span(),
                    format!("a case of a `match` is one expression, so it cannot hold {arrow}"),
                );
                return Err(self.fail(error.help(CASE_WITH_STATEMENTS)));
            }
            if self.kind() == TokenKind::Semicolon {
                let mut error = self.unexpected("`end` or another case");
                error.notes.clear();
                let error = error.at(self.file.at(keyword), "this `match` is still open");
                return Err(self.fail(
                    error.help("every `match` closes with `end`").help(CASE_WITH_STATEMENTS),
                ));
            }
            if !self.eat(TokenKind::Bar) {
                let error = self
                    .unexpected("`end` or another case")
                    .at(self.file.at(keyword), "this `match` is still open")
                    .help("every `match` closes with `end`");
                return Err(self.fail(error));
            }
        }
    }

    /// A case's pattern and guard, up to and including the arrow.
    fn case_head(&mut self) -> Parsed<(WrittenPattern, Option<ExprId>)> {
        let pattern = self.whole_pattern()?;
        let guard = if self.eat(TokenKind::If) { Some(self.expression()?) } else { None };
        self.expect(TokenKind::Arrow).map(|_| (pattern, guard))
    }

    /// `when` and `where` are ordinary variables, so a guard written with one fails at some later
    /// token. If the case that starts at `position` has such a word, replaces its errors by one
    /// that points at the word.
    fn explain_foreign_guard(&mut self, position: usize, errors: usize, _: Reported) -> Reported {
        let head = self.tokens[position..=self.position].iter().skip(1);
        let mut pattern = head.take_while(|token| token.kind != TokenKind::If);
        if let Some(word) = pattern.find(|token| hints::is_foreign_guard(self.slice(token.span))) {
            let message = format!("a guard starts with `if`, not `{}`", self.slice(word.span));
            let error =
                self.error_at(word.span, message).help("write `| pattern if condition -> result`");
            self.errors.truncate(errors);
            self.report(error);
        }
        Reported
    }

    pub(super) fn do_block(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let opening = self.expect(TokenKind::LeftBrace)?;
        let mut statements = vec![self.statement()?];
        while self.eat(TokenKind::Semicolon) && self.kind() != TokenKind::RightBrace {
            statements.push(self.statement()?);
        }
        if self.at_statement_arrow() || self.kind() == TokenKind::Let {
            let error = self.unexpected("`;` or `}`").help("end each statement with `;`");
            return Err(self.fail(error));
        }
        self.close(TokenKind::RightBrace, opening)?;
        match statements.pop() {
            Some(Statement { kind: StatementKind::Perform(None, last), .. }) => {
                Ok(ExprKind::Do(statements.into(), last))
            }
            Some(Statement { kind: StatementKind::Try(..), span }) => {
                let error = self.error_at(span, "a `do` block must end with an action");
                Err(self.fail(error.help("the last action's `Result` is the block's own, so it needs no `<-?`; write the action alone")))
            }
            last => {
                let span = last.map_or(opening, |statement| statement.span);
                let error = self.error_at(span, "a `do` block must end with an action");
                Err(self.fail(error.help("to end with a plain value, write `action.pure value`, `Ok value` or `Some value`")))
            }
        }
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.span();
        let kind = if self.kind() == TokenKind::Let {
            let definition = self.local_let()?;
            if self.kind() == TokenKind::In {
                let kind = ExprKind::Let(Box::new(definition), self.after_in()?);
                StatementKind::Perform(None, self.node(kind, start))
            } else {
                StatementKind::Let(definition)
            }
        } else if let Some(receiver) = self.receiver(start) {
            self.after_receiver(receiver)?
        } else {
            StatementKind::Perform(None, self.expression()?)
        };
        Ok(Statement { kind, span: self.span_from(start) })
    }

    /// The arrow and the expression of `pattern <- e` or `pattern <-? e`.
    fn after_receiver(&mut self, receiver: WrittenPattern) -> Parsed<StatementKind> {
        let (kind, arrow) = (self.kind(), self.advance());
        if kind == TokenKind::LeftArrow {
            return Ok(StatementKind::Perform(Some(receiver), self.expression()?));
        }
        // Where nothing else tells the type of the result, it is the `Result` that is in scope.
        self.tree.unqualified.push(Ident { name: "Result".into(), span: arrow });
        Ok(StatementKind::Try(receiver, self.expression()?))
    }

    /// Parses the body of a `let ... in` that is a statement. Fails with advice if what follows
    /// shows that `;` was meant in place of `in`.
    fn after_in(&mut self) -> Parsed<ExprId> {
        let word = self.advance();
        if self.kind() == TokenKind::Semicolon || self.receiver(word).is_some() {
            return Err(self.needless_in(word));
        }
        if self.kind() != TokenKind::Let {
            return self.expression();
        }
        let (start, definition) = (self.span(), self.local_let()?);
        if self.kind() != TokenKind::In {
            return Err(self.needless_in(word));
        }
        let body = stack::deep(|| self.after_in())?;
        Ok(self.node(ExprKind::Let(Box::new(definition), body), start))
    }

    fn needless_in(&mut self, word: Span) -> Reported {
        let error = self.error_at(word, "among the statements of a `do`, a `let` takes no `in`");
        self.fail(error.help("end it with `;` instead, like any other statement"))
    }

    fn at_statement_arrow(&self) -> bool {
        matches!(self.kind(), TokenKind::LeftArrow | TokenKind::TryArrow)
    }

    /// Parses a pattern, if `<-` or `<-?` follows it. Otherwise backtracks and returns `None`.
    fn receiver(&mut self, start: Span) -> Option<WrittenPattern> {
        let (position, errors) = (self.position, self.errors.len());
        let mut attempt = || {
            let mut pattern = self.whole_pattern()?;
            if self.eat(TokenKind::Colon) {
                let kind = PatternKind::Annotated(Box::new(pattern), Box::new(self.ty()?));
                pattern = WrittenPattern { kind, span: self.span_from(start) };
            }
            if self.at_statement_arrow() { Ok(pattern) } else { Err(Reported) }
        };
        let pattern = attempt().ok();
        if pattern.is_none() {
            self.position = position;
            self.errors.truncate(errors);
        }
        pattern
    }
}
