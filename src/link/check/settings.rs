//! A `--set` is meant for this very run, so one that the program never reads gets a warning.

use super::keys::{is_decided_before_root, overruled};
use crate::diagnostic::{Code, Diagnostic};
use crate::link::{InputId, Link, Plan};
use crate::manifest::Bind;
use crate::package::PackageId;

/// Warns of each `--set` whose inputs in the program are all filled by something that comes before it.
pub(super) fn overruled_settings(link: &Link, plan: &Plan) -> Vec<Diagnostic> {
    let settings = link.instances.layout().project_settings();
    settings.filter_map(|setting| overruled_setting(link, plan, setting)).collect()
}

fn overruled_setting(link: &Link, plan: &Plan, setting: &Bind) -> Option<Diagnostic> {
    let (instances, key) = (&link.instances, &setting.key.text);
    let names: Vec<_> = instances.layout().input_names(PackageId::ROOT, key).collect();
    let is_named = |&input: &InputId| {
        names.contains(&instances.port(input).name) && instances.port(input).is_rebindable()
    };
    let named: Vec<_> =
        plan.parts.iter().flat_map(|&part| instances.inputs_of(part)).filter(is_named).collect();
    if named.is_empty() || !named.iter().all(|&input| is_decided_before_root(link, input)) {
        return None;
    }
    let (warning, inputs) = overruled(link, setting, &named);
    let flags = inputs.iter().map(|input| {
        let module = instances.module_of(input.part);
        format!("--set {}", shell_word(&format!("{module}:{key}={}", setting.written)))
    });
    let flags = flags.collect::<Vec<_>>().join(" ");
    Some(warning.help(format!("to fill it before that, name the module: {flags}")))
}

/// Warns of each `--set` that fills inputs only in modules which the plan does not reach.
pub(crate) fn idle_settings(link: &Link, plan: &Plan) -> Vec<Diagnostic> {
    let settings = link.instances.layout().settings.iter();
    settings.filter_map(|setting| idle_setting(link, plan, setting)).collect()
}

fn idle_setting(link: &Link, plan: &Plan, setting: &Bind) -> Option<Diagnostic> {
    let (instances, layout, key) = (&link.instances, link.instances.layout(), &setting.key.text);
    let input_key = layout.module_setting(setting).map_or(key.clone(), |(_, bind)| bind.key.text);
    let names: Vec<_> = layout.input_names(PackageId::ROOT, &input_key).collect();
    let is_filled = |&input: &InputId| {
        names.contains(&instances.port(input).name)
            && link.wire(input).is_some_and(|wire| wire.place == Some(setting.place))
    };
    let filled: Vec<_> = instances.all_inputs().filter(is_filled).collect();
    if filled.iter().any(|input| plan.has_part(input.part))
        || overruled_setting(link, plan, setting).is_some()
    {
        return None;
    }
    let module = instances.module_of(filled.first()?.part);
    let mut warning = Diagnostic::new(Code::IdleBinding, format!("setting `{key}` has no effect"))
        .at(setting.place, "")
        .note(format!("it is open in `{module}`, which this program does not reach"));
    let ports = plan.parts.iter().flat_map(|&part| &instances.part(part).ports);
    for port in ports.filter(|port| names.contains(&port.name)).take(3) {
        warning = warning.at(port.filled_at(), "here it is filled for good");
    }
    Some(warning.help("`bindery link --emit map` lists the inputs that the program has"))
}

/// As one argument of a POSIX shell.
fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "_-/:=.,+".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
