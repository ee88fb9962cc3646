//! Control flow and data flow: which registers each instruction reads and writes, and where it can
//! go.

use super::Bytecode;
use super::instruction::{Instruction as I, Reg};

impl Bytecode {
    /// The registers whose values it uses, in the order of its operands.
    pub fn reads(&self, address: usize) -> Vec<Reg> {
        let run = |first: Reg, count: usize| (first..).take(count).collect();
        let params =
            |entry: u32| self.function_at(entry as usize).map_or(0, |callee| callee.params);
        match self.instructions[address] {
            I::Move { from: only, .. }
            | I::Force { from: only, .. }
            | I::ToFloat { from: only, .. }
            | I::AddInt { left: only, .. }
            | I::MultiplyInt { left: only, .. }
            | I::DivideInt { left: only, .. }
            | I::RemainderInt { left: only, .. }
            | I::Negate { from: only, .. }
            | I::CheckNumber { value: only }
            | I::JumpIfTrue { value: only, .. }
            | I::JumpIfLessInt { left: only, .. }
            | I::JumpIfEqualInt { left: only, .. }
            | I::MatchWord { subject: only, .. }
            | I::MatchLiteral { subject: only, .. }
            | I::MatchData { subject: only, .. }
            | I::MatchField { subject: only, .. }
            | I::Switch { subject: only, .. }
            | I::Field { record: only, .. }
            | I::CopyRecord { from: only, .. }
            | I::ArrayLength { array: only, .. }
            | I::JumpIfTakesMore { function: only, .. }
            | I::Advance { frame: only, .. }
            | I::CheckRebind { code: only, .. }
            | I::Return { value: only }
            | I::UpdateThunk { value: only }
            | I::Define { value: only, .. } => vec![only],
            I::Add { left, right, .. }
            | I::Subtract { left, right, .. }
            | I::Multiply { left, right, .. }
            | I::Divide { left, right, .. }
            | I::Remainder { left, right, .. }
            | I::JumpIfLess { left, right, .. }
            | I::JumpIfLessEqual { left, right, .. }
            | I::JumpIfEqual { left, right, .. }
            | I::Expect { left, right, .. }
            | I::Pair { first: left, second: right, .. }
            | I::Patch { closure: left, from: right, .. }
            | I::SetField { record: left, from: right, .. }
            | I::ArrayAt { index: left, array: right, .. }
            | I::ArrayPush { item: left, array: right, .. }
            | I::ReverseOnto { reversed: left, tail: right, .. } => vec![left, right],
            I::ArraySet { index, item, array, .. } => vec![index, item, array],
            I::Primitive { operands, .. } => operands.to_vec(),
            I::Build { count, .. } | I::MakeClosure { count, .. } => {
                let lists = self.instructions[address + 1..].iter().map_while(|next| match next {
                    I::Registers(registers) => Some(registers),
                    _ => None,
                });
                lists.flatten().take(count.into()).copied().collect()
            }
            I::Join { first, count, .. } | I::Interpolate { first, count, .. } => {
                run(first, count.into())
            }
            I::Call { frame, entry, .. } => run(frame + 2, params(entry)),
            I::Goto { entry } => run(0, params(entry)),
            I::Apply { frame, count, .. }
            | I::TailApply { frame, count }
            | I::TailRebind { frame, count, .. } => run(frame + 1, usize::from(count) + 1),
            I::Rebind { frame, site, .. } => {
                run(frame + 1, self.name_sets[self.sites[site as usize].given].len() + 1)
            }
            I::Load { .. }
            | I::Capture { .. }
            | I::CurrentClosure { .. }
            | I::Global { .. }
            | I::Jump { .. }
            | I::Registers(_)
            | I::Loop { .. }
            | I::Compile { .. }
            | I::ApplyRest
            | I::Fail { .. }
            | I::Halt => vec![],
        }
    }

    /// The registers that it writes when it falls through. An instruction that jumps writes none.
    pub fn writes(&self, address: usize) -> Vec<Reg> {
        match self.instructions[address] {
            I::MatchData { to, count, .. } => (to..).take(count.into()).collect(),
            I::Advance { frame, .. } => vec![frame + 1],
            I::Move { to, .. }
            | I::Load { to, .. }
            | I::Capture { to, .. }
            | I::CurrentClosure { to }
            | I::Global { to, .. }
            | I::Force { to, .. }
            | I::Add { to, .. }
            | I::Subtract { to, .. }
            | I::Multiply { to, .. }
            | I::Divide { to, .. }
            | I::ToFloat { to, .. }
            | I::Remainder { to, .. }
            | I::AddInt { to, .. }
            | I::MultiplyInt { to, .. }
            | I::DivideInt { to, .. }
            | I::RemainderInt { to, .. }
            | I::Negate { to, .. }
            | I::Expect { to, .. }
            | I::Pair { to, .. }
            | I::Build { to, .. }
            | I::MakeClosure { to, .. }
            | I::Field { to, .. }
            | I::CopyRecord { to, .. }
            | I::ReverseOnto { to, .. }
            | I::Join { to, .. }
            | I::Interpolate { to, .. }
            | I::Primitive { to, .. }
            | I::ArrayLength { to, .. }
            | I::ArrayAt { to, .. }
            | I::ArraySet { to, .. }
            | I::ArrayPush { to, .. }
            | I::Call { frame: to, .. }
            | I::Apply { frame: to, .. }
            | I::Rebind { frame: to, .. } => vec![to],
            I::CheckNumber { .. }
            | I::Jump { .. }
            | I::JumpIfTrue { .. }
            | I::JumpIfLess { .. }
            | I::JumpIfLessEqual { .. }
            | I::JumpIfEqual { .. }
            | I::JumpIfLessInt { .. }
            | I::JumpIfEqualInt { .. }
            | I::MatchWord { .. }
            | I::MatchLiteral { .. }
            | I::MatchField { .. }
            | I::Switch { .. }
            | I::Registers(_)
            | I::Patch { .. }
            | I::SetField { .. }
            | I::Goto { .. }
            | I::Loop { .. }
            | I::TailApply { .. }
            | I::JumpIfTakesMore { .. }
            | I::TailRebind { .. }
            | I::CheckRebind { .. }
            | I::Return { .. }
            | I::UpdateThunk { .. }
            | I::Define { .. }
            | I::Compile { .. }
            | I::ApplyRest
            | I::Fail { .. }
            | I::Halt => vec![],
        }
    }

    /// Whether the next instruction can follow it without a jump.
    pub fn falls_through(&self, address: usize) -> bool {
        !matches!(
            self.instructions[address],
            I::Jump { .. }
                | I::Switch { .. }
                | I::Goto { .. }
                | I::Loop { .. }
                | I::TailApply { .. }
                | I::TailRebind { .. }
                | I::Return { .. }
                | I::UpdateThunk { .. }
                | I::Define { .. }
                | I::Compile { .. }
                | I::ApplyRest
                | I::Fail { .. }
                | I::Halt
        )
    }

    /// The addresses in its own function that it can jump to.
    pub fn jumps(&self, address: usize) -> std::ops::Range<usize> {
        let mut instruction = self.instructions[address];
        if let I::Switch { count, .. } = instruction {
            return address + 1..address + 2 + count as usize;
        }
        let target = instruction.offset_mut().map(|by| address.wrapping_add_signed(*by as isize));
        target.map_or(0..0, |target| target..target + 1)
    }
}
