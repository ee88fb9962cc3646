//! Arithmetic. Integers stay tagged, and are checked for overflow only if their bounds allow it.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;

use super::Translator;
use super::operands::{Bounds, Operand, WordFact};
use super::words::Tagged;
use crate::scalar::Arithmetic;
use crate::vm::bytecode::instruction::Reg;
use crate::vm::jit::profile::TypeSet;
use crate::vm::value::Value;

impl Translator<'_> {
    pub(super) fn arithmetic(&mut self, op: Arithmetic, to: Reg, left: Operand, right: Operand) {
        let types = self.types(&[left, right]);
        let floats = if op == Arithmetic::Remainder { TypeSet::NONE } else { TypeSet::FLOAT };
        self.by_type(types, &[TypeSet::INT, floats], |this, ty| {
            let result = match ty {
                TypeSet::INT => this.int_arithmetic(op, left, right),
                _ => this.float_arithmetic(op, left, right),
            };
            this.finish(to, result);
        });
    }

    pub(super) fn negate(&mut self, to: Reg, operand: Operand) {
        let types = self.types(&[operand]);
        self.by_type(types, &[TypeSet::INT, TypeSet::FLOAT], |this, ty| {
            let result = if ty == TypeSet::INT {
                this.int_arithmetic(
                    Arithmetic::Subtract,
                    Operand::Constant(Value::index(0)),
                    operand,
                )
            } else {
                let float = this.float(operand);
                Operand::Float(this.cursor.ins().fneg(float), None)
            };
            this.finish(to, result);
        });
    }

    fn float_arithmetic(&mut self, op: Arithmetic, left: Operand, right: Operand) -> Operand {
        let a = self.float(left);
        let b = if right == left { a } else { self.float(right) };
        let at = self.cursor.ins();
        let result = match op {
            Arithmetic::Add => at.fadd(a, b),
            Arithmetic::Subtract => at.fsub(a, b),
            Arithmetic::Multiply => at.fmul(a, b),
            Arithmetic::Divide => at.fdiv(a, b),
            Arithmetic::Remainder => {
                unreachable!("the remainder of floats is left to a runtime helper")
            }
        };
        Operand::Float(result, None)
    }

    pub(super) fn int_arithmetic(
        &mut self,
        op: Arithmetic,
        left: Operand,
        right: Operand,
    ) -> Operand {
        let a = self.int(left);
        let b = if right == left { a } else { self.int(right) };
        match op {
            Arithmetic::Add if a.bounds.only().is_some() => self.add(b, a, false),
            Arithmetic::Add => self.add(a, b, false),
            Arithmetic::Subtract => self.add(a, b, true),
            Arithmetic::Multiply if a.bounds.only().is_some() => self.multiply(b, a),
            Arithmetic::Multiply => self.multiply(a, b),
            Arithmetic::Divide | Arithmetic::Remainder => {
                let (a, b) = (self.natural_if_seen(left, a), self.natural_if_seen(right, b));
                self.divide(a, b, op == Arithmetic::Remainder)
            }
        }
    }

    fn add(&mut self, a: Tagged, b: Tagged, subtracts: bool) -> Operand {
        let change =
            if subtracts { Bounds::new(-b.bounds.most, -b.bounds.least) } else { b.bounds };
        let bounds = Bounds::new(a.bounds.least + change.least, a.bounds.most + change.most);
        let doubled = self.cursor.ins().iadd_imm_s(b.word, -1);
        if !bounds.is_small() {
            // With a constant, one comparison is cheaper than Cranelift's overflow flag.
            let Some(n) = change.only() else {
                let at = self.cursor.ins();
                let (word, overflows) = if subtracts {
                    at.ssub_overflow(a.word, doubled)
                } else {
                    at.sadd_overflow(a.word, doubled)
                };
                self.guard_not(overflows);
                return Self::int_within(word, bounds);
            };
            let (how, end) = match n > 0 {
                true => (IntCC::SignedLessThanOrEqual, Bounds::SMALL.most),
                false => (IntCC::SignedGreaterThanOrEqual, Bounds::SMALL.least),
            };
            let fits = self.test(how, a.word, Value::wrapping_int(end as i64 - n).signed());
            self.guard(fits);
        }
        let at = self.cursor.ins();
        Self::int_within(
            if subtracts { at.isub(a.word, doubled) } else { at.iadd(a.word, doubled) },
            bounds,
        )
    }

    pub(super) fn multiply(&mut self, a: Tagged, b: Tagged) -> Operand {
        let bounds = a.bounds.times(b.bounds);
        let (doubled, factor) = (self.cursor.ins().iadd_imm_s(a.word, -1), self.untag(b.word));
        let product = if bounds.is_small() {
            self.cursor.ins().imul(doubled, factor)
        } else {
            let (product, overflows) = self.cursor.ins().smul_overflow(doubled, factor);
            self.guard_not(overflows);
            product
        };
        Self::int_within(self.cursor.ins().iadd_imm_s(product, 1), bounds)
    }

    /// Unsigned division is faster. So if the profile shows no negative operand, guards that there
    /// is none.
    fn natural_if_seen(&mut self, operand: Operand, n: Tagged) -> Tagged {
        if n.bounds.least >= 0
            || n.bounds.most < 0
            || !self.feedback().operands.is_only(TypeSet::NATURAL)
        {
            return n;
        }
        let is_natural = self.test(IntCC::SignedGreaterThanOrEqual, n.word, 0);
        self.guard(is_natural);
        let bounds = Bounds::new(0, n.bounds.most);
        self.learn_fact(operand, WordFact::Int(bounds));
        Tagged { bounds, ..n }
    }

    /// Rounds towards zero.
    fn divide(&mut self, a: Tagged, b: Tagged, is_remainder: bool) -> Operand {
        if b.bounds.least <= 0 && 0 <= b.bounds.most {
            let is_zero = self.test(IntCC::Equal, b.word, Value::index(0).signed());
            self.guard_not(is_zero);
        }
        let (n, is_natural) = (self.untag(a.word), a.bounds.least >= 0 && b.bounds.least >= 0);
        let divisor = match b.bounds.only() {
            Some(constant) => self.number(constant),
            None => self.untag(b.word),
        };
        if is_remainder {
            let largest = (b.bounds.magnitude() - 1).max(0);
            let bounds =
                Bounds::new(a.bounds.least.clamp(-largest, 0), a.bounds.most.clamp(0, largest));
            let at = self.cursor.ins();
            let rest = if is_natural { at.urem(n, divisor) } else { at.srem(n, divisor) };
            return self.tag(rest, bounds);
        }
        let at = self.cursor.ins();
        let quotient = if is_natural { at.udiv(n, divisor) } else { at.sdiv(n, divisor) };
        let bounds = match b.bounds.least.max(1) {
            least if b.bounds.least >= 0 => {
                Bounds::new(a.bounds.least.min(0) / least, a.bounds.most.max(0) / least)
            }
            _ => Bounds::new(-a.bounds.magnitude(), a.bounds.magnitude()),
        };
        if !bounds.is_small() {
            let is_too_large =
                self.test(IntCC::SignedGreaterThan, quotient, Bounds::SMALL.most as i64);
            self.guard_not(is_too_large);
        }
        self.tag(quotient, bounds)
    }

    /// To the left if `by` is positive, and otherwise to the right, rounding down.
    pub(super) fn shift(&mut self, to: Reg, n: Operand, by: Operand) {
        let (n, by) = (self.int(n), self.int(by));
        let result = match by.bounds.only() {
            Some(bits @ 0..=61) => {
                let factor = self.int(Operand::Constant(Value::index(1 << bits)));
                self.multiply(n, factor)
            }
            Some(bits @ -62..0) => {
                let shifted = self.cursor.ins().sshr_imm_s(n.word, -bits);
                let word = self.cursor.ins().bor_imm_s(shifted, 1);
                Self::int_within(word, Bounds::new(n.bounds.least >> -bits, n.bounds.most >> -bits))
            }
            _ => {
                let (bits, doubled) =
                    (self.untag(by.word), self.cursor.ins().iadd_imm_s(n.word, -1));
                let size = self.cursor.ins().iabs(bits);
                let is_near = self.test(IntCC::UnsignedLessThan, size, 64);
                self.guard(is_near);
                let (is_right, right) = (
                    self.test(IntCC::SignedLessThan, bits, 0),
                    self.cursor.ins().sshr(doubled, size),
                );
                let shifted = self.choose(is_right, right, |this| {
                    let left = this.cursor.ins().ishl(doubled, size);
                    let back = this.cursor.ins().sshr(left, size);
                    let is_exact = this.cursor.ins().icmp(IntCC::Equal, back, doubled);
                    this.guard(is_exact);
                    left
                });
                let bounds = if n.bounds.least >= 0 { Bounds::NATURAL } else { Bounds::SMALL };
                Self::int_within(self.cursor.ins().bor_imm_s(shifted, 1), bounds)
            }
        };
        self.finish(to, result);
    }
}
