//! The bytecode verifier. It checks everything that the fast loop and the JIT assume about a
//! function.
//!
//! The assumptions are listed at the top of `interpreter/fast.rs`. A debug build verifies each
//! function as it is compiled, so a compiler bug fails a test here instead of corrupting memory
//! later.

use super::instruction::Instruction as I;
use super::{Bytecode, Function};
use crate::vm::call_stack::Return;
use crate::vm::heap::Heap;
use crate::vm::value::{Key, ObjectKind};

#[derive(Debug, PartialEq)]
pub(in crate::vm) enum Violation {
    RegisterOutsideFrame,
    PathLeavesFunction,
    /// Only a loop iteration may jump backwards, since any other jump is not counted as a step.
    MisplacedLoop,
    BrokenJumpTable,
    WrongReturnWord,
    NoEntryPoint,
    WrongArity,
    MissingCaptures,
    WrongFieldCount,
    /// `SetField` on anything but the copy that was just made.
    ChangesSharedRecord,
    MovableConstant,
    BadConstantOperand,
    NoSuchTableEntry,
}

fn require(holds: bool, otherwise: Violation) -> Result<(), Violation> {
    if holds { Ok(()) } else { Err(otherwise) }
}

pub(in crate::vm) struct Verifier<'a> {
    pub code: &'a Bytecode,
    pub heap: &'a Heap,
    pub slot_count: usize,
}

impl Verifier<'_> {
    /// Checks each instruction that can run, and gives the address of the first with a violation.
    pub fn verify(&self, function: Function) -> Result<(), (usize, Violation)> {
        let mut is_reached = vec![false; function.end - function.entry];
        let mut pending = vec![function.entry];
        while let Some(address) = pending.pop() {
            if std::mem::replace(&mut is_reached[address - function.entry], true) {
                continue;
            }
            let following = self.code.falls_through(address).then_some(address + 1);
            for next in self.code.jumps(address).chain(following) {
                if !function.addresses().contains(&next) {
                    return Err((address, Violation::PathLeavesFunction));
                }
                pending.push(next);
            }
            self.verify_operands(function, address)
                .and_then(|()| self.verify_control(function, address))
                .and_then(|()| self.verify_objects(address))
                .and_then(|()| self.verify_registers(function, address))
                .map_err(|violation| (address, violation))?;
        }
        Ok(())
    }

    fn verify_registers(&self, function: Function, address: usize) -> Result<(), Violation> {
        let mut used = [self.code.reads(address), self.code.writes(address)].concat();
        if let I::Global { frame, .. } | I::Force { frame, .. } | I::Call { frame, .. } =
            self.code.instructions[address]
        {
            used.push(frame + 1);
        }
        let is_inside = used.iter().all(|&register| usize::from(register) < function.registers);
        let is_covered = (function.params..=self.code.largest_frame).contains(&function.registers);
        require(is_inside && is_covered, Violation::RegisterOutsideFrame)
    }

    fn verify_operands(&self, function: Function, address: usize) -> Result<(), Violation> {
        let code = self.code;
        let exists = |index: u32, count: usize| {
            require((index as usize) < count, Violation::NoSuchTableEntry)
        };
        match code.instructions[address] {
            I::Global { slot, .. } | I::Define { slot, .. } => exists(slot, self.slot_count),
            I::Rebind { site, .. } | I::CheckRebind { site, .. } => exists(site, code.sites.len()),
            I::TailRebind { site, count, .. } => {
                exists(site, code.sites.len())?;
                let names = &code.name_sets[code.sites[site as usize].given];
                require(names.len() == usize::from(count), Violation::WrongArity)
            }
            I::Fail { fault } => exists(fault, code.faults.len()),
            I::Field { label, .. } | I::SetField { label, .. } => exists(label, code.labels.len()),
            I::Capture { field, .. } => require(
                (1..=function.captures).contains(&(field as usize)),
                Violation::MissingCaptures,
            ),
            I::Load { value, .. } | I::MatchLiteral { literal: value, .. } => {
                require(self.heap.never_moves(value), Violation::MovableConstant)
            }
            I::AddInt { right, .. }
            | I::MultiplyInt { right, .. }
            | I::JumpIfLessInt { right, .. }
            | I::JumpIfEqualInt { right, .. } => {
                require(right.is_small_int(), Violation::BadConstantOperand)
            }
            I::DivideInt { right, .. } | I::RemainderInt { right, .. } => {
                require(right.is_small_int() && right.as_int() > 0, Violation::BadConstantOperand)
            }
            I::MatchWord { word, .. } => require(!word.is_object(), Violation::BadConstantOperand),
            _ => Ok(()),
        }
    }

    fn verify_control(&self, function: Function, address: usize) -> Result<(), Violation> {
        let (code, instruction) = (self.code, self.code.instructions[address]);
        let returns =
            |back: Return, right: Return| require(back.0 == right.0, Violation::WrongReturnWord);
        match instruction {
            I::Call { frame, entry, back } => {
                returns(back, Return::to(address + 1, frame.into()))?;
                self.verify_entry(entry as usize, None, 0)
            }
            I::Goto { entry } => self.verify_entry(entry as usize, None, 0),
            I::Apply { frame, back, .. } | I::Rebind { frame, back, .. } => {
                returns(back, Return::to(address + 1, frame.into()))
            }
            I::Force { frame, back, .. } => returns(back, Return::to_retry(address, frame.into())),
            I::Switch { .. } => {
                let is_jump = |at| matches!(code.instructions[at], I::Jump { .. });
                require(code.jumps(address).all(is_jump), Violation::BrokenJumpTable)
            }
            I::Loop { .. } => {
                // It goes to the loop's start, or else it follows a copy of the test that is there.
                let follows_test = || code.jumps(address - 1).any(|target| target < address);
                let is_to_start = code.jumps(address).start == function.loop_start;
                require(is_to_start || follows_test(), Violation::MisplacedLoop)
            }
            _ if code.jumps(address).any(|target| target <= address) => {
                let is_test = |at: usize| code.instructions[at].branch_target().is_some();
                let is_before_loop =
                    matches!(code.instructions.get(address + 1), Some(I::Loop { .. }));
                require(
                    is_test(address) && is_test(function.loop_start) && is_before_loop,
                    Violation::MisplacedLoop,
                )
            }
            _ => Ok(()),
        }
    }

    /// Checks a call of `entry`, or a closure for it with this key and this many captures.
    fn verify_entry(
        &self,
        entry: usize,
        key: Option<Key>,
        captures: usize,
    ) -> Result<(), Violation> {
        let callee = self.code.function_at(entry).filter(|callee| callee.entry == entry);
        let callee = callee.ok_or(Violation::NoEntryPoint)?;
        let arity = match key {
            None => callee.params,
            Some(key) if key.is(ObjectKind::Closure) => key.tag(),
            Some(key) if key.is(ObjectKind::Code) => self.code.name_sets[key.tag()].len(),
            Some(_) => 0,
        };
        require(arity == callee.params, Violation::WrongArity)?;
        require(callee.captures <= captures, Violation::MissingCaptures)
    }

    fn verify_objects(&self, address: usize) -> Result<(), Violation> {
        let code = self.code;
        let fields = |key: Key| key.is(ObjectKind::Data).then(|| self.heap.shapes.field_count(key));
        let is_listed = |count: u16| code.reads(address).len() == usize::from(count);
        match code.instructions[address] {
            I::Pair { key, .. } => require(
                key.is(ObjectKind::Action) || fields(key) == Some(2),
                Violation::WrongFieldCount,
            ),
            I::Build { key, count, .. } => {
                let fits = key.is(ObjectKind::Action) || fields(key) == Some(count.into());
                require(fits && count > 0 && is_listed(count), Violation::WrongFieldCount)
            }
            I::MatchData { key, count, .. } => {
                require(count > 0 && fields(key) >= Some(count.into()), Violation::WrongFieldCount)
            }
            I::MakeClosure { key, count, entry, .. } => {
                require(is_listed(count), Violation::WrongFieldCount)?;
                self.verify_entry(entry as usize, Some(key), count.into())
            }
            I::Load { value, .. } => match self.heap.key(value) {
                key if key.is(ObjectKind::Closure) || key.is(ObjectKind::Code) => {
                    let fields = self.heap.fields(value);
                    self.verify_entry(fields[0].as_index(), Some(key), fields.len() - 1)
                }
                _ => Ok(()),
            },
            I::SetField { record, .. } => match code.instructions[address - 1] {
                I::CopyRecord { to: copy, .. } | I::SetField { record: copy, .. } => {
                    require(copy == record, Violation::ChangesSharedRecord)
                }
                _ => Err(Violation::ChangesSharedRecord),
            },
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Span;
    use crate::vm::bytecode::FrameLayout;
    use crate::vm::heap::Lifetime;
    use crate::vm::value::Value;
    use crate::vm::{Settings, Slot};

    #[test]
    fn each_kind_of_violation_is_found() {
        let (mut code, mut heap) = (Bytecode::new(None), Heap::new(&Settings::default()));
        let young = heap.allocate(Key::CONS, &[Value::NIL; 2], Lifetime::Collected);
        let mut violation_in = |body: &[I]| {
            let layout = FrameLayout { params: 1, registers: 3, captures: 1, loop_start: 0 };
            let spans = vec![Span::default(); body.len()];
            let entry = code.add_function(body, &spans, layout, Slot(0));
            let verifier = Verifier { code: &code, heap: &heap, slot_count: 0 };
            verifier.verify(code.function_at(entry).unwrap()).err().map(|(_, violation)| violation)
        };
        let (end, closure) = (I::Return { value: 0 }, |arity| Key::new(ObjectKind::Closure, arity));
        assert_eq!(violation_in(&[I::Capture { to: 2, field: 1 }, end]), None);
        let first = 2;
        for (instruction, violation) in [
            (I::Move { to: 3, from: 0 }, Violation::RegisterOutsideFrame),
            (I::Jump { by: 2 }, Violation::PathLeavesFunction),
            (I::Jump { by: 0 }, Violation::MisplacedLoop),
            (I::Switch { subject: 0, first: Key::NIL, count: 0 }, Violation::BrokenJumpTable),
            (I::Goto { entry: first + 1 }, Violation::NoEntryPoint),
            (I::Goto { entry: first }, Violation::MissingCaptures),
            (I::Capture { to: 0, field: 2 }, Violation::MissingCaptures),
            (
                I::MakeClosure { to: 0, count: 0, key: closure(2), entry: first },
                Violation::WrongArity,
            ),
            (I::Build { to: 0, count: 2, key: Key::CONS }, Violation::WrongFieldCount),
            (
                I::MatchData { subject: 0, to: 0, count: 3, key: Key::CONS, by: 1 },
                Violation::WrongFieldCount,
            ),
            (I::Load { to: 0, value: young }, Violation::MovableConstant),
            (
                I::DivideInt { to: 0, left: 0, right: Value::index(0) },
                Violation::BadConstantOperand,
            ),
            (I::Global { to: 0, frame: 1, slot: 0 }, Violation::NoSuchTableEntry),
        ] {
            assert_eq!(violation_in(&[instruction, end]), Some(violation), "{instruction:?}");
        }
        assert_eq!(
            violation_in(&[I::CurrentClosure { to: 0 }]),
            Some(Violation::PathLeavesFunction)
        );
    }
}
