//! A plugin's values come only from itself, from its caller or from the pure standard library. Its
//! types are wired as usual, since a type can do nothing.

use super::{Provider, Unfilled, Wire, Wiring};
use crate::diagnostic::Name;
use crate::link::{InputId, OutputId, Reason};
use crate::module::InputSort;
use crate::package::PackageId;
use crate::types::Type;

impl Wiring {
    /// Like [`Self::wire`], for an input of a plugin. `given` has the names that the caller rebinds.
    pub(in crate::link) fn plugin_wire(
        &self,
        input: InputId,
        given: &[(Name, Type)],
    ) -> Result<Wire, Unfilled> {
        let (instances, port, usual) =
            (&self.instances, self.instances.port(input), self.wire(input));
        let is_type =
            matches!(instances.input(input).sort, InputSort::Type(_) | InputSort::Witness(_));
        if is_type || usual.as_ref().is_ok_and(|wire| self.is_within_plugin(input, wire)) {
            return usual;
        }
        if port.is_open() && given.iter().any(|(name, _)| port.name.is_spelled(name)) {
            return Ok(Wire::implicit(Provider::Caller, Reason::Caller));
        }
        // The program's `[bind]` could lead anywhere, so a plugin's `use` gets the real module.
        let used = port.name.module.as_ref().filter(|_| port.is_open());
        let used =
            used.and_then(|used| instances.exported(instances.find(used)?, &port.name.member));
        if let Some(output) = used.filter(|&output| self.is_pure_and_standard(output)) {
            let provider = Provider::Output(output, port.name.member.clone());
            return Ok(Wire::implicit(provider, Reason::Use));
        }
        let is_stored_and_pure = |wire: &Wire| {
            wire.reason == Reason::Stored
                && wire.provider.output().is_some_and(|output| self.is_pure_and_standard(output))
        };
        usual.ok().filter(is_stored_and_pure).ok_or(Unfilled::NoProvider)
    }

    /// Whether the wire leads to one of the plugin's own outputs, or to a constant in its `.bmod`.
    fn is_within_plugin(&self, input: InputId, wire: &Wire) -> bool {
        match wire.provider {
            Provider::Output(output, _) => {
                self.instances.owner(output.part) == self.instances.owner(input.part)
            }
            Provider::Expression(_) => wire.reason == Reason::Stored,
            _ => false,
        }
    }

    fn is_pure_and_standard(&self, output: OutputId) -> bool {
        let unit = self.instances.unit(output.part);
        unit.package == PackageId::STANDARD && !unit.has_effects
    }
}
