//! A recursive-descent parser, one file for each part of the grammar.
//!
//! A syntax error is recorded, and then propagates as [`Reported`] up to the enclosing declaration.
//! That declaration keeps its name and signature if they were read, so a typo in a body does not
//! change the module's interface.

mod alternatives;
mod atoms;
mod blocks;
mod declarations;
mod expressions;
mod open_code;
mod patterns;
mod types;

use rustc_hash::FxHashMap;

use super::hints;
use super::lexer::lex;
use super::spelling::{normalize, unescape};
use super::token::{Token, TokenKind};
use super::tree::{Expr, ExprId, ExprKind, Ident, Module, Tree, TypeExpr};
use crate::diagnostic::{Code, Diagnostic, FileId, Span, limits};
use crate::stack;

pub(crate) fn parse_module(file: FileId, text: &str) -> (Module, Vec<Diagnostic>) {
    let mut parser = Parser { is_module: true, ..Parser::new(file, text) };
    let declarations = parser.declarations();
    let (tree, errors) = parser.finish();
    (Module { tree, declarations }, errors)
}

pub(crate) fn parse_term(file: FileId, text: &str) -> Result<(Tree, ExprId), Vec<Diagnostic>> {
    parse_whole(file, text, Parser::expression)
}

pub(crate) fn parse_type(file: FileId, text: &str) -> Result<TypeExpr, Vec<Diagnostic>> {
    parse_whole(file, text, Parser::ty).map(|(_, ty)| ty)
}

fn parse_whole<'a, T>(
    file: FileId,
    text: &'a str,
    rule: fn(&mut Parser<'a>) -> Parsed<T>,
) -> Result<(Tree, T), Vec<Diagnostic>> {
    let mut parser = Parser::new(file, text);
    let parsed =
        rule(&mut parser).and_then(|root| parser.expect(TokenKind::EndOfFile).map(|_| root));
    match (parsed, parser.finish()) {
        (Ok(root), (tree, errors)) if errors.is_empty() => Ok((tree, root)),
        (_, (_, errors)) => Err(errors),
    }
}

/// A syntax error that is already among the parser's diagnostics.
struct Reported;

type Parsed<T> = Result<T, Reported>;

struct Parser<'a> {
    file: FileId,
    text: &'a str,
    tokens: Vec<Token>,
    position: usize,
    is_module: bool,
    expression_nesting: usize,
    /// The depth of the current type or pattern.
    tree_nesting: usize,
    tree: Tree,
    /// A stack of the arguments read so far, shared by all the applications that are being parsed.
    arguments: Vec<ExprId>,
    has_open_modules: bool,
    errors: Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    fn new(file: FileId, text: &'a str) -> Self {
        let lexed = lex(file, text);
        let exprs = Vec::with_capacity(lexed.tokens.len() * 2 / 3);
        Self {
            file,
            text,
            tokens: lexed.tokens,
            position: 0,
            is_module: false,
            expression_nesting: 0,
            tree_nesting: 0,
            tree: Tree { exprs, comments: lexed.comments, ..Tree::default() },
            arguments: vec![],
            has_open_modules: false,
            errors: lexed.errors,
        }
    }

    fn finish(mut self) -> (Tree, Vec<Diagnostic>) {
        self.record_open_modules();
        self.errors.sort_by_key(|error| error.labels[0].place.span.start);
        self.errors.truncate(limits::ERRORS_PER_FILE);
        (self.tree, self.errors)
    }

    fn ahead(&self, distance: usize) -> Token {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    fn kind(&self) -> TokenKind {
        self.tokens[self.position].kind
    }

    fn span(&self) -> Span {
        self.tokens[self.position].span
    }

    fn slice(&self, span: Span) -> &'a str {
        &self.text[span.range()]
    }

    /// From `start` to the end of the last token read.
    fn span_from(&self, start: Span) -> Span {
        start.to(self.tokens[self.position.saturating_sub(1)].span)
    }

    /// Whether no space separates the token at `distance` from the one before it.
    fn is_adjacent(&self, distance: usize) -> bool {
        let index = (self.position + distance).min(self.tokens.len() - 1);
        index > 0 && self.tokens[index - 1].span.end == self.tokens[index].span.start
    }

    fn advance(&mut self) -> Span {
        let span = self.span();
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        span
    }

    fn eat(&mut self, kind: TokenKind) -> bool {
        let found = self.kind() == kind;
        if found {
            self.advance();
        }
        found
    }

    /// Whether the token is `word`, which is a keyword only in this position.
    fn at_word(&self, word: &str) -> bool {
        self.kind() == TokenKind::Lower && self.slice(self.span()) == word
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.at_word(word) && self.eat(TokenKind::Lower)
    }

    fn expect(&mut self, kind: TokenKind) -> Parsed<Span> {
        if self.kind() == kind { Ok(self.advance()) } else { Err(self.expected(kind.describe())) }
    }

    /// Expects the token that ends what `opening` began.
    fn close(&mut self, kind: TokenKind, opening: Span) -> Parsed<()> {
        if self.eat(kind) {
            return Ok(());
        }
        let error = self.unexpected(kind.describe());
        let label = format!("this `{}` is still open", self.slice(opening));
        Err(self.fail(error.at(self.file.at(opening), label)))
    }

    fn expected(&mut self, what: &str) -> Reported {
        self.fail(self.unexpected(what))
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        let (kind, span) = (self.kind(), self.span());
        let found = match kind {
            TokenKind::Lower | TokenKind::Upper => format!("`{}`", self.slice(span)),
            _ => kind.describe().to_owned(),
        };
        let error = Diagnostic::new(Code::Syntax, format!("expected {expected}, found {found}"))
            .at(self.file.at(span), format!("expected {expected}"));
        match hints::for_token(self.slice(span), self.line_before(span)) {
            Some(advice) => error.help(advice),
            None => error,
        }
    }

    /// The text to the left of `span` on its line, or the end of that text if it is long.
    fn line_before(&self, span: Span) -> &'a str {
        let end = span.start as usize;
        let window = &self.text[self.text.floor_char_boundary(end.saturating_sub(200))..end];
        window.rsplit('\n').next().unwrap_or_default()
    }

    /// Gives up on the declaration, silently if the lexer has already explained this token.
    fn fail(&mut self, error: Diagnostic) -> Reported {
        if self.kind() != TokenKind::Invalid {
            self.report(error);
        }
        Reported
    }

    fn report(&mut self, error: Diagnostic) {
        if self.errors.len() < 2 * limits::ERRORS_PER_FILE {
            self.errors.push(error);
        }
    }

    fn error_at(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Code::Syntax, message).at(self.file.at(span), "")
    }

    fn too_deep(&mut self, what: &str, most: usize) -> Reported {
        self.fail(
            Diagnostic::new(Code::Limit, format!("{what} is nested more than {most} levels deep"))
                .at(self.file.at(self.span()), "the limit is passed here")
                .help("give its inner parts names of their own"),
        )
    }

    /// Parses one more level of a pattern or a type.
    fn subtree<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.tree_nesting >= limits::TREE_NESTING {
            return Err(self.too_deep("this type or pattern", limits::TREE_NESTING));
        }
        self.tree_nesting += 1;
        let parsed = stack::deep(|| rule(self));
        self.tree_nesting -= 1;
        parsed
    }

    /// Items between commas, a last comma allowed, up to and including `closing`.
    fn separated<T>(
        &mut self,
        opening: Span,
        closing: TokenKind,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while self.kind() != closing {
            items.push(item(self)?);
            if !self.eat(TokenKind::Comma) {
                break;
            }
        }
        self.close(closing, opening)?;
        Ok(items)
    }

    #[inline(always)]
    fn node(&mut self, kind: ExprKind, start: Span) -> ExprId {
        self.tree.exprs.push(Expr { kind, span: self.span_from(start) });
        ExprId(self.tree.exprs.len() as u32 - 1)
    }

    /// Takes the current token, whatever it is, as an identifier.
    fn word(&mut self) -> Ident {
        let span = self.advance();
        Ident { name: normalize(self.slice(span)), span }
    }

    fn variable(&mut self) -> Parsed<Ident> {
        let error = match self.kind() {
            TokenKind::Lower => return Ok(self.word()),
            TokenKind::Upper => {
                self.unexpected("a variable").help("a variable starts in lower case")
            }
            kind if kind.is_keyword() => self
                .unexpected("a variable")
                .help(format!("{} is a keyword; choose another word", kind.describe())),
            _ => self.unexpected("a variable"),
        };
        Err(self.fail(error))
    }

    fn upper(&mut self) -> Parsed<Ident> {
        match self.kind() {
            TokenKind::Upper => Ok(self.word()),
            _ => Err(self.expected(TokenKind::Upper.describe())),
        }
    }

    /// A name in the paper's sense: any identifier, or any text in backquotes.
    fn name(&mut self) -> Parsed<Ident> {
        match self.kind() {
            TokenKind::Lower | TokenKind::Upper => Ok(self.word()),
            TokenKind::Backquoted => {
                let span = self.advance();
                let text = self.unescaped(Span { start: span.start + 1, end: span.end - 1 });
                Ok(Ident { name: normalize(&text), span })
            }
            _ => Err(self.expected("a name")),
        }
    }

    /// A record's label. It may be a keyword, since JSON often has fields called `type` or `end`.
    fn label(&mut self) -> Parsed<Ident> {
        if self.kind().is_keyword() { Ok(self.word()) } else { self.name() }
    }

    fn is_label(kind: TokenKind) -> bool {
        matches!(kind, TokenKind::Lower | TokenKind::Upper | TokenKind::Backquoted)
            || kind.is_keyword()
    }

    /// Whether `.label`, with no spaces, starts at `distance`.
    fn at_dotted(&self, distance: usize) -> bool {
        self.ahead(distance).kind == TokenKind::Dot
            && self.is_adjacent(distance)
            && self.is_adjacent(distance + 1)
            && Self::is_label(self.ahead(distance + 1).kind)
    }

    fn unescaped(&mut self, span: Span) -> String {
        unescape(self.slice(span)).unwrap_or_else(|offset| {
            let start = span.start + offset as u32;
            self.report(
                self.error_at(Span { start, end: start + 1 }, "unknown escape")
                    .help(r#"the escapes are \n \r \t \\ \" \` \$ and \u{1F600}"#),
            );
            String::new()
        })
    }

    fn reject_duplicates<'i>(&mut self, what: &str, idents: impl IntoIterator<Item = &'i Ident>) {
        let mut seen = FxHashMap::default();
        for ident in idents {
            if let Some(first) = seen.insert(&ident.name, ident.span) {
                let message = format!("`{}` appears twice in this {what}", ident.name);
                self.report(
                    Diagnostic::new(Code::DuplicateName, message)
                        .at(self.file.at(ident.span), "again here")
                        .at(self.file.at(first), "first here")
                        .help("rename or remove one of them"),
                );
            }
        }
    }
}
