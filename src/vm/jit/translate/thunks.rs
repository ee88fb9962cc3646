//! Thunks. If an instruction always forces the same small thunk, the thunk's body is inlined like a
//! call.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::Translator;
use super::calls::CallPlace;
use super::operands::{Operand, WordFact};
use crate::vm::bytecode::Function;
use crate::vm::bytecode::instruction::Reg;
use crate::vm::heap::header;
use crate::vm::jit::liveness::can_analyze;
use crate::vm::jit::profile::Observed;
use crate::vm::value::{Key, ObjectKind, Value};

impl Translator<'_> {
    /// A thunk that is not inlined, and has not been evaluated yet, deoptimizes.
    pub(super) fn force(&mut self, to: Reg, value: Operand, place: CallPlace) {
        let Operand::Word(word, WordFact::Unknown | WordFact::Object) = value else {
            return self.finish(to, value);
        };
        if let Observed::Always(entry) = self.feedback().callee
            && let body = self.function_at(entry)
            && can_analyze(self.code, body)
            && self.should_inline(body)
            && !self.attempt(|this| this.run_thunk(value, body, place))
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
        self.guard(is_usual);
        self.without_retry(|this| {
            this.path.uncharged_steps += 1;
            this.charge_steps();
            let (delayed, change) =
                (this.load(thunk, 0), ObjectKind::Running as i64 - ObjectKind::Thunk as i64);
            let running = this.cursor.ins().iadd_imm_s(delayed, change);
            this.store(thunk, 0, running);
            this.path.checkpoint = None;
            let (base, caller) = this.open_frame(place);
            this.path.words.push(Operand::Word(thunk, WordFact::Object));
            this.walk(body, base, caller);
        });
    }

    /// Stores a thunk's result. An old thunk would need the write barrier, so it deoptimizes.
    pub(super) fn update_thunk(&mut self, result: Operand) {
        let (thunk, word) = (self.word(self.path.words[self.frame().base - 1]), self.word(result));
        let is_young = self.is_young(thunk);
        self.guard(is_young);
        self.charge_steps();
        let evaluated = self.number(header(Key::new(ObjectKind::Evaluated, 0), 1) as i64);
        self.store(thunk, 0, evaluated);
        self.set_field(thunk, 0, word);
        self.path.checkpoint = None;
        self.deliver(result, CallPlace::Tail);
    }

    /// The value itself, or an evaluated thunk's result. Guards that it is not an unevaluated
    /// thunk.
    fn value_of(&mut self, word: ir::Value) -> ir::Value {
        let is_plain = self.cursor.ins().band_imm_s(word, 7);
        self.choose(is_plain, word, |this| {
            let key = this.key_of(word);
            let kind = this.cursor.ins().band_imm_s(key, 15);
            let stage = this.cursor.ins().iadd_imm_s(kind, -(ObjectKind::Thunk as i64));
            let is_no_thunk = this.test(IntCC::UnsignedGreaterThan, stage, 2);
            this.choose(is_no_thunk, word, |this| {
                let is_evaluated = this.test(IntCC::Equal, kind, ObjectKind::Evaluated as i64);
                this.guard(is_evaluated);
                this.field(word, 0)
            })
        })
    }
}
