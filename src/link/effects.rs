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
        match plan.wire(input).map(|wire| &wire.provider) {
            Some(Provider::Output(output, _)) => match self.unit(output.part) {
                // Loading a plugin reads a file.
                unit if unit.name == "std/plugin" => vec!["std/fs".into(), unit.name.clone()],
                unit if unit.has_effects => vec![unit.name.clone()],
                _ => vec![],
            },
            Some(Provider::Host) => match self.host_name(input) {
                Some(name) if is_wasi(&name.module) => {
                    name.effects().iter().map(|&it| it.into()).collect()
                }
                other => Vec::from_iter(other.map(|name| name.to_string().into())),
            },
            _ => vec![],
        }
    }

    /// Each effect that the code and the manifests of these packages reach, with the nearest input
    /// that is wired to it.
    pub(super) fn effects_of(
        &self,
        plan: &Plan,
        packages: &[PackageId],
    ) -> BTreeMap<Name, InputId> {
        let is_theirs = |&&part: &&PartId| {
            let mut hands = self.part(part).authors.iter().chain([&self.unit(part).package]);
            hands.any(|it| packages.contains(it))
        };
        let own = plan.parts.iter().filter(is_theirs).flat_map(|&part| plan.wires_of(part));
        let written =
            plan.wires().filter(|(_, wire)| wire.author.is_some_and(|it| packages.contains(&it)));
        let mut pending: VecDeque<_> = own.chain(written).collect();
        let (mut effects, mut entered) = (BTreeMap::new(), FxHashSet::default());
        while let Some((input, wire)) = pending.pop_front() {
            for effect in self.effects_behind(plan, input) {
                effects.entry(effect).or_insert(input);
            }
            for output in self.outputs_behind(input, wire).filter(|it| entered.insert(it.part)) {
                pending.extend(plan.wires_of(output.part));
            }
        }
        effects
    }
}
