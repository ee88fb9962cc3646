//! Arithmetic. A constant integer becomes an immediate operand, which also fixes the operation's
//! type.

use super::CodeGenerator;
use crate::calculus::{ArenaTerm, Kind};
use crate::diagnostic::Span;
use crate::scalar::{Arithmetic, Literal};
use crate::vm::bytecode::instruction::{Instruction, Reg};
use crate::vm::value::Value;

impl CodeGenerator<'_> {
    pub(super) fn arithmetic(
        &mut self,
        op: Arithmetic,
        left: &ArenaTerm,
        right: &ArenaTerm,
        to: Reg,
        span: Span,
    ) -> Instruction {
        let commutes = matches!(op, Arithmetic::Add | Arithmetic::Multiply);
        let swaps = commutes && !self.compiler.state.untyped && self.small_int(left).is_some();
        let (left, right) = if swaps { (right, left) } else { (left, right) };
        let left = self.operand(left);
        if let Some(n) = self.small_int(right) {
            let right = Value::wrapping_int(n);
            match op {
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
        if self.compiler.state.untyped && !self.is_trivial(right, 0) {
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

    pub(super) fn small_int(&mut self, term: &ArenaTerm) -> Option<i64> {
        let is_atom = matches!(term.kind(), Kind::Literal(Literal::Int(_)) | Kind::Variable(_));
        let value = if is_atom { self.constant(term)? } else { return None };
        // Only half the range, so that `n + 1` and `-n` are small integers too.
        (value.is_small_int() && value.as_int().abs() < 1 << 61).then(|| value.as_int())
    }
}
