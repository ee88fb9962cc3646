//! What a source file sees of the modules that it uses.
//!
//! The types in another module's interface are retold in the file's own table. Each datatype that
//! they reach becomes one of the file's type inputs, named after a module that offers it, so a
//! later link can replace it like any other dependency.

mod members;
mod redirects;
mod retell;

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{InstanceId, Linker, PackageId, PartId, Provider, UnitId};
use crate::diagnostic::Name;
use crate::module::{Imports, InputSort, Interface, Wanted};
use crate::types::{Type, TypeDefKind, UsedValue};
use redirects::Aliases;

impl Linker {
    pub fn imports(&self, unit: UnitId) -> Imports {
        let viewer = self.view(unit, Aliases::AsNamed);
        match viewer.has_met_replacement && viewer.has_hidden_alias {
            true => self.view(unit, Aliases::AsReplaced).finish(),
            false => viewer.finish(),
        }
    }

    fn view(&self, unit: UnitId, aliases: Aliases) -> Viewer<'_> {
        let declared = &*self.library.unit(unit).interface;
        let own_instance = self.find(&self.library.unit(unit).name);
        let home = own_instance
            .and_then(|it| self.parts_of(it).find(|&part| self.part(part).unit == unit));
        let imports = Imports { types: declared.types.clone(), ..Imports::default() };
        let (retold, by_class, stand_ins, replaced, origins, absences) = Default::default();
        let mentions = declared.uses.iter().map(|used| used.mentions.len()).sum();
        let values = IndexMap::with_capacity_and_hasher(mentions, FxBuildHasher);
        let mut viewer = Viewer {
            linker: self,
            declared,
            package: self.library.unit(unit).package,
            home,
            imports,
            retold,
            by_class,
            stand_ins,
            replaced,
            replacements: vec![],
            has_met_replacement: false,
            has_hidden_alias: false,
            titles: declared
                .types
                .iter()
                .take(declared.own_types())
                .map(|it| it.name.clone())
                .collect(),
            origins,
            values,
            absences,
        };
        if let Some(home) = home {
            viewer.recognize_own_types(home);
            viewer.recognize_replaced_types(home, aliases);
        }
        viewer.settle_declared_types();
        viewer.imports.members = declared.uses.iter().map(|used| viewer.members(used)).collect();
        viewer
    }
}

/// An entry of some part's table of types.
type TypeSlot = (PartId, u32);

struct Viewer<'a> {
    linker: &'a Linker,
    declared: &'a Interface,
    package: PackageId,
    /// The file's own copy, in the module of its name.
    home: Option<PartId>,
    imports: Imports,
    /// Where each entry met so far is in the file's table.
    retold: FxHashMap<TypeSlot, u32>,
    by_class: FxHashMap<u32, u32>,
    /// Where a module is replaced by another, the file knows their types by the one that it uses.
    stand_ins: FxHashMap<u32, TypeSlot>,
    /// The used datatypes that the file knows by what replaces them instead.
    replaced: FxHashMap<TypeSlot, Provider>,
    /// The modules whose types replace those that the file uses.
    replacements: Vec<InstanceId>,
    has_met_replacement: bool,
    /// Whether the file takes some type for a datatype, though what replaces it is none.
    has_hidden_alias: bool,
    /// The datatype behind each of the file's new type inputs.
    origins: FxHashMap<u32, TypeSlot>,
    /// What the file's messages call the types of its table.
    titles: FxHashSet<Name>,
    values: IndexMap<Wanted, UsedValue, FxBuildHasher>,
    /// How many mentions have matched nothing. Only the first few are worth a search for advice.
    absences: usize,
}

impl Viewer<'_> {
    fn finish(self) -> Imports {
        Imports { values: Arc::new(self.values.into_values().collect()), ..self.imports }
    }

    fn recognize_own_types(&mut self, home: PartId) {
        for (index, definition) in (0..).zip(&self.declared.types) {
            if let TypeDefKind::Data { .. } = definition.kind {
                self.by_class.insert(self.linker.types.class(home, index), index);
            }
        }
    }

    /// The used types that the file's signatures mention become aliases of what they turn out to be.
    fn settle_declared_types(&mut self) {
        for input in self.declared.inputs.iter() {
            let (InputSort::Type(index), Some(module)) = (&input.sort, &input.wanted.module) else {
                continue;
            };
            let output = self
                .used_module(module)
                .and_then(|it| self.linker.exported(it, &input.wanted.name));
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
        self.linker.find(name).or_else(|| self.linker.replacement_of(self.home?, name))
    }
}
