//! The meaning of every instruction, in safe code.

mod calls;
mod data;
mod wide;

use super::instruction::{Instruction as I, Offset, Reg};
use super::value::{Key, ObjectKind, Return, Value};
use super::{Machine, Slot};
use crate::data::{Fault, Primitive};
use crate::data::{View, negate};
use crate::scalar::{Arithmetic, Comparison};

impl Machine {
    fn get(&self, register: Reg) -> Value {
        self.stack[self.base + usize::from(register)]
    }

    fn set(&mut self, register: Reg, value: Value) {
        self.stack[self.base + usize::from(register)] = value;
    }

    /// Runs one instruction. On a fault, `pc` is left at it.
    pub(super) fn step(&mut self) -> Result<(), Fault> {
        use Arithmetic::{Add, Divide, Multiply, Remainder, Subtract};
        use Comparison::{Equal, Less, LessEqual};

        let (to, value) = match self.code.instructions[self.pc] {
            I::Move { to, from } => (to, self.get(from)),
            I::Load { to, value } => (to, value),
            I::Capture { to, field } => (to, self.heap.fields(self.closure())[field as usize]),
            I::Myself { to } => (to, self.closure()),
            I::Global { to, frame, slot } => match self.slots.values[slot as usize] {
                Value::UNSET => return self.start_definition(Slot(slot), frame),
                value => (to, value),
            },
            I::Force { to, from, frame, back } => {
                match (self.get(from), self.heap.key(self.get(from))) {
                    (thunk, key) if key.is(ObjectKind::Evaluated) => {
                        (to, self.heap.fields(thunk)[0])
                    }
                    (thunk, key) if key.is_delayed() => {
                        return self.start_thunk(thunk, frame, back);
                    }
                    (value, _) => (to, value),
                }
            }

            I::Add { to, left, right } => (to, self.compute(Add, left, self.get(right))?),
            I::Subtract { to, left, right } => (to, self.compute(Subtract, left, self.get(right))?),
            I::Multiply { to, left, right } => (to, self.compute(Multiply, left, self.get(right))?),
            I::Divide { to, left, right } => (to, self.compute(Divide, left, self.get(right))?),
            I::ToFloat { to, from } => (to, self.primitive(Primitive::IntToFloat, [from; 3])?),
            I::Remainder { to, left, right } => {
                (to, self.compute(Remainder, left, self.get(right))?)
            }
            I::AddInt { to, left, right } => (to, self.compute(Add, left, right)?),
            I::MultiplyInt { to, left, right } => (to, self.compute(Multiply, left, right)?),
            I::DivideInt { to, left, right } => (to, self.compute(Divide, left, right)?),
            I::RemainderInt { to, left, right } => (to, self.compute(Remainder, left, right)?),
            I::Negate { to, from } => (to, self.keep(negate(self.view_of(self.get(from)))?)),
            I::CheckNumber { value } => match self.view_of(self.get(value)) {
                View::Int(_) | View::BigInt(_) | View::Float(_) => return self.jump(1),
                other => return Err(other.is_not("a number")),
            },

            I::Jump { by } => return self.jump(by),
            I::JumpIfTrue { when, value, by } => match self.view_of(self.get(value)) {
                View::Bool(truth) => return self.jump_if(truth == when, by),
                other => return Err(other.is_not("a boolean")),
            },
            I::JumpIfLess { when, left, right, by } => {
                return self.jump_if(self.holds(Less, left, self.get(right))? == when, by);
            }
            I::JumpIfLessEqual { when, left, right, by } => {
                return self.jump_if(self.holds(LessEqual, left, self.get(right))? == when, by);
            }
            I::JumpIfEqual { when, left, right, by } => {
                return self.jump_if(self.holds(Equal, left, self.get(right))? == when, by);
            }
            I::JumpIfLessInt { when, left, by, right } => {
                return self.jump_if(self.holds(Less, left, right)? == when, by);
            }
            I::JumpIfEqualInt { when, left, by, right } => {
                return self.jump_if(self.holds(Equal, left, right)? == when, by);
            }
            I::Expect { comparison, to, left, right } => {
                let holds = self.holds(comparison, left, self.get(right))?;
                if !holds {
                    self.unmet = Some(([self.get(left), self.get(right)], self.pc));
                }
                (to, Value::bool(holds))
            }

            I::MatchWord { subject, by, word } => {
                return self.jump_if(self.get(subject) != word, by);
            }
            I::MatchLiteral { subject, by, literal } => {
                return self.jump_if(self.holds(Equal, subject, literal) != Ok(true), by);
            }
            I::MatchData { subject, to, count, key, by } => {
                let matches = self.unpack(subject, key, to, count);
                return self.jump_if(!matches, by);
            }
            I::MatchField { subject, by, label, .. } => {
                let matches = self.has_field(subject, label);
                return self.jump_if(!matches, by);
            }
            I::Switch { subject, first, count } => {
                let case = self.heap.key(self.get(subject)).0.wrapping_sub(first.0).rotate_right(4);
                return self.jump(1 + case.min(count) as Offset);
            }

            I::Pair { to, first, second, key } => {
                (to, self.make(key, &[self.get(first), self.get(second)]))
            }
            I::Build { to, count, key } => (to, self.build(key, None, count)),
            I::Close { to, count, key, entry } => (to, self.build(key, Some(entry), count)),
            I::Registers(_) => return self.jump(1),
            I::Patch { closure, from, field } => {
                self.heap.set_field(self.get(closure), field as usize, self.get(from));
                return self.jump(1);
            }
            I::Field { to, record, label, .. } => {
                let index = self.find_field(record, label)?;
                (to, self.heap.fields(self.get(record))[index])
            }
            I::SetField { record, from, label, .. } => {
                let index = self.find_field(record, label)?;
                self.heap.set_field(self.get(record), index, self.get(from));
                return self.jump(1);
            }
            I::CopyRecord { to, from } => (to, self.copy_record(from)?),
            I::Unreverse { to, reversed, tail } => (to, self.unreverse(reversed, tail)),
            I::Join { to, first, count } => (to, self.join(first, count)?),
            I::Interpolate { to, first, count } => (to, self.interpolate(first, count)?),
            I::Primitive { primitive, to, operands } => (to, self.primitive(primitive, operands)?),
            I::ArrayLength { to, array } => {
                (to, self.primitive(Primitive::ArrayLength, [array; 3])?)
            }
            I::ArrayAt { to, index, array } => {
                (to, self.primitive(Primitive::ArrayAt, [index, array, array])?)
            }
            I::ArraySet { to, index, item, array } => {
                (to, self.primitive(Primitive::ArraySet, [index, item, array])?)
            }
            I::ArrayPush { to, item, array } => {
                (to, self.primitive(Primitive::ArrayPush, [item, array, array])?)
            }

            I::Call { frame, entry, back } => {
                self.push_frame(frame, back)?;
                return self.goto(entry as usize);
            }
            I::Goto { entry } => return self.goto(entry as usize),
            I::Loop { by } => return self.goto(self.pc.wrapping_add_signed(by as isize)),
            I::Apply { frame, count, back } => {
                self.push_frame(frame, back)?;
                return self.enter(count.into());
            }
            I::TailApply { frame, count } => {
                self.replace_frame(frame, count);
                return self.enter(count.into());
            }
            I::JumpIfTakesMore { function, count, by } => {
                let key = self.heap.key(self.get(function));
                let is_function = key.is(ObjectKind::Closure) || key.is(ObjectKind::Partial);
                return self.jump_if(is_function && key.tag() > count.into(), by);
            }
            I::Advance { frame, count } => (
                frame + 1,
                self.make(Key::new(ObjectKind::Advanced, count.into()), &[self.get(frame)]),
            ),
            I::Rebind { frame, site, back } => {
                self.prepare_site(frame + 1, site)?;
                self.push_frame(frame, back)?;
                return self.enter_code(site);
            }
            I::TailRebind { frame, count, site } => {
                self.prepare_site(frame + 1, site)?;
                self.replace_frame(frame, count);
                return self.enter_code(site);
            }
            I::CheckRebind { code, site } => {
                self.prepare_site(code, site)?;
                return self.jump(1);
            }
            I::Return { value } => return self.finish(self.get(value)),
            I::Settle { value } => {
                self.heap.set_state(self.closure(), ObjectKind::Evaluated);
                self.heap.set_field(self.closure(), 0, self.get(value));
                return self.finish(self.get(value));
            }
            I::Define { value, slot } => {
                return self.finish_definition(Slot(slot), self.get(value));
            }

            I::Compile { slot } => {
                self.pc = self.compile_function(Slot(slot));
                self.arrive();
                return Ok(());
            }
            I::ApplyRest => return self.apply_rest(),
            I::Fail { fault } => return Err(self.code.faults[fault as usize].clone()),
            I::Halt => return Ok(()),
        };
        self.set(to, value);
        self.jump(1)
    }

    fn closure(&self) -> Value {
        self.stack[self.base - 1]
    }

    fn jump(&mut self, by: Offset) -> Result<(), Fault> {
        self.pc = self.pc.wrapping_add_signed(by as isize);
        Ok(())
    }

    fn jump_if(&mut self, condition: bool, by: Offset) -> Result<(), Fault> {
        if condition && by <= 0 {
            return self.goto(self.pc.wrapping_add_signed(by as isize));
        }
        self.jump(if condition { by } else { 1 })
    }

    fn finish(&mut self, result: Value) -> Result<(), Fault> {
        self.leave_frame(result);
        Ok(())
    }

    /// Returns from the current frame.
    pub(super) fn leave_frame(&mut self, result: Value) {
        let back = Return(std::mem::replace(&mut self.stack[self.base - 2], result).0);
        (self.base, self.pc) = (self.base - back.distance(), back.address());
    }
}
