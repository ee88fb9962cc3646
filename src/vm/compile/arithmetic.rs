//! Arithmetic. A constant operand is put in the instruction, which also tells it the type.

use super::Compiler;
use crate::calculus::{ArenaTerm, Kind};
use crate::data::View;
use crate::diagnostic::Span;
use crate::syntax::tree::{Arithmetic, Literal};
use crate::vm::instruction::{Instruction, Reg};
use crate::vm::value::Value;

impl Compiler<'_> {
    pub(super) fn arithmetic(
        &mut self,
        op: Arithmetic,
        left: &ArenaTerm,
        right: &ArenaTerm,
        to: Reg,
        span: Span,
    ) -> Instruction {
        if let Some(instruction) = self.with_float(op, left, right, to) {
            return instruction;
        }
        let commutes = matches!(op, Arithmetic::Add | Arithmetic::Multiply);
        let swaps = commutes && !self.machine.settings.untyped && self.small_int(left).is_some();
        let (left, right) = if swaps { (right, left) } else { (left, right) };
        let left = self.operand(left);
        if let Some(n) = self.small_int(right) {
            let right = Value::wrapping_int(n);
            let power = (n > 0 && n.count_ones() == 1).then_some(n.trailing_zeros() as u8);
            match op {
                Arithmetic::Divide if let Some(bits) = power => {
                    return Instruction::DividePower { to, left, bits };
                }
                Arithmetic::Remainder if let Some(bits) = power => {
                    return Instruction::RemainderPower { to, left, bits };
                }
                Arithmetic::Add => return Instruction::AddInt { to, left, right },
                Arithmetic::Subtract => {
                    return Instruction::AddInt { to, left, right: Value::wrapping_int(-n) };
                }
                Arithmetic::Multiply => return Instruction::MultiplyInt { to, left, right },
                Arithmetic::Divide if n > 0 => return Instruction::DivideInt { to, left, right },
                Arithmetic::Remainder if n > 0 => {
                    return Instruction::RemainderInt { to, left, right };
                }
                Arithmetic::Divide | Arithmetic::Remainder => {}
            }
        }
        if self.machine.settings.untyped && !self.is_harmless(right, 0) {
            self.emit(Instruction::CheckNumber { value: left }, span);
        }
        let right = self.operand(right);
        match op {
            Arithmetic::Add => Instruction::Add { to, left, right },
            Arithmetic::Subtract => Instruction::Subtract { to, left, right },
            Arithmetic::Multiply => Instruction::Multiply { to, left, right },
            Arithmetic::Divide => Instruction::Divide { to, left, right },
            Arithmetic::Remainder => Instruction::Remainder { to, left, right },
        }
    }

    /// `None`, with nothing emitted, unless one side is a constant float.
    fn with_float(
        &mut self,
        op: Arithmetic,
        left: &ArenaTerm,
        right: &ArenaTerm,
        to: Reg,
    ) -> Option<Instruction> {
        let (float, other, is_left) = match self.float(right) {
            _ if op == Arithmetic::Remainder => return None,
            Some(float) => (float, left, false),
            None => (self.float(left)?, right, true),
        };
        let from = self.operand(other);
        Some(match (op, is_left) {
            (Arithmetic::Subtract, true) => Instruction::FloatSubtract { to, from, float },
            (Arithmetic::Subtract, false) => Instruction::AddFloat { to, from, float: -float },
            (Arithmetic::Divide, true) => Instruction::FloatDivide { to, from, float },
            (Arithmetic::Divide, false) => Instruction::DivideFloat { to, from, float },
            (Arithmetic::Multiply, _) => Instruction::MultiplyFloat { to, from, float },
            _ => Instruction::AddFloat { to, from, float },
        })
    }

    pub(super) fn small_int(&mut self, term: &ArenaTerm) -> Option<i64> {
        let is_atom = matches!(term.kind(), Kind::Literal(Literal::Int(_)) | Kind::Variable(_));
        let value = if is_atom { self.constant(term)? } else { return None };
        // Half the range, so that the neighbours and the negation are small too.
        (value.is_small_int() && value.as_int().abs() < 1 << 61).then(|| value.as_int())
    }

    /// Never in untyped code, whose messages must name the operands as they were written.
    pub(super) fn float(&mut self, term: &ArenaTerm) -> Option<f64> {
        let value = match *term.kind() {
            _ if self.machine.settings.untyped => return None,
            Kind::Literal(Literal::Float(float)) => return Some(float),
            Kind::Variable(_) => self.constant(term)?,
            _ => return None,
        };
        if let View::Float(float) = self.machine.view_of(value) { Some(float) } else { None }
    }
}
