//! Units: the translations of a function, one for each way in which it is called.

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::backend::Pages;
use super::liveness::{Liveness, MOST_PARAMS};
use super::profile::{Classes, Observations};
use super::translate::Translation;
use crate::vm::code::{Bytecode, Function};

/// Past this, a function's further callers share the unit that assumes nothing.
const MOST_UNITS_OF_A_FUNCTION: usize = 256;

/// How a value is handed to a unit, or round a loop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Passing {
    #[default]
    Word,
    /// A word that is a small integer.
    Int,
    /// Unpacked, so it may be of any size.
    Float,
    /// A word that is a closure with this entry point.
    Closure(u32),
}

impl Passing {
    /// For a value of which nothing is proved.
    pub fn guess(seen: Classes) -> Self {
        match seen {
            _ if seen.is_only(Classes::INT) => Self::Int,
            _ if seen.is_only(Classes::FLOAT) => Self::Float,
            _ => Self::Word,
        }
    }
}

/// A unit takes the steps left, the arguments, and then perhaps the closure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct UnitKey {
    pub entry: usize,
    pub arguments: [Passing; MOST_PARAMS],
    pub takes_closure: bool,
}

impl UnitKey {
    /// For callers that do not know which function they call.
    pub fn general(entry: usize) -> Self {
        Self { entry, arguments: [Passing::Word; _], takes_closure: true }
    }
}

impl std::hash::Hash for UnitKey {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        let closure = |passing: &Passing| if let Passing::Closure(it) = passing { *it } else { 0 };
        (self.entry, self.arguments.iter().map(closure).fold(0, u32::wrapping_add)).hash(state);
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct NativeUnitId(pub usize);

pub(super) struct NativeUnit {
    pub key: UnitKey,
    /// Where its code is, or zero. Callers read it at each call, so they follow a new translation.
    pub address: Rc<Cell<usize>>,
    pub code: Option<(Pages, Translation)>,
    /// How often it has been translated, or has failed to be.
    pub translations: u32,
    /// How often it has been wanted, or once it has code how often that has left, since then.
    pub misses: u32,
    /// The steps that it has saved the bytecode, less what entering and leaving it have cost.
    pub credit: i64,
}

impl NativeUnit {
    /// Whether something has been seen that its code takes no account of.
    pub fn is_stale(&self, seen: &Observations) -> bool {
        self.code.as_ref().is_some_and(|(_, it)| {
            it.has_large_floats != seen.has_large_floats
                || it.assumed.iter().any(|(&address, assumed)| seen.at(address) != *assumed)
        })
    }
}

#[derive(Default)]
pub(super) struct Units {
    pub all: Vec<NativeUnit>,
    by_key: FxHashMap<UnitKey, NativeUnitId>,
    counts: FxHashMap<usize, usize>,
    liveness: FxHashMap<usize, Rc<Liveness>>,
}

impl Units {
    /// The unit with this key, or if there are too many, one that asks less of its callers.
    pub fn find(&mut self, mut key: UnitKey) -> NativeUnitId {
        if let Some(&known) = self.by_key.get(&key) {
            return known;
        }
        let count = self.counts.entry(key.entry).or_default();
        *count += 1;
        if *count > MOST_UNITS_OF_A_FUNCTION {
            key = UnitKey::general(key.entry);
        }
        *self.by_key.entry(key).or_insert_with(|| {
            let address = Rc::default();
            self.all.push(NativeUnit {
                key,
                address,
                code: None,
                translations: 0,
                misses: 0,
                credit: 0,
            });
            NativeUnitId(self.all.len() - 1)
        })
    }

    pub fn liveness(&mut self, code: &Bytecode, function: Function) -> Rc<Liveness> {
        let make = || Rc::new(Liveness::of(code, function));
        self.liveness.entry(function.entry).or_insert_with(make).clone()
    }
}
