//! The typing rules for ordinary expressions.

use super::lints::Discard;
use super::{Checker, ExprRecord};
use crate::diagnostic::{Code, Diagnostic, Remark, Span, count};
use crate::stack;
use crate::syntax::tree::{ExprId, ExprKind, Literal, Operator, WrittenPattern};
use crate::types::Head;
use crate::types::solver::{Class, Ty};

/// Each expression adds this much to the solver's fuel, so a definition never runs out merely by
/// being long.
const FUEL_PER_EXPRESSION: i64 = 100;

/// An expression's own type, and whether it has been compared with the expected one.
enum Typed {
    /// The rule passed the expected type on to the subexpressions, which were checked against it.
    Checked(Ty),
    /// The caller still has to compare this type with the expected one.
    Inferred(Ty),
}

impl Checker<'_> {
    /// Gives the expression's own type, having checked that it is a subtype of `expected`.
    pub(super) fn expr(&mut self, id: ExprId, expected: Option<Ty>) -> Ty {
        if self.has_too_many_errors() {
            return Ty::UNKNOWN;
        }
        self.solver.add_fuel(FUEL_PER_EXPRESSION);
        let ty = match stack::deep(|| self.apply_typing_rule(id, expected)) {
            Typed::Checked(ty) => ty,
            Typed::Inferred(found) => {
                let (reported, span) = (self.outcome.diagnostics.len(), self.tree[id].span);
                expected.inspect(|&expected| self.expect(found, expected, span));
                if let ExprKind::Apply(function, arguments) = &self.tree[id].kind {
                    self.hint_at_tuple_call(*function, arguments[0], reported, span);
                }
                found
            }
        };
        if let Some(records) = &mut self.expr_records {
            records.insert(id, ExprRecord { ty, innermost: self.innermost });
        }
        ty
    }

    fn apply_typing_rule(&mut self, id: ExprId, expected: Option<Ty>) -> Typed {
        let (tree, span) = (self.tree, self.tree[id].span);
        Typed::Inferred(match &tree[id].kind {
            ExprKind::Parenthesized(inner) => return Typed::Checked(self.expr(*inner, expected)),
            ExprKind::Let(definition, body) => {
                return Typed::Checked(self.scoped(|checker| {
                    checker.local(definition);
                    checker.expr(*body, expected)
                }));
            }
            ExprKind::If(condition, yes, no) => {
                let result = expected.unwrap_or_else(|| self.solver.fresh());
                self.expr(*condition, Some(Ty::BOOL));
                self.expr(*yes, Some(result));
                self.expr(*no, Some(result));
                return Typed::Checked(result);
            }
            ExprKind::Match(subject, arms) => {
                let result = expected.unwrap_or_else(|| self.solver.fresh());
                self.match_arms(*subject, arms, result, span);
                return Typed::Checked(result);
            }
            ExprKind::Do(statements, last) => {
                return Typed::Checked(self.do_block(id, statements, *last, expected));
            }
            ExprKind::Lambda(params, body) => return self.lambda(params, *body, expected),
            ExprKind::Invalid => Ty::UNKNOWN,
            ExprKind::Error | ExprKind::Bodiless => self.solver.fresh(),
            ExprKind::OpenModule(opened) => self.open_module(id, opened),
            ExprKind::Spread(source) => return Typed::Checked(self.expr(*source, expected)),
            ExprKind::Variable(_) if let Some(outputs) = self.outputs_of_module(id) => {
                self.module_record(id, outputs, expected)
            }
            ExprKind::Literal(literal) => literal_type(literal),
            ExprKind::Interpolated(parts) => {
                parts.iter().for_each(|&part| self.interpolated(part));
                Ty::STR
            }
            ExprKind::Variable(name) => self.variable(id, name),
            ExprKind::Constructor(name) => self.bare_constructor(id, name),
            ExprKind::Primitive(name) => self.primitive(name, span),
            ExprKind::Dotted(owner, label) => self.dotted(id, *owner, label),
            ExprKind::Annotated(inner, written) => {
                let ty = self.annotation(written);
                self.expr(*inner, Some(ty));
                ty
            }
            ExprKind::Tuple(items) => self.product(Head::Tuple, items, expected),
            ExprKind::Record(fields) => self.record(fields, expected),
            ExprKind::Update(record, fields) => self.update(*record, fields),
            ExprKind::List(items) => {
                let item = self.argument_of(&Head::List, expected);
                items.iter().for_each(|&id| _ = self.expr(id, Some(item)));
                self.solver.apply(Head::List, &[item])
            }
            ExprKind::Apply(function, arguments) => self.application(*function, arguments),
            ExprKind::Negate(operand) => self.operand(*operand, Class::Number, None),
            ExprKind::Binary(operator, left, right) => {
                self.binary(*operator, *left, *right, expected, span)
            }
            ExprKind::Unbound(unbinders, body) => self.unbound(unbinders, *body, expected),
            ExprKind::RebindingLambda(lambda) => self.rebinding_lambda(lambda),
            ExprKind::Rebind(code, rebinders) => self.rebind(*code, rebinders),
        })
    }

    /// The `a` of `expected` if that is `head a`, and otherwise a fresh variable.
    fn argument_of(&mut self, head: &Head, expected: Option<Ty>) -> Ty {
        match expected.and_then(|ty| self.solver.parts(ty)) {
            Some((known, &[argument])) if known == head => argument,
            _ => self.solver.fresh(),
        }
    }

    /// Checks the expression in a string's `${...}`.
    fn interpolated(&mut self, part: ExprId) {
        let ty = self.expr(part, None);
        let advice = match self.solver.parts(ty) {
            Some((Head::Function, _)) => "an argument may be missing",
            Some((Head::Io, _)) => "perform the action first: `x <- action`",
            _ => return,
        };
        let message = format!("a value of type `{}` has no text", self.show(ty));
        self.report(self.error(Code::TypeMismatch, self.tree[part].span, message).help(advice));
    }

    /// T-Abs.
    fn lambda(&mut self, params: &[WrittenPattern], body: ExprId, expected: Option<Ty>) -> Typed {
        self.scoped(|checker| {
            let mut rest = expected;
            let mut param_types = Vec::with_capacity(params.len());
            for param in params {
                let given = rest.and_then(|ty| checker.solver.as_function(ty));
                rest = given.map(|(_, result)| result);
                let ty = match (checker.written_type_of(param), given) {
                    (Some(written), Some((given, _))) => {
                        checker.expect(given, written, param.span);
                        written
                    }
                    (Some(ty), None) | (None, Some((ty, _))) => ty,
                    (None, None) => checker.solver.fresh(),
                };
                checker.parameter(param, ty);
                param_types.push(ty);
            }
            let result = checker.expr(body, rest);
            let ty = checker.curried(&param_types, result);
            if rest.is_some() { Typed::Checked(ty) } else { Typed::Inferred(ty) }
        })
    }

    pub(super) fn curried(&mut self, params: &[Ty], result: Ty) -> Ty {
        params.iter().rev().fold(result, |result, &param| self.solver.function(param, result))
    }

    /// T-App.
    fn application(&mut self, function: ExprId, arguments: &[ExprId]) -> Ty {
        let whole = self.expr(function, None);
        let mut ty = whole;
        for (taken, &argument) in arguments.iter().enumerate() {
            let Some((param, result)) = self.callable(ty) else {
                self.not_callable(function, whole, taken, argument);
                arguments[taken..].iter().for_each(|&extra| _ = self.expr(extra, None));
                return Ty::UNKNOWN;
            };
            let reported = self.outcome.diagnostics.len();
            self.expr(argument, Some(param));
            if taken == 0 && self.is_computed_message(function, argument) {
                self.discards.push((Discard::Message, param, self.tree[argument].span));
            }
            self.hint_at_tuple_call(function, argument, reported, self.tree[argument].span);
            ty = result;
        }
        ty
    }

    /// Whether this is `error e` where `e` is not a literal. Such a message is never shown.
    fn is_computed_message(&self, function: ExprId, argument: ExprId) -> bool {
        matches!(self.tree[function].kind, ExprKind::Error)
            && match self.tree[argument].kind {
                ExprKind::Parenthesized(inner) | ExprKind::Annotated(inner, _) => {
                    self.is_computed_message(function, inner)
                }
                ExprKind::Literal(_) => false,
                _ => true,
            }
    }

    /// The parameter and result types, if `ty` is a function type or can be unified with one.
    fn callable(&mut self, ty: Ty) -> Option<(Ty, Ty)> {
        if self.solver.resolve(ty) == Ty::UNKNOWN {
            return Some((Ty::UNKNOWN, Ty::UNKNOWN));
        }
        self.solver.as_function(ty).or_else(|| {
            let (param, result) = (self.solver.fresh(), self.solver.fresh());
            let function = self.solver.function(param, result);
            self.solver.unify(ty, function).ok().map(|()| (param, result))
        })
    }

    fn not_callable(&mut self, function: ExprId, ty: Ty, taken: usize, argument: ExprId) {
        let message = match taken {
            0 => "this is not a function, but it is given an argument".to_owned(),
            _ => format!("this function takes {}, but is given more", count(taken, "argument")),
        };
        let mut error = Diagnostic::new(Code::TypeMismatch, message)
            .at(self.file.at(self.tree[function].span), format!("it has type `{}`", self.show(ty)))
            .at(self.file.at(self.tree[argument].span), "one argument too many");
        error = match self.solver.parts(ty) {
            Some((Head::Code(_), _)) => error.help("a rebinding touches its term: `code[X => 1]`"),
            _ => error.help("a `;`, a `,`, an operator or some parentheses may be missing"),
        };
        self.report(error);
    }

    /// `f(a, b)` parses as `f` applied to a pair, so a call in the style of C shows up only as a
    /// type error. If checking the call gave an error at `at`, adds advice to it. `reported` is the
    /// number of diagnostics before that check.
    fn hint_at_tuple_call(
        &mut self,
        function: ExprId,
        argument: ExprId,
        reported: usize,
        at: Span,
    ) {
        let (function, argument) = (&self.tree[function], &self.tree[argument]);
        if let (ExprKind::Tuple(items), Some(error)) =
            (&argument.kind, self.outcome.diagnostics.get_mut(reported))
            && !items.is_empty()
            && argument.span.start <= function.span.end + 1
            && error.labels.first().is_some_and(|label| label.place.span == at)
        {
            let advice = "arguments are written `f a b`; `(a, b)` is one tuple";
            error.notes.push(Remark::Help(advice.to_owned()));
        }
    }

    /// Checks an operand whose type must belong to `class`, such as the numbers.
    fn operand(&mut self, id: ExprId, class: Class, expected: Option<Ty>) -> Ty {
        let ty = self.expr(id, expected);
        let Err(mismatch) = self.solver.require(ty, class) else { return ty };
        let mut error = self.mismatch_as_message(&mismatch, self.tree[id].span);
        match self.solver.parts(ty) {
            Some((Head::Str | Head::List, _)) => error = error.help("`++` joins strings and lists"),
            Some((Head::Function, _)) => {
                error =
                    error.help("an argument may be missing; a negative one is written `f (-1)`");
            }
            _ => {}
        }
        self.report(error);
        Ty::UNKNOWN
    }

    fn binary(
        &mut self,
        operator: Operator,
        left: ExprId,
        right: ExprId,
        expected: Option<Ty>,
        span: Span,
    ) -> Ty {
        let (right_type, result) = match operator {
            Operator::Pipe => return self.pipe(left, right),
            Operator::And | Operator::Or => {
                self.expr(left, Some(Ty::BOOL));
                (Ty::BOOL, Ty::BOOL)
            }
            Operator::Compare(comparison) => {
                let ty = self.expr(left, None);
                if ty != Ty::INT {
                    self.comparisons.push((comparison, ty, span));
                }
                self.right_of_comparison(right, ty);
                return Ty::BOOL;
            }
            Operator::Cons => {
                let item = self.argument_of(&Head::List, expected);
                self.expr(left, Some(item));
                let list = self.solver.apply(Head::List, &[item]);
                (list, list)
            }
            Operator::Join => {
                let is_list = |checker: &mut Self, ty| {
                    matches!(checker.solver.parts(ty), Some((Head::List, _)))
                };
                let expected = expected.filter(|&ty| is_list(self, ty));
                let own = self.operand(left, Class::Joinable, expected);
                (expected.unwrap_or(own), expected.unwrap_or(own))
            }
            // T-Sum, for every operator and for floats too.
            Operator::Arithmetic(_) => {
                let ty = self.operand(left, Class::Number, None);
                (ty, ty)
            }
        };
        self.expr(right, Some(right_type));
        result
    }

    fn pipe(&mut self, source: ExprId, stage: ExprId) -> Ty {
        let (argument, function) = (self.expr(source, None), self.expr(stage, None));
        let Some((param, result)) = self.callable(function) else {
            self.not_callable(stage, function, 0, source);
            return Ty::UNKNOWN;
        };
        self.expect(argument, param, self.tree[source].span);
        result
    }
}

pub(super) fn literal_type(literal: &Literal) -> Ty {
    match literal {
        Literal::Int(_) | Literal::BigInt(_) => Ty::INT,
        Literal::Float(_) => Ty::FLOAT,
        Literal::Bool(_) => Ty::BOOL,
        Literal::Str(_) => Ty::STR,
    }
}
