//! Terms as the paper has them: shared, and with named variables. The reducer works on these.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::free::FreeVariables;
use super::{AnyTerm, Kind, Operation, Rebinder};
use crate::data::{Primitive, Shape};
use crate::diagnostic::{Name, Span, limits};
use crate::stack;
use crate::syntax::tree::Literal;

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

impl Term {
    /// The parameter of the lambda that `t[X => u]` abbreviates. No user can spell it.
    pub const REBOUND: &str = "z#";

    pub fn new(kind: Kind, span: Span) -> Self {
        LIVE_BYTES.set(LIVE_BYTES.get() + kind.bytes());
        Self(Arc::new(Node { is_value: kind.is_value(), kind, span, free: OnceLock::new() }))
    }

    pub fn variable(name: impl Into<Name>, span: Span) -> Self {
        Self::new(Kind::Variable(name.into()), span)
    }

    pub fn literal(literal: Literal, span: Span) -> Self {
        Self::new(Kind::Literal(literal), span)
    }

    pub fn integer(n: i64, span: Span) -> Self {
        Self::literal(Literal::Int(n), span)
    }

    pub fn primitive(primitive: Primitive, operands: Vec<Term>, span: Span) -> Self {
        Self::new(Kind::Operate(Operation::Primitive(primitive), operands), span)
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

    pub fn is_nil(&self) -> bool {
        matches!(self.kind(), Kind::Operate(Operation::Construct(Shape::Nil), _))
    }
}

impl AnyTerm for Term {
    type Variable = Name;

    fn kind(&self) -> &Kind {
        self.kind()
    }

    fn is_value(&self) -> bool {
        self.is_value()
    }
}

impl Kind {
    /// Roughly the memory of one node, without its subterms.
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

/// Dropping a term recurses, and a long list is a deep term, so each level checks for stack space.
impl Drop for Node {
    fn drop(&mut self) {
        LIVE_BYTES.set(LIVE_BYTES.get() - self.kind.bytes());
        if !matches!(self.kind, Kind::Variable(_) | Kind::Literal(_)) {
            stack::deep(|| self.kind = Kind::Error);
        }
    }
}

impl Serialize for Term {
    fn serialize<S: Serializer>(&self, writer: S) -> Result<S::Ok, S::Error> {
        let Span { start, end } = self.span();
        stack::deep(|| (self.kind(), start, end - start).serialize(writer))
    }
}

impl<'de> Deserialize<'de> for Term {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
        let (kind, start, length): (Kind, u32, u32) =
            limits::read_nested(&DEPTH, limits::TERM_DEPTH, reader)?;
        if !kind.is_well_formed() {
            return Err(serde::de::Error::custom("a malformed term"));
        }
        Ok(Self::new(kind, Span { start, end: start.saturating_add(length) }))
    }
}
