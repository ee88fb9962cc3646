//! Which effects code reaches. As for `deny`, a part can touch nothing but through its wires.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashSet;

use super::{InputId, Linker, PackageId, PartId, Plan, Provider};
use crate::diagnostic::Name;
use crate::wasm::is_wasi;

impl Linker {
    /// The effects that an input is wired straight to: standard modules, also for an import of
    /// WASI's, and any other import of the host's under its own name.
    pub fn effects_behind(&self, plan: &Plan, input: InputId) -> Vec<Name> {
        let Some(wire) = plan.wire(input) else { return vec![] };
        if matches!(wire.provider, Provider::Host) {
            return match self.host_name(input) {
                Some(name) if is_wasi(&name.module) => {
                    name.effects().iter().map(|&it| it.into()).collect()
                }
                other => Vec::from_iter(other.map(|name| name.to_string().into())),
            };
        }
        let units = self.parts_behind(input, wire).map(|part| self.unit(part));
        let mut effects: Vec<_> =
            units.filter(|it| it.has_effects).map(|it| it.name.clone()).collect();
        // Loading a plugin reads a file.
        if effects.iter().any(|it| it == "std/plugin") {
            effects.push("std/fs".into());
        }
        effects
    }

    /// Each effect that the code and the manifests of these packages reach, with the nearest input
    /// that is wired to it.
    pub(super) fn effects_of(
        &self,
        plan: &Plan,
        packages: &[PackageId],
    ) -> BTreeMap<Name, InputId> {
        let is_theirs = |part: PartId| {
            let mut hands = self.part(part).authors.iter().chain([&self.unit(part).package]);
            hands.any(|it| packages.contains(it))
        };
        let is_their_effect = |part| self.unit(part).has_effects && is_theirs(part);
        let starts = plan.wires().filter(|&(input, wire)| {
            is_theirs(input.part)
                || wire.author.is_some_and(|it| packages.contains(&it))
                // Their manifest may offer a copy of a module with effects as its own.
                || self.parts_behind(input, wire).any(is_their_effect)
        });
        let mut pending: VecDeque<_> = starts.collect();
        let (mut effects, mut entered) = (BTreeMap::new(), FxHashSet::default());
        while let Some((input, wire)) = pending.pop_front() {
            for effect in self.effects_behind(plan, input) {
                effects.entry(effect).or_insert(input);
            }
            for part in self.parts_behind(input, wire).filter(|&it| entered.insert(it)) {
                pending.extend(plan.wires_of(part));
            }
        }
        effects
    }
}
