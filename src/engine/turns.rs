//! Runs Bindery code between two calls of WebAssembly. The glue calls `enter` or `resume`, which
//! evaluates until the program needs WebAssembly again. It returns a *request*: the number of the
//! next export to call, or `DONE` when the innermost action has ended.
//!
//! There is a [`Level`] for the program's own action, and one more for each callback that is
//! under way. Every call between the languages comes through here, so this is kept short.

use std::rc::Rc;

use wasmtime::{AsContextMut, Caller, Extern, Memory, StoreContextMut, TypedFunc};

use super::limits::{FUEL_PER_STEP, MOST_CALLBACKS, MemoryUsage};
use super::load::{Blueprint, Callback};
use super::wasi::Descriptors;
use super::{components, memories, numbers, traps, world};
use crate::data::{Datum, Fault, Primitive};
use crate::host::Stop;
use crate::vm::{ActionRunner, Failure, Frame, Machine, Settings};
use crate::wasm::HostedExport;
use crate::wasm::glue::{self, DONE};

/// What the engine's store holds for its imports.
pub(super) struct StoreData {
    /// The program's machine while an action is performed, and otherwise an empty placeholder.
    pub machine: Machine,
    pub blueprint: Rc<Blueprint>,
    /// The places where Bindery code names an export.
    pub mentions: Rc<Vec<Frame>>,
    /// The glue's entry, once the instance has been made.
    pub serve: Option<TypedFunc<i32, ()>>,
    pub glue_memory: Option<Memory>,
    /// Each instance's memory, if it has one.
    pub memories: Vec<Option<Memory>>,
    /// Each instance's file descriptors, made at its first WASI call.
    pub files: Vec<Option<Descriptors>>,
    /// The exported memories and globals, indexed by export.
    pub externs: Vec<Option<Extern>>,
    pub levels: Vec<Level>,
    pub memory_usage: MemoryUsage,
    /// The store's fuel when the machine was last charged for it.
    pub fuel: u64,
    /// The last callback was of a fake of `proc_exit`, and has returned.
    pub has_exited: bool,
    /// Why an import has just failed. wasmtime's errors cannot carry it, since it is not `Send`.
    pub stop: Option<Box<Stop>>,
}

pub(super) struct Level {
    pub runner: ActionRunner,
    /// The host import that was called. `None` for the program's own action.
    pub callback: Option<usize>,
    /// The call of WebAssembly that it is waiting for.
    pub call: Option<ExportCall>,
}

#[derive(Clone, Copy)]
pub(super) struct ExportCall {
    pub export: usize,
    /// Negative if no source names the export, as when Rust calls it.
    pub mention: i64,
}

enum Turn {
    Request(i32),
    /// It must be carried out before the action can go on.
    Effect(Primitive),
}

/// WebAssembly calls the Bindery value that fills an import.
pub(super) fn enter(caller: Caller<StoreData>, import: u32) -> wasmtime::Result<i32> {
    take_turn(caller, |data, glue_memory| data.call_back(glue_memory, import as usize))
}

/// The export that was last requested has returned.
pub(super) fn resume(caller: Caller<StoreData>) -> wasmtime::Result<i32> {
    take_turn(caller, StoreData::take_results)
}

#[inline(always)]
fn take_turn(
    mut caller: Caller<StoreData>,
    run: impl FnOnce(&mut StoreData, &mut [u8]) -> Result<Turn, Box<Failure>>,
) -> wasmtime::Result<i32> {
    take_steps_from_wasm(caller.as_context_mut());
    let (glue_memory, data) = caller.data().glue_memory().data_and_store_mut(&mut caller);
    let request = match run(data, glue_memory) {
        Ok(Turn::Request(request)) => request,
        other => carry_out_effects(caller.as_context_mut(), other)
            .map_err(|stop| caller.data_mut().unwind_for(stop))?,
    };
    pass_steps_to_wasm(caller.as_context_mut());
    Ok(request)
}

/// Performs the innermost action up to its end or its next call of WebAssembly.
pub(super) fn next_request(mut context: StoreContextMut<StoreData>) -> Result<i32, Box<Stop>> {
    let turn = advance(&mut context);
    carry_out_effects(context, turn)
}

fn advance(context: &mut StoreContextMut<StoreData>) -> Result<Turn, Box<Failure>> {
    let (glue_memory, data) = context.data().glue_memory().data_and_store_mut(context);
    data.advance(glue_memory)
}

#[inline(never)]
fn carry_out_effects(
    mut context: StoreContextMut<StoreData>,
    mut turn: Result<Turn, Box<Failure>>,
) -> Result<i32, Box<Stop>> {
    loop {
        match turn.map_err(|failure| Stop::Failed(*failure))? {
            Turn::Request(request) => return Ok(request),
            Turn::Effect(effect) if memories::is_access(effect) => {
                memories::access(context.as_context_mut(), effect).map_err(Stop::from)?;
            }
            Turn::Effect(Primitive::ComponentCall) => {
                components::call_beside_modules(context.as_context_mut())?;
            }
            Turn::Effect(effect) => world::carry_out(effect, &mut context.data_mut().machine)?,
        }
        turn = advance(&mut context);
    }
}

/// One budget of steps serves both languages. Call this just before WebAssembly runs.
#[inline(always)]
pub(super) fn pass_steps_to_wasm(mut context: StoreContextMut<StoreData>) {
    if context.data().blueprint.limits.steps.is_some() {
        let fuel = context.data().machine.steps_left().saturating_mul(FUEL_PER_STEP);
        context.set_fuel(fuel).expect("the engine counts steps");
        context.data_mut().fuel = fuel;
    }
}

/// Charges the machine for what WebAssembly has done since the steps were last passed to it.
#[inline(always)]
pub(super) fn take_steps_from_wasm(mut context: StoreContextMut<StoreData>) {
    if context.data().blueprint.limits.steps.is_some() {
        let left = context.get_fuel().expect("the engine counts steps");
        let data = context.data_mut();
        let used = std::mem::replace(&mut data.fuel, left) - left;
        data.machine.record_steps(used.div_ceil(FUEL_PER_STEP));
    }
}

fn innermost(levels: &mut [Level]) -> &mut Level {
    levels.last_mut().expect("an action is being performed")
}

impl AsMut<MemoryUsage> for StoreData {
    fn as_mut(&mut self) -> &mut MemoryUsage {
        &mut self.memory_usage
    }
}

impl StoreData {
    pub fn new(blueprint: Rc<Blueprint>, mentions: Rc<Vec<Frame>>) -> Self {
        Self {
            machine: Machine::new(Settings::default()),
            mentions,
            serve: None,
            glue_memory: None,
            memories: vec![],
            files: blueprint.instances.iter().map(|_| None).collect(),
            externs: vec![],
            levels: vec![],
            memory_usage: blueprint.limits.memory_usage(glue::MEMORY_BYTES),
            fuel: 0,
            has_exited: false,
            stop: None,
            blueprint,
        }
    }

    pub fn glue_memory(&self) -> Memory {
        self.glue_memory.expect("no code runs before the instance is made")
    }

    #[inline(always)]
    pub fn share_memory_limit(&mut self) -> Result<(), Fault> {
        self.memory_usage.share_limit_with(&mut self.machine)
    }

    /// Starts on the action that is on top of the machine.
    pub fn begin_action(&mut self) {
        self.push_level(None);
    }

    fn push_level(&mut self, callback: Option<usize>) {
        self.levels.push(Level {
            runner: ActionRunner::start(&self.machine),
            callback,
            call: None,
        });
    }

    #[inline(always)]
    fn call_back(&mut self, glue_memory: &mut [u8], import: usize) -> Result<Turn, Box<Failure>> {
        let has_ended = self.apply_callback(glue_memory, import);
        if let Ok(true) = has_ended {
            return Ok(Turn::Request(DONE));
        }
        // A failure leaves its level too, for the trace.
        self.push_level(Some(import));
        has_ended.and_then(|_| self.advance(glue_memory))
    }

    /// Whether the results have been written. If not, the function has given an action.
    #[inline(always)]
    fn apply_callback(
        &mut self,
        glue_memory: &mut [u8],
        import: usize,
    ) -> Result<bool, Box<Failure>> {
        if self.levels.len() > MOST_CALLBACKS {
            return Err(Box::new(traps::too_many_callbacks().into()));
        }
        self.share_memory_limit().map_err(Failure::from)?;
        let Callback { slot, signature, .. } = self.blueprint.callback(import);
        self.machine.push_evaluated(*slot)?;
        if !signature.params.is_empty() {
            numbers::push_each(&mut self.machine, glue_memory, &signature.params);
            self.machine.call(signature.params.len())?;
        }
        if self.machine.is_action_on_top() {
            return Ok(false);
        }
        self.write_callback_result(glue_memory, import).map_err(Failure::from)?;
        Ok(true)
    }

    /// Hands the results of the export that has returned to the innermost action, and advances that.
    #[inline(always)]
    fn take_results(&mut self, glue_memory: &mut [u8]) -> Result<Turn, Box<Failure>> {
        self.share_memory_limit().map_err(Failure::from)?;
        let call = innermost(&mut self.levels).call.take().expect("an export was requested");
        let results = &self.blueprint.exports[call.export].signature.results;
        numbers::push_results(&mut self.machine, glue_memory, results);
        self.advance(glue_memory)
    }

    /// Performs the innermost action up to its end, its next call of WebAssembly or any other effect.
    #[inline(always)]
    fn advance(&mut self, glue_memory: &mut [u8]) -> Result<Turn, Box<Failure>> {
        let level = innermost(&mut self.levels);
        let request = match (level.runner.next_effect(&mut self.machine)?, level.callback) {
            (Some(Primitive::WasmCall), _) => self.request(glue_memory),
            (Some(effect), _) => return Ok(Turn::Effect(effect)),
            (None, callback) => callback
                .map_or(Ok(()), |import| self.write_callback_result(glue_memory, import))
                .map(|()| {
                    self.levels.pop();
                    DONE
                }),
        };
        Ok(Turn::Request(request.map_err(Failure::from)?))
    }

    /// Moves a callback's result from the machine to the glue's memory.
    #[inline(always)]
    fn write_callback_result(
        &mut self,
        glue_memory: &mut [u8],
        import: usize,
    ) -> Result<(), Fault> {
        let Callback { title, signature, is_exit, .. } = self.blueprint.callback(import);
        self.has_exited = *is_exit;
        numbers::write(&self.machine, self.machine.top(), &signature.results, glue_memory)
            .map_err(|unfit| unfit.fault("result", title))?;
        self.machine.pop();
        Ok(())
    }

    /// Puts the arguments of a `@wasm_call` in the glue's memory.
    #[inline(always)]
    fn request(&mut self, glue_memory: &mut [u8]) -> Result<i32, Fault> {
        let operands = self.machine.effect_operands();
        let number =
            |at: usize| operands.values[at].small_int().expect("the linker wrote the call");
        let call = ExportCall { export: number(0) as usize, mention: number(1) };
        (innermost(&mut self.levels).call, self.has_exited) = (Some(call), false);
        let export = &self.blueprint.exports[call.export];
        numbers::write(&self.machine, &operands.values[2], &export.signature.params, glue_memory)
            .map_err(|unfit| unfit.fault("argument", &export.title))?;
        let HostedExport::Function { request } = export.access else {
            unreachable!("the linker calls only functions")
        };
        Ok(request)
    }

    /// Whether the program's own action has called a `_start`, and that is what is running.
    pub fn is_in_start_call(&self) -> bool {
        matches!(&self.levels[..], [own] if self.is_calling_start(own))
    }

    /// Whether such a `_start` has called a fake `proc_exit`, and that is what is running.
    pub fn is_in_fake_exit(&self) -> bool {
        let [own, Level { callback: Some(import), .. }] = &self.levels[..] else { return false };
        self.is_calling_start(own) && self.blueprint.callback(*import).is_exit
    }

    fn is_calling_start(&self, level: &Level) -> bool {
        level.call.is_some_and(|call| self.blueprint.exports[call.export].is_command)
    }

    /// Ends the innermost call of WebAssembly as if it had given this.
    pub fn return_with(&mut self, result: Datum) {
        innermost(&mut self.levels).call = None;
        self.machine.push(result);
    }

    /// Gives the error by which an import makes wasmtime unwind WebAssembly's calls.
    #[cold]
    pub fn unwind_for(&mut self, stop: Box<Stop>) -> wasmtime::Error {
        self.stop = Some(stop);
        wasmtime::Error::msg("the program has stopped")
    }
}

impl Blueprint {
    pub fn callback(&self, import: usize) -> &Callback {
        self.callbacks[import].as_ref().expect("the glue enters only for a callback")
    }
}
