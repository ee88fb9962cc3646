//! Which code each instruction gets, and the errands for what gets none.

use std::rc::Rc;

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::isa::CallConv;

use super::Translator;
use super::calls::CallPlace;
use super::comparisons::Condition;
use super::operands::{Operand, WordFact};
use crate::data::{Family, Primitive};
use crate::scalar::Arithmetic::{Add, Divide, Multiply, Remainder, Subtract};
use crate::vm::instruction::{Instruction as I, Reg};
use crate::vm::native::backend::signature;
use crate::vm::native::errands::{Errand, run_errand};
use crate::vm::native::offsets;
use crate::vm::native::profile::Classes;
use crate::vm::value::Value;

impl Translator<'_> {
    pub(super) fn instruction(&mut self, instruction: I) {
        use Operand::Constant;
        let get = |register| self.get(register);
        match instruction {
            // A test that goes back is a copy of the one at the start, and a `Loop` follows it.
            _ if instruction.branch_target().is_some_and(|by| by <= 0) => self.turn(),
            I::Loop { .. } => self.turn(),
            I::Move { to, from } => self.finish(to, get(from)),
            I::Load { to, value } => self.finish(to, Constant(value)),
            I::Capture { to, field } => self.capture(to, field as usize),
            I::Myself { to } => self.myself(to),
            I::Global { to, slot, .. } => self.global(to, slot as usize),
            I::Force { to, from, frame, back } => {
                self.force(to, get(from), CallPlace::Nested(frame, back))
            }

            I::Add { to, left, right } => self.arithmetic(Add, to, get(left), get(right)),
            I::Subtract { to, left, right } => self.arithmetic(Subtract, to, get(left), get(right)),
            I::Multiply { to, left, right } => self.arithmetic(Multiply, to, get(left), get(right)),
            I::Divide { to, left, right } => self.arithmetic(Divide, to, get(left), get(right)),
            I::Remainder { to, left, right } => {
                self.arithmetic(Remainder, to, get(left), get(right))
            }
            I::AddInt { to, left, right } => self.arithmetic(Add, to, get(left), Constant(right)),
            I::MultiplyInt { to, left, right } => {
                self.arithmetic(Multiply, to, get(left), Constant(right))
            }
            I::DivideInt { to, left, right } => {
                self.arithmetic(Divide, to, get(left), Constant(right))
            }
            I::RemainderInt { to, left, right } => {
                self.arithmetic(Remainder, to, get(left), Constant(right))
            }
            I::ToFloat { to, from } => self.on_ints(|it| it.int_to_float(to, it.get(from))),
            I::Negate { to, from } => self.negate(to, get(from)),
            I::CheckNumber { value } if self.is_float(get(value)) => self.go_on(),
            I::CheckNumber { value } => self.on_ints(|it| {
                it.int(it.get(value));
                it.go_on();
            }),

            I::Jump { by } => self.go_to(self.activations.len() - 1, self.address() + by as usize),
            I::JumpIfTrue { when, value, by } => self.jump_if_true(get(value), when, by),
            I::JumpIfLess { when, left, right, by } => {
                self.jump_if(Condition::Less, [left, right].map(get), when, by)
            }
            I::JumpIfLessEqual { when, left, right, by } => {
                self.jump_if(Condition::LessEqual, [left, right].map(get), when, by)
            }
            I::JumpIfEqual { when, left, right, by } => {
                self.jump_if(Condition::Equal, [left, right].map(get), when, by)
            }
            I::JumpIfLessInt { when, left, by, right } => {
                self.jump_if(Condition::Less, [get(left), Constant(right)], when, by)
            }
            I::JumpIfEqualInt { when, left, by, right } => {
                self.jump_if(Condition::Equal, [get(left), Constant(right)], when, by)
            }

            I::MatchWord { subject, by, word } => self.match_word(get(subject), word, by),
            I::MatchLiteral { subject, by, literal } => {
                self.jump_if(Condition::Equal, [get(subject), Constant(literal)], false, by)
            }
            I::MatchData { subject, to, count, key, by } => {
                self.match_data(get(subject), key, to, count, by)
            }
            I::MatchField { subject, label, .. } => self.match_field(get(subject), label),
            I::Switch { subject, first, count } => self.switch(get(subject), first, count as usize),

            I::Pair { to, key, .. } | I::Build { to, key, .. } => self.build(to, key, None),
            I::Close { to, key, entry, .. } => self.build(to, key, Some(entry)),
            I::Registers(_) => self.go_on(),
            I::Field { to, record, label, .. } => self.read_field(to, get(record), label),
            I::SetField { record, from, label, .. } => {
                self.write_field(get(record), label, get(from))
            }
            I::CopyRecord { to, from } => self.copy_record(to, get(from)),
            I::Primitive { primitive, to, operands } => {
                self.primitive(primitive, to, operands.map(get))
            }
            I::ArrayLength { to, array } => self.array_length(to, get(array)),
            I::ArrayAt { to, index, array } => self.array_at(to, get(index), get(array)),
            I::ArraySet { to, index, item, array } => {
                self.array_set(to, get(index), get(item), get(array))
            }
            I::ArrayPush { to, item, array } => self.array_push(to, get(item), get(array)),
            I::Expect { .. }
            | I::Patch { .. }
            | I::Unreverse { .. }
            | I::Join { .. }
            | I::Interpolate { .. }
            | I::CheckRebind { .. } => self.errand(),

            I::Call { frame, entry, back } => {
                self.call_entry(entry, frame + 2, CallPlace::Nested(frame, back))
            }
            I::Goto { entry } => self.call_entry(entry, 0, CallPlace::Tail),
            I::Apply { frame, count, back } => {
                self.apply(frame, count.into(), CallPlace::Nested(frame, back))
            }
            I::TailApply { frame, count } => self.apply(frame, count.into(), CallPlace::Tail),
            I::JumpIfTakesMore { function, count, by } => {
                self.jump_if_takes_more(get(function), count.into(), by)
            }
            I::Rebind { frame, site, back } => {
                self.rebind(frame, site, CallPlace::Nested(frame, back))
            }
            I::TailRebind { frame, site, .. } => self.rebind(frame, site, CallPlace::Tail),
            I::Return { value } => self.deliver(get(value), CallPlace::Tail),

            I::Advance { frame, count } => self.advance(frame, count),
            I::ApplyRest => self.apply_rest(),

            I::Settle { value } => self.settle(get(value)),

            I::Define { .. } | I::Compile { .. } | I::Fail { .. } | I::Halt => self.leave(),
        }
    }

    /// Only a function that `let rec` names reads its own closure, so it is no open code.
    fn myself(&mut self, to: Reg) {
        let closure = self.word(self.path.words[self.activation().base - 1]);
        self.finish(
            to,
            Operand::Word(closure, WordFact::Closure(self.activation().function.entry as u32)),
        );
    }

    fn call_entry(&mut self, entry: u32, first_argument: Reg, place: CallPlace) {
        let callee = self.function_at(entry as usize);
        self.call(callee, Operand::DEAD, &self.registers(first_argument, callee.params), place);
    }

    /// Tries `way` for each class in `inline` that is needed, and then an errand if any other is.
    pub(super) fn by_class(
        &mut self,
        needed: Classes,
        inline: &[Classes],
        mut way: impl FnMut(&mut Self, Classes),
    ) {
        let ways: Vec<Classes> = inline.iter().copied().filter(|&it| needed.meets(it)).collect();
        let is_covered = needed.is_within(ways.iter().copied().fold(Classes::NONE, Classes::with));
        // The code for strings decides only those that differ early, or are short.
        let needs_errand = !is_covered || ways.contains(&Classes::TEXT);
        for (index, &class) in ways.iter().enumerate() {
            if index + 1 == ways.len() && !needs_errand {
                return way(self, class);
            }
            if !self.attempt(|it| way(it, class)) {
                return;
            }
        }
        if is_covered {
            self.make_cold();
        }
        self.errand();
    }

    pub(super) fn or_rare_errand(&mut self, way: impl FnOnce(&mut Self)) {
        if self.attempt(way) {
            self.make_cold();
            self.errand();
        }
    }

    /// Ends the path by having the interpreter do the instruction.
    pub(super) fn errand(&mut self) {
        let (code, address) = (&self.machine.code, self.address());
        let (instruction, writes) =
            (code.instructions[address], code.writes(address).first().copied());
        let errand = Rc::new(Errand { address, instruction, reads: code.reads(address), writes });
        let words = Vec::from_iter(errand.reads.iter().map(|&it| self.word(self.get(it))));
        let is_once_only = changes_memory(instruction);
        if is_once_only {
            self.pay();
        }
        self.send(&words);
        if !self.path.is_cold || matches!(instruction, I::Patch { .. } | I::SetField { .. }) {
            self.path.fields.clear();
        }
        let pointer = self.number(Rc::as_ptr(&errand).expose_provenance() as i64);
        self.output.errands.push(errand);
        let result = if self.path.is_cold {
            self.call_address(
                self.request.stubs.errand,
                signature(CallConv::PreserveAll, 1, 0),
                &[pointer],
            )
        } else {
            let machine = self.cursor.ins().get_pinned_reg(I64);
            self.call_address(
                run_errand as *const () as usize,
                signature(CallConv::SystemV, 2, 1),
                &[machine, pointer],
            )
        };
        let result = result.unwrap_or_else(|| self.load_own(offsets::WORDS));
        self.require(result);
        if is_once_only {
            self.path.checkpoint = None;
        }
        match (writes, code.jumps(address).next()) {
            (Some(to), _) => self.finish(to, Operand::unknown(result)),
            (None, None) => self.go_on(),
            (None, Some(target)) => {
                let has_jumped = self.test(IntCC::Equal, result, Value::TRUE.signed());
                self.branch_on(has_jumped, true, (target - address) as i32);
            }
        }
    }
}

/// Whether doing it a second time would show, or would undo the first at some cost.
fn changes_memory(instruction: I) -> bool {
    match instruction {
        I::Expect { .. } | I::ArraySet { .. } | I::ArrayPush { .. } => true,
        I::Primitive {
            primitive:
                Primitive::TableFind
                | Primitive::TableGetOr
                | Primitive::TableKey
                | Primitive::TableValue,
            ..
        } => false,
        I::Primitive { primitive, .. } => {
            matches!(primitive.family(), Family::Array | Family::Table)
        }
        _ => false,
    }
}
