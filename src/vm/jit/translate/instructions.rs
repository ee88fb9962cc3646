//! The dispatch on instructions, and the calls of runtime helpers for those without inline code.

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
use crate::vm::bytecode::instruction::{Instruction as I, Reg};
use crate::vm::jit::backend::signature;
use crate::vm::jit::helpers::{HelperCall, helper_for};
use crate::vm::jit::offsets;
use crate::vm::jit::profile::TypeSet;
use crate::vm::value::Value;

impl Translator<'_> {
    pub(super) fn instruction(&mut self, instruction: I) {
        use Operand::Constant;
        let get = |register| self.get(register);
        match instruction {
            // A backward test is a copy of the one at the loop's start, so restarting the loop has
            // the same effect.
            _ if instruction.branch_target().is_some_and(|by| by <= 0) => self.loop_back(),
            I::Loop { .. } => self.loop_back(),
            I::Move { to, from } => self.finish(to, get(from)),
            I::Load { to, value } => self.finish(to, Constant(value)),
            I::Capture { to, field } => self.capture(to, field as usize),
            I::CurrentClosure { to } => self.current_closure(to),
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
            I::ToFloat { to, from } => self.on_ints(|this| this.int_to_float(to, this.get(from))),
            I::Negate { to, from } => self.negate(to, get(from)),
            I::CheckNumber { value } if self.is_float(get(value)) => self.fall_through(),
            I::CheckNumber { value } => self.on_ints(|this| {
                this.int(this.get(value));
                this.fall_through();
            }),

            I::Jump { by } => self.go_to(self.frames.len() - 1, self.address() + by as usize),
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
            I::MakeClosure { to, key, entry, .. } => self.build(to, key, Some(entry)),
            I::Registers(_) => self.fall_through(),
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
            | I::ReverseOnto { .. }
            | I::Join { .. }
            | I::Interpolate { .. }
            | I::CheckRebind { .. } => self.call_helper(),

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

            I::UpdateThunk { value } => self.update_thunk(get(value)),

            I::Define { .. } | I::Compile { .. } | I::Fail { .. } | I::Halt => self.deoptimize(),
        }
    }

    /// Only a function that `let rec` names reads its own closure, so this is never open code.
    fn current_closure(&mut self, to: Reg) {
        let closure = self.word(self.path.words[self.frame().base - 1]);
        self.finish(
            to,
            Operand::Word(closure, WordFact::Closure(self.frame().function.entry as u32)),
        );
    }

    fn call_entry(&mut self, entry: u32, first_argument: Reg, place: CallPlace) {
        let callee = self.function_at(entry as usize);
        self.call(callee, Operand::DEAD, &self.registers(first_argument, callee.params), place);
    }

    /// Translates an instruction once for each type in `inline` that is also in `needed`, each
    /// falling back to the next. If other types are needed, the last fallback is a runtime helper.
    pub(super) fn by_type(
        &mut self,
        needed: TypeSet,
        inline: &[TypeSet],
        mut way: impl FnMut(&mut Self, TypeSet),
    ) {
        let ways: Vec<TypeSet> = inline.iter().copied().filter(|&ty| needed.meets(ty)).collect();
        let is_covered = needed.is_within(ways.iter().copied().fold(TypeSet::NONE, TypeSet::with));
        // The inline code for strings handles only flat ones.
        let needs_helper = !is_covered || ways.contains(&TypeSet::TEXT);
        for (index, &ty) in ways.iter().enumerate() {
            if index + 1 == ways.len() && !needs_helper {
                return way(self, ty);
            }
            if !self.attempt(|this| way(this, ty)) {
                return;
            }
        }
        if is_covered {
            self.make_cold();
        }
        self.call_helper();
    }

    /// Translates a fast path whose guards fall back to a runtime helper, in cold code.
    pub(super) fn with_slow_path(&mut self, way: impl FnOnce(&mut Self)) {
        if self.attempt(way) {
            self.make_cold();
            self.call_helper();
        }
    }

    /// Ends the path with a call of the runtime helper that runs the current instruction.
    pub(super) fn call_helper(&mut self) {
        let (code, address) = (self.code, self.address());
        let (instruction, writes) =
            (code.instructions[address], code.writes(address).first().copied());
        let call = Rc::new(HelperCall { address, instruction, reads: code.reads(address), writes });
        let words =
            Vec::from_iter(call.reads.iter().map(|&register| self.word(self.get(register))));
        let is_once_only = must_not_be_repeated(instruction);
        if is_once_only {
            self.charge_steps();
        }
        self.store_in_scratch(&words);
        if !self.path.is_cold || changes_a_field(instruction) {
            self.path.fields.clear();
        }
        let pointer = self.number(Rc::as_ptr(&call).expose_provenance() as i64);
        self.output.helper_calls.push(call);
        let result = if self.path.is_cold {
            self.call_address(
                self.request.stubs.run_instruction,
                signature(CallConv::PreserveAll, 1, 0),
                &[pointer],
            )
        } else {
            let context = self.cursor.ins().get_pinned_reg(I64);
            self.call_address(
                helper_for(instruction),
                signature(CallConv::SystemV, 2, 1),
                &[context, pointer],
            )
        };
        let result = result.unwrap_or_else(|| self.load_context(offsets::SCRATCH));
        self.guard(result);
        if is_once_only {
            self.path.checkpoint = None;
        }
        match (writes, code.jumps(address).next()) {
            (Some(to), _) => self.finish(to, Operand::unknown(result)),
            (None, None) => self.fall_through(),
            (None, Some(target)) => {
                let has_jumped = self.test(IntCC::Equal, result, Value::TRUE.signed());
                self.branch_on(has_jumped, true, (target - address) as i32);
            }
        }
    }
}

/// Whether it changes an object whose fields the translator may remember.
fn changes_a_field(instruction: I) -> bool {
    matches!(
        instruction,
        I::Patch { .. }
            | I::SetField { .. }
            | I::Primitive { primitive: Primitive::ListFinish, .. }
    )
}

/// Whether the interpreter must not repeat the instruction after a deoptimization, because that
/// would be observable or would undo the first change at some cost.
fn must_not_be_repeated(instruction: I) -> bool {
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
        I::Primitive { primitive: Primitive::ListFinish | Primitive::CellSet, .. } => true,
        I::Primitive { primitive, .. } => {
            matches!(primitive.family(), Family::Array | Family::Table)
        }
        _ => false,
    }
}
