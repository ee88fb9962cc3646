//! Operators, application, data and open code.

use pretty::DocAllocator;

use super::printer::{Doc, Printer};
use crate::stack;
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{ExprId, ExprKind, Ident, Literal, WrittenPattern, WrittenRebinder};

/// A call's last argument may start on the call's own line only if the rest of the call takes at
/// most this many columns.
const WIDEST_HEAD: usize = 50;

impl<'a> Printer<'a> {
    pub fn expr(&mut self, expr: ExprId) -> Doc<'a> {
        let tree = self.tree;
        stack::deep(|| match &tree[expr].kind {
            ExprKind::Invalid
            | ExprKind::Error
            | ExprKind::Literal(_)
            | ExprKind::Interpolated(_)
            | ExprKind::Variable(_)
            | ExprKind::Constructor(_)
            | ExprKind::Primitive(_) => self.token(),
            ExprKind::Parenthesized(inner) => self.parenthesized(*inner),
            ExprKind::Annotated(inner, ty) => self.bracketed(|printer, _| {
                let inner = printer.expr(*inner);
                (inner
                    + printer.indented(|printer| printer.line() + printer.phrase_through(ty.span)))
                .group()
            }),
            ExprKind::Tuple(items) => self.bracketed(|printer, index| printer.expr(items[index])),
            ExprKind::List(items) => self.list(items),
            ExprKind::Record(fields) => {
                self.bracketed(|printer, index| printer.field(&fields[index]))
            }
            ExprKind::Update(record, fields) => self.update(*record, fields),
            ExprKind::Dotted(record, _) => self.expr(*record) + self.token() + self.token(),
            ExprKind::Apply(function, arguments) => self.application(*function, arguments),
            // `--` does not parse.
            ExprKind::Negate(inner) if matches!(tree[*inner].kind, ExprKind::Negate(_)) => {
                self.token() + self.space() + self.expr(*inner)
            }
            ExprKind::Negate(inner) => self.token() + self.expr(*inner),
            ExprKind::Binary(operator, ..) => self.operator_chain(expr, operator.precedence()),
            ExprKind::Lambda(params, body) => self.lambda(params, *body),
            ExprKind::RebindingLambda(lambda) => {
                // In `\x z[X => e]. e` the enclosing lambda of `x` has already printed the
                // backslash.
                let start =
                    if self.at(TokenKind::Backslash) { self.token() } else { self.arena.nil() };
                let param = self.phrase_before(TokenKind::LeftBracket);
                start + param + self.rebinders(&lambda.rebinders) + self.lambda_body(lambda.body)
            }
            ExprKind::Unbound(_, body) => {
                self.open_code(|printer, _| printer.phrase_item(), |printer| printer.expr(*body))
            }
            ExprKind::OpenModule(opened) => {
                self.token()
                    + self.token()
                    + self.space()
                    + self.phrase_through(opened.path.span)
                    + self.token()
            }
            ExprKind::Spread(source) => self.token() + self.token() + self.expr(*source),
            ExprKind::Bodiless => self.arena.nil(),
            ExprKind::Rebind(code, rebinders) => self.expr(*code) + self.rebinders(rebinders),
            ExprKind::Let(..) => self.let_chain(expr),
            ExprKind::If(..) => self.if_chain(expr),
            ExprKind::Match(subject, arms) => self.match_cases(*subject, arms),
            ExprKind::Do(statements, last) => self.do_block(statements, *last),
        })
    }

    fn parenthesized(&mut self, inner: ExprId) -> Doc<'a> {
        if let ExprKind::Let(..) | ExprKind::If(..) | ExprKind::Match(..) = self.tree[inner].kind {
            return self.bracketed(|printer, _| printer.expr(inner));
        }
        let doc = self.token()
            + self.indented(|printer| printer.gap(printer.arena.nil()))
            + self.expr(inner);
        self.skip(TokenKind::Comma);
        doc + self.indented(Self::comments) + self.gap(self.arena.nil()) + self.token()
    }

    /// A list of numbers is packed, as many to a line as fit. Any other long list has one item a
    /// line.
    fn list(&mut self, items: &[ExprId]) -> Doc<'a> {
        let is_number = |&item: &ExprId| {
            let magnitude =
                if let ExprKind::Negate(operand) = self.tree[item].kind { operand } else { item };
            let ExprKind::Literal(literal) = &self.tree[magnitude].kind else { return false };
            !matches!(literal, Literal::Str(_) | Literal::Bool(_))
        };
        let arena = self.arena;
        let between = if items.iter().all(is_number) { arena.softline() } else { arena.line() };
        self.bracketed_with(between, |printer, index| printer.expr(items[index]))
    }

    fn field(&mut self, (label, value): &(Ident, ExprId)) -> Doc<'a> {
        let is_shorthand = label.span == self.tree[*value].span;
        if is_shorthand { self.token() } else { self.token() + self.item_value(*value) }
    }

    fn update(&mut self, record: ExprId, fields: &[(Ident, ExprId)]) -> Doc<'a> {
        let head = self.token() + self.space() + self.indented(|printer| printer.expr(record));
        let (head, line) = (head + self.spaced_token(), self.arena.line());
        let fields =
            self.items(line.clone(), line, 1, |printer, index| printer.field(&fields[index]));
        (head + fields + self.line() + self.token()).group()
    }

    fn rebinders(&mut self, rebinders: &[WrittenRebinder]) -> Doc<'a> {
        self.bracketed(|printer, index| match rebinders[index].value {
            spread if matches!(printer.tree[spread].kind, ExprKind::Spread(_)) => {
                printer.expr(spread)
            }
            value => printer.phrase_before(TokenKind::MapsTo) + printer.item_value(value),
        })
    }

    /// The `=` of a field or the `=>` of a rebinder, and its value.
    fn item_value(&mut self, value: ExprId) -> Doc<'a> {
        match self.hangs(value) {
            true => self.spaced_token() + self.space() + self.expr(value),
            false => self.value(value).group(),
        }
    }

    /// Whether an expression may *hang*: start on the current line and continue on the following
    /// ones.
    fn hangs(&self, expr: ExprId) -> bool {
        match &self.tree[expr].kind {
            ExprKind::List(items) => !items.is_empty(),
            ExprKind::Record(fields) => !fields.is_empty(),
            ExprKind::Update(..) | ExprKind::Do(..) | ExprKind::Unbound(..) => true,
            ExprKind::Lambda(..) | ExprKind::RebindingLambda(_) => true,
            _ => false,
        }
    }

    /// If a call does not fit on one line, its last argument hangs when the rest is short.
    /// Otherwise each argument gets its own line.
    fn application(&mut self, function: ExprId, arguments: &[ExprId]) -> Doc<'a> {
        let last_hangs = arguments.split_last().is_some_and(|(&last, others)| {
            let last = if let ExprKind::Parenthesized(inner) = self.tree[last].kind {
                inner
            } else {
                last
            };
            self.hangs(last) && self.room_after_call(function, others, WIDEST_HEAD).is_some()
        });
        let (arena, function) = (self.arena, self.expr(function));
        if last_hangs {
            return function
                + arena
                    .concat(arguments.iter().map(|&argument| self.space() + self.expr(argument)));
        }
        (function + arena.concat(arguments.iter().map(|&argument| self.block(argument)))).group()
    }

    fn room_after_call(
        &self,
        function: ExprId,
        arguments: &[ExprId],
        room: usize,
    ) -> Option<usize> {
        let mut parts = [&function].into_iter().chain(arguments);
        parts.try_fold(room, |room, &part| self.room_after(part, room.checked_sub(1)?))
    }

    /// How many of `room` columns are left after an expression. `None` if it does not fit, or is
    /// more than names, literals and calls of those.
    fn room_after(&self, expr: ExprId, room: usize) -> Option<usize> {
        match &self.tree[expr].kind {
            ExprKind::Literal(_)
            | ExprKind::Interpolated(_)
            | ExprKind::Variable(_)
            | ExprKind::Constructor(_)
            | ExprKind::Primitive(_) => room.checked_sub(self.tree[expr].span.range().len()),
            ExprKind::List(items) | ExprKind::Tuple(items) if items.is_empty() => {
                room.checked_sub(2)
            }
            ExprKind::Dotted(record, label) => {
                self.room_after(*record, room.checked_sub(1 + label.span.range().len())?)
            }
            ExprKind::Parenthesized(inner) => self.room_after(*inner, room.checked_sub(2)?),
            ExprKind::Apply(function, arguments) => {
                self.room_after_call(*function, arguments, room)
            }
            _ => None,
        }
    }

    /// The operators of one precedence break together, each at the start of a line.
    fn operator_chain(&mut self, whole: ExprId, precedence: u8) -> Doc<'a> {
        let (mut operands, mut pending) = (Vec::new(), vec![whole]);
        while let Some(expr) = pending.pop() {
            match self.tree[expr].kind {
                ExprKind::Binary(operator, left, right) if operator.precedence() == precedence => {
                    pending.extend([right, left]);
                }
                _ => operands.push(expr),
            }
        }
        let first = self.expr(operands[0]);
        let rest = self.indented(|printer| {
            let rest = operands[1..].iter();
            printer.arena.concat(rest.map(|&next| {
                printer.line() + printer.token() + printer.space() + printer.expr(next)
            }))
        });
        (first + rest).group()
    }

    fn lambda(&mut self, params: &[WrittenPattern], body: ExprId) -> Doc<'a> {
        let mut doc = self.token();
        for param in params {
            doc += self.phrase_through(param.span);
            if !self.at(TokenKind::Dot) {
                doc += self.space();
            }
        }
        // With no dot, the body is a rebinding lambda that shares this one's backslash.
        doc + if self.at(TokenKind::Dot) { self.lambda_body(body) } else { self.expr(body) }
    }

    fn lambda_body(&mut self, body: ExprId) -> Doc<'a> {
        let dot = self.token();
        match self.tree[body].kind {
            ExprKind::Lambda(..) | ExprKind::RebindingLambda(_) => {
                dot + self.gap(self.arena.softline()) + self.expr(body)
            }
            _ if self.hangs(body) => dot + self.space() + self.expr(body),
            _ => dot + self.block(body).group(),
        }
    }
}
