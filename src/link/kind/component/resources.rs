//! The error for two interfaces that must share a resource and do not, and the lines that mend it.
//!
//! Moving one import to another provider may force others to follow. A stub for `wasi:io/streams`, for
//! one, takes along every interface that uses a stream. So the lines are found by trying them.

use indexmap::IndexMap;

use super::{PlannedComposition, fit, from_bindery};
use crate::component::{CompositionFault, ResourceSource, UnsharedResource, names};
use crate::diagnostic::{Code, Diagnostic, ManifestFix, ManifestLine};
use crate::link::check::advice::Proposal;
use crate::link::check::also_true_of;
use crate::link::describe::{label_input, quoted_provider};
use crate::link::kind::{EMPTY_STUB, TRAPPING_STUB};
use crate::link::{InputId, Link, OutputId, Plan, Provider};
use crate::manifest::toml_string;
use crate::wasm::Stub;

/// More lines than this are no advice.
const MOST_LINES: usize = 64;

/// One error for all of them, since one set of lines mends them together.
pub(super) fn error(
    link: &Link,
    plan: &Plan,
    planned: &PlannedComposition,
    faults: &[UnsharedResource],
) -> Option<Diagnostic> {
    let (instances, (fault, others)) = (&link.instances, faults.split_first()?);
    let [user, source] = [fault.import, fault.declared_in].map(|id| planned.input(id));
    let (module, resource) = (instances.module_of(user.part), &fault.resource);
    let [user_name, source_name] = [user, source].map(|input| instances.input_title(input));
    let provider_of =
        |input| plan.wire(input).map(|wire| quoted_provider(instances, &wire.provider));
    let (user_provider, source_provider) = (provider_of(user)?, provider_of(source)?);
    let theirs = match fault.theirs {
        ResourceSource::Export(_) => format!("{user_provider} has a `{resource}` of its own"),
        ResourceSource::Import(import) => {
            let (input, provider) = (planned.input(import), provider_of(planned.input(import))?);
            format!("`{}` takes its `{resource}` from {provider}", instances.module_of(input.part))
        }
        ResourceSource::Host => format!("the host knows only its own `{resource}`"),
        ResourceSource::EmptySystem => {
            format!("the empty system has to make a `{resource}`, and can make only its own")
        }
    };
    let message = format!(
        "`{module}` needs `{user_name}` and `{source_name}` to share the resource `{resource}`, \
         but they come from different providers"
    );
    let mut error = Diagnostic::new(Code::LinkTypeMismatch, message);
    for (input, name, provider) in
        [(user, &user_name, &user_provider), (source, &source_name, &source_provider)]
    {
        let label = format!("`{name}` comes from {provider}");
        error = match plan.wire(input)?.place {
            Some(line) => error.at(line, label),
            None => label_input(instances, error, input, label),
        };
    }
    error = error
        .note(format!("`{module}` takes its `{resource}` from {source_provider}, but {theirs}"));
    error = also_true_of(
        instances,
        error,
        &Vec::from_iter(others.iter().map(|it| planned.input(it.import))),
    );
    let start = Attempt { link, plan, planned: planned.clone(), changes: IndexMap::new() };
    for first in start.possible_changes(fault) {
        let fix =
            start.clone().mend(first).map(|lines| ManifestFix::new("to make them agree", lines));
        let fix = fix.filter(|fix| !error.fixes.contains(fix));
        error = error.fix(fix);
    }
    Some(match error.fixes.is_empty() {
        true => error.help("bind both to one module, or leave both to the host"),
        false => error,
    })
}

/// The plan with some wires changed.
#[derive(Clone)]
struct Attempt<'a> {
    link: &'a Link,
    plan: &'a Plan,
    planned: PlannedComposition,
    changes: IndexMap<InputId, Provider>,
}

type Change = (InputId, Provider);

impl Attempt<'_> {
    /// Makes the first change, and those that it forces. `None` if that leaves a fault.
    fn mend(mut self, mut change: Change) -> Option<Vec<ManifestLine>> {
        while self.changes.len() < MOST_LINES {
            let (input, provider) = change;
            let supply = self.planned.supply_for(&self.link.instances, input, &provider);
            self.planned.composition.set_supply(self.planned.import_id(input)?, supply);
            self.changes.insert(input, provider);
            change = match self.planned.composition.faults().first() {
                Some(CompositionFault::Unshared(fault)) => {
                    self.possible_changes(fault).into_iter().next()?
                }
                Some(_) => return None,
                None => {
                    let lines =
                        self.changes.iter().map(|(input, provider)| self.lines(*input, provider));
                    return Some(lines.collect::<Option<Vec<_>>>()?.concat());
                }
            };
        }
        None
    }

    fn provider_of(&self, input: InputId) -> Option<Provider> {
        self.changes.get(&input).or(self.plan.wire(input).map(|wire| &wire.provider)).cloned()
    }

    /// The changes of one wire that would remove a fault, and that a line can say.
    fn possible_changes(&self, fault: &UnsharedResource) -> Vec<Change> {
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
            return Some(provider);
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
        Proposal::of_value(&[input], key.clone(), value).module_lines(self.link)
    }
}
