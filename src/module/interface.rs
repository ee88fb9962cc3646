//! What a module needs and what it gives.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Needs;
use crate::diagnostic::{Name, Span};
use crate::syntax::tree::{Ident, OPEN_CODE};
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
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Use {
    pub module: Name,
    pub span: Span,
    pub alias: Name,
    pub exposing: Vec<Ident>,
    /// Every name that the file writes after `alias.` or exposes, once each.
    pub mentions: Vec<Ident>,
    pub form: UseForm,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum UseForm {
    /// The file names outputs one by one.
    Members,
    /// It also names the module alone, which may mean any of its outputs.
    Record,
    /// `<<use m>>`. Its mentions are of [`OPEN_CODE`].
    OpenCode,
}

/// What an input asks for.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Wanted {
    /// The module that the `use` or the WebAssembly import named, if the input comes from one.
    pub module: Option<Name>,
    pub name: Name,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Input {
    pub wanted: Wanted,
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
    /// A WebAssembly import.
    Wasm(Arc<ExternType>),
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
    /// A WebAssembly export, which may only pass on the input at some position.
    Wasm { ty: Arc<ExternType>, reexports: Option<u32> },
}

/// The name in a [`Wanted`] that stands for every output. The empty one is a WebAssembly name.
const EVERY_OUTPUT: &str = "\0every output\0";

impl Wanted {
    pub fn plain(name: Name) -> Self {
        Self { module: None, name }
    }

    pub fn used(module: &Name, name: &Name) -> Self {
        Self { module: Some(module.clone()), name: name.clone() }
    }

    /// Stands for every output of a used module.
    pub fn whole(module: &Name) -> Self {
        Self::used(module, &Name::from_static_str(EVERY_OUTPUT))
    }

    pub fn is_whole(&self) -> bool {
        self.module.is_some() && self.name == EVERY_OUTPUT
    }

    /// For a module's open code, the one output that it gives, or `Some(None)` for all.
    pub fn open_code(name: &str) -> Option<Option<&str>> {
        let rest = name.strip_prefix(OPEN_CODE)?;
        if rest.is_empty() { Some(None) } else { rest.strip_prefix('.').map(Some) }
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
            None => self.name == text,
            Some(module) => {
                let name =
                    text.strip_prefix(module.as_str()).and_then(|rest| rest.strip_prefix('.'));
                name == Some(&self.name)
            }
        }
    }
}

impl std::fmt::Display for Wanted {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if let (Some(module), Some(selected)) = (&self.module, self.name.strip_prefix(OPEN_CODE)) {
            return write!(out, "<<use {module}>>{selected}");
        }
        self.module.iter().try_for_each(|module| write!(out, "{module}."))?;
        out.write_str(&self.name)
    }
}

/// The name of an input or an output, as a declaration writes it.
pub(crate) fn spell_name(name: &str) -> String {
    crate::syntax::quote_name(name)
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
        if let InputSort::Wasm(ty) = &self.sort { Some(ty) } else { None }
    }

    pub fn new(wanted: Wanted, sort: InputSort, span: Span) -> Self {
        Self { wanted, sort, span, doc: String::new(), is_test_only: false }
    }
}

impl Output {
    /// Whether Bindery code can take it as a value.
    pub fn is_value(&self) -> bool {
        match &self.sort {
            OutputSort::Value { .. } => true,
            OutputSort::Wasm { ty, .. } => ty.crossing().is_some(),
            OutputSort::Type(_) | OutputSort::PrivateType(_) => false,
        }
    }

    pub fn type_index(&self) -> Option<u32> {
        match self.sort {
            OutputSort::Type(index) | OutputSort::PrivateType(index) => Some(index),
            OutputSort::Value { .. } | OutputSort::Wasm { .. } => None,
        }
    }
}

impl Interface {
    /// In a declared interface, how many of its types are not those of used modules. They come first.
    pub fn own_types(&self) -> usize {
        let is_used =
            |it: &&Input| it.wanted.module.is_some() && matches!(it.sort, InputSort::Type(_));
        self.types.len() - self.inputs.iter().filter(is_used).count()
    }

    /// All that another module's compilation can depend on: no place, doc, mention or private value.
    pub fn outline(&self) -> impl Serialize {
        let uses: Vec<_> =
            self.uses.iter().map(|it| (&it.module, it.form == UseForm::OpenCode)).collect();
        let inputs: Vec<_> = self.inputs.iter().map(|input| (&input.wanted, &input.sort)).collect();
        let outputs = Vec::from_iter(self.outputs.iter().map(|output| match &output.sort {
            OutputSort::Value { ty, .. } => (&output.name, output.is_bodiless, Some(ty), None),
            other => (&output.name, output.is_bodiless, None, Some(other)),
        }));
        (uses, &self.types, inputs, outputs)
    }

    /// All else of its own that its [`super::Imports`] depend on.
    pub fn mentions(&self) -> impl Serialize {
        fn names(idents: &[Ident]) -> Vec<&Name> {
            idents.iter().map(|ident| &ident.name).collect()
        }
        Vec::from_iter(
            self.uses.iter().map(|it| (&it.alias, it.form, it.exposing.len(), names(&it.mentions))),
        )
    }

    /// Rewrites the paths of used modules, from a package's own to the whole project's.
    pub fn relocate(&mut self, locate: impl Fn(&Name) -> Name) {
        let inputs =
            Arc::make_mut(&mut self.inputs).iter_mut().flat_map(|it| &mut it.wanted.module);
        let uses = Arc::make_mut(&mut self.uses).iter_mut().map(|used| &mut used.module);
        for module in uses.chain(inputs) {
            *module = locate(module);
        }
    }
}
