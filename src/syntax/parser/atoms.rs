//! The expressions that can be arguments: literals, brackets, and what is written right after them.

use num_bigint::BigInt;

use super::{Parsed, Parser};
use crate::diagnostic::{Code, Diagnostic, Name, Span, limits};
use crate::syntax::token::Kind;
use crate::syntax::tree::{ExprId, ExprKind, Ident, Literal};
use crate::syntax::{OutOfRange, float_of_digits};

/// Decimal conversion is quadratic, so a literal is held to less than a computed integer.
const MOST_DIGITS: usize = limits::INTEGER_BITS as usize / 64;

impl Parser<'_> {
    pub(super) fn at_atom(&self) -> bool {
        match self.kind() {
            Kind::Lower => !self.at_declaration(),
            Kind::Upper | Kind::Primitive | Kind::Int | Kind::Float | Kind::StringOpen => true,
            Kind::True | Kind::False | Kind::Error | Kind::Match | Kind::Do => true,
            Kind::LeftParen | Kind::LeftBracket | Kind::LeftBrace | Kind::LeftAngle => true,
            _ => false,
        }
    }

    /// An atom with the fields and rebindings that touch it.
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
            } else if self.kind() == Kind::LeftBracket && self.touches(0) {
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
            Kind::Lower if !self.at_declaration() => ExprKind::Variable(self.word().name),
            Kind::Upper => ExprKind::Constructor(self.word().name),
            Kind::Primitive => ExprKind::Primitive(Name::from(&self.word().name[1..])),
            Kind::Int | Kind::Float | Kind::True | Kind::False => {
                ExprKind::Literal(self.literal()?)
            }
            Kind::Error => {
                self.advance();
                ExprKind::Error
            }
            Kind::StringOpen => self.string()?,
            Kind::LeftParen => self.parenthesized()?,
            Kind::LeftBracket => {
                self.advance();
                ExprKind::List(self.separated(start, Kind::RightBracket, Self::expression)?.into())
            }
            Kind::LeftBrace => self.record()?,
            Kind::LeftAngle => self.unbound_term()?,
            Kind::Match => self.match_expression()?,
            Kind::Do => self.do_block()?,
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
            Kind::True => Some(Literal::Bool(true)),
            Kind::False => Some(Literal::Bool(false)),
            Kind::Float => match float_of_digits(&digits()) {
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
        while !self.eat(Kind::StringClose) {
            let start = self.span();
            if self.eat(Kind::StringText) {
                let text = ExprKind::Literal(Literal::Str(self.unescaped(start).into()));
                if parts.is_empty() && self.eat(Kind::StringClose) {
                    return Ok(text);
                }
                parts.push(self.node(text, start));
            } else {
                self.expect(Kind::Splice)?;
                parts.push(self.expression()?);
                self.close(Kind::RightBrace, start)?;
            }
        }
        if parts.is_empty() {
            return Ok(ExprKind::Literal(Literal::Str(Name::default())));
        }
        Ok(ExprKind::Interpolated(parts.into()))
    }

    fn parenthesized(&mut self) -> Parsed<ExprKind> {
        let opening = self.advance();
        if self.eat(Kind::RightParen) {
            return Ok(ExprKind::Tuple([].into()));
        }
        let first = self.expression()?;
        if self.eat(Kind::Comma) {
            let mut items = self.separated(opening, Kind::RightParen, Self::expression)?;
            if !items.is_empty() {
                items.insert(0, first);
                return Ok(ExprKind::Tuple(items.into()));
            }
            return Ok(ExprKind::Parenthesized(first));
        }
        let kind = if self.eat(Kind::Colon) {
            ExprKind::Annotated(first, Box::new(self.ty()?))
        } else {
            ExprKind::Parenthesized(first)
        };
        self.close(Kind::RightParen, opening)?;
        Ok(kind)
    }

    fn record(&mut self) -> Parsed<ExprKind> {
        let opening = self.advance();
        let starts_field = Self::is_label(self.kind())
            && matches!(
                self.ahead(1).kind,
                Kind::Equals | Kind::Colon | Kind::Comma | Kind::RightBrace
            );
        if starts_field || self.kind() == Kind::RightBrace {
            return Ok(ExprKind::Record(self.fields(opening)?.into()));
        }
        let record = self.expression()?;
        if !self.eat(Kind::With) {
            let advice = "braces hold a record, `{ a = 1 }`; a block of actions is `do { ... }`";
            return Err(self.fail(self.unexpected("`with`").help(advice)));
        }
        if self.kind() == Kind::RightBrace {
            return Err(self.expected("a field"));
        }
        Ok(ExprKind::Update(record, self.fields(opening)?.into()))
    }

    fn fields(&mut self, opening: Span) -> Parsed<Vec<(Ident, ExprId)>> {
        let fields = self.separated(opening, Kind::RightBrace, |parser| {
            let is_variable = parser.kind() == Kind::Lower;
            let label = parser.label()?;
            if is_variable && matches!(parser.kind(), Kind::Comma | Kind::RightBrace) {
                let variable = ExprKind::Variable(label.name.clone());
                let value = parser.node(variable, label.span);
                return Ok((label, value));
            }
            if !parser.eat(Kind::Equals) {
                let advice = "a record is written `{ name = value }`";
                return Err(parser.fail(parser.unexpected("`=`").help(advice)));
            }
            Ok((label, parser.expression()?))
        })?;
        self.reject_duplicates("record", fields.iter().map(|(label, _)| label));
        Ok(fields)
    }
}
