//! The top level of a module, and recovery from errors.

use super::{Parsed, Parser};
use crate::diagnostic::{Name, Span, limits};
use crate::syntax::hints;
use crate::syntax::spelling::normalize;
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{
    Declaration, DeclarationKind, ExprId, ExprKind, Ident, LetBinding, TypeHead, Variant,
};

impl Parser<'_> {
    pub(super) fn declarations(&mut self) -> Vec<Declaration> {
        let mut declarations = Vec::new();
        while self.kind() != TokenKind::EndOfFile && self.errors.len() < 2 * limits::ERRORS_PER_FILE
        {
            let (start, position) = (self.span(), self.position);
            match self.declaration() {
                Ok(kind) => {
                    let doc = self.doc_above(start);
                    declarations.push(Declaration { kind, span: self.span_from(start), doc });
                }
                Err(_) => {
                    if self.position == position {
                        self.advance();
                    }
                    self.skip_to_declaration();
                }
            }
        }
        declarations
    }

    /// Whether a declaration other than `let` starts here. `test` and `alias` are ordinary
    /// variables unless what follows them makes a declaration.
    pub(super) fn at_declaration(&self) -> bool {
        let equals_follows = |rest: &[TokenKind]| {
            let mut after = (2..).map(|distance| self.ahead(distance).kind);
            after.find(|k| !rest.contains(k)) == Some(TokenKind::Equals)
        };
        match self.kind() {
            TokenKind::Use | TokenKind::Import | TokenKind::Export | TokenKind::Type => true,
            TokenKind::Lower => match self.ahead(1).kind {
                TokenKind::StringOpen if self.at_word("test") => {
                    equals_follows(&[TokenKind::StringText, TokenKind::StringClose])
                }
                TokenKind::RawString if self.at_word("test") => equals_follows(&[]),
                TokenKind::Upper if self.at_word("alias") => equals_follows(&[TokenKind::Lower]),
                TokenKind::Type => self.at_word("opaque"),
                _ => false,
            },
            _ => false,
        }
    }

    /// Error recovery: skips tokens until one is likely to start a declaration.
    fn skip_to_declaration(&mut self) {
        loop {
            let is_label = matches!(self.ahead(1).kind, TokenKind::Equals | TokenKind::Colon)
                || self.line_before(self.span()).ends_with('.');
            let starts_line = self.line_before(self.span()).is_empty();
            if self.kind() == TokenKind::EndOfFile
                || (self.at_declaration() && !is_label)
                || (self.kind() == TokenKind::Let && starts_line)
            {
                return;
            }
            self.advance();
        }
    }

    fn declaration(&mut self) -> Parsed<DeclarationKind> {
        let exported = self.eat(TokenKind::Export);
        if self.at_word("opaque") && self.ahead(1).kind == TokenKind::Type {
            let word = self.advance();
            if !exported {
                let error = self.error_at(word, "only an exported type can be opaque");
                self.report(error.help("write `export opaque type`, or just `type`"));
            }
            return self.datatype(exported, true);
        }
        match self.kind() {
            TokenKind::Type => self.datatype(exported, false),
            TokenKind::Lower if self.at_word("alias") && self.ahead(1).kind == TokenKind::Upper => {
                self.advance();
                let head = self.type_head()?;
                self.expect(TokenKind::Equals)?;
                Ok(DeclarationKind::Alias { exported, head, ty: self.ty()? })
            }
            _ if exported => self.export(),
            TokenKind::Use => self.use_declaration(),
            TokenKind::Import => self.import(),
            TokenKind::Let => self.top_level_let(),
            TokenKind::Lower if self.at_word("test") => self.test(),
            _ => {
                let error = self.unexpected("a declaration");
                let advice = hints::for_declaration(self.slice(self.span())).unwrap_or(
                    "a declaration starts with `use`, `import`, `export`, `let`, `type`, `alias` or `test`",
                );
                Err(self.fail(if error.notes.is_empty() { error.help(advice) } else { error }))
            }
        }
    }

    fn use_declaration(&mut self) -> Parsed<DeclarationKind> {
        self.advance();
        let path = self.module_path()?;
        if self.is_adjacent(0)
            && matches!(self.kind(), TokenKind::Dot | TokenKind::ColonColon | TokenKind::Minus)
        {
            let error = self.error_at(self.span(), "a module's path is identifiers between `/`");
            return Err(self.fail(error.help("write it like `use std/list exposing (map)`")));
        }
        let alias = if self.eat_word("as") { Some(self.variable()?) } else { None };
        let (mut exposing, mut with_constructors) = (Vec::new(), Vec::new());
        if self.eat_word("exposing") {
            let opening = self.expect(TokenKind::LeftParen)?;
            exposing = self.separated(opening, TokenKind::RightParen, |parser| {
                let name = parser.exposed_name()?;
                if parser.kind() == TokenKind::LeftParen {
                    parser.all_constructors(&name)?;
                    with_constructors.push(name.clone());
                }
                Ok(name)
            })?;
        }
        Ok(DeclarationKind::Use { path, alias, exposing, with_constructors })
    }

    fn exposed_name(&mut self) -> Parsed<Ident> {
        if !self.at_spread() {
            return self.name();
        }
        let error = self.error_at(self.span(), "`exposing` lists each name");
        Err(self
            .fail(error.help("`..` follows a type, for its constructors: `exposing (Block(..))`")))
    }

    /// The `(..)` after the name of a type.
    fn all_constructors(&mut self, name: &Ident) -> Parsed<()> {
        let opening = self.advance();
        if !self.at_spread() {
            let advice = format!(
                "write `{0}(..)` for all its constructors, or list some beside it: `({0}, A, B)`",
                name.name
            );
            return Err(self.fail(self.unexpected("`..`").help(advice)));
        }
        self.advance();
        self.advance();
        self.close(TokenKind::RightParen, opening)
    }

    pub(super) fn module_path(&mut self) -> Parsed<Ident> {
        let start = self.span();
        loop {
            let is_word = matches!(self.kind(), TokenKind::Lower | TokenKind::Upper)
                || (self.kind().is_keyword() && !self.line_before(self.span()).is_empty());
            if !is_word {
                return Err(self.expected("a module's path, like `std/list`"));
            }
            self.advance();
            if !(self.is_adjacent(0) && self.is_adjacent(1) && self.eat(TokenKind::Slash)) {
                let span = self.span_from(start);
                return Ok(Ident { name: normalize(self.slice(span)), span });
            }
        }
    }

    fn import(&mut self) -> Parsed<DeclarationKind> {
        self.advance();
        if self.eat(TokenKind::Type) {
            let TypeHead { name, params } = self.type_head()?;
            return Ok(DeclarationKind::ImportType { name, params });
        }
        let name = self.name()?;
        let variable = if self.eat_word("as") { Some(self.variable()?) } else { None };
        if !self.eat(TokenKind::Colon) {
            let error = self.unexpected("`:` and the input's type").help(
                "`import rate : Int` declares an input; another module is used with `use std/list`",
            );
            return Err(self.fail(error));
        }
        Ok(DeclarationKind::Import { name, variable, ty: self.ty()? })
    }

    fn type_head(&mut self) -> Parsed<TypeHead> {
        let name = self.upper()?;
        let mut params = Vec::new();
        while self.kind() == TokenKind::Lower && !self.at_declaration() {
            params.push(self.word());
        }
        self.reject_duplicates("list of type parameters", &params);
        Ok(TypeHead { name, params })
    }

    fn datatype(&mut self, exported: bool, opaque: bool) -> Parsed<DeclarationKind> {
        self.advance();
        let head = self.type_head()?;
        if exported && self.at_end_of_declaration() {
            return Ok(DeclarationKind::Datatype {
                exported,
                opaque: true,
                head,
                variants: vec![],
            });
        }
        self.expect(TokenKind::Equals)?;
        if matches!(self.kind(), TokenKind::LeftBrace | TokenKind::LeftParen) {
            let advice =
                format!("to name an existing type, write `alias {} = ...`", head.name.name);
            return Err(self.fail(self.unexpected("a constructor").help(advice)));
        }
        self.eat(TokenKind::Bar);
        let mut variants = Vec::new();
        loop {
            variants.push(Variant { name: self.upper()?, fields: self.type_arguments(false)? });
            if !self.eat(TokenKind::Bar) {
                return Ok(DeclarationKind::Datatype { exported, opaque, head, variants });
            }
        }
    }

    fn top_level_let(&mut self) -> Parsed<DeclarationKind> {
        self.advance();
        let recursive = self.eat(TokenKind::Rec);
        let mut bindings = Vec::new();
        loop {
            let name = self.variable()?;
            bindings.push(self.top_level_binding(name)?);
            if !(recursive && self.eat(TokenKind::And)) {
                return Ok(DeclarationKind::Let { recursive, bindings });
            }
        }
    }

    fn export(&mut self) -> Parsed<DeclarationKind> {
        if self.kind() == TokenKind::Let {
            let error = self.unexpected("the output's name");
            self.report(error.help("`export` takes the place of `let`"));
            self.advance();
        }
        let names_follow = matches!(
            self.ahead(1).kind,
            TokenKind::Lower | TokenKind::Upper | TokenKind::Backquoted
        );
        let is_virtual = names_follow && self.eat_word("virtual");
        let name = self.name()?;
        let variable = if self.eat_word("as") { Some(self.variable()?) } else { None };
        let (params, result) = self.definition_head()?;
        let body = match result.is_some() && !is_virtual && self.at_end_of_declaration() {
            true => self.node(ExprKind::Bodiless, name.span),
            false => self.equals_of_definition().map(|()| self.body())?,
        };
        Ok(DeclarationKind::Export {
            is_virtual,
            variable,
            binding: LetBinding { name, params, result, body },
        })
    }

    fn at_end_of_declaration(&self) -> bool {
        self.at_declaration() || matches!(self.kind(), TokenKind::Let | TokenKind::EndOfFile)
    }

    fn test(&mut self) -> Parsed<DeclarationKind> {
        self.advance();
        let start = self.span();
        let title = Ident { name: self.test_title()?, span: self.span_from(start) };
        self.expect(TokenKind::Equals)?;
        Ok(DeclarationKind::Test { title, body: self.body() })
    }

    /// A string with no `${...}`.
    fn test_title(&mut self) -> Parsed<Name> {
        if self.kind() == TokenKind::RawString {
            return Ok(self.raw_string());
        }
        self.expect(TokenKind::StringOpen)?;
        let text = self.span();
        let title =
            if self.eat(TokenKind::StringText) { self.unescaped(text) } else { String::new() };
        self.expect(TokenKind::StringClose)?;
        Ok(title.into())
    }

    fn top_level_binding(&mut self, name: Ident) -> Parsed<LetBinding> {
        self.definition(name, |parser| Ok(parser.body()))
    }

    /// Parses a declaration's expression. After a syntax error, skips to the next declaration and
    /// returns an `Invalid` node.
    fn body(&mut self) -> ExprId {
        let start = self.span();
        if let Ok(body) = self.expression() {
            if self.at_declaration()
                || matches!(self.kind(), TokenKind::Let | TokenKind::And | TokenKind::EndOfFile)
            {
                return body;
            }
            let mut error = self.unexpected("an operator or the next declaration");
            if let Some(advice) = hints::for_declaration(self.slice(self.span())) {
                error = error.help(advice);
            } else if self.kind() == TokenKind::Equals && error.notes.is_empty() {
                error = error.help("a definition starts with `let` or `export`; equality is `==`");
            }
            self.fail(error);
        }
        self.skip_to_declaration();
        self.node(ExprKind::Invalid, start)
    }

    /// The text of the `##` comments on the lines directly above a declaration.
    fn doc_above(&self, declaration: Span) -> String {
        let comments = &self.tree.comments;
        let above = &comments[..comments.partition_point(|c| c.start < declaration.start)];
        let mut lines = Vec::new();
        let mut below = declaration.start;
        for &comment in above.iter().rev() {
            let gap = self.slice(Span { start: comment.end, end: below });
            let adjoins = gap.strip_prefix('\n').is_some_and(is_indentation);
            match self.slice(comment).strip_prefix("##") {
                Some(line) if adjoins && is_indentation(self.line_before(comment)) => {
                    lines.push(line.strip_prefix(' ').unwrap_or(line).trim_end());
                }
                _ => break,
            }
            below = comment.start;
        }
        lines.reverse();
        lines.join("\n")
    }
}

fn is_indentation(text: &str) -> bool {
    text.chars().all(|c| c.is_whitespace() && c != '\n')
}
