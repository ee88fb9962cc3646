//! Delayed values. A small thunk that one place always meets is walked there, like a call.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::Translator;
use super::calls::CallPlace;
use super::operands::{Operand, WordFact};
use crate::vm::code::Function;
use crate::vm::heap::header;
use crate::vm::instruction::Reg;
use crate::vm::native::liveness::can_follow;
use crate::vm::native::profile::Observed;
use crate::vm::value::{Key, ObjectKind, Value};

impl Translator<'_> {
    /// Any other value that is still delayed is left to the bytecode.
    pub(super) fn force(&mut self, to: Reg, value: Operand, place: CallPlace) {
        let Operand::Word(word, WordFact::Unknown | WordFact::Object) = value else {
            return self.finish(to, value);
        };
        if let Observed::Always(entry) = self.seen().callee
            && let body = self.function_at(entry)
            && can_follow(&self.machine.code, body)
            && self.should_inline(body)
            && !self.attempt(|it| it.run_thunk(value, body, place))
        {
            return;
        }
        let forced = self.value_of(word);
        self.finish(to, Operand::unknown(forced));
    }

    fn run_thunk(&mut self, value: Operand, body: Function, place: CallPlace) {
        let thunk = self.object_of_kind(value, ObjectKind::Thunk);
        let entry = self.field(thunk, 0);
        let is_usual = self.test(IntCC::Equal, entry, Value::index(body.entry).signed());
        self.require(is_usual);
        self.without_retry(|it| {
            it.path.unpaid += 1;
            it.pay();
            let (delayed, change) =
                (it.load(thunk, 0), ObjectKind::Running as i64 - ObjectKind::Thunk as i64);
            let running = it.cursor.ins().iadd_imm_s(delayed, change);
            it.store(thunk, 0, running);
            it.path.checkpoint = None;
            let (base, caller) = it.open_frame(place);
            it.path.words.push(Operand::Word(thunk, WordFact::Object));
            it.walk(body, base, caller);
        });
    }

    /// The collector would have to be told of an old thunk's value, so the bytecode settles that.
    pub(super) fn settle(&mut self, result: Operand) {
        let (thunk, word) =
            (self.word(self.path.words[self.activation().base - 1]), self.word(result));
        let is_young = self.is_young(thunk);
        self.require(is_young);
        self.pay();
        let evaluated = self.number(header(Key::new(ObjectKind::Evaluated, 0), 1) as i64);
        self.store(thunk, 0, evaluated);
        self.set_field(thunk, 0, word);
        self.path.checkpoint = None;
        self.deliver(result, CallPlace::Tail);
    }

    /// For a value that is no thunk, or one that has been evaluated.
    fn value_of(&mut self, word: ir::Value) -> ir::Value {
        let is_plain = self.cursor.ins().band_imm_s(word, 7);
        self.choose(is_plain, word, |it| {
            let key = it.key_of(word);
            let kind = it.cursor.ins().band_imm_s(key, 15);
            let stage = it.cursor.ins().iadd_imm_s(kind, -(ObjectKind::Thunk as i64));
            let is_no_thunk = it.test(IntCC::UnsignedGreaterThan, stage, 2);
            it.choose(is_no_thunk, word, |it| {
                let is_evaluated = it.test(IntCC::Equal, kind, ObjectKind::Evaluated as i64);
                it.require(is_evaluated);
                it.field(word, 0)
            })
        })
    }
}
