//! The meaning of every instruction, in safe code.

use super::Interpreter;
use super::data::{copy_record, interpolate, join, reverse_onto};
use crate::data::{Fault, Primitive, View, negate};
use crate::scalar::{Arithmetic, Comparison};
use crate::vm::Slot;
use crate::vm::bytecode::instruction::{Instruction as I, Offset};
use crate::vm::value::{Key, ObjectKind, Value};

impl Interpreter {
    /// Runs one instruction. On a fault, `pc` is left at it. The primitives that reach outside the
    /// evaluator must not get here: `Machine::step` runs them.
    pub fn step(&mut self) -> Result<(), Fault> {
        use Arithmetic::{Add, Divide, Multiply, Remainder, Subtract};
        use Comparison::{Equal, Less, LessEqual};

        #[cfg(test)]
        (self.instructions_stepped += 1);
        let (to, value) = match self.code.instructions[self.stack.pc] {
            I::Move { to, from } => (to, self.stack.get(from)),
            I::Load { to, value } => (to, value),
            I::Capture { to, field } => {
                (to, self.heap.fields(self.stack.closure())[field as usize])
            }
            I::CurrentClosure { to } => (to, self.stack.closure()),
            I::Global { to, frame, slot } => match self.globals.values()[slot as usize] {
                Value::UNSET => return self.start_definition(Slot(slot), frame),
                value => (to, value),
            },
            I::Force { to, from, frame, back } => {
                match (self.stack.get(from), self.heap.key(self.stack.get(from))) {
                    (thunk, key) if key.is(ObjectKind::Evaluated) => {
                        (to, self.heap.fields(thunk)[0])
                    }
                    (thunk, key) if key.is_delayed() => {
                        return self.start_thunk(thunk, frame, back);
                    }
                    (value, _) => (to, value),
                }
            }

            I::Add { to, left, right } => (to, self.compute(Add, left, self.stack.get(right))?),
            I::Subtract { to, left, right } => {
                (to, self.compute(Subtract, left, self.stack.get(right))?)
            }
            I::Multiply { to, left, right } => {
                (to, self.compute(Multiply, left, self.stack.get(right))?)
            }
            I::Divide { to, left, right } => {
                (to, self.compute(Divide, left, self.stack.get(right))?)
            }
            I::ToFloat { to, from } => (to, self.primitive(Primitive::IntToFloat, [from; 3])?),
            I::Remainder { to, left, right } => {
                (to, self.compute(Remainder, left, self.stack.get(right))?)
            }
            I::AddInt { to, left, right } => (to, self.compute(Add, left, right)?),
            I::MultiplyInt { to, left, right } => (to, self.compute(Multiply, left, right)?),
            I::DivideInt { to, left, right } => (to, self.compute(Divide, left, right)?),
            I::RemainderInt { to, left, right } => (to, self.compute(Remainder, left, right)?),
            I::Negate { to, from } => {
                let negated = negate(self.heap.view_of(self.stack.get(from)))?;
                (to, self.heap.keep(negated))
            }
            I::CheckNumber { value } => match self.heap.view_of(self.stack.get(value)) {
                View::Int(_) | View::BigInt(_) | View::Float(_) => return self.jump(1),
                other => return Err(other.is_not("a number")),
            },

            I::Jump { by } => return self.jump(by),
            I::JumpIfTrue { when, value, by } => match self.heap.view_of(self.stack.get(value)) {
                View::Bool(truth) => return self.jump_if(truth == when, by),
                other => return Err(other.is_not("a boolean")),
            },
            I::JumpIfLess { when, left, right, by } => {
                return self.jump_if(self.holds(Less, left, self.stack.get(right))? == when, by);
            }
            I::JumpIfLessEqual { when, left, right, by } => {
                return self
                    .jump_if(self.holds(LessEqual, left, self.stack.get(right))? == when, by);
            }
            I::JumpIfEqual { when, left, right, by } => {
                return self.jump_if(self.holds(Equal, left, self.stack.get(right))? == when, by);
            }
            I::JumpIfLessInt { when, left, by, right } => {
                return self.jump_if(self.holds(Less, left, right)? == when, by);
            }
            I::JumpIfEqualInt { when, left, by, right } => {
                return self.jump_if(self.holds(Equal, left, right)? == when, by);
            }
            I::Expect { comparison, to, left, right } => {
                let holds = self.holds(comparison, left, self.stack.get(right))?;
                if !holds {
                    self.unmet =
                        Some(([self.stack.get(left), self.stack.get(right)], self.stack.pc));
                }
                (to, Value::bool(holds))
            }

            I::MatchWord { subject, by, word } => {
                return self.jump_if(self.stack.get(subject) != word, by);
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
                let case =
                    self.heap.key(self.stack.get(subject)).0.wrapping_sub(first.0).rotate_right(4);
                return self.jump(1 + case.min(count) as Offset);
            }

            I::Pair { to, first, second, key } => {
                (to, self.heap.make(key, &[self.stack.get(first), self.stack.get(second)]))
            }
            I::Build { to, count, key } => (to, self.build(key, None, count)),
            I::MakeClosure { to, count, key, entry } => (to, self.build(key, Some(entry), count)),
            I::Registers(_) => return self.jump(1),
            I::Patch { closure, from, field } => {
                self.heap.set_field(self.stack.get(closure), field as usize, self.stack.get(from));
                return self.jump(1);
            }
            I::Field { to, record, label, .. } => {
                let index = self.find_field(record, label)?;
                (to, self.heap.fields(self.stack.get(record))[index])
            }
            I::SetField { record, from, label, .. } => {
                let index = self.find_field(record, label)?;
                self.heap.set_field(self.stack.get(record), index, self.stack.get(from));
                return self.jump(1);
            }
            I::CopyRecord { to, from } => (to, copy_record(&mut self.heap, self.stack.get(from))?),
            I::ReverseOnto { to, reversed, tail } => {
                (to, reverse_onto(&mut self.heap, self.stack.get(reversed), self.stack.get(tail)))
            }
            I::Join { to, first, count } => {
                (to, join(&mut self.heap, self.stack.registers(first, count.into()))?)
            }
            I::Interpolate { to, first, count } => {
                (to, interpolate(&mut self.heap, self.stack.registers(first, count.into()))?)
            }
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
            I::Loop { by } => return self.goto(self.stack.pc.wrapping_add_signed(by as isize)),
            I::Apply { frame, count, back } => {
                self.push_frame(frame, back)?;
                return self.enter(count.into());
            }
            I::TailApply { frame, count } => {
                self.stack.replace_frame(frame, count);
                return self.enter(count.into());
            }
            I::JumpIfTakesMore { function, count, by } => {
                let key = self.heap.key(self.stack.get(function));
                let is_function = key.is(ObjectKind::Closure) || key.is(ObjectKind::Partial);
                return self.jump_if(is_function && key.tag() > count.into(), by);
            }
            I::Advance { frame, count } => (
                frame + 1,
                self.heap
                    .make(Key::new(ObjectKind::Advanced, count.into()), &[self.stack.get(frame)]),
            ),
            I::Rebind { frame, site, back } => {
                self.prepare_site(frame + 1, site)?;
                self.push_frame(frame, back)?;
                return self.enter_code(site);
            }
            I::TailRebind { frame, count, site } => {
                self.prepare_site(frame + 1, site)?;
                self.stack.replace_frame(frame, count);
                return self.enter_code(site);
            }
            I::CheckRebind { code, site } => {
                self.prepare_site(code, site)?;
                return self.jump(1);
            }
            I::Return { value } => return self.finish(self.stack.get(value)),
            I::UpdateThunk { value } => {
                self.heap.set_state(self.stack.closure(), ObjectKind::Evaluated);
                self.heap.set_field(self.stack.closure(), 0, self.stack.get(value));
                return self.finish(self.stack.get(value));
            }
            I::Define { value, slot } => {
                self.globals.finish_evaluating(Slot(slot), self.stack.get(value));
                return self.finish(self.stack.get(value));
            }

            I::Compile { slot } => {
                self.stack.pc = self.compiler().compile_function(Slot(slot));
                self.is_at_hot_code = self.code.hotness.count(self.stack.pc);
                return Ok(());
            }
            I::ApplyRest => return self.apply_rest(),
            I::Fail { fault } => return Err(self.code.faults[fault as usize].clone()),
            I::Halt => return Ok(()),
        };
        self.stack.set(to, value);
        self.jump(1)
    }

    fn jump(&mut self, by: Offset) -> Result<(), Fault> {
        self.stack.pc = self.stack.pc.wrapping_add_signed(by as isize);
        Ok(())
    }

    fn jump_if(&mut self, condition: bool, by: Offset) -> Result<(), Fault> {
        if condition && by <= 0 {
            return self.goto(self.stack.pc.wrapping_add_signed(by as isize));
        }
        self.jump(if condition { by } else { 1 })
    }

    /// Returns from the current frame.
    pub(super) fn finish(&mut self, result: Value) -> Result<(), Fault> {
        self.stack.pop_frame(result);
        Ok(())
    }
}
