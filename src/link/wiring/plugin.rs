//! A plugin's values come from itself, from its caller or from the pure standard library. Its types
//! are wired as usual, since a type can do nothing.

use super::{Provider, Unfilled, Wire};
use crate::diagnostic::Name;
use crate::link::{InputId, Linker, OutputId, PackageId, Reason};
use crate::module::InputSort;
use crate::types::Type;

impl Linker {
    /// `given` has the names that the caller rebinds.
    pub(in crate::link) fn plugin_wire(
        &self,
        input: InputId,
        given: &[(Name, Type)],
    ) -> Result<Wire, Unfilled> {
        let (port, wire) = (self.port(input), self.try_wire(input));
        let is_own = |output: &OutputId| self.owner(output.part) == self.owner(input.part);
        let is_pure = |output: &OutputId| {
            let unit = self.unit(output.part);
            unit.package == PackageId::STANDARD && !unit.has_effects
        };
        // The host's `[bind]` could lead anywhere, so a plugin's `use` gets the real module.
        let used = port.wanted.module.as_ref().filter(|_| port.is_open());
        let used = used.and_then(|it| self.exported(self.find(it)?, &port.wanted.name));
        match (&wire, &self.input(input).sort) {
            (_, InputSort::Type(_) | InputSort::Witness(_)) => wire,
            (Ok(Wire { provider: Provider::Output(output, _), .. }), _) if is_own(output) => wire,
            (Ok(Wire { provider: Provider::Expression(_), reason: Reason::Stored, .. }), _) => wire,
            _ if port.is_open() && given.iter().any(|(name, _)| port.wanted.is_spelled(name)) => {
                Ok(Wire::unwritten(Provider::Caller, Reason::Caller))
            }
            _ if let Some(output) = used.filter(is_pure) => {
                Ok(Wire::unwritten(Provider::Output(output, port.wanted.name.clone()), Reason::Use))
            }
            (Ok(Wire { provider: Provider::Output(output, _), reason: Reason::Stored, .. }), _)
                if is_pure(output) =>
            {
                wire
            }
            _ => Err(Unfilled::NoProvider),
        }
    }
}
