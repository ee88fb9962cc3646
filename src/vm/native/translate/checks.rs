//! Checks, and where a path goes when one fails.
//!
//! Evaluation is pure, so a unit need not leave at the very instruction that it cannot do. It goes
//! back to its last *checkpoint*, and all the checks since then share one exit. A new checkpoint is
//! needed only after a call, after a change to memory, and at the head of a loop.

use std::rc::Rc;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use cranelift_codegen::isa::CallConv;

use super::Translator;
use super::operands::Operand;
use super::paths::CodePath;
use crate::vm::native::backend::signature;
use crate::vm::native::exits::{ExitSite, FIRST_BASE, WordSource, depart};
use crate::vm::native::offsets;

pub(super) struct Checkpoint {
    words: Vec<Operand>,
    base: usize,
    address: usize,
    fuel: ir::Value,
    /// Made when the first check needs it.
    exit: Option<ir::Block>,
}

#[derive(Clone, Copy)]
pub(super) enum OnFailure {
    Leave,
    /// Try another way to do the instruction, in a block that is made when the first check needs it.
    TryNext(Option<ir::Block>),
}

impl Translator<'_> {
    /// Makes the current instruction the one to go back to. All steps so far must have been paid for.
    pub(super) fn take_checkpoint(&mut self) {
        assert_eq!(self.path.unpaid, 0);
        self.forget_dead(self.address());
        let (words, fuel) = (self.path.words.clone(), self.path.fuel);
        let (base, address) = (self.activation().base, self.address());
        self.path.checkpoint = Some(self.checkpoints.len());
        self.checkpoints.push(Checkpoint { words, base, address, fuel, exit: None });
    }

    /// Takes the steps since the last payment from those that are left.
    pub(super) fn pay(&mut self) {
        let steps = std::mem::take(&mut self.path.unpaid);
        if steps > 0 {
            let has_enough = self.test(IntCC::SignedGreaterThanOrEqual, self.path.fuel, steps);
            self.require(has_enough);
            self.path.fuel = self.cursor.ins().iadd_imm_s(self.path.fuel, -steps);
        }
    }

    pub(super) fn require(&mut self, condition: ir::Value) {
        let (failure, next) = (self.failure(), self.new_block(self.path.is_cold));
        self.cursor.ins().brif(condition, next, &[], failure, &[]);
        self.move_to(next);
    }

    pub(super) fn forbid(&mut self, condition: ir::Value) {
        let (failure, next) = (self.failure(), self.new_block(self.path.is_cold));
        self.cursor.ins().brif(condition, failure, &[], next, &[]);
        self.move_to(next);
    }

    /// Ends the path.
    pub(super) fn leave(&mut self) {
        let exit = self.exit();
        self.cursor.func.layout.set_cold(self.path.block);
        self.cursor.ins().jump(exit, &[]);
    }

    /// Translates one way to do the instruction. If a check in it can fail, the result is true and
    /// the current path is the one that takes over then, with the registers as they were.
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

    /// For the rest of an attempt, from where no other way could take over. A failed check leaves.
    pub(super) fn without_retry(&mut self, rest: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.on_failure, OnFailure::Leave);
        rest(self);
        self.on_failure = outer;
    }

    fn failure(&mut self) -> ir::Block {
        match self.on_failure {
            OnFailure::Leave => self.exit(),
            OnFailure::TryNext(block) => {
                let block = block.unwrap_or_else(|| self.new_block(self.path.is_cold));
                self.on_failure = OnFailure::TryNext(Some(block));
                block
            }
        }
    }

    pub(super) fn exit(&mut self) -> ir::Block {
        let index = self.path.checkpoint.expect("every instruction starts with a checkpoint");
        let Checkpoint { ref words, base, address, fuel, exit } = self.checkpoints[index];
        if let Some(exit) = exit {
            return exit;
        }
        let exit = self.exit_block(&words.clone(), base, Some((address, fuel)));
        *self.checkpoints[index].exit.insert(exit)
    }

    /// A block that sends the words out. Without a place to resume, the frame at `base` is a callee's.
    pub(super) fn exit_block(
        &mut self,
        words: &[Operand],
        base: usize,
        resume: Option<(usize, ir::Value)>,
    ) -> ir::Block {
        let mut sent = Vec::new();
        let sources = words[FIRST_BASE - 1..].iter().map(|operand| match *operand {
            Operand::Constant(value) => WordSource::Constant(value),
            Operand::Word(word, _) => {
                sent.push(word);
                WordSource::Word
            }
            Operand::Float(float, _) => {
                sent.push(float);
                WordSource::Float
            }
        });
        let words = sources.collect();
        sent.extend(resume.map(|(_, fuel)| fuel));
        let (unit, address) = (self.request.id, resume.map_or(0, |(address, _)| address));
        let site = Rc::new(ExitSite {
            unit,
            words,
            sent: sent.len(),
            distance: base - FIRST_BASE,
            address,
        });

        let (departure, block) = (self.departure(), self.new_block(true));
        self.cursor.goto_bottom(block);
        self.send(&sent);
        let site_address = self.number(Rc::as_ptr(&site).expose_provenance() as i64);
        self.cursor.ins().jump(departure, &[site_address.into()]);
        self.cursor.goto_bottom(self.path.block);
        self.output.sites.push(site);
        block
    }

    /// Puts values in the mailbox.
    pub(super) fn send(&mut self, values: &[ir::Value]) {
        let machine = self.cursor.ins().get_pinned_reg(I64);
        (offsets::WORDS..)
            .step_by(8)
            .zip(values)
            .for_each(|(at, &value)| self.store(machine, at, value));
    }

    fn departure(&mut self) -> ir::Block {
        if let Some(block) = self.departure {
            return block;
        }
        let block = self.new_block(true);
        let site = self.cursor.func.dfg.append_block_param(block, I64);
        self.cursor.goto_bottom(block);
        let machine = self.cursor.ins().get_pinned_reg(I64);
        self.call_address(
            depart as *const () as usize,
            signature(CallConv::SystemV, 2, 0),
            &[machine, site],
        );
        let zero = self.number(0);
        self.cursor.ins().return_(&[zero, zero]);
        *self.departure.insert(block)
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
