//! Liveness analysis: which registers each instruction of a function may still need.

use super::cache::CodeCache;
use crate::vm::bytecode::instruction::Instruction as I;
use crate::vm::bytecode::{APPLY_REST, Bytecode, Function, HALT};
use crate::vm::call_stack::{CallStack, Return};
use crate::vm::value::Value;

/// A set of registers must fit in a `u128`.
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

/// Whether [`Liveness::of`] can be used on the function.
pub(super) fn can_analyze(code: &Bytecode, function: Function) -> bool {
    !code.is_stub(function.entry)
        && function.registers <= MOST_REGISTERS
        && function.addresses().len() <= MOST_INSTRUCTIONS
}

/// Whether the function can have specializations. Thunks and top-level values run once, and get
/// none.
pub(super) fn can_translate(code: &Bytecode, function: Function) -> bool {
    !matches!(code.instructions[function.end - 1], I::UpdateThunk { .. } | I::Define { .. })
        && function.params <= MOST_PARAMS
        && can_analyze(code, function)
}

/// Clears the registers that the innermost frames will not read again, so that a collection does not
/// keep their objects. One stale version of an array would keep all its later versions alive.
pub(super) fn clear_dead_registers(stack: &mut CallStack, code: &Bytecode, cache: &mut CodeCache) {
    let (mut base, mut address, mut end) = (stack.base, stack.pc, stack.words.len());
    for _ in 0..MOST_FRAMES_CLEARED {
        if let Some(function) = code.function_at(address)
            && can_analyze(code, function)
        {
            let liveness = cache.liveness(code, function);
            let registers = &mut stack.words[base..end.min(base + function.registers)];
            for (register, value) in registers.iter_mut().enumerate() {
                // An iteration can start after the loop's test, but machine code that takes over
                // starts before it. So the innermost frame keeps all its arguments.
                let may_restart = base == stack.base && register < function.params;
                if value.is_object() && !may_restart && !liveness.is_live(address, register) {
                    *value = Value::UNIT;
                }
            }
        }
        let back = Return(stack.words[base - 2].0);
        (base, address, end) = (base - back.distance(), back.address(), base - 2);
        if address == HALT {
            return;
        }
    }
}

impl Liveness {
    pub fn of(code: &Bytecode, function: Function) -> Self {
        let has = |is_wanted: &dyn Fn(&I) -> bool| {
            code.instructions[function.addresses()].iter().any(is_wanted)
        };
        let mut liveness = Self {
            entry: function.entry,
            live: vec![0; function.addresses().len() + 1],
            uses_closure: has(&|instruction| {
                matches!(
                    instruction,
                    I::Capture { .. } | I::CurrentClosure { .. } | I::UpdateThunk { .. }
                )
            }),
            has_loop: has(&|instruction| matches!(instruction, I::Loop { .. })),
            is_recursive: has(
                &|instruction| matches!(*instruction, I::Call { entry, .. } if entry as usize == function.entry),
            ),
        };
        while liveness.sweep_back(code, function) && liveness.has_loop {}
        liveness
    }

    /// For the frame of `ApplyRest`, which needs its first registers and nothing else.
    pub fn of_first(registers: usize) -> Self {
        let live = vec![(1 << registers) - 1; APPLY_REST + 1];
        Self { entry: 0, live, uses_closure: false, has_loop: false, is_recursive: false }
    }

    /// One backward pass of the analysis. Returns whether anything changed.
    fn sweep_back(&mut self, code: &Bytecode, function: Function) -> bool {
        let set =
            |registers: Vec<u16>| registers.iter().fold(0, |set, register| set | 1u128 << register);
        let mut has_changed = false;
        for address in function.addresses().rev() {
            let mut live = set(code.reads(address));
            if code.falls_through(address) {
                live |= self.at(address + 1) & !set(code.writes(address));
            }
            live = code.jumps(address).fold(live, |live, target| live | self.at(target));
            // Machine code can take over at any iteration, and then needs what is live at the
            // loop's start.
            let is_back_edge = matches!(code.instructions[address], I::Loop { .. })
                || code.jumps(address).any(|target| target <= address);
            if is_back_edge {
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
