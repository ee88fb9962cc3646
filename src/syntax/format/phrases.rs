//! *Phrases*: types, patterns and the heads of declarations. They contain no expressions, and the
//! tree does not keep their parentheses, so they are laid out from their tokens alone.

use pretty::DocAllocator;

use super::printer::{Doc, Printer};
use crate::diagnostic::Span;
use crate::stack;
use crate::syntax::token::{Token, TokenKind};

impl<'a> Printer<'a> {
    /// From the next token to the end of `span`.
    pub fn phrase_through(&mut self, span: Span) -> Doc<'a> {
        self.phrase(&|token| token.span.start >= span.end)
    }

    /// Up to the first token of this kind that is inside no brackets.
    pub fn phrase_before(&mut self, kind: TokenKind) -> Doc<'a> {
        self.phrase(&|token| token.kind == kind || token.kind == TokenKind::Bar)
    }

    /// A phrase inside brackets, up to the next comma or the closing bracket.
    pub fn phrase_item(&mut self) -> Doc<'a> {
        self.phrase_before(TokenKind::Comma)
    }

    fn phrase(&mut self, ends_at: &dyn Fn(Token) -> bool) -> Doc<'a> {
        let is_over = |printer: &Self| {
            ends_at(printer.next()) || (printer.at_end_of_items() && !printer.at(TokenKind::Bar))
        };
        let first = self.words(&is_over);
        let rest = self.indented(|printer| {
            let mut rest = printer.arena.nil();
            while !is_over(printer) {
                rest +=
                    printer.line() + printer.token() + printer.space() + printer.words(&is_over);
            }
            rest
        });
        (first + rest).group()
    }

    /// The tokens up to the next `->`, `::` or `|`. A phrase breaks only before those.
    fn words(&mut self, is_over: &dyn Fn(&Self) -> bool) -> Doc<'a> {
        let mut doc = self.arena.nil();
        loop {
            let kind = self.next().kind;
            doc += stack::deep(|| match kind {
                TokenKind::LeftParen | TokenKind::LeftBracket | TokenKind::LeftBrace => self
                    .bracketed(|printer, _| {
                        printer.phrase(&|token| token.kind == TokenKind::Comma)
                    }),
                TokenKind::LeftAngle => {
                    self.open_code(|printer, _| printer.phrase_item(), Self::phrase_item)
                }
                _ => self.token(),
            });
            if is_over(self)
                || matches!(
                    self.next().kind,
                    TokenKind::Arrow | TokenKind::ColonColon | TokenKind::Bar
                )
            {
                return doc;
            }
            let joins = |kind| matches!(kind, TokenKind::Dot | TokenKind::Slash);
            let is_tight = joins(kind)
                || joins(self.next().kind)
                || kind == TokenKind::Minus
                || self.at_all_constructors();
            if !is_tight {
                doc += self.space();
            }
        }
    }
}
