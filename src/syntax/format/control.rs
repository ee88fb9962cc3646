//! `let`, `if`, `match` and `do`.

use pretty::DocAllocator;

use super::printer::{Doc, Printer};
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{
    ExprId, ExprKind, Let, PatternKind, Statement, StatementKind, WrittenArm,
};

impl<'a> Printer<'a> {
    /// An expression after a space, or indented below if the group breaks.
    pub fn block(&mut self, expr: ExprId) -> Doc<'a> {
        self.indented(|printer| printer.line() + printer.expr(expr))
    }

    /// Each `let` starts a line. Its `in` ends that line, or stands on its own line if the
    /// definition takes several.
    pub fn let_chain(&mut self, mut expr: ExprId) -> Doc<'a> {
        let (tree, mut doc) = (self.tree, self.arena.nil());
        while let ExprKind::Let(definition, body) = &tree[expr].kind {
            doc += (self.local_definition(definition) + self.line() + self.token()).group();
            doc += self.paragraph(self.arena.hardline());
            expr = *body;
        }
        doc + self.expr(expr)
    }

    fn local_definition(&mut self, definition: &Let) -> Doc<'a> {
        match definition {
            Let::Named(binding) => self.binding(binding),
            Let::Recursive(bindings) if bindings.len() == 1 => self.binding(&bindings[0]),
            Let::Recursive(bindings) => self.bindings(bindings),
            Let::Pattern(pattern, value) => {
                self.token() + self.space() + self.phrase_through(pattern.span) + self.value(*value)
            }
        }
    }

    /// All on one line, or else with every branch of every `else if` on its own.
    pub fn if_chain(&mut self, mut expr: ExprId) -> Doc<'a> {
        let (tree, mut doc) = (self.tree, self.arena.nil());
        while let ExprKind::If(condition, yes, no) = tree[expr].kind {
            doc += self.between_keywords(condition) + self.block(yes) + self.line() + self.token();
            if matches!(tree[no].kind, ExprKind::If(..)) {
                doc += self.space();
            }
            expr = no;
        }
        (doc + self.block(expr)).group()
    }

    /// `if e then` or `match e with`.
    fn between_keywords(&mut self, expr: ExprId) -> Doc<'a> {
        (self.token() + self.block(expr) + self.line() + self.token()).group()
    }

    /// Each case starts a line, however short the whole is.
    pub fn match_cases(&mut self, subject: ExprId, arms: &[WrittenArm]) -> Doc<'a> {
        let mut doc = self.between_keywords(subject);
        for (index, arm) in arms.iter().enumerate() {
            let newline = self.arena.hardline();
            doc += if index == 0 { self.gap(newline) } else { self.paragraph(newline) };
            doc += if self.at(TokenKind::Bar) { self.token() } else { self.arena.text("|") };
            doc += self.space() + self.arm(arm);
        }
        doc + self.gap(self.arena.hardline()) + self.token()
    }

    fn arm(&mut self, arm: &WrittenArm) -> Doc<'a> {
        // Alternatives that do not fit on one line each start one, as cases do.
        let (mut earlier, mut last) = (self.arena.nil(), &arm.pattern);
        if let PatternKind::Or(alternatives) = &arm.pattern.kind
            && alternatives[0].span.start == arm.pattern.span.start
        {
            for [alternative, next] in alternatives.array_windows() {
                earlier += self.indented(|printer| printer.phrase_through(alternative.span));
                earlier += self.line() + self.token() + self.space();
                last = next;
            }
        }
        let head = self.indented(|printer| {
            let pattern = printer.phrase_through(last.span);
            let Some(guard) = arm.guard else { return pattern };
            pattern
                + printer.indented(|printer| {
                    printer.line() + printer.token() + printer.space() + printer.expr(guard)
                })
        });
        earlier.group() + (head.group() + self.value(arm.body)).group()
    }

    /// A block of one statement and its final action may fit on one line. In a longer block each
    /// statement has its own line.
    pub fn do_block(&mut self, statements: &[Statement], last: ExprId) -> Doc<'a> {
        let line = if statements.len() > 1 { self.arena.hardline() } else { self.arena.line() };
        let opening = self.token() + self.spaced_token();
        let inside = self.indented(|printer| {
            let mut doc = printer.gap(line.clone());
            for statement in statements {
                doc += printer.statement(statement) + ";";
                printer.skip(TokenKind::Semicolon);
                doc += printer.paragraph(line.clone());
            }
            doc += printer.expr(last);
            printer.skip(TokenKind::Semicolon);
            doc + printer.comments()
        });
        (opening + inside + self.gap(line) + self.token()).group()
    }

    fn statement(&mut self, statement: &Statement) -> Doc<'a> {
        match &statement.kind {
            StatementKind::Perform(None, action) => self.expr(*action),
            StatementKind::Perform(Some(pattern), action) | StatementKind::Try(pattern, action) => {
                (self.phrase_through(pattern.span) + self.value(*action)).group()
            }
            StatementKind::Let(definition) => self.local_definition(definition).group(),
        }
    }
}
