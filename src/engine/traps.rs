//! Why WebAssembly failed, in words.

use wasmtime::{GcHeapOutOfMemory, ThrownException, Trap, WasmBacktrace};

use super::limits::{EngineLimits, MOST_STACK_BYTES, OverMemoryLimit};
use super::turns::StoreData;
use crate::data::Fault;
use crate::diagnostic::abbreviate;
use crate::wasm::HostedFunction;

pub(super) fn in_module(error: &wasmtime::Error, data: &StoreData) -> Fault {
    if error.downcast_ref() == Some(&Trap::UnreachableCodeReached) {
        match innermost_function(error, data) {
            Some(HostedFunction::Stub(import)) => return stub_called(import),
            Some(HostedFunction::Callback(_)) => return uncaught_exception(),
            Some(HostedFunction::EmptySystem(_)) => return exit_from_empty_system(),
            _ => {}
        }
    }
    known_fault(error, &data.blueprint.limits).unwrap_or_else(|| Fault::Limit {
        problem: abbreviate(format!("the built-in engine cannot go on: {}", error.root_cause())),
        advice: "write the program with `bindery build -o`, and run it on another engine",
    })
}

/// The failures that core modules and components have in common.
pub(super) fn known_fault(error: &wasmtime::Error, limits: &EngineLimits) -> Option<Fault> {
    if error.is::<OverMemoryLimit>() || error.is::<GcHeapOutOfMemory<()>>() {
        return Some(limits.out_of_memory());
    }
    if error.is::<ThrownException>() {
        return Some(uncaught_exception());
    }
    Some(match error.downcast_ref()? {
        Trap::OutOfFuel => Fault::too_many_steps(limits.steps?),
        Trap::Interrupt => Fault::interrupted(),
        Trap::StackOverflow if limits.stack_bytes < MOST_STACK_BYTES => {
            too_deep("look for a recursion that never ends, or raise `--max-memory`")
        }
        Trap::StackOverflow => too_deep("look for a recursion that never ends"),
        Trap::UncaughtException => uncaught_exception(),
        trap => trapped(cause(trap)?),
    })
}

fn cause(trap: &Trap) -> Option<&'static str> {
    Some(match trap {
        Trap::UnreachableCodeReached => "it reached `unreachable`",
        Trap::AllocationTooLarge => "an array is too large to allocate",
        Trap::MemoryOutOfBounds => "an access to a memory is out of bounds",
        Trap::TableOutOfBounds => "an access to a table is out of bounds",
        Trap::ArrayOutOfBounds => "an access to an array is out of bounds",
        Trap::IndirectCallToNull => "an indirect call found a null entry",
        Trap::BadSignature => "an indirect call found a function of another type",
        Trap::NullReference => "it used a null reference",
        Trap::CastFailure => "a cast found a reference of another type",
        Trap::IntegerDivisionByZero => "integer division by zero",
        Trap::IntegerOverflow => "integer overflow",
        Trap::BadConversionToInteger => "a NaN was converted to an integer",
        Trap::HeapMisaligned => "an atomic access is not aligned",
        Trap::AtomicWaitNonSharedMemory => "it waited on a memory that is not shared",
        _ => return None,
    })
}

pub(super) fn trapped(cause: &str) -> Fault {
    Fault::Trap(format!("WebAssembly trapped: {cause}"))
}

pub(super) fn stub_called(import: &str) -> Fault {
    Fault::Trap(format!("WebAssembly called `{import}`, which is a stub that traps"))
}

pub(super) fn exit_from_empty_system() -> Fault {
    trapped("it tried to exit, which the empty system does not allow")
}

pub(super) fn at_instantiation(error: &wasmtime::Error, data: &StoreData) -> Fault {
    let segment = match error.downcast_ref() {
        Some(Trap::TableOutOfBounds) => "an element segment",
        Some(Trap::MemoryOutOfBounds) => "a data segment",
        _ => return in_module(error, data),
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
