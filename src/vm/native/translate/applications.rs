//! Calls of values: closures, partial applications and open code.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};

use super::Translator;
use super::calls::{CallPlace, CallTarget};
use super::checks::OnFailure;
use super::operands::{Fact, Operand};
use crate::vm::instruction::{Offset, Reg};
use crate::vm::native::liveness::MOST_PARAMS;
use crate::vm::native::offsets;
use crate::vm::native::profile::{MOST_HELD, Sample};
use crate::vm::value::{Key, ObjectKind, Value};

impl Translator<'_> {
    pub(super) fn apply(&mut self, frame: Reg, count: usize, place: CallPlace) {
        let (function, arguments) = (self.get(frame + 1), self.registers(frame + 2, count));
        if let Fact::Closure(entry) = self.fact(function) {
            let callee = self.function_at(entry as usize);
            return match callee.params.cmp(&count) {
                std::cmp::Ordering::Equal => self.call(callee, function, &arguments, place),
                std::cmp::Ordering::Greater => self.wait_for_more(function, &arguments, place),
                std::cmp::Ordering::Less => self.leave(),
            };
        }
        let seen = self.seen();
        let held = if seen.held == 0 && !seen.has_waited { 1 } else { seen.held };
        for held in (0..=MOST_HELD).filter(|count| held >> count & 1 == 1) {
            if !self.attempt(|it| it.apply_to_rest(function, held, &arguments, place)) {
                return;
            }
        }
        if seen.has_waited { self.wait_for_more(function, &arguments, place) } else { self.leave() }
    }

    /// For a function that holds so many arguments, and takes just these others.
    fn apply_to_rest(
        &mut self,
        function: Operand,
        held: usize,
        rest: &[Operand],
        place: CallPlace,
    ) {
        let (mut closure, mut arguments) = (function, Vec::new());
        if held > 0 {
            let partial = self.object_with_key(function, Key::new(ObjectKind::Partial, rest.len()));
            let length = self.length_of(partial);
            let holds_so_many = self.test(IntCC::Equal, length, 1 + held as i64);
            self.require(holds_so_many);
            closure = Operand::Word(self.field(partial, 0), Fact::Object);
            arguments.extend((1..=held).map(|index| Operand::unknown(self.field(partial, index))));
        }
        arguments.extend(rest);
        let object = self.object_with_key(closure, Key::new(ObjectKind::Closure, arguments.len()));
        self.enter(object, &arguments, place, Fact::Closure);
    }

    /// Calls a closure or open code, which has been checked to take so many arguments.
    fn enter(
        &mut self,
        closure: ir::Value,
        arguments: &[Operand],
        place: CallPlace,
        fact: fn(u32) -> Fact,
    ) {
        let entry = self.field(closure, 0);
        if let Sample::Always(usual) = self.seen().callee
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
        let outer = std::mem::replace(&mut self.on_failure, OnFailure::Leave);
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
        self.on_failure = outer;
    }

    /// Gives a closure too few arguments.
    fn wait_for_more(&mut self, closure: Operand, arguments: &[Operand], place: CallPlace) {
        let object = self.object_of_kind(closure, ObjectKind::Closure);
        let (key, given) = (self.key_of(object), Key::new(ObjectKind::Closure, arguments.len()));
        let takes_more = self.test(IntCC::UnsignedGreaterThan, key, given.0.into());
        self.require(takes_more);
        let mut fields = vec![object];
        fields.extend(arguments.iter().map(|&it| self.word(it)));
        let partial = self.allocate(Key::NONE, &fields);
        let key =
            self.cursor.ins().iadd_imm_s(key, ObjectKind::Partial as i64 - i64::from(given.0));
        self.cursor.ins().store(MemFlagsData::trusted(), key, partial, 0);
        self.deliver(Operand::Word(partial, Fact::Object), place);
    }

    pub(super) fn jump_if_takes_more(&mut self, function: Operand, count: usize, by: Offset) {
        if let Fact::Closure(entry) = self.fact(function) {
            let takes_more = self.function_at(entry as usize).params > count;
            return self.branch(if takes_more { by } else { 1 });
        }
        let object = self.object(function);
        let key = self.key_of(object);
        // The two kinds of function are neighbours.
        let shifted = self.cursor.ins().iadd_imm_s(key, -(ObjectKind::Closure as i64));
        let is_function = self.has_bits(shifted, 14, 0);
        self.require(is_function);
        let takes_more = self.test(
            IntCC::UnsignedGreaterThan,
            key,
            Key::new(ObjectKind::Partial, count).0.into(),
        );
        self.branch_on(takes_more, true, by);
    }

    pub(super) fn rebind(&mut self, frame: Reg, site: u32, place: CallPlace) {
        let (Sample::Always(key), code) = (self.seen().key, &self.machine.code) else {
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
        self.enter(open, &rebinders, place, |_| Fact::Object);
    }

    /// A value that is still delayed is left to the bytecode.
    pub(super) fn force(&mut self, to: Reg, value: Operand) {
        let Operand::Word(word, Fact::Unknown | Fact::Object) = value else {
            return self.finish(to, value);
        };
        let is_plain = self.cursor.ins().band_imm_s(word, 7);
        let forced = self.choose(is_plain, word, |it| {
            let key = it.key_of(word);
            let kind = it.cursor.ins().band_imm_s(key, 15);
            let stage = it.cursor.ins().iadd_imm_s(kind, -(ObjectKind::Thunk as i64));
            let is_no_thunk = it.test(IntCC::UnsignedGreaterThan, stage, 2);
            it.choose(is_no_thunk, word, |it| {
                let is_evaluated = it.test(IntCC::Equal, kind, ObjectKind::Evaluated as i64);
                it.require(is_evaluated);
                it.field(word, 0)
            })
        });
        self.finish(to, Operand::unknown(forced));
    }
}
