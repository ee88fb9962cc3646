//! WebAssembly components: reading one's interface, and composing instances into one component.
//!
//! Like `wasm/`, this layer resolves no name and knows no manifest. It tells the linker what a component
//! imports and exports, and how two types differ. The linker answers with a [`Composition`], which says
//! what supplies each import, and [`compose`] turns that into bytes.
//!
//! | Part | Its job |
//! |---|---|
//! | `read/` | Bytes or text to a validated [`Component`] |
//! | `types.rs` | WIT's types |
//! | `names.rs` | Names, and which versions are compatible |
//! | `wit.rs` | Types as WIT text |
//! | `difference.rs` | Where a provider's type differs from an import's |
//! | `composition.rs` | Instances and their supplies, and which resources are the same |
//! | `faults.rs` | What keeps a composition from being valid |
//! | `encode.rs` | Types to the binary format |
//! | `compose/` | A composition to one component |
//! | `stub/` | Generated components that trap, or that are the empty system |
//! | `adapter/` | Generated components that stand between a component and the engine |

mod adapter;
mod compose;
mod composition;
mod difference;
mod encode;
mod faults;
mod limits;
pub(crate) mod names;
mod read;
mod stub;
#[cfg(test)]
mod tests;
mod types;
pub(crate) mod wit;

use std::sync::Arc;

pub(crate) use adapter::Adapter;
pub(crate) use compose::compose;
pub(crate) use composition::{
    ComponentInstance, ComponentSupply, Composition, Definer, ExportId, ImportId, StubKind,
};
pub(crate) use difference::{Difference, differences, differences_between_versions};
pub(crate) use faults::{CompositionFault, ExportFault, ResourceSource, UnsharedResource};
pub(crate) use read::{is_component, is_component_text};
pub(crate) use stub::{
    RANDOM_INTERFACE, missing_from_empty_system, module_name as stub_module_name, wasi_interfaces,
};
pub(crate) use types::{
    Extern, FunctionType, Item, Member, NamedType, Position, Primitive, TypeDefinition, ValueType,
};

use crate::diagnostic::Span;

/// A valid component, whose imports and exports WIT can describe.
#[derive(Debug)]
pub(crate) struct Component {
    pub bytes: Vec<u8>,
    pub imports: Vec<Arc<Extern>>,
    pub exports: Vec<Arc<Extern>>,
    /// Where each is named, if the component was read from text.
    pub import_spans: Vec<Span>,
    pub export_spans: Vec<Span>,
    pub contents: Contents,
}

/// The sizes of the sections of all its core modules.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Contents {
    pub code_bytes: usize,
    pub data_bytes: usize,
}
