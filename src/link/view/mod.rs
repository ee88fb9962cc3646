//! What a source file sees of the modules that it uses.
//!
//! The types in another module's interface are remapped into the file's own table. Each datatype that
//! they reach becomes one of the file's type inputs, named after a module that offers it, so a
//! later link can replace it like any other dependency.

mod constructors;
mod members;
mod open_code;
mod redirects;
mod remap;

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{InstanceId, Link, PartId, Provider, UnitId};
use crate::diagnostic::Name;
use crate::module::{Imports, InputName, InputSort, Interface};
use crate::package::PackageId;
use crate::types::{Type, TypeDefKind, UsedValue};
use redirects::Aliases;

pub(crate) fn imports(link: &Link, unit: UnitId) -> Imports {
    let viewer = Viewer::view(link, unit, Aliases::AsNamed);
    if viewer.has_met_replacement && viewer.has_hidden_alias {
        return Viewer::view(link, unit, Aliases::AsReplaced).finish();
    }
    viewer.finish()
}

/// An entry of some part's table of types.
type TableEntry = (PartId, u32);

struct Viewer<'a> {
    link: &'a Link,
    declared: &'a Interface,
    package: PackageId,
    /// The file's own copy, in the module of its name.
    home: Option<PartId>,
    imports: Imports,
    /// Where each entry met so far is in the file's table.
    remapped: FxHashMap<TableEntry, u32>,
    /// The same for datatypes by their class, since copies of one datatype are one type to the file.
    by_class: FxHashMap<u32, u32>,
    /// By the class of a datatype that replaces a used one, that used one. The file sees both as the latter.
    known_as: FxHashMap<u32, TableEntry>,
    /// The used datatypes that the file sees as their replacements, since it also knows those by name.
    replaced: FxHashMap<TableEntry, Provider>,
    /// The modules whose types replace those that the file uses.
    replacements: Vec<InstanceId>,
    /// Whether the file has met a type by way of a replacement.
    has_met_replacement: bool,
    /// Whether the file sees some type as a datatype, though an alias replaces it. If it also meets the
    /// replacement, the two would not agree, and the view is made again with [`Aliases::AsReplaced`].
    has_hidden_alias: bool,
    /// The datatype behind each of the file's new type inputs.
    origins: FxHashMap<u32, TableEntry>,
    /// What the file's messages call the types of its table.
    titles: FxHashSet<Name>,
    values: IndexMap<InputName, UsedValue, FxBuildHasher>,
    /// How many mentions did not resolve. Searching for a suggestion is slow, so only the first few
    /// get one.
    absences: usize,
}

impl<'a> Viewer<'a> {
    fn view(link: &'a Link, id: UnitId, aliases: Aliases) -> Self {
        let (instances, unit) = (&link.instances, link.instances.library.unit(id));
        let declared = &*unit.interface;
        let mut own_parts =
            instances.find(&unit.name).into_iter().flat_map(|own| instances.parts_of(own));
        let home = own_parts.find(|&part| instances.part(part).unit == id);
        let own_types = declared.types.iter().take(declared.own_types());
        let mentions = declared.uses.iter().map(|used| used.mentions.len()).sum();
        let mut viewer = Self {
            link,
            declared,
            package: unit.package,
            home,
            imports: Imports { types: declared.types.clone(), ..Imports::default() },
            remapped: FxHashMap::default(),
            by_class: FxHashMap::default(),
            known_as: FxHashMap::default(),
            replaced: FxHashMap::default(),
            replacements: vec![],
            has_met_replacement: false,
            has_hidden_alias: false,
            origins: FxHashMap::default(),
            titles: own_types.map(|definition| definition.name.clone()).collect(),
            values: IndexMap::with_capacity_and_hasher(mentions, FxBuildHasher),
            absences: 0,
        };
        if let Some(home) = home {
            viewer.recognize_own_types(home);
            viewer.recognize_replaced_types(home, aliases);
        }
        viewer.resolve_declared_types();
        viewer.imports.members = declared.uses.iter().map(|used| viewer.members(used)).collect();
        viewer.imports.exposed_constructors = viewer.exposed_constructors();
        viewer.imports.advice_on_unknown = viewer.advice_on_unknown_names();
        viewer
    }

    fn finish(self) -> Imports {
        Imports { values: Arc::new(self.values.into_values().collect()), ..self.imports }
    }

    fn recognize_own_types(&mut self, home: PartId) {
        for (index, definition) in (0..).zip(&self.declared.types) {
            if let TypeDefKind::Data { .. } = definition.kind {
                self.by_class.insert(self.link.types.class(home, index), index);
            }
        }
    }

    /// Turns each used type that the file's signatures mention into an alias of the type that it
    /// resolves to.
    fn resolve_declared_types(&mut self) {
        for input in self.declared.inputs.iter() {
            let (InputSort::Type(index), Some(module)) = (&input.sort, &input.name.module) else {
                continue;
            };
            let output = self
                .used_module(module)
                .and_then(|used| self.link.instances.exported(used, &input.name.member));
            let found = output.and_then(|output| self.output_type(output));
            let (params, body) = found.map_or((vec![], Type::Unknown), |found| {
                let definition = &self.imports.types[found as usize];
                (definition.params.clone(), definition.applied(found))
            });
            let entry = &mut self.imports.types[*index as usize];
            (entry.params, entry.kind) = (params, TypeDefKind::Alias(body));
        }
    }

    /// A module that does not exist can still be used, if a manifest replaces it.
    fn used_module(&self, name: &Name) -> Option<InstanceId> {
        let Link { instances, wiring, .. } = self.link;
        instances.find_used(name).or_else(|| wiring.replacement_of(self.home?, name))
    }
}
