//! Reading strings and byte strings: lengths, single bytes and single characters.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};

use super::Translator;
use super::operands::{Bounds, Operand, WordFact};
use crate::data::is_all_of_class;
use crate::vm::bytecode::instruction::Reg;
use crate::vm::heap::{ASCII, FLAGS, LENGTH_MASK, header};
use crate::vm::jit::profile::TypeSet;
use crate::vm::value::{Key, ObjectKind, Value};

// The fields of a slice, as `heap/slices.rs` has them.
const OWNER: usize = 0;
const START: usize = 1;
const LENGTH: usize = 2;

/// The bytes of a string or a byte string.
#[derive(Clone, Copy)]
pub(super) struct ByteSpan {
    /// One word below the first byte. For a flat string that is the object's address.
    base: ir::Value,
    /// Not tagged.
    pub count: ir::Value,
}

impl Translator<'_> {
    /// The low four bits of the key's tag count the padding.
    pub(super) fn bytes_of_flat(&mut self, object: ir::Value) -> ByteSpan {
        let (header, words) = (self.load(object, 0), self.length_of(object));
        let tag = self.cursor.ins().ushr_imm_s(header, 4);
        let room = self.cursor.ins().ishl_imm_s(words, 3);
        let padding = self.cursor.ins().band_imm_s(tag, ASCII as i64 - 1);
        ByteSpan { base: object, count: self.cursor.ins().isub(room, padding) }
    }

    pub(super) fn bytes_of_binary(&mut self, bytes: Operand) -> ByteSpan {
        let object = self.object_of_kind(bytes, ObjectKind::Bytes);
        self.bytes_of_flat(object)
    }

    fn has_seen_slice(&mut self) -> bool {
        self.feedback().operands.meets(TypeSet::SLICE)
    }

    /// Guards that it is a string, and that it is flat unless the profile shows a slice here.
    pub(super) fn bytes_of_text(&mut self, text: Operand) -> ByteSpan {
        if !self.has_seen_slice() {
            let object = self.object_of_kind(text, ObjectKind::Str);
            return self.bytes_of_flat(object);
        }
        let object = self.object(text);
        let key = self.key_of(object);
        let [is_flat, is_slice] =
            [ObjectKind::Str, ObjectKind::Slice].map(|kind| self.has_bits(key, 15, kind as i64));
        let is_text = self.cursor.ins().bor(is_flat, is_slice);
        self.guard(is_text);
        let flat = self.bytes_of_flat(object);
        let base = self.choose(is_flat, flat.base, |this| {
            let (owner, start) = (this.field(object, OWNER), this.field(object, START));
            this.cursor.ins().iadd(owner, start)
        });
        ByteSpan {
            base,
            count: self.choose(is_flat, flat.count, |this| this.field(object, LENGTH)),
        }
    }

    /// The same, and guards that the string is marked as all ASCII.
    pub(super) fn bytes_of_ascii_text(&mut self, text: Operand) -> ByteSpan {
        let object = self.object(text);
        let (key, wanted) = (self.key_of(object), i64::from(Key::new(ObjectKind::Str, ASCII).0));
        if self.has_seen_slice() {
            let is_ascii = self.has_bits(key, wanted & !15, wanted & !15);
            self.guard(is_ascii);
            return self.bytes_of_text(text);
        }
        let is_flat_ascii = self.has_bits(key, wanted | 15, wanted);
        self.guard(is_flat_ascii);
        self.bytes_of_flat(object)
    }

    pub(super) fn byte_length(&mut self, to: Reg, bytes: impl FnOnce(&mut Self) -> ByteSpan) {
        let count = bytes(self).count;
        let length = self.tag(count, Bounds::new(0, 8 * i128::from(LENGTH_MASK)));
        self.finish(to, length);
    }

    fn byte_at(&mut self, bytes: ByteSpan, index: Operand) -> ir::Value {
        let word = self.int(index).word;
        let index = self.untag(word);
        let is_within = self.cursor.ins().icmp(IntCC::UnsignedLessThan, index, bytes.count);
        self.guard(is_within);
        let place = self.cursor.ins().iadd(bytes.base, index);
        self.cursor.ins().uload8(I64, MemFlagsData::trusted(), place, 8)
    }

    pub(super) fn read_byte(&mut self, to: Reg, bytes: Operand, index: Operand) {
        let bytes = self.bytes_of_binary(bytes);
        let byte = self.byte_at(bytes, index);
        let result = self.tag(byte, Bounds::new(0, 255));
        self.finish(to, result);
    }

    /// The string of the one ASCII character at a byte.
    pub(super) fn character(&mut self, to: Reg, text: ByteSpan, index: Operand) {
        let byte = self.byte_at(text, index);
        let is_ascii = self.test(IntCC::UnsignedLessThan, byte, 0x80);
        self.guard(is_ascii);
        let offset = self.cursor.ins().ishl_imm_s(byte, 3);
        let place = self.cursor.ins().iadd_imm_s(offset, self.request.characters as i64);
        let character = self.load(place, 0);
        self.finish(to, Operand::Word(character, WordFact::Text));
    }

    /// `@str_slice`, where it takes one character of an ASCII string.
    pub(super) fn slice_one_character(
        &mut self,
        to: Reg,
        text: Operand,
        from: Operand,
        end: Operand,
    ) {
        let text = self.bytes_of_ascii_text(text);
        let (from_word, end_word) = (self.int(from).word, self.int(end).word);
        let distance = self.cursor.ins().isub(end_word, from_word);
        let is_one_character = self.test(IntCC::Equal, distance, 2);
        self.guard(is_one_character);
        self.character(to, text, from);
    }

    /// `@str_is` on a string of one ASCII character, by testing a bit in a 128-bit set.
    pub(super) fn is_of_class(&mut self, to: Reg, text: Operand, class: i64) {
        let object = self.object(text);
        let one_character = header(Key::new(ObjectKind::Str, ASCII + 7), 1) as i64;
        let own = self.load(object, 0);
        let is_one_character = self.has_bits(own, !FLAGS as i64, one_character);
        self.guard(is_one_character);
        let is_member = |byte: &u8| is_all_of_class(char::from(*byte).encode_utf8(&mut [0]), class);
        let members = (0..0x80).filter(is_member).fold(0_u128, |set, byte| set | 1 << byte);
        let byte = self.field(object, 0);
        let [low, high] = [0, 64].map(|first_bit| self.number((members >> first_bit) as i64));
        let is_high = self.cursor.ins().band_imm_s(byte, 64);
        let half = self.cursor.ins().select(is_high, high, low);
        let shifted = self.cursor.ins().ushr(half, byte);
        let holds = self.has_bits(shifted, 1, 1);
        let otherwise = self.fork(holds);
        self.finish(to, Operand::Constant(Value::TRUE));
        self.resume(otherwise);
        self.finish(to, Operand::Constant(Value::FALSE));
    }
}
