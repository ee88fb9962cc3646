//! The components of a program, as the engine is given them.
//!
//! Components that are wired to each other are composed into one, a *group*, so that their calls never
//! leave WebAssembly. A group imports what Bindery code and the host provide.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::component::Component;
use crate::diagnostic::Name;
use crate::module::{Facade, FacadeFunction};
use crate::vm::Slot;

#[derive(Default)]
pub(crate) struct ComponentGuests {
    pub groups: Vec<ComposedGroup>,
    pub instances: Vec<ComponentInstance>,
    /// What `@component_call` can call, by number.
    pub functions: Vec<ExportedFunction>,
    pub callbacks: Vec<ComponentCallback>,
    /// For each resource that Bindery code defines, the callback that drops one, if it has any.
    pub destructors: Vec<Option<usize>>,
    /// The buffer of each adapter: its group, and the name under which that exports it.
    pub buffers: Vec<(usize, Name)>,
}

impl ComponentGuests {
    /// Of the exported function with this number.
    pub fn signature(&self, function: usize) -> &FacadeFunction {
        let ExportedFunction { instance, function, .. } = self.functions[function];
        &self.instances[instance].facade.functions[function]
    }
}

pub(crate) struct ComposedGroup {
    pub bytes: Arc<Vec<u8>>,
    /// Its other imports are WASI's.
    pub filled_imports: Vec<FilledImport>,
}

/// A function or a resource that Bindery code provides to a group.
pub(crate) struct FilledImport {
    pub path: ItemPath,
    pub filling: Filling,
}

#[derive(Clone, Copy)]
pub(crate) enum Filling {
    Callback(usize),
    /// A position in [`ComponentGuests::destructors`].
    Resource(u32),
}

/// Where something is among a group's imports, or among its exports.
#[derive(Clone, Default)]
pub(crate) struct ItemPath {
    pub interface: Option<Name>,
    pub name: Name,
}

pub(crate) struct ComponentInstance {
    pub name: Name,
    /// What messages call its file.
    pub file: Name,
    pub component: Arc<Component>,
    pub facade: Arc<Facade>,
    pub group: usize,
    /// By position in the facade's types.
    pub resources: FxHashMap<u32, ResourceOwner>,
}

/// Who defines a resource.
#[derive(Clone, Copy)]
pub(crate) enum ResourceOwner {
    Instance(usize),
    /// A position in [`ComponentGuests::destructors`].
    Bindery(u32),
    Wasi,
    Stub,
}

pub(crate) struct ExportedFunction {
    /// `module.name`.
    pub title: String,
    pub instance: usize,
    /// A position in that instance's facade.
    pub function: usize,
    pub path: ItemPath,
    /// A position in [`ComponentGuests::buffers`], if it is called through an adapter.
    pub buffer: Option<usize>,
    pub role: FunctionRole,
}

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum FunctionRole {
    Ordinary,
    /// The `run` of `wasi:cli/run`, for which an exit is a way to return.
    Command,
    /// The same where the program starts. If it gives an error, the program's status is 1.
    Entry,
}

pub(crate) struct ComponentCallback {
    /// The Bindery value, as `module.name`.
    pub title: String,
    pub slot: Slot,
    /// An instance that imports it.
    pub instance: usize,
    /// A position in that instance's facade.
    pub function: usize,
    /// A position in [`ComponentGuests::buffers`], if it is called through an adapter.
    pub buffer: Option<usize>,
    /// It gives an action, and not the result itself.
    pub gives_action: bool,
    /// The instances that a call of it may have come through, sorted. None can be entered until it
    /// has returned.
    pub callers: Arc<[usize]>,
}
