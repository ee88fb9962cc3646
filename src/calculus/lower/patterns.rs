//! Written patterns to core ones, which have no `|`, `as` or `++`.
//!
//! Each such part is replaced by a new variable, and dealt with afterwards in two ways: a *test* of
//! whether the variable matches it, which joins the case's guard, and a *binding* of its variables
//! around the body. `| (A x | B x, 1) -> e` becomes
//!
//! ```text
//! | (p, 1) if (match p with | A x -> true | B x -> true | _ -> false end) ->
//!   let x = match p with | A x -> x | B x -> x end in e
//! ```
//!
//! No body is copied and no alternatives are multiplied out, so the term stays small.

use super::{Lowering, by_label};
use crate::calculus::{ArenaKind, ArenaTerm, Arm, Kind, Operation, Pattern, Symbol};
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Name, Span, limits};
use crate::stack;
use crate::syntax::tree::{AsPattern, Literal, PatternKind, WrittenPattern};

/// A part that was left out of a core pattern, and the variable that stands in its place.
type Deferred<'p> = (Symbol, &'p WrittenPattern);

impl<'a> Lowering<'a> {
    pub(super) fn arm(
        &self,
        written: &WrittenPattern,
        guard: Option<ArenaTerm<'a>>,
        body: ArenaTerm<'a>,
    ) -> Arm<ArenaTerm<'a>, Symbol> {
        let mut deferred = Vec::new();
        let pattern = self.pattern(written, &mut deferred);
        let guard = self.test_all(&deferred, guard.map(|guard| self.bind_all(&deferred, guard)));
        Arm { pattern, guard, body: self.bind_all(&deferred, body) }
    }

    /// Binds the variables of a pattern around `body`. The pattern must be known to match `value`.
    pub(super) fn destructure(
        &self,
        value: ArenaTerm<'a>,
        written: &WrittenPattern,
        body: ArenaTerm<'a>,
    ) -> ArenaKind<'a> {
        let mut deferred = Vec::new();
        let (pattern, body) =
            (self.pattern(written, &mut deferred), self.bind_all(&deferred, body));
        match pattern {
            Pattern::Variable(name) => Kind::Let(name, value, body),
            Pattern::Wildcard => Kind::Let(self.symbol(&"_".into()), value, body),
            pattern => Kind::Match(value, vec![Arm { pattern, guard: None, body }]),
        }
    }

    fn pattern<'p>(
        &self,
        written: &'p WrittenPattern,
        deferred: &mut Vec<Deferred<'p>>,
    ) -> Pattern<Symbol> {
        let mut inner = |field: &'p WrittenPattern| stack::deep(|| self.pattern(field, deferred));
        let cons = |tail, head| Pattern::Data(Shape::Cons, vec![head, tail]);
        match &written.kind {
            PatternKind::Wildcard => Pattern::Wildcard,
            PatternKind::Variable(name) => Pattern::Variable(self.symbol(name)),
            PatternKind::Literal(literal) => Pattern::Literal(literal.clone()),
            PatternKind::Constructor(path, fields) => Pattern::Data(
                Shape::Variant(path.name.name.clone()),
                fields.iter().map(inner).collect(),
            ),
            PatternKind::Tuple(items) => {
                Pattern::Data(Shape::Tuple, items.iter().map(inner).collect())
            }
            PatternKind::List(items) => {
                items.iter().rev().map(inner).fold(Pattern::Data(Shape::Nil, vec![]), cons)
            }
            PatternKind::Cons(head, tail) => cons(inner(tail), inner(head)),
            PatternKind::Record(fields) => {
                let (labels, fields) = by_label(fields, inner);
                Pattern::Data(Shape::Record(labels.into()), fields)
            }
            PatternKind::Annotated(annotated, _) => inner(annotated),
            PatternKind::As(named) if self.is_two_fields(named) => {
                self.with_two_more_fields(inner(&named.inner), named)
            }
            PatternKind::Or(_) | PatternKind::As(_) | PatternKind::Prefix(..) => {
                let variable = self.temporary();
                deferred.push((variable, written));
                Pattern::Variable(variable)
            }
        }
    }

    /// Whether `as x` is really two variables, for the last two fields of the constructor before
    /// it.
    fn is_two_fields(&self, words: &AsPattern) -> bool {
        words.open_constructor().is_some() && !self.resolutions.as_keywords.contains(&words.word)
    }

    /// Gives `as` and the word after it to the constructor that the pattern ends with.
    fn with_two_more_fields(
        &self,
        mut pattern: Pattern<Symbol>,
        words: &AsPattern,
    ) -> Pattern<Symbol> {
        let mut last = &mut pattern;
        while let Pattern::Data(shape, fields) = last {
            if *shape != Shape::Cons {
                let names = [&"as".into(), &words.variable.name];
                fields.extend(names.map(|name| Pattern::Variable(self.symbol(name))));
                break;
            }
            last = &mut fields[1];
        }
        pattern
    }

    fn temporary(&self) -> Symbol {
        let number = self.temporaries.replace(self.temporaries.get() + 1);
        self.symbol(&format!("part#{number}").into())
    }

    /// A term that tests whether all the deferred parts match and then `last` holds. `None` if
    /// there is nothing to test.
    fn test_all(
        &self,
        deferred: &[Deferred],
        last: Option<ArenaTerm<'a>>,
    ) -> Option<ArenaTerm<'a>> {
        deferred.iter().rev().fold(last, |later, &(subject, written)| {
            self.both(stack::deep(|| self.test_part(subject, written)), later)
        })
    }

    /// `first && second`, where `None` stands for `true`.
    fn both(
        &self,
        first: Option<ArenaTerm<'a>>,
        second: Option<ArenaTerm<'a>>,
    ) -> Option<ArenaTerm<'a>> {
        let Some((yes, then)) = first.zip(second) else { return first.or(second) };
        let no = self.add(Kind::Literal(Literal::Bool(false)), yes.span());
        Some(self.add(Kind::If(yes, then, no), yes.span()))
    }

    fn test_part(&self, subject: Symbol, written: &WrittenPattern) -> Option<ArenaTerm<'a>> {
        let add = |kind| self.add(kind, written.span);
        let alternatives = match &written.kind {
            PatternKind::Wildcard | PatternKind::Variable(_) => return None,
            PatternKind::As(named) if !self.is_two_fields(named) => {
                return self.test_part(subject, &named.inner);
            }
            PatternKind::Prefix(prefix, after) => {
                let operands =
                    [Kind::Variable(subject), Kind::Literal(Literal::Str(prefix.clone()))];
                let starts = Kind::Operate(
                    Operation::Primitive(Primitive::StrStartsWith),
                    operands.map(add).into(),
                );
                let rest = self.temporary();
                let with_rest = |test| {
                    add(Kind::Let(rest, self.text_after(prefix, subject, written.span), test))
                };
                return self
                    .both(Some(add(starts)), self.test_all(&[(rest, after)], None).map(with_rest));
            }
            PatternKind::Or(alternatives) => &alternatives[..],
            _ => std::slice::from_ref(written),
        };
        let truth = |value| add(Kind::Literal(Literal::Bool(value)));
        let accept = |alternative| {
            let mut deferred = Vec::new();
            let pattern = self.pattern(alternative, &mut deferred);
            Arm { pattern, guard: self.test_all(&deferred, None), body: truth(true) }
        };
        let reject = Arm { pattern: Pattern::Wildcard, guard: None, body: truth(false) };
        Some(add(Kind::Match(
            add(Kind::Variable(subject)),
            alternatives.iter().map(accept).chain([reject]).collect(),
        )))
    }

    fn bind_all(&self, deferred: &[Deferred], body: ArenaTerm<'a>) -> ArenaTerm<'a> {
        let bind = |body, &(subject, written): &Deferred| {
            stack::deep(|| self.bind(subject, written, body))
        };
        deferred.iter().rev().fold(body, bind)
    }

    /// Binds the variables of one deferred part around `body`. The part must be known to match
    /// `subject`.
    fn bind(
        &self,
        subject: Symbol,
        written: &WrittenPattern,
        body: ArenaTerm<'a>,
    ) -> ArenaTerm<'a> {
        let (span, variables) = (written.span, written.variables());
        let value = self.add(Kind::Variable(subject), span);
        let kind = match &written.kind {
            _ if variables.is_empty() => return body,
            PatternKind::As(named) => {
                let inner = self.add(self.destructure(value, &named.inner, body), span);
                Kind::Let(self.symbol(&named.variable.name), value, inner)
            }
            PatternKind::Prefix(prefix, after) => {
                self.destructure(self.text_after(prefix, subject, span), after, body)
            }
            PatternKind::Or(alternatives) => {
                let symbols =
                    Vec::from_iter(variables.iter().map(|variable| self.symbol(&variable.name)));
                let found = |result| {
                    let arms =
                        alternatives.iter().map(|alternative| self.arm(alternative, None, result));
                    self.add(Kind::Match(value, arms.collect()), span)
                };
                let values = Vec::from_iter(
                    symbols.iter().map(|&symbol| self.add(Kind::Variable(symbol), span)),
                );
                if let [only] = symbols[..] {
                    Kind::Let(only, found(values[0]), body)
                } else {
                    let pattern = Pattern::Data(
                        Shape::Tuple,
                        symbols.into_iter().map(Pattern::Variable).collect(),
                    );
                    Kind::Match(
                        found(self.construct(Shape::Tuple, values, span)),
                        vec![Arm { pattern, guard: None, body }],
                    )
                }
            }
            _ => self.destructure(value, written, body),
        };
        self.add(kind, span)
    }

    fn text_after(&self, prefix: &Name, text: Symbol, span: Span) -> ArenaTerm<'a> {
        let [start, end] = [prefix.chars().count(), limits::STRING_BYTES]
            .map(|bound| Kind::Literal(Literal::Int(bound as i64)));
        let operands = [Kind::Variable(text), start, end].map(|kind| self.add(kind, span));
        self.add(Kind::Operate(Operation::Primitive(Primitive::StrSlice), operands.into()), span)
    }
}
