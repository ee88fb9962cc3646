//! The terms: the paper's grammar, and the few forms that real programs add to it.
//!
//! A `.bmod` stores terms by the position of each variant and field here. Add at the end only.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Primitive;
use super::free::FreeVariables;
use crate::diagnostic::{Name, Span, limits};
use crate::syntax::tree::{Arithmetic, Comparison, Literal, TypeExpr};

/// A shared, immutable term.
#[derive(Clone, Debug)]
pub(crate) struct Term(Arc<Node>);

#[derive(Debug)]
struct Node {
    kind: Kind,
    span: Span,
    is_value: bool,
    free: OnceLock<FreeVariables>,
}

thread_local! {
    /// Roughly the memory of the terms made on this thread, less those freed on it.
    pub(super) static LIVE_BYTES: Cell<isize> = const { Cell::new(0) };
}

/// A type that the user wrote. It is printed, never consulted and never stored.
pub(crate) type Annotation = Option<Arc<TypeExpr>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Kind {
    Variable(Name),
    Literal(Literal),
    Error,
    Lambda {
        param: Name,
        #[serde(skip)]
        ty: Annotation,
        body: Term,
    },
    Apply(Term, Term),
    /// Open code, `<<x => X | body>>`.
    Unbound {
        unbinders: Vec<Unbinder>,
        body: Term,
    },
    /// `\param[X => t]. body`.
    Rebinding {
        param: Name,
        #[serde(skip)]
        ty: Annotation,
        rebinders: Vec<Rebinder>,
        body: Term,
    },
    /// Evaluates its operands from left to right, then acts on their values.
    Operate(Operation, Vec<Term>),
    If(Term, Term, Term),
    Let(Name, Term, Term),
    /// Each binding is evaluated on first use, once.
    LetRec(Vec<(Name, Term)>, Term),
    Match(Term, Vec<Arm>),
    /// A `let rec` variable whose binding the reducer has moved to the outside of the whole term.
    #[serde(skip)]
    Hoisted(Name),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Unbinder {
    pub variable: Name,
    #[serde(skip)]
    pub ty: Annotation,
    pub name: Name,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Rebinder {
    pub name: Name,
    #[serde(skip)]
    pub ty: Annotation,
    pub value: Term,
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

/// What a piece of data is, apart from its fields. Constructors go by name, not by position in a
/// declaration, so a replacement module may list them in any order.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Shape {
    Tuple,
    Nil,
    Cons,
    Variant(Name),
    /// The labels, sorted.
    Record(Arc<[Name]>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Term>,
    pub body: Term,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Pattern {
    Wildcard,
    Variable(Name),
    Literal(Literal),
    /// A `Record` shape here names only the fields to look at; the record may have more.
    Data(Shape, #[serde(deserialize_with = "limits::read_subtree")] Vec<Pattern>),
}

impl Term {
    /// The parameter of the lambda that `t[X => u]` abbreviates. No user can spell it.
    pub const REBOUND: &str = "z#";

    pub fn new(kind: Kind, span: Span) -> Self {
        let is_value = match &kind {
            Kind::Literal(_) | Kind::Lambda { .. } | Kind::Rebinding { .. } => true,
            // The paper also wants a value of this form closed; rule App checks that.
            Kind::Unbound { .. } => true,
            Kind::Operate(operation, operands) => {
                operation.builds_data() && operands.iter().all(Term::is_value)
            }
            _ => false,
        };
        LIVE_BYTES.set(LIVE_BYTES.get() + kind.bytes());
        Self(Arc::new(Node { kind, span, is_value, free: OnceLock::new() }))
    }

    pub fn variable(name: impl Into<Name>, span: Span) -> Self {
        Self::new(Kind::Variable(name.into()), span)
    }

    pub fn literal(literal: Literal, span: Span) -> Self {
        Self::new(Kind::Literal(literal), span)
    }

    pub fn lambda(param: Name, body: Term, span: Span) -> Self {
        Self::new(Kind::Lambda { param, ty: None, body }, span)
    }

    pub fn apply(self, argument: Term, span: Span) -> Self {
        Self::new(Kind::Apply(self, argument), span)
    }

    pub fn construct(shape: Shape, fields: Vec<Term>, span: Span) -> Self {
        Self::new(Kind::Operate(Operation::Construct(shape), fields), span)
    }

    /// `a :: b :: ... :: tail`.
    pub fn prepend(items: Vec<Term>, tail: Term, span: Span) -> Self {
        let cons = |tail, head| Self::construct(Shape::Cons, vec![head, tail], span);
        items.into_iter().rev().fold(tail, cons)
    }

    /// `\param[rebinders]. param`: a rebinding as a value.
    pub fn rebinding(param: &str, rebinders: Vec<Rebinder>, span: Span) -> Self {
        let body = Self::variable(param, span);
        Self::new(Kind::Rebinding { param: param.into(), ty: None, rebinders, body }, span)
    }

    /// `self[rebinders]`.
    pub fn rebind(self, rebinders: Vec<Rebinder>, span: Span) -> Self {
        Self::rebinding(Self::REBOUND, rebinders, span).apply(self, span)
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    pub fn is_value(&self) -> bool {
        self.0.is_value
    }

    /// Identifies this node among the live ones, for walks that must visit shared terms once.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(super) fn free_cache(&self) -> &OnceLock<FreeVariables> {
        &self.0.free
    }

    /// Splits `f a b` into `f` and its arguments.
    pub fn spine(&self) -> (&Term, Vec<&Term>) {
        let (mut head, mut arguments) = (self, Vec::new());
        while let Kind::Apply(function, argument) = head.kind() {
            arguments.push(argument);
            head = function;
        }
        arguments.reverse();
        (head, arguments)
    }

    /// Splits `\a. \b. body` into its parameters and its body.
    pub fn parameters(&self) -> (Vec<&Name>, &Term) {
        let (mut params, mut inner) = (Vec::new(), self);
        while let Kind::Lambda { param, body, .. } = inner.kind() {
            params.push(param);
            inner = body;
        }
        (params, inner)
    }

    /// Splits `a :: b :: rest` into its items and `rest`.
    pub fn list_items(&self) -> (Vec<&Term>, &Term) {
        let (mut items, mut rest) = (Vec::new(), self);
        while let Kind::Operate(Operation::Construct(Shape::Cons), fields) = rest.kind() {
            items.push(&fields[0]);
            rest = &fields[1];
        }
        (items, rest)
    }

    /// The string in `error "why"`.
    pub fn error_message(&self) -> Option<&str> {
        let Kind::Apply(function, argument) = self.kind() else { return None };
        match (function.kind(), argument.kind()) {
            (Kind::Error, Kind::Literal(Literal::Str(message))) => Some(message),
            _ => None,
        }
    }

    pub fn is_nil(&self) -> bool {
        matches!(self.kind(), Kind::Operate(Operation::Construct(Shape::Nil), _))
    }
}

impl Kind {
    fn bytes(&self) -> isize {
        let own = match self {
            Self::Literal(Literal::Str(text)) => text.len(),
            Self::Literal(Literal::BigInt(n)) => n.bits() as usize / 8,
            Self::Operate(_, operands) => size_of_val(&operands[..]),
            _ => 0,
        };
        (size_of::<Node>() + 32 + own) as isize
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

impl Shape {
    fn accepts(&self, fields: usize) -> bool {
        match self {
            Self::Tuple => fields != 1,
            Self::Nil => fields == 0,
            Self::Cons => fields == 2,
            Self::Variant(_) => true,
            Self::Record(labels) => fields == labels.len() && labels.is_sorted_by(|a, b| a < b),
        }
    }
}

impl Pattern {
    pub fn variables(&self) -> Vec<&Name> {
        match self {
            Self::Wildcard | Self::Literal(_) => vec![],
            Self::Variable(name) => vec![name],
            Self::Data(_, fields) => fields.iter().flat_map(Self::variables).collect(),
        }
    }

    fn is_well_formed(&self) -> bool {
        let Self::Data(shape, fields) = self else { return true };
        shape.accepts(fields.len()) && fields.iter().all(Self::is_well_formed)
    }
}

/// A list is as deep as it is long, and freeing it recurses.
impl Drop for Node {
    fn drop(&mut self) {
        LIVE_BYTES.set(LIVE_BYTES.get() - self.kind.bytes());
        if !matches!(self.kind, Kind::Variable(_) | Kind::Literal(_)) {
            limits::deep(|| self.kind = Kind::Error);
        }
    }
}

impl Serialize for Term {
    fn serialize<S: Serializer>(&self, writer: S) -> Result<S::Ok, S::Error> {
        let Span { start, end } = self.span();
        limits::deep(|| (self.kind(), start, end - start).serialize(writer))
    }
}

/// Checks what the rest of the program takes for granted: that operand counts fit.
impl<'de> Deserialize<'de> for Term {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
        let (kind, start, length): (Kind, u32, u32) =
            limits::read_nested(&DEPTH, limits::TERM_DEPTH, reader)?;
        let is_well_formed = match &kind {
            Kind::Operate(operation, operands) => operation.accepts(operands.len()),
            Kind::Match(_, arms) => arms.iter().all(|arm| arm.pattern.is_well_formed()),
            Kind::Literal(Literal::BigInt(n)) => i64::try_from(&**n).is_err(),
            _ => true,
        };
        if !is_well_formed {
            return Err(serde::de::Error::custom("a malformed term"));
        }
        Ok(Self::new(kind, Span { start, end: start.saturating_add(length) }))
    }
}
