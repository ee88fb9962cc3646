//! The code cache. A function has one *specialization* for each combination of argument types that
//! it is called with.

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::backend::Pages;
use super::liveness::{Liveness, MOST_PARAMS};
use super::profile::{Profile, TypeSet};
use super::translate::Translation;
use crate::vm::bytecode::{Bytecode, Function};
use crate::vm::heap::Heap;
use crate::vm::value::{Key, ObjectKind, Value};

/// Past this many specializations of one function, further callers share the generic one.
const MOST_SPECIALIZATIONS: usize = 256;

/// How a value is passed to a specialization, or from one loop iteration to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Representation {
    /// Any value.
    #[default]
    Word,
    /// A word that is a small integer.
    Int,
    /// An unboxed float.
    Float,
    /// A word that is a closure with this entry point.
    Closure(u32),
}

impl Representation {
    /// The most specific representation that a value has.
    pub fn of(value: Value, heap: &Heap, code: &Bytecode) -> Self {
        match heap.key(value) {
            _ if value.is_small_int() => Self::Int,
            key if value.is_small_float() || key == Key::FLOAT => Self::Float,
            key if key.is(ObjectKind::Closure) => match heap.fields(value)[0].as_index() {
                // The closure's entry point will change when its function is compiled.
                entry if code.is_stub(entry) => Self::Word,
                entry => Self::Closure(entry as u32),
            },
            _ => Self::Word,
        }
    }

    /// The representation to speculate on, for a value of which only the profile tells anything.
    pub fn guess(seen: TypeSet) -> Self {
        match seen {
            _ if seen.is_only(TypeSet::INT) => Self::Int,
            _ if seen.is_only(TypeSet::FLOAT) => Self::Float,
            _ => Self::Word,
        }
    }
}

/// What a specialization assumes of its callers. It takes the remaining steps, the arguments, and
/// then the closure if `takes_closure` is set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SpecializationKey {
    pub entry: usize,
    pub arguments: [Representation; MOST_PARAMS],
    pub takes_closure: bool,
}

impl SpecializationKey {
    /// The specialization that assumes nothing, for callers that do not know which function they
    /// call.
    pub fn generic(entry: usize) -> Self {
        Self { entry, arguments: [Representation::Word; _], takes_closure: true }
    }
}

impl std::hash::Hash for SpecializationKey {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        let closure = |representation: &Representation| {
            if let Representation::Closure(entry) = representation { *entry } else { 0 }
        };
        (self.entry, self.arguments.iter().map(closure).fold(0, u32::wrapping_add)).hash(state);
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct SpecializationId(pub usize);

pub(super) struct Specialization {
    pub key: SpecializationKey,
    /// Where its code is, or zero. Callers read it at each call, so they follow a new translation.
    pub address: Rc<Cell<usize>>,
    pub code: Option<(Pages, Translation)>,
    /// How often it has been translated, or has failed to be.
    pub translations: u32,
    /// Since its last translation, how often it was needed and had no code, or deoptimized.
    pub misses: u32,
    /// The steps that it has run, less the estimated cost of entering it and of deoptimizing.
    pub credit: i64,
}

impl Specialization {
    /// Whether the profile has changed in a way that its code depends on.
    pub fn is_stale(&self, profile: &Profile) -> bool {
        self.code.as_ref().is_some_and(|(_, translation)| {
            translation.has_large_floats != profile.has_large_floats
                || translation
                    .assumed
                    .iter()
                    .any(|(&address, assumed)| profile.at(address) != *assumed)
        })
    }
}

#[derive(Default)]
pub(super) struct CodeCache {
    pub all: Vec<Specialization>,
    by_key: FxHashMap<SpecializationKey, SpecializationId>,
    counts: FxHashMap<usize, usize>,
    liveness: FxHashMap<usize, Rc<Liveness>>,
}

impl CodeCache {
    /// Finds or adds the specialization with this key. If the function has too many, gives the
    /// generic one.
    pub fn find(&mut self, mut key: SpecializationKey) -> SpecializationId {
        if let Some(&known) = self.by_key.get(&key) {
            return known;
        }
        let count = self.counts.entry(key.entry).or_default();
        *count += 1;
        if *count > MOST_SPECIALIZATIONS {
            key = SpecializationKey::generic(key.entry);
        }
        *self.by_key.entry(key).or_insert_with(|| {
            let address = Rc::default();
            self.all.push(Specialization {
                key,
                address,
                code: None,
                translations: 0,
                misses: 0,
                credit: 0,
            });
            SpecializationId(self.all.len() - 1)
        })
    }

    pub fn liveness(&mut self, code: &Bytecode, function: Function) -> Rc<Liveness> {
        let make = || Rc::new(Liveness::of(code, function));
        self.liveness.entry(function.entry).or_insert_with(make).clone()
    }
}
