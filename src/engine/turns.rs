//! Runs Bindery code between two calls of WebAssembly. The glue's trampoline calls `enter` or
//! `resume`, which evaluates until the program needs WebAssembly again. It returns a *request*: the
//! number of the next export to call, or 0 when the innermost action is done.
//!
//! There is a [`Level`] for the program's own action, and one more for each callback that is
//! under way. Every call between the languages comes through here, so this is kept short.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use wasmi::errors::HostError;
use wasmi::{AsContextMut, Caller, Extern, Memory};

use super::load::{Blueprint, Callback};
use super::memories::{self, MemoryUsage};
use super::numbers;
use super::wasi::WasiFunction;
use crate::data::{Datum, Fault, Primitive};
use crate::vm::{ActionRunner, Failure, Machine, Settings};

/// What the engine's store holds for its imports.
pub(super) struct StoreData {
    /// The program's machine while an action is performed, and otherwise an empty placeholder.
    pub machine: Machine,
    pub blueprint: Rc<Blueprint>,
    pub glue_memory: Option<Memory>,
    /// The exported memories and globals, indexed by export.
    pub externs: Vec<Option<Extern>>,
    pub levels: Vec<Level>,
    pub memory_usage: MemoryUsage,
    /// The last callback was of a fake of `proc_exit`, and has returned.
    pub has_exited: bool,
    pause: Option<Pause>,
}

pub(super) struct Level {
    pub runner: ActionRunner,
    /// `None` for the program's own action.
    pub entry: Option<CallbackEntry>,
    /// The call of WebAssembly that it is waiting for.
    pub call: Option<ExportCall>,
}

#[derive(Clone, Copy)]
pub(super) struct CallbackEntry {
    pub import: usize,
    /// The top of the shadow stack when WebAssembly made the call.
    pub depth: u32,
}

#[derive(Clone, Copy)]
pub(super) struct ExportCall {
    pub export: usize,
    /// Negative if no source names the export, as when Rust calls it.
    pub mention: i64,
}

pub(super) enum Turn {
    Request(i32),
    /// The host must carry it out before the action can go on.
    Effect(Primitive),
}

/// Why a host function has suspended the engine.
pub(super) enum Pause {
    Effect(Primitive),
    Wasi {
        instance: usize,
        function: &'static WasiFunction,
        arguments: [u64; WasiFunction::MOST_ARGUMENTS],
    },
    Failed(Box<Failure>),
    Panicked(Box<dyn Any + Send>),
}

const DONE: i32 = 0;

/// WebAssembly calls the Bindery value that fills an import.
pub(super) fn enter(
    caller: Caller<StoreData>,
    import: u32,
    depth: u32,
) -> Result<i32, wasmi::Error> {
    pausing_on_panic(caller, |caller| {
        take_fuel_from_wasm(&mut *caller);
        let (glue_memory, data) = caller.data().glue_memory().data_and_store_mut(&mut *caller);
        let turn = data.call_back(glue_memory, CallbackEntry { import: import as usize, depth });
        answer(caller, turn)
    })
}

/// The export that was last requested has returned.
pub(super) fn resume(caller: Caller<StoreData>) -> Result<i32, wasmi::Error> {
    pausing_on_panic(caller, |caller| {
        take_fuel_from_wasm(&mut *caller);
        let (glue_memory, data) = caller.data().glue_memory().data_and_store_mut(&mut *caller);
        let call = innermost(&mut data.levels).call.take().expect("an export was requested");
        let results = &data.blueprint.exports[call.export].signature.results;
        numbers::push_results(&mut data.machine, glue_memory, results);
        let turn = data.advance(glue_memory);
        answer(caller, turn)
    })
}

/// A turn may run an embedder's function. Its panic would abort the process in the engine's frames,
/// which cannot unwind, so the panic is caught here and resumed outside the engine.
#[inline(always)]
fn pausing_on_panic(
    mut caller: Caller<StoreData>,
    turn: impl FnOnce(&mut Caller<StoreData>) -> Result<i32, wasmi::Error>,
) -> Result<i32, wasmi::Error> {
    catch_unwind(AssertUnwindSafe(|| turn(&mut caller)))
        .unwrap_or_else(|panic| Err(caller.data_mut().pause(Pause::Panicked(panic))))
}

#[inline(always)]
fn answer(
    caller: &mut Caller<StoreData>,
    turn: Result<Turn, Box<Failure>>,
) -> Result<i32, wasmi::Error> {
    let answer = match turn {
        Ok(Turn::Request(request)) => Ok(request),
        other => access_or_pause(caller, other),
    };
    pass_fuel_to_wasm(caller);
    answer
}

#[inline(never)]
fn access_or_pause(
    caller: &mut Caller<StoreData>,
    turn: Result<Turn, Box<Failure>>,
) -> Result<i32, wasmi::Error> {
    match turn.and_then(|turn| run_memory_accesses(&mut *caller, turn)) {
        Ok(Turn::Request(request)) => Ok(request),
        Ok(Turn::Effect(effect)) => Err(caller.data_mut().pause(Pause::Effect(effect))),
        Err(failure) => Err(caller.data_mut().pause(Pause::Failed(failure))),
    }
}

/// Performs the innermost action as far as that takes neither WebAssembly code nor the host.
pub(super) fn advance(mut context: impl AsContextMut<Data = StoreData>) -> Result<Turn, Failure> {
    let (glue_memory, data) =
        context.as_context().data().glue_memory().data_and_store_mut(&mut context);
    data.advance(glue_memory)
        .and_then(|turn| run_memory_accesses(context, turn))
        .map_err(|failure| *failure)
}

fn run_memory_accesses(
    mut context: impl AsContextMut<Data = StoreData>,
    mut turn: Turn,
) -> Result<Turn, Box<Failure>> {
    while let Turn::Effect(effect) = turn
        && memories::is_access(effect)
    {
        memories::access(context.as_context_mut(), effect).map_err(Failure::from)?;
        let (glue_memory, data) =
            context.as_context().data().glue_memory().data_and_store_mut(&mut context);
        turn = data.advance(glue_memory)?;
    }
    Ok(turn)
}

/// One budget of steps serves both languages. Whichever is running holds what is left of it.
#[inline(always)]
pub(super) fn pass_fuel_to_wasm(mut context: impl AsContextMut<Data = StoreData>) {
    let mut context = context.as_context_mut();
    if context.data().blueprint.is_metered {
        let steps = *context.data_mut().machine.fuel();
        context.set_fuel(steps).expect("the engine counts steps");
    }
}

#[inline(always)]
pub(super) fn take_fuel_from_wasm(mut context: impl AsContextMut<Data = StoreData>) {
    let mut context = context.as_context_mut();
    if context.data().blueprint.is_metered {
        *context.data_mut().machine.fuel() = context.get_fuel().expect("the engine counts steps");
    }
}

fn innermost(levels: &mut [Level]) -> &mut Level {
    levels.last_mut().expect("an action is being performed")
}

impl StoreData {
    pub fn new(blueprint: Rc<Blueprint>) -> Self {
        Self {
            machine: Machine::new(Settings::default()),
            blueprint,
            glue_memory: None,
            externs: vec![],
            levels: vec![],
            memory_usage: MemoryUsage::default(),
            has_exited: false,
            pause: None,
        }
    }

    pub fn glue_memory(&self) -> Memory {
        self.glue_memory.expect("no code runs before the instance is made")
    }

    /// Starts on the action that is on top of the machine.
    pub fn begin_action(&mut self) {
        self.push_level(None);
    }

    fn push_level(&mut self, entry: Option<CallbackEntry>) {
        self.levels.push(Level { runner: ActionRunner::start(&self.machine), entry, call: None });
    }

    #[inline(always)]
    fn call_back(
        &mut self,
        glue_memory: &mut [u8],
        entry: CallbackEntry,
    ) -> Result<Turn, Box<Failure>> {
        let has_ended = self.apply_callback(glue_memory, entry);
        if let Ok(true) = has_ended {
            return Ok(Turn::Request(DONE));
        }
        // A failure leaves its level too, for the trace.
        self.push_level(Some(entry));
        has_ended.and_then(|_| self.advance(glue_memory))
    }

    /// Whether the results have been written. If not, the function has given an action.
    #[inline(always)]
    fn apply_callback(
        &mut self,
        glue_memory: &mut [u8],
        entry: CallbackEntry,
    ) -> Result<bool, Box<Failure>> {
        let Callback { slot, signature, .. } = self.blueprint.callback(entry.import);
        self.machine.push_evaluated(*slot)?;
        if !signature.params.is_empty() {
            numbers::push_each(&mut self.machine, glue_memory, &signature.params);
            self.machine.call(signature.params.len())?;
        }
        if self.machine.is_action_on_top() {
            return Ok(false);
        }
        self.write_callback_result(glue_memory, entry).map_err(Failure::from)?;
        Ok(true)
    }

    /// Performs the innermost action up to its end, its next call of WebAssembly or any other effect.
    #[inline(always)]
    fn advance(&mut self, glue_memory: &mut [u8]) -> Result<Turn, Box<Failure>> {
        let level = innermost(&mut self.levels);
        let request = match (level.runner.next_effect(&mut self.machine)?, level.entry) {
            (Some(Primitive::WasmCall), _) => self.request(glue_memory),
            (Some(effect), _) => return Ok(Turn::Effect(effect)),
            (None, entry) => entry
                .map_or(Ok(()), |entry| self.write_callback_result(glue_memory, entry))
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
        entry: CallbackEntry,
    ) -> Result<(), Fault> {
        let Callback { title, signature, is_exit, .. } = self.blueprint.callback(entry.import);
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
        Ok(call.export as i32 + 1)
    }

    /// Whether the program's own action has called a `_start`, and that is what is running.
    pub fn is_in_start_call(&self) -> bool {
        matches!(self.levels[..], [Level { call: Some(call), .. }] if self.blueprint.exports[call.export].is_command)
    }

    /// Ends the innermost call of WebAssembly as if it had given this.
    pub fn return_with(&mut self, result: Datum) {
        innermost(&mut self.levels).call = None;
        self.machine.push(result);
    }

    /// Gives the error that a host function returns to suspend the engine.
    pub fn pause(&mut self, why: Pause) -> wasmi::Error {
        self.pause = Some(why);
        wasmi::Error::host(Paused)
    }

    pub fn take_pause(&mut self) -> Pause {
        self.pause.take().expect("every import that leaves the engine says why")
    }
}

impl Blueprint {
    pub fn callback(&self, import: usize) -> &Callback {
        self.callbacks[import].as_ref().expect("the glue enters only for a callback")
    }
}

#[derive(Debug)]
struct Paused;

impl fmt::Display for Paused {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("paused")
    }
}

impl HostError for Paused {}
