//! The second step: choosing the provider of an input. An input with its provider is a *wire*.
//!
//! In a project of one package, an input takes the binding in its module's own `[module]` entry. If it
//! has none, it takes the first of:
//!
//! 1. its module's own output of that name;
//! 2. `--set`, then `[bind]`, unless that line points at this very module;
//! 3. the module that its `use` named, or for a WebAssembly import perhaps the host;
//! 4. for an `import`, the only module of the package that has an output of that name. Modules that are
//!    copied, and those under `tests/`, do not count.
//!
//! A component's import skips rule 1. It takes rule 4 as an `import` does, unless it is WASI's, and
//! then perhaps the host.
//!
//! With several packages, each may have its own answer by an entry, by rule 2 or by rule 4. So
//! [`Wiring::choose`] works in three stages:
//!
//! - [`candidates`] asks each package for its answer, and keeps those that no higher package overrules.
//!   [`rules`] holds each package's tables for rules 2 and 4.
//! - If there are candidates, they must agree. If there are none, rule 1 or rule 3 applies.
//! - [`resolve`] turns the answer into a provider, or says why it leads nowhere.
//!
//! Rule 1 still beats rules 2 and 4, since no package offers those for an input that it fills.
//!
//! No choice depends on a type. Whether a provider fits is checked later.

mod candidates;
mod plugin;
mod redirects;
mod resolve;
mod rules;
mod wire;

use std::sync::Arc;

pub(super) use wire::Unfilled;
pub(crate) use wire::{ModuleMembers, Provider, Wire};

use super::{InputId, InstanceId, Instances, OutputId, PartId, Port, Reason};
use crate::diagnostic::Name;
use crate::module::InputSort;
use crate::package::PackageId;
use candidates::Candidate;
use rules::PackageRules;

pub(crate) struct Wiring {
    instances: Arc<Instances>,
    /// By package.
    rules: Vec<PackageRules>,
    /// See [`super::Link::keeping_open`].
    kept_open: Vec<InstanceId>,
}

/// The port to find a provider for. It is one that the part has, or in [`redirects`] one that it will
/// have once it is compiled.
#[derive(Clone, Copy)]
struct Query<'a> {
    part: PartId,
    port: &'a Port,
    is_type: bool,
    /// `None` for a port that the part does not have yet.
    input: Option<InputId>,
}

impl Wiring {
    pub fn new(instances: Arc<Instances>, kept_open: &[&str]) -> Self {
        let packages = (0..instances.layout().packages.len() as u32).map(PackageId);
        Self {
            rules: packages.map(|package| PackageRules::of(&instances.library, package)).collect(),
            kept_open: kept_open.iter().filter_map(|name| instances.find(name)).collect(),
            instances,
        }
    }

    /// The wire of an input, or why it has none.
    pub(super) fn wire(&self, input: InputId) -> Result<Wire, Unfilled> {
        let query = self.query(input);
        if self.is_kept_open(query) {
            return Err(Unfilled::NoProvider);
        }
        let wire = self.choose(query)?;
        match self.bodiless_output(input, &wire.provider) {
            Some(output) => {
                let module = self.instances.owner(output.part);
                Err(Unfilled::Signature { module, place: wire.place })
            }
            None => Ok(wire),
        }
    }

    fn choose(&self, query: Query) -> Result<Wire, Unfilled> {
        let candidates = if self.is_indirect_type(query) {
            self.candidates(query, std::iter::empty())
        } else {
            self.candidates(query, self.packages_to_ask(query.part))
        };
        if !candidates.is_empty() {
            return self.agreed_wire(query, &candidates);
        }
        let name = &query.port.name;
        if let Some(own) = self.own_output(query) {
            let provider = Provider::Output(own, name.member.clone());
            return Ok(Wire::implicit(provider, Reason::OwnOutput));
        }
        match &name.module {
            Some(used) => self.follow_use(query, used),
            None => self
                .leave_to_host(query)
                .ok_or_else(|| self.unless_broken(query, Unfilled::NoProvider)),
        }
    }

    fn agreed_wire(&self, query: Query, candidates: &[Candidate]) -> Result<Wire, Unfilled> {
        if self.all_agree(query, candidates) {
            return self.resolve(query, candidates[0]);
        }
        let wires = candidates.iter().map(|&candidate| self.resolve(query, candidate));
        Err(self.unless_broken(query, Unfilled::Ambiguous(wires.collect::<Result<_, _>>()?)))
    }

    /// The module that a name means to a port. It may be one of a component's interfaces.
    fn find_provider(&self, port: &Port, name: &str) -> Option<InstanceId> {
        let rules = port.kind.rules();
        let view = || self.instances.find_used(name).filter(|_| rules.can_use_interfaces());
        self.instances.find(name).or_else(view)
    }

    /// Rule 1.
    fn own_output(&self, Query { part, port, .. }: Query) -> Option<OutputId> {
        let owner = port.kind.rules().sees_module(&self.instances, self.instances.owner(part));
        let applies = port.name.is_plain() && port.kind.rules().reads_own_outputs();
        applies.then(|| self.instances.exported(owner, &port.name.member))?
    }

    /// Whether rule 1 keeps rules 2 and 4 from applying.
    fn takes_own_output(&self, query: Query) -> bool {
        let mixin = &self.instances.get(self.instances.owner(query.part)).mixin;
        self.own_output(query).is_some()
            && mixin.provides_first(&query.port.name.member, &self.instances.library)
    }

    /// Rule 3.
    fn follow_use(&self, query: Query, used: &Name) -> Result<Wire, Unfilled> {
        // If a replacement lacks this import, the `use` is still redirected. It goes on to the host,
        // and never back to the module that was replaced.
        let (named, place) = match self.incomplete_replacement(query) {
            Some(binding) => (binding.target.whole_module().unwrap_or(used), binding.place),
            None => (used, None),
        };
        let opened = query.is_type.then(|| self.open_code_received(query.part, used)).flatten();
        let provider = match opened.or_else(|| self.find_provider(query.port, named)) {
            Some(module) => self.output_of(query, module, &query.port.name.member, place),
            None => Err(Unfilled::NoModule(used.clone())),
        };
        match provider {
            Ok(provider) => Ok(Wire::implicit(provider, Reason::Use)),
            Err(Unfilled::Reported) => Err(Unfilled::Reported),
            Err(why) => self.leave_to_host(query).ok_or(why),
        }
    }

    /// The host provides what `[wasm] imports` lists, and what is standard, such as WASI.
    fn leave_to_host(&self, Query { part, port, .. }: Query) -> Option<Wire> {
        let (layout, rules) = (self.instances.layout(), port.kind.rules());
        let name = rules.host_name(&port.name, layout, self.instances.unit(part).package)?;
        let listed = &layout.root_manifest().wasm.imports;
        let place =
            listed.iter().find(|pattern| name.matches(&pattern.text)).map(|line| line.place);
        let wire = Wire { place, ..Wire::implicit(Provider::Host, Reason::Host) };
        (place.is_some() || rules.is_standard_import(&name) || !port.needs_provider).then_some(wire)
    }

    /// If `named` is the instance of some `<<use m>>`, the instance that the part really gets for that.
    /// The datatypes that the part means are those of the latter.
    fn open_code_received(&self, part: PartId, named: &Name) -> Option<InstanceId> {
        let instances = &self.instances;
        let module = instances.get(instances.find(named)?).opens.as_ref()?;
        let input = instances.inputs_of(part).find(|&input| {
            let name = &instances.port(input).name;
            name.module.as_ref() == Some(module) && name.is_open_code()
        })?;
        match self.wire(input).ok()?.provider {
            Provider::Code(open) => Some(open.instance),
            _ => None,
        }
    }

    /// Whether a line in the root's project-wide `[bind]` would decide the input.
    pub(super) fn is_left_to_root(&self, input: InputId) -> bool {
        let query = self.query(input);
        let mut bindings = query.port.bindings.iter().chain(&query.port.fallbacks);
        if bindings
            .any(|own| own.author == PackageId::ROOT && !self.replacement_lacks_output(query, own))
        {
            return false;
        }
        let below = self.packages_to_ask(input.part).filter(|&package| package != PackageId::ROOT);
        match &self.candidates(query, below)[..] {
            [] => !self.takes_own_output(query),
            candidates => !self.all_agree(query, candidates),
        }
    }

    fn query(&self, input: InputId) -> Query<'_> {
        let is_type = matches!(self.instances.input(input).sort, InputSort::Type(_));
        Query { part: input.part, port: self.instances.port(input), is_type, input: Some(input) }
    }

    /// Whether it is a type that a source file knows only from another module's interface, with no
    /// `use` of the type's own module. That other module has already followed any redirect, so no
    /// `[bind]` may redirect the type again.
    fn is_indirect_type(&self, Query { part, port, is_type, .. }: Query) -> bool {
        let Some(module) = port.name.module.as_ref().filter(|_| is_type) else { return false };
        let unit = self.instances.unit(part);
        unit.file.is_some()
            && port.renames.is_empty()
            && unit.interface.uses.iter().all(|used| used.module != *module)
    }

    fn is_kept_open(&self, query: Query) -> bool {
        self.kept_open.contains(&self.instances.owner(query.part))
            && query.port.is_open()
            && query.port.name.is_plain()
            && !self.takes_own_output(query)
    }

    /// An output of a signature that the input would read through this provider.
    fn bodiless_output(&self, input: InputId, provider: &Provider) -> Option<OutputId> {
        let is_bodiless = |output: &OutputId| self.instances.output(*output).is_bodiless;
        let Provider::Code(open) = provider else { return provider.outputs().find(is_bodiless) };
        let labels = self.instances.input(input).code_labels();
        let read = open.outputs(&self.instances).filter(|(name, _)| labels.contains(name));
        read.map(|(_, output)| output).find(is_bodiless)
    }

    /// In a module that lacks one of its operands, an unfilled input is likely to follow from that.
    fn unless_broken(&self, query: Query, why: Unfilled) -> Unfilled {
        let owner = self.instances.get(self.instances.owner(query.part));
        if owner.mixin.is_broken { Unfilled::Reported } else { why }
    }
}
