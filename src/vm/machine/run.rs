//! Running a call to its end: switching between the interpreter and the JIT, collecting garbage,
//! and carrying out the primitives that reach outside the evaluator.

use super::Machine;
use crate::data::{Fault, Primitive, show};
use crate::vm::Failure;
use crate::vm::bytecode::instruction::Instruction;
use crate::vm::call_stack::FIRST_BASE;
use crate::vm::interpreter::Interpreter;
use crate::vm::jit::CalledFrom;
use crate::vm::value::{Key, Lent, Value};

impl Machine {
    /// [`Self::call`], starting in the interpreter.
    #[inline(never)]
    pub(super) fn call_in_interpreter(&mut self, count: usize) -> Result<(), Failure> {
        let interpreter = &mut self.interpreter;
        interpreter.open_first_frame();
        interpreter.reserve_stack(count);
        for word in interpreter.stack.words[1..FIRST_BASE + count].iter_mut().rev() {
            *word = self.held.pop().expect("the function and its arguments have been pushed");
        }
        interpreter.enter(count).map_err(|fault| interpreter.unwind(fault))?;
        if std::mem::take(&mut interpreter.is_at_hot_code) {
            self.jit.run_hot_function(interpreter, CalledFrom::Outside);
        }
        self.finish_call()
    }

    /// Runs until the outermost frame returns, and pushes its result.
    #[inline(never)]
    pub(super) fn finish_call(&mut self) -> Result<(), Failure> {
        self.run().map_err(|fault| self.interpreter.unwind(fault))?;
        self.held.push(self.interpreter.stack.words[0]);
        Ok(())
    }

    fn run(&mut self) -> Result<(), Fault> {
        let reference_mode = self.interpreter.reference_mode;
        while !self.interpreter.is_halted() {
            let base = self.interpreter.stack.base;
            self.interpreter.reserve_stack(base);
            if reference_mode || self.interpreter.heap.is_due(base) {
                self.jit.clear_dead_registers(&mut self.interpreter);
                self.collect()?;
            }
            if std::mem::take(&mut self.interpreter.is_at_hot_code)
                && self.jit.run_hot_function(&mut self.interpreter, CalledFrom::Bytecode)
            {
                continue;
            }
            if let Some(before) = self.jit.profile_before_step(&self.interpreter) {
                self.step()?;
                self.jit.profile_after_step(&self.interpreter, before);
                continue;
            }
            if !reference_mode {
                self.interpreter.run_fast();
            }
            // The fast loop has stopped at hot code, at the end, or at something it cannot do.
            if !self.interpreter.is_at_hot_code && !self.interpreter.is_halted() {
                self.step()?;
            }
        }
        if self.interpreter.heap.is_due(0) { self.collect() } else { Ok(()) }
    }

    /// Runs one instruction. Three primitives need what only the machine has; the interpreter does
    /// everything else.
    #[inline]
    fn step(&mut self) -> Result<(), Fault> {
        let Instruction::Primitive { primitive, to, operands: [first, second, _] } =
            self.interpreter.next_instruction()
        else {
            return self.interpreter.step();
        };
        let operand = |register| self.interpreter.stack.get(register);
        let result = match primitive {
            Primitive::ForeignCall => self.call_foreign(operand(first), operand(second))?,
            Primitive::Trace => self.trace(operand(first), operand(second))?,
            Primitive::LinkedCell => {
                let initial = operand(first);
                *self.linked_cells.push_mut(self.interpreter.heap.make(Key::CELL, &[initial; 2]))
            }
            _ => return self.interpreter.step(),
        };
        self.interpreter.stack.set(to, result);
        self.interpreter.stack.pc += 1;
        Ok(())
    }

    pub(super) fn call_foreign(&mut self, number: Value, arguments: Value) -> Result<Value, Fault> {
        let Some(function) = self.foreign.get(number.as_index()).filter(|_| number.is_small_int())
        else {
            return Err(self.interpreter.heap.view_of(number).is_not("a Rust function"));
        };
        let result = function(self, &Lent(arguments))?;
        Ok(self.interpreter.heap.keep(result))
    }

    fn trace(&self, label: Value, value: Value) -> Result<Value, Fault> {
        let heap = &self.interpreter.heap;
        let label = heap.text(label).ok_or_else(|| heap.view_of(label).is_not("a string"))?;
        if let Some(tracer) = &self.tracer {
            tracer(&format!("{label}: {}\n", show(heap, &Lent(value))?));
        }
        Ok(value)
    }

    /// Collects garbage. This is the only place where objects move, and it lists every root.
    pub(super) fn collect(&mut self) -> Result<(), Fault> {
        let Interpreter { heap, code, globals, stack, unmet, .. } = &mut self.interpreter;
        // The words above the current frame are dead. They are dropped so that they cannot dangle.
        let registers = code.function_at(stack.pc).map(|function| function.registers);
        let top = stack.base + registers.unwrap_or(code.frame_extent() * 2);
        stack.words.truncate(top);

        let allowed_words = (heap.limits().memory_bytes - self.outside_bytes) / 8;
        let room = allowed_words.saturating_sub(top + self.held.len());
        let is_full = heap.is_full_due(room + room / 4);
        heap.collect(is_full, room, |collector| {
            collector.keep_all(&mut stack.words);
            collector.keep_all(&mut self.held);
            collector.keep_all(&mut self.linked_cells);
            collector.keep_all(self.retained.roots());
            if let Some((sides, _)) = unmet {
                collector.keep_all(sides);
            }
            globals.keep_roots(collector, is_full);
        });
        globals.forget_promoted(heap);
        if is_full && heap.live_words() > room {
            return Err(heap.out_of_memory());
        }
        stack.reserve(stack.base, code.frame_extent());
        Ok(())
    }
}
