//! Finds what fills an input. One that is still open takes the first of:
//!
//! 1. its module's own output of that name;
//! 2. `--set`, then `[bind]`, unless that entry points at this very module;
//! 3. the module that its `use` named;
//! 4. the only module of the project that has an output of that name.
//!
//! [`rules`] has rules 2 and 4 for one package, and [`claims`] decides between packages.

mod claims;
mod host;
mod plugin;
mod redirects;
mod rules;

use std::sync::Arc;

pub(super) use rules::PackageRules;

use super::{
    BoundType, InputId, InstanceId, Linker, OpenModule, OutputId, PackageId, PartId, Port, Reason,
    Target,
};
use crate::diagnostic::{Name, Place};
use crate::manifest::Snippet;
use crate::module::{InputSort, Wanted};
use crate::types::{Head, Type};
use crate::wasm::Stub;
use claims::Claim;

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
    Expression(Arc<Snippet>),
    Type(Arc<BoundType>),
    /// A module as open code.
    Code(OpenModule),
    Stub(Stub),
    /// It stays an import of the WebAssembly program.
    Host,
    Witness,
    /// Whoever holds the plugin, or the `<<use m>>`, rebinds it.
    Caller,
}

#[derive(Debug)]
pub(super) enum Unfilled {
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
    /// The wire leads to a signature, which has nothing to give.
    Signature {
        module: InstanceId,
        place: Option<Place>,
    },
    Reported,
}

/// An input that a part has, or one that it is only asked about.
#[derive(Clone, Copy)]
struct Socket<'a> {
    part: PartId,
    port: &'a Port,
    /// `None` for a WebAssembly import, and for a type, which is all that is ever asked about.
    value_type: Option<&'a Type>,
}

impl Socket<'_> {
    fn is_type(self) -> bool {
        self.value_type.is_none() && self.port.import.is_none()
    }
}

impl Wire {
    /// One that a rule makes without a line in any manifest.
    pub(super) fn unwritten(provider: Provider, reason: Reason) -> Self {
        Self { provider, reason, place: None, author: None }
    }
}

impl Provider {
    pub(super) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Output(a, _), Self::Output(b, _)) => a == b,
            (Self::Expression(a), Self::Expression(b)) => a.is_like(b),
            (Self::Type(a), Self::Type(b)) => a.is_like(b),
            (Self::Stub(a), Self::Stub(b)) => a == b,
            (Self::Code(a), Self::Code(b)) => a == b,
            _ => false,
        }
    }

    pub fn output(&self) -> Option<OutputId> {
        if let Self::Output(output, _) = self { Some(*output) } else { None }
    }
}

impl Linker {
    /// What fills the input, if anything does.
    pub fn wire(&self, input: InputId) -> Option<Wire> {
        self.try_wire(input).ok()
    }

    pub(super) fn try_wire(&self, input: InputId) -> Result<Wire, Unfilled> {
        let socket = self.socket(input);
        if self.is_kept_open(socket) {
            return Err(Unfilled::NoProvider);
        }
        let wire = self.fill(socket)?;
        let bodiless = match &wire.provider {
            Provider::Code(open) => {
                let labels = self.input(input).code_labels();
                let read = self.enclosed_outputs(open).filter(|(name, _)| labels.contains(name));
                read.map(|it| it.1).find(|&it| self.output(it).is_bodiless)
            }
            other => other.output().filter(|&it| self.output(it).is_bodiless),
        };
        match bodiless {
            Some(output) => {
                Err(Unfilled::Signature { module: self.owner(output.part), place: wire.place })
            }
            None => Ok(wire),
        }
    }

    fn fill(&self, socket: Socket) -> Result<Wire, Unfilled> {
        let claims = match self.is_only_met(socket) {
            true => self.standing_claims(socket, std::iter::empty()),
            false => self.standing_claims(socket, self.chain(socket.part)),
        };
        if !claims.is_empty() {
            return self.decide(socket, &claims);
        }
        let Wanted { module: used, name } = &socket.port.wanted;
        match (self.own_output(socket), used) {
            (Some(own), _) => {
                Ok(Wire::unwritten(Provider::Output(own, name.clone()), Reason::OwnOutput))
            }
            (None, Some(used)) if socket.port.import.is_some() => self.fill_import(socket, used),
            (None, Some(used)) => {
                let opened =
                    socket.is_type().then(|| self.opened_instead(socket.part, used)).flatten();
                let module =
                    opened.or(self.find(used)).ok_or_else(|| Unfilled::NoModule(used.clone()))?;
                Ok(Wire::unwritten(self.provider(socket, module, name, None)?, Reason::Use))
            }
            _ if self.instance(self.owner(socket.part)).mixin.is_broken => Err(Unfilled::Reported),
            _ => Err(Unfilled::NoProvider),
        }
    }

    fn decide(&self, socket: Socket, claims: &[Claim]) -> Result<Wire, Unfilled> {
        if self.all_agree(socket, claims) {
            return self.honour(socket, claims[0]);
        }
        let wires = claims.iter().map(|&claim| self.honour(socket, claim));
        let wires = wires.collect::<Result<_, _>>()?;
        match self.instance(self.owner(socket.part)).mixin.is_broken {
            true => Err(Unfilled::Reported),
            false => Err(Unfilled::Ambiguous(wires)),
        }
    }

    fn socket(&self, input: InputId) -> Socket<'_> {
        let value_type = match &self.input(input).sort {
            InputSort::Value(ty) | InputSort::Witness(ty) => Some(&**ty),
            InputSort::Type(_) | InputSort::Wasm(_) => None,
        };
        Socket { part: input.part, port: self.port(input), value_type }
    }

    fn own_output(&self, Socket { part, port, .. }: Socket) -> Option<OutputId> {
        port.wanted.module.is_none().then(|| self.exported(self.owner(part), &port.wanted.name))?
    }

    /// Whether it is a type that a source file met in another module's interface. That module's
    /// own wire has already followed any redirect, so the type is exactly the one that is named.
    fn is_only_met(&self, socket @ Socket { part, port, .. }: Socket) -> bool {
        let Some(module) = port.wanted.module.as_ref().filter(|_| socket.is_type()) else {
            return false;
        };
        let unit = self.unit(part);
        unit.file.is_some()
            && port.renames.is_empty()
            && unit.interface.uses.iter().all(|used| used.module != *module)
    }

    /// See [`Linker::keeping_open`].
    fn is_kept_open(&self, socket: Socket) -> bool {
        self.kept_open.contains(&self.owner(socket.part))
            && socket.port.is_open()
            && socket.port.wanted.module.is_none()
            && self.own_output(socket).is_none()
    }

    /// Whether a line in the root's project-wide `[bind]` would decide the input.
    pub(super) fn is_left_to_root(&self, input: InputId) -> bool {
        let socket = self.socket(input);
        let mut lines = socket.port.fillings.iter().chain(&socket.port.fallbacks);
        if lines.any(|line| line.author == PackageId::ROOT && !self.passes_over(socket, line)) {
            return false;
        }
        let below = self.chain(input.part).filter(|&package| package != PackageId::ROOT);
        match &self.standing_claims(socket, below)[..] {
            [] => self.own_output(socket).is_none(),
            claims => !self.all_agree(socket, claims),
        }
    }

    /// The output that one of the names in an input's bound type stands for.
    pub(super) fn named_output(&self, part: PartId, named: &Target) -> Option<OutputId> {
        match named {
            Target::Own(output) => Some(self.instance(self.owner(part)).locate(*output)),
            Target::Shared { module, output } => {
                self.exported(self.find(module)?, output.as_ref()?)
            }
            _ => None,
        }
    }

    fn reach_from(
        &self,
        socket: Socket,
        target: &Target,
        place: Option<Place>,
    ) -> Result<Provider, Unfilled> {
        // The names in a manifest are checked there; those in a `.bmod` have no other chance.
        let is_checked = place.is_some();
        Ok(match target {
            Target::Own(output) => {
                let output = self.instance(self.owner(socket.part)).locate(*output);
                Provider::Output(output, self.output(output).name.clone())
            }
            Target::Shared { module, output } => {
                let name = output.as_ref().unwrap_or(&socket.port.wanted.name);
                match self.find(module).map(|module| self.provider(socket, module, name, place)) {
                    None if is_checked => return Err(Unfilled::Reported),
                    None => return Err(Unfilled::NoModule(module.clone())),
                    Some(Err(_)) if is_checked && output.is_some() => {
                        return Err(Unfilled::Reported);
                    }
                    Some(found) => found?,
                }
            }
            Target::Expression(snippet) => Provider::Expression(self.reading(socket, snippet)),
            Target::Type(bound) => Provider::Type(self.saturate(socket.part, bound)),
            Target::Stub(stub) => Provider::Stub(*stub),
            Target::Enclosed(enclosure) => Provider::Code(OpenModule {
                instance: self.owner(socket.part),
                enclosure: enclosure.clone(),
            }),
            Target::Caller => Provider::Caller,
            Target::Witness => Provider::Witness,
            Target::Faulty => return Err(Unfilled::Reported),
        })
    }

    /// What `--set` was given is text to an input that takes text. Types are wired before values.
    fn reading(&self, socket: Socket, snippet: &Arc<Snippet>) -> Arc<Snippet> {
        let takes_text = || {
            let ty = socket.value_type.and_then(|ty| self.expand(socket.part, ty));
            ty.is_some_and(|ty| ty.head() == Some(&Head::Str))
        };
        snippet.as_text.as_ref().filter(|_| takes_text()).unwrap_or(snippet).clone()
    }

    /// A module's type that is given too few arguments takes the rest as its own.
    fn saturate(&self, part: PartId, bound: &Arc<BoundType>) -> Arc<BoundType> {
        let Type::Apply(Head::Named(head), given) = &bound.ty else { return bound.clone() };
        let output = self.named_output(part, &bound.named[*head as usize]);
        match output.and_then(|it| self.arity(it)).filter(|&arity| arity > given.len()) {
            Some(arity) => Arc::new(bound.saturated(arity - given.len())),
            None => bound.clone(),
        }
    }

    fn provider(
        &self,
        socket: Socket,
        module: InstanceId,
        name: &Name,
        place: Option<Place>,
    ) -> Result<Provider, Unfilled> {
        let (instance, wanted) = (self.instance(module), &socket.port.wanted);
        // The values of open code exist only once it has been rebound.
        if let Some(output) =
            self.exported(module, name).filter(|_| instance.opens.is_none() || socket.is_type())
        {
            return Ok(Provider::Output(output, name.clone()));
        }
        if let Some(open) = Wanted::open_code(name)
            .and_then(|_| self.open_module(module, self.unit(socket.part).package))
        {
            return Ok(Provider::Code(open));
        }
        if let Some(used) = wanted.module.as_ref().filter(|_| socket.is_type()) {
            if let Some(hidden) = instance.datatype(name) {
                return Ok(Provider::Output(hidden.output, name.clone()));
            }
            // A wrapper that uses the type of the module it wraps need not export it again.
            if let Some(original) = self.find(used).filter(|&it| it != module)
                && instance.mixin.ports().any(|port| port.wanted == *wanted)
            {
                return self.provider(socket, original, name, place);
            }
        }
        Err(match instance.mixin.is_broken {
            true => Unfilled::Reported,
            false => Unfilled::NoOutput { module, name: name.clone(), place },
        })
    }
}
