//! The first step: every named module, as the manifests leave it.
//!
//! CMS's [`operators`] rewrite a module's names and never its code. So an *instance* is a list of
//! *parts*, each a copy of one compiled unit, and a map from names to their outputs. Each part has a
//! [`Port`] for each input of its unit, which holds the input's present name and its bindings.
//!
//! [`evaluate`] makes the instances, and [`Instances`] is the finished table, which never changes.

mod datatypes;
mod definitions;
mod entry_order;
mod evaluate;
mod mixin;
mod open_code;
mod operators;
mod origin;
mod port;
mod replaced_uses;
mod stub_patterns;
mod target;
mod views;

pub(super) use stub_patterns::{StubPatterns, note_misplaced_star};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub(super) use datatypes::Datatype;
pub(crate) use mixin::{Export, Mixin, OutputRef, Part, Renaming};
pub(super) use mixin::{RenamedVirtual, Replacement};
pub(crate) use open_code::{Enclosure, OpenModule};
pub(super) use operators::not_a_module_binding;
pub(crate) use origin::PartOrigin;
pub(crate) use port::{AppliedBinding, Port, Reason};
pub(in crate::link) use replaced_uses::ReplacedUse;
pub(crate) use target::{BoundType, Target};

use views::{View, Views};

use super::{HostName, Library, ModuleKind, Unit};
use crate::component::names;
use crate::diagnostic::{Diagnostic, Name, Place, Span};
use crate::module::{Input, Interface, Output};
use crate::package::{Layout, PackageId, Role};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct InstanceId(pub u32);

/// One copy of a unit. The parts of all instances are numbered together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct PartId(pub u32);

/// An input of a part, by its position in the unit's interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct InputId {
    pub part: PartId,
    pub index: usize,
}

/// An output of a part, by its position in the unit's interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct OutputId {
    pub part: PartId,
    pub index: usize,
}

/// A module with a name, as the manifests leave it. Every wire to that name shares it.
pub(crate) struct Instance {
    pub name: Name,
    pub package: PackageId,
    pub role: Role,
    pub mixin: Mixin,
    /// Its last `[module.NAME]`, if it has one.
    pub entry: Option<Place>,
    /// A `from` or an `override` in its own package copies it.
    pub is_copied: bool,
    /// If this is the instance that `<<use m>>` means, `m`.
    pub opens: Option<Name>,
    /// Set if it is what a `use` of a component gives.
    pub view: Option<View>,
    first_part: u32,
    pub(super) datatypes: Vec<Datatype>,
}

impl Instance {
    /// An output of its mixin, in the numbering of the whole link.
    pub fn locate(&self, output: OutputRef) -> OutputId {
        OutputId { part: PartId(self.first_part + output.part), index: output.index as usize }
    }

    /// Each output, under the name that the instance gives it.
    pub fn outputs(&self) -> impl Iterator<Item = (&Name, OutputId)> {
        self.mixin.outputs.iter().map(|(name, export)| (name, self.locate(export.output)))
    }
}

pub(crate) struct Instances {
    pub library: Library,
    /// What the operators found wrong.
    pub(super) errors: Vec<Diagnostic>,
    /// The modules, sorted by name so that nothing depends on the order of files, and then the views.
    all: Vec<Instance>,
    module_count: usize,
    views: Views,
    by_name: FxHashMap<Name, InstanceId>,
    /// By part.
    owners: Vec<InstanceId>,
}

impl Instances {
    pub fn new(library: Library) -> Self {
        let mut errors = Vec::new();
        let mut all = evaluate::instances(&library, &mut errors);
        all.sort_by(|a, b| a.name.cmp(&b.name));
        let (mut by_name, mut owners) = (FxHashMap::default(), Vec::new());
        by_name.reserve(all.len());
        for (id, instance) in (0..).map(InstanceId).zip(&mut all) {
            instance.first_part = owners.len() as u32;
            instance.datatypes =
                datatypes::of_mixin(&library, &instance.mixin, instance.first_part);
            by_name.insert(instance.name.clone(), id);
            owners.resize(owners.len() + instance.mixin.parts.len(), id);
        }
        let (module_count, views) = (all.len(), Views::default());
        let mut instances = Self { library, errors, all, module_count, views, by_name, owners };
        instances.add_views();
        instances
    }

    pub fn layout(&self) -> &Layout {
        &self.library.layout
    }

    /// Takes a module's full name.
    pub fn find(&self, name: &str) -> Option<InstanceId> {
        self.by_name.get(name).copied()
    }

    pub fn get(&self, id: InstanceId) -> &Instance {
        &self.all[id.0 as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &Instance> {
        self.all[..self.module_count].iter()
    }

    pub fn ids(&self) -> impl Iterator<Item = InstanceId> + use<> {
        (0..self.module_count as u32).map(InstanceId)
    }

    pub fn all_parts(&self) -> impl ExactSizeIterator<Item = PartId> + use<> {
        (0..self.owners.len() as u32).map(PartId)
    }

    pub fn all_inputs(&self) -> impl Iterator<Item = InputId> {
        self.all_parts().flat_map(|part| self.inputs_of(part))
    }

    pub fn parts_of(&self, id: InstanceId) -> impl Iterator<Item = PartId> + use<> {
        let Instance { first_part, mixin, .. } = self.get(id);
        (*first_part..first_part + mixin.parts.len() as u32).map(PartId)
    }

    /// The inputs of all its parts.
    pub fn module_inputs(&self, id: InstanceId) -> impl Iterator<Item = InputId> {
        self.parts_of(id).flat_map(|part| self.inputs_of(part))
    }

    /// The inputs that no binding of its own fills, without those that only its tests read.
    pub fn open_inputs(&self, id: InstanceId) -> Vec<InputId> {
        let is_open =
            |&input: &InputId| self.port(input).is_open() && !self.input(input).is_test_only;
        self.module_inputs(id).filter(is_open).collect()
    }

    /// The output that an instance offers under `name`.
    pub fn exported(&self, id: InstanceId, name: &str) -> Option<OutputId> {
        let instance = self.get(id);
        instance.mixin.outputs.get(name).map(|export| instance.locate(export.output))
    }

    /// The outputs that a manifest's key names. It may leave off a version, or give a compatible one.
    pub fn outputs_meant_by(&self, id: InstanceId, key: &str) -> Vec<(&Name, OutputId)> {
        let instance = self.get(id);
        let meant = instance.mixin.outputs_meant_by(key, &self.library).into_iter();
        meant.map(|(name, output)| (name, instance.locate(output))).collect()
    }

    /// The one of those that is to fill an input named `input`. Among several versions, that is the newest
    /// that is compatible with the key's, or else with the input's.
    pub fn output_for(&self, id: InstanceId, key: &str, input: &str) -> Option<(&Name, OutputId)> {
        let mut meant = self.outputs_meant_by(id, key);
        if meant.len() > 1 {
            let wanted = names::renamed(input, key);
            meant.retain(|(name, _)| names::canonical(name) == names::canonical(&wanted));
        }
        meant.into_iter().max_by_key(|(name, _)| names::version(name))
    }

    /// The outputs that a name in `rename_outputs`, `freeze` or `hide` was found to mean. Takes the
    /// place of the name, or for a rename that of its line.
    pub fn outputs_named_at(&self, id: InstanceId, place: Place) -> impl Iterator<Item = OutputId> {
        let instance = self.get(id);
        let resolved = instance.mixin.resolved_names.iter().filter(move |name| name.place == place);
        resolved.map(|name| instance.locate(name.output))
    }

    /// The kind of all its [root parts](Self::root_parts). `None` if they differ, or if it has none.
    pub fn kind_of(&self, id: InstanceId) -> Option<ModuleKind> {
        let mut kinds = self.root_parts(id).map(|part| self.unit(part).kind);
        let first = kinds.next()?;
        kinds.all(|kind| kind.is_same_as(first)).then_some(first)
    }

    /// Whether it has exports without bodies, for its users to be checked against.
    pub fn is_signature(&self, id: InstanceId) -> bool {
        self.get(id).outputs().any(|(_, output)| self.output(output).is_bodiless)
    }

    /// Whether it is, or holds a copy of, a standard module through which effects arrive.
    pub fn has_effects(&self, id: InstanceId) -> bool {
        self.parts_of(id).any(|part| self.unit(part).has_effects)
    }

    /// The instance that holds a part.
    pub fn owner(&self, part: PartId) -> InstanceId {
        self.owners[part.0 as usize]
    }

    /// The name of the instance that holds a part.
    pub fn module_of(&self, part: PartId) -> &Name {
        &self.get(self.owner(part)).name
    }

    /// A part's position among those of its instance.
    pub fn position_of(&self, part: PartId) -> usize {
        (part.0 - self.get(self.owner(part)).first_part) as usize
    }

    pub fn part(&self, id: PartId) -> &Part {
        &self.get(self.owner(id)).mixin.parts[self.position_of(id)]
    }

    pub fn unit(&self, part: PartId) -> &Unit {
        self.library.unit(self.part(part).unit)
    }

    pub fn interface(&self, part: PartId) -> &Interface {
        &self.unit(part).interface
    }

    /// Whether the part is a package's code, or that package's manifest has copied or changed it.
    pub(super) fn is_work_of(&self, part: PartId, package: PackageId) -> bool {
        self.unit(part).package == package || self.part(part).authors.contains(&package)
    }

    pub fn inputs_of(&self, part: PartId) -> impl Iterator<Item = InputId> + use<> {
        (0..self.part(part).ports.len()).map(move |index| InputId { part, index })
    }

    /// An input as its unit declares it.
    pub fn input(&self, id: InputId) -> &Input {
        &self.interface(id.part).inputs[id.index]
    }

    /// An input as the manifests leave it.
    pub fn port(&self, id: InputId) -> &Port {
        &self.part(id.part).ports[id.index]
    }

    pub fn output(&self, id: OutputId) -> &Output {
        &self.interface(id.part).outputs[id.index]
    }

    /// What the host would call an input. `None` if the host could never provide it.
    pub fn host_name(&self, input: InputId) -> Option<HostName> {
        let (port, package) = (self.port(input), self.unit(input.part).package);
        port.kind.rules().host_name(&port.name, self.layout(), package)
    }

    /// `None` for a unit that came without its source.
    pub fn place_in(&self, part: PartId, span: Span) -> Option<Place> {
        self.unit(part).file.map(|file| file.at(span))
    }

    pub fn input_place(&self, id: InputId) -> Option<Place> {
        self.place_in(id.part, self.input(id).span)
    }

    pub fn output_place(&self, id: OutputId) -> Option<Place> {
        self.place_in(id.part, self.output(id).span)
    }
}
