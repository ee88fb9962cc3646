//! Bindery code calls a component.

use wasmtime::component::{Func, Instance, Val};
use wasmtime::{AsContextMut, StoreContextMut, WasmBacktrace};
use wasmtime_wasi::I32Exit;

use super::handles::Fate;
use super::lift::Lifting;
use super::load::Blueprint;
use super::lower::{Lowering, Subject};
use super::session::{CALLER, Caller, Evaluator, GroupState, Session, traced};
use super::system::StoreData;
use super::{callbacks, frames};
use crate::data::{Fault, Shape};
use crate::diagnostic::abbreviate;
use crate::engine::call_chain::EndedFrames;
use crate::engine::{ExportedFunction, FunctionRole, ResourceOwner, traps};
use crate::host::Stop;
use crate::module::FacadeFunction;
use crate::vm::Machine;

/// An exported function, with what its facade says of it.
#[derive(Clone, Copy)]
struct Callee<'a> {
    blueprint: &'a Blueprint,
    number: usize,
    export: &'a ExportedFunction,
    signature: &'a FacadeFunction,
}

impl Session<'_> {
    /// Carries out the `@component_call` on top of the machine, and pushes its result.
    pub(super) fn call(&mut self, evaluator: &mut Evaluator) -> Result<(), Stop> {
        let operands = evaluator.machine().effect_operands();
        let operand = |at: usize| operands.values[at].small_int().expect("the linker wrote it");
        let (number, mention) = (operand(0) as usize, operand(1));
        let blueprint = &*self.state.blueprint.clone();
        let export = &blueprint.guests.functions[number];
        let callee =
            Callee { blueprint, number, export, signature: blueprint.guests.signature(number) };
        let outcome = match callee.signature.drops {
            Some(resource) => self.drop_resource(evaluator, callee, resource),
            None => self.call_export(evaluator, callee),
        };
        traced(outcome, |chain| chain.add_mention(mention, &self.state.mentions))
    }

    fn call_export(&mut self, evaluator: &mut Evaluator, callee: Callee) -> Result<(), Stop> {
        self.check_entry(callee, Some(callee.export.instance))?;
        let function = self.function(evaluator, callee)?;
        let outcome = self.convert_and_call(evaluator, callee, function);
        if let Some(buffer) = callee.export.buffer.filter(|_| !self.state.has_trapped) {
            self.clear_buffer(buffer)?;
        }
        outcome
    }

    fn convert_and_call(
        &mut self,
        evaluator: &mut Evaluator,
        callee: Callee,
        function: Func,
    ) -> Result<(), Stop> {
        let Callee { blueprint, export, signature, .. } = callee;
        let instance = &blueprint.guests.instances[export.instance];
        let machine = &*evaluator.machine();
        let mut lowering = Lowering::new(self, machine, instance, export.buffer, Subject::Argument);
        let given = &machine.effect_operands().values[2];
        let arguments = lowering.arguments(&signature.params, given);
        let fate = Fate::PassedTo(callee.number);
        let (arguments, loans) = lowering.finish(arguments, &export.title, fate)?;
        evaluator.machine().take_steps(loans.steps)?;

        let mut result = [Val::Bool(false)];
        let result = &mut result[..signature.result.iter().len()];
        let called = self.run(evaluator, callee, |store| function.call(store, &arguments, result));
        drop(arguments);
        let machine = evaluator.machine();
        loans.end(self, machine);
        match (called, export.role) {
            (Ok(()), FunctionRole::Entry) if matches!(result, [Val::Result(Err(_))]) => {
                return Err(Stop::Exit(1));
            }
            (Err(Stop::Exit(status @ (0 | 1))), FunctionRole::Command) if self.has_exited() => {
                push_command_result(machine, status == 0);
                return Ok(());
            }
            (called, _) => called?,
        }

        let mut lifting = Lifting::new(self, machine, instance, export.buffer);
        match signature.result.as_ref().zip(result.first()) {
            Some((conversion, value)) => lifting.push(conversion, value)?,
            None => lifting.machine.push_unit(),
        }
        lifting.finish()?;
        Ok(())
    }

    fn drop_resource(
        &mut self,
        evaluator: &mut Evaluator,
        callee: Callee,
        resource: u32,
    ) -> Result<(), Stop> {
        let instance = &callee.blueprint.guests.instances[callee.export.instance];
        let owner = match instance.resources[&resource] {
            ResourceOwner::Bindery(resource) => {
                let machine = evaluator.machine();
                let number = machine.retain(&machine.effect_operands().values[2]);
                callbacks::run_destructor(self, evaluator, resource, number)?;
                evaluator.machine().push_unit();
                return Ok(());
            }
            ResourceOwner::Instance(owner) => Some(owner),
            ResourceOwner::Wasi | ResourceOwner::Stub => None,
        };
        self.check_entry(callee, owner)?;
        let machine = &*evaluator.machine();
        let mut lowering = Lowering::new(self, machine, instance, None, Subject::Argument);
        let given = &machine.effect_operands().values[2];
        let handle = lowering.arguments(&callee.signature.params, given);
        let (handle, _) = lowering.finish(handle, &callee.export.title, Fate::Dropped)?;
        let [Val::Resource(handle)] = handle[..] else { unreachable!("a drop takes one handle") };
        self.run(evaluator, callee, |store| handle.resource_drop(store))?;
        evaluator.machine().push_unit();
        Ok(())
    }

    /// The component model lets no instance be entered after a trap, or while it is in a call.
    fn check_entry(&self, callee: Callee, entered: Option<usize>) -> Result<(), Fault> {
        let (guests, title) = (&callee.blueprint.guests, &callee.export.title);
        if self.state.has_trapped {
            return Err(Fault::Trap(format!(
                "`{title}` cannot be called, since an earlier call of a component ended in a \
                 failure or an exit; only new instances can run after that"
            )));
        }
        let Some(entered) = entered else { return Ok(()) };
        let mut under_way = self.state.callbacks.iter().map(|&number| &guests.callbacks[number]);
        match under_way.rfind(|callback| callback.callers.binary_search(&entered).is_ok()) {
            None => Ok(()),
            Some(callback) => Err(Fault::Trap(format!(
                "`{title}` cannot be called while `{}` waits for `{}`, since a component cannot be \
                 entered again during a call; call a copy of it, made with `from`",
                guests.instances[callback.instance].name, callback.title
            ))),
        }
    }

    fn function(&mut self, evaluator: &mut Evaluator, callee: Callee) -> Result<Func, Stop> {
        if let Some(known) = self.state.functions[callee.number] {
            return Ok(known);
        }
        let (group, path) = (self.started_group(evaluator, callee)?, &callee.export.path);
        let store = &mut self.store;
        let interface = path.interface.as_ref();
        let interface = interface.and_then(|name| group.get_export_index(&mut *store, None, name));
        let index = group.get_export_index(&mut *store, interface.as_ref(), &path.name);
        let function = index.and_then(|index| group.get_func(store, index));
        Ok(*self.state.functions[callee.number].insert(function.expect("the group exports it")))
    }

    fn started_group(
        &mut self,
        evaluator: &mut Evaluator,
        callee: Callee,
    ) -> Result<Instance, Stop> {
        let group = callee.blueprint.guests.instances[callee.export.instance].group;
        match self.state.groups[group] {
            GroupState::Started(instance) => Ok(instance),
            GroupState::Starting => {
                let title = &callee.export.title;
                let problem = format!("`{title}` cannot be called while its component is starting");
                Err(Fault::Trap(problem).into())
            }
            GroupState::NotStarted => {
                self.state.groups[group] = GroupState::Starting;
                let prepared = &callee.blueprint.prepared[group];
                let instance = self.run(evaluator, callee, |store| prepared.instantiate(store))?;
                self.state.groups[group] = GroupState::Started(instance);
                Ok(instance)
            }
        }
    }

    /// Runs WebAssembly on behalf of `callee`.
    fn run<R>(
        &mut self,
        evaluator: &mut Evaluator,
        callee: Callee,
        work: impl FnOnce(StoreContextMut<StoreData>) -> wasmtime::Result<R>,
    ) -> Result<R, Stop> {
        self.pass_steps_to_wasm(evaluator.machine());
        let caller = Caller { evaluator: evaluator.reborrow(), state: self.state };
        let outcome = CALLER.set(caller, || work(self.store.as_context_mut()));
        self.take_steps_from_wasm(evaluator.machine());
        let result = outcome.or_else(|error| self.fail(&error, callee))?;
        self.share_memory_limit(evaluator.machine())?;
        Ok(result)
    }

    #[cold]
    fn fail<R>(&mut self, error: &wasmtime::Error, callee: Callee) -> Result<R, Stop> {
        let Callee { blueprint, export, .. } = callee;
        self.state.has_trapped = true;
        let remaining = WasmBacktrace::capture(&self.store);
        let ended = EndedFrames::of(Some(error), &remaining);
        self.state.has_exited = false;
        let stop = match (self.state.stop.take(), error.downcast_ref()) {
            (Some(stop), _) => stop,
            (None, Some(&I32Exit(status))) => {
                self.state.has_exited = true;
                Stop::Exit(status as u8)
            }
            (None, None) => frames::fault_in_stub(error, &ended)
                .or_else(|| traps::known_fault(error, &blueprint.limits))
                .unwrap_or_else(|| traps::trapped(&abbreviate(error.root_cause().to_string())))
                .into(),
        };
        traced(Err(stop), |chain| {
            frames::Functions::new(&blueprint.guests, export.instance).add_frames(chain, &ended);
        })
    }

    /// Whether a component that the program's own action called has just ended by WASI's `exit`.
    fn has_exited(&self) -> bool {
        self.state.has_exited && self.state.callbacks.is_empty()
    }
}

fn push_command_result(machine: &mut Machine, has_succeeded: bool) {
    machine.push_unit();
    machine.construct(Shape::Variant(if has_succeeded { "Ok" } else { "Err" }.into()), 1);
}
