//! The evaluator's turn. WebAssembly gives it one by calling `enter` or `resume`, and is answered
//! with a request: the next export to call, or 0 when the innermost action is done.
//!
//! There is a [`Level`] for the program's own action, and one more for each call back that is
//! under way. Every call between the languages comes through here, so this is kept short.

use std::fmt;
use std::rc::Rc;

use wasmi::errors::HostError;
use wasmi::{AsContextMut, Caller, Extern, Memory};

use super::load::{Blueprint, Callback};
use super::memories::{self, Footprint};
use super::numbers;
use super::wasi::WasiFunction;
use crate::data::{Datum, Fault, Primitive, Store, View};
use crate::vm::{Failure, Machine, Performance, Settings};

/// What the engine's store holds for its imports.
pub(super) struct Shared {
    /// The program's, while an action is performed. At other times an empty one.
    pub machine: Machine,
    pub blueprint: Rc<Blueprint>,
    pub desk: Option<Memory>,
    /// By export, the memories and the globals.
    pub externs: Vec<Option<Extern>>,
    pub levels: Vec<Level>,
    pub footprint: Footprint,
    pause: Option<Pause>,
}

pub(super) struct Level {
    pub performance: Performance,
    /// `None` for the program's own action.
    pub entry: Option<CallbackEntry>,
    /// The call of WebAssembly that it is waiting for.
    pub call: Option<ExportCall>,
}

#[derive(Clone, Copy)]
pub(super) struct CallbackEntry {
    pub import: usize,
    /// The probes' depth when WebAssembly made the call.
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

/// Why an import has left the engine.
pub(super) enum Pause {
    Effect(Primitive),
    Wasi {
        instance: usize,
        function: &'static WasiFunction,
        arguments: [u64; WasiFunction::MOST_ARGUMENTS],
    },
    Failed(Box<Failure>),
}

const DONE: i32 = 0;

/// WebAssembly calls the Bindery value that fills an import.
pub(super) fn enter(
    mut caller: Caller<Shared>,
    import: u32,
    depth: u32,
) -> Result<i32, wasmi::Error> {
    reclaim_steps(&mut caller);
    let (desk, shared) = caller.data().desk().data_and_store_mut(&mut caller);
    let turn = match shared.call_back(desk, CallbackEntry { import: import as usize, depth }) {
        Ok(CallbackProgress::Given) => Ok(Turn::Request(DONE)),
        Ok(CallbackProgress::Pending) => advance(&mut caller),
        Err(failure) => Err(failure),
    };
    answer(&mut caller, turn)
}

/// The export that was last requested has returned.
pub(super) fn resume(mut caller: Caller<Shared>) -> Result<i32, wasmi::Error> {
    reclaim_steps(&mut caller);
    let (desk, shared) = caller.data().desk().data_and_store_mut(&mut caller);
    let call = innermost(&mut shared.levels).call.take().expect("an export was requested");
    let results = &shared.blueprint.exports[call.export].signature.results;
    numbers::push_results(&mut shared.machine, desk, results);
    let turn = advance(&mut caller);
    answer(&mut caller, turn)
}

#[inline]
fn answer(caller: &mut Caller<Shared>, turn: Result<Turn, Failure>) -> Result<i32, wasmi::Error> {
    lend_steps(&mut *caller);
    match turn {
        Ok(Turn::Request(request)) => Ok(request),
        Ok(Turn::Effect(effect)) => Err(caller.data_mut().pause(Pause::Effect(effect))),
        Err(failure) => Err(caller.data_mut().pause(Pause::Failed(failure.into()))),
    }
}

/// Performs the innermost action as far as that takes neither WebAssembly code nor the host.
#[inline]
pub(super) fn advance(mut context: impl AsContextMut<Data = Shared>) -> Result<Turn, Failure> {
    loop {
        let (desk, shared) = context.as_context().data().desk().data_and_store_mut(&mut context);
        match innermost(&mut shared.levels).performance.next_effect(&mut shared.machine)? {
            Some(Primitive::WasmCall) => return Ok(Turn::Request(shared.request(desk)?)),
            Some(effect) if memories::is_access(effect) => {
                memories::access(context.as_context_mut(), effect)?
            }
            Some(effect) => return Ok(Turn::Effect(effect)),
            None => {
                if let Some(entry) = innermost(&mut shared.levels).entry {
                    shared.give_back(desk, entry)?;
                }
                shared.levels.pop();
                return Ok(Turn::Request(DONE));
            }
        }
    }
}

/// One budget of steps serves both languages. Whichever is running holds what is left of it.
#[inline]
pub(super) fn lend_steps(mut context: impl AsContextMut<Data = Shared>) {
    let mut context = context.as_context_mut();
    if context.data().blueprint.is_metered {
        let steps = *context.data_mut().machine.fuel();
        context.set_fuel(steps).expect("the engine counts steps");
    }
}

#[inline]
pub(super) fn reclaim_steps(mut context: impl AsContextMut<Data = Shared>) {
    let mut context = context.as_context_mut();
    if context.data().blueprint.is_metered {
        *context.data_mut().machine.fuel() = context.get_fuel().expect("the engine counts steps");
    }
}

fn innermost(levels: &mut [Level]) -> &mut Level {
    levels.last_mut().expect("an action is being performed")
}

enum CallbackProgress {
    /// The results are on the desk.
    Given,
    /// The function gave an action, which is the new innermost level.
    Pending,
}

impl Shared {
    pub fn new(blueprint: Rc<Blueprint>) -> Self {
        Self {
            machine: Machine::new(Settings::default()),
            blueprint,
            desk: None,
            externs: vec![],
            levels: vec![],
            footprint: Footprint::default(),
            pause: None,
        }
    }

    pub fn desk(&self) -> Memory {
        self.desk.expect("no code runs before the instance is made")
    }

    /// Starts on the action that is on top of the machine.
    pub fn begin_action(&mut self) {
        self.push_level(None);
    }

    fn push_level(&mut self, entry: Option<CallbackEntry>) {
        self.levels.push(Level {
            performance: Performance::start(&self.machine),
            entry,
            call: None,
        });
    }

    #[inline]
    fn call_back(
        &mut self,
        desk: &mut [u8],
        entry: CallbackEntry,
    ) -> Result<CallbackProgress, Failure> {
        let Callback { slot, signature, .. } = self.blueprint.callback(entry.import);
        let machine = &mut self.machine;
        let called = machine.push_evaluated(*slot).and_then(|()| match &signature.params[..] {
            [] => Ok(()),
            params => {
                numbers::push_each(machine, desk, params);
                machine.call(params.len())
            }
        });
        let answer = called.and_then(|()| match self.machine.view(self.machine.top()) {
            View::Action => Ok(CallbackProgress::Pending),
            _ => Ok(self.give_back(desk, entry).map(|()| CallbackProgress::Given)?),
        });
        // A failure leaves its level too, for the trace.
        if !matches!(answer, Ok(CallbackProgress::Given)) {
            self.push_level(Some(entry));
        }
        answer
    }

    /// Moves a call back's result from the machine to the desk.
    #[inline]
    fn give_back(&mut self, desk: &mut [u8], entry: CallbackEntry) -> Result<(), Fault> {
        let Callback { title, signature, .. } = self.blueprint.callback(entry.import);
        numbers::write(&self.machine, self.machine.top(), &signature.results, desk)
            .map_err(|unfit| unfit.fault("result", title))?;
        self.machine.pop();
        Ok(())
    }

    /// Puts the arguments of a `@wasm_call` on the desk.
    #[inline]
    fn request(&mut self, desk: &mut [u8]) -> Result<i32, Fault> {
        let operands = self.machine.effect_operands();
        let call = ExportCall { export: operands.int(0)? as usize, mention: operands.int(1)? };
        innermost(&mut self.levels).call = Some(call);
        let export = &self.blueprint.exports[call.export];
        numbers::write(&self.machine, &operands.values[2], &export.signature.params, desk)
            .map_err(|unfit| unfit.fault("argument", &export.title))?;
        Ok(call.export as i32 + 1)
    }

    /// Whether the program's own action has called a `_start`, and that is what is running.
    pub fn is_leaving_command(&self) -> bool {
        matches!(self.levels[..], [Level { call: Some(call), .. }] if self.blueprint.exports[call.export].is_command)
    }

    /// Ends the innermost call of WebAssembly as if it had given this.
    pub fn return_with(&mut self, result: Datum) {
        innermost(&mut self.levels).call = None;
        self.machine.push(result);
    }

    /// Gives the error by which an import leaves the engine.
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
