//! Patterns as they are written, and the variables that they bind.

use super::{Ident, Literal, Path, TypeExpr};
use crate::diagnostic::{Name, Span};

#[derive(Clone, Debug)]
pub(crate) struct WrittenPattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum PatternKind {
    Wildcard,
    Variable(Name),
    Literal(Literal),
    Constructor(Box<Path>, Vec<WrittenPattern>),
    Tuple(Vec<WrittenPattern>),
    List(Vec<WrittenPattern>),
    Cons(Box<WrittenPattern>, Box<WrittenPattern>),
    /// Names some of a record's fields. In the shorthand `{ a }`, both parts have one span.
    Record(Vec<(Ident, WrittenPattern)>),
    Annotated(Box<WrittenPattern>, Box<TypeExpr>),
    /// Two or more, which all bind the same variables.
    Or(Vec<WrittenPattern>),
    As(Box<AsPattern>),
    /// `"text" ++ rest`.
    Prefix(Name, Box<WrittenPattern>),
}

/// `inner as variable`. Since `as` is no keyword, `Pair as bs` may also be a constructor with two
/// fields; only the checker can tell.
#[derive(Clone, Debug)]
pub(crate) struct AsPattern {
    pub inner: WrittenPattern,
    /// The span of the word `as`.
    pub word: Span,
    pub variable: Ident,
}

impl AsPattern {
    /// If `inner` ends in a constructor outside parentheses, that constructor and its fields. `as`
    /// and the variable could be two more of them.
    pub fn open_constructor(&self) -> Option<(&Path, &[WrittenPattern])> {
        let mut last = &self.inner;
        while let PatternKind::Cons(_, tail) = &last.kind {
            last = tail;
        }
        let PatternKind::Constructor(path, fields) = &last.kind else { return None };
        let end = fields.last().map_or(path.name.span, |field| field.span).end;
        (end == self.inner.span.end).then_some((path, fields))
    }
}

impl WrittenPattern {
    /// Visits the variables that the pattern binds, from left to right.
    pub fn each_variable(&self, visit: &mut impl FnMut(&Name, Span)) {
        match &self.kind {
            PatternKind::Wildcard | PatternKind::Literal(_) => {}
            PatternKind::Variable(name) => visit(name, self.span),
            PatternKind::Constructor(_, items)
            | PatternKind::Tuple(items)
            | PatternKind::List(items) => items.iter().for_each(|item| item.each_variable(visit)),
            PatternKind::Cons(head, tail) => {
                head.each_variable(visit);
                tail.each_variable(visit);
            }
            PatternKind::Record(fields) => fields.iter().for_each(|f| f.1.each_variable(visit)),
            PatternKind::Annotated(inner, _) | PatternKind::Prefix(_, inner) => {
                inner.each_variable(visit)
            }
            PatternKind::Or(alternatives) => alternatives[0].each_variable(visit),
            PatternKind::As(named) => {
                named.inner.each_variable(visit);
                visit(&named.variable.name, named.variable.span);
            }
        }
    }

    pub fn variables(&self) -> Vec<Ident> {
        let mut variables = Vec::new();
        self.each_variable(&mut |name, span| variables.push(Ident { name: name.clone(), span }));
        variables
    }
}
