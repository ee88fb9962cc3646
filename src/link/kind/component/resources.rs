//! The error for two interfaces that must share a resource and do not.

use super::PlannedComposition;
use super::attempt::Attempt;
use crate::component::{ResourceSource, UnsharedResource};
use crate::diagnostic::{Code, Diagnostic, ManifestFix};
use crate::link::check::also_true_of;
use crate::link::describe::{label_input, quoted_provider};
use crate::link::{Link, Plan};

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
        ResourceSource::Export(_) => format!("{user_provider} has its own `{resource}`"),
        ResourceSource::Import(import) => {
            let (input, provider) = (planned.input(import), provider_of(planned.input(import))?);
            format!("`{}` takes its `{resource}` from {provider}", instances.module_of(input.part))
        }
        ResourceSource::Host => format!("the host knows only its own `{resource}`"),
        ResourceSource::EmptySystem => {
            "the empty system has to make one, and can make only its own".to_owned()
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
    let start = Attempt::new(link, plan, planned.clone());
    for first in start.possible_changes(fault) {
        let lines = start.clone().mend(vec![first], &[]);
        let fix = lines.map(|lines| ManifestFix::new("to make them agree", lines));
        let fix = fix.filter(|fix| !error.fixes.contains(fix));
        error = error.fix(fix);
    }
    Some(match error.fixes.is_empty() {
        true => error.help("bind both to one module, or leave both to the host"),
        false => error,
    })
}
