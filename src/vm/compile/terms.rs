//! Terms as values and as operands.

use super::variables::{Home, VariableMeaning};
use super::{Compiler, Destination};
use crate::calculus::{AnyTerm, ArenaTerm, Kind, Node, Operation};
use crate::data::{Fault, Shape};
use crate::scalar::{Arithmetic, Literal};
use crate::stack;
use crate::vm::heap::Lifetime;
use crate::vm::instruction::Reg;
use crate::vm::value::{Key, Value};

impl Compiler<'_> {
    pub(super) fn term(&mut self, term: &ArenaTerm, target: Destination) {
        let span = term.span();
        if let Some(register) = self.register_of(term) {
            return self.deliver_register(target, register, span);
        }
        if let Some(value) = self.constant(term) {
            return self.scoped(|it| it.deliver_constant(target, value, span));
        }
        self.scoped(|it| match term.kind() {
            Kind::Variable(symbol) | Kind::Hoisted(symbol) => it.variable(*symbol, target, span),
            // A literal is a constant, so it does not get here.
            Kind::Error | Kind::Literal(_) => it.emit_fault(Fault::Raised(None), span),
            Kind::Lambda { .. } | Kind::Rebinding { .. } | Kind::Unbound { .. } => {
                it.deliver(target, span, |it, to| _ = it.closure(term, None, to));
            }
            Kind::Apply(..) => it.application(term, target),
            Kind::Operate(Operation::Compare(_), _) => {
                let truth = |value| Node::new(Kind::Literal(Literal::Bool(value)), span);
                it.conditional(term, &truth(true).term(), &truth(false).term(), target);
            }
            Kind::Operate(operation, operands) => {
                it.deliver(target, span, |it, to| it.operation(term, operation, operands, to));
            }
            Kind::If(condition, yes, no) => it.conditional(condition, yes, no, target),
            Kind::Let(variable, value, body) => {
                let home = it.home_for(value);
                it.bind(*variable, home).arity = value.arity();
                it.term(body, target);
            }
            Kind::LetRec(bindings, body) => {
                it.let_rec(bindings);
                it.term(body, target);
            }
            Kind::Match(subject, arms) => it.match_arms(subject, arms, target, span),
        });
    }

    /// A register that holds the term's value. A new one stays taken until the scope ends.
    pub(super) fn operand(&mut self, term: &ArenaTerm) -> Reg {
        self.register_of(term).unwrap_or_else(|| self.push(term))
    }

    /// Computes a term into the first free register, and takes that register.
    pub(super) fn push(&mut self, term: &ArenaTerm) -> Reg {
        // The register is still free while the term is compiled, so a call's frame can start at it.
        let to = self.scoped(|it| it.reserve(1));
        self.term(term, Destination::Register(to));
        self.reserve(1)
    }

    /// The term's value, if it can be made now, once and for all.
    pub(super) fn constant(&mut self, term: &ArenaTerm) -> Option<Value> {
        match term.kind() {
            Kind::Literal(literal) => Some(self.machine.literal(literal)),
            Kind::Variable(symbol) => match self.meaning(*symbol) {
                VariableMeaning::Local(local)
                    if let Home::Constant(value) = self.scratch.variables[local].home =>
                {
                    Some(value)
                }
                VariableMeaning::Global(slot) => self.machine.constant_in(slot),
                _ => None,
            },
            Kind::Operate(Operation::Construct(Shape::Cons), _) if term.is_value() => {
                let (items, rest) = term.list_items();
                let (items, rest) = (self.constants(items)?, self.constant(rest)?);
                let heap = &mut self.machine.heap;
                let cons =
                    |tail, head| heap.allocate(Key::CONS, &[head, tail], Lifetime::Permanent);
                Some(items.into_iter().rev().fold(rest, cons))
            }
            Kind::Operate(Operation::Construct(shape), fields) if term.is_value() => {
                let (key, fields) = (self.data_key(shape, fields.len()), self.constants(fields)?);
                Some(match fields[..] {
                    [] => Value::fieldless(key),
                    _ => self.machine.heap.allocate(key, &fields, Lifetime::Permanent),
                })
            }
            _ => None,
        }
    }

    fn constants<'t>(
        &mut self,
        terms: impl IntoIterator<Item = &'t ArenaTerm<'t>>,
    ) -> Option<Vec<Value>> {
        stack::deep(|| terms.into_iter().map(|term| self.constant(term)).collect())
    }

    pub(super) fn data_key(&mut self, shape: &Shape, fields: usize) -> Key {
        self.machine.code.data_key(shape.clone(), fields)
    }

    /// Whether evaluating the term can neither fail nor take long, so its timing cannot be seen.
    pub(super) fn is_harmless(&mut self, term: &ArenaTerm, depth: usize) -> bool {
        let is_typed = !self.machine.settings.untyped;
        match term.kind() {
            _ if term.is_value() => true,
            Kind::Variable(symbol) => match self.meaning(*symbol) {
                VariableMeaning::Local(local) => !self.scratch.variables[local].is_lazy,
                VariableMeaning::Global(slot) => self.machine.constant_in(slot).is_some(),
                VariableMeaning::Free => false,
            },
            Kind::Operate(operation, operands) if depth > 0 => {
                let is_total = match operation {
                    Operation::Construct(_) => true,
                    Operation::Arithmetic(Arithmetic::Add | Arithmetic::Subtract) => is_typed,
                    Operation::Negate | Operation::Field(_) => is_typed,
                    _ => false,
                };
                is_total && operands.iter().all(|operand| self.is_harmless(operand, depth - 1))
            }
            _ => false,
        }
    }
}
