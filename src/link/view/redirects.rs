//! Where a manifest puts `impl` in the place of a used `sig`, `sig.T` and `impl.T` are one type to
//! the file. It must know that, since other modules may hand it that type under either name.
//!
//! A `use` is still typed as the module that it names wherever that can be done. Then a replacement
//! that does not fit is a link error, and the file's code is the same whatever replaces the module.

use super::{TableEntry, Viewer};
use crate::link::instances::Datatype;
use crate::link::{InstanceId, OutputId, PartId, Provider};
use crate::types::{Head, TypeDefKind};

/// How the file sees a datatype whose replacement is not a datatype, as when `impl` has
/// `alias T = Int`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aliases {
    /// As itself, which is enough unless the file meets the replacement too.
    AsNamed,
    AsReplaced,
}

impl Viewer<'_> {
    pub(super) fn recognize_replaced_types(&mut self, home: PartId, aliases: Aliases) {
        let link = self.link;
        let used: Vec<_> = self
            .declared
            .uses
            .iter()
            .filter_map(|used| link.instances.find_used(&used.module))
            .collect();
        for module in used.iter().map(|&id| link.instances.get(id)) {
            for Datatype { key, output, .. } in &module.datatypes {
                let provider = link.wiring.redirected_type(home, &module.name, key);
                if let Some(provider) = provider.filter(|provider| self.replaces(provider, *output))
                {
                    self.recognize(*output, provider, &used, aliases);
                }
            }
        }
    }

    fn replaces(&self, provider: &Provider, original: OutputId) -> bool {
        let arity = match provider {
            Provider::Output(output, _) if *output != original => {
                self.link.instances.arity(*output)
            }
            Provider::Type(bound) => Some(bound.params.len()),
            _ => None,
        };
        arity == self.link.instances.arity(original)
    }

    fn recognize(
        &mut self,
        original: OutputId,
        provider: Provider,
        used: &[InstanceId],
        aliases: Aliases,
    ) {
        let link = self.link;
        let Some(index) = link.instances.output(original).type_index() else { return };
        let class = |(part, index): TableEntry| link.types.class(part, index);
        let slot = (original.part, index);
        match provider.output().and_then(|output| self.datatype_behind(output)) {
            Some(new) if class(new) == class(slot) => {}
            Some(new) => {
                let is_used = |part| {
                    used.iter().any(|&id| link.instances.behind(id) == link.instances.owner(part))
                };
                let is_known = is_used(new.0)
                    || provider.output().is_some_and(|output| is_used(output.part))
                    || self.by_class.contains_key(&class(new))
                    || self.known_as.get(&class(new)).is_some_and(|&other| other != slot);
                if is_known {
                    let itself = link.instances.datatype_at(new.0, new.1);
                    let itself = itself
                        .map(|datatype| Provider::Output(datatype.output, datatype.key.clone()));
                    self.replaced.insert(slot, itself.unwrap_or(provider));
                } else {
                    self.known_as.insert(class(new), slot);
                }
            }
            None if aliases == Aliases::AsReplaced => _ = self.replaced.insert(slot, provider),
            None => {
                self.has_hidden_alias = true;
                self.replacements
                    .extend(provider.output().map(|output| link.instances.owner(output.part)));
            }
        }
    }

    /// The datatype that a type output is, or is just another name for.
    fn datatype_behind(&self, output: OutputId) -> Option<TableEntry> {
        let link = self.link;
        let applied = link
            .instances
            .type_definition(output)?
            .applied(link.instances.output(output).type_index()?);
        let meaning = link.types.expand(output.part, &applied)?;
        let &Head::Named(number) = meaning.head()? else { return None };
        let is_datatype = matches!(link.types.definition(number).1.kind, TypeDefKind::Data { .. });
        (is_datatype && meaning.arguments() == applied.arguments())
            .then(|| link.types.entry(number))
    }
}
