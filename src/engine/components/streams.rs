//! WASI's standard streams.
//!
//! They are the console's, so output keeps its order among that of Bindery code, and input that one
//! language has not read is there for the other.

use std::time::Duration;

use bytes::Bytes;
use wasmtime::component::{HasData, Linker, Resource, ResourceTable};
use wasmtime_wasi::async_trait;
use wasmtime_wasi::p2::bindings::cli::{stderr, stdin, stdout};
use wasmtime_wasi::p2::{
    DynInputStream, DynOutputStream, InputStream, OutputStream, Pollable, StreamError, StreamResult,
};

use super::session::unwind_for;
use super::system::StoreData;
use super::waiting::pause;
use crate::engine::world;
use crate::host::{Host, Stop};

/// The most that one read gives, and that one write may take.
const CHUNK_BYTES: usize = 64 << 10;
/// How often a component that waits for input, among other things, looks for some.
const INPUT_INTERVAL: Duration = Duration::from_millis(5);

struct StandardStreams<'a>(&'a mut ResourceTable);

struct Input;

enum Output {
    Standard,
    Errors,
}

/// Replaces wasmtime-wasi's own.
pub(super) fn add_to_linker(linker: &mut Linker<StoreData>) -> wasmtime::Result<()> {
    type Streams = StandardStreams<'static>;
    stdin::add_to_linker::<_, Streams>(linker, |data| StandardStreams(&mut data.table))?;
    stdout::add_to_linker::<_, Streams>(linker, |data| StandardStreams(&mut data.table))?;
    stderr::add_to_linker::<_, Streams>(linker, |data| StandardStreams(&mut data.table))
}

impl HasData for StandardStreams<'static> {
    type Data<'a> = StandardStreams<'a>;
}

impl stdin::Host for StandardStreams<'_> {
    fn get_stdin(&mut self) -> wasmtime::Result<Resource<DynInputStream>> {
        Ok(self.0.push::<DynInputStream>(Box::new(Input))?)
    }
}

impl stdout::Host for StandardStreams<'_> {
    fn get_stdout(&mut self) -> wasmtime::Result<Resource<DynOutputStream>> {
        Ok(self.0.push::<DynOutputStream>(Box::new(Output::Standard))?)
    }
}

impl stderr::Host for StandardStreams<'_> {
    fn get_stderr(&mut self) -> wasmtime::Result<Resource<DynOutputStream>> {
        Ok(self.0.push::<DynOutputStream>(Box::new(Output::Errors))?)
    }
}

/// A failure of the console ends the program, as it does for Bindery code.
fn with_host<T>(work: impl FnOnce(&mut Host) -> Result<T, Stop>) -> StreamResult<T> {
    world::with_host(work).map_err(|stop| StreamError::Trap(unwind_for(stop)))
}

fn has_input() -> Result<bool, Stop> {
    world::with_host(|host| host.await_input(Duration::ZERO))
}

/// Waits until there is some input, or its end.
fn read_some(size: usize) -> StreamResult<Bytes> {
    let mut buffer = vec![0; size.min(CHUNK_BYTES)];
    if buffer.is_empty() {
        return Ok(Bytes::new());
    }
    let length = with_host(|host| {
        host.await_typing()?;
        host.console.read_some(&mut buffer)
    })?;
    buffer.truncate(length);
    if length == 0 { Err(StreamError::Closed) } else { Ok(buffer.into()) }
}

#[async_trait]
impl InputStream for Input {
    fn read(&mut self, size: usize) -> StreamResult<Bytes> {
        let is_ready = has_input().map_err(|stop| StreamError::Trap(unwind_for(stop)))?;
        if is_ready { read_some(size) } else { Ok(Bytes::new()) }
    }

    async fn blocking_read(&mut self, size: usize) -> StreamResult<Bytes> {
        read_some(size)
    }
}

#[async_trait]
impl Pollable for Input {
    /// An error counts as ready, and the read then reports it.
    async fn ready(&mut self) {
        let is_ready = || world::with_host(|host| host.console.has_input_within(Duration::ZERO));
        while !is_ready().unwrap_or(true) {
            pause(INPUT_INTERVAL).await;
        }
    }
}

#[async_trait]
impl OutputStream for Output {
    /// A component buffers for itself, so what it writes is passed on at once.
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        with_host(|Host { console, .. }| match self {
            Self::Standard => console.write_bytes(&bytes).and_then(|()| console.flush()),
            Self::Errors => console.write_error_bytes(&bytes),
        })
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(CHUNK_BYTES)
    }
}

#[async_trait]
impl Pollable for Output {
    async fn ready(&mut self) {}
}
