//! Making data and taking it apart.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{self, BlockCall, InstBuilder, JumpTableData};
use indexmap::IndexMap;

use super::Translator;
use super::operands::{Operand, WordFact};
use super::paths::{CodePath, KnownField};
use crate::data::Shape;
use crate::vm::bytecode::instruction::{ANY_LABEL, Offset, Reg};
use crate::vm::jit::offsets;
use crate::vm::jit::profile::Observed;
use crate::vm::value::{Key, ObjectKind, Value};

/// Remembering more loaded fields than this would only add register pressure.
const MOST_KNOWN_FIELDS: usize = 24;

impl Translator<'_> {
    /// A field of data or of a function, with all that is already known of it.
    pub(super) fn known_field(&mut self, object: ir::Value, index: usize) -> Operand {
        let known =
            self.path.fields.iter().find(|field| (field.object, field.index) == (object, index));
        known.map(|field| field.value).unwrap_or_else(|| {
            let value = Operand::unknown(self.field(object, index));
            self.remember_field(object, index, value);
            value
        })
    }

    pub(super) fn remember_field(&mut self, object: ir::Value, index: usize, value: Operand) {
        let fields = &mut self.path.fields;
        fields.retain(|field| (field.object, field.index) != (object, index));
        fields.drain(..fields.len().saturating_sub(MOST_KNOWN_FIELDS));
        fields.push(KnownField { object, index, value });
    }

    /// An object of the instruction's operands, after the entry point if there is one.
    pub(super) fn build(&mut self, to: Reg, key: Key, entry: Option<u32>) {
        let mut fields =
            Vec::from_iter(entry.map(|entry| self.number(Value::index(entry as usize).signed())));
        let (first, registers) = (fields.len(), self.code.reads(self.address()));
        for &register in &registers {
            fields.push(self.word(self.get(register)));
        }
        let fact = match entry {
            Some(entry) if key.is(ObjectKind::Closure) => WordFact::Closure(entry),
            _ if key.is(ObjectKind::Data) => WordFact::Data(key),
            _ => WordFact::Object,
        };
        let object = self.allocate(key, &fields);
        for (index, register) in (first..).zip(registers) {
            self.remember_field(object, index, self.get(register));
        }
        self.finish(to, Operand::Word(object, fact));
    }

    pub(super) fn capture(&mut self, to: Reg, field: usize) {
        let closure = self.word(self.path.words[self.frame().base - 1]);
        let captured = self.known_field(closure, field);
        self.set(to, captured);
        // Guard the types of a loop's captures before it starts, so that no iteration has to.
        if self.address() < self.frame().function.loop_start {
            let seen = self.feedback().result;
            let representation = self.representation(captured, seen);
            self.convert_to(captured, representation);
        }
        self.fall_through();
    }

    /// A slot never changes once it is set, though what it points at may move.
    pub(super) fn global(&mut self, to: Reg, slot: usize) {
        let value = self.globals.values()[slot];
        if value != Value::UNSET && self.heap.never_moves(value) {
            return self.finish(to, Operand::Constant(value));
        }
        let slots = self.load_context(offsets::GLOBALS);
        let place = self.cursor.ins().iadd_imm_s(slots, 8 * slot as i64);
        let word = self.load(place, 0);
        if value == Value::UNSET {
            let is_set = self.test(IntCC::NotEqual, word, value.signed());
            self.guard(is_set);
        }
        self.finish(to, Operand::Word(word, self.fact_about(value)));
    }

    pub(super) fn match_word(&mut self, subject: Operand, word: Value, by: Offset) {
        let subject = self.word(subject);
        let differs = self.test(IntCC::NotEqual, subject, word.signed());
        self.branch_on(differs, true, by);
    }

    pub(super) fn match_data(
        &mut self,
        subject: Operand,
        key: Key,
        to: Reg,
        count: u16,
        by: Offset,
    ) {
        // Tagging a float has a guard, and its failure must not be mistaken for a mismatch.
        if self.is_float(subject) {
            return self.branch(by);
        }
        let can_fail = self.attempt(|this| {
            let object = this.object_with_key(subject, key);
            for (index, register) in (to..to + count).enumerate() {
                if this.frame().liveness.is_live(this.address() + 1, register.into()) {
                    let field = this.known_field(object, index);
                    this.set(register, field);
                }
            }
            this.branch(1);
        });
        if can_fail {
            self.branch(by);
        }
    }

    pub(super) fn switch(&mut self, subject: Operand, first: Key, count: usize) {
        let word = self.word(subject);
        let is_no_object = self.cursor.ins().band_imm_s(word, 7);
        let header = self.choose(is_no_object, word, |this| this.load(word, 0));
        let key = self.cursor.ins().ireduce(I32, header);
        let distance = self.cursor.ins().iadd_imm_s(key, -i64::from(first.0));
        let case = self.cursor.ins().rotr_imm_s(distance, 4);

        let (code, address) = (self.code, self.address());
        let mut cases_by_target = IndexMap::<usize, Vec<usize>>::new();
        (0..=count).for_each(|case| {
            cases_by_target.entry(code.jumps(address + 1 + case).start).or_default().push(case)
        });
        let blocks: Vec<_> =
            cases_by_target.iter().map(|_| self.new_block(self.path.is_cold)).collect();
        let mut table = Vec::new();
        for case in 0..=count {
            let block = blocks[cases_by_target
                .get_index_of(&code.jumps(address + 1 + case).start)
                .expect("it was just listed")];
            table.push(BlockCall::new(block, [], &mut self.cursor.func.dfg.value_lists));
        }
        let table =
            self.cursor.func.create_jump_table(JumpTableData::new(table[count], &table[..count]));
        self.cursor.ins().br_table(case, table);

        let before = self.path.clone();
        for ((target, cases), block) in cases_by_target.into_iter().zip(blocks) {
            self.resume(CodePath { block, ..before.clone() });
            if let [case] = cases[..]
                && let key = first.with_tag(first.tag() + case)
                && case < count
                && self.has_fields(key)
            {
                self.learn_fact(subject, WordFact::Data(key));
            }
            self.branch((target - address) as Offset);
        }
    }

    fn has_fields(&self, key: Key) -> bool {
        // The shapes of `false`, `true` and `UNSET` have a field count of `usize::MAX`.
        key.is(ObjectKind::Data) && !matches!(self.heap.shapes.field_count(key), 0 | usize::MAX)
    }

    /// The key that a record is proved to have, or else the only one that was seen here.
    fn record_key(&mut self, record: Operand) -> Observed<Key> {
        match self.fact(record) {
            WordFact::Data(key) => Observed::Always(key),
            _ => self.feedback().key,
        }
    }

    /// Translates an instruction on a record's field. `work` is given the record's key and the
    /// field's position.
    fn on_field(&mut self, record: Operand, label: u32, work: impl FnOnce(&mut Self, Key, usize)) {
        let (code, heap) = (self.code, self.heap);
        let position = |key: Key| match key.is(ObjectKind::Data).then(|| heap.shapes.shape(key))? {
            Shape::Record(labels) if label == ANY_LABEL => (!labels.is_empty()).then_some(0),
            Shape::Record(labels) => {
                labels.iter().position(|other| *other == code.labels[label as usize])
            }
            _ => None,
        };
        match self.record_key(record) {
            Observed::Nothing => self.deoptimize(),
            Observed::Always(key) if let Some(index) = position(key) => work(self, key, index),
            _ => self.call_helper(),
        }
    }

    pub(super) fn read_field(&mut self, to: Reg, record: Operand, label: u32) {
        self.on_field(record, label, |this, key, index| {
            let object = this.object_with_key(record, key);
            let field = this.known_field(object, index);
            this.finish(to, field);
        });
    }

    pub(super) fn match_field(&mut self, record: Operand, label: u32) {
        self.on_field(record, label, |this, key, _| {
            this.object_with_key(record, key);
            this.fall_through();
        });
    }

    /// The record was copied since the last collection, so it is young and needs no write barrier.
    /// Repeating the store after a deoptimization does no harm.
    pub(super) fn write_field(&mut self, record: Operand, label: u32, value: Operand) {
        self.on_field(record, label, |this, key, index| {
            let (object, word) = (this.object_with_key(record, key), this.word(value));
            this.set_field(object, index, word);
            this.remember_field(object, index, value);
            this.fall_through();
        });
    }

    pub(super) fn copy_record(&mut self, to: Reg, record: Operand) {
        match self.record_key(record) {
            Observed::Nothing => self.deoptimize(),
            Observed::Always(key)
                if self.has_fields(key) && self.heap.shapes.field_count(key) <= 64 =>
            {
                let object = self.object_with_key(record, key);
                let fields = Vec::from_iter(
                    (0..self.heap.shapes.field_count(key)).map(|index| self.field(object, index)),
                );
                let copy = self.allocate(key, &fields);
                self.finish(to, Operand::Word(copy, WordFact::Data(key)));
            }
            _ => self.call_helper(),
        }
    }
}
