//! Finds the lines to offer as advice, by trying them.
//!
//! Moving one import to another provider may force others to follow. A stub for `wasi:io/streams`, for
//! one, takes along every interface that uses a stream.

use indexmap::IndexMap;

use super::{PlannedComposition, fit, from_bindery, is_in_empty_system};
use crate::component::{CompositionFault, ImportId, ResourceSource, UnsharedResource, names};
use crate::diagnostic::ManifestLine;
use crate::link::check::advice::Proposal;
use crate::link::kind::{EMPTY_STUB, TRAPPING_STUB};
use crate::link::{InputId, Link, OutputId, Plan, Provider};
use crate::manifest::toml_string;
use crate::wasm::Stub;

/// More changes than this, beyond those that were asked for, are no advice.
const MOST_FORCED_CHANGES: usize = 64;

/// The lines that stub these inputs, and all else that must then be stubbed.
pub(super) fn stub_lines(
    link: &Link,
    plan: &Plan,
    inputs: &[InputId],
) -> Option<Vec<ManifestLine>> {
    let planned = PlannedComposition::of_fitting_wires(link, plan);
    let unshared = planned.composition.faults().into_iter().filter_map(|fault| match fault {
        CompositionFault::Unshared(resource) => Some(resource.import),
        _ => None,
    });
    let stub = |&input: &InputId| match is_in_empty_system(&link.instances, input) {
        true => (input, Provider::Stub(Stub::Empty { names_random: true })),
        false => (input, Provider::Stub(Stub::Trap)),
    };
    let known: Vec<_> = unshared.collect();
    Attempt::new(link, plan, planned).mend(inputs.iter().map(stub).collect(), &known)
}

/// Whether the host could fill these inputs, as far as their resources go.
pub(super) fn can_leave_to_host(link: &Link, plan: &Plan, inputs: &[InputId]) -> bool {
    let mut attempt = Attempt::new(link, plan, PlannedComposition::of_fitting_wires(link, plan));
    let before = attempt.planned.composition.faults().len();
    inputs.iter().all(|&input| attempt.make((input, Provider::Host)).is_some())
        && attempt.planned.composition.faults().len() <= before
}

/// The plan with some wires changed.
#[derive(Clone)]
pub(super) struct Attempt<'a> {
    link: &'a Link,
    plan: &'a Plan,
    planned: PlannedComposition,
    changes: IndexMap<InputId, Provider>,
}

pub(super) type Change = (InputId, Provider);

impl<'a> Attempt<'a> {
    pub fn new(link: &'a Link, plan: &'a Plan, planned: PlannedComposition) -> Self {
        Self { link, plan, planned, changes: IndexMap::new() }
    }

    /// Makes the changes, and those that they force. `None` if that leaves a resource unshared, other
    /// than in the `known` imports, or a cycle.
    pub fn mend(mut self, first: Vec<Change>, known: &[ImportId]) -> Option<Vec<ManifestLine>> {
        first.into_iter().try_for_each(|change| self.make(change))?;
        for _ in 0..MOST_FORCED_CHANGES {
            let faults = self.planned.composition.faults();
            let new_fault = faults.iter().find(|fault| match fault {
                CompositionFault::Unshared(fault) => !known.contains(&fault.import),
                CompositionFault::Cycle(_) => true,
                CompositionFault::HostConflict { .. }
                | CompositionFault::InvalidName(_)
                | CompositionFault::SimilarNames(_) => false,
            });
            match new_fault {
                Some(CompositionFault::Unshared(fault)) => {
                    self.make(self.possible_changes(fault).into_iter().next()?)?;
                }
                Some(_) => return None,
                None => {
                    let lines =
                        self.changes.iter().map(|(input, provider)| self.lines(*input, provider));
                    return Some(lines.collect::<Option<Vec<_>>>()?.concat());
                }
            }
        }
        None
    }

    fn make(&mut self, (input, provider): Change) -> Option<()> {
        let supply = self.planned.supply_for(&self.link.instances, input, &provider);
        self.planned.composition.set_supply(self.planned.import_id(input)?, supply);
        self.changes.insert(input, provider);
        Some(())
    }

    fn provider_of(&self, input: InputId) -> Option<Provider> {
        self.changes.get(&input).or(self.plan.wire(input).map(|wire| &wire.provider)).cloned()
    }

    /// The changes of one wire that would remove a fault, and that a line can say.
    pub fn possible_changes(&self, fault: &UnsharedResource) -> Vec<Change> {
        let [user, source] = [fault.import, fault.declared_in].map(|id| self.planned.input(id));
        // The resource's interface may follow its user, or the other way round.
        let mut changes = match fault.theirs {
            ResourceSource::Export(export) => {
                vec![(source, self.as_provider(self.planned.output(export)))]
            }
            ResourceSource::Import(import) => {
                let theirs = self.planned.input(import);
                vec![(source, self.provider_of(theirs)), (theirs, self.provider_of(source))]
            }
            ResourceSource::EmptySystem => vec![(source, self.provider_of(user))],
            ResourceSource::Host => vec![],
        };
        changes.push((
            user,
            self.provider_of(source).and_then(|provider| self.sibling(provider, user)),
        ));
        let is_possible = |(input, provider): &Change| {
            !self.changes.contains_key(input)
                && fit::provider_fits(self.link, *input, provider).is_ok()
                && self.lines(*input, provider).is_some()
        };
        changes
            .into_iter()
            .filter_map(|(input, provider)| Some((input, provider?)))
            .filter(is_possible)
            .collect()
    }

    /// `None` if its module hides it.
    fn as_provider(&self, output: OutputId) -> Option<Provider> {
        let instances = &self.link.instances;
        let mut outputs = instances.get(instances.owner(output.part)).outputs();
        outputs
            .find(|&(_, other)| other == output)
            .map(|(name, _)| Provider::Output(output, name.clone()))
    }

    /// What the same module or stub offers for another input.
    fn sibling(&self, provider: Provider, input: InputId) -> Option<Provider> {
        if let Provider::Members(members) = &provider {
            return from_bindery::provider_in(&self.link.instances, input, members.module);
        }
        let (instances, Provider::Output(output, _)) = (&self.link.instances, &provider) else {
            // What the empty system lacks can still trap.
            let lacks_it = matches!(provider, Provider::Stub(_))
                && !is_in_empty_system(&self.link.instances, input);
            return Some(if lacks_it { Provider::Stub(Stub::Trap) } else { provider });
        };
        let name = &instances.port(input).name.member;
        let (name, output) = instances.output_for(instances.owner(output.part), name, name)?;
        Some(Provider::Output(output, name.clone()))
    }

    fn lines(&self, input: InputId, provider: &Provider) -> Option<Vec<ManifestLine>> {
        let (instances, key) = (&self.link.instances, &self.link.instances.port(input).name);
        let value = match provider {
            Provider::Stub(Stub::Trap) => TRAPPING_STUB.to_owned(),
            Provider::Stub(Stub::Empty { .. }) => EMPTY_STUB.to_owned(),
            Provider::Members(members) => toml_string(&instances.get(members.module).name),
            Provider::Output(output, _) => {
                let (module, Provider::Output(_, name)) =
                    (instances.module_of(output.part), self.as_provider(*output)?)
                else {
                    return None;
                };
                let is_same_name = names::canonical(&name) == names::canonical(&key.member);
                toml_string(&if is_same_name {
                    module.to_string()
                } else {
                    format!("{module}.{name}")
                })
            }
            _ => return None,
        };
        let only = [input];
        let proposal = Proposal::of_value(&only, key.clone(), value);
        // A line of `[bind]` may serve other modules too, whose resources have not been tried with the change.
        let is_same_name = |other: InputId| {
            instances.port(other).has_short_name(names::without_version(&key.member))
        };
        let is_only_user =
            self.plan.wires().all(|(other, _)| other == input || !is_same_name(other));
        if is_only_user {
            proposal.replacing_lines(self.link)
        } else {
            proposal.module_lines(self.link)
        }
    }
}
