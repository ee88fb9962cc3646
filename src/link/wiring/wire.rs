//! What wiring gives for an input: a wire, or the reason why there is none.

use std::sync::Arc;

use crate::diagnostic::{Name, Place};
use crate::link::{
    BoundType, InputId, InstanceId, Instances, OpenModule, OutputId, PartId, Reason,
};
use crate::manifest::Snippet;
use crate::package::PackageId;
use crate::wasm::Stub;

#[derive(Clone, Debug)]
pub(crate) struct Wire {
    pub provider: Provider,
    pub reason: Reason,
    /// The manifest's line, if one made it.
    pub place: Option<Place>,
    /// The package whose manifest has that line.
    pub author: Option<PackageId>,
}

#[derive(Clone, Debug)]
pub(crate) enum Provider {
    /// An output, and what its instance calls it.
    Output(OutputId, Name),
    /// Bindery code that fills a component's interface, or one of its resources.
    Members(Arc<ModuleMembers>),
    /// A constant or a cell in a manifest.
    Expression(Arc<Snippet>),
    /// `{ type = "..." }`.
    Type(Arc<BoundType>),
    /// A module as open code, for a `<<use m>>`.
    Code(OpenModule),
    Stub(Stub),
    /// The input stays an import of the WebAssembly program.
    Host,
    /// Evidence of the input's own type, which `plugin.load` needs at run time.
    Witness,
    /// Whoever holds the plugin, or the `<<use m>>`, rebinds it.
    Caller,
}

#[derive(Debug, PartialEq)]
pub(crate) struct ModuleMembers {
    pub module: InstanceId,
    /// Those that the import asks for and the module has, by the import's names for them.
    pub outputs: Vec<(Name, OutputId)>,
}

impl ModuleMembers {
    pub fn output(&self, wit_name: &str) -> Option<OutputId> {
        self.outputs.iter().find(|(name, _)| name == wit_name).map(|&(_, output)| output)
    }
}

#[derive(Debug)]
pub(in crate::link) enum Unfilled {
    NoProvider,
    /// The wires that disagree.
    Ambiguous(Vec<Wire>),
    NoModule(Name),
    /// The wire leads to a module that lacks the output.
    NoOutput {
        module: InstanceId,
        name: Name,
        place: Option<Place>,
    },
    /// The wire leads to a signature, whose outputs have no definitions.
    Signature {
        module: InstanceId,
        place: Option<Place>,
    },
    /// It follows from a fault that is reported elsewhere.
    Reported,
}

impl Wire {
    /// One that a rule makes, without a line in any manifest.
    pub(super) fn implicit(provider: Provider, reason: Reason) -> Self {
        Self { provider, reason, place: None, author: None }
    }

    /// The outputs that this wire of `input` leads to. A bound type may name several, and a constant none.
    pub fn outputs(&self, instances: &Instances, input: InputId) -> impl Iterator<Item = OutputId> {
        let named = if let Provider::Type(bound) = &self.provider { &bound.named[..] } else { &[] };
        let named = named.iter().filter_map(move |target| target.output(instances, input.part));
        self.provider.outputs().chain(named)
    }

    /// The parts that this wire of `input` leads to.
    pub fn parts(&self, instances: &Instances, input: InputId) -> impl Iterator<Item = PartId> {
        let open = if let Provider::Code(open) = &self.provider { Some(open) } else { None };
        let enclosed = open.into_iter().flat_map(|open| open.parts(instances));
        self.outputs(instances, input).map(|output| output.part).chain(enclosed)
    }
}

impl Provider {
    /// Whether they provide the same thing, under whichever names.
    pub(in crate::link) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Output(a, _), Self::Output(b, _)) => a == b,
            (Self::Members(a), Self::Members(b)) => a == b,
            (Self::Expression(a), Self::Expression(b)) => a.is_like(b),
            (Self::Type(a), Self::Type(b)) => a.is_like(b),
            (Self::Stub(a), Self::Stub(b)) => a == b,
            (Self::Code(a), Self::Code(b)) => a == b,
            _ => false,
        }
    }

    /// Its one output, or its members.
    pub fn outputs(&self) -> impl Iterator<Item = OutputId> {
        let members = if let Self::Members(members) = self { &members.outputs[..] } else { &[] };
        self.output().into_iter().chain(members.iter().map(|&(_, output)| output))
    }

    pub fn output(&self) -> Option<OutputId> {
        if let Self::Output(output, _) = self { Some(*output) } else { None }
    }
}
