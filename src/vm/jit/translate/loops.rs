//! Loops. Each argument is first assumed to be loop-invariant. If a walk disproves that, the next
//! walk assumes only that its type stays the same, and the one after that assumes nothing.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder};
use rustc_hash::FxHashMap;

use super::Translator;
use super::operands::Operand;
use crate::vm::bytecode::instruction::Reg;
use crate::vm::jit::cache::Representation;

/// What earlier walks have found. An argument with no entry has not been seen to change.
#[derive(Default)]
pub(super) struct LoopVariables {
    /// The key is the loop, identified by the addresses of all the inline frames, and the register.
    representation: FxHashMap<(Vec<usize>, Reg), Representation>,
    /// This walk assumed something false, so its code must be thrown away.
    pub has_changed: bool,
}

#[derive(Clone)]
pub(super) struct LoopHead {
    block: ir::Block,
    place: Vec<usize>,
    arguments: Vec<LoopArgument>,
}

#[derive(Clone, Copy)]
struct LoopArgument {
    register: Reg,
    /// Its value at the head of the loop.
    operand: Operand,
    /// `None` if it does not change.
    representation: Option<Representation>,
}

impl Translator<'_> {
    fn representation_of_argument(&mut self, register: Reg, operand: Operand) -> Representation {
        let seen = self.feedback_at(self.frame().function.entry);
        self.representation(operand, seen.arguments[usize::from(register)])
    }

    pub(super) fn start_loop(&mut self) {
        let place: Vec<usize> = self.frames.iter().map(|frame| frame.address).collect();
        let (block, mut arguments) = (self.new_block(self.path.is_cold), Vec::new());
        let mut values: Vec<BlockArg> = Vec::new();
        for register in 0..self.frame().function.params as Reg {
            if !self.frame().liveness.is_live(self.address(), register.into()) {
                continue;
            }
            let own = self.representation_of_argument(register, self.get(register));
            let carried = self.carried.representation.get(&(place.clone(), register));
            let representation =
                carried.map(|&carried| if carried == own { own } else { Representation::Word });
            match representation {
                Some(representation) => {
                    values.push(self.convert_to(self.get(register), representation).into())
                }
                // Guard an invariant's type here, so that no iteration has to.
                None if own != Representation::Word => _ = self.convert_to(self.get(register), own),
                None => {}
            }
            arguments.push(LoopArgument { register, operand: self.get(register), representation });
        }
        self.charge_steps();
        values.push(self.path.fuel.into());
        self.cursor.ins().jump(block, &values);
        self.move_to(block);
        for argument in &mut arguments {
            if let Some(representation) = argument.representation {
                let ty = if representation == Representation::Float { F64 } else { I64 };
                let value = self.cursor.func.dfg.append_block_param(block, ty);
                let operand = self.operand_from(value, representation);
                self.set(argument.register, operand);
            }
            argument.operand = self.get(argument.register);
        }
        self.path.fuel = self.cursor.func.dfg.append_block_param(block, I64);
        self.frame_mut().head = Some(LoopHead { block, place, arguments });
        self.take_checkpoint();
    }

    /// Ends the path with a call of the function itself, whose arguments are in place.
    pub(super) fn loop_back(&mut self) {
        let LoopHead { block, place, arguments } =
            self.frame().head.clone().expect("the start of a loop comes before its back edges");
        let mut values: Vec<BlockArg> = Vec::new();
        for LoopArgument { register, operand, representation } in arguments {
            let next = self.get(register);
            let own = self.representation_of_argument(register, next);
            let wider = match representation {
                None if next.is_same(operand) => continue,
                Some(representation)
                    if representation == own || representation == Representation::Word =>
                {
                    values.push(self.convert_to(next, representation).into());
                    continue;
                }
                None => own,
                Some(_) => Representation::Word,
            };
            // A representation only ever becomes more general, so the walks terminate.
            let carried =
                self.carried.representation.entry((place.clone(), register)).or_insert(wider);
            *carried = if *carried == wider { wider } else { Representation::Word };
            self.carried.has_changed = true;
        }
        self.path.uncharged_steps += 1;
        self.charge_steps();
        values.push(self.path.fuel.into());
        self.cursor.ins().jump(block, &values);
    }
}
