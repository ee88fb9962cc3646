//! Patterns.

use super::{Parsed, Parser};
use crate::diagnostic::limits;
use crate::syntax::token::Kind;
use crate::syntax::tree::{ExprKind, Ident, Path, Pattern, PatternKind};

impl Parser<'_> {
    /// A pattern that is part of no other.
    pub(super) fn whole_pattern(&mut self) -> Parsed<Pattern> {
        let pattern = self.pattern()?;
        self.reject_duplicate_variables("pattern", std::slice::from_ref(&pattern));
        Ok(pattern)
    }

    pub(super) fn at_pattern(&self) -> bool {
        let kind = self.kind();
        matches!(kind, Kind::Lower | Kind::Upper | Kind::Underscore | Kind::True | Kind::False)
            || matches!(kind, Kind::Int | Kind::Float | Kind::StringOpen)
            || matches!(kind, Kind::LeftParen | Kind::LeftBracket | Kind::LeftBrace)
    }

    fn pattern(&mut self) -> Parsed<Pattern> {
        self.subtree(|parser| {
            let start = parser.span();
            let head = parser.constructor_pattern()?;
            if !parser.eat(Kind::ColonColon) {
                return Ok(head);
            }
            let kind = PatternKind::Cons(Box::new(head), Box::new(parser.pattern()?));
            Ok(Pattern { kind, span: parser.since(start) })
        })
    }

    fn constructor_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.span();
        let Some(path) = self.constructor_path()? else { return self.pattern_atom() };
        let mut arguments = Vec::new();
        while self.at_pattern() {
            let start = self.span();
            arguments.push(match self.constructor_path()? {
                Some(path) => Pattern {
                    kind: PatternKind::Constructor(path, vec![]),
                    span: self.since(start),
                },
                None => self.pattern_atom()?,
            });
        }
        Ok(Pattern { kind: PatternKind::Constructor(path, arguments), span: self.since(start) })
    }

    fn constructor_path(&mut self) -> Parsed<Option<Box<Path>>> {
        Ok(match self.kind() {
            Kind::Lower | Kind::Upper if self.at_dotted(1) => Some(self.qualified_path()?),
            Kind::Upper => Some(Box::new(Path { module: None, name: self.word() })),
            _ => None,
        })
    }

    /// `module.Name`.
    pub(super) fn qualified_path(&mut self) -> Parsed<Box<Path>> {
        let module = self.module_path()?;
        self.expect(Kind::Dot)?;
        let name = self.label()?;
        self.tree.qualified.push((module.name.clone(), name.clone()));
        Ok(Box::new(Path { module: Some(module), name }))
    }

    /// Reads no qualified constructor, because in `\x.Some x` the dot belongs to the lambda.
    pub(super) fn pattern_atom(&mut self) -> Parsed<Pattern> {
        let start = self.span();
        let kind = match self.kind() {
            Kind::Underscore => {
                self.advance();
                PatternKind::Wildcard
            }
            Kind::Lower => PatternKind::Variable(self.word().name),
            Kind::Upper => {
                PatternKind::Constructor(Box::new(Path { module: None, name: self.word() }), vec![])
            }
            Kind::Int | Kind::Float | Kind::True | Kind::False => {
                PatternKind::Literal(self.literal()?)
            }
            Kind::Minus if matches!(self.ahead(1).kind, Kind::Int | Kind::Float) => {
                self.advance();
                let magnitude = self.literal()?;
                PatternKind::Literal(magnitude.negated().unwrap_or(magnitude))
            }
            Kind::StringOpen => match self.string()? {
                ExprKind::Literal(text) => PatternKind::Literal(text),
                _ => {
                    let error = self.error_at(self.since(start), "a pattern cannot hold `${...}`");
                    return Err(self.fail(error.help("use a guard: `| s if s == \"...\" ->`")));
                }
            },
            Kind::LeftParen => {
                self.advance();
                let mut items = self.separated(start, Kind::RightParen, Self::annotated_pattern)?;
                match items.len() {
                    1 => items.remove(0).kind,
                    _ => PatternKind::Tuple(items),
                }
            }
            Kind::LeftBracket => self.list_pattern()?,
            Kind::LeftBrace => {
                self.advance();
                let fields = self.separated(start, Kind::RightBrace, Self::field_pattern)?;
                self.reject_duplicates("record pattern", fields.iter().map(|(label, _)| label));
                PatternKind::Record(fields)
            }
            kind if kind.is_keyword() => {
                let advice = format!("{} is a keyword; choose another word", kind.describe());
                return Err(self.fail(self.unexpected("a pattern").help(advice)));
            }
            _ => return Err(self.expected("a pattern")),
        };
        Ok(Pattern { kind, span: self.since(start) })
    }

    /// `[a, b]` means `a :: b :: []`, so each item lies one level deeper than the last.
    fn list_pattern(&mut self) -> Parsed<PatternKind> {
        let opening = self.advance();
        let outer = self.tree_nesting;
        let items = self.separated(opening, Kind::RightBracket, |parser| {
            parser.tree_nesting = (parser.tree_nesting + 1).min(limits::TREE_NESTING);
            parser.pattern()
        });
        self.tree_nesting = outer;
        Ok(PatternKind::List(items?))
    }

    fn annotated_pattern(&mut self) -> Parsed<Pattern> {
        let pattern = self.pattern()?;
        if !self.eat(Kind::Colon) {
            return Ok(pattern);
        }
        let start = pattern.span;
        let kind = PatternKind::Annotated(Box::new(pattern), Box::new(self.ty()?));
        Ok(Pattern { kind, span: self.since(start) })
    }

    fn field_pattern(&mut self) -> Parsed<(Ident, Pattern)> {
        let is_variable = self.kind() == Kind::Lower;
        let label = self.label()?;
        if is_variable && self.kind() != Kind::Equals {
            let kind = PatternKind::Variable(label.name.clone());
            let pattern = Pattern { kind, span: label.span };
            return Ok((label, pattern));
        }
        self.expect(Kind::Equals)?;
        Ok((label, self.pattern()?))
    }
}
