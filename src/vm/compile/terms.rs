//! Terms as values and as operands.

use super::actions::Role;
use super::variables::{Location, VariableMeaning};
use super::{CodeGenerator, Destination};
use crate::calculus::{AnyTerm, ArenaTerm, Kind, Node, Operation};
use crate::data::{Fault, Shape};
use crate::scalar::{Arithmetic, Literal};
use crate::stack;
use crate::vm::bytecode::instruction::Reg;
use crate::vm::heap::Lifetime;
use crate::vm::value::{Key, Value};

impl CodeGenerator<'_> {
    pub(super) fn term(&mut self, term: &ArenaTerm, target: Destination) {
        let span = term.span();
        if let Some(register) = self.register_of(term) {
            return self.deliver_register(target, register, span);
        }
        if let Some(value) = self.constant(term) {
            return self.scoped(|this| this.deliver_constant(target, value, span));
        }
        self.scoped(|this| match term.kind() {
            Kind::Variable(symbol) | Kind::Hoisted(symbol) => this.variable(*symbol, target, span),
            // A literal is a constant, so it does not get here.
            Kind::Error | Kind::Literal(_) => this.emit_fault(Fault::Raised(None), span),
            Kind::Lambda { .. } | Kind::Rebinding { .. } | Kind::Unbound { .. } => {
                this.deliver(target, span, |this, to| _ = this.closure(term, None, to));
            }
            Kind::Apply(..) => this.application(term, target),
            Kind::Operate(Operation::Compare(_), _) => {
                let truth = |value| Node::new(Kind::Literal(Literal::Bool(value)), span);
                this.conditional(
                    term,
                    [&truth(true).term(), &truth(false).term()],
                    Role::Value,
                    target,
                );
            }
            Kind::Operate(operation, operands) => {
                this.deliver(target, span, |this, to| {
                    this.operation(term, operation, operands, to)
                });
            }
            Kind::If(condition, yes, no) => {
                this.conditional(condition, [yes, no], Role::Value, target)
            }
            Kind::Let(variable, value, body) => {
                this.bind_value(*variable, value);
                this.term(body, target);
            }
            Kind::LetRec(bindings, body) => {
                this.let_rec(bindings);
                this.term(body, target);
            }
            Kind::Match(subject, arms) => this.match_arms(subject, arms, Role::Value, target, span),
        });
    }

    /// A register that holds the term's value. A new one stays taken until the scope ends.
    pub(super) fn operand(&mut self, term: &ArenaTerm) -> Reg {
        self.register_of(term).unwrap_or_else(|| self.push(term))
    }

    /// Computes a term into the first free register, and takes that register.
    pub(super) fn push(&mut self, term: &ArenaTerm) -> Reg {
        // The register is still free while the term is compiled, so a call's frame can start at it.
        let to = self.scoped(|this| this.reserve(1));
        self.term(term, Destination::Register(to));
        self.reserve(1)
    }

    /// The term's value, if it is a constant that can be built at compile time.
    pub(super) fn constant(&mut self, term: &ArenaTerm) -> Option<Value> {
        match term.kind() {
            Kind::Literal(literal) => Some(self.compiler.literal(literal)),
            Kind::Variable(symbol) => match self.meaning(*symbol) {
                VariableMeaning::Local(local)
                    if let Location::Constant(value) = self.scratch.variables[local].location =>
                {
                    Some(value)
                }
                VariableMeaning::Global(slot) => self.compiler.constant_in(slot),
                _ => None,
            },
            Kind::Operate(Operation::Construct(Shape::Cons), _) if term.is_value() => {
                let (items, rest) = term.list_items();
                let (items, rest) = (self.constants(items)?, self.constant(rest)?);
                let heap = &mut self.compiler.heap;
                let cons =
                    |tail, head| heap.allocate(Key::CONS, &[head, tail], Lifetime::Permanent);
                Some(items.into_iter().rev().fold(rest, cons))
            }
            Kind::Operate(Operation::Construct(shape), fields) if term.is_value() => {
                let (key, fields) = (self.data_key(shape, fields.len()), self.constants(fields)?);
                Some(match fields[..] {
                    [] => Value::fieldless(key),
                    _ => self.compiler.heap.allocate(key, &fields, Lifetime::Permanent),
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
        self.compiler.heap.shapes.key(shape.clone(), fields)
    }

    /// Whether evaluating the term can neither fail nor take long, so that no program can tell when
    /// it is evaluated. Operations nested deeper than `depth` do not count as trivial.
    pub(super) fn is_trivial(&mut self, term: &ArenaTerm, depth: usize) -> bool {
        let is_typed = !self.compiler.state.untyped;
        match term.kind() {
            _ if term.is_value() => true,
            Kind::Variable(symbol) => match self.meaning(*symbol) {
                VariableMeaning::Local(local) => !self.scratch.variables[local].is_lazy,
                VariableMeaning::Global(slot) => self.compiler.constant_in(slot).is_some(),
                VariableMeaning::Free => false,
            },
            Kind::Operate(operation, operands) if depth > 0 => {
                let is_total = match operation {
                    Operation::Construct(_) => true,
                    Operation::Arithmetic(Arithmetic::Add | Arithmetic::Subtract) => is_typed,
                    Operation::Negate | Operation::Field(_) => is_typed,
                    _ => false,
                };
                is_total && operands.iter().all(|operand| self.is_trivial(operand, depth - 1))
            }
            _ => false,
        }
    }
}
