//! A module's inputs and outputs as text, for `bindery interface`, `doc` and `diff`.

use rustc_hash::FxHashSet;

use crate::component::wit;
use crate::diagnostic::Name;
use crate::link::{InputId, InstanceId, Instances, Link, ModuleKind, OutputId, PartId};
use crate::module::{InputSort, OutputSort, spell_name};
use crate::types::{Constructor, Head, Type, TypeDefKind};

/// A module's open inputs and its outputs, as the manifests leave them.
#[derive(Debug)]
pub(crate) struct Signature {
    pub inputs: Vec<SignatureEntry>,
    pub outputs: Vec<SignatureEntry>,
}

#[derive(Debug)]
pub(crate) struct SignatureEntry {
    pub name: Name,
    /// A value's type, or what follows a type's name in its declaration.
    pub ty: String,
    /// `None` for a value, and otherwise `type`, `opaque type` or `alias`.
    pub type_keyword: Option<&'static str>,
    pub is_virtual: bool,
    pub doc: String,
}

impl Signature {
    /// The parts of a sum may share an input, which is listed once for each type that they give it.
    pub fn of(link: &Link, module: InstanceId) -> Self {
        let open = link.instances.open_inputs(module).into_iter();
        let mut inputs: Vec<_> = open.map(|input| SignatureEntry::of_input(link, input)).collect();
        let mut seen = FxHashSet::default();
        inputs.retain(|entry| seen.insert((entry.name.clone(), entry.ty.clone())));
        let input_names: FxHashSet<&Name> = inputs.iter().map(|entry| &entry.name).collect();
        let outputs = link.instances.get(module).outputs().map(|(name, output)| SignatureEntry {
            is_virtual: input_names.contains(name),
            ..SignatureEntry::of_output(link, output, name)
        });
        Self { outputs: outputs.collect(), inputs }
    }

    /// The type of the module's encoding: open code that gives a rebinding of its outputs.
    pub fn in_paper_notation(&self) -> String {
        let context = |entries: &[SignatureEntry]| {
            let values = entries.iter().filter(|entry| entry.type_keyword.is_none());
            let names: Vec<_> =
                values.map(|entry| format!("{} : {}", spell_name(&entry.name), entry.ty)).collect();
            if names.is_empty() { String::new() } else { names.join(", ") + " " }
        };
        format!("<<{}| <<{}| result>> -> result>>", context(&self.inputs), context(&self.outputs))
    }
}

impl SignatureEntry {
    pub fn of_input(link: &Link, id: InputId) -> Self {
        let (instances, input) = (&link.instances, link.instances.input(id));
        let (ty, type_keyword) = match &input.sort {
            InputSort::Value(ty) | InputSort::Witness(ty) => (spell(link, id.part, ty), None),
            InputSort::Foreign(ty) => (ty.to_string(), None),
            InputSort::Type(index) => {
                (instances.interface(id.part).types[*index as usize].params.join(" "), Some("type"))
            }
        };
        let name = instances.input_title(id).into();
        Self { name, ty, type_keyword, is_virtual: false, doc: input.doc.clone() }
    }

    /// `name` is what the output's instance calls it.
    pub fn of_output(link: &Link, id: OutputId, name: &Name) -> Self {
        let output = link.instances.output(id);
        let (ty, type_keyword) = match &output.sort {
            OutputSort::Value { ty, .. } => (spell(link, id.part, ty), None),
            OutputSort::Foreign { ty, .. } => (ty.to_string(), None),
            OutputSort::Type(index) | OutputSort::PrivateType(index) => {
                let (keyword, text) = spell_definition(link, id.part, *index);
                (text, Some(keyword))
            }
        };
        Self { name: name.clone(), ty, type_keyword, is_virtual: false, doc: output.doc.clone() }
    }

    /// The entry as source would declare it, after `import` or `export`.
    pub fn declaration(&self) -> String {
        let name = if self.name.contains('.') && !self.name.starts_with('[') {
            self.name.to_string()
        } else {
            spell_name(&self.name)
        };
        match self.type_keyword {
            Some(keyword) => format!("{keyword} {name} {}", self.ty).trim_end().to_owned(),
            None => {
                format!("{}{name} : {}", if self.is_virtual { "virtual " } else { "" }, self.ty)
            }
        }
    }
}

/// A component's open imports and its exports as a WIT document. `None` for any other module.
pub(crate) fn as_wit(instances: &Instances, module: InstanceId) -> Option<String> {
    let ModuleKind::Component = instances.kind_of(module)? else { return None };
    let import = |input| {
        Some((
            instances.port(input).name.member.as_str(),
            &**instances.input(input).component_type()?,
        ))
    };
    let imports: Vec<_> = instances.open_inputs(module).into_iter().filter_map(import).collect();
    let outputs = instances.get(module).outputs();
    let exports = outputs.filter_map(|(name, output)| {
        Some((name.as_str(), &**instances.output(output).component_type()?))
    });
    Some(wit::document(
        instances.get(module).name.trim_end_matches('\''),
        &imports,
        &Vec::from_iter(exports),
    ))
}

/// A type of a part's interface as its author wrote it, with the manifests' renames and bindings applied.
pub(crate) fn spell(link: &Link, part: PartId, ty: &Type) -> String {
    with_bound_inputs(link, part, ty).show(&|index| type_name(link, part, index))
}

/// The keyword of a type's declaration, and what follows its name.
fn spell_definition(link: &Link, part: PartId, index: u32) -> (&'static str, String) {
    let definition = &link.instances.interface(part).types[index as usize];
    let params = definition.params.join(" ");
    let defined_as = |body: String| format!("{params} = {body}").trim_start().to_owned();
    match &definition.kind {
        TypeDefKind::Alias(body) => ("alias", defined_as(spell(link, part, body))),
        TypeDefKind::Data { opaque: false, constructors } => {
            let constructors = constructors.iter().map(|Constructor { name, fields }| {
                let fields =
                    fields.iter().map(|field| with_bound_inputs(link, part, field)).collect();
                Constructor { name: name.clone(), fields }
                    .show(&|index| type_name(link, part, index))
            });
            ("type", defined_as(constructors.collect::<Vec<_>>().join(" | ")))
        }
        TypeDefKind::Data { constructors, .. } if constructors.is_empty() => ("type", params),
        _ => ("opaque type", params),
    }
}

/// Writes out each `import type` that a manifest has bound. What it is bound to may name types that the
/// part's table lacks, so those get their numbers in the link, counted on from the end of that table.
fn with_bound_inputs(link: &Link, part: PartId, ty: &Type) -> Type {
    let table = &link.instances.interface(part).types;
    let past_table =
        |number, arguments| Type::Apply(Head::Named(table.len() as u32 + number), arguments);
    let bound_type = |index: u32, arguments: &[Type]| {
        imported_type(link, part, index).filter(|&input| !link.instances.port(input).is_open())?;
        let meaning = link.types.expand_entry(part, index)?.map_named(&mut { past_table });
        meaning.instantiate(&table[index as usize].params, arguments)
    };
    ty.map_named(&mut |index, arguments| {
        bound_type(index, &arguments).unwrap_or(Type::Apply(Head::Named(index), arguments))
    })
}

/// For an index in the result of [`with_bound_inputs`].
fn type_name(link: &Link, part: PartId, index: u32) -> Name {
    if let Some(number) = index.checked_sub(link.instances.interface(part).types.len() as u32) {
        return link.types.name(number);
    }
    match imported_type(link, part, index) {
        Some(input) => link.instances.port(input).name.member.clone(),
        None => link.instances.type_title(part, index).clone(),
    }
}

/// The input at a position in the part's table, if it is an `import type` and not from a `use`.
fn imported_type(link: &Link, part: PartId, index: u32) -> Option<InputId> {
    let instances = &link.instances;
    instances.type_input(part, index).filter(|&input| instances.input(input).name.is_plain())
}
