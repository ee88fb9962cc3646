//! The errors and the advice that only WebAssembly modules get.

use rustc_hash::FxHashSet;

use super::imports::{ChainEnd, ProgramImport, chain_end, host_imports, next_in_chain};
use super::{EMPTY_STUB, KindRules, TRAPPING_STUB, Wasm, import_type, is_known_wasi};
use crate::diagnostic::{
    Code, Diagnostic, ManifestFix, ManifestLine, Name, abbreviate, abbreviate_both, limits, listing,
};
use crate::link::check::advice::{self, Proposal};
use crate::link::check::{MOST_SHOWN, UnfilledInputs, provider_fits};
use crate::link::describe::{self, label_input};
use crate::link::{HostName, InputId, InstanceId, Link, PartId, Plan, Provider};
use crate::module::InputName;
use crate::pattern;

/// Chains of re-exports that never end, and imports from the host that no one type serves.
pub(super) fn plan_errors(link: &Link, plan: &Plan) -> Vec<Diagnostic> {
    let (instances, mut errors, mut reported) = (&link.instances, Vec::new(), FxHashSet::default());
    for (input, _) in plan.wires() {
        if instances.input(input).wasm_type().is_some()
            && !reported.contains(&input)
            && let ChainEnd::Cycle(start) = chain_end(instances, plan, input)
            && !reported.contains(&start)
        {
            let next = |&input: &InputId| {
                next_in_chain(instances, plan.wire(input)?).filter(|&next| next != start)
            };
            let cycle: Vec<_> = std::iter::successors(Some(start), next).collect();
            errors.push(reexport_cycle(link, plan, &cycle));
            reported.extend(cycle);
        }
    }
    for (name, import) in host_imports(instances, plan) {
        errors.extend(incompatible_host_import(link, plan, &name, &import));
    }
    errors.truncate(limits::LINK_ERRORS);
    errors
}

fn reexport_cycle(link: &Link, plan: &Plan, cycle: &[InputId]) -> Diagnostic {
    let instances = &link.instances;
    let name = instances.input_title(cycle[0]);
    let message = format!("nothing defines `{name}`: it is only passed on, in a circle");
    let mut error = Diagnostic::new(Code::ValueCycle, message);
    for &input in cycle.iter().take(MOST_SHOWN) {
        let label = format!("`{}` exports this import again", instances.module_of(input.part));
        error = label_input(instances, error, input, label)
            .at(plan.wire(input).and_then(|wire| wire.place), "wired here");
    }
    let title = |&input: &InputId| describe::input_in_module(instances, input);
    let path: Vec<_> = cycle.iter().chain(&cycle[..1]).map(title).collect();
    error
        .note(abbreviate(format!("the path: {}", path.join(" -> "))))
        .help("bind one of these imports to a definition")
        .fix(advice::stub_out(link, plan, &cycle[..1]))
}

fn incompatible_host_import(
    link: &Link,
    plan: &Plan,
    name: &HostName,
    import: &ProgramImport,
) -> Option<Diagnostic> {
    let (instances, first, other) = (&link.instances, *import.users.first()?, import.incompatible?);
    let [ours, theirs] =
        abbreviate_both([import_type(instances, other).to_string(), import.ty.to_string()]);
    let (module, earlier) = (instances.module_of(other.part), instances.module_of(first.part));
    let message = format!(
        "`{module}` needs the host's `{name}` to be `{ours}`, but `{earlier}` needs `{theirs}`"
    );
    let error = Diagnostic::new(Code::LinkTypeMismatch, message);
    let error = label_input(instances, error, other, format!("`{module}` needs `{ours}`"));
    let label = format!("`{earlier}` needs {}", describe::input_type(link, first));
    let error = label_input(instances, error, first, label)
        .note("only a function can be imported from the host at two types, and not through a re-export")
        .help("give one of them another name with its module's `rename_inputs`")
        .fix(advice::stub_out(link, plan, &[other]).filter(|_| other.part != first.part));
    Some(error)
}

/// Adds a place and a fix to the merger's error for a part that passes pointers to WASI.
pub(crate) fn advise_on_wasi_memory(
    link: &Link,
    plan: &Plan,
    mut error: Diagnostic,
    part: PartId,
    import: Option<usize>,
    suits_empty_system: bool,
) -> Diagnostic {
    let (instances, input) = (&link.instances, import.map(|index| InputId { part, index }));
    if error.labels.is_empty() {
        let place = input.and_then(|input| instances.input_place(input));
        let entry = instances.get(instances.owner(part)).entry;
        error = error.at(place.or(entry), "this module calls WASI");
    }
    let stub_it = |input: InputId| {
        plan.wire(input).filter(|wire| matches!(wire.provider, Provider::Host))?;
        let module = instances.port(input).name.module.as_ref()?;
        let mut siblings = instances.inputs_of(part);
        let can_be_empty = suits_empty_system
            && siblings.all(|sibling| {
                instances.port(sibling).name.module.as_ref() != Some(module)
                    || is_known_wasi(instances, sibling)
            });
        let (purpose, key, stub) = match can_be_empty {
            true => ("if it can do without WASI", InputName::whole(module), EMPTY_STUB),
            false => ("if it never calls that", instances.port(input).name.clone(), TRAPPING_STUB),
        };
        let lines = Proposal::of_value(&[input], key, stub.to_owned()).module_lines(link)?;
        Some(ManifestFix::new(purpose, lines))
    };
    error.fix(input.and_then(stub_it))
}

/// One error for all the imports from a module that the project does not have.
pub(super) fn missing_module(unfilled: &UnfilledInputs, module: &Name) -> Diagnostic {
    let (UnfilledInputs { link, plan, key, inputs, .. }, instances) =
        (unfilled, &unfilled.link.instances);
    let mut names: Vec<_> = inputs.iter().map(|&input| instances.input_title(input)).collect();
    names.sort();
    names.dedup();
    let plural = if names.len() == 1 { "" } else { "s" };
    let names = listing(names.into_iter().map(abbreviate));
    let error = unfilled
        .error(Code::UnresolvedInput, format!("nothing provides the import{plural} {names}"))
        .note(format!("there is no module `{module}`"));
    let has_all = |&id: &InstanceId| inputs.iter().all(|&input| can_fill(link, id, input));
    let redirect = instances.ids().find(has_all).and_then(|id| {
        let other = &instances.get(id).name;
        let purpose = format!("`{other}` has them all; to use it");
        Proposal::of_output(inputs, key.clone(), other, None).fix(link, plan, purpose)
    });
    offer_host_or_stubs(unfilled, error.fix(redirect))
}

/// Whether another module has an output of the import's name that fits it.
fn can_fill(link: &Link, module: InstanceId, input: InputId) -> bool {
    let name = &link.instances.port(input).name.member;
    let fits = |output| provider_fits(link, input, &Provider::Output(output, name.clone())).is_ok();
    link.instances.owner(input.part) != module
        && link.instances.exported(module, name).is_some_and(fits)
}

/// Offers to leave the imports to the host, and to fill them with stubs or numbers.
pub(super) fn offer_host_or_stubs(unfilled: &UnfilledInputs, error: Diagnostic) -> Diagnostic {
    let UnfilledInputs { link, plan, key, inputs, .. } = unfilled;
    if inputs.iter().all(|&input| is_known_wasi(&link.instances, input)) {
        let empty = Proposal::of_value(inputs, key.clone(), EMPTY_STUB.to_owned());
        let empty = empty.fix(link, plan, "if it can do without a system");
        return error.fix(empty).fix(leave_to_host(unfilled));
    }
    let stubs = if inputs.iter().all(|&input| link.instances.port(input).takes_stub) {
        let stub = Proposal::of_value(inputs, key.clone(), TRAPPING_STUB.to_owned());
        stub.fix(link, plan, "if the program never calls it")
    } else {
        advice::stub_out(link, plan, inputs).filter(|_| inputs.len() <= MOST_SHOWN)
    };
    error.fix(leave_to_host(unfilled)).fix(stubs)
}

fn leave_to_host(UnfilledInputs { link, key, inputs, .. }: &UnfilledInputs) -> Option<ManifestFix> {
    let (instances, name) = (&link.instances, link.instances.host_name(inputs[0])?);
    let new = if key.is_whole() { name.core_module().to_owned() } else { name.to_string() };
    let is_bound_by_name = |&input: &InputId| {
        instances.port(input).bindings.iter().any(|binding| !binding.is_for_whole_use)
    };
    if key.is_plain() || inputs.iter().any(is_bound_by_name) || pattern::count_stars(&new) > 1 {
        return None;
    }
    advice::leave_to_host(instances, &new)
}

/// Fills each import with a stub or a number.
pub(super) fn stub_lines(link: &Link, inputs: &[InputId]) -> Option<Vec<ManifestLine>> {
    let mut lines = Vec::new();
    for &input in inputs {
        let (key, value) =
            (link.instances.port(input).name.clone(), Wasm.example_binding(link, input)?);
        lines.extend(Proposal::of_value(&[input], key, value).replacing_lines(link)?);
    }
    Some(lines)
}
