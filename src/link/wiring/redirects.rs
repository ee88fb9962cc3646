//! Where a part's `use` would lead. This is asked before the part is compiled, when it has no
//! inputs yet for most of what it mentions.

use super::claims::Claim;
use super::{Provider, Socket};
use crate::diagnostic::Name;
use crate::link::{InstanceId, Linker, PartId, Port, Reason};
use crate::module::Wanted;

impl Linker {
    /// The module that takes the place of `used` for a part, if a manifest says so.
    pub fn replacement_of(&self, part: PartId, used: &Name) -> Option<InstanceId> {
        let port = self.supposed_port(part, Wanted::whole(used));
        let socket = Socket { part, port: &port, value_type: None };
        match self.standing_claims(socket, self.chain(part)).first()? {
            Claim::Line(filling) => self.find(filling.target.whole_module()?),
            Claim::Output(_) => None,
        }
    }

    /// What a manifest puts in the place of the type `name` of a used module, for a part.
    pub(in crate::link) fn redirected_type(
        &self,
        part: PartId,
        used: &Name,
        name: &Name,
    ) -> Option<Provider> {
        let own = self.part(part);
        let is_bound =
            |port: &Port| port.wanted.module.as_ref() == Some(used) && !port.is_untouched();
        let is_mentioned =
            self.chain(part).any(|it| self.rules[it.index()].redirected.contains(used))
                || own.redirects.iter().chain(&own.ports).any(is_bound);
        let port = is_mentioned.then(|| self.supposed_port(part, Wanted::used(used, name)))?;
        let wire = self.fill(Socket { part, port: &port, value_type: None }).ok()?;
        (wire.reason != Reason::Use).then_some(wire.provider)
    }

    fn supposed_port(&self, part: PartId, wanted: Wanted) -> Port {
        let part = self.part(part);
        let own = part.ports.iter().find(|port| port.wanted == wanted);
        let whole = || part.redirects.iter().find(|port| port.wanted.module == wanted.module);
        match own.or_else(whole) {
            Some(port) => Port { wanted, ..port.clone() },
            None => Port::new(wanted, None),
        }
    }
}
