//! Conditions, which are compiled to jumps without making a boolean.

use super::actions::Role;
use super::emit::JumpLabel;
use super::{CodeGenerator, Destination};
use crate::calculus::{ArenaTerm, Kind, Operation};
use crate::diagnostic::Span;
use crate::scalar::{Comparison, Literal};
use crate::vm::bytecode::instruction::Instruction;
use crate::vm::value::Value;

impl CodeGenerator<'_> {
    pub(super) fn conditional(
        &mut self,
        condition: &ArenaTerm,
        [yes, no]: [&ArenaTerm; 2],
        role: Role,
        target: Destination,
    ) {
        let (otherwise, end) = (self.label(), self.label());
        self.branch(condition, false, otherwise);
        self.term_as(role, yes, target);
        self.end_branch(target, end, yes.span());
        self.bind_label(otherwise);
        self.term_as(role, no, target);
        self.bind_label(end);
    }

    pub(super) fn end_branch(&mut self, target: Destination, end: JumpLabel, span: Span) {
        if target != Destination::Return {
            self.emit(Instruction::Jump { by: end }, span);
        }
    }

    /// Jumps to `label` if the condition comes out as `when`, without making a boolean if it can.
    pub(super) fn branch(&mut self, condition: &ArenaTerm, when: bool, label: JumpLabel) {
        let span = condition.span();
        let truth = |term: &ArenaTerm| match term.kind() {
            Kind::Literal(Literal::Bool(truth)) => Some(*truth),
            _ => None,
        };
        self.scoped(|this| match condition.kind() {
            Kind::Operate(Operation::Compare(comparison), sides) => {
                let jump = this.comparison(*comparison, &sides[0], &sides[1], when, label);
                jump.into_iter().for_each(|jump| this.emit(jump, span));
            }
            // `a && b` and `a || b`: one outcome of `first` decides the whole.
            Kind::If(first, yes, no) if let Some(decided) = truth(no).or(truth(yes)) => {
                let (deciding, second) =
                    if truth(no).is_some() { (false, yes) } else { (true, no) };
                let end = this.label();
                this.branch(first, deciding, if decided == when { label } else { end });
                this.branch(second, when, label);
                this.bind_label(end);
            }
            Kind::Apply(..) if let Some((callee, arguments)) = this.as_leaf_call(condition) => {
                this.inline(callee, &arguments, span, |this, body| this.branch(body, when, label));
            }
            _ => {
                let value = this.operand(condition);
                this.emit(Instruction::JumpIfTrue { when, value, by: label }, span);
            }
        });
    }

    /// The conditional jump for a comparison. `None` if both sides are constants and it would never
    /// jump.
    fn comparison(
        &mut self,
        op: Comparison,
        left: &ArenaTerm,
        right: &ArenaTerm,
        when: bool,
        by: JumpLabel,
    ) -> Option<Instruction> {
        if let (Some(left), Some(right)) = (self.small_int(left), self.small_int(right)) {
            return (op.holds(left.cmp(&right)) == when).then_some(Instruction::Jump { by });
        }
        let swaps = !self.compiler.state.untyped && self.small_int(left).is_some();
        let (op, left, right) =
            if swaps { (op.mirrored(), right, left) } else { (op, left, right) };
        let left = self.operand(left);
        if let Some(n) = self.small_int(right) {
            let (negated, bound) = match op {
                Comparison::Equal | Comparison::Less => (false, n),
                Comparison::NotEqual | Comparison::GreaterEqual => (true, n),
                Comparison::LessEqual => (false, n + 1),
                Comparison::Greater => (true, n + 1),
            };
            let (when, right) = (when != negated, Value::wrapping_int(bound));
            return Some(match op {
                Comparison::Equal | Comparison::NotEqual => {
                    Instruction::JumpIfEqualInt { when, left, by, right }
                }
                _ => Instruction::JumpIfLessInt { when, left, by, right },
            });
        }
        let right = self.operand(right);
        Some(match op {
            Comparison::Equal => Instruction::JumpIfEqual { when, left, right, by },
            Comparison::NotEqual => Instruction::JumpIfEqual { when: !when, left, right, by },
            Comparison::Less => Instruction::JumpIfLess { when, left, right, by },
            Comparison::LessEqual => Instruction::JumpIfLessEqual { when, left, right, by },
            Comparison::Greater => Instruction::JumpIfLess { when, left: right, right: left, by },
            Comparison::GreaterEqual => {
                Instruction::JumpIfLessEqual { when, left: right, right: left, by }
            }
        })
    }
}
