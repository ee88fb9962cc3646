//! Runtime helpers: the Rust functions that machine code calls without deoptimizing.
//!
//! A helper may allocate, since allocation never collects. If the instruction fails, or a collection
//! is due, the helper returns zero. The machine code then deoptimizes, and the interpreter runs the
//! instruction itself.

use std::cmp::Ordering;

use super::MOST_WORDS;
use super::context::VmContext;
use crate::data::Primitive;
use crate::vm::bytecode::instruction::{Instruction as I, Reg};
use crate::vm::heap::Heap;
use crate::vm::interpreter::Interpreter;
use crate::vm::primitives::text::fast_interpolate;
use crate::vm::primitives::{fast_join, fast_known_primitive, fast_order, fast_primitive};
use crate::vm::value::Value;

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
    // SAFETY: the caller's promise.
    unsafe { run_with(context, call, run_fast_path) }
}

/// The address of a helper that does what [`run_instruction`] does for this instruction. The
/// commonest instructions have one of their own, which saves finding out what they are.
pub(super) fn helper_for(instruction: I) -> usize {
    macro_rules! helper {
        ($fast_path:expr) => {{
            unsafe extern "C" fn helper(context: *mut VmContext, call: *const HelperCall) -> u64 {
                // SAFETY: it is called like `run_instruction`.
                unsafe { run_with(context, call, $fast_path) }
            }
            helper as *const () as usize
        }};
    }
    macro_rules! with_helpers_for {
        ($($primitive:ident)*) => {
            match instruction {
                $(I::Primitive { primitive: Primitive::$primitive, .. } => helper!(|heap, _, operands| {
                    fast_known_primitive(heap, Primitive::$primitive, [0, 1, 2].map(|at| operands[at]))
                }),)*
                I::Join { .. } => helper!(|heap, call, operands| {
                    fast_join(heap, &operands[..call.reads.len()])
                }),
                _ => run_instruction as *const () as usize,
            }
        };
    }
    with_helpers_for!(
        Compare ListFinish StrFind StrIs StrSlice StrStartsWith StrToInt
        TableFind TableGetOr TableInsert TableKey TableNext TablePut TableSize TableValue
    )
}

/// # Safety
/// As for [`run_instruction`].
#[inline(always)]
unsafe fn run_with(
    context: *mut VmContext,
    call: *const HelperCall,
    fast_path: impl FnOnce(&mut Heap, &HelperCall, &[Value]) -> Option<Value>,
) -> u64 {
    // SAFETY: the caller's promise. Nothing else borrows these while machine code runs.
    let (context, interpreter, call) =
        unsafe { (&mut *context, &mut *(*context).interpreter, &*call) };
    // SAFETY: `Value` is a transparent wrapper.
    let operands = unsafe { &*(&raw const context.scratch).cast::<[Value; MOST_WORDS]>() };
    // A helper may take long, so the check cannot wait until the steps run out.
    if interpreter.steps.is_interrupted() {
        context.scratch[0] = 0;
        return 0;
    }
    context.return_nursery(&mut interpreter.heap);
    let result = fast_path(&mut interpreter.heap, call, operands)
        .or_else(|| run_in_interpreter(interpreter, call, operands));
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
fn run_fast_path(heap: &mut Heap, call: &HelperCall, operands: &[Value]) -> Option<Value> {
    let [a, b, c] = [0, 1, 2].map(|at| operands[at]);
    let jumps = |other, holds: fn(Ordering) -> bool, when| {
        fast_order(heap, a, other).map(|order| Value::bool(holds(order) == when))
    };
    match call.instruction {
        I::JumpIfLess { when, .. } => jumps(b, Ordering::is_lt, when),
        I::JumpIfLessEqual { when, .. } => jumps(b, Ordering::is_le, when),
        I::JumpIfEqual { when, .. } => jumps(b, Ordering::is_eq, when),
        I::MatchLiteral { literal, .. } => jumps(literal, Ordering::is_eq, false),
        I::Primitive { primitive, .. } => fast_primitive(heap, primitive, [a, b, c]),
        I::Join { count, .. } => fast_join(heap, &operands[..count.into()]),
        I::Interpolate { count, .. } => fast_interpolate(heap, &operands[..count.into()]),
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
    operands: &[Value],
) -> Option<Value> {
    if interpreter.heap.is_due(interpreter.stack.base) {
        return None;
    }
    for (&register, &operand) in call.reads.iter().zip(operands) {
        interpreter.stack.set(register, operand);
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
