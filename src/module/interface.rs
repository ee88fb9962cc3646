//! What a module needs and what it gives.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Facade, ForeignType, Needs};
use crate::diagnostic::{Name, Span};
use crate::syntax::tree::{Ident, OPEN_CODE, OpenCodeName};
use crate::types::{Head, Type, TypeDef};
use crate::wasm::ExternType;

/// Its long lists are shared between the declared interface, the compiled one and the cache.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Interface {
    pub uses: Arc<Vec<Use>>,
    /// The table that every `Head::Named` in this interface counts in.
    pub types: Vec<TypeDef>,
    pub inputs: Arc<Vec<Input>>,
    /// Compiling a module adds inputs and types, but never changes these.
    pub outputs: Arc<Vec<Output>>,
    /// For each definition, what it is certain to evaluate. Empty until the module is compiled.
    pub needs: Arc<Vec<Needs>>,
    /// The bare types and constructors that the file neither declares nor lists in an `exposing`.
    /// An error about one can then say which used module has it.
    pub unknown_names: Vec<Name>,
    /// Only a component has one. It follows from the inputs and the outputs, so no hash needs it.
    #[serde(skip)]
    pub facade: Option<Arc<Facade>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Use {
    pub module: Name,
    pub span: Span,
    pub alias: Name,
    pub exposing: Vec<Ident>,
    /// Every name that the file writes after `alias.` or exposes, once each.
    pub mentions: Vec<Ident>,
    /// Those of `exposing` that are written `Block(..)`.
    pub with_constructors: Vec<Ident>,
    /// Those of `mentions` that only tests write.
    pub tested_only: Vec<Name>,
    pub form: UseForm,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum UseForm {
    /// The file names outputs one by one.
    Members,
    /// It also names the module alone, which may mean any of its outputs.
    Record,
    /// `<<use m>>`. Each of its mentions is an [`OpenCodeName`].
    OpenCode,
}

/// The name of an input: a plain one like `rate`, or a member of a used module like `std/io.print`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct InputName {
    /// The module that the `use` or the WebAssembly import named, if the input comes from one.
    pub module: Option<Name>,
    pub member: Name,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Input {
    pub name: InputName,
    pub sort: InputSort,
    pub span: Span,
    pub doc: String,
    /// Only `test` declarations read it, so a program leaves it out.
    pub is_test_only: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum InputSort {
    Value(Arc<Type>),
    /// A position in [`Interface::types`].
    Type(u32),
    /// Evidence of a type, which the linker itself supplies.
    Witness(Arc<Type>),
    /// An import of a module that is not written in Bindery.
    Foreign(ForeignType),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Output {
    pub name: Name,
    pub sort: OutputSort,
    pub span: Span,
    pub doc: String,
    /// It is a signature's, so nothing may be wired to it.
    pub is_bodiless: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum OutputSort {
    /// Each input that is compiled against it shares its type, if that names no other.
    Value { ty: Arc<Type>, definition: u32 },
    /// A position in [`Interface::types`].
    Type(u32),
    /// A datatype that no other module can name, though its values may reach one.
    PrivateType(u32),
    /// An export of a module that is not written in Bindery. It may re-export the input at some position.
    Foreign { ty: ForeignType, reexports: Option<u32> },
}

/// The member that stands for every output. It cannot be the empty name, which WebAssembly allows.
const EVERY_OUTPUT: &str = "\0every output\0";

impl InputName {
    pub fn plain(member: Name) -> Self {
        Self { module: None, member }
    }

    pub fn used(module: &Name, member: &Name) -> Self {
        Self { module: Some(module.clone()), member: member.clone() }
    }

    /// Stands for every output of a used module.
    pub fn whole(module: &Name) -> Self {
        Self::used(module, &Name::from_static_str(EVERY_OUTPUT))
    }

    /// Whether it comes from an `import`, and not from a `use`.
    pub fn is_plain(&self) -> bool {
        self.module.is_none()
    }

    /// Whether it is a `<<use m>>`.
    pub fn is_open_code(&self) -> bool {
        OpenCodeName::parse(&self.member).is_some()
    }

    pub fn is_whole(&self) -> bool {
        self.module.is_some() && self.member == EVERY_OUTPUT
    }

    /// Whether a binding under this key applies to `other`.
    pub fn covers(&self, other: &Self) -> bool {
        self == other || self.is_whole() && self.module == other.module
    }

    /// As a manifest's key spells it.
    pub fn as_key(&self) -> String {
        match &self.module {
            Some(module) if self.is_whole() => module.to_string(),
            _ => self.to_string(),
        }
    }

    /// Whether `text` is how the manifest spells this input.
    pub fn is_spelled(&self, text: &str) -> bool {
        match &self.module {
            None => self.member == text,
            Some(module) => {
                let name =
                    text.strip_prefix(module.as_str()).and_then(|rest| rest.strip_prefix('.'));
                name == Some(&self.member)
            }
        }
    }
}

impl std::fmt::Display for InputName {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if let (Some(module), Some(selected)) = (&self.module, self.member.strip_prefix(OPEN_CODE))
        {
            return write!(out, "<<use {module}>>{selected}");
        }
        self.module.iter().try_for_each(|module| write!(out, "{module}."))?;
        out.write_str(&self.member)
    }
}

/// The name of an input or an output, as a declaration writes it.
pub(crate) fn spell_name(name: &str) -> String {
    crate::syntax::quote_name(name)
}

impl Use {
    /// One that mentions nothing yet.
    pub fn new(module: Name, span: Span, alias: Name, form: UseForm) -> Self {
        let (exposing, mentions, with_constructors, tested_only) = Default::default();
        Self { module, span, alias, exposing, mentions, with_constructors, tested_only, form }
    }
}

impl Input {
    /// For a `<<use m>>`, the outputs that it must give.
    pub fn code_labels(&self) -> &[Name] {
        let InputSort::Value(ty) = &self.sort else { return &[] };
        match ty.arguments().last().and_then(Type::head) {
            Some(Head::Record(labels)) => labels,
            _ => &[],
        }
    }

    pub fn wasm_type(&self) -> Option<&ExternType> {
        let InputSort::Foreign(ty) = &self.sort else { return None };
        match ty {
            ForeignType::Wasm(ty) => Some(ty),
            ForeignType::Component(_) => None,
        }
    }

    pub fn new(name: InputName, sort: InputSort, span: Span) -> Self {
        Self { name, sort, span, doc: String::new(), is_test_only: false }
    }
}

impl Output {
    /// Whether Bindery code can take it as a value.
    pub fn is_value(&self) -> bool {
        match &self.sort {
            OutputSort::Value { .. } => true,
            OutputSort::Foreign { ty, .. } => ty.crossing().is_some(),
            OutputSort::Type(_) | OutputSort::PrivateType(_) => false,
        }
    }

    pub fn type_index(&self) -> Option<u32> {
        match self.sort {
            OutputSort::Type(index) | OutputSort::PrivateType(index) => Some(index),
            OutputSort::Value { .. } | OutputSort::Foreign { .. } => None,
        }
    }
}

impl Interface {
    /// The outputs that manifests know. A component's facade has the others.
    pub fn own_outputs(&self) -> &[Output] {
        &self.outputs[..self.facade.as_ref().map_or(self.outputs.len(), |it| it.exports.len())]
    }

    /// In a declared interface, how many of its types are not those of used modules. They come first.
    pub fn own_types(&self) -> usize {
        let is_used = |input: &&Input| {
            input.name.module.is_some() && matches!(input.sort, InputSort::Type(_))
        };
        self.types.len() - self.inputs.iter().filter(is_used).count()
    }

    /// Everything that another module's compilation can depend on, for hashing. It leaves out
    /// source locations, docs, mentions and private values.
    pub fn outline(&self) -> impl Serialize {
        let uses: Vec<_> =
            self.uses.iter().map(|used| (&used.module, used.form == UseForm::OpenCode)).collect();
        let inputs: Vec<_> = self.inputs.iter().map(|input| (&input.name, &input.sort)).collect();
        let outputs = Vec::from_iter(self.outputs.iter().map(|output| match &output.sort {
            OutputSort::Value { ty, .. } => (&output.name, output.is_bodiless, Some(ty), None),
            other => (&output.name, output.is_bodiless, None, Some(other)),
        }));
        (uses, &self.types, inputs, outputs)
    }

    /// The other parts of this interface that its own [`super::Imports`] depend on, for hashing.
    pub fn mentions(&self) -> impl Serialize {
        fn names(idents: &[Ident]) -> Vec<&Name> {
            idents.iter().map(|ident| &ident.name).collect()
        }
        let uses = self.uses.iter().map(|used| {
            let listed = (names(&used.mentions), names(&used.with_constructors), &used.tested_only);
            (&used.alias, used.form, used.exposing.len(), listed)
        });
        (Vec::from_iter(uses), &self.unknown_names)
    }

    /// Whether a rebinder of the file may replace a `use` of another module. Its [`super::Imports`]
    /// then depend on the [`Self::mentions`] of that module too.
    pub fn may_replace_uses(&self) -> bool {
        let opened = self.uses.iter().filter(|used| used.form == UseForm::OpenCode);
        let mut requests = opened
            .flat_map(|used| &used.mentions)
            .flat_map(|mention| OpenCodeName::parse(&mention.name));
        requests.any(|request| !request.rebinders.is_empty())
    }

    /// Rewrites the paths of used modules, from a package's own to the whole project's.
    pub fn relocate(&mut self, locate: impl Fn(&Name) -> Name) {
        let inputs =
            Arc::make_mut(&mut self.inputs).iter_mut().flat_map(|input| &mut input.name.module);
        let uses = Arc::make_mut(&mut self.uses).iter_mut().map(|used| &mut used.module);
        for module in uses.chain(inputs) {
            *module = locate(module);
        }
    }
}
