//! The primitives that take a few machine instructions. The others call a runtime helper.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData};
use cranelift_codegen::isa::CallConv;

use super::Translator;
use super::operands::{Bounds, Operand, WordFact};
use crate::data::{Primitive, Purity, is_all_of_class};
use crate::vm::bytecode::instruction::Reg;
use crate::vm::heap::{ASCII, FLAGS, LENGTH_MASK, header};
use crate::vm::jit::helpers::float_function;
use crate::vm::jit::profile::TypeSet;
use crate::vm::value::{Key, ObjectKind, Value};

impl Translator<'_> {
    pub(super) fn primitive(&mut self, primitive: Primitive, to: Reg, [a, b, c]: [Operand; 3]) {
        match primitive {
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
            Primitive::StrByteLength => self.byte_length(to, a, ObjectKind::Str),
            Primitive::BytesLength => self.byte_length(to, a, ObjectKind::Bytes),
            Primitive::StrLength => self.with_slow_path(|this| {
                this.ascii_text(a);
                this.byte_length(to, a, ObjectKind::Str);
            }),
            Primitive::BytesAt => {
                let bytes = self.object_of_kind(a, ObjectKind::Bytes);
                let byte = self.byte_at(bytes, b);
                let result = self.tag(byte, Bounds::new(0, 255));
                self.finish(to, result);
            }
            Primitive::StrCharAtByte => self.with_slow_path(|this| {
                let text = this.object_of_kind(a, ObjectKind::Str);
                this.character(to, text, b);
            }),
            Primitive::StrSlice => {
                let can_fail = self.attempt(|this| {
                    let (text, from, end) =
                        (this.ascii_text(a), this.int(b).word, this.int(c).word);
                    let distance = this.cursor.ins().isub(end, from);
                    let is_one_character = this.test(IntCC::Equal, distance, 2);
                    this.guard(is_one_character);
                    this.character(to, text, b);
                });
                if can_fail {
                    self.call_helper();
                }
            }
            Primitive::ArrayAdd => self.add_to_draft(to, a, b),
            _ => self.call_helper(),
        }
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

    fn ascii_text(&mut self, text: Operand) -> ir::Value {
        let object = self.object(text);
        let (key, wanted) = (self.key_of(object), i64::from(Key::new(ObjectKind::Str, ASCII).0));
        let is_ascii = self.has_bits(key, wanted | 15, wanted);
        self.guard(is_ascii);
        object
    }

    /// The untagged number of bytes. The low four bits of the key's tag count the padding.
    fn byte_count(&mut self, object: ir::Value) -> ir::Value {
        let (header, words) = (self.load(object, 0), self.length_of(object));
        let (tag, room) =
            (self.cursor.ins().ushr_imm_s(header, 4), self.cursor.ins().ishl_imm_s(words, 3));
        let padding = self.cursor.ins().band_imm_s(tag, ASCII as i64 - 1);
        self.cursor.ins().isub(room, padding)
    }

    fn byte_length(&mut self, to: Reg, bytes: Operand, kind: ObjectKind) {
        let object = self.object_of_kind(bytes, kind);
        let count = self.byte_count(object);
        let length = self.tag(count, Bounds::new(0, 8 * i128::from(LENGTH_MASK)));
        self.finish(to, length);
    }

    fn byte_at(&mut self, object: ir::Value, index: Operand) -> ir::Value {
        let word = self.int(index).word;
        let (index, count) = (self.untag(word), self.byte_count(object));
        let is_within = self.cursor.ins().icmp(IntCC::UnsignedLessThan, index, count);
        self.guard(is_within);
        let place = self.cursor.ins().iadd(object, index);
        self.cursor.ins().uload8(I64, MemFlagsData::trusted(), place, 8)
    }

    /// `@str_is` on a string of one ASCII character, by testing a bit in a 128-bit set.
    fn is_of_class(&mut self, to: Reg, text: Operand, class: i64) {
        let object = self.object(text);
        let one_character = header(Key::new(ObjectKind::Str, ASCII + 7), 1) as i64;
        let own = self.load(object, 0);
        let is_one_character = self.has_bits(own, !FLAGS as i64, one_character);
        self.guard(is_one_character);
        let is_member = |byte: &u8| is_all_of_class(char::from(*byte).encode_utf8(&mut [0]), class);
        let members = (0..0x80).filter(is_member).fold(0_u128, |set, byte| set | 1 << byte);
        let (byte, [low, high]) = (
            self.field(object, 0),
            [0, 64].map(|first_bit| self.number((members >> first_bit) as i64)),
        );
        let is_high = self.cursor.ins().band_imm_s(byte, 64);
        let half = self.cursor.ins().select(is_high, high, low);
        let shifted = self.cursor.ins().ushr(half, byte);
        let holds = self.has_bits(shifted, 1, 1);
        let otherwise = self.fork(holds);
        self.finish(to, Operand::Constant(Value::TRUE));
        self.resume(otherwise);
        self.finish(to, Operand::Constant(Value::FALSE));
    }

    /// The string of the one ASCII character at a byte.
    fn character(&mut self, to: Reg, text: ir::Value, index: Operand) {
        let byte = self.byte_at(text, index);
        let is_ascii = self.test(IntCC::UnsignedLessThan, byte, 0x80);
        self.guard(is_ascii);
        let offset = self.cursor.ins().ishl_imm_s(byte, 3);
        let place = self.cursor.ins().iadd_imm_s(offset, self.request.characters as i64);
        let character = self.load(place, 0);
        self.finish(to, Operand::Word(character, WordFact::Text));
    }
}
