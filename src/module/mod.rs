//! Compiles one source file to a module: open code with a nominal interface. This layer does not
//! look at manifests.
//!
//! It takes two steps. [`declare`] reads the interface off the declarations alone. [`compile`]
//! checks and lowers the bodies, given what the file mentions of other modules' interfaces. So no
//! body ever waits for another, and modules may use each other in a cycle.

mod compile;
mod constructors;
mod declare;
mod encoding;
mod facade;
mod foreign;
mod imports;
mod interface;
mod needs;
mod prelude;
mod unused;
mod values;

pub(crate) use crate::syntax::tree::{OpenCodeName, UseRebinder};
pub(crate) use compile::{DeclaredTest, Inferred, compile, examine};
pub(crate) use declare::declare;
pub(crate) use encoding::unbound_term;
pub(crate) use facade::{
    Case, Conversion, ExternMembers, Facade, FacadeFunction, FacadeMember, Field, Fields, Meaning,
    Namespace, STANDARD_TYPE_MODULES, StableName, TypeOrigin, UnusableName, module_name, type_name,
    value_name,
};
pub(crate) use foreign::{ForeignCode, ForeignType, WHAT_CROSSES_FROM_WASM};
pub(crate) use imports::{ExposedConstructors, Imports, UnusableModule};
pub(crate) use interface::{
    Input, InputName, InputSort, Interface, Output, OutputSort, Use, UseForm, spell_name,
};
pub(crate) use needs::{Need, Needed, Needs};
pub(crate) use prelude::{is_prelude_type, prelude_module_of, prelude_names};
