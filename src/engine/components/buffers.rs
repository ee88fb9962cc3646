//! The buffer of an adapter, through which bytes cross in whole blocks. See `component/adapter/`.

use wasmtime::component::{Instance, TypedFunc, Val, WasmList};

use super::session::{GroupState, Session};
use crate::data::Fault;
use crate::engine::traps;

#[derive(Clone, Copy)]
pub(super) struct Buffer {
    /// `TypedFunc` lets a shorter borrow stand for this one.
    put: TypedFunc<(&'static [u8],), (u32,)>,
    get: TypedFunc<(u32, u32), (WasmList<u8>,)>,
    clear: TypedFunc<(), ()>,
}

impl Session<'_> {
    /// Copies the bytes into a buffer, and gives their address and their length.
    pub(super) fn put_bytes(&mut self, buffer: usize, bytes: &[u8]) -> Result<Val, Fault> {
        let put: TypedFunc<(&[u8],), (u32,)> = self.buffer(buffer)?.put;
        let (address,) =
            put.call(&mut self.store, (bytes,)).map_err(|it| self.buffer_fault(&it))?;
        Ok(Val::Tuple(vec![Val::U32(address), Val::U32(bytes.len() as u32)]))
    }

    pub(super) fn get_bytes(
        &mut self,
        buffer: usize,
        address: u32,
        length: u32,
    ) -> Result<&[u8], Fault> {
        let found = self.buffer(buffer)?.get.call(&mut self.store, (address, length));
        let (bytes,) = found.map_err(|error| self.buffer_fault(&error))?;
        Ok(bytes.as_le_slice(&self.store))
    }

    pub(super) fn clear_buffer(&mut self, buffer: usize) -> Result<(), Fault> {
        let cleared = self.buffer(buffer)?.clear.call(&mut self.store, ());
        cleared.map_err(|error| self.buffer_fault(&error))
    }

    fn buffer(&mut self, number: usize) -> Result<Buffer, Fault> {
        // Its functions take no steps, since whoever calls them counts the bytes.
        if self.state.blueprint.limits.steps.is_some() {
            self.store.set_fuel(u64::MAX).expect("the engine counts steps");
        }
        if let Some(known) = self.state.buffers[number] {
            return Ok(known);
        }
        let (group, name) = self.state.blueprint.guests.buffers[number].clone();
        let GroupState::Started(group) = self.state.groups[group] else {
            let problem = "bytes cannot cross to Bindery code while a component is starting";
            return Err(Fault::Trap(problem.to_owned()));
        };
        let found = self.find_buffer(group, &name).expect("the group exports each buffer");
        Ok(*self.state.buffers[number].insert(found))
    }

    fn find_buffer(&mut self, group: Instance, name: &str) -> Option<Buffer> {
        let store = &mut self.store;
        let interface = group.get_export_index(&mut *store, None, name)?;
        let [put, get, clear] = ["put", "get", "clear"]
            .map(|function| group.get_export_index(&mut *store, Some(&interface), function));
        Some(Buffer {
            put: group.get_typed_func(&mut *store, put?).ok()?,
            get: group.get_typed_func(&mut *store, get?).ok()?,
            clear: group.get_typed_func(&mut *store, clear?).ok()?,
        })
    }

    /// Only a limit or Ctrl-C can stop a buffer's functions.
    #[cold]
    fn buffer_fault(&mut self, error: &wasmtime::Error) -> Fault {
        self.state.has_trapped = true;
        let limits = &self.state.blueprint.limits;
        traps::known_fault(error, limits).unwrap_or_else(|| limits.out_of_memory())
    }
}
