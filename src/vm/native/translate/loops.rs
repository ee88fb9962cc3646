//! Loops. Each argument is first assumed never to change, then to keep its kind, then to be any word.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder};
use rustc_hash::FxHashMap;

use super::Translator;
use super::operands::Operand;
use crate::vm::instruction::Reg;
use crate::vm::native::units::Passing;

/// What earlier walks have found. An argument with no entry has not been seen to change.
#[derive(Default)]
pub(super) struct Carried {
    /// By the inlined calls that lead to the loop, with its entry point, and by register.
    passing: FxHashMap<(Vec<usize>, Reg), Passing>,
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
    /// At the head.
    operand: Operand,
    /// `None` if it does not change.
    passing: Option<Passing>,
}

impl Translator<'_> {
    fn passing_of_argument(&mut self, register: Reg, operand: Operand) -> Passing {
        let seen = self.seen_at(self.activation().function.entry);
        self.passing(operand, seen.arguments[usize::from(register)])
    }

    pub(super) fn start_loop(&mut self) {
        let place: Vec<usize> = self.activations.iter().map(|it| it.address).collect();
        let (block, mut arguments) = (self.new_block(self.path.is_cold), Vec::new());
        let mut values: Vec<BlockArg> = Vec::new();
        for register in 0..self.activation().function.params as Reg {
            if !self.activation().liveness.is_live(self.address(), register.into()) {
                continue;
            }
            let own = self.passing_of_argument(register, self.get(register));
            let carried = self.carried.passing.get(&(place.clone(), register));
            let passing = carried.map(|&carried| if carried == own { own } else { Passing::Word });
            match passing {
                Some(passing) => values.push(self.handed(self.get(register), passing).into()),
                // It is checked here, so that no turn has to.
                None if own != Passing::Word => _ = self.handed(self.get(register), own),
                None => {}
            }
            arguments.push(LoopArgument { register, operand: self.get(register), passing });
        }
        self.pay();
        values.push(self.path.fuel.into());
        self.cursor.ins().jump(block, &values);
        self.move_to(block);
        for argument in &mut arguments {
            if let Some(passing) = argument.passing {
                let ty = if passing == Passing::Float { F64 } else { I64 };
                let value = self.cursor.func.dfg.append_block_param(block, ty);
                let operand = self.received(value, passing);
                self.set(argument.register, operand);
            }
            argument.operand = self.get(argument.register);
        }
        self.path.fuel = self.cursor.func.dfg.append_block_param(block, I64);
        self.activation_mut().head = Some(LoopHead { block, place, arguments });
        self.take_checkpoint();
    }

    /// Ends the path with a call of the function itself, whose arguments are in place.
    pub(super) fn turn(&mut self) {
        let LoopHead { block, place, arguments } =
            self.activation().head.clone().expect("the start of a loop comes before its turns");
        let mut values: Vec<BlockArg> = Vec::new();
        for LoopArgument { register, operand, passing } in arguments {
            let next = self.get(register);
            let own = self.passing_of_argument(register, next);
            let wider = match passing {
                None if next.is_same(operand) => continue,
                Some(passing) if passing == own || passing == Passing::Word => {
                    values.push(self.handed(next, passing).into());
                    continue;
                }
                None => own,
                Some(_) => Passing::Word,
            };
            // Only ever wider than before, so the walks come to an end.
            let carried = self.carried.passing.entry((place.clone(), register)).or_insert(wider);
            *carried = if *carried == wider { wider } else { Passing::Word };
            self.carried.has_changed = true;
        }
        self.path.unpaid += 1;
        self.pay();
        values.push(self.path.fuel.into());
        self.cursor.ins().jump(block, &values);
    }
}
