//! Compiling a program's components, once for all their instantiations.

use std::rc::Rc;

use wasmtime::Store;
use wasmtime::component::{Component, InstancePre, Linker, ResourceType};

use super::callbacks;
use super::session::{Session, State};
use super::system::{self, StoreData};
use crate::data::Fault;
use crate::diagnostic::{Diagnostic, Name};
use crate::engine::compile::{CompileError, Compiler, refused};
use crate::engine::limits::EngineLimits;
use crate::engine::{ComponentGuests, ComposedGroup, FilledImport, Filling, Grants};
use crate::vm::Frame;

pub(in crate::engine) struct Components {
    blueprint: Rc<Blueprint>,
    /// Made for the first action.
    current: Option<(Store<StoreData>, State)>,
}

/// What every instantiation shares.
pub(super) struct Blueprint {
    pub guests: ComponentGuests,
    /// For each group.
    pub prepared: Vec<InstancePre<StoreData>>,
    pub limits: EngineLimits,
    pub grants: Grants,
}

impl Components {
    pub fn load(
        guests: ComponentGuests,
        grants: Grants,
        compiler: &Compiler,
        limits: EngineLimits,
    ) -> Result<Self, Box<Diagnostic>> {
        let (mut prepared, mut with_wasi) = (Vec::new(), None);
        for group in &guests.groups {
            let component = compiler.component(&group.bytes).map_err(|error| match error {
                CompileError::Interrupted => Fault::interrupted().diagnostic(),
                CompileError::Refused(error) => refused(error),
            })?;
            let linker = match imports_wasi(&component) {
                true => with_wasi.get_or_insert_with(|| system::linker(component.engine())).clone(),
                false => Linker::new(component.engine()),
            };
            prepared.push(prepare(group, &component, linker).map_err(refused)?);
        }
        let blueprint = Rc::new(Blueprint { guests, prepared, limits, grants });
        Ok(Self { blueprint, current: None })
    }

    /// For one action. `arguments` are the program's.
    pub fn session(
        &mut self,
        mentions: &Rc<Vec<Frame>>,
        arguments: &[String],
    ) -> Result<Session<'_>, Fault> {
        let Self { blueprint, current } = self;
        let (store, state) = match current {
            Some(current) => current,
            None => current.insert((
                new_store(blueprint, arguments)?,
                State::new(blueprint.clone(), mentions.clone()),
            )),
        };
        // Only a panic in an embedder's function leaves a callback under way.
        state.has_trapped |= state.callbacks.drain(..).len() > 0;
        Ok(Session { store: store.into(), state })
    }

    /// Drops the instances, and with them every resource that the program has not dropped.
    pub fn renew(&mut self) {
        self.current = None;
    }
}

fn imports_wasi(component: &Component) -> bool {
    let ty = component.component_type();
    ty.imports(component.engine()).any(|(name, _)| crate::component::names::is_wasi(name))
}

fn prepare(
    group: &ComposedGroup,
    component: &Component,
    mut linker: Linker<StoreData>,
) -> wasmtime::Result<InstancePre<StoreData>> {
    for FilledImport { path, filling } in &group.filled_imports {
        let mut parent = match &path.interface {
            Some(interface) => linker.instance(interface)?,
            None => linker.root(),
        };
        match *filling {
            Filling::Callback(callback) => {
                parent.func_new(&path.name, move |store, _, arguments, results| {
                    callbacks::call(store, callback, arguments, results)
                })?;
            }
            Filling::Resource(resource) => {
                let ty = ResourceType::host_dynamic(resource);
                parent.resource(&path.name, ty, move |store, number| {
                    callbacks::destroy(store, resource, number)
                })?;
            }
        }
    }
    linker.instantiate_pre(component)
}

fn new_store(blueprint: &Blueprint, arguments: &[String]) -> Result<Store<StoreData>, Fault> {
    let Blueprint { guests, prepared, limits, grants } = blueprint;
    let program = guests.instances.first().map_or(Name::default(), |first| first.file.clone());
    let data = StoreData::new(grants, &program, arguments, limits.memory_usage(0))?;
    let mut store = Store::new(prepared[0].engine(), data);
    limits.apply_to(&mut store);
    // It bounds what wasmtime allocates for the values of one call.
    store.set_hostcall_fuel(limits.memory_bytes);
    Ok(store)
}
