//! A WebAssembly module's interface. The import `"env" "log"` is as if from `use env`.

use std::sync::Arc;

use super::{Input, InputSort, Interface, Output, OutputSort, Wanted};
use crate::diagnostic::{Name, Span};
use crate::wasm::{WasmExport, WasmImport, WasmModule};

/// Inputs and outputs keep the positions of the imports and exports. `locate` gives the full name
/// of a module that an import names. A binary has no places of its own, so all of it is `at` one.
pub(crate) fn wasm_interface(
    module: &WasmModule,
    locate: impl Fn(&str) -> Name,
    at: Option<Span>,
) -> Interface {
    let input = |WasmImport { module, name, ty, span }: &WasmImport| {
        let wanted = Wanted::used(&locate(module), &name.as_str().into());
        Input::new(wanted, InputSort::Wasm(Arc::new(ty.clone())), at.unwrap_or(*span))
    };
    let output = |WasmExport { name, ty, reexports, span }: &WasmExport| Output {
        name: name.as_str().into(),
        sort: OutputSort::Wasm {
            ty: Arc::new(ty.clone()),
            reexports: reexports.map(|it| it as u32),
        },
        span: at.unwrap_or(*span),
        doc: String::new(),
        is_bodiless: false,
    };
    Interface {
        inputs: Arc::new(module.imports.iter().map(input).collect()),
        outputs: Arc::new(module.exports.iter().map(output).collect()),
        ..Interface::default()
    }
}
