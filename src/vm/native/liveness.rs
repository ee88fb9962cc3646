//! Which registers each instruction of a function may still need, and other facts about its shape.

use crate::vm::Machine;
use crate::vm::code::{APPLY_REST, Bytecode, Function, HALT};
use crate::vm::instruction::Instruction as I;
use crate::vm::value::{Return, Value};

/// So that a set of registers is one number.
const MOST_REGISTERS: usize = 128;
pub(super) const MOST_PARAMS: usize = 16;
const MOST_INSTRUCTIONS: usize = 3_000;

pub(super) struct Liveness {
    entry: usize,
    /// For each instruction, the registers that are read later before they are written.
    live: Vec<u128>,
    pub uses_closure: bool,
    pub has_loop: bool,
    /// It calls itself, other than by a tail call.
    pub is_recursive: bool,
}

/// Deeper frames change too seldom to be worth clearing at every collection.
const MOST_FRAMES_CLEARED: usize = 256;

/// A stand-in has no code of its own to follow.
pub(super) fn can_follow(code: &Bytecode, function: Function) -> bool {
    !matches!(code.instructions[function.entry], I::Compile { .. })
        && function.registers <= MOST_REGISTERS
        && function.addresses().len() <= MOST_INSTRUCTIONS
}

/// Thunks and top-level values run once, so they get no unit.
pub(super) fn can_translate(code: &Bytecode, function: Function) -> bool {
    !matches!(code.instructions[function.end - 1], I::Settle { .. } | I::Define { .. })
        && function.params <= MOST_PARAMS
        && can_follow(code, function)
}

impl Machine {
    /// Before a collection. Machine code holds nothing that it has finished with, but the bytecode
    /// does, and one stale version of an array would keep all the later ones.
    pub(in crate::vm) fn clear_dead_registers(&mut self) {
        let Some(tiers) = &mut self.native.tiers else { return };
        let (mut base, mut address, mut end) = (self.base, self.pc, self.stack.len());
        for _ in 0..MOST_FRAMES_CLEARED {
            if let Some(function) =
                self.code.function_at(address).filter(|&it| can_follow(&self.code, it))
            {
                let liveness = tiers.units.liveness(&self.code, function);
                let registers = &mut self.stack[base..end.min(base + function.registers)];
                for (register, value) in registers.iter_mut().enumerate() {
                    // A turn may land past the loop's test, and machine code would start before it.
                    let may_restart = base == self.base && register < function.params;
                    if value.is_object() && !may_restart && !liveness.is_live(address, register) {
                        *value = Value::UNIT;
                    }
                }
            }
            let back = Return(self.stack[base - 2].0);
            (base, address, end) = (base - back.distance(), back.address(), base - 2);
            if address == HALT {
                return;
            }
        }
    }
}

impl Liveness {
    pub fn of(code: &Bytecode, function: Function) -> Self {
        let has =
            |is_it: &dyn Fn(&I) -> bool| code.instructions[function.addresses()].iter().any(is_it);
        let mut it = Self {
            entry: function.entry,
            live: vec![0; function.addresses().len() + 1],
            uses_closure: has(&|it| {
                matches!(it, I::Capture { .. } | I::Myself { .. } | I::Settle { .. })
            }),
            has_loop: has(&|it| matches!(it, I::Loop { .. })),
            is_recursive: has(
                &|it| matches!(*it, I::Call { entry, .. } if entry as usize == function.entry),
            ),
        };
        while it.sweep_back(code, function) && it.has_loop {}
        it
    }

    /// For the frame of `ApplyRest`, which needs its first registers and nothing else.
    pub fn of_first(registers: usize) -> Self {
        let live = vec![(1 << registers) - 1; APPLY_REST + 1];
        Self { entry: 0, live, uses_closure: false, has_loop: false, is_recursive: false }
    }

    /// Whether anything changed.
    fn sweep_back(&mut self, code: &Bytecode, function: Function) -> bool {
        let set = |registers: Vec<u16>| registers.iter().fold(0, |set, it| set | 1u128 << it);
        let mut has_changed = false;
        for address in function.addresses().rev() {
            let mut live = set(code.reads(address));
            if code.falls_through(address) {
                live |= self.at(address + 1) & !set(code.writes(address));
            }
            live = code.jumps(address).fold(live, |live, target| live | self.at(target));
            // Machine code takes over at any turn of a loop, and starts it from the arguments.
            let is_turn = matches!(code.instructions[address], I::Loop { .. })
                || code.jumps(address).any(|target| target <= address);
            if is_turn {
                live |= self.at(function.loop_start);
            }
            has_changed |= std::mem::replace(&mut self.live[address - self.entry], live) != live;
        }
        has_changed
    }

    fn at(&self, address: usize) -> u128 {
        self.live[address - self.entry]
    }

    pub fn is_live(&self, address: usize, register: usize) -> bool {
        register < MOST_REGISTERS && self.at(address) >> register & 1 == 1
    }
}
