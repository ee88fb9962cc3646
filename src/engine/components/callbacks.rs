//! A component calls the Bindery value that fills one of its imports, or drops a resource of Bindery's.

use wasmtime::StoreContextMut;
use wasmtime::component::Val;

use super::handles::Fate;
use super::lift::Lifting;
use super::lower::{Lowering, Subject};
use super::session::{CALLER, Caller, Evaluator, Session, traced, unwind_for};
use super::system::StoreData;
use crate::engine::ComponentCallback;
use crate::host::Stop;

pub(super) fn call(
    store: StoreContextMut<StoreData>,
    callback: usize,
    arguments: &[Val],
    result: &mut [Val],
) -> wasmtime::Result<()> {
    take_turn(store, |session, evaluator| {
        in_callback(session, evaluator, callback, |session, evaluator| {
            answer(session, evaluator, callback, arguments, result)
        })
    })
}

/// A component has dropped the resource that the machine retains under `number`.
pub(super) fn destroy(
    store: StoreContextMut<StoreData>,
    resource: u32,
    number: u32,
) -> wasmtime::Result<()> {
    take_turn(store, |session, evaluator| run_destructor(session, evaluator, resource, number))
}

/// Releases a retained value, and passes it to its module's function that drops it, if there is one.
pub(super) fn run_destructor(
    session: &mut Session,
    evaluator: &mut Evaluator,
    resource: u32,
    number: u32,
) -> Result<(), Stop> {
    let blueprint = session.state.blueprint.clone();
    let Some(callback) = blueprint.guests.destructors[resource as usize] else {
        evaluator.machine().release(number);
        return Ok(());
    };
    in_callback(session, evaluator, callback, |session, evaluator| {
        let machine = evaluator.machine();
        machine.push_evaluated(blueprint.guests.callbacks[callback].slot)?;
        machine.push_retained(number);
        machine.release(number);
        apply(session, evaluator, &blueprint.guests.callbacks[callback], 1)
    })
}

/// Runs Bindery code in the middle of a component's call.
fn take_turn(
    store: StoreContextMut<StoreData>,
    work: impl FnOnce(&mut Session, &mut Evaluator) -> Result<(), Stop>,
) -> wasmtime::Result<()> {
    let outcome = CALLER.with(|Caller { mut evaluator, state }| {
        let mut session = Session { store, state };
        session.take_steps_from_wasm(evaluator.machine());
        session.share_memory_limit(evaluator.machine())?;
        work(&mut session, &mut evaluator)?;
        session.pass_steps_to_wasm(evaluator.machine());
        Ok(())
    });
    outcome.map_err(unwind_for)
}

/// Notes that the callback is under way during `work`, and then pops all that `work` has pushed.
fn in_callback(
    session: &mut Session,
    evaluator: &mut Evaluator,
    callback: usize,
    work: impl FnOnce(&mut Session, &mut Evaluator) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let depth = evaluator.machine().depth();
    session.state.callbacks.push(callback);
    let outcome = work(session, evaluator);
    session.state.callbacks.pop();
    evaluator.machine().pop_to_depth(depth);
    let slot = session.state.blueprint.guests.callbacks[callback].slot;
    traced(outcome, |chain| chain.add_waiting([slot]))
}

fn answer(
    session: &mut Session,
    evaluator: &mut Evaluator,
    callback: usize,
    arguments: &[Val],
    result: &mut [Val],
) -> Result<(), Stop> {
    let blueprint = session.state.blueprint.clone();
    let called @ ComponentCallback { title, slot, instance, function, buffer, .. } =
        &blueprint.guests.callbacks[callback];
    let instance = &blueprint.guests.instances[*instance];
    let signature = &instance.facade.functions[*function];

    let machine = evaluator.machine();
    machine.push_evaluated(*slot)?;
    let mut lifting = Lifting::new(session, machine, instance, *buffer);
    for ((_, conversion), argument) in signature.params.iter().zip(arguments) {
        lifting.push(conversion, argument)?;
    }
    let borrowed = lifting.finish()?;
    apply(session, evaluator, called, arguments.len())?;

    if let Some((conversion, result)) = signature.result.as_ref().zip(result.first_mut()) {
        let machine = &*evaluator.machine();
        let mut lowering = Lowering::new(session, machine, instance, *buffer, Subject::Result);
        let value = lowering.value(conversion, machine.top());
        let fate = Fate::ReturnedBy(callback);
        let (value, loans) = lowering.finish(value, title, fate)?;
        evaluator.machine().take_steps(loans.steps)?;
        *result = value;
    }
    Ok(borrowed.give_back(session)?)
}

/// Calls the callback, which lies beneath the last `count` values, and performs any action that it gives.
fn apply(
    session: &mut Session,
    evaluator: &mut Evaluator,
    callback: &ComponentCallback,
    count: usize,
) -> Result<(), Stop> {
    let machine = evaluator.machine();
    if count > 0 {
        machine.call(count)?;
    }
    if callback.gives_action { session.perform(evaluator) } else { Ok(()) }
}
