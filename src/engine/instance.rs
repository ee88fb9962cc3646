//! One instantiation of a program's core modules, and performing an action with it.
//!
//! wasmtime's store must own whatever its imports use. So the machine moves into it for the length
//! of an action, and calls between the languages are served from there.

use std::rc::Rc;

use wasmtime::{
    AsContextMut, Extern, Func, Instance, RootScope, Store, StoreContextMut, Trap, TypedFunc,
    WasmBacktrace,
};

use super::load::{Blueprint, EngineImport};
use super::turns::{self, StoreData};
use super::{module_frames, system_calls, traps};
use crate::data::Datum;
use crate::host::Stop;
use crate::vm::{Frame, Machine};
use crate::wasm::{Hosted, HostedExport, glue};

pub(super) struct Instantiation(Store<StoreData>);

/// An instantiation while an action runs. The machine has moved into the store, and moves back
/// when this is dropped.
pub(super) struct Activation<'a> {
    store: &'a mut Store<StoreData>,
    home: &'a mut Machine,
}

impl Instantiation {
    pub fn new(blueprint: Rc<Blueprint>, mentions: Rc<Vec<Frame>>) -> Self {
        let data = StoreData::new(blueprint.clone(), mentions);
        let mut store = Store::new(blueprint.module.engine(), data);
        blueprint.limits.apply_to(&mut store);
        Self(store)
    }

    pub fn with<'a>(&'a mut self, machine: &'a mut Machine) -> Activation<'a> {
        std::mem::swap(&mut self.0.data_mut().machine, machine);
        Activation { store: &mut self.0, home: machine }
    }
}

impl Activation<'_> {
    /// Makes the memories, tables and globals. Then it runs the start functions, and each `_initialize`.
    pub fn start(mut self) -> Result<(), Stop> {
        let instance = self.instantiate()?;
        self.find_exports(instance);
        let start = instance.get_typed_func(&mut *self.store, Hosted::START);
        let start: TypedFunc<(), ()> = start.expect("the merge exports it");
        run(self.store.as_context_mut(), |store| start.call(store, ()))?;
        Ok(self.store.data_mut().share_memory_limit()?)
    }

    fn instantiate(&mut self) -> Result<Instance, Stop> {
        let blueprint = self.store.data().blueprint.clone();
        let store = &mut *self.store;
        let provide = |(import, ty): (&EngineImport, wasmtime::ImportType)| match *import {
            EngineImport::Enter => Func::wrap(&mut *store, turns::enter),
            EngineImport::Resume => Func::wrap(&mut *store, turns::resume),
            EngineImport::Wasi { instance, function } => {
                system_calls::import(store, ty.ty().unwrap_func().clone(), instance, function)
            }
        };
        let imports = blueprint.imports.iter().zip(blueprint.module.imports()).map(provide);
        let imports = Vec::from_iter(imports.map(Extern::from));
        // Filling the memories and tables takes no steps.
        if blueprint.limits.steps.is_some() {
            store.set_fuel(u64::MAX).expect("the engine counts steps");
        }
        Instance::new(&mut *store, &blueprint.module, &imports)
            .map_err(|error| traps::at_instantiation(&error, store.data()).into())
    }

    fn find_exports(&mut self, instance: Instance) {
        let blueprint = self.store.data().blueprint.clone();
        let store = &mut *self.store;
        store.data_mut().serve = instance.get_typed_func(&mut *store, Hosted::SERVE).ok();
        let glue_memory = instance.get_memory(&mut *store, Hosted::GLUE_MEMORY);
        let memories = (0..blueprint.instances.len())
            .map(|at| instance.get_memory(&mut *store, &Hosted::memory_of(at)))
            .collect();
        let externs = blueprint.exports.iter().map(|export| match &export.access {
            HostedExport::State(name) => instance.get_export(&mut *store, name),
            HostedExport::Function { .. } | HostedExport::Constant(_) => None,
        });
        let externs = externs.collect();
        let data = store.data_mut();
        (data.glue_memory, data.memories, data.externs) = (glue_memory, memories, externs);
    }

    /// Performs the action on top of the machine, and leaves its result in its place.
    pub fn perform(self) -> Result<(), Stop> {
        perform(self.store.as_context_mut())
    }
}

/// Performs an action that a component has asked for, while other actions wait for that component.
pub(super) fn perform_nested(mut store: StoreContextMut<StoreData>) -> Result<(), Stop> {
    let waiting = std::mem::take(&mut store.data_mut().levels);
    let performed = perform(store.as_context_mut());
    store.data_mut().levels = waiting;
    performed
}

fn perform(mut store: StoreContextMut<StoreData>) -> Result<(), Stop> {
    let serve = store.data().serve.clone().expect("the instance has started");
    store.data_mut().begin_action();
    loop {
        let request = turns::next_request(store.as_context_mut());
        let request = request.map_err(|stop| traced(*stop, None, &store))?;
        if request == glue::DONE {
            return Ok(());
        }
        match run(store.as_context_mut(), |store| serve.call(store, request)) {
            // When Bindery code has called a `_start`, `exit(0)` just returns from that call.
            Err(Stop::Exit(0)) if store.data().is_in_start_call() => {
                store.data_mut().return_with(Datum::UNIT);
            }
            ended => return ended,
        }
    }
}

/// Calls a function of the merged module.
fn run(
    mut store: StoreContextMut<StoreData>,
    call: impl FnOnce(StoreContextMut<StoreData>) -> wasmtime::Result<()>,
) -> Result<(), Stop> {
    turns::pass_steps_to_wasm(store.as_context_mut());
    let outcome = call(store.as_context_mut());
    turns::take_steps_from_wasm(store.as_context_mut());
    let Err(error) = outcome else { return Ok(()) };
    // An exception that nothing caught would otherwise stay in the store.
    RootScope::new(&mut store).as_context_mut().take_pending_exception();
    let stop = match store.data_mut().stop.take() {
        Some(stop) => *stop,
        None if follows_exit(&error, store.data()) => Stop::Exit(0),
        None => traps::in_module(&error, store.data()).into(),
    };
    Err(traced(stop, Some(&error), &store))
}

/// A compiler puts `unreachable` after `proc_exit`, which only a fake returns from.
fn follows_exit(error: &wasmtime::Error, data: &StoreData) -> bool {
    error.downcast_ref() == Some(&Trap::UnreachableCodeReached)
        && data.has_exited
        && data.is_in_start_call()
}

/// `error` is what ended WebAssembly's calls, if any were under way.
fn traced(stop: Stop, error: Option<&wasmtime::Error>, store: &StoreContextMut<StoreData>) -> Stop {
    let Stop::Failed(mut failure) = stop else { return stop };
    module_frames::add_to(&mut failure, error, &WasmBacktrace::capture(store), store.data());
    Stop::Failed(failure)
}

/// However the action ended, even by a panic in an embedder's function, the next starts clean.
impl Drop for Activation<'_> {
    fn drop(&mut self) {
        let data = self.store.data_mut();
        data.levels.clear();
        std::mem::swap(&mut data.machine, self.home);
    }
}
