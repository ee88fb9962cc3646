//! Calls of values: closures, partial applications and open code.

use std::collections::BTreeMap;
use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};

use super::calls::{CallPlace, CallTarget, DEEPEST_INLINED};
use super::operands::{Operand, WordFact};
use super::{OpenFunction, Translator};
use crate::vm::code::{APPLY_REST, Function, HALT};
use crate::vm::instruction::{Offset, Reg};
use crate::vm::native::exits::FIRST_BASE;
use crate::vm::native::liveness::{Liveness, MOST_PARAMS};
use crate::vm::native::profile::{ArgumentFit, Fits, Observed};
use crate::vm::native::{MOST_WORDS, offsets};
use crate::vm::value::{Key, ObjectKind, Return, Value};

impl Translator<'_> {
    pub(super) fn apply(&mut self, frame: Reg, count: usize, place: CallPlace) {
        let (function, arguments) = (self.get(frame + 1), self.registers(frame + 2, count));
        if let Observed::Always(given) = self.seen().advanced
            && given < count
            && !matches!(self.fact(function), WordFact::Closure(_))
        {
            let can_fail = self.attempt(|it| {
                let advanced = it.object_with_key(function, Key::new(ObjectKind::Advanced, given));
                let result = it.known_field(advanced, 0);
                it.without_retry(|it| it.apply_value(result, &arguments[given..], place));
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
                None => self.wait_for_more(function, 0, arguments, place),
                Some((taken, spare)) => self
                    .set_aside(spare, place, |it, place| it.call(callee, function, taken, place)),
            };
        }
        let seen = self.seen();
        let is_unseen = seen.fits == Fits::default() && seen.waited == 0;
        let fits = if is_unseen { Fits::EXACT } else { seen.fits };
        for fit in fits.all().filter(|fit| fit.spare < arguments.len()) {
            if !self.attempt(|it| it.apply_with(fit, function, arguments, place)) {
                return;
            }
        }
        for held in (0..8).filter(|held| seen.waited >> held & 1 == 1) {
            if !self.attempt(|it| it.wait_for_more(function, held, arguments, place)) {
                return;
            }
        }
        self.leave();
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
        self.set_aside(spare, place, |it, place| match it.fact(closure) {
            WordFact::Closure(entry)
                if let callee = it.function_at(entry as usize)
                    && callee.params == arguments.len() =>
            {
                it.call(callee, closure, &arguments, place);
            }
            _ => it.enter(object, &arguments, place, WordFact::Closure),
        });
    }

    /// Makes a call, and applies its result to the spare arguments if there are any. They wait in a
    /// frame of their own, laid out as `step/calls.rs` has it.
    fn set_aside(
        &mut self,
        spare: &[Operand],
        place: CallPlace,
        call: impl FnOnce(&mut Self, CallPlace),
    ) {
        if spare.is_empty() {
            return call(self, place);
        }
        let (frame, registers) = (spare.len() + 1, spare.len() + 3);
        let is_too_deep = self.activations.len() >= DEEPEST_INLINED
            || self.path.words.len() + registers + 2 > MOST_WORDS;
        if is_too_deep || spare.len() > MOST_PARAMS || self.address() == APPLY_REST {
            return self.leave();
        }
        let (base, caller) = self.open_frame(place);
        self.path.words.extend([Operand::DEAD, Operand::Constant(Value::index(spare.len()))]);
        self.path.words.extend(spare);
        self.path.words.resize(base + registers, Operand::DEAD);
        self.output.widest = self.output.widest.max(self.path.words.len() + FIRST_BASE);
        let function =
            Function { entry: HALT, loop_start: HALT, registers, ..self.activation().function };
        let (liveness, waiting) = (Rc::new(Liveness::of_first(frame + 1)), BTreeMap::new());
        // A call from the address before `APPLY_REST` returns to it.
        self.activations.push(OpenFunction {
            function,
            liveness,
            base,
            address: HALT,
            waiting,
            head: None,
            caller,
        });
        call(self, CallPlace::Nested(frame as Reg, Return::to(APPLY_REST, frame)));
        self.without_retry(Self::finish_activation);
    }

    pub(super) fn apply_rest(&mut self) {
        let spare = self.activation().function.registers - 3;
        self.apply_value(self.get(spare as Reg + 1), &self.registers(1, spare), CallPlace::Tail);
    }

    /// Calls a closure or open code, which has been checked to take so many arguments.
    fn enter(
        &mut self,
        closure: ir::Value,
        arguments: &[Operand],
        place: CallPlace,
        fact: fn(u32) -> WordFact,
    ) {
        let entry = self.field(closure, 0);
        if let Observed::Always(usual) = self.seen().callee
            && let callee = self.function_at(usual)
            && callee.params == arguments.len()
        {
            let is_usual = self.test(IntCC::Equal, entry, Value::index(usual).signed());
            self.require(is_usual);
            self.learn_fact(Operand::unknown(closure), fact(usual as u32));
            return self.call(callee, Operand::Word(closure, fact(usual as u32)), arguments, place);
        }
        if arguments.len() > MOST_PARAMS {
            return self.leave();
        }
        self.without_retry(|it| it.call_general(closure, entry, arguments, place));
    }

    fn call_general(
        &mut self,
        closure: ir::Value,
        entry: ir::Value,
        arguments: &[Operand],
        place: CallPlace,
    ) {
        let (index, count) = (self.untag(entry), self.load_own(offsets::GENERAL_COUNT));
        let is_listed = self.cursor.ins().icmp(IntCC::UnsignedLessThan, index, count);
        self.require_code(is_listed, entry);
        let (table, offset) =
            (self.load_own(offsets::GENERAL_CODE), self.cursor.ins().ishl_imm_s(index, 3));
        let cell = self.cursor.ins().iadd(table, offset);
        let address = self.load(cell, 0);
        self.require_code(address, entry);
        let words = arguments.iter().map(|&it| self.word(it)).chain([closure]).collect();
        self.call_code(CallTarget::Address(address), words, place);
    }

    /// The closure, and then the arguments, which must be so many.
    fn fields_of_partial(&mut self, partial: ir::Value, held: usize) -> Vec<Operand> {
        let length = self.length_of(partial);
        let holds_so_many = self.test(IntCC::Equal, length, 1 + held as i64);
        self.require(holds_so_many);
        (0..=held).map(|index| self.known_field(partial, index)).collect()
    }

    /// Gives too few arguments to a function that already holds so many.
    fn wait_for_more(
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
        self.require(takes_more);
        let mut fields =
            if held == 0 { vec![function] } else { self.fields_of_partial(object, held) };
        fields.extend(arguments);
        self.without_retry(|it| {
            let words = Vec::from_iter(fields.iter().map(|&field| it.word(field)));
            let partial = it.allocate(Key::NONE, &words);
            let key =
                it.cursor.ins().iadd_imm_s(key, ObjectKind::Partial as i64 - i64::from(given.0));
            it.cursor.ins().store(MemFlagsData::trusted(), key, partial, 0);
            for (index, &value) in fields.iter().enumerate() {
                it.remember_field(partial, index, value);
            }
            it.deliver(Operand::Word(partial, WordFact::Object), place);
        });
    }

    pub(super) fn jump_if_takes_more(&mut self, function: Operand, count: usize, by: Offset) {
        if let WordFact::Closure(entry) = self.fact(function) {
            let takes_more = self.function_at(entry as usize).params > count;
            return self.branch(if takes_more { by } else { 1 });
        }
        let object = self.object(function);
        let key = self.key_of(object);
        // The two kinds of function are neighbours.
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
        let (Observed::Always(key), code) = (self.seen().key, &self.machine.code) else {
            return self.leave();
        };
        let given = &code.name_sets[code.sites[site as usize].given];
        let rebinder = |name| Some(self.get(frame + 2 + given.binary_search(name).ok()? as Reg));
        let Some(rebinders) =
            code.name_sets[key.tag()].iter().map(rebinder).collect::<Option<Vec<_>>>()
        else {
            return self.leave();
        };
        let open = self.object_with_key(self.get(frame + 1), key);
        self.enter(open, &rebinders, place, |_| WordFact::Object);
    }
}
