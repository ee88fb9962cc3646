//! One instantiation of a program's WebAssembly, and the loop that runs it.
//!
//! The engine's store must own whatever its imports use. So the machine moves into it for the
//! length of an action, and calls between the languages are served from there. What needs the world
//! outside, an effect or a WASI function, *pauses* the engine, and is served by the loop here.

use std::rc::Rc;

use wasmi::{
    Extern, Func, FuncType, Global, Instance, Memory, ResumableCall, Store, TrapCode, Val,
};

use super::load::{Blueprint, EngineImport};
use super::turns::{self, Pause, StoreData, Turn};
use super::wasi::{Descriptors, SystemCall, WasiFunction};
use super::{numbers, traps};
use crate::data::{Datum, Primitive};
use crate::host::{Host, PluginLoader, Stop};
use crate::vm::{Failure, Frame, Machine};
use crate::wasm::glue;

pub(super) struct Instantiation {
    store: Store<StoreData>,
    serve: Func,
    start: Func,
    depth: Global,
    /// Each instance's memory, if it has one.
    memories: Vec<Option<Memory>>,
    /// Each instance's file descriptors, made at its first WASI call.
    files: Vec<Option<Descriptors>>,
}

/// An instantiation while an action runs. The machine has moved into the engine's store, and
/// moves back when this is dropped.
pub(super) struct Activation<'a, 'p> {
    own: &'a mut Instantiation,
    home: &'a mut Machine,
    host: &'a mut Host,
    load_plugin: &'a mut PluginLoader<'p>,
    mentions: &'a [Frame],
}

impl Instantiation {
    /// Makes the memories, tables and globals. No code runs.
    pub fn new(blueprint: Rc<Blueprint>, machine: &mut Machine) -> Result<Self, Failure> {
        let mut store = Store::new(blueprint.module.engine(), StoreData::new(blueprint.clone()));
        store.limiter(|data| data);
        let imports: Vec<Extern> =
            blueprint.imports.iter().map(|&it| provide(&mut store, it).into()).collect();
        std::mem::swap(&mut store.data_mut().machine, machine);
        let instance = Instance::new(&mut store, &blueprint.module, &imports);
        std::mem::swap(&mut store.data_mut().machine, machine);
        let instance =
            instance.map_err(|error| traps::at_instantiation(&error, store.data_mut()))?;

        let export = |name: &str| instance.get_export(&store, name);
        let own = |name: &str| export(name).expect("the merge exports it");
        let (
            Extern::Func(serve),
            Extern::Func(start),
            Extern::Global(depth),
            Extern::Memory(glue_memory),
        ) = (own("serve"), own("start"), own("depth"), own("desk"))
        else {
            unreachable!("the merge exports them as these")
        };
        let instances = 0..blueprint.instances.len();
        let memories = instances.clone().map(|at| export(&format!("memory {at}"))?.into_memory());
        let (memories, files) = (memories.collect(), instances.map(|_| None).collect());
        let externs =
            (0..blueprint.exports.len()).map(|at| export(&format!("export {at}"))).collect();
        (store.data_mut().glue_memory, store.data_mut().externs) = (Some(glue_memory), externs);
        Ok(Self { store, serve, start, depth, memories, files })
    }

    pub fn with<'a, 'p>(
        &'a mut self,
        machine: &'a mut Machine,
        host: &'a mut Host,
        load_plugin: &'a mut PluginLoader<'p>,
        mentions: &'a [Frame],
    ) -> Activation<'a, 'p> {
        std::mem::swap(&mut self.store.data_mut().machine, machine);
        Activation { own: self, home: machine, host, load_plugin, mentions }
    }

    /// The ids of the functions that are running, outermost first.
    fn frames(&self) -> Vec<u32> {
        let depth = self.depth.get(&self.store).i32().unwrap_or_default();
        traps::frames(self.store.data().glue_memory().data(&self.store), depth.cast_unsigned())
    }

    fn clear_shadow_stack(&mut self) {
        let ground = Val::I32(glue::GROUND.cast_signed());
        self.depth.set(&mut self.store, ground).expect("the depth is a mutable i32");
    }
}

fn provide(store: &mut Store<StoreData>, import: EngineImport) -> Func {
    match import {
        EngineImport::Enter => Func::wrap(store, turns::enter),
        EngineImport::Resume => Func::wrap(store, turns::resume),
        EngineImport::Wasi { instance, function } => {
            let signature = function.signature();
            let [params, results] = [signature.params, signature.results]
                .map(|types| types.into_iter().map(numbers::engine_type));
            Func::new(store, FuncType::new(params, results), move |mut caller, given, _| {
                let mut arguments = [0; WasiFunction::MOST_ARGUMENTS];
                arguments
                    .iter_mut()
                    .zip(given)
                    .for_each(|(to, from)| *to = numbers::unsigned(from));
                Err(caller.data_mut().pause(Pause::Wasi { instance, function, arguments }))
            })
        }
    }
}

impl Activation<'_, '_> {
    /// Runs the start functions, and then each `_initialize`.
    pub fn start(mut self) -> Result<(), Stop> {
        self.run(self.own.start, &[]).map_err(|stop| self.traced(stop))
    }

    /// Performs the action on top of the machine, and leaves its result in its place.
    pub fn perform(mut self) -> Result<(), Stop> {
        self.own.store.data_mut().begin_action();
        self.finish_action().map_err(|stop| self.traced(stop))
    }

    fn finish_action(&mut self) -> Result<(), Stop> {
        loop {
            let turn = turns::advance(&mut self.own.store)?;
            let request @ 1.. = self.run_effects(turn)? else { return Ok(()) };
            match self.run(self.own.serve, &[Val::I32(request)]) {
                // When Bindery code has called a `_start`, `exit(0)` just returns from that call.
                Err(Stop::Exit(0)) if self.own.store.data().is_in_start_call() => {
                    self.own.clear_shadow_stack();
                    self.own.store.data_mut().return_with(Datum::UNIT);
                }
                ended => return ended,
            }
        }
    }

    /// Carries out effects until the evaluator has something to ask of the glue.
    fn run_effects(&mut self, mut turn: Turn) -> Result<i32, Stop> {
        loop {
            match turn {
                Turn::Request(request) => return Ok(request),
                Turn::Effect(effect) => turn = self.carry_out(effect)?,
            }
        }
    }

    fn carry_out(&mut self, effect: Primitive) -> Result<Turn, Stop> {
        self.host.carry_out(effect, &mut self.own.store.data_mut().machine, self.load_plugin)?;
        Ok(turns::advance(&mut self.own.store)?)
    }

    /// Calls a function of the glue, and serves each pause until it returns.
    fn run(&mut self, function: Func, arguments: &[Val]) -> Result<(), Stop> {
        turns::pass_fuel_to_wasm(&mut self.own.store);
        let mut outcome = function.call_resumable(&mut self.own.store, arguments, &mut []);
        loop {
            turns::take_fuel_from_wasm(&mut self.own.store);
            outcome = match outcome {
                Ok(ResumableCall::Finished) => return Ok(()),
                Ok(ResumableCall::OutOfFuel(call)) => {
                    self.own.store.data_mut().machine.refuel(call.required_fuel())?;
                    turns::pass_fuel_to_wasm(&mut self.own.store);
                    call.resume(&mut self.own.store, &mut [])
                }
                Ok(ResumableCall::HostTrap(call)) => {
                    let answer = Val::I32(self.serve_pause()?);
                    turns::pass_fuel_to_wasm(&mut self.own.store);
                    call.resume(&mut self.own.store, &[answer], &mut [])
                }
                Err(error) if self.follows_exit(&error) => return Err(Stop::Exit(0)),
                Err(error) => {
                    let frames = self.own.frames();
                    return Err(traps::fault(&error, self.own.store.data_mut(), &frames).into());
                }
            };
        }
    }

    /// A compiler puts `unreachable` after `proc_exit`, which only a fake returns from.
    fn follows_exit(&self, error: &wasmi::Error) -> bool {
        let data = self.own.store.data();
        error.as_trap_code() == Some(TrapCode::UnreachableCodeReached)
            && data.has_exited
            && data.is_in_start_call()
    }

    fn serve_pause(&mut self) -> Result<i32, Stop> {
        match self.own.store.data_mut().take_pause() {
            Pause::Failed(failure) => Err(Stop::Failed(*failure)),
            Pause::Panicked(panic) => std::panic::resume_unwind(panic),
            Pause::Effect(effect) => self.run_effects(Turn::Effect(effect)),
            Pause::Wasi { instance, function, arguments } => {
                self.host.interrupt.check()?;
                let blueprint = self.own.store.data().blueprint.clone();
                let memory = self.memory_for(instance, &blueprint);
                let Instantiation { store, files, .. } = self.own;
                let call = SystemCall {
                    memory: memory.map_or(&mut [][..], |it| it.data_mut(store)).into(),
                    files: files[instance]
                        .get_or_insert_with(|| Descriptors::new(&blueprint.sandbox)),
                    host: self.host,
                    sandbox: &blueprint.sandbox,
                    program: &blueprint.instances[instance].1.title,
                };
                function.call(call, &arguments)
            }
        }
    }

    /// An instance without a memory can only be passing on the pointers of the nearest caller with one.
    fn memory_for(&self, instance: usize, blueprint: &Blueprint) -> Option<Memory> {
        self.own.memories[instance].or_else(|| {
            let mut callers =
                self.own.frames().into_iter().rev().filter_map(|id| blueprint.instance_of(id));
            callers.find_map(|caller| self.own.memories[caller])
        })
    }

    fn traced(&self, stop: Stop) -> Stop {
        let Stop::Failed(mut failure) = stop else { return stop };
        failure.outer =
            traps::callers(self.own.store.data(), &self.own.frames(), self.mentions, &failure)
                .into();
        Stop::Failed(failure)
    }
}

/// However the action ended, even by a panic in an embedder's function, the next starts clean.
impl Drop for Activation<'_, '_> {
    fn drop(&mut self) {
        self.own.clear_shadow_stack();
        let data = self.own.store.data_mut();
        data.levels.clear();
        std::mem::swap(&mut data.machine, self.home);
    }
}
