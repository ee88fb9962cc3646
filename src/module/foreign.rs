//! The interface of a module that is not written in Bindery.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Input, InputName, InputSort, Interface, Output, OutputSort};
use crate::diagnostic::{Name, Span, abbreviate};
use crate::wasm::{Crossing, ExternType, WasmExport, WasmImport, WasmModule};

pub(crate) const WHAT_CROSSES_FROM_WASM: &str = "only memories, and functions and globals of `i32`, `i64`, `f32` and `f64`, cross between the languages";

/// The type of one of its inputs or outputs, in its own type system.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum ForeignType {
    Wasm(Arc<ExternType>),
}

impl ForeignType {
    /// Whether what has this type can fill an input of the type `wanted`, or why not.
    pub fn fits(&self, wanted: &Self) -> Result<(), String> {
        match (self, wanted) {
            (Self::Wasm(provided), Self::Wasm(wanted)) => provided.fits(wanted),
        }
    }

    /// What it is to Bindery code. `None` if that cannot use it.
    pub fn crossing(&self) -> Option<Crossing> {
        match self {
            Self::Wasm(ty) => ty.crossing(),
        }
    }

    /// The explanation for a type that Bindery code cannot use.
    pub fn what_crosses(&self) -> &'static str {
        match self {
            Self::Wasm(_) => WHAT_CROSSES_FROM_WASM,
        }
    }

    /// For a message.
    pub fn quoted(&self) -> String {
        format!("`{}`", abbreviate(self.to_string()))
    }
}

impl fmt::Display for ForeignType {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Wasm(ty) => ty.fmt(out),
        }
    }
}

/// The import `"env" "log"` is as if from `use env`, and `locate` gives the full name of that module.
/// Inputs and outputs keep the positions of the imports and exports. A binary has no places of its own,
/// so all of it is placed at `fixed_span`.
pub(crate) fn wasm_interface(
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
