//! Written types.
//!
//! In `\x : a.x` the dot ends the type, while in `\x : m.T. x` the first dot does not. So directly
//! before a lambda's dot, only `lower.Upper` is read as a qualified name.

use super::{Parsed, Parser};
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{Ident, Path, TypeExpr, TypeKind};

impl Parser<'_> {
    pub(super) fn ty(&mut self) -> Parsed<TypeExpr> {
        self.function_type(false)
    }

    pub(super) fn type_before_dot(&mut self) -> Parsed<TypeExpr> {
        self.function_type(true)
    }

    fn function_type(&mut self, before_dot: bool) -> Parsed<TypeExpr> {
        self.subtree(|parser| {
            let start = parser.span();
            let parenthesized = parser.kind() == TokenKind::LeftParen;
            let mut ty = parser.type_atom(before_dot)?;
            if let (TypeKind::Named(_, arguments), false) = (&mut ty.kind, parenthesized) {
                *arguments = parser.type_arguments(before_dot)?;
                ty.span = parser.span_from(start);
                if parser.kind() == TokenKind::Less {
                    let advice = "a type's arguments follow it after a space: `List Int`";
                    return Err(parser.fail(parser.unexpected("the end of the type").help(advice)));
                }
            }
            if !parser.eat(TokenKind::Arrow) {
                return Ok(ty);
            }
            let result = parser.function_type(before_dot)?;
            let kind = TypeKind::Function(Box::new(ty), Box::new(result));
            Ok(TypeExpr { kind, span: parser.span_from(start) })
        })
    }

    pub(super) fn type_arguments(&mut self, before_dot: bool) -> Parsed<Vec<TypeExpr>> {
        let mut arguments = Vec::new();
        loop {
            match self.kind() {
                TokenKind::Lower if !self.at_declaration() => {}
                TokenKind::Upper
                | TokenKind::LeftParen
                | TokenKind::LeftBrace
                | TokenKind::LeftAngle => {}
                _ => return Ok(arguments),
            }
            arguments.push(self.type_atom(before_dot)?);
        }
    }

    fn type_atom(&mut self, before_dot: bool) -> Parsed<TypeExpr> {
        let start = self.span();
        let unqualified = |name| TypeKind::Named(Box::new(Path { module: None, name }), vec![]);
        let kind = match self.kind() {
            TokenKind::Lower | TokenKind::Upper if self.at_qualified_type(before_dot) => {
                TypeKind::Named(self.qualified_path()?, vec![])
            }
            TokenKind::Lower if self.eat_word("int") => {
                unqualified(Ident { name: "Int".into(), span: start })
            }
            TokenKind::Lower => TypeKind::Variable(self.word().name),
            TokenKind::Upper => {
                let name = self.word();
                self.tree.unqualified.push(name.clone());
                unqualified(name)
            }
            TokenKind::LeftParen => {
                self.advance();
                let mut items = self.separated(start, TokenKind::RightParen, Self::ty)?;
                match items.len() {
                    1 => items.remove(0).kind,
                    _ => TypeKind::Tuple(items),
                }
            }
            TokenKind::LeftBrace => {
                self.advance();
                let fields = self.separated(start, TokenKind::RightBrace, Self::labelled_type)?;
                self.reject_duplicates("record type", fields.iter().map(|(label, _)| label));
                TypeKind::Record(fields)
            }
            TokenKind::LeftAngle => {
                self.advance();
                let names = self.separated(start, TokenKind::Bar, Self::labelled_type)?;
                let result = self.ty()?;
                self.close(TokenKind::RightAngle, start)?;
                TypeKind::Code(names, Box::new(result))
            }
            TokenKind::LeftBracket => {
                let advice = "the type of a list is written `List Int`";
                return Err(self.fail(self.unexpected("a type").help(advice)));
            }
            _ => return Err(self.expected("a type")),
        };
        Ok(TypeExpr { kind, span: self.span_from(start) })
    }

    fn at_qualified_type(&self, before_dot: bool) -> bool {
        if before_dot {
            return self.kind() == TokenKind::Lower
                && !self.at_word("int")
                && self.at_dotted(1)
                && self.ahead(2).kind == TokenKind::Upper;
        }
        self.at_dotted(1) || (self.ahead(1).kind == TokenKind::Slash && self.is_adjacent(1))
    }

    fn labelled_type(&mut self) -> Parsed<(Ident, TypeExpr)> {
        let label = self.label()?;
        self.expect(TokenKind::Colon)?;
        Ok((label, self.ty()?))
    }
}
