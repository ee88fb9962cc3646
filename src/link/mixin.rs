//! The value of a module expression.
//!
//! CMS's operators rewrite a module's maps and leave its code alone. So a mixin is a list of
//! untouched compiled units, with a note on each input of what it is called now or what fills it,
//! and a map from names to their outputs.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use super::{Filling, Hierarchy, Library, PackageId, Port, Reason, Target, UnitId};
use crate::diagnostic::{Name, Place};
use crate::manifest::Located;
use crate::module::{InputSort, OutputSort};
use crate::wasm::ExternType;

#[derive(Clone, Debug, Default)]
pub(crate) struct Mixin {
    pub parts: Vec<Part>,
    pub outputs: IndexMap<Name, Export, FxBuildHasher>,
    /// Each output that an `override` replaced. The types are compared once they are known.
    pub replacements: Vec<Replacement>,
    /// Each output that was renamed or dropped while an open input of its own still read it.
    pub departures: Vec<Departure>,
    /// Something that it is made of is missing, and that has been reported.
    pub is_broken: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub unit: UnitId,
    /// One for each input of the unit.
    pub ports: Vec<Port>,
    /// For each `use` that a `bind` sent elsewhere, a port that stands for all its outputs.
    pub redirects: Vec<Port>,
    /// The package of its code, and then each that copied it, each above the one before.
    pub lineage: Vec<PackageId>,
    /// The dependencies whose manifests had a hand in it.
    pub authors: Vec<PackageId>,
    pub denials: Vec<Arc<Denial>>,
    /// It runs only inside open code; see `open_code.rs`.
    pub is_enclosed: bool,
}

/// The `deny` of a module expression, which stays with each of its parts in every copy.
#[derive(Debug)]
pub(crate) struct Denial {
    pub module: Name,
    pub author: PackageId,
    pub denied: Vec<Located>,
}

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

#[derive(Clone, Debug)]
pub(crate) struct Departure {
    pub name: Name,
    pub output: OutputRef,
    /// The line of `rename_outputs`.
    pub place: Place,
}

impl Mixin {
    /// A unit on its own, with every input open.
    pub fn of_unit(library: &Library, unit: UnitId) -> Self {
        let (interface, author) = (&library.unit(unit).interface, library.unit(unit).package);
        let witness = || Filling::new(Target::Witness, Reason::Compiler, author, None);
        let ports = interface.inputs.iter().map(|input| {
            let filling = matches!(input.sort, InputSort::Witness(_)).then(witness);
            Port {
                import: input.wasm_type().map(ExternType::kind),
                ..Port::new(input.wanted.clone(), filling)
            }
        });
        let mut outputs =
            IndexMap::with_capacity_and_hasher(interface.outputs.len(), FxBuildHasher);
        for (index, output) in (0..).zip(interface.outputs.iter()) {
            if !matches!(output.sort, OutputSort::PrivateType(_)) {
                outputs.insert(output.name.clone(), Export::of(OutputRef { part: 0, index }));
            }
        }
        let parts = vec![Part::new(unit, author, ports.collect())];
        Self { parts, outputs, is_broken: library.unit(unit).is_partial, ..Self::default() }
    }

    /// What stands for a module that is missing, once that has been reported.
    pub fn broken() -> Self {
        Self { is_broken: true, ..Self::default() }
    }

    pub fn ports(&self) -> impl Iterator<Item = &Port> {
        self.parts.iter().flat_map(|part| &part.ports)
    }

    pub fn ports_mut(&mut self) -> impl Iterator<Item = &mut Port> {
        self.parts.iter_mut().flat_map(|part| &mut part.ports)
    }

    /// Makes a copy of a module of the package `home` belong to its `maker`.
    pub(super) fn hand_over(&mut self, home: PackageId, maker: PackageId, hierarchy: &Hierarchy) {
        for part in &mut self.parts {
            if part.lineage.last().is_none_or(|&last| hierarchy.is_above(maker, last)) {
                part.lineage.push(maker);
            }
            let ports = part.ports.iter_mut().chain(&mut part.redirects);
            ports.for_each(|port| port.hand_over(home, maker, hierarchy));
        }
    }

    /// Takes in another mixin's parts, and gives its outputs as they are now numbered.
    pub(super) fn absorb(
        &mut self,
        mut other: Mixin,
    ) -> impl Iterator<Item = (Name, Export)> + use<> {
        let by = self.parts.len() as u32;
        for filling in other.ports_mut().flat_map(|port| &mut port.fillings) {
            if matches!(filling.target, Target::Own(_) | Target::Type(_) | Target::Enclosed(_)) {
                Arc::make_mut(filling).target.shift(by);
            }
        }
        for replacement in &mut other.replacements {
            replacement.old.part += by;
            replacement.new.part += by;
        }
        other.departures.iter_mut().for_each(|departure| departure.output.part += by);
        other.outputs.values_mut().for_each(|export| export.output.part += by);
        self.parts.append(&mut other.parts);
        self.replacements.append(&mut other.replacements);
        self.departures.append(&mut other.departures);
        self.is_broken |= other.is_broken;
        other.outputs.into_iter()
    }
}

impl Part {
    pub fn new(unit: UnitId, package: PackageId, ports: Vec<Port>) -> Self {
        // The standard library has no manifest and provides nothing by name.
        let lineage = if package == PackageId::STANDARD { vec![] } else { vec![package] };
        Self {
            unit,
            ports,
            redirects: vec![],
            lineage,
            authors: vec![],
            denials: vec![],
            is_enclosed: false,
        }
    }
}

impl Export {
    pub fn of(output: OutputRef) -> Self {
        Self { output, renames: vec![], operand: None }
    }
}
