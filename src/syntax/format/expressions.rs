//! Operators, application, data and open code.

use pretty::DocAllocator;

use super::printer::{Doc, Printer};
use crate::stack;
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{ExprId, ExprKind, Ident, Literal, WrittenPattern, WrittenRebinder};

/// The most columns that a call may take before a last argument that opens on the same line.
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
            ExprKind::Annotated(inner, ty) => self.bracketed(|it, _| {
                let inner = it.expr(*inner);
                (inner + it.indented(|it| it.line() + it.phrase_through(ty.span))).group()
            }),
            ExprKind::Tuple(items) => self.bracketed(|it, index| it.expr(items[index])),
            ExprKind::List(items) => self.list(items),
            ExprKind::Record(fields) => self.bracketed(|it, index| it.field(&fields[index])),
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
                // In `\x z[X => e]. e` the backslash went to the lambda of `x`.
                let start =
                    if self.at(TokenKind::Backslash) { self.token() } else { self.arena.nil() };
                let param = self.phrase_before(TokenKind::LeftBracket);
                start + param + self.rebinders(&lambda.rebinders) + self.lambda_body(lambda.body)
            }
            ExprKind::Unbound(_, body) => {
                self.open_code(|it, _| it.phrase_item(), |it| it.expr(*body))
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
            return self.bracketed(|it, _| it.expr(inner));
        }
        let doc = self.token() + self.indented(|it| it.gap(it.arena.nil())) + self.expr(inner);
        self.skip(TokenKind::Comma);
        doc + self.indented(Self::comments) + self.gap(self.arena.nil()) + self.token()
    }

    /// A list of numbers fills its lines.
    fn list(&mut self, items: &[ExprId]) -> Doc<'a> {
        let is_number = |&item: &ExprId| {
            let magnitude = if let ExprKind::Negate(it) = self.tree[item].kind { it } else { item };
            let ExprKind::Literal(literal) = &self.tree[magnitude].kind else { return false };
            !matches!(literal, Literal::Str(_) | Literal::Bool(_))
        };
        let arena = self.arena;
        let between = if items.iter().all(is_number) { arena.softline() } else { arena.line() };
        self.bracketed_with(between, |it, index| it.expr(items[index]))
    }

    fn field(&mut self, (label, value): &(Ident, ExprId)) -> Doc<'a> {
        let is_shorthand = label.span == self.tree[*value].span;
        if is_shorthand { self.token() } else { self.token() + self.signed_item(*value) }
    }

    fn update(&mut self, record: ExprId, fields: &[(Ident, ExprId)]) -> Doc<'a> {
        let head = self.token() + self.space() + self.indented(|it| it.expr(record));
        let (head, line) = (head + self.spaced_token(), self.arena.line());
        let fields = self.items(line.clone(), line, 1, |it, index| it.field(&fields[index]));
        (head + fields + self.line() + self.token()).group()
    }

    fn rebinders(&mut self, rebinders: &[WrittenRebinder]) -> Doc<'a> {
        self.bracketed(|it, index| match rebinders[index].value {
            spread if matches!(it.tree[spread].kind, ExprKind::Spread(_)) => it.expr(spread),
            value => it.phrase_before(TokenKind::MapsTo) + it.signed_item(value),
        })
    }

    /// The `=` of a field or the `=>` of a rebinder, and its value.
    fn signed_item(&mut self, value: ExprId) -> Doc<'a> {
        match self.hangs(value) {
            true => self.spaced_token() + self.space() + self.expr(value),
            false => self.value(value).group(),
        }
    }

    /// Whether an expression reads well when it opens on the current line and goes on below.
    fn hangs(&self, expr: ExprId) -> bool {
        match &self.tree[expr].kind {
            ExprKind::List(items) => !items.is_empty(),
            ExprKind::Record(fields) => !fields.is_empty(),
            ExprKind::Update(..) | ExprKind::Do(..) | ExprKind::Unbound(..) => true,
            ExprKind::Lambda(..) | ExprKind::RebindingLambda(_) => true,
            _ => false,
        }
    }

    /// If it does not fit, a short call lets its last argument hang. Any other gives each a line.
    fn application(&mut self, function: ExprId, arguments: &[ExprId]) -> Doc<'a> {
        let last_hangs = arguments.split_last().is_some_and(|(&last, others)| {
            let last =
                if let ExprKind::Parenthesized(it) = self.tree[last].kind { it } else { last };
            self.hangs(last) && self.room_after_call(function, others, WIDEST_HEAD).is_some()
        });
        let (arena, function) = (self.arena, self.expr(function));
        if last_hangs {
            return function
                + arena.concat(arguments.iter().map(|&it| self.space() + self.expr(it)));
        }
        (function + arena.concat(arguments.iter().map(|&it| self.block(it)))).group()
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

    /// What is left of `room` columns after an expression, if it is plain and fits them.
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
        let rest = self.indented(|it| {
            let rest = operands[1..].iter();
            it.arena.concat(rest.map(|&next| it.line() + it.token() + it.space() + it.expr(next)))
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
