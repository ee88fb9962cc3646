//! WASI's functions as imports of the merged module: which instance a call is for, and its arguments.

use wasmtime::{Caller, Func, FuncType, Store, Val, WasmBacktrace};

use super::turns::StoreData;
use super::wasi::{Descriptors, SystemCall, WasiFunction};
use super::{numbers, world};
use crate::host::Stop;
use crate::wasm::HostedFunction;

/// The function, for the instance that imports it.
pub(super) fn import(
    store: &mut Store<StoreData>,
    ty: FuncType,
    importer: usize,
    function: &'static WasiFunction,
) -> Func {
    Func::new(store, ty, move |mut caller, given, results| {
        match call(&mut caller, importer, function, given) {
            Ok(errno) => results.fill(Val::I32(errno)),
            // A fake `proc_exit` has forwarded a success. Its return will end the call of `_start`.
            Err(Stop::Exit(0)) if caller.data().is_in_fake_exit() => {}
            Err(stop) => return Err(caller.data_mut().unwind_for(Box::new(stop))),
        }
        Ok(())
    })
}

fn call(
    caller: &mut Caller<StoreData>,
    importer: usize,
    function: &WasiFunction,
    given: &[Val],
) -> Result<i32, Stop> {
    let mut arguments = [0; WasiFunction::MOST_ARGUMENTS];
    for (argument, value) in arguments.iter_mut().zip(given) {
        *argument = numbers::unsigned(value);
    }
    let instance = acting_instance(caller, importer);
    let (memory, data) = match caller.data().memories[instance] {
        Some(memory) => memory.data_and_store_mut(caller),
        None => (&mut [][..], caller.data_mut()),
    };
    let StoreData { blueprint, files, .. } = data;
    world::with_host(|host| {
        host.interrupt.check()?;
        let call = SystemCall {
            memory: memory.into(),
            files: files[instance].get_or_insert_with(|| Descriptors::new(&blueprint.sandbox)),
            host,
            sandbox: &blueprint.sandbox,
            program: &blueprint.instances[instance].1.path,
        };
        function.call(call, &arguments)
    })
}

/// The instance whose memory, files and name a call uses.
///
/// An importer without a memory can only be forwarding another's pointers and descriptors. So it
/// acts for the nearest caller that has a memory, even if Bindery code lies between the two.
fn acting_instance(caller: &Caller<StoreData>, importer: usize) -> usize {
    let StoreData { blueprint, memories, .. } = caller.data();
    if memories[importer].is_some() {
        return importer;
    }
    let backtrace = WasmBacktrace::capture(caller);
    let mut callers = backtrace.frames().iter().filter_map(|frame| {
        match blueprint.functions[frame.func_index() as usize] {
            HostedFunction::Defined { instance, .. } => Some(instance),
            HostedFunction::Callback(import) => Some(blueprint.callback(import).instance),
            HostedFunction::Stub(_) | HostedFunction::EmptySystem(_) | HostedFunction::Internal => {
                None
            }
        }
    });
    callers.find(|&instance| memories[instance].is_some()).unwrap_or(importer)
}
