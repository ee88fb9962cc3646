//! A program's components as the engine takes them, or the reason why they cannot run.
//!
//! Each group of components that are wired to each other is composed into one. It exports all that its
//! instances do, so its machine code stays good when Bindery code starts to use another function.

use std::sync::Arc;

use indexmap::IndexMap;
use petgraph::graphmap::DiGraphMap;
use petgraph::unionfind::UnionFind;
use petgraph::visit::{Dfs, Walker};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::component_image::{ComponentImage, PlacedCallback, PlacedComponent, PlacedFunction};
use crate::component::names::{self, FunctionName};
use crate::component::{
    self, Adapter, Component, ComponentSupply, Composition, Definer, ExportId, Extern, ImportId,
    Item, StubKind, compose,
};
use crate::diagnostic::{Code, Diagnostic, Name};
use crate::engine::{
    ComponentCallback, ComponentGuests, ComponentInstance, ComposedGroup, ExportedFunction,
    FilledImport, Filling, ItemPath, ResourceOwner,
};
use crate::manifest::toml_string;
use crate::module::Facade;
use crate::pipeline::Compiled;

/// The packages of WASI 0.2 that the engine provides.
const WASI_PACKAGES: [&str; 6] =
    ["wasi:cli", "wasi:clocks", "wasi:filesystem", "wasi:io", "wasi:random", "wasi:sockets"];

/// Where the engine finds a function that a group exports, and the buffer that it uses.
type FunctionAccess = (ItemPath, Option<usize>);

struct Loader<'a> {
    image: &'a ComponentImage,
    guests: ComponentGuests,
    /// An edge leads from an instance to one that can call it.
    callers: DiGraphMap<usize, (), FxBuildHasher>,
    /// By an instance and a position in its facade.
    exported: FxHashMap<(usize, usize), FunctionAccess>,
}

/// One group while it is put together.
struct Group {
    /// The instances of the image that it has. In `composition` they come first, in this order.
    members: Vec<usize>,
    composition: Composition,
    adapters: Vec<Component>,
    filled_imports: Vec<FilledImport>,
}

impl ComponentImage {
    pub fn guests(&self, compiled: &Compiled) -> Result<ComponentGuests, Box<Diagnostic>> {
        let (files, mut guests) = (compiled.components(), ComponentGuests::default());
        for placed in &self.instances {
            let component = files[&placed.unit];
            let instance = ComponentInstance {
                name: placed.name.clone(),
                file: compiled.foreign_file(placed.unit).request.own_path().into(),
                facade: Arc::new(Facade::new(&component.imports, &component.exports)),
                component: component.clone(),
                group: 0,
                resources: FxHashMap::default(),
            };
            check_that_it_can_run(placed, &instance)?;
            guests.instances.push(instance);
        }
        let (callers, exported) = Default::default();
        let mut loader = Loader { image: self, guests, callers, exported };
        for members in loader.find_groups() {
            loader.add_group(members)?;
        }
        loader.guests.functions = self.functions.iter().map(|it| loader.function(it)).collect();
        Ok(loader.guests)
    }
}

fn check_that_it_can_run(
    placed: &PlacedComponent,
    instance: &ComponentInstance,
) -> Result<(), Box<Diagnostic>> {
    let ComponentInstance { name, file, facade, component, .. } = instance;
    let externs = facade.exports.iter().chain(&facade.imports);
    if let Some((function, reason)) = externs.flat_map(|members| &members.uncrossable).next() {
        let function = FunctionName::parse(function).title();
        let error = Diagnostic::new(Code::BadWasm, format!("{file} cannot run here: {function} {reason}"))
            .note("the built-in engine lacks async functions, streams and futures, which WASI 0.3 needs")
            .help("write the program with `bindery build -o program.wasm`, and run that on another engine");
        return Err(error.into());
    }
    for (position, import) in component.imports.iter().enumerate() {
        if let ComponentSupply::Host(wanted) = &placed.supplies[position]
            && !import.has_only_types()
            && !is_provided_by_engine(wanted)
        {
            let key = toml_string(names::without_version(wanted));
            let message =
                format!("`{wanted}` is left for the host, and this host does not provide it");
            let error = Diagnostic::new(Code::UnresolvedInput, message)
                .note(format!("`{name}` imports it; the built-in engine has only WASI 0.2, without `wasi:http`"))
                .help(format!("bind it to a module, or add `{key} = {{ stub = \"trap\" }}` under [bind], in a profile if only for running"));
            return Err(error.into());
        }
    }
    Ok(())
}

fn is_provided_by_engine(name: &str) -> bool {
    let package = name.split_once('/').map_or(name, |(package, _)| package);
    WASI_PACKAGES.contains(&package) && names::canonical(name).ends_with("@0.2")
}

impl Loader<'_> {
    /// Each has its instances in order.
    fn find_groups(&mut self) -> Vec<Vec<usize>> {
        let count = self.image.instances.len();
        let mut connected = UnionFind::new(count);
        for (user, placed) in self.image.instances.iter().enumerate() {
            self.callers.add_node(user);
            for (supply, import) in
                placed.supplies.iter().zip(&self.guests.instances[user].component.imports)
            {
                if let ComponentSupply::Export(provider) = supply
                    && !import.has_only_types()
                {
                    connected.union(user, provider.instance);
                    self.callers.add_edge(provider.instance, user, ());
                }
            }
        }
        let mut groups = IndexMap::<usize, Vec<usize>>::new();
        (0..count).for_each(|instance| {
            groups.entry(connected.find(instance)).or_default().push(instance)
        });
        groups.into_values().collect()
    }

    fn add_group(&mut self, members: Vec<usize>) -> Result<(), Box<Diagnostic>> {
        let composition = self.composition_of(&members);
        let mut group = Group { members, composition, adapters: vec![], filled_imports: vec![] };
        self.add_resources(&mut group);
        for (local, instance) in group.members.clone().into_iter().enumerate() {
            self.guests.instances[instance].group = self.guests.groups.len();
            let component = self.guests.instances[instance].component.clone();
            for import in 0..component.imports.len() {
                self.add_callbacks(&mut group, ImportId { instance: local, import });
            }
            for export in 0..component.exports.len() {
                self.add_export(&mut group, ExportId { instance: local, export });
            }
        }
        let own = group.members.iter().map(|&member| &*self.guests.instances[member].component);
        let bytes = compose(&group.composition, &Vec::from_iter(own.chain(&group.adapters)))?.bytes;
        let group = ComposedGroup { bytes: Arc::new(bytes), filled_imports: group.filled_imports };
        self.guests.groups.push(group);
        Ok(())
    }

    fn composition_of(&self, members: &[usize]) -> Composition {
        // These are numbered, since the machine code must not depend on which Bindery module fills an import.
        let mut shared_names = IndexMap::<Name, ()>::new();
        let mut instance = |&member: &usize| {
            let (placed, component) =
                (&self.image.instances[member], &self.guests.instances[member].component);
            let supply =
                |(position, import): (usize, &Arc<Extern>)| match &placed.supplies[position] {
                    // The composer writes such types itself, so their provider need not be in the group.
                    _ if import.has_only_types() => {
                        ComponentSupply::Stub(StubKind::Trap, import.name.clone())
                    }
                    ComponentSupply::Export(export) => {
                        let instance =
                            members.binary_search(&export.instance).expect("it is in the group");
                        ComponentSupply::Export(ExportId { instance, ..*export })
                    }
                    ComponentSupply::Bindery(name) => {
                        let number = shared_names.insert_full(name.clone(), ()).0;
                        ComponentSupply::Host(format!("resources{number}").into())
                    }
                    other => other.clone(),
                };
            component::ComponentInstance {
                supplies: component.imports.iter().enumerate().map(supply).collect(),
                imports: component.imports.clone(),
                exports: component.exports.clone(),
            }
        };
        Composition { instances: members.iter().map(&mut instance).collect(), exports: vec![] }
    }

    /// Finds who defines each resource of each instance, and numbers those that Bindery code does.
    fn add_resources(&mut self, group: &mut Group) {
        let mut importers = IndexMap::<(&str, Option<&str>), Vec<(usize, u32)>>::new();
        let facades = Vec::from_iter(
            group.members.iter().map(|&it| self.guests.instances[it].facade.clone()),
        );
        for (local, (&instance, facade)) in group.members.iter().zip(&facades).enumerate() {
            for (index, ty) in (0..).zip(&facade.types) {
                let Some(resource) = ty.as_resource() else { continue };
                let owner = match group.composition.definer(local, resource) {
                    Definer::Instance(export, _) => {
                        ResourceOwner::Instance(group.members[export.instance])
                    }
                    Definer::Host(import, _) if names::is_wasi(import) => ResourceOwner::Wasi,
                    Definer::Host(import, member) => {
                        importers.entry((import, member)).or_default().push((instance, index));
                        continue;
                    }
                    Definer::Stub(..) => ResourceOwner::Stub,
                    Definer::Bindery(..) | Definer::Unknown => {
                        unreachable!("the group has no such supply")
                    }
                };
                self.guests.instances[instance].resources.insert(index, owner);
            }
        }
        for ((import, member), importers) in importers {
            let number = self.guests.destructors.len() as u32;
            for &(instance, index) in &importers {
                self.guests.instances[instance]
                    .resources
                    .insert(index, ResourceOwner::Bindery(number));
            }
            let destructor = self.add_destructor(&importers);
            self.guests.destructors.push(destructor);
            let (interface, name) =
                (member.map(|_| import.into()), member.unwrap_or(import).into());
            let (path, filling) = (ItemPath { interface, name }, Filling::Resource(number));
            group.filled_imports.push(FilledImport { path, filling });
        }
    }

    /// Takes each instance that has the resource, with its position in that instance's facade.
    fn add_destructor(&mut self, importers: &[(usize, u32)]) -> Option<usize> {
        let (instance, placed) = importers.iter().find_map(|&(instance, resource)| {
            let functions = &self.guests.instances[instance].facade.functions;
            let mut callbacks = self.image.instances[instance].callbacks.iter().flatten();
            Some((instance, callbacks.find(|it| functions[it.function].drops == Some(resource))?))
        })?;
        let callers = self.callers_of(importers.iter().map(|&(instance, _)| instance));
        Some(self.add_callback(placed, instance, None, callers))
    }

    fn add_callbacks(&mut self, group: &mut Group, id: ImportId) {
        let instance = group.members[id.instance];
        let callbacks = &self.image.instances[instance].callbacks[id.import];
        if callbacks.is_empty() {
            return;
        }
        let host_name: Name = format!("instance{}-import{}", id.instance, id.import).into();
        let is_interface = matches!(group.composition.import(id).item, Item::Interface(_));
        let adapter = group.composition.adapt_import(id, host_name.clone());
        let buffer = adapter.as_ref().and_then(|adapter| self.export_buffer(group, adapter));
        let (facade, callers) =
            (self.guests.instances[instance].facade.clone(), self.callers_of([instance]));
        for placed in callbacks.iter().filter(|it| facade.functions[it.function].drops.is_none()) {
            let wit_name = &facade.functions[placed.function].wit_name;
            let (path, buffer) = match &adapter {
                Some(adapter) => access_through(adapter, &host_name, wit_name, buffer)
                    .expect("it has each function"),
                None => (path_of(&host_name, is_interface.then_some(wit_name)), None),
            };
            let filling =
                Filling::Callback(self.add_callback(placed, instance, buffer, callers.clone()));
            group.filled_imports.push(FilledImport { path, filling });
        }
        group.adapters.extend(adapter.map(|adapter| adapter.component));
    }

    fn add_callback(
        &mut self,
        placed: &PlacedCallback,
        instance: usize,
        buffer: Option<usize>,
        callers: Arc<[usize]>,
    ) -> usize {
        let &PlacedCallback { function, ref title, slot, gives_action } = placed;
        let title = title.clone();
        let callback =
            ComponentCallback { title, slot, instance, function, buffer, gives_action, callers };
        self.guests.callbacks.push(callback);
        self.guests.callbacks.len() - 1
    }

    /// These instances, and all that can call one of them, sorted.
    fn callers_of(&self, instances: impl IntoIterator<Item = usize>) -> Arc<[usize]> {
        let reached = |start| Dfs::new(&self.callers, start).iter(&self.callers);
        let mut all = Vec::from_iter(instances.into_iter().flat_map(reached));
        all.sort_unstable();
        all.dedup();
        all.into()
    }

    fn add_export(&mut self, group: &mut Group, id: ExportId) {
        let instance = group.members[id.instance];
        let is_interface = matches!(group.composition.export(id).item, Item::Interface(_));
        let name = group.export(id);
        let adapter = group.composition.adapt_export(id);
        let buffer = adapter.as_ref().and_then(|adapter| self.export_buffer(group, adapter));
        let adapted = adapter.as_ref().map(|adapter| (adapter, group.export(adapter.item)));
        let facade = &self.guests.instances[instance].facade;
        for (wit_name, function) in facade.exports[id.export].functions() {
            let access =
                adapted.as_ref().and_then(|(it, name)| access_through(it, name, wit_name, buffer));
            let direct = || (path_of(&name, is_interface.then_some(wit_name)), None);
            self.exported.insert((instance, function), access.unwrap_or_else(direct));
        }
        group.adapters.extend(adapter.map(|adapter| adapter.component));
    }

    fn export_buffer(&mut self, group: &mut Group, adapter: &Adapter) -> Option<usize> {
        self.guests.buffers.push((self.guests.groups.len(), group.export(adapter.buffer?)));
        Some(self.guests.buffers.len() - 1)
    }

    fn function(&self, placed: &PlacedFunction) -> ExportedFunction {
        let &PlacedFunction { ref title, instance, function, role } = placed;
        // The engine drops a resource by its handle alone, and never looks for such a function.
        let (path, buffer) = self.exported.get(&(instance, function)).cloned().unwrap_or_default();
        ExportedFunction { title: title.clone(), instance, function, path, buffer, role }
    }
}

impl Group {
    /// Gives the name of the new export.
    fn export(&mut self, id: ExportId) -> Name {
        let name: Name = format!("export{}", self.composition.exports.len()).into();
        self.composition.exports.push((name.clone(), id));
        name
    }
}

/// For a member of a group's import or export, or else for that import or export itself.
fn path_of(outer: &Name, member: Option<&Name>) -> ItemPath {
    ItemPath { interface: member.map(|_| outer.clone()), name: member.unwrap_or(outer).clone() }
}

/// `interface` is what the group calls the engine's side of the adapter.
fn access_through(
    adapter: &Adapter,
    interface: &Name,
    wit_name: &Name,
    buffer: Option<usize>,
) -> Option<FunctionAccess> {
    let function = adapter.functions.iter().find(|function| function.name == *wit_name)?;
    Some((path_of(interface, Some(&function.engine_name)), buffer.filter(|_| function.uses_buffer)))
}
