//! The fast paths of the array instructions. They mirror `collections/unchecked.rs`.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::Translator;
use super::operands::{Bounds, Operand, WordFact};
use crate::vm::bytecode::instruction::Reg;
use crate::vm::heap::{LENGTH_MASK, header};
use crate::vm::jit::profile::TypeSet;
use crate::vm::value::{Key, Value};

// The fields of a newest version.
const BUFFER: usize = 0;
const LENGTH: usize = 1;
const CHANGES_LEFT: usize = 2;

impl Translator<'_> {
    /// If the profile shows an older version here, such a version goes to a helper instead of
    /// deoptimizing.
    fn read_array(&mut self, read: impl FnOnce(&mut Self)) {
        match self.feedback().operands.meets(TypeSet::OTHER) {
            true => self.with_slow_path(read),
            false => read(self),
        }
    }

    pub(super) fn array_length(&mut self, to: Reg, array: Operand) {
        self.read_array(|this| {
            let version = this.object_with_key(array, Key::ARRAY);
            let length = this.field(version, LENGTH);
            this.finish(to, Self::int_within(length, Bounds::new(0, LENGTH_MASK.into())));
        });
    }

    pub(super) fn array_at(&mut self, to: Reg, index: Operand, array: Operand) {
        self.read_array(|this| {
            let version = this.object_with_key(array, Key::ARRAY);
            let (index, _) = this.index_within(index, version);
            let buffer = this.field(version, BUFFER);
            let place = this.place_of(buffer, index);
            let item = this.load(place, 0);
            this.finish(to, Operand::unknown(item));
        });
    }

    pub(super) fn array_set(&mut self, to: Reg, index: Operand, item: Operand, array: Operand) {
        self.charge_steps();
        self.with_slow_path(|this| {
            let version = this.object_with_key(array, Key::ARRAY);
            let (index, length) = this.index_within(index, version);
            this.change(to, version, index, item, length);
        });
    }

    pub(super) fn array_push(&mut self, to: Reg, item: Operand, array: Operand) {
        self.charge_steps();
        self.with_slow_path(|this| {
            let version = this.object_with_key(array, Key::ARRAY);
            let (length, longer) = this.room_for_one_more(version);
            this.change(to, version, length, item, longer);
        });
    }

    pub(super) fn add_to_draft(&mut self, to: Reg, item: Operand, draft: Operand) {
        self.charge_steps();
        self.with_slow_path(|this| {
            let version = this.object_with_key(draft, Key::DRAFT);
            let ((length, longer), buffer) =
                (this.room_for_one_more(version), this.field(version, BUFFER));
            let (item, place) = (this.item_for(buffer, item), this.place_of(buffer, length));
            this.store(place, 0, item);
            this.set_field(version, LENGTH, longer);
            this.path.checkpoint = None;
            this.finish(to, Operand::Word(version, WordFact::Object));
        });
    }

    /// Guards that the index is in range, and returns the tagged index and length. The comparison
    /// is unsigned, so a negative index counts as too large.
    fn index_within(&mut self, index: Operand, version: ir::Value) -> (ir::Value, ir::Value) {
        let (tagged, length) = (self.int(index), self.field(version, LENGTH));
        let is_within = self.cursor.ins().icmp(IntCC::UnsignedLessThan, tagged.word, length);
        self.guard(is_within);
        let within = |n: i128| n.clamp(0, LENGTH_MASK.into());
        self.learn_fact(
            index,
            WordFact::Int(Bounds::new(within(tagged.bounds.least), within(tagged.bounds.most))),
        );
        (tagged.word, length)
    }

    /// Guards that the buffer has spare capacity, and returns the tagged length before and after a
    /// push.
    fn room_for_one_more(&mut self, version: ir::Value) -> (ir::Value, ir::Value) {
        let (buffer, length) = (self.field(version, BUFFER), self.field(version, LENGTH));
        let longer = self.cursor.ins().iadd_imm_s(length, 2);
        let (count, fields) = (self.untag(longer), self.length_of(buffer));
        let has_room = self.cursor.ins().icmp(IntCC::UnsignedLessThan, count, fields);
        self.guard(has_room);
        (length, longer)
    }

    /// An item's address. Item `n` is at byte `16 + 8n`, and the tagged index is `2n + 1`.
    fn place_of(&mut self, buffer: ir::Value, index: ir::Value) -> ir::Value {
        let offset = self.cursor.ins().ishl_imm_s(index, 2);
        let place = self.cursor.ins().iadd(buffer, offset);
        self.cursor.ins().iadd_imm_s(place, 12)
    }

    pub(super) fn is_young(&mut self, object: ir::Value) -> ir::Value {
        let header = self.load(object, 0);
        self.test(IntCC::SignedGreaterThanOrEqual, header, 0)
    }

    /// The item's word. Guards that storing it needs no write barrier: it is not a young object
    /// going into an old buffer or cell.
    pub(super) fn item_for(&mut self, buffer: ir::Value, item: Operand) -> ir::Value {
        let word = self.word(item);
        if matches!(item, Operand::Constant(_) | Operand::Word(_, WordFact::Int(_))) {
            return word;
        }
        let is_no_object = self.cursor.ins().band_imm_s(word, 7);
        self.choose(is_no_object, word, |this| {
            let is_buffer_young = this.is_young(buffer);
            this.choose(is_buffer_young, word, |this| {
                let is_item_young = this.is_young(word);
                this.guard_not(is_item_young);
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
        self.guard(has_change);
        let is_young = self.is_young(version);
        self.guard(is_young);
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
