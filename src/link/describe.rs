//! Modules and wires in words, for errors and for the commands that explain a link.

use super::{InputId, InstanceId, Linker, OutputId, PartId, Provider, Renaming};
use crate::diagnostic::{Diagnostic, Name, abbreviate};
use crate::module::{InputSort, OutputSort, spell_name};
use crate::types::{Constructor, Head, Type, TypeDefKind};
use crate::wasm::Stub;

/// A module's open inputs and its outputs, as the manifest leaves them.
#[derive(Debug, Default)]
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

impl Linker {
    /// Each constructor that other modules may use, with its datatype and that datatype's name.
    pub fn exported_constructors(
        &self,
        module: InstanceId,
    ) -> impl Iterator<Item = (&Name, OutputId, &Name)> {
        let instance = self.instance(module);
        instance.mixin.outputs.iter().flat_map(move |(name, export)| {
            let output = instance.locate(export.output);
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

    /// `module.output`, or the text of a constant or a type.
    pub fn provider_text(&self, provider: &Provider) -> String {
        match provider {
            Provider::Output(output, name) => {
                format!("{}.{}", self.module_of(output.part), self.output_title(*output, name))
            }
            Provider::Expression(snippet) if snippet.is_cell => "a cell".to_owned(),
            Provider::Expression(snippet) => abbreviate(snippet.text.replace('\n', " ")),
            Provider::Type(bound) => format!("type {}", bound.text),
            Provider::Stub(Stub::Trap) => "a stub that traps".to_owned(),
            Provider::Stub(Stub::Returns(number)) => format!("a stub that gives {number}"),
            Provider::Code(open) => self.instance(open.instance).name.to_string(),
            Provider::Host => "the host".to_owned(),
            Provider::Witness | Provider::Caller => "the caller's rebinder".to_owned(),
        }
    }

    /// What messages call an output that a wire knows as `name`.
    pub fn output_title<'a>(&'a self, output: OutputId, name: &'a Name) -> &'a Name {
        let datatype = self.instance(self.owner(output.part)).datatype(name);
        datatype.filter(|it| it.output == output).map_or(name, |it| &it.title)
    }

    pub fn describe_provider(&self, provider: &Provider) -> String {
        match provider {
            Provider::Stub(_) | Provider::Host | Provider::Witness | Provider::Caller => {
                self.provider_text(provider)
            }
            _ => format!("`{}`", self.provider_text(provider)),
        }
    }

    /// The renames by which an output came to be called `name`.
    pub fn output_renames(&self, output: OutputId, name: &str) -> &[Renaming] {
        let instance = self.instance(self.owner(output.part));
        let export =
            instance.mixin.outputs.get(name).filter(|it| instance.locate(it.output) == output);
        export.map_or(&[], |export| &export.renames)
    }

    /// Whether it has exports without bodies, for its users to be checked against.
    pub fn is_signature(&self, id: InstanceId) -> bool {
        let instance = self.instance(id);
        instance
            .mixin
            .outputs
            .values()
            .any(|it| self.output(instance.locate(it.output)).is_bodiless)
    }

    /// Whether the instance is, or holds a copy of, a module through which effects arrive.
    pub fn has_effects(&self, id: InstanceId) -> bool {
        self.parts_of(id).any(|part| self.unit(part).has_effects)
    }

    /// A type of a part's interface as its author wrote it, with the manifest's changes applied.
    pub fn spell(&self, part: PartId, ty: &Type) -> String {
        self.with_filled_inputs(part, ty).show(&|index| self.local_name(part, index))
    }

    /// In the result, numbers past the part's own table name the whole program's types.
    fn with_filled_inputs(&self, part: PartId, ty: &Type) -> Type {
        let own = self.interface(part).types.len() as u32;
        ty.map_named(&mut |index, arguments| {
            let filled = self.imported_type(part, index).filter(|&it| !self.port(it).is_open());
            let definition = &self.interface(part).types[index as usize];
            let shift = &mut |number, arguments| Type::Apply(Head::Named(own + number), arguments);
            let meaning = filled.and_then(|_| self.expand(part, &definition.applied(index)));
            (meaning.and_then(|it| it.map_named(shift).instantiate(&definition.params, &arguments)))
                .unwrap_or(Type::Apply(Head::Named(index), arguments))
        })
    }

    fn local_name(&self, part: PartId, index: u32) -> Name {
        if let Some(number) = index.checked_sub(self.interface(part).types.len() as u32) {
            return self.type_name(number);
        }
        match self.imported_type(part, index) {
            Some(input) => self.port(input).wanted.name.clone(),
            None => self.datatype_title(part, index).clone(),
        }
    }

    fn imported_type(&self, part: PartId, index: u32) -> Option<InputId> {
        self.type_input(part, index).filter(|&it| self.input(it).wanted.module.is_none())
    }

    /// "`Int`", or "a type".
    pub(super) fn spell_input(&self, input: InputId) -> String {
        match &self.input(input).sort {
            InputSort::Value(ty) | InputSort::Witness(ty) => {
                format!("`{}`", abbreviate(self.spell(input.part, ty)))
            }
            InputSort::Wasm(ty) => format!("`{}`", abbreviate(ty.to_string())),
            InputSort::Type(_) => "a type".to_owned(),
        }
    }

    /// The inputs that a program must still fill, one for each name and type.
    pub fn open_inputs(&self, id: InstanceId) -> Vec<InputId> {
        let all = self.parts_of(id).flat_map(|part| self.inputs_of(part));
        all.filter(|&input| self.port(input).is_open() && !self.input(input).is_test_only).collect()
    }

    pub fn signature(&self, id: InstanceId) -> Signature {
        let mut signature = Signature::default();
        let mut seen = rustc_hash::FxHashSet::default();
        for input in self.open_inputs(id) {
            let (ty, type_keyword) = match &self.input(input).sort {
                InputSort::Value(ty) | InputSort::Witness(ty) => (self.spell(input.part, ty), None),
                InputSort::Wasm(ty) => (ty.to_string(), None),
                InputSort::Type(index) => (
                    self.interface(input.part).types[*index as usize].params.join(" "),
                    Some("type"),
                ),
            };
            let name = Name::from(self.input_title(input));
            if seen.insert((name.clone(), ty.clone())) {
                let doc = self.input(input).doc.clone();
                signature.inputs.push(SignatureEntry {
                    name,
                    ty,
                    type_keyword,
                    is_virtual: false,
                    doc,
                });
            }
        }
        let inputs: rustc_hash::FxHashSet<Name> = seen.into_iter().map(|(name, _)| name).collect();
        for (name, export) in &self.instance(id).mixin.outputs {
            let output = self.instance(id).locate(export.output);
            signature.outputs.push(SignatureEntry {
                is_virtual: inputs.contains(name),
                ..self.output_entry(output, name)
            });
        }
        signature
    }

    pub fn output_entry(&self, output: OutputId, name: &Name) -> SignatureEntry {
        let (ty, type_keyword) = match &self.output(output).sort {
            OutputSort::Value { ty, .. } => (self.spell(output.part, ty), None),
            OutputSort::Wasm { ty, .. } => (ty.to_string(), None),
            OutputSort::Type(index) | OutputSort::PrivateType(index) => {
                let (keyword, text) = self.spell_definition(output.part, *index);
                (text, Some(keyword))
            }
        };
        let doc = self.output(output).doc.clone();
        SignatureEntry { name: name.clone(), ty, type_keyword, is_virtual: false, doc }
    }

    fn spell_definition(&self, part: PartId, index: u32) -> (&'static str, String) {
        let definition = &self.interface(part).types[index as usize];
        let params = definition.params.join(" ");
        let defined_as = |body: String| format!("{params} = {body}").trim_start().to_owned();
        match &definition.kind {
            TypeDefKind::Alias(body) => ("alias", defined_as(self.spell(part, body))),
            TypeDefKind::Data { opaque: false, constructors } => {
                let constructors = constructors.iter().map(|Constructor { name, fields }| {
                    let fields =
                        fields.iter().map(|it| self.with_filled_inputs(part, it)).collect();
                    Constructor { name: name.clone(), fields }.show(&|it| self.local_name(part, it))
                });
                ("type", defined_as(constructors.collect::<Vec<_>>().join(" | ")))
            }
            TypeDefKind::Data { constructors, .. } if constructors.is_empty() => ("type", params),
            _ => ("opaque type", params),
        }
    }

    /// Labels an input where it is declared, and at each of its renames.
    pub fn trace_input(&self, error: Diagnostic, input: InputId, label: String) -> Diagnostic {
        let error = match self.input_place(input) {
            Some(place) => error.at(place, label),
            None => error.note(format!(
                "{label} (in `{}`, which came compiled)",
                self.unit(input.part).name
            )),
        };
        self.port(input).renames.iter().fold(error, |error, rename| {
            error.at(
                rename.place,
                format!("the input `{}` is renamed to `{}`", rename.old, rename.new),
            )
        })
    }

    /// The same for an output, which its instance calls `name`.
    pub(super) fn trace_output(
        &self,
        error: Diagnostic,
        output: OutputId,
        name: &str,
        label: String,
    ) -> Diagnostic {
        let error = match self.output_place(output) {
            Some(place) => error.at(place, label),
            None => error.note(format!(
                "{label} (in `{}`, which came compiled)",
                self.unit(output.part).name
            )),
        };
        self.output_renames(output, name).iter().fold(error, |error, rename| {
            error.at(
                rename.place,
                format!("the output `{}` is renamed to `{}`", rename.old, rename.new),
            )
        })
    }
}

impl Signature {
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
    /// The entry as source would declare it, after `import` or `export`.
    pub fn declaration(&self) -> String {
        let name =
            if self.name.contains('.') { self.name.to_string() } else { spell_name(&self.name) };
        match self.type_keyword {
            Some(keyword) => format!("{keyword} {name} {}", self.ty).trim_end().to_owned(),
            None => {
                format!("{}{name} : {}", if self.is_virtual { "virtual " } else { "" }, self.ty)
            }
        }
    }
}
