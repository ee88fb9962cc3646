//! The value of a module expression.
//!
//! CMS's operators rewrite a module's maps and leave its code alone. So a mixin is a list of
//! untouched compiled units, with a note on each input of what it is called now or what fills it,
//! and a map from names to their outputs.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use super::{Library, PackageId, UnitId};
use crate::diagnostic::{Name, Place};
use crate::manifest::{Located, Snippet};
use crate::module::{InputSort, OutputSort, Wanted};
use crate::types::Type;

#[derive(Clone, Debug, Default)]
pub(crate) struct Mixin {
    pub parts: Vec<Part>,
    pub outputs: IndexMap<Name, Export, FxBuildHasher>,
    /// Each output that an `override` replaced. The types are compared once they are known.
    pub replacements: Vec<Replacement>,
    /// Something that it is made of is missing, and that has been reported.
    pub is_broken: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub unit: UnitId,
    /// One for each input of the unit.
    pub ports: Vec<Port>,
    /// The `use`s that a `bind` sent elsewhere, as `(used, replacement)`.
    pub redirects: Vec<(Name, Name)>,
    /// The dependencies whose manifests had a hand in it.
    pub authors: Vec<PackageId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Port {
    /// What it asks for, after any renames.
    pub wanted: Wanted,
    pub renames: Vec<Renaming>,
    /// `None` while it is open.
    pub filling: Option<Arc<Filling>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Export {
    pub output: OutputRef,
    pub renames: Vec<Renaming>,
    /// The operand that brought it into the latest sum.
    pub operand: Option<Box<Located>>,
}

/// An output of one of a mixin's own parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct OutputRef {
    pub part: u32,
    pub index: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Renaming {
    pub old: Name,
    pub new: Name,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct Replacement {
    pub name: Name,
    pub old: OutputRef,
    pub new: OutputRef,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct Filling {
    pub target: Target,
    pub reason: Reason,
    /// The manifest's line.
    pub place: Option<Place>,
}

#[derive(Clone, Debug)]
pub(crate) enum Target {
    Own(OutputRef),
    /// An output of a shared instance. With no `output`, the one named as the input is.
    Shared {
        module: Name,
        output: Option<Name>,
    },
    Expression(Arc<Snippet>),
    Type(Arc<BoundType>),
    /// Evidence of the input's own type.
    Witness,
    /// The binding is faulty, and that has been reported.
    Faulty,
}

/// The type in `{ type = "..." }`.
#[derive(Clone, Debug)]
pub(crate) struct BoundType {
    pub text: String,
    pub params: Vec<Name>,
    pub ty: Type,
    /// What each `Head::Named` in `ty` stands for.
    pub named: Vec<Target>,
}

/// Why a wire goes where it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    Bind,
    Freeze,
    Hide,
    Stored,
    OwnOutput,
    Setting,
    ProjectBind,
    Use,
    OnlyProvider,
    Caller,
    Compiler,
}

impl Mixin {
    /// A unit on its own, with every input open.
    pub fn of_unit(library: &Library, unit: UnitId) -> Self {
        let interface = &library.unit(unit).interface;
        let ports = interface.inputs.iter().map(|input| {
            let witness = || {
                Arc::new(Filling { target: Target::Witness, reason: Reason::Compiler, place: None })
            };
            let filling = matches!(input.sort, InputSort::Witness(_)).then(witness);
            Port { wanted: input.wanted.clone(), renames: vec![], filling }
        });
        let mut outputs =
            IndexMap::with_capacity_and_hasher(interface.outputs.len(), FxBuildHasher);
        for (index, output) in (0..).zip(interface.outputs.iter()) {
            if !matches!(output.sort, OutputSort::PrivateType(_)) {
                outputs.insert(output.name.clone(), Export::of(OutputRef { part: 0, index }));
            }
        }
        let (parts, is_broken) =
            (vec![Part::new(unit, ports.collect())], library.unit(unit).is_partial);
        Self { parts, outputs, replacements: vec![], is_broken }
    }

    pub fn open_ports(&self) -> impl Iterator<Item = &Port> {
        self.parts.iter().flat_map(|part| &part.ports).filter(|port| port.filling.is_none())
    }

    pub fn open_ports_mut(&mut self) -> impl Iterator<Item = &mut Port> {
        self.parts.iter_mut().flat_map(|part| &mut part.ports).filter(|port| port.filling.is_none())
    }

    /// Takes in another mixin's parts, and gives its outputs as they are now numbered.
    pub(super) fn absorb(
        &mut self,
        mut other: Mixin,
    ) -> impl Iterator<Item = (Name, Export)> + use<> {
        let by = self.parts.len() as u32;
        let ports = other.parts.iter_mut().flat_map(|part| &mut part.ports);
        for filling in ports.filter_map(|port| port.filling.as_mut()) {
            if matches!(filling.target, Target::Own(_) | Target::Type(_)) {
                Arc::make_mut(filling).target.shift(by);
            }
        }
        for replacement in &mut other.replacements {
            replacement.old.part += by;
            replacement.new.part += by;
        }
        other.outputs.values_mut().for_each(|export| export.output.part += by);
        self.parts.append(&mut other.parts);
        self.replacements.append(&mut other.replacements);
        self.is_broken |= other.is_broken;
        other.outputs.into_iter()
    }
}

impl Part {
    pub fn new(unit: UnitId, ports: Vec<Port>) -> Self {
        Self { unit, ports, redirects: vec![], authors: vec![] }
    }
}

impl Export {
    pub fn of(output: OutputRef) -> Self {
        Self { output, renames: vec![], operand: None }
    }
}

impl Target {
    /// Whether two manifests' bindings say the same.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Shared { module: a, output: x }, Self::Shared { module: b, output: y }) => {
                (a, x) == (b, y)
            }
            (Self::Expression(a), Self::Expression(b)) => a.text == b.text,
            (Self::Type(a), Self::Type(b)) => {
                a.ty == b.ty && a.named.iter().zip(&b.named).all(|(x, y)| x.is_like(y))
            }
            _ => false,
        }
    }

    fn shift(&mut self, by: u32) {
        match self {
            Self::Own(output) => output.part += by,
            Self::Type(bound) => {
                Arc::make_mut(bound).named.iter_mut().for_each(|named| named.shift(by))
            }
            _ => {}
        }
    }
}
