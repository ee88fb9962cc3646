//! The global variables: one *slot* for each top-level definition of each loaded module.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::heap::{Collector, Heap};
use super::value::Value;
use crate::calculus::{OpenDefinitions, Symbol};
use crate::data::Fault;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Slot(pub u32);

impl Slot {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default)]
pub(super) struct Globals {
    /// By slot. `UNSET` until the definition has been evaluated.
    values: Vec<Value>,
    slots: Vec<SlotInfo>,
    modules: Vec<LoadedModule>,
    /// The only slots that can hold young objects, which are all that a minor collection needs.
    recently_set: Vec<Slot>,
    /// The definitions that are being evaluated, outermost first.
    running: Vec<Slot>,
}

struct SlotInfo {
    module: u32,
    arity: u32,
    is_running: bool,
}

struct LoadedModule {
    code: Arc<OpenDefinitions>,
    first: Slot,
    inputs: Vec<Option<Slot>>,
}

impl Globals {
    /// Gives each definition of `code` a slot, and returns the first.
    pub fn load(&mut self, code: Arc<OpenDefinitions>, inputs: Vec<Option<Slot>>) -> Slot {
        let (first, module) = (Slot(self.values.len() as u32), self.modules.len() as u32);
        self.values.resize(first.index() + code.definitions().len(), Value::UNSET);
        let arities = code.definitions().iter().map(|definition| definition.arity);
        self.slots.extend(arities.map(|arity| SlotInfo { module, arity, is_running: false }));
        self.modules.push(LoadedModule { code, first, inputs });
        first
    }

    #[inline]
    pub fn value(&self, slot: Slot) -> Value {
        self.values[slot.index()]
    }

    #[inline]
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// Stores a top-level function's closure, which is permanent and needs no evaluation.
    pub fn set_function(&mut self, slot: Slot, closure: Value) {
        self.values[slot.index()] = closure;
    }

    fn module(&self, slot: Slot) -> &LoadedModule {
        &self.modules[self.slots[slot.index()].module as usize]
    }

    /// Zero unless the definition is a function.
    pub fn arity(&self, slot: Slot) -> usize {
        self.slots[slot.index()].arity as usize
    }

    /// The code that holds a slot's definition, and the definition's position in it.
    pub fn code(&self, slot: Slot) -> (&OpenDefinitions, usize) {
        let module = self.module(slot);
        (&module.code, slot.index() - module.first.index())
    }

    /// The slot that a top-level variable refers to inside the definition of `user`.
    pub fn resolve(&self, user: Slot, variable: Symbol) -> Option<Slot> {
        let LoadedModule { code, first, inputs } = self.module(user);
        match variable.index().checked_sub(code.input_count()) {
            None => inputs.get(variable.index())?.filter(|slot| slot.index() < self.values.len()),
            Some(own) => (own < code.definitions().len()).then(|| Slot(first.0 + own as u32)),
        }
    }

    /// Fails if the definition is already being evaluated, since its value then depends on itself.
    pub fn check_for_cycle(&self, slot: Slot) -> Result<(), Fault> {
        if !self.slots[slot.index()].is_running {
            return Ok(());
        }
        let path = self.running.iter().skip_while(|&&other| other != slot);
        let title = |&slot| {
            let (code, index) = self.code(slot);
            code.title(index).into()
        };
        Err(Fault::ValueCycle(path.map(title).collect()))
    }

    pub fn start_evaluating(&mut self, slot: Slot) {
        self.slots[slot.index()].is_running = true;
        self.running.push(slot);
    }

    pub fn finish_evaluating(&mut self, slot: Slot, value: Value) {
        self.values[slot.index()] = value;
        self.recently_set.push(slot);
        self.slots[slot.index()].is_running = false;
        self.running.pop();
    }

    /// After a failure, lets the unfinished definitions be tried again. Returns them, outermost first.
    pub fn abandon_evaluations(&mut self) -> Vec<Slot> {
        for slot in &self.running {
            self.slots[slot.index()].is_running = false;
        }
        std::mem::take(&mut self.running)
    }

    pub fn keep_roots(&mut self, collector: &mut Collector, is_full: bool) {
        if is_full {
            return collector.keep_all(&mut self.values);
        }
        for slot in &self.recently_set {
            collector.keep(&mut self.values[slot.index()]);
        }
    }

    /// After a collection, drops the slots whose values are now old from the roots of the next.
    pub fn forget_promoted(&mut self, heap: &Heap) {
        self.recently_set.retain(|slot| heap.is_young(self.values[slot.index()]));
    }

    #[cfg(test)]
    pub fn footprint(&self) -> usize {
        self.values.len() + self.recently_set.len()
    }
}
