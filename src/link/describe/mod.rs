//! Modules and wires in words, for errors and for the tools that explain a link.

mod explain;
mod in_bindery;
mod signature;

pub(crate) use explain::{WiringStep, output_history, wiring_history};
pub(super) use in_bindery::declarations;
pub(crate) use in_bindery::{BinderySection, BinderySide, core_export, in_bindery};
pub(crate) use signature::{Signature, SignatureEntry, as_wit, spell};

use super::{InputId, InstanceId, Instances, Link, OutputId, PartId, Provider, Renaming};
use crate::diagnostic::{Code, Diagnostic, Place, abbreviate, listing};
use crate::module::InputSort;
use crate::wasm::Stub;

/// `module.output`, the text of a constant or a type, or a phrase such as "the host".
pub(crate) fn provider(instances: &Instances, provider: &Provider) -> String {
    match provider {
        Provider::Output(output, _) if instances.is_of_facade(*output) => {
            instances.title_as_used(*output)
        }
        Provider::Output(output, name) => {
            format!(
                "{}.{}",
                instances.module_of(output.part),
                instances.output_title(*output, name)
            )
        }
        Provider::Members(members) => instances.get(members.module).name.to_string(),
        Provider::Expression(snippet) if snippet.is_cell => "a cell".to_owned(),
        Provider::Expression(snippet) => abbreviate(snippet.text.replace('\n', " ")),
        Provider::Type(bound) => format!("type {}", bound.text),
        Provider::Stub(Stub::Empty { .. }) => "the empty system".to_owned(),
        Provider::Stub(Stub::Trap) => "a stub that traps".to_owned(),
        Provider::Stub(Stub::Returns(number)) => format!("a stub that gives {number}"),
        Provider::Code(open) => instances.get(open.instance).name.to_string(),
        Provider::Host => "the host".to_owned(),
        Provider::Witness | Provider::Caller => "the caller's rebinder".to_owned(),
    }
}

/// The same for use in a sentence, between backquotes unless it is a phrase.
pub(crate) fn quoted_provider(instances: &Instances, provider: &Provider) -> String {
    let text = self::provider(instances, provider);
    match provider {
        Provider::Stub(_) | Provider::Host | Provider::Witness | Provider::Caller => text,
        _ => format!("`{text}`"),
    }
}

/// `module: input`.
pub(super) fn input_in_module(instances: &Instances, input: InputId) -> String {
    format!("{}: {}", instances.module_of(input.part), instances.input_title(input))
}

/// "`Int`", or "a type".
pub(super) fn input_type(link: &Link, input: InputId) -> String {
    match &link.instances.input(input).sort {
        InputSort::Value(ty) | InputSort::Witness(ty) => {
            format!("`{}`", abbreviate(spell(link, input.part, ty)))
        }
        InputSort::Foreign(ty) => ty.quoted(),
        InputSort::Type(_) => "a type".to_owned(),
    }
}

/// The error for a manifest that names an output which a module does not have. It has no place yet.
pub(super) fn no_output(instances: &Instances, module: InstanceId, name: &str) -> Diagnostic {
    let (module, outputs) =
        (&instances.get(module).name, instances.get(module).mixin.outputs.keys());
    Diagnostic::new(Code::UnknownName, format!("the module `{module}` has no output `{name}`"))
        .note(format!("its outputs: {}", listing(outputs.clone())))
        .suggest(name, outputs)
}

/// Labels an input where it is declared, and at each of its renames.
pub(crate) fn label_input(
    instances: &Instances,
    error: Diagnostic,
    input: InputId,
    label: String,
) -> Diagnostic {
    let error =
        label_declaration(instances, error, input.part, instances.input_place(input), label);
    label_renames(error, "input", &instances.port(input).renames)
}

/// The same for an output, which its instance calls `name`.
pub(super) fn label_output(
    instances: &Instances,
    error: Diagnostic,
    (output, name): (OutputId, &str),
    label: String,
) -> Diagnostic {
    let error =
        label_declaration(instances, error, output.part, instances.output_place(output), label);
    label_renames(error, "output", output_renames(instances, output, name))
}

fn label_declaration(
    instances: &Instances,
    error: Diagnostic,
    part: PartId,
    place: Option<Place>,
    label: String,
) -> Diagnostic {
    match place {
        Some(place) => error.at(place, label),
        None => {
            error.note(format!("{label} (in `{}`, which came compiled)", instances.unit(part).name))
        }
    }
}

fn label_renames(mut error: Diagnostic, what: &str, renames: &[Renaming]) -> Diagnostic {
    for Renaming { old, new, place } in renames {
        error = error.at(*place, format!("the {what} `{old}` is renamed to `{new}`"));
    }
    error
}

/// The renames by which an output came to be called `name`.
fn output_renames<'a>(instances: &'a Instances, output: OutputId, name: &str) -> &'a [Renaming] {
    let instance = instances.get(instances.owner(output.part));
    match instance.mixin.outputs.get(name) {
        Some(export) if instance.locate(export.output) == output => &export.renames,
        _ => &[],
    }
}
