//! The common cases of the array instructions, as `fast/arrays.rs` has them.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::Translator;
use super::operands::{Bounds, Operand, WordFact};
use crate::vm::heap::{LENGTH_MASK, header};
use crate::vm::instruction::Reg;
use crate::vm::native::profile::Classes;
use crate::vm::value::{Key, Value};

// The fields of a newest version.
const BUFFER: usize = 0;
const LENGTH: usize = 1;
const CHANGES_LEFT: usize = 2;

impl Translator<'_> {
    /// An older version is an errand, if one has been seen here.
    fn read_array(&mut self, read: impl FnOnce(&mut Self)) {
        match self.seen().operands.meets(Classes::OTHER) {
            true => self.or_rare_errand(read),
            false => read(self),
        }
    }

    pub(super) fn array_length(&mut self, to: Reg, array: Operand) {
        self.read_array(|it| {
            let version = it.object_with_key(array, Key::ARRAY);
            let length = it.field(version, LENGTH);
            it.finish(to, Self::int_within(length, Bounds::new(0, LENGTH_MASK.into())));
        });
    }

    pub(super) fn array_at(&mut self, to: Reg, index: Operand, array: Operand) {
        self.read_array(|it| {
            let version = it.object_with_key(array, Key::ARRAY);
            let (index, _) = it.index_within(index, version);
            let buffer = it.field(version, BUFFER);
            let place = it.place_of(buffer, index);
            let item = it.load(place, 0);
            it.finish(to, Operand::unknown(item));
        });
    }

    pub(super) fn array_set(&mut self, to: Reg, index: Operand, item: Operand, array: Operand) {
        self.pay();
        self.or_rare_errand(|it| {
            let version = it.object_with_key(array, Key::ARRAY);
            let (index, length) = it.index_within(index, version);
            it.change(to, version, index, item, length);
        });
    }

    pub(super) fn array_push(&mut self, to: Reg, item: Operand, array: Operand) {
        self.pay();
        self.or_rare_errand(|it| {
            let version = it.object_with_key(array, Key::ARRAY);
            let (length, longer) = it.room_for_one_more(version);
            it.change(to, version, length, item, longer);
        });
    }

    pub(super) fn add_to_draft(&mut self, to: Reg, item: Operand, draft: Operand) {
        self.pay();
        self.or_rare_errand(|it| {
            let version = it.object_with_key(draft, Key::DRAFT);
            let ((length, longer), buffer) =
                (it.room_for_one_more(version), it.field(version, BUFFER));
            let (item, place) = (it.item_for(buffer, item), it.place_of(buffer, length));
            it.store(place, 0, item);
            it.set_field(version, LENGTH, longer);
            it.path.checkpoint = None;
            it.finish(to, Operand::Word(version, WordFact::Object));
        });
    }

    /// The words of the index and of the length. A negative integer's is above that of any length.
    fn index_within(&mut self, index: Operand, version: ir::Value) -> (ir::Value, ir::Value) {
        let (tagged, length) = (self.int(index), self.field(version, LENGTH));
        let is_within = self.cursor.ins().icmp(IntCC::UnsignedLessThan, tagged.word, length);
        self.require(is_within);
        let within = |n: i128| n.clamp(0, LENGTH_MASK.into());
        self.learn_fact(
            index,
            WordFact::Int(Bounds::new(within(tagged.bounds.least), within(tagged.bounds.most))),
        );
        (tagged.word, length)
    }

    /// The words of the length, and of the length after.
    fn room_for_one_more(&mut self, version: ir::Value) -> (ir::Value, ir::Value) {
        let (buffer, length) = (self.field(version, BUFFER), self.field(version, LENGTH));
        let longer = self.cursor.ins().iadd_imm_s(length, 2);
        let (count, fields) = (self.untag(longer), self.length_of(buffer));
        let has_room = self.cursor.ins().icmp(IntCC::UnsignedLessThan, count, fields);
        self.require(has_room);
        (length, longer)
    }

    /// Items start at the third word, and the index's word is twice it and one more.
    fn place_of(&mut self, buffer: ir::Value, index: ir::Value) -> ir::Value {
        let offset = self.cursor.ins().ishl_imm_s(index, 2);
        let place = self.cursor.ins().iadd(buffer, offset);
        self.cursor.ins().iadd_imm_s(place, 12)
    }

    pub(super) fn is_young(&mut self, object: ir::Value) -> ir::Value {
        let header = self.load(object, 0);
        self.test(IntCC::SignedGreaterThanOrEqual, header, 0)
    }

    /// The item's word, unless the collector would have to be told that it is in this buffer.
    fn item_for(&mut self, buffer: ir::Value, item: Operand) -> ir::Value {
        let word = self.word(item);
        if matches!(item, Operand::Constant(_) | Operand::Word(_, WordFact::Int(_))) {
            return word;
        }
        let is_no_object = self.cursor.ins().band_imm_s(word, 7);
        self.choose(is_no_object, word, |it| {
            let is_buffer_young = it.is_young(buffer);
            it.choose(is_buffer_young, word, |it| {
                let is_item_young = it.is_young(word);
                it.forbid(is_item_young);
                word
            })
        });
        word
    }

    fn change(
        &mut self,
        to: Reg,
        version: ir::Value,
        index: ir::Value,
        item: Operand,
        length: ir::Value,
    ) {
        let (buffer, changes_left) =
            (self.field(version, BUFFER), self.field(version, CHANGES_LEFT));
        let has_change = self.test(IntCC::NotEqual, changes_left, Value::index(0).signed());
        self.require(has_change);
        let is_young = self.is_young(version);
        self.require(is_young);
        let (item, one_fewer) =
            (self.item_for(buffer, item), self.cursor.ins().iadd_imm_s(changes_left, -2));
        let next = self.allocate(Key::ARRAY, &[buffer, length, one_fewer]);

        let place = self.place_of(buffer, index);
        let (replaced, older) =
            (self.load(place, 0), self.number(header(Key::OLDER_ARRAY, 3) as i64));
        self.store(place, 0, item);
        (0..)
            .step_by(8)
            .zip([older, next, index, replaced])
            .for_each(|(at, word)| self.store(version, at, word));
        self.path.checkpoint = None;
        self.finish(to, Operand::Word(next, WordFact::Object));
    }
}
