//! Runtime helpers: the Rust functions that machine code calls without deoptimizing.
//!
//! A helper may allocate, since allocation never collects. If the instruction fails, or a collection
//! is due, the helper returns zero. The machine code then deoptimizes, and the interpreter runs the
//! instruction itself.

use std::cmp::Ordering;

use super::context::VmContext;
use crate::data::Primitive;
use crate::vm::bytecode::instruction::{Instruction as I, Reg};
use crate::vm::heap::Heap;
use crate::vm::interpreter::Interpreter;
use crate::vm::primitives::text::{fast_interpolate, fast_join};
use crate::vm::primitives::{fast_order, fast_primitive};
use crate::vm::value::Value;

/// A string that is made of more parts than this takes the general path.
const MOST_FAST_PARTS: usize = 12;

/// One instruction that has no inline machine code, or the slow path of one that has.
pub(super) struct HelperCall {
    pub address: usize,
    pub instruction: I,
    /// The registers that it reads. Their values are in the context's scratch area.
    pub reads: Vec<Reg>,
    /// If it writes no register, the helper's result is whether the instruction jumped.
    pub writes: Option<Reg>,
}

/// Runs one instruction. The result is also left in the scratch area, for calls through a
/// register-preserving stub, which cannot return one.
///
/// # Safety
/// Only machine code calls this, with its context and one of its own helper calls.
pub(super) unsafe extern "C" fn run_instruction(
    context: *mut VmContext,
    call: *const HelperCall,
) -> u64 {
    // SAFETY: the caller's promise. Nothing else borrows these while machine code runs.
    let (context, interpreter, call) =
        unsafe { (&mut *context, &mut *(*context).interpreter, &*call) };
    context.return_nursery(&mut interpreter.heap);
    let result = run_fast_path(&mut interpreter.heap, call.instruction, &context.scratch)
        .or_else(|| run_in_interpreter(interpreter, call, &context.scratch));
    context.borrow_nursery(&interpreter.heap);
    context.scratch[0] = result.map_or(0, |value| value.0);
    context.scratch[0]
}

/// Gives the nursery room for `words` more, unless a collection is due. A collection deoptimizes
/// every native frame, so the deeper the native stack is, the longer it is put off.
///
/// # Safety
/// Only machine code calls this, with its context.
pub(super) unsafe extern "C" fn refill_nursery(context: *mut VmContext, words: usize) {
    // SAFETY: the caller's promise. Nothing else borrows these while machine code runs.
    let (context, Interpreter { heap, stack, .. }) =
        unsafe { (&mut *context, &mut *(*context).interpreter) };
    let native_stack_bytes = context.stack_start.saturating_sub((&raw const words).addr());
    if !heap.is_due(stack.base + native_stack_bytes / 2) {
        context.return_nursery(heap);
        heap.start_chunk(words);
        context.borrow_nursery(heap);
    }
}

/// The address of a C function for a float primitive. Each takes two floats, and most ignore the
/// second.
pub(super) fn float_function(primitive: Primitive) -> Option<usize> {
    macro_rules! function {
        (|$x:ident, $y:tt| $body:expr) => {{
            extern "C" fn function($x: f64, $y: f64) -> f64 {
                $body
            }
            Some(function as *const () as usize)
        }};
    }
    match primitive {
        Primitive::FloatRound => function!(|x, _| x.round()),
        Primitive::FloatExp => function!(|x, _| x.exp()),
        Primitive::FloatLn => function!(|x, _| x.ln()),
        Primitive::FloatSin => function!(|x, _| x.sin()),
        Primitive::FloatCos => function!(|x, _| x.cos()),
        Primitive::FloatTan => function!(|x, _| x.tan()),
        Primitive::FloatAtan2 => function!(|x, y| x.atan2(y)),
        Primitive::FloatPow => function!(|x, y| x.powf(y)),
        _ => None,
    }
}

#[inline(always)]
fn run_fast_path(heap: &mut Heap, instruction: I, operands: &[u64]) -> Option<Value> {
    let [a, b, c] = std::array::from_fn(|index| Value(operands[index]));
    let parts =
        || -> [Value; MOST_FAST_PARTS] { std::array::from_fn(|index| Value(operands[index])) };
    let jumps = |other, holds: fn(Ordering) -> bool, when| {
        fast_order(heap, a, other).map(|order| Value::bool(holds(order) == when))
    };
    match instruction {
        I::JumpIfLess { when, .. } => jumps(b, Ordering::is_lt, when),
        I::JumpIfLessEqual { when, .. } => jumps(b, Ordering::is_le, when),
        I::JumpIfEqual { when, .. } => jumps(b, Ordering::is_eq, when),
        I::MatchLiteral { literal, .. } => jumps(literal, Ordering::is_eq, false),
        I::Primitive { primitive, .. } => fast_primitive(heap, primitive, [a, b, c]),
        I::Join { count, .. } => fast_join(heap, parts().get(..count.into())?),
        I::Interpolate { count, .. } => fast_interpolate(heap, parts().get(..count.into())?),
        I::ArrayAt { .. } => fast_primitive(heap, Primitive::ArrayAt, [a, b, b]),
        I::ArraySet { .. } => fast_primitive(heap, Primitive::ArraySet, [a, b, c]),
        I::ArrayPush { .. } => fast_primitive(heap, Primitive::ArrayPush, [a, b, b]),
        _ => None,
    }
}

/// Borrows the interpreter's current frame for one step. That is the frame which machine code was
/// entered in, so its registers are unused, and there is room in it for any function.
#[inline(never)]
fn run_in_interpreter(
    interpreter: &mut Interpreter,
    call: &HelperCall,
    operands: &[u64],
) -> Option<Value> {
    if interpreter.heap.is_due(interpreter.stack.base) || interpreter.steps.is_interrupted() {
        return None;
    }
    for (&register, &word) in call.reads.iter().zip(operands) {
        interpreter.stack.set(register, Value(word));
    }
    interpreter.stack.pc = call.address;
    interpreter.step().ok()?;
    let result = match call.writes {
        Some(register) => interpreter.stack.get(register),
        None => Value::bool(interpreter.stack.pc != call.address + 1),
    };
    // What is left in the frame would otherwise keep objects alive.
    for &register in call.reads.iter().chain(&call.writes) {
        interpreter.stack.set(register, Value::UNIT);
    }
    Some(result)
}
