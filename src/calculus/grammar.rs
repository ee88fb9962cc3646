//! The forms of terms: the paper's grammar, and the few that real programs add to it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Term;
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Name, limits};
use crate::stack;
use crate::syntax::tree::{Arithmetic, Comparison, Literal, TypeExpr};

/// A type that the user wrote. It is printed, never consulted and never stored.
pub(crate) type Annotation = Option<Arc<TypeExpr>>;

/// One level of a term, whose subterms are `T` and whose variables are `V`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Kind<T = Term, V = Name> {
    Variable(V),
    Literal(Literal),
    Error,
    Lambda {
        param: V,
        #[serde(skip)]
        ty: Annotation,
        body: T,
    },
    Apply(T, T),
    /// Open code, `<<x => X | body>>`.
    Unbound {
        unbinders: Vec<Unbinder<V>>,
        body: T,
    },
    /// `\param[X => t]. body`.
    Rebinding {
        param: V,
        #[serde(skip)]
        ty: Annotation,
        rebinders: Vec<Rebinder<T>>,
        body: T,
    },
    /// Evaluates its operands from left to right, then acts on their values.
    Operate(Operation, Vec<T>),
    If(T, T, T),
    Let(V, T, T),
    /// Each binding is evaluated on first use, once.
    LetRec(Vec<(V, T)>, T),
    Match(T, Vec<Arm<T, V>>),
    /// A `let rec` variable whose binding the reducer has moved to the outside of the whole term.
    #[serde(skip)]
    Hoisted(V),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Unbinder<V = Name> {
    pub variable: V,
    #[serde(skip)]
    pub ty: Annotation,
    pub name: Name,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Rebinder<T = Term> {
    pub name: Name,
    #[serde(skip)]
    pub ty: Annotation,
    pub value: T,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Operation {
    Arithmetic(Arithmetic),
    Negate,
    Compare(Comparison),
    /// A comparison inside a `test`, whose sides are reported if the test fails.
    Expect(Comparison),
    Join,
    Interpolate,
    Construct(Shape),
    Field(Name),
    /// The record, then a new value for each label.
    Update(Box<[Name]>),
    Primitive(Primitive),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Arm<T = Term, V = Name> {
    pub pattern: Pattern<V>,
    pub guard: Option<T>,
    pub body: T,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Pattern<V = Name> {
    Wildcard,
    Variable(V),
    Literal(Literal),
    /// A `Record` shape here names only the fields to look at; the record may have more.
    Data(
        Shape,
        #[serde(deserialize_with = "limits::read_subtree")]
        #[serde(bound(deserialize = "V: Deserialize<'de>"))]
        Vec<Pattern<V>>,
    ),
}

/// What [`Term`] and [`ArenaTerm`](super::ArenaTerm) have in common.
pub(crate) trait AnyTerm: Sized {
    type Variable;

    fn kind(&self) -> &Kind<Self, Self::Variable>;

    fn is_value(&self) -> bool;

    /// The parameter and the body of each lambda that the term starts with.
    fn lambdas(&self) -> impl Iterator<Item = (&Self::Variable, &Self)> {
        let mut inner = self;
        std::iter::from_fn(move || {
            let Kind::Lambda { param, body, .. } = inner.kind() else { return None };
            inner = body;
            Some((param, body))
        })
    }

    fn arity(&self) -> usize {
        self.lambdas().count()
    }

    /// Splits `\a. \b. body` into its parameters and its body.
    fn parameters(&self) -> (Vec<&Self::Variable>, &Self) {
        let body = self.lambdas().last().map_or(self, |(_, body)| body);
        (self.lambdas().map(|(param, _)| param).collect(), body)
    }

    fn depth(&self) -> usize {
        let mut deepest = 0;
        stack::deep(|| self.kind().map(|subterm| deepest = deepest.max(subterm.depth()), |_| ()));
        deepest + 1
    }

    /// Splits `f a b` into `f` and its arguments.
    fn spine(&self) -> (&Self, Vec<&Self>) {
        let (mut head, mut arguments) = (self, Vec::new());
        while let Kind::Apply(function, argument) = head.kind() {
            arguments.push(argument);
            head = function;
        }
        arguments.reverse();
        (head, arguments)
    }

    /// Splits `a :: b :: rest` into its items and `rest`.
    fn list_items(&self) -> (Vec<&Self>, &Self) {
        let (mut items, mut rest) = (Vec::new(), self);
        while let Kind::Operate(Operation::Construct(Shape::Cons), fields) = rest.kind() {
            items.push(&fields[0]);
            rest = &fields[1];
        }
        (items, rest)
    }

    /// The string in `error "why"`.
    fn error_message(&self) -> Option<&str> {
        let Kind::Apply(function, argument) = self.kind() else { return None };
        match (function.kind(), argument.kind()) {
            (Kind::Error, Kind::Literal(Literal::Str(message))) => Some(message),
            _ => None,
        }
    }
}

impl<T, V> Kind<T, V> {
    /// Rebuilds this level with `term` applied to each subterm and `variable` to each variable. The
    /// order of the calls is fixed, and packing relies on it.
    pub fn map<U, W>(
        &self,
        mut term: impl FnMut(&T) -> U,
        mut variable: impl FnMut(&V) -> W,
    ) -> Kind<U, W> {
        match self {
            Self::Variable(own) | Self::Hoisted(own) => Kind::Variable(variable(own)),
            Self::Literal(literal) => Kind::Literal(literal.clone()),
            Self::Error => Kind::Error,
            Self::Lambda { param, ty, body } => {
                Kind::Lambda { param: variable(param), ty: ty.clone(), body: term(body) }
            }
            Self::Apply(function, argument) => Kind::Apply(term(function), term(argument)),
            Self::Unbound { unbinders, body } => {
                let unbinder = |Unbinder { variable: own, ty, name }: &_| Unbinder {
                    variable: variable(own),
                    ty: ty.clone(),
                    name: name.clone(),
                };
                let unbinders = unbinders.iter().map(unbinder).collect();
                Kind::Unbound { unbinders, body: term(body) }
            }
            Self::Rebinding { param, ty, rebinders, body } => {
                let rebinder = |Rebinder { name, ty, value }: &_| Rebinder {
                    name: name.clone(),
                    ty: ty.clone(),
                    value: term(value),
                };
                let (param, rebinders) =
                    (variable(param), rebinders.iter().map(rebinder).collect());
                Kind::Rebinding { param, ty: ty.clone(), rebinders, body: term(body) }
            }
            Self::Operate(operation, operands) => {
                Kind::Operate(operation.clone(), operands.iter().map(term).collect())
            }
            Self::If(condition, yes, no) => Kind::If(term(condition), term(yes), term(no)),
            Self::Let(own, value, body) => Kind::Let(variable(own), term(value), term(body)),
            Self::LetRec(bindings, body) => {
                let bindings = bindings.iter().map(|(own, value)| (variable(own), term(value)));
                Kind::LetRec(bindings.collect(), term(body))
            }
            Self::Match(subject, arms) => {
                let subject = term(subject);
                let arm = |Arm { pattern, guard, body }: &Arm<T, V>| Arm {
                    pattern: pattern.map(&mut variable),
                    guard: guard.as_ref().map(&mut term),
                    body: term(body),
                };
                Kind::Match(subject, arms.iter().map(arm).collect())
            }
        }
    }

    /// Checks the invariants of this level that other code assumes, such as the number of operands.
    /// Terms read from a file must pass it.
    pub fn is_well_formed(&self) -> bool {
        match self {
            Self::Operate(operation, operands) => operation.accepts(operands.len()),
            Self::Match(_, arms) => arms.iter().all(|arm| arm.pattern.is_well_formed()),
            Self::Literal(Literal::BigInt(n)) => i64::try_from(&**n).is_err(),
            _ => true,
        }
    }

    #[inline(always)]
    pub(super) fn is_value(&self) -> bool
    where
        T: AnyTerm,
    {
        match self {
            Self::Literal(_) | Self::Lambda { .. } | Self::Rebinding { .. } => true,
            // The paper also wants a value of this form closed; rule App checks that.
            Self::Unbound { .. } => true,
            Self::Operate(operation, operands) => {
                operation.builds_data() && operands.iter().all(T::is_value)
            }
            _ => false,
        }
    }
}

impl Operation {
    /// Whether applying it to values gives a value, with nothing left to compute.
    pub fn builds_data(&self) -> bool {
        match self {
            Self::Construct(_) => true,
            Self::Primitive(primitive) => primitive.is_action(),
            _ => false,
        }
    }

    fn accepts(&self, operands: usize) -> bool {
        match self {
            Self::Arithmetic(_) | Self::Compare(_) | Self::Expect(_) | Self::Join => operands == 2,
            Self::Negate | Self::Field(_) => operands == 1,
            Self::Interpolate => operands > 0,
            Self::Construct(shape) => shape.accepts(operands),
            Self::Update(labels) => operands == labels.len() + 1,
            Self::Primitive(primitive) => operands == primitive.arity(),
        }
    }
}

impl<V> Pattern<V> {
    pub fn variables(&self) -> Vec<&V> {
        match self {
            Self::Wildcard | Self::Literal(_) => vec![],
            Self::Variable(name) => vec![name],
            Self::Data(_, fields) => fields.iter().flat_map(Self::variables).collect(),
        }
    }

    /// Visits the variables from left to right.
    pub(super) fn map<W>(&self, variable: &mut impl FnMut(&V) -> W) -> Pattern<W> {
        match self {
            Self::Wildcard => Pattern::Wildcard,
            Self::Variable(own) => Pattern::Variable(variable(own)),
            Self::Literal(literal) => Pattern::Literal(literal.clone()),
            Self::Data(shape, fields) => Pattern::Data(
                shape.clone(),
                fields.iter().map(|field| field.map(variable)).collect(),
            ),
        }
    }

    fn is_well_formed(&self) -> bool {
        let Self::Data(shape, fields) = self else { return true };
        shape.accepts(fields.len()) && fields.iter().all(Self::is_well_formed)
    }
}
