//! `wasi:io/poll`, with waits that Ctrl-C can end.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::Poll;
use std::time::Duration;

use wasmtime::component::{HasData, Linker, Resource, ResourceTable};
use wasmtime_wasi::p2::DynPollable;
use wasmtime_wasi::p2::bindings::io::poll as asynchronous;
use wasmtime_wasi::p2::bindings::sync::io::poll;
use wasmtime_wasi::runtime::{AbortOnDropJoinHandle, in_tokio, spawn_blocking};

use super::session::unwind_for;
use super::system::StoreData;
use crate::engine::world;
use crate::host::POLL_INTERVAL;

struct Pollables<'a>(&'a mut ResourceTable);

/// Replaces wasmtime-wasi's own.
pub(super) fn add_to_linker(linker: &mut Linker<StoreData>) -> wasmtime::Result<()> {
    poll::add_to_linker::<_, Pollables<'static>>(linker, |data| Pollables(&mut data.table))
}

impl HasData for Pollables<'static> {
    type Data<'a> = Pollables<'a>;
}

impl poll::Host for Pollables<'_> {
    fn poll(&mut self, pollables: Vec<Resource<DynPollable>>) -> wasmtime::Result<Vec<u32>> {
        wait_for(asynchronous::Host::poll(self.0, pollables))
    }
}

impl poll::HostPollable for Pollables<'_> {
    fn block(&mut self, pollable: Resource<DynPollable>) -> wasmtime::Result<()> {
        wait_for(asynchronous::HostPollable::block(self.0, pollable))
    }

    fn ready(&mut self, pollable: Resource<DynPollable>) -> wasmtime::Result<bool> {
        poll::HostPollable::ready(self.0, pollable)
    }

    fn drop(&mut self, pollable: Resource<DynPollable>) -> wasmtime::Result<()> {
        poll::HostPollable::drop(self.0, pollable)
    }
}

/// Ends after that long.
pub(super) fn pause(length: Duration) -> AbortOnDropJoinHandle<()> {
    spawn_blocking(move || std::thread::sleep(length))
}

/// Flushes the output as the wait starts, and looks for Ctrl-C all through it.
fn wait_for<T>(event: impl Future<Output = wasmtime::Result<T>>) -> wasmtime::Result<T> {
    let (mut event, mut next_look) = (pin!(event), None);
    in_tokio(poll_fn(|context| {
        if let Poll::Ready(outcome) = event.as_mut().poll(context) {
            return Poll::Ready(outcome);
        }
        loop {
            if let Err(stop) = world::with_host(|host| {
                host.console.flush()?;
                Ok(host.interrupt.check()?)
            }) {
                return Poll::Ready(Err(unwind_for(stop)));
            }
            let timer = next_look.get_or_insert_with(|| pause(POLL_INTERVAL));
            std::task::ready!(Pin::new(timer).poll(context));
            next_look = None;
        }
    }))
}
