//! The state of a program's components between their calls, and performing an action with them.

use std::rc::Rc;

use scoped_tls_hkt::{ReborrowMut, scoped_thread_local};
use wasmtime::component::{Func, Instance};
use wasmtime::{AsContextMut, StoreContextMut};

use super::buffers::Buffer;
use super::handles::Handles;
use super::load::Blueprint;
use super::system::StoreData;
use crate::data::{Fault, Primitive};
use crate::engine::call_chain::CallChain;
use crate::engine::limits::FUEL_PER_STEP;
use crate::engine::{instance, turns, world};
use crate::host::Stop;
use crate::vm::{ActionRunner, Frame, Machine};

/// All that belongs to one instantiation, and cannot be in its store.
pub(super) struct State {
    pub blueprint: Rc<Blueprint>,
    /// The places where Bindery code names an export.
    pub mentions: Rc<Vec<Frame>>,
    pub groups: Vec<GroupState>,
    /// By exported function, found at its first call.
    pub functions: Vec<Option<Func>>,
    /// Each is found at its first use.
    pub buffers: Vec<Option<Buffer>>,
    pub handles: Handles,
    /// The callbacks that are under way, outermost first.
    pub callbacks: Vec<usize>,
    /// A call has ended without returning, after which the component model allows no other.
    pub has_trapped: bool,
    /// That call ended by WASI's `exit`.
    pub has_exited: bool,
    /// Why an import has just failed. wasmtime's errors cannot carry it, since it is not `Send`.
    pub stop: Option<Stop>,
    /// The store's fuel when the machine was last charged for it.
    fuel: u64,
}

#[derive(Clone, Copy)]
pub(super) enum GroupState {
    NotStarted,
    Starting,
    Started(Instance),
}

/// The components while Bindery code runs.
pub(in crate::engine) struct Session<'a> {
    pub(super) store: StoreContextMut<'a, StoreData>,
    pub(super) state: &'a mut State,
}

/// Where the machine is.
pub(super) enum Evaluator<'a> {
    Alone(&'a mut Machine),
    /// In a program that has core modules too, their store holds it.
    BesideModules(StoreContextMut<'a, turns::StoreData>),
}

/// What a component's imports need, while that component runs.
pub(super) struct Caller<'a> {
    pub evaluator: Evaluator<'a>,
    pub state: &'a mut State,
}

scoped_thread_local!(static mut SESSION: for<'a> Session<'a>);
scoped_thread_local!(pub(super) static mut CALLER: for<'a> Caller<'a>);

/// Carries out the `@component_call` that the core modules' machine has stopped at.
pub(in crate::engine) fn call_beside_modules(
    modules: StoreContextMut<turns::StoreData>,
) -> Result<(), Stop> {
    SESSION.with(|mut session| session.call(&mut Evaluator::BesideModules(modules)))
}

/// Gives the error by which an import makes wasmtime unwind the component's calls.
#[cold]
pub(super) fn unwind_for(stop: Stop) -> wasmtime::Error {
    CALLER.with(|caller| caller.state.stop = Some(stop));
    wasmtime::Error::msg("the program has stopped")
}

impl State {
    pub fn new(blueprint: Rc<Blueprint>, mentions: Rc<Vec<Frame>>) -> Self {
        Self {
            groups: vec![GroupState::NotStarted; blueprint.prepared.len()],
            functions: vec![None; blueprint.guests.functions.len()],
            buffers: vec![None; blueprint.guests.buffers.len()],
            handles: Handles::default(),
            callbacks: vec![],
            has_trapped: false,
            has_exited: false,
            stop: None,
            fuel: 0,
            blueprint,
            mentions,
        }
    }
}

impl Session<'_> {
    /// Lets the core modules' engine reach the components for the length of `work`.
    pub fn lend<R>(&mut self, work: impl FnOnce() -> R) -> R {
        SESSION.set(self.reborrow_mut(), work)
    }

    /// Performs the action on top of the machine, in a program that has no core modules.
    pub fn perform_alone(&mut self, machine: &mut Machine) -> Result<(), Stop> {
        let mut runner = ActionRunner::start(machine);
        let mut perform = || {
            while let Some(effect) = runner.next_effect(machine)? {
                match effect {
                    Primitive::ComponentCall => self.call(&mut Evaluator::Alone(machine))?,
                    _ => world::carry_out(effect, machine)?,
                }
            }
            Ok(())
        };
        let performed = perform();
        traced(performed, |chain| chain.add_waiting(runner.waiting(machine, None)))
    }

    pub(super) fn perform(&mut self, evaluator: &mut Evaluator) -> Result<(), Stop> {
        match evaluator {
            Evaluator::Alone(machine) => self.perform_alone(machine),
            Evaluator::BesideModules(modules) => {
                self.lend(|| instance::perform_nested(modules.as_context_mut()))
            }
        }
    }

    /// One budget of steps serves both languages. Call this just before WebAssembly runs.
    pub(super) fn pass_steps_to_wasm(&mut self, machine: &Machine) {
        if self.state.blueprint.limits.steps.is_some() {
            self.state.fuel = machine.steps_left().saturating_mul(FUEL_PER_STEP);
            self.store.set_fuel(self.state.fuel).expect("the engine counts steps");
        }
    }

    /// Charges the machine for what WebAssembly has done since the steps were last passed to it.
    pub(super) fn take_steps_from_wasm(&mut self, machine: &mut Machine) {
        if self.state.blueprint.limits.steps.is_some() {
            let left = self.store.get_fuel().expect("the engine counts steps");
            let used = std::mem::replace(&mut self.state.fuel, left) - left;
            machine.record_steps(used.div_ceil(FUEL_PER_STEP));
        }
    }

    /// Counts the components' memories and the table of handles against the machine's limit.
    pub(super) fn share_memory_limit(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        let usage = self.store.data_mut().as_mut();
        if let Some(bytes) = self.state.handles.take_growth() {
            usage.add(bytes).map_err(|_| self.state.blueprint.limits.out_of_memory())?;
        }
        usage.share_limit_with(machine)
    }
}

/// If the outcome is a failure, adds calls to its trace.
pub(super) fn traced<T>(
    mut outcome: Result<T, Stop>,
    add_calls: impl FnOnce(&mut CallChain),
) -> Result<T, Stop> {
    if let Err(Stop::Failed(failure)) = &mut outcome {
        CallChain::extend(failure, add_calls);
    }
    outcome
}

impl Evaluator<'_> {
    pub fn machine(&mut self) -> &mut Machine {
        match self {
            Self::Alone(machine) => machine,
            Self::BesideModules(modules) => &mut modules.data_mut().machine,
        }
    }

    pub fn reborrow(&mut self) -> Evaluator<'_> {
        match self {
            Self::Alone(machine) => Evaluator::Alone(machine),
            Self::BesideModules(modules) => Evaluator::BesideModules(modules.as_context_mut()),
        }
    }
}

impl<'short, 'long: 'short> ReborrowMut<'short> for Session<'long> {
    type Result = Session<'short>;

    fn reborrow_mut(&'short mut self) -> Session<'short> {
        Session { store: self.store.as_context_mut(), state: self.state }
    }
}

impl<'short, 'long: 'short> ReborrowMut<'short> for Caller<'long> {
    type Result = Caller<'short>;

    fn reborrow_mut(&'short mut self) -> Caller<'short> {
        Caller { evaluator: self.evaluator.reborrow(), state: self.state }
    }
}
