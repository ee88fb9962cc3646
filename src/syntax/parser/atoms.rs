//! The expressions that can be arguments: literals, brackets, and what is written right after them.

use num_bigint::BigInt;

use super::{Parsed, Parser};
use crate::diagnostic::{Code, Diagnostic, Name, Span, limits};
use crate::syntax::lexer::radix_of;
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{ExprId, ExprKind, Ident, Literal};
use crate::syntax::{OutOfRange, float_of_digits};

/// The longest integer literal. Decimal conversion takes quadratic time, so this is well below the
/// limit on computed integers.
const MOST_DIGITS: usize = limits::INTEGER_BITS as usize / 64;

impl Parser<'_> {
    pub(super) fn at_atom(&self) -> bool {
        match self.kind() {
            TokenKind::Lower => !self.at_declaration(),
            TokenKind::Upper
            | TokenKind::Primitive
            | TokenKind::Int
            | TokenKind::Float
            | TokenKind::RawString
            | TokenKind::StringOpen => true,
            TokenKind::True
            | TokenKind::False
            | TokenKind::Error
            | TokenKind::Match
            | TokenKind::Do => true,
            TokenKind::LeftParen
            | TokenKind::LeftBracket
            | TokenKind::LeftBrace
            | TokenKind::LeftAngle => true,
            _ => false,
        }
    }

    /// An atom, followed by any `.field` and `[X => e]` that are written without a space before
    /// them.
    pub(super) fn postfixed(&mut self) -> Parsed<ExprId> {
        let start = self.span();
        let mut expr = self.atom()?;
        loop {
            let kind = if self.at_dotted(0) {
                self.advance();
                let label = self.label()?;
                if let ExprKind::Variable(name) | ExprKind::Constructor(name) =
                    &self.tree[expr].kind
                {
                    self.tree.qualified.push((name.clone(), label.clone()));
                }
                ExprKind::Dotted(expr, label.into())
            } else if self.kind() == TokenKind::LeftBracket && self.is_adjacent(0) {
                ExprKind::Rebind(expr, self.rebinders()?.into())
            } else {
                return Ok(expr);
            };
            expr = self.node(kind, start);
        }
    }

    fn atom(&mut self) -> Parsed<ExprId> {
        let start = self.span();
        let kind = match self.kind() {
            TokenKind::Lower if !self.at_declaration() => ExprKind::Variable(self.word().name),
            TokenKind::Upper => ExprKind::Constructor(self.word().name),
            TokenKind::Primitive => ExprKind::Primitive(Name::from(&self.word().name[1..])),
            TokenKind::Int | TokenKind::Float | TokenKind::True | TokenKind::False => {
                ExprKind::Literal(self.literal()?)
            }
            TokenKind::Error => {
                self.advance();
                ExprKind::Error
            }
            TokenKind::StringOpen => self.string()?,
            TokenKind::RawString => ExprKind::Literal(Literal::Str(self.raw_string())),
            TokenKind::LeftParen => self.parenthesized()?,
            TokenKind::LeftBracket => {
                self.advance();
                ExprKind::List(
                    self.separated(start, TokenKind::RightBracket, Self::expression)?.into(),
                )
            }
            TokenKind::LeftBrace => self.record()?,
            TokenKind::LeftAngle => self.unbound_term()?,
            TokenKind::Match => self.match_expression()?,
            TokenKind::Do => self.do_block()?,
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.node(kind, start))
    }

    /// The number or boolean at the current token.
    pub(super) fn literal(&mut self) -> Parsed<Literal> {
        let (kind, span) = (self.kind(), self.advance());
        let text = self.slice(span);
        let digits = || text.replace('_', "");
        let literal = match kind {
            TokenKind::True => Some(Literal::Bool(true)),
            TokenKind::False => Some(Literal::Bool(false)),
            TokenKind::Float => match float_of_digits(&digits()) {
                Some(Ok(x)) => Some(Literal::Float(x)),
                Some(Err(OutOfRange::TooSmall)) => {
                    let error = Diagnostic::new(Code::Limit, "this number is too small")
                        .at(self.file.at(span), "")
                        .help("the float nearest to zero is 5e-324; for zero, write `0.0`");
                    return Err(self.fail(error));
                }
                Some(Err(OutOfRange::TooLarge)) | None => None,
            },
            _ if text.len() > MOST_DIGITS => None,
            _ if let Some((radix, digits)) = radix_of(text) => {
                BigInt::parse_bytes(digits.replace('_', "").as_bytes(), radix).map(Literal::integer)
            }
            _ => (text.parse().map(Literal::Int).ok())
                .or_else(|| digits().parse::<BigInt>().map(Literal::integer).ok()),
        };
        literal.ok_or_else(|| {
            self.fail(
                Diagnostic::new(Code::Limit, "this number is too large")
                    .at(self.file.at(span), "")
                    .help(format!(
                        "a float ends at 1.8e308, and an integer literal at {MOST_DIGITS} digits"
                    )),
            )
        })
    }

    pub(super) fn string(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let mut parts = Vec::new();
        while !self.eat(TokenKind::StringClose) {
            let start = self.span();
            if self.eat(TokenKind::StringText) {
                let text = ExprKind::Literal(Literal::Str(self.unescaped(start).into()));
                if parts.is_empty() && self.eat(TokenKind::StringClose) {
                    return Ok(text);
                }
                parts.push(self.node(text, start));
            } else {
                self.expect(TokenKind::Splice)?;
                parts.push(self.expression()?);
                self.close(TokenKind::RightBrace, start)?;
            }
        }
        if parts.is_empty() {
            return Ok(ExprKind::Literal(Literal::Str(Name::default())));
        }
        Ok(ExprKind::Interpolated(parts.into()))
    }

    /// The text between the quotes of the raw string at the current token.
    pub(super) fn raw_string(&mut self) -> Name {
        let span = self.advance();
        self.slice(Span { start: span.start + 1, end: span.end - 1 }).into()
    }

    fn parenthesized(&mut self) -> Parsed<ExprKind> {
        let opening = self.advance();
        if self.eat(TokenKind::RightParen) {
            return Ok(ExprKind::Tuple([].into()));
        }
        let first = self.expression()?;
        if self.eat(TokenKind::Comma) {
            let mut items = self.separated(opening, TokenKind::RightParen, Self::expression)?;
            if !items.is_empty() {
                items.insert(0, first);
                return Ok(ExprKind::Tuple(items.into()));
            }
            return Ok(ExprKind::Parenthesized(first));
        }
        let kind = if self.eat(TokenKind::Colon) {
            ExprKind::Annotated(first, Box::new(self.ty()?))
        } else {
            ExprKind::Parenthesized(first)
        };
        self.close(TokenKind::RightParen, opening)?;
        Ok(kind)
    }

    fn record(&mut self) -> Parsed<ExprKind> {
        let opening = self.advance();
        let starts_field = Self::is_label(self.kind())
            && matches!(
                self.ahead(1).kind,
                TokenKind::Equals | TokenKind::Colon | TokenKind::Comma | TokenKind::RightBrace
            );
        if starts_field || self.kind() == TokenKind::RightBrace {
            return Ok(ExprKind::Record(self.fields(opening)?.into()));
        }
        let record = self.expression()?;
        if !self.eat(TokenKind::With) {
            let advice = "braces hold a record, `{ a = 1 }`; a block of actions is `do { ... }`";
            return Err(self.fail(self.unexpected("`with`").help(advice)));
        }
        if self.kind() == TokenKind::RightBrace {
            return Err(self.expected("a field"));
        }
        Ok(ExprKind::Update(record, self.fields(opening)?.into()))
    }

    fn fields(&mut self, opening: Span) -> Parsed<Vec<(Ident, ExprId)>> {
        let fields = self.separated(opening, TokenKind::RightBrace, |parser| {
            let is_variable = parser.kind() == TokenKind::Lower;
            let label = parser.label()?;
            if is_variable && matches!(parser.kind(), TokenKind::Comma | TokenKind::RightBrace) {
                let variable = ExprKind::Variable(label.name.clone());
                let value = parser.node(variable, label.span);
                return Ok((label, value));
            }
            if !parser.eat(TokenKind::Equals) {
                let advice = "a record is written `{ name = value }`";
                return Err(parser.fail(parser.unexpected("`=`").help(advice)));
            }
            Ok((label, parser.expression()?))
        })?;
        self.reject_duplicates("record", fields.iter().map(|(label, _)| label));
        Ok(fields)
    }
}
