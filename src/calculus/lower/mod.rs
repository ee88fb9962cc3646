//! Syntax trees to core terms: sugar is removed, and nothing is checked.
//!
//! Variables made here hold a `#`, which no identifier can, so they never capture the user's.

mod blocks;
mod patterns;
mod rebinders;

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::grammar::Annotation;
use super::{Arena, ArenaKind, ArenaTerm, Kind, Operation, Symbol, Term, Unbinder};
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Name, Span};
use crate::stack;
use crate::syntax::tree::{
    self, ExprId, ExprKind, Ident, Let, LetBinding, Literal, Operator, PatternKind, Tree, TypeExpr,
};

/// What the type checker found an expression to mean. An unchecked term has no resolutions: each
/// identifier is then a plain variable, and a constructor takes all the arguments that follow it.
#[derive(Clone, Debug)]
pub(crate) enum Resolution {
    /// A value of another module, by the variable of the input that it becomes.
    Variable(Name),
    /// A function whose first parameter is `TypeOf a`, and the variable that holds that implicit
    /// argument.
    Witnessed(Name, Name),
    /// A constructor, and the number of its fields.
    Constructor(Name, usize),
    /// A `do` block that goes on while its statements give this constructor, such as `Ok`.
    Fallible(Name),
    /// A module as a record, or spread in a rebinding: each output's name, sorted, and its variable.
    Outputs(Vec<(Name, Name)>),
    /// The fields that a spread record gives.
    Fields(Vec<Name>),
}

/// The value of a rebinder that replaces a `use`, and the names of the open code that it fills.
#[derive(Clone, Debug)]
pub(crate) enum Passed {
    /// Each name, with the variable of the module's output.
    Module(Vec<(Name, Name)>),
    /// Each name, with the label of the record's field.
    Record(Vec<(Name, Name)>),
}

#[derive(Default)]
pub(crate) struct Resolutions {
    pub of_expressions: FxHashMap<ExprId, Resolution>,
    /// The span of each `as` that makes an as-pattern. Any other `as` after a constructor is a
    /// variable for one of its fields.
    pub as_keywords: FxHashSet<Span>,
    /// Each expression after a `<-?` that is a `Result`, and not an action that gives one.
    pub plain_results: FxHashSet<ExprId>,
    /// By the rebinder's value.
    pub use_rebinders: FxHashMap<ExprId, Passed>,
}

pub(crate) struct Lowering<'a> {
    arena: &'a Arena<'a>,
    tree: &'a Tree,
    resolutions: &'a Resolutions,
    keeps_annotations: bool,
    in_test: Cell<bool>,
    /// How many variables the patterns have needed.
    temporaries: Cell<u32>,
}

/// A longer pipeline binds each stage's result with `let`. As nested applications, every stage's
/// function would be evaluated and held before the first is called.
const LONGEST_NESTED_PIPELINE: usize = 64;

/// An expression as a term of its own, which prints with the types that were written in it.
pub(crate) fn lower_term(tree: &Tree, resolutions: &Resolutions, root: ExprId) -> Term {
    let arena = Arena::default();
    let lowering = Lowering { keeps_annotations: true, ..Lowering::new(&arena, tree, resolutions) };
    lowering.expr(root).to_shared(&arena.spellings())
}

/// The function that a binding defines, as a term of its own.
pub(crate) fn lower_binding(tree: &Tree, resolutions: &Resolutions, binding: &LetBinding) -> Term {
    let arena = Arena::default();
    Lowering::new(&arena, tree, resolutions).binding(binding).to_shared(&arena.spellings())
}

impl<'a> Lowering<'a> {
    pub fn new(arena: &'a Arena<'a>, tree: &'a Tree, resolutions: &'a Resolutions) -> Self {
        Self {
            arena,
            tree,
            resolutions,
            keeps_annotations: false,
            in_test: Cell::new(false),
            temporaries: Cell::new(0),
        }
    }

    pub fn test(&self, body: ExprId) -> ArenaTerm<'a> {
        self.in_test.set(true);
        let term = self.expr(body);
        self.in_test.set(false);
        term
    }

    pub fn binding(&self, binding: &LetBinding) -> ArenaTerm<'a> {
        let span = binding.name.span.to(self.tree[binding.body].span);
        self.function(&binding.params, self.expr(binding.body), span)
    }

    fn expr(&self, id: ExprId) -> ArenaTerm<'a> {
        stack::deep(|| self.node(id))
    }

    fn all(&self, ids: &[ExprId]) -> Vec<ArenaTerm<'a>> {
        ids.iter().map(|&id| self.expr(id)).collect()
    }

    fn node(&self, id: ExprId) -> ArenaTerm<'a> {
        let span = self.tree[id].span;
        let kind = match &self.tree[id].kind {
            ExprKind::Variable(name) if !self.resolutions.of_expressions.contains_key(&id) => {
                Kind::Variable(self.symbol(name))
            }
            ExprKind::Variable(_)
            | ExprKind::OpenModule(_)
            | ExprKind::Constructor(_)
            | ExprKind::Primitive(_)
            | ExprKind::Dotted(..) => return self.application(id, &[], span),
            ExprKind::Apply(head, arguments) => return self.application(*head, arguments, span),
            ExprKind::Invalid | ExprKind::Error | ExprKind::Bodiless => Kind::Error,
            ExprKind::Spread(source) => return self.expr(*source),
            ExprKind::Literal(literal) => Kind::Literal(literal.clone()),
            ExprKind::Interpolated(parts) => Kind::Operate(Operation::Interpolate, self.all(parts)),
            ExprKind::Parenthesized(inner) | ExprKind::Annotated(inner, _) => {
                return self.expr(*inner);
            }
            ExprKind::Tuple(items) => return self.construct(Shape::Tuple, self.all(items), span),
            ExprKind::List(items) => {
                let nil = self.construct(Shape::Nil, vec![], span);
                let cons = |tail, head| self.construct(Shape::Cons, vec![head, tail], span);
                return self.all(items).into_iter().rev().fold(nil, cons);
            }
            ExprKind::Record(fields) => {
                let (labels, values) = by_label(fields, |&value| self.expr(value));
                return self.construct(Shape::Record(labels.into()), values, span);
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
            ExprKind::Lambda(params, body) => return self.function(params, self.expr(*body), span),
            ExprKind::RebindingLambda(lambda) => {
                let (param, ty) =
                    (self.symbol(&lambda.param.name), self.annotation(lambda.ty.as_ref()));
                let (rebinders, body) = (self.rebinders(&lambda.rebinders), self.expr(lambda.body));
                self.with_spreads(
                    &lambda.rebinders,
                    Kind::Rebinding { param, ty, rebinders, body },
                    span,
                )
            }
            ExprKind::Unbound(unbinders, body) => {
                let unbinder = |written: &tree::WrittenUnbinder| Unbinder {
                    variable: self.symbol(&written.variable.name),
                    ty: self.annotation(written.ty.as_ref()),
                    name: written.name.name.clone(),
                };
                let unbinders = unbinders.iter().map(unbinder).collect();
                Kind::Unbound { unbinders, body: self.expr(*body) }
            }
            ExprKind::Rebind(code, written) => {
                let (param, rebinders) =
                    (self.symbol(&Term::REBOUND.into()), self.rebinders(written));
                let body = self.add(Kind::Variable(param), span);
                let rebinding = Kind::Rebinding { param, ty: None, rebinders, body };
                self.with_spreads(
                    written,
                    Kind::Apply(self.add(rebinding, span), self.expr(*code)),
                    span,
                )
            }
            ExprKind::Let(definition, body) => self.local(definition, self.expr(*body)),
            ExprKind::If(condition, yes, no) => {
                Kind::If(self.expr(*condition), self.expr(*yes), self.expr(*no))
            }
            ExprKind::Match(subject, arms) => {
                let arm = |arm: &tree::WrittenArm| {
                    self.arm(
                        &arm.pattern,
                        arm.guard.map(|guard| self.expr(guard)),
                        self.expr(arm.body),
                    )
                };
                Kind::Match(self.expr(*subject), arms.iter().map(arm).collect())
            }
            ExprKind::Do(statements, last) => return self.do_block(id, statements, *last),
        };
        self.add(kind, span)
    }

    fn application(&self, head: ExprId, arguments: &[ExprId], span: Span) -> ArenaTerm<'a> {
        let mut arguments = self.all(arguments);
        let at = self.tree[head].span;
        let construct = |name: &Name| Operation::Construct(Shape::Variant(name.clone()));
        let function = match (self.resolutions.of_expressions.get(&head), &self.tree[head].kind) {
            (Some(Resolution::Variable(name)), _) | (None, ExprKind::Variable(name)) => {
                self.variable(name, at)
            }
            (Some(Resolution::Witnessed(function, witness)), _) => {
                self.add(Kind::Apply(self.variable(function, at), self.variable(witness, at)), at)
            }
            (Some(Resolution::Constructor(name, arity)), _) => {
                self.saturate(construct(name), *arity, &mut arguments, span)
            }
            (Some(Resolution::Outputs(outputs)), _) => {
                let labels = outputs.iter().map(|(label, _)| label.clone()).collect();
                let fields =
                    outputs.iter().map(|(_, variable)| self.variable(variable, at)).collect();
                self.construct(Shape::Record(labels), fields, at)
            }
            (None, ExprKind::OpenModule(_)) => self.add(Kind::Error, at),
            (None, ExprKind::Constructor(name)) => {
                self.saturate(construct(name), arguments.len(), &mut arguments, span)
            }
            (None, ExprKind::Primitive(name)) => match Primitive::named(name) {
                Some(primitive) => self.saturate(
                    Operation::Primitive(primitive),
                    primitive.arity(),
                    &mut arguments,
                    span,
                ),
                None => self.variable(&format!("@{name}").into(), at),
            },
            (None, ExprKind::Dotted(record, label)) => {
                let field = Operation::Field(label.name.clone());
                self.add(Kind::Operate(field, vec![self.expr(*record)]), at)
            }
            (None | Some(Resolution::Fallible(_) | Resolution::Fields(_)), _) => self.expr(head),
        };
        let apply = |function, argument| self.add(Kind::Apply(function, argument), span);
        arguments.into_iter().fold(function, apply)
    }

    fn negation(&self, operand: ExprId) -> ArenaKind<'a> {
        match &self.tree[operand].kind {
            ExprKind::Literal(literal) if let Some(negative) = literal.negated() => {
                Kind::Literal(negative)
            }
            _ => Kind::Operate(Operation::Negate, vec![self.expr(operand)]),
        }
    }

    fn pipeline(&self, mut id: ExprId) -> ArenaTerm<'a> {
        let mut stages = Vec::new();
        while let ExprKind::Binary(Operator::Pipe, source, stage) = self.tree[id].kind {
            stages.push(stage);
            id = source;
        }
        let is_long = stages.len() > LONGEST_NESTED_PIPELINE;
        stages.into_iter().rev().fold(self.expr(id), |source, stage| {
            let span = self.tree[stage].span;
            if !is_long {
                return self.add(Kind::Apply(self.expr(stage), source), span);
            }
            let piped = self.symbol(&"piped#".into());
            let next = Kind::Apply(self.expr(stage), self.add(Kind::Variable(piped), span));
            self.add(Kind::Let(piped, source, self.add(next, span)), span)
        })
    }

    fn binary(
        &self,
        operator: Operator,
        left: ArenaTerm<'a>,
        right: ArenaTerm<'a>,
        span: Span,
    ) -> ArenaKind<'a> {
        let truth = |value| self.add(Kind::Literal(Literal::Bool(value)), span);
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

    fn local(&self, definition: &Let, body: ArenaTerm<'a>) -> ArenaKind<'a> {
        let named = |binding: &LetBinding| (self.symbol(&binding.name.name), self.binding(binding));
        match definition {
            Let::Named(binding) => {
                Kind::Let(self.symbol(&binding.name.name), self.binding(binding), body)
            }
            Let::Recursive(bindings) => Kind::LetRec(bindings.iter().map(named).collect(), body),
            Let::Pattern(written, value) => self.destructure(self.expr(*value), written, body),
        }
    }

    fn annotation(&self, ty: Option<&TypeExpr>) -> Annotation {
        ty.filter(|_| self.keeps_annotations).cloned().map(Arc::new)
    }

    fn symbol(&self, variable: &Name) -> Symbol {
        self.arena.symbol(variable)
    }

    #[inline(always)]
    fn add(&self, kind: ArenaKind<'a>, span: Span) -> ArenaTerm<'a> {
        self.arena.add(kind, span)
    }

    fn variable(&self, variable: &Name, span: Span) -> ArenaTerm<'a> {
        self.add(Kind::Variable(self.symbol(variable)), span)
    }

    fn lambda(&self, param: Symbol, body: ArenaTerm<'a>, span: Span) -> ArenaTerm<'a> {
        self.add(Kind::Lambda { param, ty: None, body }, span)
    }

    fn construct(&self, shape: Shape, fields: Vec<ArenaTerm<'a>>, span: Span) -> ArenaTerm<'a> {
        self.add(Kind::Operate(Operation::Construct(shape), fields), span)
    }

    /// Takes `arity` operands from `arguments`, or becomes a function if there are too few.
    fn saturate(
        &self,
        operation: Operation,
        arity: usize,
        arguments: &mut Vec<ArenaTerm<'a>>,
        span: Span,
    ) -> ArenaTerm<'a> {
        if arguments.len() >= arity {
            return self.add(Kind::Operate(operation, arguments.drain(..arity).collect()), span);
        }
        let params: Vec<Name> = (0..arity).map(|index| format!("x#{index}").into()).collect();
        let operands = params.iter().map(|param| self.variable(param, span)).collect();
        let body = self.add(Kind::Operate(operation, operands), span);
        params
            .into_iter()
            .rev()
            .fold(body, |body, param| self.lambda(self.symbol(&param), body, span))
    }

    /// A curried function. All its lambdas come first, and parameters that are patterns are matched
    /// inside the last, so that the function keeps its full arity.
    fn function(
        &self,
        params: &[tree::WrittenPattern],
        mut body: ArenaTerm<'a>,
        span: Span,
    ) -> ArenaTerm<'a> {
        let mut binders = Vec::with_capacity(params.len());
        for (index, param) in params.iter().enumerate().rev() {
            let (param, ty) = match &param.kind {
                PatternKind::Annotated(inner, ty) => (&**inner, Some(&**ty)),
                _ => (param, None),
            };
            let variable = match &param.kind {
                PatternKind::Variable(name) => self.symbol(name),
                PatternKind::Wildcard => self.symbol(&"_".into()),
                _ => {
                    let variable = self.symbol(&format!("arg#{index}").into());
                    let argument = self.add(Kind::Variable(variable), param.span);
                    body = self.add(self.destructure(argument, param, body), param.span);
                    variable
                }
            };
            binders.push((variable, self.annotation(ty)));
        }
        binders
            .into_iter()
            .fold(body, |body, (param, ty)| self.add(Kind::Lambda { param, ty, body }, span))
    }
}

/// Sorts fields by label and lowers their values.
fn by_label<'f, T, U>(
    fields: &'f [(Ident, T)],
    mut lower: impl FnMut(&'f T) -> U,
) -> (Vec<Name>, Vec<U>) {
    let mut sorted: Vec<_> = fields.iter().collect();
    sorted.sort_by_key(|(label, _)| &label.name);
    sorted.dedup_by_key(|(label, _)| label.name.clone());
    sorted.into_iter().map(|(label, value)| (label.name.clone(), lower(value))).unzip()
}
