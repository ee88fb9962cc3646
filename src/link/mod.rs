//! The linker. It copies, combines and renames modules, chooses a provider for each input, and finds what
//! a program reaches. Its operators are those of CMS, the calculus of module systems.
//!
//! It reads interfaces alone, never a module's text or its code. It starts from a [`Library`], and
//! each step is a value made from the earlier ones:
//!
//! 1. [`Instances`]: every named module, with its inputs and outputs renamed, bound or hidden as the
//!    manifests say.
//! 2. [`Wiring`]: the rules that choose a provider for each input. Start there to learn how a wire is
//!    chosen.
//! 3. [`Types`]: which types are the same, once the type inputs are filled.
//! 4. [`Plan`]: the modules that one program reaches, with the wire of each of their inputs.
//!
//! A [`Link`] is the first three, and any number of plans can be made from it. All the rest is
//! functions that read those values:
//!
//! - [`view`] tells a source file what it sees of the modules that it uses.
//! - [`effects`] finds the effects that wires lead to.
//! - [`describe`] puts modules and wires into words, and [`diff`] compares two modules.
//! - [`check`] finds and words all that can be wrong.
//! - [`upgrade`] compares two links, for `bindery update`.
//!
//! Where Bindery code and WebAssembly differ, the steps ask [`kind`].
//!
//! A build links twice. The first time the units are only declared, and the link is for [`view`]. The
//! second time they are compiled. Soundness rests on the second link alone, which checks every wire
//! whatever the compiler assumed.

pub(crate) mod check;
pub(crate) mod describe;
pub(crate) mod diff;
pub(crate) mod effects;
mod exports;
mod instances;
pub(crate) mod kind;
mod library;
mod plan;
#[cfg(test)]
mod tests;
mod types;
pub(crate) mod upgrade;
pub(crate) mod view;
mod wiring;

use std::sync::Arc;

pub(crate) use describe::{Signature, SignatureEntry};
pub(crate) use exports::{ProgramExports, find_value};
pub(crate) use instances::{
    AppliedBinding, BoundType, Enclosure, Export, InputId, Instance, InstanceId, Instances, Mixin,
    OpenModule, OutputId, OutputRef, Part, PartId, PartOrigin, Port, Reason, Renaming, Target,
};
pub(crate) use kind::{HostName, ModuleKind};
pub(crate) use library::{Library, Source, SourceShape, Unit, UnitId};
pub(crate) use plan::{Goal, Plan};
pub(crate) use types::{MEMORY_MODULE, Types};
pub(crate) use wiring::{ModuleMembers, Provider, Wire, Wiring};

/// All that the manifests make of a library, whichever program is built from it.
pub(crate) struct Link {
    pub instances: Arc<Instances>,
    pub wiring: Wiring,
    pub types: Types,
}

impl Link {
    pub fn new(library: Library) -> Self {
        Self::keeping_open(library, &[])
    }

    /// Leaves the open inputs of these modules unfilled, as any other project would find them.
    pub fn keeping_open(library: Library, modules: &[&str]) -> Self {
        let instances = Arc::new(Instances::new(library));
        let wiring = Wiring::new(instances.clone(), modules);
        let types = Types::new(instances.clone(), &wiring);
        Self { instances, wiring, types }
    }

    /// What fills an input, if anything does: the choice of [`Wiring`], with the text of a `--set` read
    /// as the input's type asks.
    pub fn wire(&self, input: InputId) -> Option<Wire> {
        Some(self.types.read_setting(input, self.wiring.wire(input).ok()?))
    }
}
