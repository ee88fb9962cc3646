//! The slots: one for each top-level definition of each loaded module.

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::value::Value;
use crate::calculus::{Definition, OpenDefinitions, Primitive};
use crate::diagnostic::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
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
    /// The slots set since the last collection, which alone can hold young objects.
    pub recently_set: Vec<Slot>,
    /// The values under evaluation, outermost first.
    pub running: Vec<Slot>,
    states: Vec<State>,
    modules: Vec<Module>,
}

#[derive(Default)]
pub(super) struct State {
    module: u32,
    /// Where its code starts, or the instruction that will compile it.
    pub entry: Option<u32>,
    pub is_running: bool,
    pub summary: Option<Summary>,
    /// The calls that still lead to that instruction.
    pub early_calls: Vec<u32>,
}

/// What a use of a definition can be replaced by.
#[derive(Clone, Copy)]
pub(super) enum Summary {
    Constant(Value),
    /// It is just another name for this slot.
    Alias(Slot),
    /// It passes its parameters straight to a primitive.
    Primitive(Primitive),
    Opaque,
}

struct Module {
    code: Arc<OpenDefinitions>,
    first: Slot,
    inputs: Vec<Option<Slot>>,
    /// Each top-level variable's slot, worked out when the module's first definition is compiled.
    scope: OnceCell<FxHashMap<Name, Slot>>,
}

impl Slots {
    pub fn next(&self) -> Slot {
        Slot(self.values.len() as u32)
    }

    pub fn load(&mut self, code: Arc<OpenDefinitions>, inputs: Vec<Option<Slot>>) -> Slot {
        let (first, module) = (self.next(), self.modules.len() as u32);
        let slots = first.index() + code.definitions.len();
        self.values.resize(slots, Value::UNSET);
        self.states.resize_with(slots, || State { module, ..State::default() });
        self.modules.push(Module { code, first, inputs, scope: OnceCell::new() });
        first
    }

    pub fn state(&mut self, slot: Slot) -> &mut State {
        &mut self.states[slot.index()]
    }

    fn module(&self, slot: Slot) -> &Module {
        &self.modules[self.states[slot.index()].module as usize]
    }

    pub fn definition(&self, slot: Slot) -> &Definition {
        let module = self.module(slot);
        &module.code.definitions[slot.index() - module.first.index()]
    }

    /// The slot that a top-level variable means inside the definition of `user`.
    pub fn resolve(&self, user: Slot, variable: &Name) -> Option<Slot> {
        let Module { code, first, inputs, scope } = self.module(user);
        let scope = scope.get_or_init(|| {
            let inputs = code.inputs.iter().zip(inputs);
            let own = code.definitions.iter().zip(first.0..);
            (inputs.filter_map(|(variable, slot)| Some((variable.clone(), (*slot)?))))
                .chain(own.map(|(definition, slot)| (definition.variable.clone(), Slot(slot))))
                .collect()
        });
        scope.get(variable).copied().filter(|&slot| slot < self.next())
    }
}
