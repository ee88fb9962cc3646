//! The value of a module expression, which CMS calls a mixin.
//!
//! It is a list of compiled units that the operators never touch, with a [`Port`] for each of their
//! inputs, and a map from names to their outputs.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use super::{AppliedBinding, PartOrigin, Port, Reason, Target};
use crate::diagnostic::{Name, Place};
use crate::link::{Library, ModuleKind, Unit, UnitId};
use crate::manifest::Located;
use crate::module::{InputSort, OutputSort};
use crate::package::{Hierarchy, PackageId};
use crate::types::is_later_addition;

#[derive(Clone, Debug, Default)]
pub(crate) struct Mixin {
    pub parts: Vec<Part>,
    pub outputs: IndexMap<Name, Export, FxBuildHasher>,
    /// Each output that an `override` replaced. The types are compared once they are known.
    pub replacements: Vec<Replacement>,
    pub renamed_virtuals: Vec<RenamedVirtual>,
    /// What the names of outputs in its own entries were found to mean, for tools to ask.
    pub resolved_names: Vec<ResolvedName>,
    /// Something that it is made of is missing. That has been reported, so what follows from it is not.
    pub is_broken: bool,
}

/// One copy of a unit.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub unit: UnitId,
    /// One for each input of the unit.
    pub ports: Vec<Port>,
    /// For each `use` that a `bind` sent to another module, a port that stands for all its outputs.
    pub redirects: Vec<Port>,
    /// The package of its code, and then each package that copied it. Each is above the one before.
    pub lineage: Vec<PackageId>,
    /// The dependencies whose manifests have copied or changed it.
    pub authors: Vec<PackageId>,
    pub denials: Vec<Arc<Denial>>,
    /// It runs only inside open code; see [`super::open_code`].
    pub is_enclosed: bool,
    /// Only for a part of a stored program that holds foreign code.
    pub origin: Option<PartOrigin>,
}

/// The `deny` of a module expression, which stays with each of its parts in every copy.
#[derive(Debug)]
pub(crate) struct Denial {
    pub module: Name,
    pub author: PackageId,
    pub denied: Vec<Located>,
}

/// An output that a mixin offers under some name.
#[derive(Clone, Debug)]
pub(crate) struct Export {
    pub output: OutputRef,
    pub renames: Vec<Renaming>,
    /// The operand that brought it into the latest sum.
    pub operand: Option<Box<Located>>,
}

/// An output of one of a mixin's own parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct OutputRef {
    pub part: u32,
    pub index: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Renaming {
    pub old: Name,
    pub new: Name,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct Replacement {
    pub name: Name,
    pub old: OutputRef,
    pub new: OutputRef,
    pub place: Place,
}

/// An output that was renamed or dropped while an open input of the same mixin still asked for its name.
#[derive(Clone, Debug)]
pub(crate) struct RenamedVirtual {
    pub old_name: Name,
    pub output: OutputRef,
    /// The line of `rename_outputs`.
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct ResolvedName {
    pub place: Place,
    pub output: OutputRef,
}

impl Mixin {
    /// A unit on its own, with every input open.
    pub fn of_unit(library: &Library, id: UnitId) -> Self {
        let &Unit { ref interface, package, kind, is_partial, .. } = library.unit(id);
        let witness = || AppliedBinding::new(Target::Witness, Reason::Compiler, package, None);
        let ports = interface.inputs.iter().map(|input| {
            Port::of_input(input, kind, matches!(input.sort, InputSort::Witness(_)).then(witness))
        });
        let mut outputs =
            IndexMap::with_capacity_and_hasher(interface.outputs.len(), FxBuildHasher);
        for (index, output) in (0..).zip(interface.own_outputs()) {
            if !matches!(output.sort, OutputSort::PrivateType(_)) {
                outputs.insert(output.name.clone(), Export::of(OutputRef { part: 0, index }));
            }
        }
        let parts = vec![Part::new(id, package, ports.collect())];
        Self { parts, outputs, is_broken: is_partial, ..Self::default() }
    }

    /// What stands for a module that is missing, once that has been reported.
    pub fn broken() -> Self {
        Self { is_broken: true, ..Self::default() }
    }

    pub(super) fn kind_at(&self, output: OutputRef, library: &Library) -> ModuleKind {
        library.unit(self.parts[output.part as usize].unit).kind
    }

    /// Whether an output is one that its standard module has gained since a release, under that name.
    pub(super) fn is_addition(&self, name: &str, output: OutputRef, library: &Library) -> bool {
        let unit = library.unit(self.parts[output.part as usize].unit);
        unit.interface.outputs[output.index as usize].name == name
            && is_later_addition(&unit.name, name)
    }

    /// Whether it has an output that an input of this name takes before any other provider. A later
    /// addition comes last, since a released program may fill that input from elsewhere.
    pub(in crate::link) fn provides_first(&self, name: &str, library: &Library) -> bool {
        self.outputs.get(name).is_some_and(|export| !self.is_addition(name, export.output, library))
    }

    /// The output that a manifest's key names. Failing that, all that it names but for their versions.
    pub(super) fn outputs_meant_by(&self, key: &str, library: &Library) -> Vec<(&Name, OutputRef)> {
        if let Some((name, export)) = self.outputs.get_key_value(key) {
            return vec![(name, export.output)];
        }
        // Only the name of an interface has a version, and a search for any other would be slow.
        let outputs = self.outputs.iter().take_while(|_| key.contains(':'));
        let outputs = outputs.map(|(name, export)| (name, export.output));
        outputs
            .filter(|&(name, output)| self.kind_at(output, library).has_short_name(name, key))
            .collect()
    }

    pub fn ports(&self) -> impl Iterator<Item = &Port> {
        self.parts.iter().flat_map(|part| &part.ports)
    }

    pub(super) fn ports_mut(&mut self) -> impl Iterator<Item = &mut Port> {
        self.parts.iter_mut().flat_map(|part| &mut part.ports)
    }

    /// The copy that the package `maker` makes of this module, which belongs to the package `home`.
    pub(super) fn copy_for(
        &self,
        home: PackageId,
        maker: PackageId,
        hierarchy: &Hierarchy,
    ) -> Self {
        let mut copy = Self { resolved_names: vec![], ..self.clone() };
        for part in &mut copy.parts {
            if part.lineage.last().is_none_or(|&last| hierarchy.is_above(maker, last)) {
                part.lineage.push(maker);
            }
            for port in part.ports.iter_mut().chain(&mut part.redirects) {
                port.copy_for(home, maker, hierarchy);
            }
        }
        copy
    }

    /// Adds another mixin's parts after its own. It gives back that mixin's outputs, renumbered, for
    /// the caller to add by its own rule.
    pub(super) fn append(
        &mut self,
        mut other: Mixin,
    ) -> impl Iterator<Item = (Name, Export)> + use<> {
        other.shift_parts(self.parts.len() as u32);
        self.parts.append(&mut other.parts);
        self.replacements.append(&mut other.replacements);
        self.renamed_virtuals.append(&mut other.renamed_virtuals);
        self.resolved_names.append(&mut other.resolved_names);
        self.is_broken |= other.is_broken;
        other.outputs.into_iter()
    }

    /// Adds `offset` to every reference to one of its own parts.
    fn shift_parts(&mut self, offset: u32) {
        for binding in self.ports_mut().flat_map(|port| &mut port.bindings) {
            if matches!(
                binding.target,
                Target::Own(_) | Target::Type(_) | Target::Enclosed(_) | Target::Members(_)
            ) {
                Arc::make_mut(binding).target.shift_parts(offset);
            }
        }
        let references = (self.outputs.values_mut().map(|export| &mut export.output))
            .chain(self.replacements.iter_mut().flat_map(|it| [&mut it.old, &mut it.new]))
            .chain(self.renamed_virtuals.iter_mut().map(|renamed| &mut renamed.output))
            .chain(self.resolved_names.iter_mut().map(|name| &mut name.output));
        references.for_each(|output| output.part += offset);
    }
}

impl Part {
    pub fn new(unit: UnitId, package: PackageId, ports: Vec<Port>) -> Self {
        // The standard library has no manifest and provides nothing by name, so wiring never asks it.
        let lineage = if package == PackageId::STANDARD { vec![] } else { vec![package] };
        let (redirects, authors, denials) = Default::default();
        Self { unit, ports, redirects, lineage, authors, denials, is_enclosed: false, origin: None }
    }
}

impl Export {
    pub fn of(output: OutputRef) -> Self {
        Self { output, renames: vec![], operand: None }
    }
}
