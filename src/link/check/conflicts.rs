//! The error for inputs that several modules, or several packages, would fill differently.

use indexmap::IndexSet;

use super::advice::Proposal;
use super::{MOST_SHOWN, UnfilledInputs};
use crate::diagnostic::{Code, Diagnostic, ManifestFix, abbreviate, listing};
use crate::link::describe::{self, label_output};
use crate::link::{InstanceId, Instances, Provider, Reason, SignatureEntry, Wire};
use crate::manifest::{Bind, Binding};
use crate::module::InputName;

/// What conflicting wires disagree on: one input, or the whole of a `use` if each redirects that.
pub(super) fn disputed_name(instances: &Instances, name: InputName, wires: &[Wire]) -> InputName {
    let Some(used) = &name.module else { return name };
    let redirects = |wire: &Wire| {
        let line = line_of(instances, wire).zip(wire.author);
        line.is_some_and(|(bind, author)| {
            instances.layout().full_name(author, &bind.key.text) == *used
        })
    };
    if wires.iter().all(redirects) { InputName::whole(used) } else { name }
}

/// The module that a wire leads to, if it leads to an output.
pub(super) fn providing_module(instances: &Instances, wire: &Wire) -> Option<InstanceId> {
    wire.provider.output().map(|output| instances.owner(output.part))
}

fn line_of<'a>(instances: &'a Instances, wire: &Wire) -> Option<&'a Bind> {
    let binds = instances.layout().package(wire.author?).manifest.all_binds();
    binds.into_iter().find(|bind| Some(bind.place) == wire.place)
}

pub(super) fn ambiguous(unfilled: &UnfilledInputs, wires: &[Wire]) -> Diagnostic {
    let (instances, key) = (&unfilled.link.instances, &unfilled.key);
    let title = |wire: &Wire| match providing_module(instances, wire) {
        Some(id) if wire.reason == Reason::OnlyProvider || key.is_whole() => {
            instances.get(id).name.to_string()
        }
        _ => describe::provider(instances, &wire.provider),
    };
    let titles = listing(IndexSet::<String>::from_iter(wires.iter().map(title)));
    let subject = if key.is_whole() {
        format!("the used module `{}`", key.as_key())
    } else {
        format!("the input `{}`", unfilled.title)
    };
    let mut error =
        unfilled.error(Code::AmbiguousInput, format!("{subject} could come from {titles}"));
    for wire in wires.iter().take(MOST_SHOWN) {
        let as_type = match &wire.provider {
            Provider::Output(output, name)
                if !key.is_whole() && instances.output(*output).is_value() =>
            {
                format!(
                    ", as `{}`",
                    abbreviate(SignatureEntry::of_output(unfilled.link, *output, name).ty)
                )
            }
            _ => String::new(),
        };
        error = match &wire.provider {
            Provider::Output(output, name) if wire.place.is_none() => label_output(
                instances,
                error,
                (*output, name),
                format!("`{}` provides it{as_type}", title(wire)),
            ),
            _ => error.at(wire.place, format!("bound to `{}` here{as_type}", title(wire))),
        };
        let fix = choose(unfilled, wire).filter(|fix| !error.fixes.contains(fix));
        error = error.fix(fix);
    }
    let package = |wire: &Wire| {
        wire.author.or(providing_module(instances, wire).map(|id| instances.get(id).package))
    };
    if wires.iter().any(|wire| package(wire) != package(&wires[0])) {
        let shared = instances.module_of(unfilled.inputs[0].part);
        error = error
            .note(format!("these packages share `{shared}`, and neither depends on the other"))
            .help("a package that needs its own filling can make a copy, with `from`");
    }
    if error.fixes.is_empty() { error.fix(unfilled.offer_example("to settle it")) } else { error }
}

/// The root's line that settles the conflict in favour of one wire.
fn choose(unfilled: &UnfilledInputs, wire: &Wire) -> Option<ManifestFix> {
    let UnfilledInputs { link, plan, key, inputs, .. } = unfilled;
    let (instances, line) = (&link.instances, line_of(&link.instances, wire));
    match (&wire.provider, line.map(|line| &line.binding)) {
        (_, Some(Binding::Module { module: path, .. })) if key.is_whole() => {
            let module = instances.layout().full_name(wire.author?, path);
            Proposal::of_output(inputs, key.clone(), &module, None).fix(
                link,
                plan,
                format!("to take `{module}`"),
            )
        }
        (Provider::Output(output, name), _) => {
            let is_exported =
                instances.exported(instances.owner(output.part), name) == Some(*output);
            is_exported.then(|| unfilled.offer_output(*output, name))?
        }
        // The paths in it would mean something else in the root's manifest.
        (Provider::Type(bound), _) if !bound.named.is_empty() => None,
        (provider, _) => {
            let purpose = format!("to take `{}`", describe::provider(instances, provider));
            Proposal::of_value(inputs, key.clone(), line?.written.clone()).fix(link, plan, purpose)
        }
    }
}
