//! One function's instructions, labels and registers, while it is being compiled.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{CodeGenerator, Destination};
use crate::data::Fault;
use crate::diagnostic::{Span, limits};
use crate::stack;
use crate::vm::bytecode::instruction::{Instruction, Offset, REGISTERS_PER_LIST, Reg};
use crate::vm::bytecode::verify::Verifier;
use crate::vm::bytecode::{FrameLayout, Inlined};
use crate::vm::value::Value;

pub(super) type JumpLabel = Offset;

/// The label that a function's tail calls to itself jump to.
pub(super) const START: JumpLabel = 0;

const UNBOUND: usize = usize::MAX;

#[derive(Default)]
pub(super) struct Assembly {
    instructions: Vec<Instruction>,
    spans: Vec<Span>,
    labels: Vec<usize>,
    pub inlined: Vec<Inlined>,
    /// The first free register.
    pub top: usize,
    params: usize,
    registers: usize,
    /// The outer variables that it uses, in the order of its closure's fields.
    pub captures: IndexSet<usize, FxBuildHasher>,
}

impl CodeGenerator<'_> {
    pub(super) fn new_assembly(&mut self, params: usize) -> Assembly {
        let mut assembly = self.scratch.assemblies.pop().unwrap_or_default();
        assembly.instructions.clear();
        assembly.spans.clear();
        assembly.inlined.clear();
        assembly.labels.clear();
        assembly.labels.push(0);
        Assembly { top: params, params, registers: params + 1, ..assembly }
    }

    pub(super) fn emit(&mut self, instruction: Instruction, span: Span) {
        self.function.instructions.push(instruction);
        self.function.spans.push(span);
    }

    pub(super) fn emit_move(&mut self, to: Reg, from: Reg, span: Span) {
        if to != from {
            self.emit(Instruction::Move { to, from }, span);
        }
    }

    pub(super) fn emit_registers(&mut self, registers: &[Reg], span: Span) {
        self.function.registers = self.function.registers.max(registers.len());
        for chunk in registers.chunks(REGISTERS_PER_LIST) {
            let list = std::array::from_fn(|index| chunk.get(index).copied().unwrap_or(0));
            self.emit(Instruction::Registers(list), span);
        }
    }

    pub(super) fn emit_fault(&mut self, fault: Fault, span: Span) {
        let fail = self.compiler.code.fail(fault);
        self.emit(fail, span);
    }

    /// Sends a value to `target`. `compute` emits the code that puts the value in a given register.
    pub(super) fn deliver(
        &mut self,
        target: Destination,
        span: Span,
        compute: impl FnOnce(&mut Self, Reg),
    ) {
        match target {
            Destination::Register(to) => compute(self, to),
            Destination::Return => {
                let value = self.reserve(1);
                compute(self, value);
                self.emit(Instruction::Return { value }, span);
            }
        }
    }

    pub(super) fn deliver_register(&mut self, target: Destination, value: Reg, span: Span) {
        match target {
            Destination::Register(to) => self.emit_move(to, value, span),
            Destination::Return => self.emit(Instruction::Return { value }, span),
        }
    }

    pub(super) fn deliver_constant(&mut self, target: Destination, value: Value, span: Span) {
        self.deliver(target, span, |this, to| this.emit(Instruction::Load { to, value }, span));
    }

    /// Takes `count` free registers and returns the first. Past the limit on registers the numbers
    /// are wrong, but then [`Self::finish`] throws the code away.
    pub(super) fn reserve(&mut self, count: usize) -> Reg {
        let first = self.function.top.min(limits::REGISTERS) as Reg;
        self.function.top += count;
        self.function.registers = self.function.registers.max(self.function.top);
        first
    }

    /// Runs `compile`, then frees the registers and the variables that it took.
    pub(super) fn scoped<T>(&mut self, compile: impl FnOnce(&mut Self) -> T) -> T {
        let (top, variables) = (self.function.top, self.scratch.variables.len());
        let result = stack::deep(|| compile(self));
        self.function.top = top;
        self.forget_variables_from(variables);
        result
    }

    /// The position of the next instruction in its function.
    pub(super) fn here(&self) -> usize {
        self.function.instructions.len()
    }

    pub(super) fn label(&mut self) -> JumpLabel {
        self.function.labels.push(UNBOUND);
        self.function.labels.len() as JumpLabel - 1
    }

    pub(super) fn bind_label(&mut self, label: JumpLabel) {
        self.function.labels[label as usize] = self.function.instructions.len();
    }

    /// The instruction at a label, and its span. `None` if that instruction has not been emitted
    /// yet.
    pub(super) fn instruction_at(&self, label: JumpLabel) -> Option<(Instruction, Span)> {
        let at = self.function.labels[label as usize];
        Some((*self.function.instructions.get(at)?, self.function.spans[at]))
    }

    pub(super) fn label_after(&mut self, label: JumpLabel) -> JumpLabel {
        self.function.labels.push(self.function.labels[label as usize] + 1);
        self.function.labels.len() as JumpLabel - 1
    }

    /// Makes the next instruction part of the same inlined calls as the one at `label`.
    pub(super) fn share_inlined_calls_of(&mut self, label: JumpLabel) {
        let (next, Assembly { inlined, labels, .. }) = (self.here(), &mut self.function);
        let around = inlined.iter().filter(|call| call.addresses.contains(&labels[label as usize]));
        let copies: Vec<_> =
            around.map(|call| Inlined { addresses: next..next + 1, ..*call }).collect();
        inlined.extend(copies);
    }

    pub(super) fn is_too_long(&self) -> bool {
        self.compiler.code.instructions.len() - self.first_address > limits::INSTRUCTIONS
    }

    /// Resolves a function's labels, adds it to the bytecode, and returns its entry point.
    pub(super) fn finish(&mut self, mut function: Assembly, captures: usize, span: Span) -> usize {
        let is_too_long = self.is_too_long();
        let code = &mut *self.compiler.code;
        if is_too_long || function.registers > limits::REGISTERS {
            let problem = match is_too_long {
                true => format!("this definition takes over {} instructions", limits::INSTRUCTIONS),
                false => format!("this function holds over {} values at once", limits::REGISTERS),
            };
            let fail =
                code.fail(Fault::Limit { problem, advice: "split it into several functions" });
            let layout = FrameLayout {
                params: function.params,
                registers: function.registers,
                ..FrameLayout::default()
            };
            return code.add_function(&[fail], &[span], layout, self.slot);
        }
        for (address, instruction) in function.instructions.iter_mut().enumerate() {
            if let Some(offset) = instruction.offset_mut() {
                *offset = function.labels[*offset as usize] as Offset - address as Offset;
            }
        }
        let (params, registers) = (function.params, function.registers);
        let layout = FrameLayout {
            params,
            registers,
            captures,
            loop_start: function.labels[START as usize],
        };
        let entry = code.add_function(&function.instructions, &function.spans, layout, self.slot);
        code.add_inlined(entry, &function.inlined);
        if cfg!(debug_assertions)
            && let Some(added) = code.function_at(entry)
        {
            let slot_count = self.compiler.globals.values().len();
            let verifier = Verifier { code, heap: self.compiler.heap, slot_count };
            assert_eq!(verifier.verify(added), Ok(()), "at {entry}: {:#?}", function.instructions);
        }
        self.compiler.record_stub_calls(entry);
        self.scratch.assemblies.push(function);
        entry
    }
}
