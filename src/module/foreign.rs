//! The interface of a module that is not written in Bindery.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Facade, Input, InputName, InputSort, Interface, Output, OutputSort};
use crate::component::{Component, Extern, differences_between_versions};
use crate::diagnostic::{Name, Span, abbreviate};
use crate::wasm::{Crossing, ExternType, WasmExport, WasmImport, WasmModule};

pub(crate) const WHAT_CROSSES_FROM_WASM: &str = "only memories, and functions and globals of `i32`, `i64`, `f32` and `f64`, cross between the languages";

/// The type of one of its inputs or outputs, in its own type system.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum ForeignType {
    Wasm(Arc<ExternType>),
    Component(Arc<Extern>),
}

/// A module that another tool has compiled.
#[derive(Clone, Debug)]
pub(crate) enum ForeignCode {
    Wasm(Arc<WasmModule>),
    Component(Arc<Component>),
}

impl ForeignCode {
    /// `locate` gives the full name of a module that an import names. A binary has no places of its own, so
    /// all of it is placed at `fixed_span`.
    pub fn interface(&self, locate: impl Fn(&str) -> Name, fixed_span: Option<Span>) -> Interface {
        match self {
            Self::Wasm(module) => wasm_interface(module, locate, fixed_span),
            Self::Component(component) => component_interface(component, fixed_span),
        }
    }
}

impl Input {
    pub fn component_type(&self) -> Option<&Arc<Extern>> {
        if let InputSort::Foreign(ForeignType::Component(ty)) = &self.sort {
            Some(ty)
        } else {
            None
        }
    }
}

impl Output {
    /// Whether it has a type in its own type system, and none of Bindery's.
    pub fn is_foreign(&self) -> bool {
        matches!(self.sort, OutputSort::Foreign { .. })
    }

    pub fn component_type(&self) -> Option<&Arc<Extern>> {
        let OutputSort::Foreign { ty: ForeignType::Component(ty), .. } = &self.sort else {
            return None;
        };
        Some(ty)
    }
}

impl ForeignType {
    /// Whether what has this type can fill an input of the type `wanted`, or why not.
    pub fn fits(&self, wanted: &Self) -> Result<(), String> {
        match (self, wanted) {
            (Self::Wasm(provided), Self::Wasm(wanted)) => provided.fits(wanted),
            (Self::Component(provided), Self::Component(wanted)) => {
                let differences = differences_between_versions(wanted, provided);
                differences.first().map_or(Ok(()), |first| Err(first.to_string()))
            }
            (Self::Wasm(_), Self::Component(_)) | (Self::Component(_), Self::Wasm(_)) => {
                Err("one is of a component, and the other of a core module".to_owned())
            }
        }
    }

    /// What it is to Bindery code. `None` if that cannot use it.
    pub fn crossing(&self) -> Option<Crossing> {
        match self {
            Self::Wasm(ty) => ty.crossing(),
            Self::Component(_) => None,
        }
    }

    /// The explanation for a type that Bindery code cannot use.
    pub fn what_crosses(&self) -> &'static str {
        match self {
            Self::Wasm(_) => WHAT_CROSSES_FROM_WASM,
            Self::Component(_) => {
                "Bindery code reaches a component's exports by their Bindery names, through a `use`"
            }
        }
    }

    /// For a message.
    pub fn quoted(&self) -> String {
        match self {
            Self::Wasm(ty) => format!("`{}`", abbreviate(ty.to_string())),
            Self::Component(ty) => ty.phrase(),
        }
    }
}

impl fmt::Display for ForeignType {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Wasm(ty) => ty.fmt(out),
            Self::Component(ty) => ty.fmt(out),
        }
    }
}

/// The import `"env" "log"` is as if from `use env`. Inputs and outputs keep the positions of the imports
/// and exports.
fn wasm_interface(
    module: &WasmModule,
    locate: impl Fn(&str) -> Name,
    fixed_span: Option<Span>,
) -> Interface {
    let foreign = |ty: &ExternType| ForeignType::Wasm(Arc::new(ty.clone()));
    let input = |WasmImport { module, name, ty, span }: &WasmImport| {
        let name = InputName::used(&locate(module), &name.as_str().into());
        Input::new(name, InputSort::Foreign(foreign(ty)), fixed_span.unwrap_or(*span))
    };
    let output = |WasmExport { name, ty, reexports, span }: &WasmExport| Output {
        name: name.as_str().into(),
        sort: OutputSort::Foreign {
            ty: foreign(ty),
            reexports: reexports.map(|index| index as u32),
        },
        span: fixed_span.unwrap_or(*span),
        doc: String::new(),
        is_bodiless: false,
    };
    Interface {
        inputs: Arc::new(module.imports.iter().map(input).collect()),
        outputs: Arc::new(module.exports.iter().map(output).collect()),
        ..Interface::default()
    }
}

/// Inputs and outputs have plain names, and keep the positions of the imports and exports.
fn component_interface(component: &Component, fixed_span: Option<Span>) -> Interface {
    let input = |(import, span): (&Arc<Extern>, &Span)| {
        let sort = InputSort::Foreign(ForeignType::Component(import.clone()));
        Input::new(InputName::plain(import.name.clone()), sort, fixed_span.unwrap_or(*span))
    };
    let output = |(export, span): (&Arc<Extern>, &Span)| Output {
        name: export.name.clone(),
        sort: OutputSort::Foreign { ty: ForeignType::Component(export.clone()), reexports: None },
        span: fixed_span.unwrap_or(*span),
        doc: String::new(),
        is_bodiless: false,
    };
    let mut interface = Interface {
        inputs: Arc::new(
            component.imports.iter().zip(&component.import_spans).map(input).collect(),
        ),
        outputs: Arc::new(
            component.exports.iter().zip(&component.export_spans).map(output).collect(),
        ),
        ..Interface::default()
    };
    let facade = Facade::new(&component.imports, &component.exports);
    facade.add_to(&mut interface, fixed_span.unwrap_or_default());
    interface
}
