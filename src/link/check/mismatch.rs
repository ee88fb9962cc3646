//! The errors for wires, types and overrides that do not fit.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{MOST_SHOWN, Mismatch, advice};
use crate::diagnostic::{Code, Diagnostic, limits, listing};
use crate::link::describe::{self, label_input, label_output};
use crate::link::instances::Replacement;
use crate::link::types::TypeFault;
use crate::link::{InputId, Instance, Instances, Link, PartId, Plan, Provider, Wire};

/// All the wires that fail for one reason are one error.
struct BadWire<'a> {
    input: InputId,
    wire: &'a Wire,
    mismatch: Box<Mismatch>,
    /// The other inputs that fail for that reason.
    others: Vec<InputId>,
}

pub(super) fn report(link: &Link, plan: &Plan) -> Vec<Diagnostic> {
    let of_part = |&part: &PartId| bad_wires(link, plan, part);
    let all: Vec<BadWire> = if plan.is_large() {
        plan.parts.par_iter().flat_map_iter(of_part).collect()
    } else {
        plan.parts.iter().flat_map(of_part).collect()
    };
    let mut distinct: Vec<BadWire> = Vec::new();
    for bad in all {
        match distinct.iter().position(|first| first.has_same_cause(&bad)) {
            Some(first) => distinct[first].others.push(bad.input),
            None if distinct.len() < limits::LINK_ERRORS => distinct.push(bad),
            None => break,
        }
    }
    distinct.into_iter().map(|bad| bad.error(link, plan)).collect()
}

fn bad_wires<'a>(link: &Link, plan: &'a Plan, part: PartId) -> Vec<BadWire<'a>> {
    let rules = link.instances.unit(part).kind.rules();
    let bad = plan.wires_of(part).filter_map(|(input, wire)| {
        let mismatch = rules.wire_fits(link, plan, input, wire).err()?;
        Some(BadWire { input, wire, mismatch, others: vec![] })
    });
    let certain = bad.filter(|bad| !bad.mismatch.follows_from_unfilled_type(link, plan));
    certain.take(limits::LINK_ERRORS).collect()
}

impl BadWire<'_> {
    fn has_same_cause(&self, other: &Self) -> bool {
        match (&self.mismatch.clash, &other.mismatch.clash) {
            (Some([a, b]), Some([c, d])) => (a, b) == (c, d) || (a, b) == (d, c),
            _ => {
                self.wire.provider.is_like(&other.wire.provider)
                    && self.mismatch.wanted == other.mismatch.wanted
                    && self.mismatch.summary == other.mismatch.summary
            }
        }
    }

    fn error(self, link: &Link, plan: &Plan) -> Diagnostic {
        let (instances, Self { input, wire, mismatch, others }) = (&link.instances, self);
        let Mismatch { wanted, provided, summary, place, notes, named_types, .. } = *mismatch;
        let (module, name) = (instances.module_of(input.part), instances.input_title(input));
        let provider = describe::quoted_provider(instances, &wire.provider);
        let message = match summary {
            Some(summary) => {
                format!("{provider} does not fit the import `{name}` of `{module}`: {summary}")
            }
            None => {
                format!("`{module}` needs `{name}` to be {wanted}, but {provider} is {provided}")
            }
        };
        let mut error = Diagnostic::new(Code::LinkTypeMismatch, message).about_types(named_types);
        error = label_input(instances, error, input, format!("`{module}` needs {wanted}"));
        if let Provider::Output(output, name) = &wire.provider {
            error = label_output(instances, error, (*output, name), format!("this is {provided}"));
        }
        error = error.at(place, format!("this is {provided}"));
        error.notes.extend(notes);
        error.notes.extend(advice::as_text(instances, wire.place));
        let error = match wire.place {
            Some(place) => error.at(place, "wired here"),
            None => error.note(format!("it is wired by {}", wire.reason.describe())),
        };
        let all = [&[input], &others[..]].concat();
        also_true_of(instances, error, &others)
            .help("change one of the two types, or bind the input to something else in Linker.toml")
            .fix(advice::stub_out(link, plan, &all).filter(|_| all.len() <= MOST_SHOWN))
    }
}

/// Adds the other inputs that an error is true of.
pub(crate) fn also_true_of(
    instances: &Instances,
    mut error: Diagnostic,
    others: &[InputId],
) -> Diagnostic {
    if others.is_empty() {
        return error;
    }
    for place in others.iter().take(MOST_SHOWN).filter_map(|&input| instances.input_place(input)) {
        if error.labels.iter().all(|label| label.place != place) {
            error = error.at(place, "the same goes for this");
        }
    }
    let mut titles: Vec<_> =
        others.iter().map(|&input| describe::input_in_module(instances, input)).collect();
    titles.dedup();
    error.note(format!("the same goes for {}", listing(titles)))
}

/// The part's types that could not be expanded, and would otherwise fit anything.
pub(crate) fn type_errors(link: &Link, part: PartId) -> Vec<Diagnostic> {
    let (instances, interface) = (&link.instances, link.instances.interface(part));
    let mut errors = Vec::new();
    for (index, definition) in (0..).zip(&interface.types) {
        let Some(fault) = link.types.fault(part, index) else { continue };
        let name = format!("`{}` in `{}`", definition.name, instances.module_of(part));
        let error = match fault {
            TypeFault::Circular => Diagnostic::new(
                Code::LinkTypeMismatch,
                format!("the type {name} is wired to itself"),
            ),
            TypeFault::TooLarge => {
                let (parts, levels) = (limits::TYPE_NODES, limits::TREE_NESTING);
                Diagnostic::new(Code::Limit, format!("the type {name} is too large"))
                    .note(format!("written out, it has over {parts} parts or {levels} levels"))
            }
        };
        let output = interface.outputs.iter().find(|output| output.type_index() == Some(index));
        let input = instances.type_input(part, index);
        let span =
            output.map(|output| output.span).or(input.map(|input| instances.input(input).span));
        let error = error
            .at(instances.place_in(part, span.unwrap_or_default()), "")
            .at(input.and_then(|input| link.wire(input)?.place), "wired here")
            .help("an alias is only an abbreviation; use a datatype, `type T = Make ...`");
        errors.push(error);
    }
    errors
}

/// An output that `override` adds must fit the type of the one that it replaces. Copies repeat the
/// overrides of their originals, and each is reported once.
pub(super) fn replacement_errors(link: &Link) -> Vec<Diagnostic> {
    let (mut errors, mut reported) = (Vec::new(), FxHashSet::default());
    for instance in link.instances.iter() {
        for replacement in &instance.mixin.replacements {
            let error = replacement_error(link, instance, replacement);
            errors
                .extend(error.filter(|_| reported.insert((replacement.place, &replacement.name))));
        }
    }
    errors
}

fn replacement_error(
    link: &Link,
    instance: &Instance,
    replacement: &Replacement,
) -> Option<Diagnostic> {
    let (instances, Replacement { name, old, new, place }) = (&link.instances, replacement);
    let (old, new) = (instance.locate(*old), instance.locate(*new));
    let fit = instances.unit(old.part).kind.rules().replacement_fits(link, old, new);
    let Mismatch { wanted, provided, summary, notes, named_types, .. } = *fit.err()?;
    let message = match summary {
        Some(summary) => {
            format!("the override of `{name}` does not fit what it replaces: {summary}")
        }
        None => format!("the override of `{name}` is {provided}, but what it replaces is {wanted}"),
    };
    let error = Diagnostic { notes, ..Diagnostic::new(Code::LinkTypeMismatch, message) }
        .about_types(named_types)
        .at(*place, "overridden here");
    let error = label_output(instances, error, (new, ""), format!("the new one is {provided}"));
    let error = label_output(instances, error, (old, ""), format!("the old one is {wanted}"));
    Some(error.help("give the new output the old one's type, or another name"))
}
