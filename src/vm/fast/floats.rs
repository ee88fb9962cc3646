//! A chain of float arithmetic, run without packing the results between. It is part of the inner
//! loop, and rests on its invariant.

use crate::vm::instruction::{Instruction as I, Reg};
use crate::vm::value::Value;

/// Passes `float`, which the instruction at `pc` would put in `to`, through the instructions that
/// it feeds. Gives the last of them, with its register and its result, and has no effect itself.
#[inline(always)]
#[expect(unsafe_op_in_unsafe_fn, reason = "every line rests on the one invariant")]
pub(super) unsafe fn feed(
    mut pc: *const I,
    base: *const Value,
    mut to: Reg,
    mut float: f64,
) -> Option<(*const I, Reg, Value)> {
    loop {
        macro_rules! pass_on {
            ($feeds:expr, $to:expr, $result:expr) => {{
                (to, float) = ($to, $result);
                if !$feeds {
                    return Some((pc, to, Value::small_float(float)?));
                }
            }};
        }
        macro_rules! take {
            ($feeds:expr, $to:expr, $left:expr, $right:expr, $op:tt) => {{
                let read = |register: Reg| {
                    let other = *base.add(register.into());
                    other.is_small_float().then(|| other.as_float())
                };
                let result = if $left == to { float $op read($right)? } else { read($left)? $op float };
                pass_on!($feeds, $to, result)
            }};
        }
        pc = pc.add(1);
        match *pc {
            I::Add { feeds, to, left, right } => take!(feeds, to, left, right, +),
            I::Subtract { feeds, to, left, right } => take!(feeds, to, left, right, -),
            I::Multiply { feeds, to, left, right } => take!(feeds, to, left, right, *),
            I::Divide { feeds, to, left, right } => take!(feeds, to, left, right, /),
            I::AddFloat { feeds, to, float: x, .. } => pass_on!(feeds, to, float + x),
            I::MultiplyFloat { feeds, to, float: x, .. } => pass_on!(feeds, to, float * x),
            I::DivideFloat { feeds, to, float: x, .. } => pass_on!(feeds, to, float / x),
            I::FloatSubtract { feeds, to, float: x, .. } => pass_on!(feeds, to, x - float),
            I::FloatDivide { feeds, to, float: x, .. } => pass_on!(feeds, to, x / float),
            _ => std::hint::unreachable_unchecked(),
        }
    }
}
