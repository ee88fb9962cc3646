//! Machine code for the representation in `value.rs`: testing, tagging, untagging and allocating.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use cranelift_codegen::isa::CallConv;

use super::Translator;
use super::operands::{Bounds, Operand, WordFact};
use crate::vm::heap::{LENGTH_MASK, header};
use crate::vm::jit::backend::signature;
use crate::vm::jit::cache::Representation;
use crate::vm::jit::offsets;
use crate::vm::value::{FLOAT_BIAS, Key, ObjectKind, Value};

/// A small integer, as its word.
#[derive(Clone, Copy)]
pub(super) struct Tagged {
    pub word: ir::Value,
    pub bounds: Bounds,
}

impl Translator<'_> {
    pub(super) fn number(&mut self, n: i64) -> ir::Value {
        self.cursor.ins().iconst(I64, n)
    }

    pub(super) fn load(&mut self, address: ir::Value, offset: i32) -> ir::Value {
        self.cursor.ins().load(I64, MemFlagsData::trusted(), address, offset)
    }

    pub(super) fn store(&mut self, address: ir::Value, offset: i32, word: ir::Value) {
        self.cursor.ins().store(MemFlagsData::trusted(), word, address, offset);
    }

    pub(super) fn field(&mut self, object: ir::Value, index: usize) -> ir::Value {
        self.load(object, 8 + 8 * index as i32)
    }

    pub(super) fn set_field(&mut self, object: ir::Value, index: usize, word: ir::Value) {
        self.store(object, 8 + 8 * index as i32, word);
    }

    pub(super) fn load_context(&mut self, offset: i32) -> ir::Value {
        let context = self.cursor.ins().get_pinned_reg(I64);
        self.load(context, offset)
    }

    pub(super) fn store_context(&mut self, offset: i32, word: ir::Value) {
        let context = self.cursor.ins().get_pinned_reg(I64);
        self.store(context, offset, word);
    }

    pub(super) fn test(&mut self, how: IntCC, word: ir::Value, n: i64) -> ir::Value {
        self.cursor.ins().icmp_imm_s(how, word, n)
    }

    /// Whether the bits in `mask` are just `bits`.
    pub(super) fn has_bits(&mut self, word: ir::Value, mask: i64, bits: i64) -> ir::Value {
        let masked = self.cursor.ins().band_imm_s(word, mask);
        match mask == bits && mask.count_ones() == 1 {
            true => self.test(IntCC::NotEqual, masked, 0),
            false => self.test(IntCC::Equal, masked, bits),
        }
    }

    /// An object's key, as an `I32`.
    pub(super) fn key_of(&mut self, object: ir::Value) -> ir::Value {
        self.cursor.ins().load(I32, MemFlagsData::trusted(), object, 0)
    }

    /// In words, without the header.
    pub(super) fn length_of(&mut self, object: ir::Value) -> ir::Value {
        let high = self.cursor.ins().uload32(MemFlagsData::trusted(), object, 4);
        self.cursor.ins().band_imm_s(high, LENGTH_MASK as i64)
    }

    pub(super) fn untag(&mut self, word: ir::Value) -> ir::Value {
        self.cursor.ins().sshr_imm_s(word, 1)
    }

    /// Tags an integer that is known to be within `bounds`, which are small.
    pub(super) fn tag(&mut self, n: ir::Value, bounds: Bounds) -> Operand {
        let doubled = self.cursor.ins().ishl_imm_s(n, 1);
        let word = self.cursor.ins().iadd_imm_s(doubled, 1);
        Self::int_within(word, bounds)
    }

    pub(super) fn int_within(word: ir::Value, bounds: Bounds) -> Operand {
        let bounds = bounds.clamped();
        bounds.only().map_or(Operand::Word(word, WordFact::Int(bounds)), |n| {
            Operand::Constant(Value::wrapping_int(n))
        })
    }

    /// The tagged word of a value. An unboxed float is tagged or boxed for it.
    pub(super) fn word(&mut self, operand: Operand) -> ir::Value {
        match operand {
            Operand::Constant(value) => self.number(value.signed()),
            Operand::Word(word, _) | Operand::Float(_, Some(word)) => word,
            Operand::Float(float, None) => {
                let word = self.pack(float);
                self.learn(operand, Operand::Float(float, Some(word)));
                word
            }
        }
    }

    pub(super) fn int(&mut self, operand: Operand) -> Tagged {
        let word = self.word(operand);
        if let WordFact::Int(bounds) = self.fact(operand) {
            return Tagged { word, bounds };
        }
        let is_int = self.has_bits(word, 1, 1);
        self.guard(is_int);
        self.learn_fact(operand, WordFact::Int(Bounds::SMALL));
        Tagged { word, bounds: Bounds::SMALL }
    }

    pub(super) fn object(&mut self, operand: Operand) -> ir::Value {
        let word = self.word(operand);
        if !self.fact(operand).is_object() {
            let is_object = self.has_bits(word, 7, 0);
            self.guard(is_object);
            self.learn_fact(operand, WordFact::Object);
        }
        word
    }

    pub(super) fn object_with_key(&mut self, operand: Operand, key: Key) -> ir::Value {
        let object = self.object(operand);
        if self.fact(operand) != WordFact::Data(key) {
            let own = self.key_of(object);
            let is_same = self.cursor.ins().icmp_imm_u(IntCC::Equal, own, i64::from(key.0));
            self.guard(is_same);
            if key.is(ObjectKind::Data) {
                self.learn_fact(operand, WordFact::Data(key));
            }
        }
        object
    }

    pub(super) fn object_of_kind(&mut self, operand: Operand, kind: ObjectKind) -> ir::Value {
        let (object, is_text) = (self.object(operand), kind == ObjectKind::Str);
        if !is_text || self.fact(operand) != WordFact::Text {
            let key = self.key_of(object);
            let is_kind = self.has_bits(key, 15, kind as i64);
            self.guard(is_kind);
        }
        if is_text {
            self.learn_fact(operand, WordFact::Text);
        }
        object
    }

    pub(super) fn float(&mut self, operand: Operand) -> ir::Value {
        match operand {
            Operand::Float(float, _) => float,
            Operand::Constant(value) if let Some(float) = self.constant_float(value) => {
                self.cursor.ins().f64const(float)
            }
            _ => {
                let word = self.word(operand);
                let float = self.unpack(word);
                self.learn(operand, Operand::Float(float, Some(word)));
                float
            }
        }
    }

    fn unpack(&mut self, word: ir::Value) -> ir::Value {
        let is_small = self.has_bits(word, 3, 2);
        let rotated = self.cursor.ins().rotr_imm_s(word, 4);
        let small = self.cursor.ins().iadd_imm_s(rotated, -(FLOAT_BIAS as i64));
        let bits = self.unless_large(is_small, small, |this| {
            let object = this.object_with_key(Operand::unknown(word), Key::FLOAT);
            this.field(object, 0)
        });
        self.cursor.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    fn pack(&mut self, float: ir::Value) -> ir::Value {
        let bits = self.cursor.ins().bitcast(I64, MemFlagsData::new(), float);
        let biased = self.cursor.ins().iadd_imm_s(bits, FLOAT_BIAS as i64);
        let small = self.cursor.ins().rotl_imm_s(biased, 4);
        let is_small = self.has_bits(small, 3, 2);
        self.unless_large(is_small, small, |this| this.allocate(Key::FLOAT, &[bits]))
    }

    /// Most programs never have a boxed float. Until the profile shows one, it deoptimizes.
    fn unless_large(
        &mut self,
        is_small: ir::Value,
        small: ir::Value,
        large: impl FnOnce(&mut Self) -> ir::Value,
    ) -> ir::Value {
        if self.output.has_large_floats {
            return self.choose(is_small, small, large);
        }
        self.guard(is_small);
        small
    }

    /// Where the next object goes, and whether one of this size fits there.
    fn free_words(&mut self, bytes: i64) -> (ir::Value, ir::Value) {
        let context = self.cursor.ins().get_pinned_reg(I64);
        let (object, end) =
            (self.load(context, offsets::HEAP_NEXT), self.load(context, offsets::HEAP_END));
        let next = self.cursor.ins().iadd_imm_s(object, bytes);
        (object, self.cursor.ins().icmp(IntCC::UnsignedLessThanOrEqual, next, end))
    }

    pub(super) fn allocate(&mut self, key: Key, fields: &[ir::Value]) -> ir::Value {
        let bytes = 8 + 8 * fields.len() as i64;
        let (mut object, fits) = self.free_words(bytes);
        if self.path.has_checked_stack {
            // This may be deep in a recursion, where deoptimizing is expensive. Try to get more
            // room first.
            object = self.choose(fits, object, |this| {
                this.make_cold();
                let words = this.number(bytes / 8);
                this.call_address(
                    this.request.stubs.refill_nursery,
                    signature(CallConv::PreserveAll, 1, 0),
                    &[words],
                );
                let (object, fits) = this.free_words(bytes);
                this.guard(fits);
                object
            });
        } else {
            self.guard(fits);
        }
        let next = self.cursor.ins().iadd_imm_s(object, bytes);
        self.store_context(offsets::HEAP_NEXT, next);
        let header = self.number(header(key, fields.len()) as i64);
        self.store(object, 0, header);
        fields.iter().enumerate().for_each(|(index, &field)| self.set_field(object, index, field));
        object
    }

    /// Converts a value for passing, with a guard if its type is only speculated. Gives an `F64`
    /// for a float, and otherwise the word.
    pub(super) fn convert_to(
        &mut self,
        operand: Operand,
        representation: Representation,
    ) -> ir::Value {
        match representation {
            Representation::Float => self.float(operand),
            Representation::Int => self.int(operand).word,
            Representation::Word => self.word(operand),
            Representation::Closure(entry) => {
                assert!(self.fact(operand) == WordFact::Closure(entry));
                self.word(operand)
            }
        }
    }

    /// The inverse of [`Self::convert_to`]. A float may have been passed as its bits.
    pub(super) fn operand_from(
        &mut self,
        value: ir::Value,
        representation: Representation,
    ) -> Operand {
        match representation {
            Representation::Float if self.cursor.func.dfg.value_type(value) == F64 => {
                Operand::Float(value, None)
            }
            Representation::Float => {
                Operand::Float(self.cursor.ins().bitcast(F64, MemFlagsData::new(), value), None)
            }
            Representation::Int => Operand::Word(value, WordFact::Int(Bounds::SMALL)),
            Representation::Closure(entry) => Operand::Word(value, WordFact::Closure(entry)),
            Representation::Word => Operand::unknown(value),
        }
    }
}
