//! The patterns with the lowest precedence: `p | q` and `p as x`.

use super::patterns::starts_pattern;
use super::{Parsed, Parser};
use crate::syntax::token::TokenKind;
use crate::syntax::tree::{AsPattern, Ident, PatternKind, WrittenPattern};

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parsed<WrittenPattern> {
        let first = self.named_pattern()?;
        if self.kind() != TokenKind::Bar {
            return Ok(first);
        }
        let (start, mut alternatives) = (first.span, vec![first]);
        while self.eat(TokenKind::Bar) {
            alternatives.push(self.named_pattern()?);
        }
        // In `A | B as x` the variable names the whole, and in `A as x | B as x` each side.
        let (expected, last) = (alternatives[0].variables(), alternatives.len() - 1);
        let outer = match &alternatives[last].kind {
            PatternKind::As(named)
                if !has(&expected, &named.variable)
                    && named.variable.span.end == alternatives[last].span.end =>
            {
                Some((**named).clone())
            }
            _ => None,
        };
        if let Some(outer) = &outer {
            alternatives[last] = outer.inner.clone();
        }
        alternatives[1..]
            .iter()
            .for_each(|other| self.require_variables(&expected, &alternatives[0], other));
        let span = start.to(alternatives[last].span);
        let inner = WrittenPattern { kind: PatternKind::Or(alternatives), span };
        Ok(match outer {
            Some(outer) => WrittenPattern {
                kind: PatternKind::As(Box::new(AsPattern { inner, ..outer })),
                span: self.span_from(start),
            },
            None => inner,
        })
    }

    fn named_pattern(&mut self) -> Parsed<WrittenPattern> {
        let inner = self.cons_pattern()?;
        if !self.at_word("as") {
            return Ok(inner);
        }
        let (start, word, variable) = (inner.span, self.advance(), self.variable()?);
        if self.kind() == TokenKind::ColonColon {
            return Err(self.needs_parentheses("as", self.span_from(start)));
        }
        let kind = PatternKind::As(Box::new(AsPattern { inner, word, variable }));
        Ok(WrittenPattern { kind, span: self.span_from(start) })
    }

    /// Whether `as x` comes next and ends the pattern. Elsewhere among fields, `as` is a variable.
    pub(super) fn at_trailing_as(&self) -> bool {
        let after = self.ahead(2).kind;
        self.at_word("as")
            && self.ahead(1).kind == TokenKind::Lower
            && !starts_pattern(after)
            && !matches!(after, TokenKind::ColonColon | TokenKind::Dot)
    }

    /// Reports an error unless the alternative `other` binds the same variables as `first`, which
    /// are `expected`.
    fn require_variables(
        &mut self,
        expected: &[Ident],
        first: &WrittenPattern,
        other: &WrittenPattern,
    ) {
        let found = other.variables();
        self.reject_duplicates("pattern", &found);
        let missing = expected
            .iter()
            .find(|variable| !has(&found, variable))
            .map(|variable| (variable, other));
        let extra = || {
            found.iter().find(|variable| !has(expected, variable)).map(|variable| (variable, first))
        };
        let Some((variable, lacking)) = missing.or_else(extra) else { return };
        let message = format!("`{}` is bound on only one side of a `|`", variable.name);
        let advice = match self.kind() {
            TokenKind::RightBracket => "a list's first item and the rest are written `x :: rest`",
            _ => "bind it in every alternative, write `_` for it, or give each a case of its own",
        };
        let error =
            self.error_at(variable.span, message).at(self.file.at(lacking.span), "not bound here");
        self.report(error.help(advice));
    }
}

fn has(variables: &[Ident], sought: &Ident) -> bool {
    variables.iter().any(|variable| variable.name == sought.name)
}
