//! The types that instances declare, and their names.
//!
//! A wire can name a datatype even when it is private or hidden, since its values may still pass
//! through the outputs.

use rustc_hash::FxHashMap;

use super::{InputId, Instance, InstanceId, Instances, Mixin, OutputId, OutputRef, PartId};
use crate::diagnostic::Name;
use crate::link::Library;
use crate::module::{InputName, InputSort, OutputSort};
use crate::types::{TypeDef, TypeDefKind};

#[derive(Clone)]
pub(in crate::link) struct Datatype {
    /// What wires call it: its output's name, or else its declared name, numbered if that is taken.
    pub key: Name,
    /// What messages call it.
    pub title: Name,
    pub output: OutputId,
    /// In a module that holds a component, the view in which it has that key.
    pub view: Option<Name>,
}

pub(super) fn of_mixin(library: &Library, mixin: &Mixin, first_part: u32) -> Vec<Datatype> {
    let mut datatypes = Vec::new();
    // Made on first need, since most modules have no datatype.
    let mut exported_names: Option<FxHashMap<OutputRef, &Name>> = None;
    let mut name_counts = FxHashMap::<&Name, usize>::default();
    let mut copy_counts = FxHashMap::<&Name, usize>::default();
    for (part, copy) in (0..).zip(&mixin.parts) {
        let unit = library.unit(copy.unit);
        let copy_number = *copy_counts.entry(&unit.name).and_modify(|seen| *seen += 1).or_insert(1);
        for (index, output) in (0..).zip(unit.interface.outputs.iter()) {
            let kind = output.type_index().map(|index| &unit.interface.types[index as usize].kind);
            if !matches!(kind, Some(TypeDefKind::Data { .. })) {
                continue;
            }
            let exported_names = exported_names.get_or_insert_with(|| {
                mixin.outputs.iter().rev().map(|(name, export)| (export.output, name)).collect()
            });
            let (key, title) = match exported_names.get(&OutputRef { part, index }) {
                Some(&name) => (name.clone(), name.clone()),
                None => {
                    let taken = usize::from(mixin.outputs.contains_key(&output.name));
                    let earlier = name_counts.entry(&output.name).and_modify(|seen| *seen += 1);
                    hidden_names(&output.name, *earlier.or_insert(taken), &unit.name, copy_number)
                }
            };
            let output = OutputId { part: PartId(first_part + part), index: index as usize };
            datatypes.push(Datatype { key, title, output, view: None });
        }
    }
    datatypes
}

/// The key and the title of a datatype that is no output. `earlier` others already have its name.
fn hidden_names(name: &Name, earlier: usize, unit: &Name, copy_number: usize) -> (Name, Name) {
    let key = || format!("{name}#{earlier}").into();
    match (earlier, copy_number) {
        (0, _) => (name.clone(), name.clone()),
        (_, 1) => (key(), format!("{name} (from {unit})").into()),
        _ => (key(), format!("{name} (from copy {copy_number} of {unit})").into()),
    }
}

impl Instance {
    pub(in crate::link) fn datatype(&self, key: &str) -> Option<&Datatype> {
        self.datatypes.iter().find(|datatype| datatype.key == key)
    }
}

impl Instances {
    /// `None` if the output is no type.
    pub fn type_definition(&self, output: OutputId) -> Option<&TypeDef> {
        Some(&self.interface(output.part).types[self.output(output).type_index()? as usize])
    }

    /// How many parameters a type has. `None` if the output is no type.
    pub(in crate::link) fn arity(&self, output: OutputId) -> Option<usize> {
        self.type_definition(output).map(|definition| definition.params.len())
    }

    pub(in crate::link) fn is_datatype(&self, output: OutputId) -> bool {
        let kind = self.type_definition(output).map(|definition| &definition.kind);
        matches!(kind, Some(TypeDefKind::Data { .. }))
    }

    /// The datatype at a position in a part's table of types.
    pub(in crate::link) fn datatype_at(&self, part: PartId, index: u32) -> Option<&Datatype> {
        self.get(self.owner(part)).datatypes.iter().find(|Datatype { output, .. }| {
            output.part == part && self.output(*output).type_index() == Some(index)
        })
    }

    /// The module by whose name wires know the datatype at a position in a part's table.
    pub(in crate::link) fn home_of_type(&self, part: PartId, index: u32) -> &Name {
        let view = self.datatype_at(part, index).and_then(|datatype| datatype.view.as_ref());
        view.unwrap_or(self.module_of(part))
    }

    /// The input at a position in a part's table of types.
    pub(in crate::link) fn type_input(&self, part: PartId, index: u32) -> Option<InputId> {
        let mut inputs = self.interface(part).inputs.iter();
        let position =
            inputs.position(|input| matches!(input.sort, InputSort::Type(own) if own == index));
        position.map(|index| InputId { part, index })
    }

    /// For a type that a source file takes from a used module, that module's own output, whatever a
    /// manifest puts in its place.
    pub(in crate::link) fn type_as_written(&self, input: InputId) -> Option<OutputId> {
        let InputName { module, member } = &self.input(input).name;
        let used = self.unit(input.part).file.and(module.as_ref())?;
        self.exported(self.find_used(used)?, member)
    }

    /// Each constructor that other modules may use, with its datatype and that datatype's name.
    pub fn exported_constructors(
        &self,
        module: InstanceId,
    ) -> impl Iterator<Item = (&Name, OutputId, &Name)> {
        self.get(module).outputs().flat_map(move |(name, output)| {
            let constructors = match self.output(output).sort {
                OutputSort::Type(index) => {
                    match &self.interface(output.part).types[index as usize].kind {
                        TypeDefKind::Data { opaque: false, constructors } => &constructors[..],
                        _ => &[],
                    }
                }
                _ => &[],
            };
            constructors.iter().map(move |constructor| (&constructor.name, output, name))
        })
    }

    /// An input's name for a message: as the manifests leave it, with a hidden datatype by its title.
    pub fn input_title(&self, input: InputId) -> String {
        let name = &self.port(input).name;
        let is_type = matches!(self.input(input).sort, InputSort::Type(_));
        if let Some(module) = name.module.as_ref().filter(|_| is_type)
            && let Some(datatype) =
                self.find_used(module).and_then(|id| self.get(id).datatype(&name.member))
        {
            return format!("{module}.{}", datatype.title);
        }
        name.to_string()
    }

    /// The same for an output that a wire knows as `name`.
    pub fn output_title<'a>(&'a self, output: OutputId, name: &'a Name) -> &'a Name {
        match self.get(self.owner(output.part)).datatype(name) {
            Some(datatype) if datatype.output == output => &datatype.title,
            _ => name,
        }
    }

    /// The same for an entry of a part's table of types.
    pub(in crate::link) fn type_title(&self, part: PartId, index: u32) -> &Name {
        let declared = &self.interface(part).types[index as usize].name;
        self.datatype_at(part, index).map_or(declared, |datatype| &datatype.title)
    }
}
