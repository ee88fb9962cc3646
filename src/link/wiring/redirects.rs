//! Where a part's `use` would lead. This is asked before the part is compiled, when it has no
//! inputs yet for most of what it mentions.

use super::candidates::Candidate;
use super::{Provider, Query, Wiring};
use crate::diagnostic::Name;
use crate::link::{InstanceId, PartId, Port, Reason};
use crate::module::InputName;

impl Wiring {
    /// The module that takes the place of `used` for a part, if a manifest says so.
    pub fn replacement_of(&self, part: PartId, used: &Name) -> Option<InstanceId> {
        let port = self.future_port(part, InputName::whole(used));
        let query = Query { part, port: &port, is_type: true, input: None };
        match self.candidates(query, self.packages_to_ask(part)).first()? {
            Candidate::Binding(binding) => self.instances.find_used(binding.target.whole_module()?),
            Candidate::OutputOf(_) => None,
        }
    }

    /// What a manifest puts in the place of the type `name` of a used module, for a part.
    pub(in crate::link) fn redirected_type(
        &self,
        part: PartId,
        used: &Name,
        name: &Name,
    ) -> Option<Provider> {
        if !self.may_be_redirected(part, used) {
            return None;
        }
        let port = self.future_port(part, InputName::used(used, name));
        let wire = self.choose(Query { part, port: &port, is_type: true, input: None }).ok()?;
        (wire.reason != Reason::Use).then_some(wire.provider)
    }

    /// A quick test, which is false for nearly every `use`.
    fn may_be_redirected(&self, part: PartId, used: &Name) -> bool {
        let is_bound = |port: &Port| {
            port.name.module.as_ref() == Some(used)
                && !(port.is_open() && port.fallbacks.is_empty())
        };
        let own = self.instances.part(part);
        self.packages_to_ask(part).any(|package| self.rules[package.index()].mentions(used))
            || own.redirects.iter().chain(&own.ports).any(is_bound)
    }

    /// The port that the part has for this name, or would have if it mentioned the name.
    fn future_port(&self, part: PartId, name: InputName) -> Port {
        let part = self.instances.part(part);
        let own = part.ports.iter().find(|port| port.name == name);
        let whole = || part.redirects.iter().find(|port| port.name.module == name.module);
        match own.or_else(whole) {
            Some(port) => Port { name, ..port.clone() },
            None => Port::new(name, None),
        }
    }
}
