//! Paths through a function: forking them, and joining those that reach one instruction.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder};

use super::Translator;
use super::operands::{Operand, WordFact};
use crate::vm::bytecode::instruction::{Instruction as I, Offset, Reg};
use crate::vm::value::Value;

#[derive(Clone)]
pub(super) struct CodePath {
    /// The block that is being filled. It has no terminator yet.
    pub block: ir::Block,
    /// The stack as the interpreter would have it, from the outermost frame's return word up.
    pub words: Vec<Operand>,
    /// Fields that have been read or written, of objects that do not change.
    pub fields: Vec<KnownField>,
    /// The remaining steps, from which `uncharged_steps` have yet to be subtracted.
    pub fuel: ir::Value,
    pub uncharged_steps: i64,
    /// Where the interpreter would resume. `None` if the next instruction must take a new
    /// checkpoint.
    pub checkpoint: Option<usize>,
    pub has_checked_stack: bool,
    pub is_cold: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct KnownField {
    pub object: ir::Value,
    pub index: usize,
    pub value: Operand,
}

impl CodePath {
    pub fn new(block: ir::Block, fuel: ir::Value) -> Self {
        Self {
            block,
            words: vec![],
            fields: vec![],
            fuel,
            uncharged_steps: 0,
            checkpoint: None,
            has_checked_stack: false,
            is_cold: false,
        }
    }
}

impl Translator<'_> {
    pub(super) fn new_block(&mut self, is_cold: bool) -> ir::Block {
        let block = self.cursor.func.dfg.make_block();
        self.cursor.func.layout.append_block(block);
        if is_cold {
            self.cursor.func.layout.set_cold(block);
        }
        block
    }

    pub(super) fn move_to(&mut self, block: ir::Block) {
        self.path.block = block;
        self.cursor.goto_bottom(block);
    }

    pub(super) fn resume(&mut self, path: CodePath) {
        self.cursor.goto_bottom(path.block);
        self.path = path;
    }

    pub(super) fn make_cold(&mut self) {
        self.path.is_cold = true;
        self.cursor.func.layout.set_cold(self.path.block);
    }

    /// Carries on where the condition holds, and gives the path where it does not.
    pub(super) fn fork(&mut self, condition: ir::Value) -> CodePath {
        let [yes, no] = [(); 2].map(|()| self.new_block(self.path.is_cold));
        self.cursor.ins().brif(condition, yes, &[], no, &[]);
        self.move_to(yes);
        CodePath { block: no, ..self.path.clone() }
    }

    /// The word `usual` if the condition holds, and otherwise the one that `other` makes.
    pub(super) fn choose(
        &mut self,
        condition: ir::Value,
        usual: ir::Value,
        other: impl FnOnce(&mut Self) -> ir::Value,
    ) -> ir::Value {
        let [otherwise, after] = [(); 2].map(|()| self.new_block(self.path.is_cold));
        self.cursor.ins().brif(condition, after, &[usual.into()], otherwise, &[]);
        let before = CodePath { block: after, ..self.path.clone() };
        self.move_to(otherwise);
        let word = other(self);
        self.cursor.ins().jump(after, &[word.into()]);
        self.resume(before);
        self.cursor.func.dfg.append_block_param(after, I64)
    }

    /// Ends the path at the next instruction.
    pub(super) fn fall_through(&mut self) {
        self.go_to(self.frames.len() - 1, self.address() + 1);
    }

    pub(super) fn finish(&mut self, to: Reg, result: Operand) {
        self.set(to, result);
        self.fall_through();
    }

    /// Ends the path on one side of a test.
    pub(super) fn branch(&mut self, by: Offset) {
        let target = self.address().wrapping_add_signed(by as isize);
        if self.request.prunes && self.feedback().has_run && !self.feedback_at(target).has_run {
            return self.deoptimize();
        }
        self.go_to(self.frames.len() - 1, target);
    }

    /// Ends the path at a later address of one of the frames. It first follows the jumps that can
    /// be decided now (jump threading), so that a `true` or a `None` from one side of a branch is
    /// not tested again.
    pub(super) fn go_to(&mut self, frame: usize, mut address: usize) {
        let (mut path, base) = (self.path.clone(), self.frames[frame].base);
        let loop_start = self.frames[frame].function.loop_start;
        let at = |register: Reg| base + usize::from(register);
        while address != loop_start {
            let words = &mut path.words;
            let by = match self.code.instructions[address] {
                I::Jump { by } => by,
                I::Registers(_) => 1,
                I::Move { to, from } => {
                    words[at(to)] = words[at(from)];
                    1
                }
                I::JumpIfTrue { when, value, by }
                    if by > 0
                        && let Operand::Constant(truth @ (Value::TRUE | Value::FALSE)) =
                            words[at(value)] =>
                {
                    if truth == Value::bool(when) {
                        by
                    } else {
                        1
                    }
                }
                I::MatchWord { subject, by, word } => match words[at(subject)] {
                    Operand::Constant(value) if value == word => 1,
                    Operand::Constant(_) => by,
                    other if self.fact(other).is_object() => by,
                    _ => break,
                },
                I::MatchData { subject, key, by, .. } => match words[at(subject)] {
                    Operand::Constant(value) if self.heap.key(value) != key => by,
                    Operand::Word(_, WordFact::Data(other)) if other != key => by,
                    _ => break,
                },
                _ => break,
            };
            address += by as usize;
        }
        self.frames[frame].waiting.entry(address).or_default().push(path);
    }

    /// Clears the current frame's registers that are not needed from this address on.
    pub(super) fn forget_dead(&mut self, address: usize) {
        let (base, liveness) = (self.frame().base, self.frame().liveness.clone());
        for (register, word) in self.path.words[base..].iter_mut().enumerate() {
            if !liveness.is_live(address, register) {
                *word = Operand::DEAD;
            }
        }
    }

    /// Makes one path, with a checkpoint, of all that have reached the current instruction.
    pub(super) fn join(&mut self, mut paths: Vec<CodePath>) {
        for path in &mut paths {
            self.resume(path.clone());
            self.forget_dead(self.address());
            if self.path.checkpoint.is_none() {
                self.take_checkpoint();
            }
            path.clone_from(&self.path);
        }
        if paths.len() == 1 {
            return;
        }
        let (first, is_cold) = (&paths[0], paths.iter().all(|path| path.is_cold));
        let shares_checkpoint = paths.iter().all(|path| path.checkpoint == first.checkpoint);
        let shares_fuel = paths
            .iter()
            .all(|path| (path.fuel, path.uncharged_steps) == (first.fuel, first.uncharged_steps))
            && (shares_checkpoint || first.uncharged_steps == 0);
        let has_checked_stack = paths.iter().all(|path| path.has_checked_stack);
        let mut joined = CodePath {
            block: self.new_block(is_cold),
            is_cold,
            has_checked_stack,
            ..first.clone()
        };
        joined.fields.retain(|field| paths.iter().all(|path| path.fields.contains(field)));
        let mut varying = Vec::new();
        for (index, word) in joined.words.iter_mut().enumerate() {
            let sides: Vec<Operand> = paths.iter().map(|path| path.words[index]).collect();
            *word = self.common(&sides).unwrap_or_else(|| {
                varying.push(index);
                self.parameter_for(joined.block, &sides)
            });
        }
        if !shares_fuel {
            (joined.fuel, joined.uncharged_steps) =
                (self.cursor.func.dfg.append_block_param(joined.block, I64), 0);
        }
        for path in paths {
            self.resume(path);
            let mut arguments: Vec<BlockArg> = Vec::new();
            for &index in &varying {
                let (own, is_float) =
                    (self.path.words[index], matches!(joined.words[index], Operand::Float(..)));
                arguments.push(if is_float { self.float(own) } else { self.word(own) }.into());
            }
            if !shares_fuel {
                self.charge_steps();
                arguments.push(self.path.fuel.into());
            }
            self.cursor.ins().jump(joined.block, &arguments);
        }
        self.resume(joined);
        if !shares_checkpoint {
            self.take_checkpoint();
        }
    }

    /// The operand after a join, if it is the same on every path. Otherwise it needs a block
    /// parameter.
    fn common(&self, sides: &[Operand]) -> Option<Operand> {
        match sides[0] {
            first if sides.iter().all(|&side| side == first) => Some(first),
            Operand::Float(float, _)
                if sides
                    .iter()
                    .all(|side| matches!(*side, Operand::Float(own, _) if own == float)) =>
            {
                Some(Operand::Float(float, None))
            }
            _ if sides.iter().all(|&side| self.is_float(side)) => None,
            first => {
                let word = first
                    .packed()
                    .filter(|_| sides.iter().all(|side| side.packed() == first.packed()))?;
                Some(Operand::Word(word, self.shared_fact(sides)))
            }
        }
    }

    fn shared_fact(&self, sides: &[Operand]) -> WordFact {
        sides.iter().map(|&side| self.fact(side)).reduce(WordFact::or).unwrap_or(WordFact::Unknown)
    }

    fn parameter_for(&mut self, block: ir::Block, sides: &[Operand]) -> Operand {
        let (is_float, fact) =
            (sides.iter().all(|&side| self.is_float(side)), self.shared_fact(sides));
        let value =
            self.cursor.func.dfg.append_block_param(block, if is_float { F64 } else { I64 });
        if is_float { Operand::Float(value, None) } else { Operand::Word(value, fact) }
    }
}
