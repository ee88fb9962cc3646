//! What an action borrows from its caller in order to have effects.
//!
//! wasmtime's store can hold nothing that is borrowed. So for the length of an action, the engine's
//! imports find these in a scoped thread-local variable.

use scoped_tls_hkt::{ReborrowMut, scoped_thread_local};

use crate::data::Primitive;
use crate::host::{Host, PluginLoader, Stop};
use crate::vm::Machine;

struct World<'a> {
    host: &'a mut Host,
    load_plugin: &'a mut PluginLoader<'a>,
}

impl<'short, 'long: 'short> ReborrowMut<'short> for World<'long> {
    type Result = World<'short>;

    fn reborrow_mut(&'short mut self) -> World<'short> {
        World { host: self.host, load_plugin: self.load_plugin }
    }
}

scoped_thread_local!(static mut WORLD: for<'a> World<'a>);

/// The other functions here may be called only from within `action`.
pub(super) fn lend<R>(
    host: &mut Host,
    load_plugin: &mut PluginLoader,
    action: impl FnOnce() -> R,
) -> R {
    WORLD.set(World { host, load_plugin }, action)
}

pub(super) fn with_host<R>(work: impl FnOnce(&mut Host) -> R) -> R {
    WORLD.with(|world| work(world.host))
}

pub(super) fn carry_out(effect: Primitive, machine: &mut Machine) -> Result<(), Stop> {
    WORLD.with(|world| world.host.carry_out(effect, machine, world.load_plugin))
}
