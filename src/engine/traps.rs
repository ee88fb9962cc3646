//! Why WebAssembly failed, in words.

use wasmtime::{GcHeapOutOfMemory, ThrownException, Trap, WasmBacktrace};

use super::limits::{MOST_STACK_BYTES, OverMemoryLimit};
use super::turns::StoreData;
use crate::data::Fault;
use crate::diagnostic::abbreviate;
use crate::wasm::HostedFunction;

pub(super) fn fault(error: &wasmtime::Error, data: &StoreData) -> Fault {
    if error.is::<OverMemoryLimit>() || error.is::<GcHeapOutOfMemory<()>>() {
        return data.out_of_memory();
    }
    if error.is::<ThrownException>() {
        return uncaught_exception();
    }
    let limits = &data.blueprint.limits;
    let cause = match error.downcast_ref() {
        Some(Trap::OutOfFuel) if let Some(steps) = limits.steps => {
            return Fault::too_many_steps(steps);
        }
        Some(Trap::Interrupt) => return Fault::interrupted(),
        Some(Trap::AllocationTooLarge) => "an array is too large to allocate",
        Some(Trap::StackOverflow) if limits.stack_bytes < MOST_STACK_BYTES => {
            return too_deep("look for a recursion that never ends, or raise `--max-memory`");
        }
        Some(Trap::StackOverflow) => return too_deep("look for a recursion that never ends"),
        Some(Trap::UnreachableCodeReached) => match innermost_function(error, data) {
            Some(HostedFunction::Stub(import)) => {
                let problem = format!("WebAssembly called `{import}`, which is a stub that traps");
                return Fault::Trap(problem);
            }
            Some(HostedFunction::Callback(_)) => return uncaught_exception(),
            Some(HostedFunction::EmptySystem(_)) => {
                "it tried to exit, which the empty system does not allow"
            }
            _ => "it reached `unreachable`",
        },
        Some(Trap::MemoryOutOfBounds) => "an access to a memory is out of bounds",
        Some(Trap::TableOutOfBounds) => "an access to a table is out of bounds",
        Some(Trap::ArrayOutOfBounds) => "an access to an array is out of bounds",
        Some(Trap::IndirectCallToNull) => "an indirect call found a null entry",
        Some(Trap::BadSignature) => "an indirect call found a function of another type",
        Some(Trap::NullReference) => "it used a null reference",
        Some(Trap::CastFailure) => "a cast found a reference of another type",
        Some(Trap::IntegerDivisionByZero) => "integer division by zero",
        Some(Trap::IntegerOverflow) => "integer overflow",
        Some(Trap::BadConversionToInteger) => "a NaN was converted to an integer",
        Some(Trap::HeapMisaligned) => "an atomic access is not aligned",
        Some(Trap::AtomicWaitNonSharedMemory) => "it waited on a memory that is not shared",
        _ => {
            let cause = error.root_cause();
            return Fault::Limit {
                problem: abbreviate(format!("the built-in engine cannot go on: {cause}")),
                advice: "write the program with `bindery build -o`, and run it on another engine",
            };
        }
    };
    Fault::Trap(format!("WebAssembly trapped: {cause}"))
}

pub(super) fn at_instantiation(error: &wasmtime::Error, data: &StoreData) -> Fault {
    let segment = match error.downcast_ref() {
        Some(Trap::TableOutOfBounds) => "an element segment",
        Some(Trap::MemoryOutOfBounds) => "a data segment",
        _ => return fault(error, data),
    };
    Fault::Trap(format!("WebAssembly trapped as it started: {segment} is out of bounds"))
}

pub(super) fn too_many_callbacks() -> Fault {
    too_deep("look for a recursion that never ends, which may pass through both languages")
}

fn too_deep(advice: &'static str) -> Fault {
    Fault::Limit { problem: "calls are nested too deeply in WebAssembly".to_owned(), advice }
}

fn uncaught_exception() -> Fault {
    Fault::Trap("WebAssembly threw an exception, and did not catch it".to_owned())
}

fn innermost_function<'a>(
    error: &wasmtime::Error,
    data: &'a StoreData,
) -> Option<&'a HostedFunction> {
    let frame = error.downcast_ref::<WasmBacktrace>()?.frames().first()?;
    data.blueprint.functions.get(frame.func_index() as usize)
}
