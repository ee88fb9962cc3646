//! Terms as values, as operands and as conditions.

use super::emit::Label;
use super::variables::{Home, Meaning};
use super::{Compiler, Target};
use crate::calculus::{AnyTerm, ArenaTerm, Fault, Kind, Node, Operation, Shape};
use crate::diagnostic::{Span, limits};
use crate::syntax::tree::{Arithmetic, Comparison, Literal};
use crate::vm::heap::Lifetime;
use crate::vm::instruction::{Instruction, Reg};
use crate::vm::value::{Key, Value};

impl Compiler<'_> {
    pub(super) fn term(&mut self, term: &ArenaTerm, target: Target) {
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
                let home = it
                    .constant(value)
                    .map_or_else(|| Home::Register(it.operand(value)), Home::Constant);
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
        self.term(term, Target::Register(to));
        self.reserve(1)
    }

    /// The term's value, if it can be made now, once and for all.
    pub(super) fn constant(&mut self, term: &ArenaTerm) -> Option<Value> {
        match term.kind() {
            Kind::Literal(literal) => Some(self.machine.literal(literal)),
            Kind::Variable(symbol) => match self.meaning(*symbol) {
                Meaning::Local(local)
                    if let Home::Constant(value) = self.scratch.variables[local].home =>
                {
                    Some(value)
                }
                Meaning::Global(slot) => self.machine.constant_in(slot),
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
        limits::deep(|| terms.into_iter().map(|term| self.constant(term)).collect())
    }

    pub(super) fn data_key(&mut self, shape: &Shape, fields: usize) -> Key {
        self.machine.code.data_key(shape.clone(), fields)
    }

    pub(super) fn small_int(&mut self, term: &ArenaTerm) -> Option<i64> {
        let is_atom = matches!(term.kind(), Kind::Literal(Literal::Int(_)) | Kind::Variable(_));
        let value = if is_atom { self.constant(term)? } else { return None };
        // Half the range, so that the neighbours and the negation are small too.
        (value.is_small_int() && value.as_int().abs() < 1 << 61).then(|| value.as_int())
    }

    /// Whether evaluating the term can neither fail nor take long, so its timing cannot be seen.
    pub(super) fn is_harmless(&mut self, term: &ArenaTerm, depth: usize) -> bool {
        let is_typed = !self.machine.settings.untyped;
        match term.kind() {
            _ if term.is_value() => true,
            Kind::Variable(symbol) => match self.meaning(*symbol) {
                Meaning::Local(local) => !self.scratch.variables[local].is_lazy,
                Meaning::Global(slot) => self.machine.constant_in(slot).is_some(),
                Meaning::Free => false,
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

    fn conditional(
        &mut self,
        condition: &ArenaTerm,
        yes: &ArenaTerm,
        no: &ArenaTerm,
        target: Target,
    ) {
        let (otherwise, end) = (self.label(), self.label());
        self.branch(condition, false, otherwise);
        self.term(yes, target);
        self.leave_branch(target, end, yes.span());
        self.land(otherwise);
        self.term(no, target);
        self.land(end);
    }

    pub(super) fn leave_branch(&mut self, target: Target, end: Label, span: Span) {
        if target != Target::Return {
            self.emit(Instruction::Jump { by: end }, span);
        }
    }

    /// Jumps to `label` if the condition comes out as `when`, without making a boolean if it can.
    pub(super) fn branch(&mut self, condition: &ArenaTerm, when: bool, label: Label) {
        let span = condition.span();
        let truth = |term: &ArenaTerm| match term.kind() {
            Kind::Literal(Literal::Bool(truth)) => Some(*truth),
            _ => None,
        };
        self.scoped(|it| match condition.kind() {
            Kind::Operate(Operation::Compare(comparison), sides) => {
                let jump = it.comparison(*comparison, &sides[0], &sides[1], when, label);
                it.emit(jump, span);
            }
            // `a && b` and `a || b`: one outcome of `first` decides the whole.
            Kind::If(first, yes, no) if let Some(decided) = truth(no).or(truth(yes)) => {
                let (deciding, second) =
                    if truth(no).is_some() { (false, yes) } else { (true, no) };
                let end = it.label();
                it.branch(first, deciding, if decided == when { label } else { end });
                it.branch(second, when, label);
                it.land(end);
            }
            _ => {
                let value = it.operand(condition);
                it.emit(Instruction::JumpIfTrue { when, value, by: label }, span);
            }
        });
    }

    fn comparison(
        &mut self,
        op: Comparison,
        left: &ArenaTerm,
        right: &ArenaTerm,
        when: bool,
        by: Label,
    ) -> Instruction {
        let left = self.operand(left);
        if let Some(n) = self.small_int(right) {
            let (negated, bound) = match op {
                Comparison::Equal | Comparison::Less => (false, n),
                Comparison::NotEqual | Comparison::GreaterEqual => (true, n),
                Comparison::LessEqual => (false, n + 1),
                Comparison::Greater => (true, n + 1),
            };
            let (when, right) = (when != negated, Value::wrapping_int(bound));
            return match op {
                Comparison::Equal | Comparison::NotEqual => {
                    Instruction::JumpIfEqualInt { when, left, by, right }
                }
                _ => Instruction::JumpIfLessInt { when, left, by, right },
            };
        }
        let right = self.operand(right);
        match op {
            Comparison::Equal => Instruction::JumpIfEqual { when, left, right, by },
            Comparison::NotEqual => Instruction::JumpIfEqual { when: !when, left, right, by },
            Comparison::Less => Instruction::JumpIfLess { when, left, right, by },
            Comparison::LessEqual => Instruction::JumpIfLessEqual { when, left, right, by },
            Comparison::Greater => Instruction::JumpIfLess { when, left: right, right: left, by },
            Comparison::GreaterEqual => {
                Instruction::JumpIfLessEqual { when, left: right, right: left, by }
            }
        }
    }
}
