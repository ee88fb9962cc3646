//! What is to be composed: instances of components, and what supplies each of their imports.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Extern, NamedType, Position, names};
use crate::diagnostic::Name;

#[derive(Clone, Debug, Default)]
pub(crate) struct Composition {
    pub instances: Vec<ComponentInstance>,
    /// What the result exports, under which names.
    pub exports: Vec<(Name, ExportId)>,
}

#[derive(Clone, Debug)]
pub(crate) struct ComponentInstance {
    pub imports: Vec<Arc<Extern>>,
    pub exports: Vec<Arc<Extern>>,
    /// One for each import.
    pub supplies: Vec<ComponentSupply>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ImportId {
    pub instance: usize,
    pub import: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct ExportId {
    pub instance: usize,
    pub export: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum ComponentSupply {
    Export(ExportId),
    /// An import of the result, under this name. All whose names are compatible become one import.
    Host(Name),
    /// A generated component. The empty system goes by the name.
    Stub(StubKind, Name),
    /// Bindery code. Imports with the same name here share their resources. Such a composition can
    /// only be checked, until the engine makes this an import of the result.
    Bindery(Name),
    /// The import has no wire, or one that does not fit. Such a composition can only be checked.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum StubKind {
    Trap,
    Empty,
}

/// Who defines a resource. Two resources are the same if their definers are equal.
///
/// The host and the stubs know a resource by the canonical name of its import, and by its own name if
/// that is an interface. So all stubs of one interface share its resources, as all its importers do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Definer<'a> {
    Instance(ExportId, &'a str),
    Host(&'a str, Option<&'a str>),
    Stub(&'a str, Option<&'a str>),
    Bindery(&'a str, Option<&'a str>),
    Unknown,
}

impl Composition {
    pub fn import(&self, id: ImportId) -> &Arc<Extern> {
        &self.instances[id.instance].imports[id.import]
    }

    pub fn export(&self, id: ExportId) -> &Arc<Extern> {
        &self.instances[id.instance].exports[id.export]
    }

    pub fn supply(&self, id: ImportId) -> &ComponentSupply {
        &self.instances[id.instance].supplies[id.import]
    }

    pub fn set_supply(&mut self, id: ImportId, supply: ComponentSupply) {
        self.instances[id.instance].supplies[id.import] = supply;
    }

    pub fn imports_of(&self, instance: usize) -> impl Iterator<Item = ImportId> + use<> {
        (0..self.instances[instance].imports.len()).map(move |import| ImportId { instance, import })
    }

    pub fn all_imports(&self) -> impl Iterator<Item = ImportId> {
        (0..self.instances.len()).flat_map(|instance| self.imports_of(instance))
    }

    /// The export that must exist before an import can be filled. An import that has only types waits
    /// for none, since the composer can write those types itself.
    pub fn awaited_export(&self, id: ImportId) -> Option<ExportId> {
        let ComponentSupply::Export(export) = self.supply(id) else { return None };
        (!self.import(id).has_only_types()).then_some(*export)
    }

    /// The name under which the result imports it, if it does. It does not if the import has only types,
    /// and one of those is a resource that the host could not know.
    pub(super) fn host_name(&self, id: ImportId) -> Option<&Name> {
        let ComponentSupply::Host(name) = self.supply(id) else { return None };
        let is_written_here =
            self.import(id).has_only_types() && self.hidden_resource(id).is_some();
        (!is_written_here).then_some(name)
    }

    /// A resource that an import mentions, and that the host does not define.
    pub(super) fn hidden_resource(&self, id: ImportId) -> Option<&NamedType> {
        self.import(id).resources().into_iter().find(|resource| {
            matches!(
                self.definer(id.instance, resource),
                Definer::Instance(..) | Definer::Stub(..) | Definer::Bindery(..)
            )
        })
    }

    /// The imports that become each import of the result, by its canonical name.
    pub(super) fn host_imports(&self) -> IndexMap<&str, Vec<ImportId>> {
        let mut groups = IndexMap::<_, Vec<_>>::new();
        for id in self.all_imports() {
            if let Some(name) = self.host_name(id) {
                groups.entry(names::canonical(name)).or_default().push(id);
            }
        }
        groups
    }

    /// Follows a resource of an instance through the supplies. These must not form a cycle.
    pub fn definer<'a>(&'a self, mut instance: usize, mut resource: &'a NamedType) -> Definer<'a> {
        loop {
            let original = resource.original();
            let import = match original.declared_in {
                Position::Import(import) => ImportId { instance, import },
                Position::Export(export) => {
                    return Definer::Instance(ExportId { instance, export }, &original.name);
                }
            };
            let member = original.interface.as_ref().map(|_| original.name.as_str());
            match self.supply(import) {
                ComponentSupply::Host(name) => {
                    return Definer::Host(names::canonical(name), member);
                }
                ComponentSupply::Stub(_, name) => {
                    return Definer::Stub(names::canonical(name), member);
                }
                ComponentSupply::Bindery(name) => return Definer::Bindery(name, member),
                ComponentSupply::Unknown => return Definer::Unknown,
                ComponentSupply::Export(export) => match self.export(*export).type_for(original) {
                    Some(provided) => (instance, resource) = (export.instance, provided),
                    None => return Definer::Unknown,
                },
            }
        }
    }

    /// The instances, each after those that it takes an import from. If there is no such order, the
    /// imports that form a cycle.
    pub(super) fn order(&self) -> Result<Vec<usize>, Vec<ImportId>> {
        #[derive(Clone, Copy, PartialEq)]
        enum State {
            Unseen,
            OnPath,
            Ordered,
        }
        let (mut states, mut order) = (vec![State::Unseen; self.instances.len()], Vec::new());
        for root in 0..self.instances.len() {
            // A depth-first search. Each step of the path is the import that is being followed.
            let mut path = vec![ImportId { instance: root, import: 0 }];
            while let Some(&step) = path.last().filter(|_| states[root] != State::Ordered) {
                states[step.instance] = State::OnPath;
                if step.import == self.instances[step.instance].imports.len() {
                    states[step.instance] = State::Ordered;
                    order.push(step.instance);
                    path.pop();
                    continue;
                }
                match self
                    .awaited_export(step)
                    .map(|export| (export.instance, states[export.instance]))
                {
                    Some((instance, State::Unseen)) => path.push(ImportId { instance, import: 0 }),
                    Some((instance, State::OnPath)) => {
                        return Err(path
                            .into_iter()
                            .skip_while(|it| it.instance != instance)
                            .collect());
                    }
                    Some((_, State::Ordered)) | None => {
                        path.pop();
                        path.push(ImportId { import: step.import + 1, ..step });
                    }
                }
            }
        }
        Ok(order)
    }
}
