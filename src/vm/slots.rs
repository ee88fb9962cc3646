//! The slots: one for each top-level definition of each loaded module.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::value::Value;
use crate::calculus::{OpenDefinitions, Symbol};
use crate::data::Primitive;

/// A heavier definition is not even unpacked to look for a [`Summary`].
const HEAVIEST_SUMMARIZED: u32 = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Slot(pub u32);

impl Slot {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default)]
pub(super) struct Slots {
    /// `UNSET` until the definition has been evaluated.
    pub values: Vec<Value>,
    /// The slots set lately, which alone can hold young objects.
    pub recently_set: Vec<Slot>,
    /// The values under evaluation, outermost first.
    pub running: Vec<Slot>,
    /// The address of each call that was made to a stand-in, and the call before to the same one.
    pub early_calls: Vec<(u32, Option<u32>)>,
    /// How many summaries are being worked out, each for the one before.
    pub open_summaries: u32,
    /// For each slot that a caller has asked for, the function that gives its value.
    pub readers: FxHashMap<Slot, Value>,
    states: Vec<State>,
    modules: Vec<LoadedModule>,
}

#[derive(Default)]
pub(super) struct State {
    module: u32,
    arity: u32,
    /// Where its code starts, or the instruction that will compile it.
    pub entry: Option<u32>,
    pub is_running: bool,
    pub summary: Option<Summary>,
    /// The head of the list of calls that still lead to that instruction.
    pub last_early_call: Option<u32>,
}

/// What a use of a definition can be replaced by.
#[derive(Clone, Copy)]
pub(super) enum Summary {
    Constant(Value),
    /// It is just another name for this slot.
    Alias(Slot),
    /// It passes its parameters straight to a primitive.
    Primitive(Primitive),
    /// A small function that calls nothing, once the like are inlined in it.
    Leaf {
        nodes: u32,
    },
    Opaque,
}

struct LoadedModule {
    code: Arc<OpenDefinitions>,
    first: Slot,
    inputs: Vec<Option<Slot>>,
}

impl Slots {
    pub fn next(&self) -> Slot {
        Slot(self.values.len() as u32)
    }

    pub fn load(&mut self, code: Arc<OpenDefinitions>, inputs: Vec<Option<Slot>>) -> Slot {
        let (first, module) = (self.next(), self.modules.len() as u32);
        self.values.resize(first.index() + code.definitions().len(), Value::UNSET);
        self.states.extend(code.definitions().iter().map(|definition| State {
            module,
            arity: definition.arity,
            summary: (definition.weight() > HEAVIEST_SUMMARIZED).then_some(Summary::Opaque),
            ..State::default()
        }));
        self.modules.push(LoadedModule { code, first, inputs });
        first
    }

    pub fn state(&mut self, slot: Slot) -> &mut State {
        &mut self.states[slot.index()]
    }

    fn module(&self, slot: Slot) -> &LoadedModule {
        &self.modules[self.states[slot.index()].module as usize]
    }

    pub fn arity(&self, slot: Slot) -> usize {
        self.states[slot.index()].arity as usize
    }

    /// The code that holds a slot's definition, and its position there.
    pub fn code(&self, slot: Slot) -> (&OpenDefinitions, usize) {
        let module = self.module(slot);
        (&module.code, slot.index() - module.first.index())
    }

    /// The slot that a top-level variable means inside the definition of `user`.
    pub fn resolve(&self, user: Slot, variable: Symbol) -> Option<Slot> {
        let LoadedModule { code, first, inputs } = self.module(user);
        match variable.index().checked_sub(code.input_count()) {
            None => inputs.get(variable.index())?.filter(|&slot| slot < self.next()),
            Some(own) => (own < code.definitions().len()).then(|| Slot(first.0 + own as u32)),
        }
    }
}
