//! The paper's rule Sum, and the corresponding rule for every other operation on values.

use super::collections;
use super::rules::{Rule, Step};
use crate::calculus::{Kind, Operation, Term};
use crate::data::{self, Datum, Operands, Store, View};
use crate::data::{Family, Fault, Primitive, Shape};
use crate::diagnostic::{Name, Span};
use crate::stack;
use crate::syntax::tree::{Arithmetic, Literal};

/// Terms that are values, seen as data.
pub(crate) struct Terms;

impl Store for Terms {
    type Value = Term;

    fn view<'a>(&'a self, value: &'a Term) -> View<'a, Term> {
        match value.kind() {
            Kind::Literal(literal) => View::of_literal(literal),
            Kind::Operate(Operation::Construct(shape), fields) => {
                collections::view(shape, fields).unwrap_or(View::Data(shape, fields))
            }
            Kind::Operate(..) => View::Action,
            Kind::Unbound { .. } => View::Code,
            _ => View::Function,
        }
    }

    fn parts<'a>(&'a self, collection: &'a Term) -> Vec<&'a Term> {
        fields(collection).iter().collect()
    }
}

/// Whether `term` is arithmetic whose left operand, a value, is no number.
pub(super) fn rejects_left_operand(term: &Term) -> bool {
    matches!(term.kind(), Kind::Operate(Operation::Arithmetic(_), operands) if !is_number(&operands[0]))
}

fn is_number(value: &Term) -> bool {
    matches!(Terms.view(value), View::Int(_) | View::BigInt(_) | View::Float(_))
}

pub(super) fn operate(operation: &Operation, values: &[Term], span: Span) -> Result<Step, Fault> {
    let view = |index: usize| Terms.view(&values[index]);
    let term = |datum| to_term(datum, span);
    let (rule, result) = match operation {
        Operation::Arithmetic(_) if !is_number(&values[0]) => {
            return Err(view(0).is_not("a number"));
        }
        Operation::Arithmetic(operator) => (
            if *operator == Arithmetic::Add { Rule::Sum } else { Rule::Arith },
            data::arithmetic(*operator, view(0), view(1)).map(term),
        ),
        Operation::Negate => (Rule::Arith, data::negate(view(0)).map(term)),
        Operation::Compare(comparison) | Operation::Expect(comparison) => {
            let holds = data::holds(&Terms, *comparison, &values[0], &values[1]);
            (Rule::Compare, holds.map(Datum::Bool).map(term))
        }
        Operation::Join => (Rule::Join, join(&values[0], &values[1], span)),
        Operation::Interpolate => (Rule::Interpolate, data::interpolate(&Terms, values).map(term)),
        Operation::Field(label) => {
            let index = view(0).field_index(label)?;
            (Rule::Field, Ok(fields(&values[0])[index].clone()))
        }
        Operation::Update(labels) => (Rule::Update, update(&values[0], labels, &values[1..], span)),
        Operation::Primitive(primitive) => {
            let operands = Operands { store: &Terms, values };
            let result = match (*primitive, primitive.family()) {
                (_, Family::List) => collections::on_list(*primitive, &operands, span),
                (_, Family::Array) => collections::on_array(*primitive, &operands, span),
                (_, Family::Table) => collections::on_table(*primitive, &operands, span),
                (Primitive::LinkedCell, _) => Ok(collections::cell(span)),
                // A term may be reduced only to be shown, so the reducer writes nothing.
                (Primitive::Trace, _) => operands.str(0).map(|_| values[1].clone()),
                _ => data::apply_primitive(*primitive, &operands).map(term),
            };
            (Rule::Primitive, result)
        }
        Operation::Construct(_) => return Err(Fault::Stuck("this is already a value".to_owned())),
    };
    match result {
        Err(fault @ (Fault::Stuck(_) | Fault::Limit { .. })) => Err(fault),
        result => Ok((rule, result)),
    }
}

pub(super) fn fields(value: &Term) -> &[Term] {
    if let Kind::Operate(_, fields) = value.kind() { fields } else { &[] }
}

fn join(left: &Term, right: &Term, span: Span) -> Result<Term, Fault> {
    match (Terms.view(left), Terms.view(right)) {
        (View::Str(left), View::Str(right)) => {
            data::check_length(left.len() + right.len())?;
            Ok(to_term(Datum::text([left, right].concat()), span))
        }
        (View::Str(_), other) => Err(other.is_not("a string")),
        (_, tail) => {
            tail.expect_list()?;
            Ok(Term::prepend(
                Terms.items(left)?.into_iter().cloned().collect(),
                right.clone(),
                span,
            ))
        }
    }
}

fn update(record: &Term, labels: &[Name], values: &[Term], span: Span) -> Result<Term, Fault> {
    let view = Terms.view(record);
    let View::Data(shape, fields) = view else { return Err(view.is_not("a record")) };
    let mut fields = fields.to_vec();
    for (label, value) in labels.iter().zip(values) {
        fields[view.field_index(label)?] = value.clone();
    }
    Ok(Term::construct(shape.clone(), fields, span))
}

fn to_term(datum: Datum, span: Span) -> Term {
    let all = |items: Vec<_>| stack::deep(|| items.into_iter().map(|d| to_term(d, span)).collect());
    let literal = match datum {
        Datum::Int(n) => Literal::Int(n),
        Datum::BigInt(n) => Literal::integer(n),
        Datum::Float(x) => Literal::Float(x),
        Datum::Bool(b) => Literal::Bool(b),
        Datum::Str(text) => Literal::Str(text.as_str().into()),
        Datum::Bytes(bytes) => return collections::bytes(&bytes, span),
        // Only a Rust function returns one, and the reducer never calls those.
        Datum::Collection(..) => return Term::new(Kind::Error, span),
        Datum::List(items) => {
            return Term::prepend(all(items), Term::construct(Shape::Nil, vec![], span), span);
        }
        Datum::Data(shape, fields) => return Term::construct(shape, all(fields), span),
    };
    Term::literal(literal, span)
}
