//! Guards, and the side exits that they take when they fail. `jit/deoptimize.rs` says what happens
//! then.
//!
//! Evaluation is pure, so the interpreter need not resume at the very instruction whose guard
//! failed. It resumes at the last *checkpoint*, and all the guards since then share one side exit.
//! A new checkpoint is needed only after a call, after a change that must not be repeated, at the head of a loop,
//! and where paths with different checkpoints join.

use std::rc::Rc;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use cranelift_codegen::isa::CallConv;

use super::Translator;
use super::operands::Operand;
use super::paths::CodePath;
use crate::vm::call_stack::FIRST_BASE;
use crate::vm::jit::backend::signature;
use crate::vm::jit::deoptimize::{SideExit, WordSource, record_exit};
use crate::vm::jit::offsets;

/// The interpreter's state at an instruction where it can resume.
pub(super) struct Checkpoint {
    words: Vec<Operand>,
    base: usize,
    address: usize,
    fuel: ir::Value,
    /// The side exit's block, made when the first guard needs it.
    exit: Option<ir::Block>,
}

/// Where a failed guard goes.
#[derive(Clone, Copy)]
pub(super) enum OnFailure {
    Deoptimize,
    /// To another way of doing the same instruction. The block is made when the first guard needs
    /// it.
    TryNext(Option<ir::Block>),
}

impl Translator<'_> {
    /// Makes the current instruction the place to resume at. All steps so far must have been
    /// charged.
    pub(super) fn take_checkpoint(&mut self) {
        assert_eq!(self.path.uncharged_steps, 0);
        self.forget_dead(self.address());
        let (words, fuel) = (self.path.words.clone(), self.path.fuel);
        let (base, address) = (self.frame().base, self.address());
        self.path.checkpoint = Some(self.checkpoints.len());
        self.checkpoints.push(Checkpoint { words, base, address, fuel, exit: None });
    }

    /// Subtracts the path's uncharged steps from the fuel, and guards that there is enough.
    pub(super) fn charge_steps(&mut self) {
        let steps = std::mem::take(&mut self.path.uncharged_steps);
        if steps > 0 {
            let has_enough = self.test(IntCC::SignedGreaterThanOrEqual, self.path.fuel, steps);
            self.guard(has_enough);
            self.path.fuel = self.cursor.ins().iadd_imm_s(self.path.fuel, -steps);
        }
    }

    /// Continues only if the condition holds. Otherwise does what `on_failure` says.
    pub(super) fn guard(&mut self, condition: ir::Value) {
        let (failure, next) = (self.failure(), self.new_block(self.path.is_cold));
        self.cursor.ins().brif(condition, next, &[], failure, &[]);
        self.move_to(next);
    }

    pub(super) fn guard_not(&mut self, condition: ir::Value) {
        let (failure, next) = (self.failure(), self.new_block(self.path.is_cold));
        self.cursor.ins().brif(condition, failure, &[], next, &[]);
        self.move_to(next);
    }

    /// Ends the path with an unconditional side exit.
    pub(super) fn deoptimize(&mut self) {
        let exit = self.side_exit();
        self.cursor.func.layout.set_cold(self.path.block);
        self.cursor.ins().jump(exit, &[]);
    }

    /// Translates one way of doing the instruction, whose guards fall back to another way instead
    /// of deoptimizing. Returns true if it has any guard. The current path is then the fallback,
    /// with the registers as they were before, and the caller must end it.
    pub(super) fn attempt(&mut self, way: impl FnOnce(&mut Self)) -> bool {
        let before = self.path.clone();
        let outer = std::mem::replace(&mut self.on_failure, OnFailure::TryNext(None));
        way(self);
        let OnFailure::TryNext(Some(block)) = std::mem::replace(&mut self.on_failure, outer) else {
            return false;
        };
        self.resume(CodePath { block, ..before });
        true
    }

    /// Inside an attempt, translates a part after which no other way could take over. Its guards
    /// deoptimize.
    pub(super) fn without_retry(&mut self, rest: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.on_failure, OnFailure::Deoptimize);
        rest(self);
        self.on_failure = outer;
    }

    fn failure(&mut self) -> ir::Block {
        match self.on_failure {
            OnFailure::Deoptimize => self.side_exit(),
            OnFailure::TryNext(block) => {
                let block = block.unwrap_or_else(|| self.new_block(self.path.is_cold));
                self.on_failure = OnFailure::TryNext(Some(block));
                block
            }
        }
    }

    /// The block of the side exit that resumes at the path's checkpoint.
    pub(super) fn side_exit(&mut self) -> ir::Block {
        let index = self.path.checkpoint.expect("every instruction starts with a checkpoint");
        let Checkpoint { ref words, base, address, fuel, exit } = self.checkpoints[index];
        if let Some(exit) = exit {
            return exit;
        }
        let exit = self.side_exit_block(&words.clone(), base, Some((address, fuel)));
        *self.checkpoints[index].exit.insert(exit)
    }

    /// Emits a side exit: a cold block that saves the non-constant `words`. `resume` is the address
    /// and the fuel with which the interpreter resumes. It is `None` in a call exit, where `base`
    /// is the callee's.
    pub(super) fn side_exit_block(
        &mut self,
        words: &[Operand],
        base: usize,
        resume: Option<(usize, ir::Value)>,
    ) -> ir::Block {
        let mut saved = Vec::new();
        let sources = words[FIRST_BASE - 1..].iter().map(|operand| match *operand {
            Operand::Constant(value) => WordSource::Constant(value),
            Operand::Word(word, _) => {
                saved.push(word);
                WordSource::Saved
            }
            Operand::Float(float, _) => {
                saved.push(float);
                WordSource::SavedFloat
            }
        });
        let words = sources.collect();
        saved.extend(resume.map(|(_, fuel)| fuel));
        let (specialization, address) = (self.request.id, resume.map_or(0, |(address, _)| address));
        let side_exit = Rc::new(SideExit {
            specialization,
            words,
            saved: saved.len(),
            distance: base - FIRST_BASE,
            address,
        });

        let (exit_epilogue, block) = (self.exit_epilogue(), self.new_block(true));
        self.cursor.goto_bottom(block);
        self.store_in_scratch(&saved);
        let exit_address = self.number(Rc::as_ptr(&side_exit).expose_provenance() as i64);
        self.cursor.ins().jump(exit_epilogue, &[exit_address.into()]);
        self.cursor.goto_bottom(self.path.block);
        self.output.side_exits.push(side_exit);
        block
    }

    pub(super) fn store_in_scratch(&mut self, values: &[ir::Value]) {
        let context = self.cursor.ins().get_pinned_reg(I64);
        (offsets::SCRATCH..)
            .step_by(8)
            .zip(values)
            .for_each(|(at, &value)| self.store(context, at, value));
    }

    fn exit_epilogue(&mut self) -> ir::Block {
        if let Some(block) = self.exit_epilogue {
            return block;
        }
        let block = self.new_block(true);
        let side_exit = self.cursor.func.dfg.append_block_param(block, I64);
        self.cursor.goto_bottom(block);
        let context = self.cursor.ins().get_pinned_reg(I64);
        self.call_address(
            record_exit as *const () as usize,
            signature(CallConv::SystemV, 2, 0),
            &[context, side_exit],
        );
        let zero = self.number(0);
        self.cursor.ins().return_(&[zero, zero]);
        *self.exit_epilogue.insert(block)
    }

    pub(super) fn call_address(
        &mut self,
        address: usize,
        signature: ir::Signature,
        arguments: &[ir::Value],
    ) -> Option<ir::Value> {
        let (signature, address) =
            (self.cursor.func.import_signature(signature), self.number(address as i64));
        let call = self.cursor.ins().call_indirect(signature, address, arguments);
        self.cursor.func.dfg.inst_results(call).first().copied()
    }
}
