//! Calls of values: closures, partial applications and open code.

use std::collections::BTreeMap;
use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};

use super::calls::{CallPlace, CallTarget, DEEPEST_INLINED};
use super::operands::{Operand, WordFact};
use super::{InlineFrame, Translator};
use crate::vm::bytecode::instruction::{Offset, Reg};
use crate::vm::bytecode::{APPLY_REST, Function, HALT};
use crate::vm::call_stack::FIRST_BASE;
use crate::vm::call_stack::Return;
use crate::vm::jit::liveness::{Liveness, MOST_PARAMS};
use crate::vm::jit::profile::{ArgumentFit, ArgumentFits, Observed};
use crate::vm::jit::{MOST_WORDS, offsets};
use crate::vm::value::{Key, ObjectKind, Value};

impl Translator<'_> {
    pub(super) fn apply(&mut self, frame: Reg, count: usize, place: CallPlace) {
        let (function, arguments) = (self.get(frame + 1), self.registers(frame + 2, count));
        if let Observed::Always(given) = self.feedback().advanced
            && given < count
            && !matches!(self.fact(function), WordFact::Closure(_))
        {
            let can_fail = self.attempt(|this| {
                let advanced =
                    this.object_with_key(function, Key::new(ObjectKind::Advanced, given));
                let result = this.known_field(advanced, 0);
                this.without_retry(|this| this.apply_value(result, &arguments[given..], place));
            });
            if !can_fail {
                return;
            }
        }
        self.apply_value(function, &arguments, place);
    }

    pub(super) fn advance(&mut self, frame: Reg, count: u16) {
        let word = self.word(self.get(frame));
        let advanced = self.allocate(Key::new(ObjectKind::Advanced, count.into()), &[word]);
        self.finish(frame + 1, Operand::Word(advanced, WordFact::Object));
    }

    fn apply_value(&mut self, function: Operand, arguments: &[Operand], place: CallPlace) {
        if let WordFact::Closure(entry) = self.fact(function) {
            let callee = self.function_at(entry as usize);
            return match arguments.split_at_checked(callee.params) {
                None => self.apply_partially(function, 0, arguments, place),
                Some((taken, spare)) => self.call_then_apply_rest(spare, place, |this, place| {
                    this.call(callee, function, taken, place)
                }),
            };
        }
        let seen = self.feedback();
        let is_unseen = seen.fits == ArgumentFits::default() && seen.too_few_arguments == 0;
        let fits = if is_unseen { ArgumentFits::EXACT } else { seen.fits };
        for fit in fits.all().filter(|fit| fit.spare < arguments.len()) {
            if !self.attempt(|this| this.apply_with(fit, function, arguments, place)) {
                return;
            }
        }
        for held in (0..8).filter(|held| seen.too_few_arguments >> held & 1 == 1) {
            if !self.attempt(|this| this.apply_partially(function, held, arguments, place)) {
                return;
            }
        }
        self.deoptimize();
    }

    fn apply_with(
        &mut self,
        fit: ArgumentFit,
        function: Operand,
        given: &[Operand],
        place: CallPlace,
    ) {
        let (taken, spare) = given.split_at(given.len() - fit.spare);
        let (mut closure, mut arguments) = (function, Vec::new());
        if fit.held > 0 {
            let partial =
                self.object_with_key(function, Key::new(ObjectKind::Partial, taken.len()));
            arguments = self.fields_of_partial(partial, fit.held);
            closure = arguments.remove(0);
        }
        arguments.extend(taken);
        let object = self.object_with_key(closure, Key::new(ObjectKind::Closure, arguments.len()));
        self.call_then_apply_rest(spare, place, |this, place| match this.fact(closure) {
            WordFact::Closure(entry)
                if let callee = this.function_at(entry as usize)
                    && callee.params == arguments.len() =>
            {
                this.call(callee, closure, &arguments, place);
            }
            _ => this.enter(object, &arguments, place, WordFact::Closure),
        });
    }

    /// Makes a call, and applies its result to the spare arguments if there are any. They wait in a
    /// frame of their own, laid out as in `CallStack::set_aside_arguments`.
    fn call_then_apply_rest(
        &mut self,
        spare: &[Operand],
        place: CallPlace,
        call: impl FnOnce(&mut Self, CallPlace),
    ) {
        if spare.is_empty() {
            return call(self, place);
        }
        let (frame, registers) = (spare.len() + 1, spare.len() + 3);
        let is_too_deep = self.frames.len() >= DEEPEST_INLINED
            || self.path.words.len() + registers + 2 > MOST_WORDS;
        if is_too_deep || spare.len() > MOST_PARAMS || self.address() == APPLY_REST {
            return self.deoptimize();
        }
        let (base, caller) = self.open_frame(place);
        self.path.words.extend([Operand::DEAD, Operand::Constant(Value::index(spare.len()))]);
        self.path.words.extend(spare);
        self.path.words.resize(base + registers, Operand::DEAD);
        self.output.frame_words = self.output.frame_words.max(self.path.words.len() + FIRST_BASE);
        let function =
            Function { entry: HALT, loop_start: HALT, registers, ..self.frame().function };
        let (liveness, waiting) = (Rc::new(Liveness::of_first(frame + 1)), BTreeMap::new());
        // A call from the address before `APPLY_REST` returns to it.
        self.frames.push(InlineFrame {
            function,
            liveness,
            base,
            address: HALT,
            waiting,
            head: None,
            caller,
        });
        call(self, CallPlace::Nested(frame as Reg, Return::to(APPLY_REST, frame)));
        self.without_retry(Self::finish_frame);
    }

    pub(super) fn apply_rest(&mut self) {
        let spare = self.frame().function.registers - 3;
        self.apply_value(self.get(spare as Reg + 1), &self.registers(1, spare), CallPlace::Tail);
    }

    /// Calls a closure or open code, whose arity has already been guarded.
    fn enter(
        &mut self,
        closure: ir::Value,
        arguments: &[Operand],
        place: CallPlace,
        fact: fn(u32) -> WordFact,
    ) {
        let entry = self.field(closure, 0);
        if let Observed::Always(usual) = self.feedback().callee
            && let callee = self.function_at(usual)
            && callee.params == arguments.len()
        {
            let is_usual = self.test(IntCC::Equal, entry, Value::index(usual).signed());
            self.guard(is_usual);
            self.learn_fact(Operand::unknown(closure), fact(usual as u32));
            return self.call(callee, Operand::Word(closure, fact(usual as u32)), arguments, place);
        }
        if arguments.len() > MOST_PARAMS {
            return self.deoptimize();
        }
        self.without_retry(|this| this.call_generic(closure, entry, arguments, place));
    }

    fn call_generic(
        &mut self,
        closure: ir::Value,
        entry: ir::Value,
        arguments: &[Operand],
        place: CallPlace,
    ) {
        let (index, count) = (self.untag(entry), self.load_context(offsets::GENERIC_COUNT));
        let is_listed = self.cursor.ins().icmp(IntCC::UnsignedLessThan, index, count);
        self.guard_code_exists(is_listed, entry);
        let (table, offset) =
            (self.load_context(offsets::GENERIC_CODE), self.cursor.ins().ishl_imm_s(index, 3));
        let cell = self.cursor.ins().iadd(table, offset);
        let address = self.load(cell, 0);
        self.guard_code_exists(address, entry);
        let words =
            arguments.iter().map(|&argument| self.word(argument)).chain([closure]).collect();
        self.call_code(CallTarget::Address(address), words, place);
    }

    /// A partial application's closure and arguments. Guards that it holds exactly `held`
    /// arguments.
    fn fields_of_partial(&mut self, partial: ir::Value, held: usize) -> Vec<Operand> {
        let length = self.length_of(partial);
        let holds_so_many = self.test(IntCC::Equal, length, 1 + held as i64);
        self.guard(holds_so_many);
        (0..=held).map(|index| self.known_field(partial, index)).collect()
    }

    /// Makes a partial application, of a function that already holds `held` arguments.
    fn apply_partially(
        &mut self,
        function: Operand,
        held: usize,
        arguments: &[Operand],
        place: CallPlace,
    ) {
        let kind = if held == 0 { ObjectKind::Closure } else { ObjectKind::Partial };
        let object = self.object_of_kind(function, kind);
        let (key, given) = (self.key_of(object), Key::new(kind, arguments.len()));
        let takes_more = self.test(IntCC::UnsignedGreaterThan, key, given.0.into());
        self.guard(takes_more);
        let mut fields =
            if held == 0 { vec![function] } else { self.fields_of_partial(object, held) };
        fields.extend(arguments);
        self.without_retry(|this| {
            let words = Vec::from_iter(fields.iter().map(|&field| this.word(field)));
            let partial = this.allocate(Key::NONE, &words);
            let key =
                this.cursor.ins().iadd_imm_s(key, ObjectKind::Partial as i64 - i64::from(given.0));
            this.cursor.ins().store(MemFlagsData::trusted(), key, partial, 0);
            for (index, &value) in fields.iter().enumerate() {
                this.remember_field(partial, index, value);
            }
            this.deliver(Operand::Word(partial, WordFact::Object), place);
        });
    }

    pub(super) fn jump_if_takes_more(&mut self, function: Operand, count: usize, by: Offset) {
        if let WordFact::Closure(entry) = self.fact(function) {
            let takes_more = self.function_at(entry as usize).params > count;
            return self.branch(if takes_more { by } else { 1 });
        }
        let object = self.object(function);
        let key = self.key_of(object);
        // The kinds `Closure` and `Partial` are consecutive numbers, so one test covers both.
        let shifted = self.cursor.ins().iadd_imm_s(key, -(ObjectKind::Closure as i64));
        let is_function = self.has_bits(shifted, 14, 0);
        let otherwise = self.fork(is_function);
        let takes_more = self.test(
            IntCC::UnsignedGreaterThan,
            key,
            Key::new(ObjectKind::Partial, count).0.into(),
        );
        self.branch_on(takes_more, true, by);
        self.resume(otherwise);
        self.branch(1);
    }

    pub(super) fn rebind(&mut self, frame: Reg, site: u32, place: CallPlace) {
        let (Observed::Always(key), code) = (self.feedback().key, self.code) else {
            return self.deoptimize();
        };
        let given = &code.name_sets[code.sites[site as usize].given];
        let rebinder = |name| Some(self.get(frame + 2 + given.binary_search(name).ok()? as Reg));
        let Some(rebinders) =
            code.name_sets[key.tag()].iter().map(rebinder).collect::<Option<Vec<_>>>()
        else {
            return self.deoptimize();
        };
        let open = self.object_with_key(self.get(frame + 1), key);
        self.enter(open, &rebinders, place, |_| WordFact::Object);
    }
}
