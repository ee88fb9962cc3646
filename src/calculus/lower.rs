//! Syntax trees to core terms: sugar is removed, and nothing is checked.
//!
//! Variables made here hold a `#`, which no identifier can, so they never capture the user's.

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::term::Annotation;
use super::{Arm, Kind, Operation, Pattern, Primitive, Rebinder, Shape, Term, Unbinder};
use crate::diagnostic::{Name, Span, limits};
use crate::syntax::tree::{
    self, Binding, ExprId, ExprKind, Ident, Let, Literal, Operator, PatternKind, StatementKind,
    Tree, TypeExpr,
};

/// What the checker found an identifier to mean. An untyped term has none of these: its variables
/// are its own, and its constructors take whatever arguments follow them.
#[derive(Clone, Debug)]
pub(crate) enum Resolution {
    Variable(Name),
    /// A function, applied to the variable that stands for the type expected of it.
    Witnessed(Name, Name),
    Constructor(Name, usize),
}

pub(crate) type Resolutions = FxHashMap<ExprId, Resolution>;

pub(crate) struct Lowering<'a> {
    tree: &'a Tree,
    resolutions: &'a Resolutions,
    in_test: Cell<bool>,
}

/// A longer pipeline names each stage's result, so that the stages do not all wait at once.
const LONGEST_NESTED_PIPELINE: usize = 64;

impl<'a> Lowering<'a> {
    pub fn new(tree: &'a Tree, resolutions: &'a Resolutions) -> Self {
        Self { tree, resolutions, in_test: Cell::new(false) }
    }

    pub fn test(&self, body: ExprId) -> Term {
        self.in_test.set(true);
        let term = self.expr(body);
        self.in_test.set(false);
        term
    }

    pub fn binding(&self, binding: &Binding) -> Term {
        let span = binding.name.span.to(self.tree[binding.body].span);
        function(&binding.params, self.expr(binding.body), span)
    }

    pub fn expr(&self, id: ExprId) -> Term {
        limits::deep(|| self.node(id))
    }

    fn all(&self, ids: &[ExprId]) -> Vec<Term> {
        ids.iter().map(|&id| self.expr(id)).collect()
    }

    fn node(&self, id: ExprId) -> Term {
        let span = self.tree[id].span;
        let kind = match &self.tree[id].kind {
            ExprKind::Variable(_)
            | ExprKind::Constructor(_)
            | ExprKind::Primitive(_)
            | ExprKind::Dotted(..) => return self.application(id, &[], span),
            ExprKind::Apply(head, arguments) => return self.application(*head, arguments, span),
            ExprKind::Invalid | ExprKind::Error => Kind::Error,
            ExprKind::Literal(literal) => Kind::Literal(literal.clone()),
            ExprKind::Interpolated(parts) => Kind::Operate(Operation::Interpolate, self.all(parts)),
            ExprKind::Parenthesized(inner) | ExprKind::Annotated(inner, _) => {
                return self.expr(*inner);
            }
            ExprKind::Tuple(items) => return Term::construct(Shape::Tuple, self.all(items), span),
            ExprKind::List(items) => {
                let nil = Term::construct(Shape::Nil, vec![], span);
                return Term::prepend(self.all(items), nil, span);
            }
            ExprKind::Record(fields) => {
                let (labels, values) = by_label(fields, |&value| self.expr(value));
                return Term::construct(Shape::Record(labels.into()), values, span);
            }
            ExprKind::Update(record, fields) => {
                let (labels, mut operands) = by_label(fields, |&value| self.expr(value));
                operands.insert(0, self.expr(*record));
                Kind::Operate(Operation::Update(labels.into()), operands)
            }
            ExprKind::Negate(operand) => self.negation(*operand),
            ExprKind::Binary(Operator::Pipe, ..) => return self.pipeline(id),
            ExprKind::Binary(operator, left, right) => {
                self.binary(*operator, self.expr(*left), self.expr(*right), span)
            }
            ExprKind::Lambda(params, body) => return function(params, self.expr(*body), span),
            ExprKind::RebindingLambda(lambda) => Kind::Rebinding {
                param: lambda.param.name.clone(),
                ty: annotation(lambda.ty.as_ref()),
                rebinders: self.rebinders(&lambda.rebinders),
                body: self.expr(lambda.body),
            },
            ExprKind::Unbound(unbinders, body) => {
                let unbinder = |written: &tree::Unbinder| Unbinder {
                    variable: written.variable.name.clone(),
                    ty: annotation(written.ty.as_ref()),
                    name: written.name.name.clone(),
                };
                let unbinders = unbinders.iter().map(unbinder).collect();
                Kind::Unbound { unbinders, body: self.expr(*body) }
            }
            ExprKind::Rebind(code, rebinders) => {
                return self.expr(*code).rebind(self.rebinders(rebinders), span);
            }
            ExprKind::Let(definition, body) => self.local(definition, self.expr(*body)),
            ExprKind::If(condition, yes, no) => {
                Kind::If(self.expr(*condition), self.expr(*yes), self.expr(*no))
            }
            ExprKind::Match(subject, arms) => {
                let arm = |arm: &tree::Arm| Arm {
                    pattern: pattern(&arm.pattern),
                    guard: arm.guard.map(|guard| self.expr(guard)),
                    body: self.expr(arm.body),
                };
                Kind::Match(self.expr(*subject), arms.iter().map(arm).collect())
            }
            ExprKind::Do(statements, last) => {
                let prepend = |rest, statement| self.statement(statement, rest);
                return statements.iter().rev().fold(self.expr(*last), prepend);
            }
        };
        Term::new(kind, span)
    }

    fn application(&self, head: ExprId, arguments: &[ExprId], span: Span) -> Term {
        let mut arguments = self.all(arguments);
        let at = self.tree[head].span;
        let construct = |name: &Name| Operation::Construct(Shape::Variant(name.clone()));
        let function = match (self.resolutions.get(&head), &self.tree[head].kind) {
            (Some(Resolution::Variable(name)), _) | (None, ExprKind::Variable(name)) => {
                Term::variable(name.clone(), at)
            }
            (Some(Resolution::Witnessed(function, witness)), _) => {
                Term::variable(function.clone(), at).apply(Term::variable(witness.clone(), at), at)
            }
            (Some(Resolution::Constructor(name, arity)), _) => {
                saturate(construct(name), *arity, &mut arguments, span)
            }
            (None, ExprKind::Constructor(name)) => {
                saturate(construct(name), arguments.len(), &mut arguments, span)
            }
            (None, ExprKind::Primitive(name)) => match Primitive::named(name) {
                Some(it) => saturate(Operation::Primitive(it), it.arity(), &mut arguments, span),
                None => Term::variable(format!("@{name}"), at),
            },
            (None, ExprKind::Dotted(record, label)) => {
                let field = Operation::Field(label.name.clone());
                Term::new(Kind::Operate(field, vec![self.expr(*record)]), at)
            }
            (None, _) => self.expr(head),
        };
        arguments.into_iter().fold(function, |function, argument| function.apply(argument, span))
    }

    fn negation(&self, operand: ExprId) -> Kind {
        match &self.tree[operand].kind {
            ExprKind::Literal(literal) if let Some(negative) = literal.negated() => {
                Kind::Literal(negative)
            }
            _ => Kind::Operate(Operation::Negate, vec![self.expr(operand)]),
        }
    }

    fn pipeline(&self, mut id: ExprId) -> Term {
        let mut stages = Vec::new();
        while let ExprKind::Binary(Operator::Pipe, source, stage) = self.tree[id].kind {
            stages.push(stage);
            id = source;
        }
        let is_long = stages.len() > LONGEST_NESTED_PIPELINE;
        stages.into_iter().rev().fold(self.expr(id), |source, stage| {
            let span = self.tree[stage].span;
            if !is_long {
                return self.expr(stage).apply(source, span);
            }
            let next = self.expr(stage).apply(Term::variable("piped#", span), span);
            Term::new(Kind::Let("piped#".into(), source, next), span)
        })
    }

    fn binary(&self, operator: Operator, left: Term, right: Term, span: Span) -> Kind {
        let truth = |value| Term::literal(Literal::Bool(value), span);
        let operation = match operator {
            Operator::Pipe => return Kind::Apply(right, left),
            Operator::And => return Kind::If(left, right, truth(false)),
            Operator::Or => return Kind::If(left, truth(true), right),
            Operator::Compare(comparison) if self.in_test.get() => Operation::Expect(comparison),
            Operator::Compare(comparison) => Operation::Compare(comparison),
            Operator::Cons => Operation::Construct(Shape::Cons),
            Operator::Join => Operation::Join,
            Operator::Arithmetic(arithmetic) => Operation::Arithmetic(arithmetic),
        };
        Kind::Operate(operation, vec![left, right])
    }

    fn rebinders(&self, rebinders: &[tree::Rebinder]) -> Vec<Rebinder> {
        let rebinder = |written: &tree::Rebinder| Rebinder {
            name: written.name.name.clone(),
            ty: annotation(written.ty.as_ref()),
            value: self.expr(written.value),
        };
        rebinders.iter().map(rebinder).collect()
    }

    fn local(&self, definition: &Let, body: Term) -> Kind {
        let named = |binding: &Binding| (binding.name.name.clone(), self.binding(binding));
        match definition {
            Let::Named(binding) => {
                Kind::Let(binding.name.name.clone(), self.binding(binding), body)
            }
            Let::Recursive(bindings) => Kind::LetRec(bindings.iter().map(named).collect(), body),
            Let::Pattern(written, value) => destructure(self.expr(*value), written, body),
        }
    }

    fn statement(&self, statement: &tree::Statement, rest: Term) -> Term {
        let span = statement.span;
        let kind = match &statement.kind {
            StatementKind::Let(definition) => self.local(definition, rest),
            StatementKind::Perform(receiver, action) => {
                let next = match receiver {
                    Some(receiver) => function(std::slice::from_ref(receiver), rest, span),
                    None => Term::lambda("_".into(), rest, span),
                };
                Kind::Operate(Operation::Primitive(Primitive::Bind), vec![self.expr(*action), next])
            }
        };
        Term::new(kind, span)
    }
}

fn annotation(ty: Option<&TypeExpr>) -> Annotation {
    ty.cloned().map(Arc::new)
}

fn by_label<T, U>(fields: &[(Ident, T)], lower: impl Fn(&T) -> U) -> (Vec<Name>, Vec<U>) {
    let mut sorted: Vec<_> = fields.iter().collect();
    sorted.sort_by_key(|(label, _)| &label.name);
    sorted.dedup_by_key(|(label, _)| label.name.clone());
    sorted.into_iter().map(|(label, value)| (label.name.clone(), lower(value))).unzip()
}

/// Takes `arity` operands from `arguments`, or becomes a function if there are too few.
fn saturate(operation: Operation, arity: usize, arguments: &mut Vec<Term>, span: Span) -> Term {
    if arguments.len() >= arity {
        return Term::new(Kind::Operate(operation, arguments.drain(..arity).collect()), span);
    }
    let params: Vec<Name> = (0..arity).map(|index| format!("x#{index}").into()).collect();
    let operands = params.iter().map(|param| Term::variable(param.clone(), span)).collect();
    let body = Term::new(Kind::Operate(operation, operands), span);
    params.into_iter().rev().fold(body, |body, param| Term::lambda(param, body, span))
}

/// The lambdas come first and the matches after, so that the function keeps its full arity.
fn function(params: &[tree::Pattern], mut body: Term, span: Span) -> Term {
    let mut binders = Vec::with_capacity(params.len());
    for (index, param) in params.iter().enumerate().rev() {
        let (param, ty) = match &param.kind {
            PatternKind::Annotated(inner, ty) => (&**inner, Some(&**ty)),
            _ => (param, None),
        };
        let variable = match &param.kind {
            PatternKind::Variable(name) => name.clone(),
            PatternKind::Wildcard => "_".into(),
            _ => {
                let variable = Name::from(format!("arg#{index}"));
                let argument = Term::variable(variable.clone(), param.span);
                body = Term::new(destructure(argument, param, body), param.span);
                variable
            }
        };
        binders.push((variable, annotation(ty)));
    }
    binders
        .into_iter()
        .fold(body, |body, (param, ty)| Term::new(Kind::Lambda { param, ty, body }, span))
}

fn destructure(value: Term, written: &tree::Pattern, body: Term) -> Kind {
    match pattern(written) {
        Pattern::Variable(name) => Kind::Let(name, value, body),
        Pattern::Wildcard => Kind::Let("_".into(), value, body),
        pattern => Kind::Match(value, vec![Arm { pattern, guard: None, body }]),
    }
}

fn pattern(written: &tree::Pattern) -> Pattern {
    let all = |items: &[tree::Pattern]| items.iter().map(pattern).collect();
    let cons = |tail, head| Pattern::Data(Shape::Cons, vec![pattern(head), tail]);
    match &written.kind {
        PatternKind::Wildcard => Pattern::Wildcard,
        PatternKind::Variable(name) => Pattern::Variable(name.clone()),
        PatternKind::Literal(literal) => Pattern::Literal(literal.clone()),
        PatternKind::Constructor(path, fields) => {
            Pattern::Data(Shape::Variant(path.name.name.clone()), all(fields))
        }
        PatternKind::Tuple(items) => Pattern::Data(Shape::Tuple, all(items)),
        PatternKind::List(items) => {
            items.iter().rev().fold(Pattern::Data(Shape::Nil, vec![]), cons)
        }
        PatternKind::Cons(head, tail) => cons(pattern(tail), head),
        PatternKind::Record(fields) => {
            let (labels, fields) = by_label(fields, pattern);
            Pattern::Data(Shape::Record(labels.into()), fields)
        }
        PatternKind::Annotated(inner, _) => pattern(inner),
    }
}
