//! The errors and the advice that only components get. Those about resources are in [`super::resources`].

use super::{HOW_TO_WRAP, KINDS_DO_NOT_MIX, PlannedComposition, attempt, fit, resources};
use crate::component::{CompositionFault, Difference, ImportId, RANDOM_INTERFACE, names};
use crate::diagnostic::{Code, Diagnostic, ManifestFix, Name, abbreviate, limits};
use crate::link::check::advice;
use crate::link::check::{MOST_SHOWN, Mismatch, UnfilledInputs};
use crate::link::describe::{self, label_input};
use crate::link::{InputId, InstanceId, Link, ModuleKind, Plan, Provider};
use crate::manifest::toml_string;
use crate::wasm::Stub;

pub(super) fn plan_errors(link: &Link, plan: &Plan) -> Vec<Diagnostic> {
    let planned = PlannedComposition::of_fitting_wires(link, plan);
    let (mut errors, mut unshared) = (Vec::new(), Vec::new());
    for fault in planned.composition.faults() {
        match fault {
            CompositionFault::Cycle(cycle) => {
                errors.push(cycle_error(link, plan, &planned, &cycle))
            }
            CompositionFault::Unshared(resource) => unshared.push(resource),
            _ if errors.len() >= limits::LINK_ERRORS => {}
            CompositionFault::HostConflict { earlier, later, difference } => {
                errors.push(host_conflict(
                    link,
                    plan,
                    [earlier, later].map(|id| planned.input(id)),
                    &difference,
                ));
            }
            CompositionFault::SimilarNames(sides) => {
                errors.push(similar_names(link, sides.map(|(id, name)| (planned.input(id), name))));
            }
            CompositionFault::InvalidName(id) => errors.push(invalid_name(link, planned.input(id))),
        }
    }
    errors.extend(resources::error(link, plan, &planned, &unshared));
    errors.extend(fixed_randomness(link, plan, &planned));
    errors
}

fn cycle_error(
    link: &Link,
    plan: &Plan,
    planned: &PlannedComposition,
    cycle: &[ImportId],
) -> Diagnostic {
    let (instances, inputs) =
        (&link.instances, Vec::from_iter(cycle.iter().map(|&id| planned.input(id))));
    let message = format!(
        "the component `{}` needs itself, to be set up",
        instances.module_of(inputs[0].part)
    );
    let mut error = Diagnostic::new(Code::ValueCycle, message);
    for (&input, wire) in
        inputs.iter().filter_map(|input| Some((input, plan.wire(*input)?))).take(MOST_SHOWN)
    {
        let (module, provider) =
            (instances.module_of(input.part), describe::quoted_provider(instances, &wire.provider));
        let label = format!("`{module}` takes `{}` from {provider}", instances.input_title(input));
        error = label_input(instances, error, input, label).at(wire.place, "wired here");
    }
    let path: Vec<_> = inputs
        .iter()
        .chain(&inputs[..1])
        .map(|input| instances.module_of(input.part).as_str())
        .collect();
    error
        .note(abbreviate(format!("the path: {}", path.join(" -> "))))
        .note("a component's imports must exist before it does, so components cannot form a cycle")
        .help("bind one of these imports to another module, or to a copy")
        .fix(advice::stub_out(link, plan, &inputs[inputs.len() - 1..]))
}

/// The difference is from the later input's point of view.
fn host_conflict(
    link: &Link,
    plan: &Plan,
    [earlier, later]: [InputId; 2],
    difference: &Difference,
) -> Diagnostic {
    let instances = &link.instances;
    let [first, second] = [earlier, later].map(|input| instances.module_of(input.part));
    let Mismatch { wanted, provided, notes, .. } = *fit::mismatch(difference, &[]);
    let message = format!(
        "`{second}` and `{first}` disagree on the host's `{}`: {}",
        instances.input_title(later),
        difference.summary
    );
    let error = Diagnostic { notes, ..Diagnostic::new(Code::LinkTypeMismatch, message) };
    let error = label_input(instances, error, later, format!("`{second}` needs {wanted}"));
    let label = match difference.provided {
        Some(_) => format!("`{first}` needs {provided}"),
        None => format!("`{first}` has no such part"),
    };
    label_input(instances, error, earlier, label)
        .note("imports with compatible versions become one import of the result")
        .help("give one of them another name with its module's `rename_inputs`")
        .fix(advice::stub_out(link, plan, &[later]).filter(|_| earlier.part != later.part))
}

fn similar_names(link: &Link, sides: [(InputId, Name); 2]) -> Diagnostic {
    let message = format!("a component cannot import both `{}` and `{}`", sides[0].1, sides[1].1);
    let label = |error, (input, name): (InputId, Name)| {
        let label =
            format!("`{}` needs `{name}` from the host", link.instances.module_of(input.part));
        label_input(&link.instances, error, input, label)
    };
    sides
        .into_iter()
        .fold(Diagnostic::new(Code::LinkTypeMismatch, message), label)
        .note("the component model takes them for one name")
        .help("give one module's import another name with `rename_inputs`, or stub it")
}

fn invalid_name(link: &Link, input: InputId) -> Diagnostic {
    let name = link.instances.input_title(input);
    let error = Diagnostic::new(
        Code::Manifest,
        format!("a component cannot import anything named `{name}`"),
    );
    label_input(&link.instances, error, input, "this is left to the host".to_owned())
        .help(names::advice_on_invalid(&name))
}

/// The warning for the first import that gets its random bytes from a pattern's empty system.
fn fixed_randomness(link: &Link, plan: &Plan, planned: &PlannedComposition) -> Option<Diagnostic> {
    let instances = &link.instances;
    let (input, wire) =
        planned.parts.iter().flat_map(|&part| plan.wires_of(part)).find(|(input, wire)| {
            matches!(wire.provider, Provider::Stub(Stub::Empty { names_random: false }))
                && names::without_version(&instances.port(*input).name.member) == RANDOM_INTERFACE
        })?;
    let module = instances.module_of(input.part);
    let message = format!("`{module}` gets the same random bytes in every run");
    let key = names::canonical(&instances.port(input).name.member);
    let warning = Diagnostic::new(Code::FixedRandomness, message)
        .at(wire.place, "the empty system has a fixed seed")
        .note("they must not be used for keys or other secrets")
        .help(format!(
            "if that is meant, also give the stub \"empty\" to `{key}`, by that exact name"
        ));
    Some(warning)
}

pub(super) fn missing_provider(unfilled: &UnfilledInputs) -> Diagnostic {
    let (instances, name) = (&unfilled.link.instances, &unfilled.title);
    let mut error =
        unfilled.error(Code::UnresolvedInput, format!("nothing provides the import `{name}`"));
    error = unfilled.with_uncounted_providers(error);
    let owner = instances.owner(unfilled.inputs[0].part);
    for module in instances.ids().filter(|&module| module != owner) {
        if error.fixes.len() < MOST_SHOWN {
            error = with_other_versions(unfilled, module, error);
        }
    }
    let own_outputs = instances.outputs_meant_by(owner, name);
    if own_outputs.iter().any(|(_, output)| output.part != unfilled.inputs[0].part) {
        let (module, short) =
            (&instances.get(owner).name, toml_string(names::without_version(name)));
        error = error.help(format!(
            "another part of `{module}` exports it; to connect them, add `freeze = [{short}]`"
        ));
    }
    if error.fixes.is_empty() {
        error = unfilled.with_near_miss(error);
    }
    let stubs = attempt::stub_lines(unfilled.link, unfilled.plan, &unfilled.inputs);
    let is_for_host = attempt::can_leave_to_host(unfilled.link, unfilled.plan, &unfilled.inputs);
    error
        .fix(advice::leave_to_host(instances, names::without_version(name)).filter(|_| is_for_host))
        .fix(stubs.map(|lines| ManifestFix::new("if the program never calls it", lines)))
}

/// Adds what a module exports under the input's name, but with a version that is not compatible.
fn with_other_versions(
    unfilled: &UnfilledInputs,
    module: InstanceId,
    mut error: Diagnostic,
) -> Diagnostic {
    let (instances, name) = (&unfilled.link.instances, &unfilled.title);
    for (other, output) in instances.outputs_meant_by(module, names::without_version(name)) {
        if names::canonical(other) != names::canonical(name) {
            let module = &instances.get(module).name;
            let fix = unfilled.offer_output(output, other).filter(|fix| !error.fixes.contains(fix));
            error = error
                .note(format!("`{module}` exports `{other}`, which is not a compatible version"))
                .fix(fix);
        }
    }
    error
}

pub(super) fn advise_on_missing_output(
    unfilled: &UnfilledInputs,
    module: InstanceId,
    error: Diagnostic,
) -> Diagnostic {
    match unfilled.link.instances.kind_of(module) {
        Some(ModuleKind::Wasm) => error.note(KINDS_DO_NOT_MIX).help(HOW_TO_WRAP),
        Some(ModuleKind::Component) => with_other_versions(unfilled, module, error),
        Some(ModuleKind::Bindery) | None => error,
    }
}
