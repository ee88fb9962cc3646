//! The primitives that take a few machine instructions. The others call a runtime helper.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder};
use cranelift_codegen::isa::CallConv;

use super::Translator;
use super::operands::{Bounds, Operand};
use crate::data::{Primitive, Purity};
use crate::vm::bytecode::instruction::Reg;
use crate::vm::jit::helpers::float_function;
use crate::vm::jit::profile::TypeSet;
use crate::vm::value::{Key, Value};

impl Translator<'_> {
    pub(super) fn primitive(&mut self, primitive: Primitive, to: Reg, [a, b, c]: [Operand; 3]) {
        match primitive {
            Primitive::CellNew => self.call_helper(),
            Primitive::CellGet => {
                let cell = self.object_with_key(a, Key::CELL);
                let contents = self.field(cell, 0);
                self.finish(to, Operand::unknown(contents));
            }
            Primitive::CellSet => self.set_cell(to, a, b),
            // These call out of the evaluator, which only the machine may do.
            _ if primitive.purity() != Purity::Pure => self.deoptimize(),
            Primitive::Compare => self.compare(to, a, b),
            Primitive::IntAnd | Primitive::IntOr | Primitive::IntXor => {
                self.on_ints(|this| this.bitwise(primitive, to, a, b));
            }
            Primitive::IntShift => self.with_slow_path_if_big(|this| this.shift(to, a, b)),
            Primitive::FloatSqrt | Primitive::FloatFloor | Primitive::FloatCeil => {
                let float = self.float(a);
                let result = match primitive {
                    Primitive::FloatSqrt => self.cursor.ins().sqrt(float),
                    Primitive::FloatFloor => self.cursor.ins().floor(float),
                    _ => self.cursor.ins().ceil(float),
                };
                self.finish(to, Operand::Float(result, None));
            }
            _ if let Some(function) = float_function(primitive) => {
                let (x, y, float) = (self.float(a), self.float(b), AbiParam::new(F64));
                let signature = ir::Signature {
                    params: vec![float; 2],
                    returns: vec![float],
                    call_conv: CallConv::SystemV,
                };
                let result = self.call_address(function, signature, &[x, y]);
                self.finish(to, Operand::Float(result.expect("it gives a float"), None));
            }
            Primitive::StrIs
                if let Operand::Constant(class) = b
                    && class.is_small_int() =>
            {
                if self.attempt(|this| this.is_of_class(to, a, class.as_int())) {
                    self.call_helper();
                }
            }
            Primitive::FloatToInt => self.with_slow_path_if_big(|this| this.truncate(to, a)),
            Primitive::StrByteLength => self.byte_length(to, |this| this.bytes_of_text(a)),
            Primitive::BytesLength => self.byte_length(to, |this| this.bytes_of_binary(a)),
            Primitive::StrLength => self.with_slow_path(|this| {
                this.byte_length(to, |this| this.bytes_of_ascii_text(a));
            }),
            Primitive::BytesAt => self.read_byte(to, a, b),
            Primitive::StrCharAtByte => self.with_slow_path(|this| {
                let text = this.bytes_of_text(a);
                this.character(to, text, b);
            }),
            Primitive::StrSlice => {
                if self.attempt(|this| this.slice_one_character(to, a, b, c)) {
                    self.call_helper();
                }
            }
            Primitive::ArrayAdd => self.add_to_draft(to, a, b),
            _ => self.call_helper(),
        }
    }

    fn set_cell(&mut self, to: Reg, contents: Operand, cell: Operand) {
        self.charge_steps();
        self.with_slow_path(|this| {
            let cell = this.object_with_key(cell, Key::CELL);
            let contents = this.item_for(cell, contents);
            this.set_field(cell, 0, contents);
            this.path.checkpoint = None;
            this.finish(to, Operand::Constant(Value::UNIT));
        });
    }

    /// For an instruction whose operands should all be integers.
    pub(super) fn on_ints(&mut self, mut work: impl FnMut(&mut Self)) {
        let types = self.feedback().operands.with(TypeSet::INT);
        self.by_type(types, &[TypeSet::INT], |this, _| work(this));
    }

    fn with_slow_path_if_big(&mut self, work: impl FnOnce(&mut Self)) {
        let seen = self.feedback();
        let is_big = seen.operands.with(seen.result).meets(TypeSet::BIG_INT);
        if !is_big {
            work(self);
        } else if self.attempt(work) {
            self.call_helper();
        }
    }

    pub(super) fn int_to_float(&mut self, to: Reg, n: Operand) {
        let word = self.int(n).word;
        let n = self.untag(word);
        let float = self.cursor.ins().fcvt_from_sint(F64, n);
        self.finish(to, Operand::Float(float, None));
    }

    fn truncate(&mut self, to: Reg, float: Operand) {
        let (float, limit) =
            (self.float(float), self.cursor.ins().f64const(-Bounds::SMALL.least as f64));
        let size = self.cursor.ins().fabs(float);
        let fits = self.cursor.ins().fcmp(FloatCC::LessThan, size, limit);
        self.guard(fits);
        let n = self.cursor.ins().fcvt_to_sint_sat(I64, float);
        let result = self.tag(n, Bounds::SMALL);
        self.finish(to, result);
    }

    fn bitwise(&mut self, primitive: Primitive, to: Reg, a: Operand, b: Operand) {
        let (a, b) = (self.int(a), self.int(b));
        let word = match primitive {
            Primitive::IntAnd => self.cursor.ins().band(a.word, b.word),
            Primitive::IntOr => self.cursor.ins().bor(a.word, b.word),
            _ => {
                let doubled = self.cursor.ins().bxor(a.word, b.word);
                self.cursor.ins().bor_imm_s(doubled, 1)
            }
        };
        let most_if_natural = [a, b].map(|n| (n.bounds.least >= 0).then_some(n.bounds.most));
        let most = match most_if_natural {
            _ if primitive == Primitive::IntAnd => most_if_natural.into_iter().flatten().min(),
            [Some(a), Some(b)] => Some((a.max(b) as u128 + 1).next_power_of_two() as i128 - 1),
            _ => None,
        };
        self.finish(
            to,
            Self::int_within(word, most.map_or(Bounds::SMALL, |most| Bounds::new(0, most))),
        );
    }
}
