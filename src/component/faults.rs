//! What keeps a composition from being valid, even though each provider fits its own import.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::difference::{compare, compare_items};
use super::names::FunctionName;
use super::{
    ComponentSupply, Composition, Definer, Difference, ExportId, ImportId, Item, NamedType,
    Position, StubKind, names, stub,
};
use crate::diagnostic::Name;

#[derive(Debug)]
pub(crate) enum CompositionFault {
    /// Each of these imports is supplied by the instance of the next, and the last by that of the first.
    Cycle(Vec<ImportId>),
    Unshared(UnsharedResource),
    /// Two imports must become one import of the result, and cannot.
    HostConflict {
        earlier: ImportId,
        later: ImportId,
        difference: Difference,
    },
    /// The result cannot import anything under the name that this import has been given.
    InvalidName(ImportId),
    /// The component model takes two imports of the result, or two members of one, for the same name.
    SimilarNames([(ImportId, Name); 2]),
}

/// The numbers are positions in [`Composition::exports`].
#[derive(Debug)]
pub(crate) enum ExportFault {
    InvalidName(usize),
    /// The component model takes the two for one name.
    SimilarNames(usize, usize),
}

/// An import mentions a resource of another import, and its supply means a different one.
#[derive(Debug)]
pub(crate) struct UnsharedResource {
    pub import: ImportId,
    pub resource: Name,
    /// The import of the same instance that declares the resource.
    pub declared_in: ImportId,
    pub theirs: ResourceSource,
}

/// Where the supply of an import gets a resource.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ResourceSource {
    /// The providing instance defines it.
    Export(ExportId),
    /// The providing instance imports it.
    Import(ImportId),
    /// The supply is the host, which knows only its own resources.
    Host,
    /// The supply is the empty system, which has to make one, and can make only its own.
    EmptySystem,
}

impl Composition {
    /// Two components may each import a type of one name, such as a world's own `config`, and mean
    /// different things. An import that has only types needs no host, so the later one gets a stub.
    pub fn stub_conflicting_types(&mut self) {
        let has_only_types = |this: &Self, id| this.import(id).has_only_types();
        let may_conflict =
            |users: &Vec<_>| users.len() > 1 && users.iter().any(|&id| has_only_types(self, id));
        // Resources can be followed only if there is no cycle.
        let groups = self
            .order()
            .map_or(vec![], |_| self.host_imports().into_values().filter(may_conflict).collect());
        for mut users in groups {
            while let Some(CompositionFault::HostConflict { earlier, later, .. }) =
                self.host_conflict(&users)
                && let Some(id) = [later, earlier].into_iter().find(|&id| has_only_types(self, id))
            {
                self.set_supply(
                    id,
                    ComponentSupply::Stub(StubKind::Trap, self.import(id).name.clone()),
                );
                users.retain(|&user| user != id);
            }
        }
    }

    pub fn faults(&self) -> Vec<CompositionFault> {
        if let Err(cycle) = self.order() {
            return vec![CompositionFault::Cycle(cycle)];
        }
        let unshared = self.all_imports().filter_map(|import| self.unshared_resource(import));
        let mut faults: Vec<_> = unshared.map(CompositionFault::Unshared).collect();
        if faults.is_empty() {
            faults
                .extend(self.host_imports().values().filter_map(|users| self.host_conflict(users)));
        }
        let has_invalid_name = |&id: &ImportId| self.has_invalid_name(id);
        faults
            .extend(self.all_imports().filter(has_invalid_name).map(CompositionFault::InvalidName));
        faults.extend(self.similar_import_names());
        faults
    }

    fn has_invalid_name(&self, id: ImportId) -> bool {
        let (Some(name), import) = (self.host_name(id), self.import(id)) else { return false };
        let has_resource = |resource| {
            let mut siblings = self.imports_of(id.instance);
            siblings.any(|other| {
                self.import(other).name == resource
                    && self.host_name(other).is_some_and(|it| it == resource)
            })
        };
        is_invalid(name, &import.name, has_resource)
    }

    fn similar_import_names(&self) -> Option<CompositionFault> {
        let groups = self.host_imports();
        let named = |id| Some((id, self.host_name(id)?));
        let imports = groups.values().filter_map(|users| named(users[0]));
        first_similar(imports).or_else(|| {
            groups.values().filter(|users| users.len() > 1).find_map(|users| {
                let interfaces =
                    users.iter().filter(|&&id| matches!(self.import(id).item, Item::Interface(_)));
                first_similar(
                    interfaces
                        .flat_map(|&id| self.import(id).members().map(move |(name, _)| (id, name))),
                )
            })
        })
    }

    fn unshared_resource(&self, import: ImportId) -> Option<UnsharedResource> {
        let instance = import.instance;
        let (resource, theirs) = match self.supply(import) {
            ComponentSupply::Export(_) => {
                self.other_resource(import, self.awaited_export(import)?)?
            }
            ComponentSupply::Host(_) => {
                self.host_name(import)?;
                (self.hidden_resource(import)?, ResourceSource::Host)
            }
            ComponentSupply::Stub(StubKind::Empty, name) => {
                let cannot_make = |resource: &&NamedType| {
                    matches!(
                        self.definer(instance, resource),
                        Definer::Instance(..) | Definer::Host(..) | Definer::Bindery(..)
                    )
                };
                let made = stub::resources_made(self.import(import), name);
                (made.into_iter().find(cannot_make)?, ResourceSource::EmptySystem)
            }
            ComponentSupply::Stub(StubKind::Trap, _)
            | ComponentSupply::Bindery(_)
            | ComponentSupply::Unknown => return None,
        };
        let Position::Import(declared_in) = resource.declared_in else { return None };
        let declared_in = ImportId { instance, import: declared_in };
        Some(UnsharedResource { import, resource: resource.name.clone(), declared_in, theirs })
    }

    /// The first resource of the import for which the export has another.
    fn other_resource(
        &self,
        import: ImportId,
        export: ExportId,
    ) -> Option<(&NamedType, ResourceSource)> {
        let mut first = None;
        compare(self.import(import), self.export(export), &mut |ours, theirs| {
            if !self.are_same((import.instance, ours), (export.instance, theirs)) {
                let instance = export.instance;
                first.get_or_insert((
                    ours,
                    match theirs.declared_in {
                        Position::Import(import) => {
                            ResourceSource::Import(ImportId { instance, import })
                        }
                        Position::Export(export) => {
                            ResourceSource::Export(ExportId { instance, export })
                        }
                    },
                ));
            }
            true
        });
        first
    }

    /// A resource whose definer is unknown gets the benefit of the doubt, as that has its own error.
    fn are_same(&self, one: (usize, &NamedType), other: (usize, &NamedType)) -> bool {
        match (self.definer(one.0, one.1), self.definer(other.0, other.1)) {
            (Definer::Unknown, _) | (_, Definer::Unknown) => true,
            (one, other) => one == other,
        }
    }

    /// The result's import has the members of all its users. Where two have one, it must be the same.
    fn host_conflict(&self, users: &[ImportId]) -> Option<CompositionFault> {
        let conflict = |earlier: ImportId, later: ImportId, sides| {
            let difference = compare_items(sides, &mut |ours, theirs| {
                self.are_same((later.instance, ours), (earlier.instance, theirs))
            })?;
            Some(CompositionFault::HostConflict { earlier, later, difference })
        };
        let (&first, mut seen) = (users.first()?, FxHashMap::default());
        for &user in users {
            let (ours, theirs) = (self.import(user), self.import(first));
            let (Item::Interface(members), Item::Interface(_)) = (&ours.item, &theirs.item) else {
                match conflict(
                    first,
                    user,
                    [(&ours.name, &ours.item), (&theirs.name, &theirs.item)],
                ) {
                    None => continue,
                    found => return found,
                }
            };
            for member in members {
                let (name, item) = (&member.name, &member.item);
                match seen.entry(name) {
                    Entry::Vacant(entry) => _ = entry.insert((user, item)),
                    Entry::Occupied(entry) => {
                        let &(earlier, other) = entry.get();
                        if let Some(found) = conflict(earlier, user, [(name, item), (name, other)])
                        {
                            return Some(found);
                        }
                    }
                }
            }
        }
        None
    }

    pub fn export_fault(&self) -> Option<ExportFault> {
        let mut seen = FxHashMap::default();
        self.exports.iter().enumerate().find_map(|(position, (name, export))| {
            let has_resource = |resource| {
                self.exports.iter().any(|(name, other)| {
                    other.instance == export.instance
                        && name == resource
                        && self.export(*other).name == resource
                })
            };
            if is_invalid(name, &self.export(*export).name, has_resource) {
                return Some(ExportFault::InvalidName(position));
            }
            let earlier = seen.insert(names::identity(name), position)?;
            Some(ExportFault::SimilarNames(earlier, position))
        })
    }
}

/// Only the manifest can have made a name invalid. A resource's function, like `[constructor]file`, can
/// have such a name only beside that resource.
fn is_invalid<'a>(name: &'a Name, original: &Name, has_resource: impl Fn(&'a str) -> bool) -> bool {
    match FunctionName::parse(name).resource() {
        Some(resource) => name != original || !has_resource(resource),
        None => name != original && (name.starts_with('[') || !names::is_valid(name)),
    }
}

fn first_similar<'a>(all: impl Iterator<Item = (ImportId, &'a Name)>) -> Option<CompositionFault> {
    let (mut spellings, mut seen) = (FxHashSet::default(), FxHashMap::default());
    all.filter(|&(_, name)| spellings.insert(name)).find_map(|(id, name)| {
        let (earlier, other) = seen.insert(names::identity(name), (id, name))?;
        Some(CompositionFault::SimilarNames([(earlier, other.clone()), (id, name.clone())]))
    })
}
