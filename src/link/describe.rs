//! Modules and wires in words, for errors and for the commands that explain a link.

use super::mixin::Renaming;
use super::{InputId, InstanceId, Linker, OutputId, PartId, Provider, Reason};
use crate::calculus::print::print_type;
use crate::diagnostic::{Name, abbreviate};
use crate::module::{InputSort, OutputSort};
use crate::syntax::quote_name;
use crate::syntax::tree::{TypeExpr, TypeKind};
use crate::types::{Head, Type, TypeDefKind};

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

impl Reason {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Bind => "the module's `bind`",
            Self::Freeze => "`freeze`",
            Self::Hide => "`hide`",
            Self::Stored => "the link that made the .bmod",
            Self::OwnOutput => "rule 1, the module's own output of that name",
            Self::Setting => "rule 2, `--set`",
            Self::ProjectBind => "rule 2, `[bind]`",
            Self::Use => "rule 3, the module that its `use` named",
            Self::OnlyProvider => "rule 4, the only module with an output of that name",
            Self::Caller => "the plugin's caller",
            Self::Compiler => "the compiler",
        }
    }

    /// A stable word for JSON output.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Bind => "module-bind",
            Self::Freeze => "freeze",
            Self::Hide => "hide",
            Self::Stored => "bmod",
            Self::OwnOutput => "own-output",
            Self::Setting => "set",
            Self::ProjectBind => "bind",
            Self::Use => "use",
            Self::OnlyProvider => "only-provider",
            Self::Caller => "caller",
            Self::Compiler => "compiler",
        }
    }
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
            Provider::Output(output, name) => format!("{}.{name}", self.module_of(output.part)),
            Provider::Expression(snippet) => abbreviate(snippet.text.replace('\n', " ")),
            Provider::Type(bound) => format!("type {}", bound.text),
            Provider::Witness | Provider::Caller => "the caller's rebinder".to_owned(),
        }
    }

    pub fn describe_provider(&self, provider: &Provider) -> String {
        match provider {
            Provider::Witness | Provider::Caller => self.provider_text(provider),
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

    /// Whether the instance is, or holds a copy of, a module through which effects arrive.
    pub fn has_effects(&self, id: InstanceId) -> bool {
        self.parts_of(id).any(|part| self.unit(part).has_effects)
    }

    /// A type of a part's interface as its author wrote it, with the manifest's changes applied.
    pub fn spell(&self, part: PartId, ty: &Type) -> String {
        print_type(&self.written(part, ty))
    }

    fn written(&self, part: PartId, ty: &Type) -> TypeExpr {
        // Numbers from `own` up name the whole program's types.
        let own = self.interface(part).types.len() as u32;
        let imported = |index| {
            self.type_input(part, index).filter(|&it| self.input(it).wanted.module.is_none())
        };
        let substituted = ty.map_named(&mut |index, arguments| {
            let filled = imported(index).filter(|&input| self.port(input).filling.is_some());
            let definition = &self.interface(part).types[index as usize];
            let shift = &mut |number, arguments| Type::Apply(Head::Named(own + number), arguments);
            let meaning = filled.and_then(|_| self.expand(part, &definition.applied(index)));
            (meaning.and_then(|it| it.map_named(shift).instantiate(&definition.params, &arguments)))
                .unwrap_or(Type::Apply(Head::Named(index), arguments))
        });
        substituted.written(&|index| match index.checked_sub(own) {
            Some(number) => self.type_name(number),
            None => imported(index).map_or_else(
                || self.datatype_name(part, index).clone(),
                |it| self.port(it).wanted.name.clone(),
            ),
        })
    }

    /// "`Int`", or "a type".
    pub(super) fn spell_input(&self, input: InputId) -> String {
        match &self.input(input).sort {
            InputSort::Value(ty) | InputSort::Witness(ty) => {
                format!("`{}`", abbreviate(self.spell(input.part, ty)))
            }
            InputSort::Type(_) => "a type".to_owned(),
        }
    }

    /// The inputs that a program must still fill, one for each name and type.
    pub fn open_inputs(&self, id: InstanceId) -> Vec<InputId> {
        let all = self.parts_of(id).flat_map(|part| self.inputs_of(part));
        all.filter(|&input| self.port(input).filling.is_none() && !self.input(input).is_test_only)
            .collect()
    }

    pub fn signature(&self, id: InstanceId) -> Signature {
        let mut signature = Signature::default();
        let mut seen = rustc_hash::FxHashSet::default();
        for input in self.open_inputs(id) {
            let (ty, type_keyword) = match &self.input(input).sort {
                InputSort::Value(ty) | InputSort::Witness(ty) => (self.spell(input.part, ty), None),
                InputSort::Type(index) => (
                    self.interface(input.part).types[*index as usize].params.join(" "),
                    Some("type"),
                ),
            };
            let name = Name::from(self.port(input).wanted.to_string());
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
                let constructors = constructors.iter().map(|it| {
                    let fields = it.fields.iter().map(|field| match self.written(part, field) {
                        TypeExpr { kind: TypeKind::Function(..), .. } => {
                            format!(" ({})", self.spell(part, field))
                        }
                        TypeExpr { kind: TypeKind::Named(_, own), .. } if !own.is_empty() => {
                            format!(" ({})", self.spell(part, field))
                        }
                        simple => format!(" {}", print_type(&simple)),
                    });
                    fields.fold(it.name.to_string(), |text, field| text + &field)
                });
                ("type", defined_as(constructors.collect::<Vec<_>>().join(" | ")))
            }
            _ => ("opaque type", params),
        }
    }
}

impl Signature {
    /// The type of the module's encoding: open code that gives a rebinding of its outputs.
    pub fn in_paper_notation(&self) -> String {
        let context = |entries: &[SignatureEntry]| {
            let values = entries.iter().filter(|entry| entry.type_keyword.is_none());
            let names: Vec<_> =
                values.map(|entry| format!("{} : {}", quote_name(&entry.name), entry.ty)).collect();
            if names.is_empty() { String::new() } else { names.join(", ") + " " }
        };
        format!("<<{}| <<{}| result>> -> result>>", context(&self.inputs), context(&self.outputs))
    }
}

impl SignatureEntry {
    /// The entry as source would declare it, after `import` or `export`.
    pub fn declaration(&self) -> String {
        let name =
            if self.name.contains('.') { self.name.to_string() } else { quote_name(&self.name) };
        match self.type_keyword {
            Some(keyword) => format!("{keyword} {name} {}", self.ty).trim_end().to_owned(),
            None => {
                format!("{}{name} : {}", if self.is_virtual { "virtual " } else { "" }, self.ty)
            }
        }
    }
}
