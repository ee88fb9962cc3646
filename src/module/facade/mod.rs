//! A component's *facade*: its imports and exports as Bindery code sees them.
//!
//! | WIT | Bindery |
//! |---|---|
//! | `func(a: u8, b: string) -> bool` | `Int -> Str -> Io Bool` |
//! | A record, flags, or another named type | An alias |
//! | An enum or a variant | A datatype |
//! | A resource | An opaque type, with a function that drops it |
//!
//! The facade depends on the component alone. The linker decides what is called what after a rename,
//! and which type an imported resource is.

mod build;
mod conversion;
mod names;
mod namespace;
mod stable;

use std::sync::Arc;

pub(crate) use conversion::{Case, Conversion, Field, Fields};
pub(crate) use names::{module_name, type_name, value_name};
pub(crate) use namespace::{FacadeMember, Namespace, UnusableName};
pub(crate) use stable::StableName;

use super::{Interface, Needs, Output, OutputSort};
use crate::component::{Extern, NamedType, Position};
use crate::diagnostic::{Name, Span};
use crate::types::{Type, TypeDef, TypeDefKind};

/// The modules whose types a facade may mention.
pub(crate) const STANDARD_TYPE_MODULES: [&str; 3] = ["std/bytes", "std/option", "std/result"];

#[derive(Debug, Default)]
pub(crate) struct Facade {
    /// The table that each `Head::Named` and each [`Conversion`] of a resource counts in.
    pub types: Vec<FacadeType>,
    /// Those that Bindery code can call come first, and then those that it can fill.
    pub functions: Vec<FacadeFunction>,
    pub imports: Vec<ExternMembers>,
    pub exports: Vec<ExternMembers>,
    /// The constructors' names that two cases would share.
    pub clashing_constructors: Vec<UnusableName>,
    callable_functions: usize,
}

#[derive(Debug)]
pub(crate) struct FacadeType {
    pub definition: TypeDef,
    pub origin: TypeOrigin,
}

#[derive(Debug)]
pub(crate) enum TypeOrigin {
    /// It stands for the type of its name in this standard module.
    Standard(&'static str),
    Declared(Arc<NamedType>),
}

#[derive(Debug)]
pub(crate) struct FacadeFunction {
    /// A function that drops the resource `file` is called `[drop]file`.
    pub wit_name: Name,
    /// The import or export that has it.
    pub position: Position,
    /// Its result is an action.
    pub ty: Arc<Type>,
    pub params: Vec<(Name, Conversion)>,
    pub result: Option<Conversion>,
    /// The resource that it drops. The component itself has no such function.
    pub drops: Option<u32>,
}

/// What one import or export has for Bindery code.
#[derive(Debug, Default)]
pub(crate) struct ExternMembers {
    pub declared: Vec<FacadeMember<Meaning>>,
    /// The types from elsewhere that those mention, and the functions that drop them.
    pub mentioned: Vec<FacadeMember<Meaning>>,
    /// The functions that have no Bindery type, by their names in WIT, each with what it has that
    /// cannot cross.
    pub uncrossable: Vec<(Name, &'static str)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Meaning {
    /// A position in [`Facade::types`].
    Type(u32),
    /// A position in [`Facade::functions`].
    Function(usize),
}

impl Facade {
    pub fn new(imports: &[Arc<Extern>], exports: &[Arc<Extern>]) -> Self {
        build::facade(imports, exports)
    }

    /// Adds it to its component's interface. After the output for each export, there is then one for
    /// each type, and one for each function that Bindery code can call.
    pub fn add_to(self, interface: &mut Interface, fallback_span: Span) {
        let span_of = |position| match position {
            Position::Export(index) => interface.outputs[index].span,
            Position::Import(index) => interface.inputs[index].span,
        };
        let output = |name: Name, sort, span| Output {
            name,
            sort,
            span,
            doc: String::new(),
            is_bodiless: false,
        };
        let mut outputs = Vec::new();
        for (index, ty) in (0..).zip(&self.types) {
            let span = ty.declaration().map_or(fallback_span, |named| span_of(named.declared_in));
            outputs.push(output(ty.definition.name.clone(), OutputSort::PrivateType(index), span));
        }
        for (definition, function) in (0..).zip(&self.functions[..self.callable_functions]) {
            let sort = OutputSort::Value { ty: function.ty.clone(), definition };
            outputs.push(output(value_name(&function.wit_name), sort, span_of(function.position)));
        }
        Arc::make_mut(&mut interface.outputs).extend(outputs);
        // No function needs another value in order to be made.
        interface.needs = Arc::new(vec![Needs::default(); self.callable_functions]);
        interface.types = self.types.iter().map(|ty| ty.definition.clone()).collect();
        interface.facade = Some(Arc::new(self));
    }

    /// The position among the interface's outputs of a type, or of a function that can be called.
    pub fn output_of(&self, meaning: Meaning) -> usize {
        self.exports.len()
            + match meaning {
                Meaning::Type(index) => index as usize,
                Meaning::Function(index) => self.types.len() + index,
            }
    }

    /// The inverse of [`Self::output_of`], for a function.
    pub fn function_at(&self, output: usize) -> Option<usize> {
        output.checked_sub(self.exports.len() + self.types.len())
    }

    /// The position in the table of the type that this name is, or is another name for.
    pub fn type_index(&self, named: &NamedType) -> Option<u32> {
        let key = named.original().key();
        let is_it = |ty: &FacadeType| ty.declaration().is_some_and(|other| other.key() == key);
        self.types.iter().position(is_it).map(|index| index as u32)
    }
}

impl ExternMembers {
    /// Those that it declares, each with its name in WIT and its position in [`Facade::functions`].
    pub fn functions(&self) -> impl Iterator<Item = (&Name, usize)> {
        self.declared.iter().filter_map(|member| match member.meaning {
            Meaning::Function(index) => Some((&member.wit_name, index)),
            Meaning::Type(_) => None,
        })
    }
}

impl FacadeType {
    pub fn declaration(&self) -> Option<&NamedType> {
        match &self.origin {
            TypeOrigin::Declared(named) => Some(named),
            TypeOrigin::Standard(_) => None,
        }
    }

    /// The positions of the types that its definition names.
    pub fn mentions(&self) -> Vec<u32> {
        let fields = self.definition.constructors().iter().flat_map(|case| &case.fields);
        let body =
            if let TypeDefKind::Alias(body) = &self.definition.kind { Some(body) } else { None };
        fields.chain(body).flat_map(Type::named).collect()
    }

    pub fn as_resource(&self) -> Option<&NamedType> {
        self.declaration().filter(|named| named.is_resource())
    }
}
