//! What instructions have been seen to do. It only ever grows, so translating again settles down.

use rustc_hash::FxHashMap;

use super::liveness::MOST_PARAMS;
use crate::data::Fault;
use crate::vm::Machine;
use crate::vm::code::Function;
use crate::vm::instruction::{Instruction as I, Reg};
use crate::vm::value::{Key, ObjectKind, Value};

/// How a function met its arguments: it already held some, and it left some for its result.
#[derive(Clone, Copy)]
pub(super) struct ArgumentFit {
    pub held: usize,
    pub spare: usize,
}

/// Those that hold and leave fewer than eight. The others are left to the bytecode.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Fits(u64);

impl Fits {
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
pub(super) struct Classes(u8);

impl Classes {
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

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    /// It is not empty, and has nothing else.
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

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Seen {
    pub has_run: bool,
    pub operands: Classes,
    pub result: Classes,
    /// The key of the first operand.
    pub key: Observed<Key>,
    /// The entry point that a call led to.
    pub callee: Observed<usize>,
    pub fits: Fits,
    /// The function had been called early, with so many of the arguments.
    pub advanced: Observed<usize>,
    /// A function got too few arguments. There is a bit for each number that it already held.
    pub waited: u8,
    /// At an entry point, the arguments.
    pub arguments: [Classes; MOST_PARAMS],
}

#[derive(Default)]
pub(super) struct Observations {
    by_address: FxHashMap<usize, Seen>,
    /// Some float has been too large or too small for a word.
    pub has_large_floats: bool,
}

impl Observations {
    pub fn at(&self, address: usize) -> Seen {
        self.by_address.get(&address).copied().unwrap_or_default()
    }

    fn class_of(&mut self, machine: &Machine, value: Value) -> Classes {
        match machine.heap.key(value) {
            _ if value.is_small_int() && value.as_int() < 0 => Classes::NEGATIVE,
            _ if value.is_small_int() => Classes::NATURAL,
            _ if value.is_small_float() => Classes::FLOAT,
            _ if value.is_fieldless() => Classes::FIELDLESS,
            key if key.is(ObjectKind::Float) => {
                self.has_large_floats = true;
                Classes::FLOAT
            }
            key if key.is(ObjectKind::Str) => Classes::TEXT,
            key if key.is(ObjectKind::BigInt) => Classes::BIG_INT,
            Key::ARRAY => Classes::NEWEST_ARRAY,
            _ => Classes::OTHER,
        }
    }

    /// For a function that has just been called, or has begun another turn.
    pub fn note_arguments(&mut self, machine: &Machine, function: Function) {
        let mut seen = self.at(function.entry);
        let arguments = &machine.stack[machine.base..][..function.params];
        for (classes, &argument) in seen.arguments.iter_mut().zip(arguments) {
            *classes = classes.with(self.class_of(machine, argument));
        }
        self.by_address.insert(function.entry, seen);
        // A long loop read its captures before anyone was watching.
        if machine.pc >= function.loop_start {
            (function.entry..function.loop_start)
                .for_each(|address| self.note_result(machine, address));
        }
    }

    fn note_operands(&mut self, machine: &Machine) {
        let get = |register: Reg| machine.stack[machine.base + usize::from(register)];
        let (reads, mut seen) = (machine.code.reads(machine.pc), self.at(machine.pc));
        seen.has_run = true;
        let classes = reads.iter().map(|&it| self.class_of(machine, get(it)));
        let classes = classes.fold(seen.operands, Classes::with);
        match machine.code.instructions[machine.pc] {
            I::Call { entry, .. } | I::Goto { entry } => {
                note_callee(machine, entry as usize, &mut seen)
            }
            I::Apply { frame, count, .. } | I::TailApply { frame, count } => {
                note_application(machine, get(frame + 1), count.into(), &mut seen);
            }
            I::ApplyRest => {
                let rest = get(0).as_index();
                note_application(machine, get(rest as Reg + 1), rest, &mut seen);
            }
            I::Rebind { frame, .. } | I::TailRebind { frame, .. } => {
                let key = machine.heap.key(get(frame + 1));
                if key.is(ObjectKind::Code) {
                    seen.key.add(key);
                    note_callee(
                        machine,
                        machine.heap.fields(get(frame + 1))[0].as_index(),
                        &mut seen,
                    );
                }
            }
            I::Force { from, .. } if machine.heap.key(get(from)).is(ObjectKind::Thunk) => {
                note_callee(machine, machine.heap.fields(get(from))[0].as_index(), &mut seen);
            }
            I::Field { .. } | I::SetField { .. } | I::MatchField { .. } | I::CopyRecord { .. } => {
                seen.key.add(machine.heap.key(get(reads[0])));
            }
            // What these handle makes no difference to their code.
            I::Move { .. } | I::Pair { .. } | I::Build { .. } | I::Close { .. } => {}
            I::MatchData { .. } | I::MatchWord { .. } | I::Return { .. } => {}
            _ => seen.operands = classes,
        }
        self.by_address.insert(machine.pc, seen);
    }

    fn note_result(&mut self, machine: &Machine, address: usize) {
        if let [to] = machine.code.writes(address)[..] {
            let class = self.class_of(machine, machine.stack[machine.base + usize::from(to)]);
            let seen = self.by_address.entry(address).or_default();
            seen.result = seen.result.with(class);
        }
    }
}

fn note_callee(machine: &Machine, entry: usize, seen: &mut Seen) {
    if !matches!(machine.code.instructions[entry], I::Compile { .. }) {
        seen.callee.add(entry);
    }
}

fn note_application(machine: &Machine, function: Value, count: usize, seen: &mut Seen) {
    let (heap, key) = (&machine.heap, machine.heap.key(function));
    let (closure, held) = match heap.fields(function) {
        _ if key.is(ObjectKind::Closure) => (function, 0),
        [closure, held @ ..] if key.is(ObjectKind::Partial) => (*closure, held.len()),
        [result] if key.is(ObjectKind::Advanced) => {
            seen.advanced.add(key.tag());
            return note_application(machine, *result, count - key.tag(), seen);
        }
        _ => return,
    };
    if let Some(spare) = count.checked_sub(key.tag()) {
        seen.fits.add(ArgumentFit { held, spare });
        note_callee(machine, heap.fields(closure)[0].as_index(), seen);
    }
    if key.tag() > count && held < 8 {
        seen.waited |= 1 << held;
    }
}

impl Machine {
    /// Runs one instruction, and notes what it did.
    pub(in crate::vm) fn step_watched(&mut self) -> Result<(), Fault> {
        self.native.watching -= 1;
        let (address, base, fuel) = (self.pc, self.base, self.fuel);
        self.observe(Observations::note_operands);
        self.step()?;
        let is_in_frame = self.base == base && self.code.falls_through(address);
        if is_in_frame && self.pc == address + 1 {
            self.observe(|seen, machine| seen.note_result(machine, address));
        } else if self.fuel != fuel
            && let Some(function) = self.code.function_at(self.pc)
        {
            self.observe(|seen, machine| seen.note_arguments(machine, function));
        }
        Ok(())
    }

    fn observe(&mut self, note: impl FnOnce(&mut Observations, &Self)) {
        if let Some(mut tiers) = self.native.tiers.take() {
            note(&mut tiers.observations, self);
            self.native.tiers = Some(tiers);
        }
    }
}
