//! Patterns.

use super::{Parsed, Parser, Reported};
use crate::diagnostic::{Span, abbreviate, limits};
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{ExprKind, Ident, Literal, Path, PatternKind, WrittenPattern};

impl Parser<'_> {
    /// An outermost pattern. No variable may appear twice in it.
    pub(super) fn whole_pattern(&mut self) -> Parsed<WrittenPattern> {
        let pattern = self.pattern()?;
        self.reject_duplicate_variables("pattern", std::slice::from_ref(&pattern));
        Ok(pattern)
    }

    pub(super) fn at_pattern(&self) -> bool {
        starts_pattern(self.kind())
    }

    /// A pattern without `|` or `as`.
    pub(super) fn cons_pattern(&mut self) -> Parsed<WrittenPattern> {
        self.subtree(|parser| {
            let start = parser.span();
            let head = parser.constructor_pattern()?;
            let kind = match (parser.kind(), &head.kind) {
                (TokenKind::ColonColon, _) => {
                    parser.advance();
                    PatternKind::Cons(Box::new(head), Box::new(parser.cons_pattern()?))
                }
                (TokenKind::PlusPlus, PatternKind::Literal(Literal::Str(prefix))) => {
                    parser.advance();
                    let rest = parser.cons_pattern()?;
                    if let PatternKind::Cons(first, _) = &rest.kind
                        && first.span.start == rest.span.start
                    {
                        return Err(parser.needs_parentheses("++", start.to(first.span)));
                    }
                    PatternKind::Prefix(prefix.clone(), Box::new(rest))
                }
                (TokenKind::PlusPlus, _) => {
                    let error = parser.error_at(head.span, "only a string can come before `++` in a pattern");
                    let advice = "for a text's end use `str.strip_suffix`; a list's start is `a :: b :: rest`";
                    return Err(parser.fail(error.help(advice)));
                }
                _ => return Ok(head),
            };
            Ok(WrittenPattern { kind, span: parser.span_from(start) })
        })
    }

    /// The error for `item :: rest` where the item holds `operator`, which is no tighter than `::`.
    pub(super) fn needs_parentheses(&mut self, operator: &str, item: Span) -> Reported {
        let message = format!("before `::`, a pattern with `{operator}` needs parentheses");
        let advice = format!("write `({}) :: ...`", abbreviate(self.slice(item).to_owned()));
        self.fail(self.error_at(item, message).help(advice))
    }

    fn bare_path(&mut self) -> Box<Path> {
        let name = self.word();
        self.tree.unqualified.push(name.clone());
        Box::new(Path { module: None, name })
    }

    fn constructor_pattern(&mut self) -> Parsed<WrittenPattern> {
        let start = self.span();
        let Some(path) = self.constructor_path()? else { return self.pattern_atom() };
        let mut arguments = Vec::new();
        while self.at_pattern() && !self.at_trailing_as() {
            let start = self.span();
            arguments.push(match self.constructor_path()? {
                Some(path) => WrittenPattern {
                    kind: PatternKind::Constructor(path, vec![]),
                    span: self.span_from(start),
                },
                None => self.pattern_atom()?,
            });
        }
        Ok(WrittenPattern {
            kind: PatternKind::Constructor(path, arguments),
            span: self.span_from(start),
        })
    }

    fn constructor_path(&mut self) -> Parsed<Option<Box<Path>>> {
        Ok(match self.kind() {
            TokenKind::Lower | TokenKind::Upper if self.at_dotted(1) => {
                Some(self.qualified_path()?)
            }
            TokenKind::Upper => Some(self.bare_path()),
            _ => None,
        })
    }

    /// `module.Name`.
    pub(super) fn qualified_path(&mut self) -> Parsed<Box<Path>> {
        let module = self.module_path()?;
        self.expect(TokenKind::Dot)?;
        let name = self.label()?;
        self.tree.qualified.push((module.name.clone(), name.clone()));
        Ok(Box::new(Path { module: Some(module), name }))
    }

    /// A pattern that can be a parameter. It is never a qualified constructor, because in
    /// `\x.Some x` the dot belongs to the lambda.
    pub(super) fn pattern_atom(&mut self) -> Parsed<WrittenPattern> {
        let start = self.span();
        let kind = match self.kind() {
            TokenKind::Underscore => {
                self.advance();
                PatternKind::Wildcard
            }
            TokenKind::Lower => PatternKind::Variable(self.word().name),
            TokenKind::Upper => PatternKind::Constructor(self.bare_path(), vec![]),
            TokenKind::Int | TokenKind::Float | TokenKind::True | TokenKind::False => {
                PatternKind::Literal(self.literal()?)
            }
            TokenKind::Minus if matches!(self.ahead(1).kind, TokenKind::Int | TokenKind::Float) => {
                self.advance();
                let magnitude = self.literal()?;
                PatternKind::Literal(magnitude.negated().unwrap_or(magnitude))
            }
            TokenKind::RawString => PatternKind::Literal(Literal::Str(self.raw_string())),
            TokenKind::StringOpen => match self.string()? {
                ExprKind::Literal(text) => PatternKind::Literal(text),
                _ => {
                    let error =
                        self.error_at(self.span_from(start), "a pattern cannot hold `${...}`");
                    return Err(self.fail(error.help("use a guard: `| s if s == \"...\" ->`")));
                }
            },
            TokenKind::LeftParen => {
                self.advance();
                let mut items =
                    self.separated(start, TokenKind::RightParen, Self::annotated_pattern)?;
                match items.len() {
                    1 => items.remove(0).kind,
                    _ => PatternKind::Tuple(items),
                }
            }
            TokenKind::LeftBracket => self.list_pattern()?,
            TokenKind::LeftBrace => {
                self.advance();
                let fields = self.separated(start, TokenKind::RightBrace, Self::field_pattern)?;
                self.reject_duplicates("record pattern", fields.iter().map(|(label, _)| label));
                PatternKind::Record(fields)
            }
            kind if kind.is_keyword() => {
                let advice = format!("{} is a keyword; choose another word", kind.describe());
                return Err(self.fail(self.unexpected("a pattern").help(advice)));
            }
            _ => return Err(self.expected("a pattern")),
        };
        Ok(WrittenPattern { kind, span: self.span_from(start) })
    }

    /// `[a, b]` means `a :: b :: []`, so each item lies one level deeper than the last.
    fn list_pattern(&mut self) -> Parsed<PatternKind> {
        let opening = self.advance();
        let outer = self.tree_nesting;
        let items = self.separated(opening, TokenKind::RightBracket, |parser| {
            parser.tree_nesting = (parser.tree_nesting + 1).min(limits::TREE_NESTING);
            parser.pattern()
        });
        self.tree_nesting = outer;
        Ok(PatternKind::List(items?))
    }

    fn annotated_pattern(&mut self) -> Parsed<WrittenPattern> {
        let pattern = self.pattern()?;
        if !self.eat(TokenKind::Colon) {
            return Ok(pattern);
        }
        let start = pattern.span;
        let kind = PatternKind::Annotated(Box::new(pattern), Box::new(self.ty()?));
        Ok(WrittenPattern { kind, span: self.span_from(start) })
    }

    fn field_pattern(&mut self) -> Parsed<(Ident, WrittenPattern)> {
        let is_variable = self.kind() == TokenKind::Lower;
        let label = self.label()?;
        if is_variable && self.kind() != TokenKind::Equals {
            let kind = PatternKind::Variable(label.name.clone());
            let pattern = WrittenPattern { kind, span: label.span };
            return Ok((label, pattern));
        }
        self.expect(TokenKind::Equals)?;
        Ok((label, self.pattern()?))
    }
}

pub(super) fn starts_pattern(kind: TokenKind) -> bool {
    matches!(kind, TokenKind::Lower | TokenKind::Upper | TokenKind::Underscore)
        || matches!(kind, TokenKind::True | TokenKind::False)
        || matches!(kind, TokenKind::Int | TokenKind::Float)
        || matches!(kind, TokenKind::StringOpen | TokenKind::RawString)
        || matches!(kind, TokenKind::LeftParen | TokenKind::LeftBracket | TokenKind::LeftBrace)
}
