//! Arguments, the environment, randomness and exit.

use std::path::Path;

use super::errno::Errno;
use super::guest::GuestMemory;
use super::{Answer, Params, SystemCall};
use crate::data::Fault;
use crate::host::Stop;

pub(super) fn args_get(call: &mut SystemCall, [pointers, buffer, ..]: Params) -> Answer {
    let arguments = call.arguments();
    put_strings(&mut call.memory, &arguments, pointers, buffer)
}

pub(super) fn args_sizes_get(call: &mut SystemCall, [count, size, ..]: Params) -> Answer {
    let arguments = call.arguments();
    put_sizes(&mut call.memory, &arguments, count, size)
}

pub(super) fn environ_get(call: &mut SystemCall, [pointers, buffer, ..]: Params) -> Answer {
    put_strings(&mut call.memory, &call.sandbox.environment, pointers, buffer)
}

pub(super) fn environ_sizes_get(call: &mut SystemCall, [count, size, ..]: Params) -> Answer {
    put_sizes(&mut call.memory, &call.sandbox.environment, count, size)
}

fn put_strings(
    memory: &mut GuestMemory,
    strings: &[Vec<u8>],
    pointers: u64,
    mut buffer: u64,
) -> Answer {
    for (index, string) in (0..).zip(strings) {
        memory.put_size(pointers + 4 * index, buffer as usize)?;
        memory.put(buffer, &[string, &b"\0"[..]].concat())?;
        buffer += string.len() as u64 + 1;
    }
    Ok(())
}

fn put_sizes(memory: &mut GuestMemory, strings: &[Vec<u8>], count: u64, size: u64) -> Answer {
    memory.put_size(count, strings.len())?;
    memory.put_size(size, strings.iter().map(|string| string.len() + 1).sum())
}

pub(super) fn random_get(call: &mut SystemCall, [buffer, length, ..]: Params) -> Answer {
    Ok(getrandom::fill(call.memory.bytes_mut(buffer, length)?).map_err(|_| Errno::IO)?)
}

/// A process has the low byte of its status, as in C. But a failure never turns into a success.
pub(super) fn proc_exit(_: &mut SystemCall, [status, ..]: Params) -> Answer {
    Err(Stop::Exit(if status != 0 && status as u8 == 0 { 1 } else { status as u8 }).into())
}

pub(super) fn proc_raise(_: &mut SystemCall, [signal, ..]: Params) -> Answer {
    Err(Fault::Trap(format!("WebAssembly raised the signal {signal}")).into())
}

pub(super) fn sched_yield(_: &mut SystemCall, _: Params) -> Answer {
    Ok(())
}

impl SystemCall<'_> {
    /// The first is the name of the module's file, without the folders that lead to it.
    fn arguments(&self) -> Vec<Vec<u8>> {
        let name = Path::new(self.program).file_name().unwrap_or_default().as_encoded_bytes();
        let given = self.host.arguments().iter().map(String::as_bytes);
        [name].into_iter().chain(given).map(<[u8]>::to_vec).collect()
    }
}
