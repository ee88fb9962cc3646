//! The linker: CMS's operators on modules, wiring by name, and the plan of rebindings.
//!
//! It reads interfaces alone, never a module's text or its code. A link goes in five steps, and
//! each uses only those before it:
//!
//! 1. [`instances`] evaluates each named module to a [`Mixin`], by the [`operators`]: copies of
//!    units whose inputs and outputs have been renamed, filled or hidden.
//! 2. [`wiring`] finds a provider for each input.
//! 3. [`types`] follows the wires of the type inputs, and so learns which types are the same.
//! 4. [`plan`] follows the wires from the main module, on a graph.
//! 5. [`check`] checks the manifests and the plan.
//!
//! A build links twice. The first time the units are only declared, and [`view`] reads off what
//! each source file sees of the modules that it uses. The second time they are compiled. Soundness
//! rests on the second link alone, which checks every wire whatever the compiler assumed.

mod check;
mod crossing;
mod describe;
mod diff;
mod effects;
mod exports;
mod hierarchy;
mod imports;
mod instances;
mod library;
mod mixin;
mod naming;
mod open_code;
mod operators;
mod pattern;
mod plan;
mod port;
mod target;
mod types;
mod upgrade;
mod view;
mod wiring;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub(crate) use crossing::MEMORY_MODULE;
pub(crate) use describe::{Signature, SignatureEntry};
pub(crate) use diff::Change;
pub(crate) use exports::ProgramExports;
use hierarchy::Hierarchy;
pub(crate) use imports::HostName;
use instances::Datatype;
pub(crate) use library::{
    GitOrigin, Language, Layout, Library, Package, PackageId, Role, Source, SourceShape, Unit,
    UnitId,
};
pub(crate) use mixin::{Export, Mixin, OutputRef, Part, Renaming};
pub(crate) use open_code::{Enclosure, OpenModule};
pub(crate) use plan::{Goal, Plan};
pub(crate) use port::{Filling, Port, Reason};
pub(crate) use target::{BoundType, Target};
pub(crate) use upgrade::PackageReview;
pub(crate) use wiring::{Provider, Wire};

use crate::diagnostic::{Diagnostic, Name, Place, Span};
use crate::module::{Input, Interface, Output};
use crate::types::TypeDef;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct InstanceId(pub u32);

/// One copy of a unit, among those of all instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct PartId(pub u32);

/// An input of a part, by its position in the unit's interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct InputId {
    pub part: PartId,
    pub index: usize,
}

/// An output of a part, likewise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct OutputId {
    pub part: PartId,
    pub index: usize,
}

/// A module with a name, as the manifest leaves it. Every reference to the name shares it.
pub(crate) struct Instance {
    pub name: Name,
    pub package: PackageId,
    pub role: Role,
    pub mixin: Mixin,
    /// Its last `[module.name]`, if it has one.
    pub entry: Option<Place>,
    /// Some `from` or `override` copies it.
    pub is_copied: bool,
    /// For the instance that `<<use m>>` means, `m`.
    pub opens: Option<Name>,
    first_part: u32,
    datatypes: Vec<Datatype>,
}

pub(crate) struct Linker {
    pub library: Library,
    /// Sorted by name, so nothing depends on the order of files.
    pub instances: Vec<Instance>,
    by_name: FxHashMap<Name, InstanceId>,
    owners: Vec<InstanceId>,
    /// By package.
    rules: Vec<wiring::PackageRules>,
    types: types::Types,
    kept_open: Vec<InstanceId>,
    /// What the operators found wrong.
    errors: Vec<Diagnostic>,
}

impl Linker {
    pub fn new(library: Library) -> Self {
        Self::keeping_open(library, &[])
    }

    /// Leaves the open inputs of these modules unfilled, as any other project would find them.
    pub fn keeping_open(library: Library, modules: &[&str]) -> Self {
        let mut errors = Vec::new();
        let instances = instances::evaluate(&library, &mut errors);
        let ids = || (0..).map(InstanceId).zip(&instances);
        let packages = (0..library.layout.packages.len() as u32).map(PackageId);
        let mut linker = Self {
            by_name: ids().map(|(id, instance)| (instance.name.clone(), id)).collect(),
            owners: ids().flat_map(|(id, it)| it.mixin.parts.iter().map(move |_| id)).collect(),
            rules: packages.map(|it| wiring::PackageRules::of(&library, it)).collect(),
            types: types::Types::default(),
            kept_open: vec![],
            library,
            instances,
            errors,
        };
        linker.kept_open = modules.iter().filter_map(|name| linker.find(name)).collect();
        linker.types = types::Types::resolve(&linker);
        linker
    }

    pub fn find(&self, name: &str) -> Option<InstanceId> {
        self.by_name.get(name).copied()
    }

    pub fn instance(&self, id: InstanceId) -> &Instance {
        &self.instances[id.0 as usize]
    }

    pub fn instance_ids(&self) -> impl Iterator<Item = InstanceId> + use<> {
        (0..self.instances.len() as u32).map(InstanceId)
    }

    pub fn parts_of(&self, id: InstanceId) -> impl Iterator<Item = PartId> + use<> {
        let Instance { first_part, mixin, .. } = self.instance(id);
        (*first_part..first_part + mixin.parts.len() as u32).map(PartId)
    }

    pub fn owner(&self, part: PartId) -> InstanceId {
        self.owners[part.0 as usize]
    }

    /// The name of the instance that holds the part.
    pub fn module_of(&self, part: PartId) -> &Name {
        &self.instance(self.owner(part)).name
    }

    pub fn part(&self, id: PartId) -> &Part {
        let instance = self.instance(self.owner(id));
        &instance.mixin.parts[(id.0 - instance.first_part) as usize]
    }

    pub fn unit(&self, part: PartId) -> &Unit {
        self.library.unit(self.part(part).unit)
    }

    pub fn interface(&self, part: PartId) -> &Interface {
        &self.unit(part).interface
    }

    pub fn inputs_of(&self, part: PartId) -> impl Iterator<Item = InputId> + use<> {
        (0..self.part(part).ports.len()).map(move |index| InputId { part, index })
    }

    pub fn input(&self, id: InputId) -> &Input {
        &self.interface(id.part).inputs[id.index]
    }

    pub fn port(&self, id: InputId) -> &Port {
        &self.part(id.part).ports[id.index]
    }

    pub fn output(&self, id: OutputId) -> &Output {
        &self.interface(id.part).outputs[id.index]
    }

    /// Whether all of a module is in this language.
    pub fn is_written_in(&self, id: InstanceId, language: Language) -> bool {
        let mut parts = self.parts_of(id).peekable();
        parts.peek().is_some() && parts.all(|part| self.unit(part).language == language)
    }

    /// Every input of every instance.
    pub fn all_inputs(&self) -> impl Iterator<Item = InputId> {
        (0..self.owners.len() as u32).flat_map(|part| self.inputs_of(PartId(part)))
    }

    /// `None` if the output is no type.
    pub fn type_definition(&self, output: OutputId) -> Option<&TypeDef> {
        Some(&self.interface(output.part).types[self.output(output).type_index()? as usize])
    }

    fn arity(&self, output: OutputId) -> Option<usize> {
        self.type_definition(output).map(|definition| definition.params.len())
    }

    /// The output that an instance offers under `name`.
    pub fn exported(&self, id: InstanceId, name: &str) -> Option<OutputId> {
        let instance = self.instance(id);
        instance.mixin.outputs.get(name).map(|export| instance.locate(export.output))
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

impl Instance {
    pub fn locate(&self, output: OutputRef) -> OutputId {
        OutputId { part: PartId(self.first_part + output.part), index: output.index as usize }
    }

    fn datatype(&self, key: &str) -> Option<&Datatype> {
        self.datatypes.iter().find(|datatype| datatype.key == key)
    }
}
