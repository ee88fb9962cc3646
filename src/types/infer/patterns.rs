//! The typing rules for patterns and `match`.

use super::Checker;
use super::expressions::literal_type;
use crate::diagnostic::{Code, Diagnostic, Span, abbreviate, count};
use crate::stack;
use crate::syntax::is_foreign_guard;
use crate::syntax::tree::{ExprId, Path, PatternKind, WrittenArm, WrittenPattern};
use crate::types::Head;
use crate::types::coverage::{Case, Coverage, Pat, TooComplex};
use crate::types::solver::Ty;

/// Looking for unreachable cases is quadratic, so it stops after this many.
const MOST_CASES_COMPARED: usize = 200;

impl Checker<'_> {
    /// The type that a pattern states outright: its annotation, or `Unit` for `()`.
    pub(super) fn written_type_of(&mut self, pattern: &WrittenPattern) -> Option<Ty> {
        match &pattern.kind {
            PatternKind::Annotated(_, written) => Some(self.annotation(written)),
            PatternKind::Tuple(items) if items.is_empty() => {
                Some(self.solver.apply(Head::Tuple, &[]))
            }
            _ => None,
        }
    }

    /// Checks a pattern that must match every value, as in a parameter or a `let`, and binds its
    /// variables. If the pattern has a type annotation, `ty` must already be that type.
    pub(super) fn parameter(&mut self, pattern: &WrittenPattern, ty: Ty) {
        let inner =
            if let PatternKind::Annotated(inner, _) = &pattern.kind { inner } else { pattern };
        if let Some(shape @ (Pat::Is(..) | Pat::Or(_))) = self.pattern(inner, ty) {
            let advice = "this pattern has no alternative; use `match`, which can have several";
            self.check_coverage(&[&shape], pattern.span, Some(advice));
        }
    }

    pub(super) fn match_arms(
        &mut self,
        subject: ExprId,
        arms: &[WrittenArm],
        result: Ty,
        span: Span,
    ) {
        let subject_type = self.expr(subject, None);
        let check = |arm: &WrittenArm| {
            self.scoped(|checker| {
                let shape =
                    checker.tracking_usage(|checker| checker.pattern(&arm.pattern, subject_type));
                arm.guard.inspect(|&guard| _ = checker.expr(guard, Some(Ty::BOOL)));
                checker.expr(arm.body, Some(result));
                shape
            })
        };
        let shapes: Vec<Option<Pat>> = arms.iter().map(check).collect();
        let Some(shapes) = shapes.into_iter().collect::<Option<Vec<Pat>>>() else { return };
        let mut coverage = Coverage::new(&self.scope.types);
        let mut unguarded: Vec<&Pat> = Vec::new();
        for (index, (arm, shape)) in arms.iter().zip(&shapes).enumerate() {
            // A final `_` is never reported: the linker may substitute a module whose datatype has
            // more constructors.
            let is_final_wildcard = index + 1 == arms.len()
                && matches!(shape, Pat::Any)
                && !unguarded.iter().any(|earlier| matches!(earlier, Pat::Any));
            if (1..MOST_CASES_COMPARED).contains(&index)
                && !is_final_wildcard
                && matches!(coverage.find_witness(&unguarded, shape), Ok(None))
            {
                self.report(
                    self.error(
                        Code::UnreachableCase,
                        arm.pattern.span,
                        "this case is never reached",
                    )
                    .help("the cases above cover it; move it up or remove it"),
                );
            }
            if arm.guard.is_none() {
                unguarded.push(shape);
            }
        }
        self.check_coverage(&unguarded, span.to(self.tree[subject].span), None);
    }

    fn check_coverage(&mut self, shapes: &[&Pat], span: Span, advice: Option<&str>) {
        let mut coverage = Coverage::new(&self.scope.types);
        let error = match coverage.find_witness(shapes, &Pat::Any) {
            Ok(None) => return self.outcome.exhaustively_matched.extend(coverage.relied_on),
            Ok(Some(missing)) => {
                let missing = abbreviate(coverage.show(&missing, self.scope));
                let add = format!("add the case `| {missing} -> ...`");
                Diagnostic::new(Code::MissingCase, format!("the case `{missing}` is missing"))
                    .at(self.file.at(span), format!("does not cover `{missing}`"))
                    .help(advice.unwrap_or(&add))
            }
            Err(TooComplex) => self
                .error(Code::Limit, span, "these patterns are too intricate to check")
                .help("split the `match` into smaller ones"),
        };
        self.report(error);
    }

    /// Binds the pattern's variables, and gives its shape unless it has an error.
    pub(super) fn pattern(&mut self, pattern: &WrittenPattern, ty: Ty) -> Option<Pat> {
        stack::deep(|| match &pattern.kind {
            _ if self.has_too_many_errors() => None,
            PatternKind::Wildcard => Some(Pat::Any),
            PatternKind::Variable(name) => {
                self.bind(name, pattern.span, ty);
                Some(Pat::Any)
            }
            PatternKind::Annotated(inner, written) => {
                let written = self.annotation(written);
                self.expect(ty, written, pattern.span);
                self.pattern(inner, written)
            }
            PatternKind::Literal(literal) => self
                .unify_pattern(literal_type(literal), ty, pattern.span)
                .then(|| Pat::Is(Case::Literal(literal.clone()), vec![])),
            PatternKind::Tuple(items) => {
                let types: Vec<Ty> = items.iter().map(|_| self.solver.fresh()).collect();
                let tuple = self.solver.apply(Head::Tuple, &types);
                let fits = self.unify_pattern(tuple, ty, pattern.span);
                let fields = self.patterns(items.iter().zip(types))?;
                fits.then_some(Pat::Is(Case::Tuple(items.len()), fields))
            }
            PatternKind::List(items) => {
                let (item, _, fits) = self.list_pattern(ty, pattern.span);
                let items = self.patterns(items.iter().map(|pattern| (pattern, item)))?;
                let cons = |tail, head| Pat::Is(Case::Cons, vec![head, tail]);
                fits.then(|| items.into_iter().rev().fold(Pat::Is(Case::Nil, vec![]), cons))
            }
            PatternKind::Cons(head, tail) => {
                let (item, list, fits) = self.list_pattern(ty, pattern.span);
                let fields = self.patterns([(&**head, item), (&**tail, list)].into_iter())?;
                fits.then_some(Pat::Is(Case::Cons, fields))
            }
            PatternKind::Record(fields) => {
                let types: Vec<Ty> = fields.iter().map(|(l, _)| self.field(ty, l, None)).collect();
                if fields.is_empty() {
                    let empty = self.solver.apply(Head::Record([].into()), &[]);
                    self.unify_pattern(empty, ty, pattern.span);
                }
                let labels = fields.iter().map(|(label, _)| label.name.clone()).collect();
                let fields = self.patterns(fields.iter().map(|(_, field)| field).zip(types))?;
                Some(Pat::Is(Case::Record(labels), fields))
            }
            PatternKind::Or(alternatives) => self.alternatives(alternatives, ty),
            PatternKind::As(named) => self.as_pattern(named, ty),
            PatternKind::Prefix(prefix, rest) => {
                let (fits, rest) =
                    (self.unify_pattern(Ty::STR, ty, pattern.span), self.pattern(rest, Ty::STR)?);
                fits.then(|| {
                    if prefix.is_empty() {
                        rest
                    } else {
                        Pat::Is(Case::Prefix(prefix.clone()), vec![rest])
                    }
                })
            }
            PatternKind::Constructor(path, items) => {
                self.constructor_pattern(path, items, ty, pattern.span)
            }
        })
    }

    /// Checks all of them, even after an error, so that every variable is bound.
    fn patterns<'p>(
        &mut self,
        all: impl Iterator<Item = (&'p WrittenPattern, Ty)>,
    ) -> Option<Vec<Pat>> {
        let shapes: Vec<_> = all.map(|(pattern, ty)| self.pattern(pattern, ty)).collect();
        shapes.into_iter().collect()
    }

    fn list_pattern(&mut self, ty: Ty, span: Span) -> (Ty, Ty, bool) {
        let item = self.solver.fresh();
        let list = self.solver.apply(Head::List, &[item]);
        (item, list, self.unify_pattern(list, ty, span))
    }

    fn constructor_pattern(
        &mut self,
        path: &Path,
        items: &[WrittenPattern],
        ty: Ty,
        span: Span,
    ) -> Option<Pat> {
        match self.scope.find_constructor(self.file, path.module.as_ref(), &path.name) {
            Ok(id) => {
                let (name, fields, datatype) = self.constructor_signature(id);
                if fields.len() == items.len() {
                    let fits = self.unify_pattern(datatype, ty, span);
                    let fields = self.patterns(items.iter().zip(fields))?;
                    return fits.then_some(Pat::Is(Case::Variant(id), fields));
                }
                let (has, given) = (count(fields.len(), "field"), items.len());
                let message = format!("`{name}` has {has}, but this pattern gives it {given}");
                let advice = match items.get(fields.len()).map(|item| &item.kind) {
                    Some(PatternKind::Variable(word)) if is_foreign_guard(word) => {
                        format!(
                            "a guard starts with `if`, not `{word}`: `| pattern if condition -> result`"
                        )
                    }
                    Some(PatternKind::Variable(word)) if word == "as" => {
                        format!(
                            "here `as` needs parentheses: `({name}{} as x)`",
                            " _".repeat(fields.len())
                        )
                    }
                    _ => format!("write `{name}{}`", " _".repeat(fields.len())),
                };
                self.report(self.error(Code::TypeMismatch, span, message).help(advice));
            }
            Err(failure) => _ = self.report_lookup_error(failure),
        }
        self.patterns(items.iter().map(|item| (item, Ty::UNKNOWN)));
        None
    }

    /// Unifies a pattern's type with that of the value it matches. Reports a failure and returns
    /// false.
    pub(super) fn unify_pattern(&mut self, own: Ty, subject: Ty, span: Span) -> bool {
        let Err(mismatch) = self.solver.unify(own, subject) else { return true };
        let error = self.mismatch_error(own, subject, &mismatch, span);
        self.report(error);
        false
    }
}
