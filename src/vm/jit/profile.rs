//! The profile: type feedback for each instruction, recorded while the interpreter single-steps.
//!
//! Feedback is only ever added, so repeated translations of a function converge.

use rustc_hash::FxHashMap;

use super::liveness::MOST_PARAMS;
use crate::data::Primitive;
use crate::vm::bytecode::Function;
use crate::vm::bytecode::instruction::{Instruction as I, Reg};
use crate::vm::heap::Heap;
use crate::vm::interpreter::Interpreter;
use crate::vm::value::{Key, ObjectKind, Value};

/// How the arguments of one call matched the function's arity.
#[derive(Clone, Copy)]
pub(super) struct ArgumentFit {
    /// How many arguments the function already held, as a partial application.
    pub held: usize,
    /// How many arguments were left over, to be applied to its result.
    pub spare: usize,
}

/// A set of [`ArgumentFit`]s in which both counts are below eight. Any other call deoptimizes.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct ArgumentFits(u64);

impl ArgumentFits {
    pub const EXACT: Self = Self(1);

    fn add(&mut self, ArgumentFit { held, spare }: ArgumentFit) {
        if held < 8 && spare < 8 {
            self.0 |= 1 << (8 * spare + held);
        }
    }

    pub fn all(self) -> impl Iterator<Item = ArgumentFit> {
        (0..64)
            .filter(move |bit| self.0 >> bit & 1 == 1)
            .map(|bit| ArgumentFit { held: bit % 8, spare: bit / 8 })
    }
}

/// A set of the kinds of value that machine code tells apart.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct TypeSet(u16);

impl TypeSet {
    pub const NONE: Self = Self(0);
    pub const NATURAL: Self = Self(1);
    pub const NEGATIVE: Self = Self(2);
    pub const INT: Self = Self(3);
    pub const FLOAT: Self = Self(4);
    pub const TEXT: Self = Self(8);
    pub const FIELDLESS: Self = Self(16);
    pub const NEWEST_ARRAY: Self = Self(32);
    pub const BIG_INT: Self = Self(64);
    pub const OTHER: Self = Self(128);
    /// A string that shares its bytes. `TEXT` is a flat one.
    pub const SLICE: Self = Self(256);
    /// A tuple or a record of a few small integers, such as a point.
    pub const FEW_INTS: Self = Self(512);

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    /// Whether it is a non-empty subset of `other`.
    pub fn is_only(self, other: Self) -> bool {
        self.meets(other) && self.is_within(other)
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Observed<T> {
    #[default]
    Nothing,
    Always(T),
    Various,
}

impl<T: Copy + PartialEq> Observed<T> {
    fn add(&mut self, seen: T) {
        let is_same = *self == Self::Nothing || *self == Self::Always(seen);
        *self = if is_same { Self::Always(seen) } else { Self::Various };
    }
}

/// What one instruction has been seen to do.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Feedback {
    pub has_run: bool,
    pub operands: TypeSet,
    pub result: TypeSet,
    /// The key of the first operand.
    pub key: Observed<Key>,
    /// The entry point that a call led to.
    pub callee: Observed<usize>,
    pub fits: ArgumentFits,
    /// The function was the result of an early call that used this many arguments.
    pub advanced: Observed<usize>,
    /// The call made a partial application. Bit `n` is set if the function already held `n`
    /// arguments.
    pub too_few_arguments: u8,
    /// At a function's entry point, the types of its arguments.
    pub arguments: [TypeSet; MOST_PARAMS],
}

#[derive(Default)]
pub(super) struct Profile {
    by_address: FxHashMap<usize, Feedback>,
    /// Some float has been too large or too small for a word.
    pub has_large_floats: bool,
}

/// Where the interpreter was before a profiled instruction.
pub(in crate::vm) struct BeforeStep {
    address: usize,
    base: usize,
    fuel: u64,
}

impl Profile {
    pub fn before_step(&mut self, interpreter: &Interpreter) -> BeforeStep {
        self.record_operands(interpreter);
        let Interpreter { stack, steps, .. } = interpreter;
        BeforeStep { address: stack.pc, base: stack.base, fuel: steps.fuel }
    }

    /// Records the instruction's result or, if it was a call or an iteration, the new arguments.
    pub fn after_step(&mut self, interpreter: &Interpreter, before: BeforeStep) {
        let Interpreter { stack, steps, code, .. } = interpreter;
        let is_in_same_frame = stack.base == before.base && code.falls_through(before.address);
        if is_in_same_frame && stack.pc == before.address + 1 {
            self.record_result(interpreter, before.address);
        } else if steps.fuel != before.fuel
            && let Some(function) = code.function_at(stack.pc)
        {
            self.record_arguments(interpreter, function);
        }
    }

    pub fn at(&self, address: usize) -> Feedback {
        self.by_address.get(&address).copied().unwrap_or_default()
    }

    fn type_of(&mut self, interpreter: &Interpreter, value: Value) -> TypeSet {
        match interpreter.heap.key(value) {
            _ if value.is_small_int() && value.as_int() < 0 => TypeSet::NEGATIVE,
            _ if value.is_small_int() => TypeSet::NATURAL,
            _ if value.is_small_float() => TypeSet::FLOAT,
            _ if value.is_fieldless() => TypeSet::FIELDLESS,
            key if key == Key::FLOAT => {
                self.has_large_floats = true;
                TypeSet::FLOAT
            }
            key if key.is(ObjectKind::Str) => TypeSet::TEXT,
            key if key.is(ObjectKind::Slice) => TypeSet::SLICE,
            key if key.is_big_int() => TypeSet::BIG_INT,
            Key::ARRAY => TypeSet::NEWEST_ARRAY,
            _ if is_few_ints(&interpreter.heap, value) => TypeSet::FEW_INTS,
            _ => TypeSet::OTHER,
        }
    }

    /// For a function that has just been called, or has begun another iteration.
    pub fn record_arguments(&mut self, interpreter: &Interpreter, function: Function) {
        let mut seen = self.at(function.entry);
        let arguments = interpreter.stack.registers(0, function.params);
        for (types, &argument) in seen.arguments.iter_mut().zip(arguments) {
            *types = types.with(self.type_of(interpreter, argument));
        }
        self.by_address.insert(function.entry, seen);
        // A running loop loaded its captures before profiling began, so read them from its
        // registers.
        if interpreter.stack.pc >= function.loop_start {
            (function.entry..function.loop_start)
                .for_each(|address| self.record_result(interpreter, address));
        }
    }

    fn record_operands(&mut self, interpreter: &Interpreter) {
        let get = |register: Reg| interpreter.stack.get(register);
        let (reads, mut seen) =
            (interpreter.code.reads(interpreter.stack.pc), self.at(interpreter.stack.pc));
        seen.has_run = true;
        let types = reads.iter().map(|&register| self.type_of(interpreter, get(register)));
        let types = types.fold(seen.operands, TypeSet::with);
        match interpreter.code.instructions[interpreter.stack.pc] {
            I::Call { entry, .. } | I::Goto { entry } => {
                record_callee(interpreter, entry as usize, &mut seen)
            }
            I::Apply { frame, count, .. } | I::TailApply { frame, count } => {
                record_application(interpreter, get(frame + 1), count.into(), &mut seen);
            }
            I::ApplyRest => {
                let rest = get(0).as_index();
                record_application(interpreter, get(rest as Reg + 1), rest, &mut seen);
            }
            I::Rebind { frame, .. } | I::TailRebind { frame, .. } => {
                let key = interpreter.heap.key(get(frame + 1));
                if key.is(ObjectKind::Code) {
                    seen.key.add(key);
                    record_callee(
                        interpreter,
                        interpreter.heap.fields(get(frame + 1))[0].as_index(),
                        &mut seen,
                    );
                }
            }
            I::Force { from, .. } if interpreter.heap.key(get(from)).is(ObjectKind::Thunk) => {
                record_callee(
                    interpreter,
                    interpreter.heap.fields(get(from))[0].as_index(),
                    &mut seen,
                );
            }
            I::Field { .. } | I::SetField { .. } | I::MatchField { .. } | I::CopyRecord { .. } => {
                seen.key.add(interpreter.heap.key(get(reads[0])));
            }
            // The machine code for these does not depend on the types of their operands.
            I::Move { .. } | I::Pair { .. } | I::Build { .. } | I::MakeClosure { .. } => {}
            I::MatchData { .. } | I::MatchWord { .. } | I::Return { .. } => {}
            I::JumpIfLess { left, .. }
            | I::JumpIfLessEqual { left, .. }
            | I::JumpIfEqual { left, .. }
            | I::Primitive { primitive: Primitive::Compare, operands: [left, ..], .. } => {
                seen.operands = types;
                if is_few_ints(&interpreter.heap, get(left)) {
                    seen.key.add(interpreter.heap.key(get(left)));
                }
            }
            _ => seen.operands = types,
        }
        self.by_address.insert(interpreter.stack.pc, seen);
    }

    fn record_result(&mut self, interpreter: &Interpreter, address: usize) {
        if let [to] = interpreter.code.writes(address)[..] {
            let ty = self.type_of(interpreter, interpreter.stack.get(to));
            let seen = self.by_address.entry(address).or_default();
            seen.result = seen.result.with(ty);
        }
    }
}

fn is_few_ints(heap: &Heap, value: Value) -> bool {
    let (key, fields) = (heap.key(value), heap.fields(value));
    key.is(ObjectKind::Data)
        && heap.shapes.is_product(key)
        && (1..=4).contains(&fields.len())
        && fields.iter().all(|field| field.is_small_int())
}

fn record_callee(interpreter: &Interpreter, entry: usize, seen: &mut Feedback) {
    if !interpreter.code.is_stub(entry) {
        seen.callee.add(entry);
    }
}

fn record_application(
    interpreter: &Interpreter,
    function: Value,
    count: usize,
    seen: &mut Feedback,
) {
    let (heap, key) = (&interpreter.heap, interpreter.heap.key(function));
    let (closure, held) = match heap.fields(function) {
        _ if key.is(ObjectKind::Closure) => (function, 0),
        [closure, held @ ..] if key.is(ObjectKind::Partial) => (*closure, held.len()),
        [result] if key.is(ObjectKind::Advanced) => {
            seen.advanced.add(key.tag());
            return record_application(interpreter, *result, count - key.tag(), seen);
        }
        _ => return,
    };
    if let Some(spare) = count.checked_sub(key.tag()) {
        seen.fits.add(ArgumentFit { held, spare });
        record_callee(interpreter, heap.fields(closure)[0].as_index(), seen);
    }
    if key.tag() > count && held < 8 {
        seen.too_few_arguments |= 1 << held;
    }
}
