//! Words the wires that do not fit. All those that fail for one reason are one error.

use rayon::prelude::*;

use super::fit::{Misfit, type_of_arity};
use crate::diagnostic::{Code, Diagnostic, limits, listing};
use crate::link::mixin::Replacement;
use crate::link::types::TypeFault;
use crate::link::{InputId, Instance, Linker, PartId, Plan, Provider, Wire};
use crate::module::OutputSort;

/// How many more inputs one error points at.
const MOST_SHOWN: usize = 8;

struct WireMismatch<'a> {
    input: InputId,
    wire: &'a Wire,
    misfit: Box<Misfit>,
    /// The other inputs that fail for the same reason.
    echoes: Vec<InputId>,
}

pub(super) fn mismatches(linker: &Linker, plan: &Plan) -> Vec<Diagnostic> {
    let of_part = |&part: &PartId| -> Vec<WireMismatch> {
        let wires = plan.wires_of(part).filter_map(|(input, wire)| {
            let misfit = linker.wire_fits(plan, input, wire).err()?;
            let is_premature = misfit.clash.iter().flatten().any(|it| linker.awaits_type(plan, it));
            (!is_premature).then(|| WireMismatch { input, wire, misfit, echoes: vec![] })
        });
        wires.take(limits::LINK_ERRORS).collect()
    };
    let all: Vec<WireMismatch> = match plan.is_large() {
        true => plan.parts.par_iter().flat_map_iter(of_part).collect(),
        false => plan.parts.iter().flat_map(of_part).collect(),
    };
    let mut distinct: Vec<WireMismatch> = Vec::new();
    for mismatch in all {
        match distinct.iter().position(|first| first.has_same_cause(&mismatch)) {
            Some(first) => distinct[first].echoes.push(mismatch.input),
            None if distinct.len() < limits::LINK_ERRORS => distinct.push(mismatch),
            None => break,
        }
    }
    distinct.into_iter().map(|mismatch| mismatch.describe(linker)).collect()
}

impl WireMismatch<'_> {
    fn has_same_cause(&self, other: &Self) -> bool {
        match (&self.misfit.clash, &other.misfit.clash) {
            (Some([a, b]), Some([c, d])) => (a, b) == (c, d) || (a, b) == (d, c),
            _ => {
                self.wire.provider.is_like(&other.wire.provider)
                    && self.misfit.wanted == other.misfit.wanted
            }
        }
    }

    fn describe(self, linker: &Linker) -> Diagnostic {
        let Self { input, wire, misfit, echoes } = self;
        let Misfit { wanted, provided, notes, types, .. } = *misfit;
        let (module, name) = (linker.module_of(input.part), linker.input_title(input));
        let provider = linker.describe_provider(&wire.provider);
        let message =
            format!("`{module}` needs `{name}` to be {wanted}, but {provider} is {provided}");
        let mut error = Diagnostic::new(Code::LinkTypeMismatch, message).about_types(types);
        error = linker.trace_input(error, input, format!("`{module}` needs {wanted}"));
        if let Provider::Output(output, name) = &wire.provider {
            error = linker.trace_output(error, *output, name, format!("this is {provided}"));
        }
        error.notes.extend(notes);
        let error = match wire.place {
            Some(place) => error.at(place, "wired here"),
            None => error.note(format!("it is wired by {}", wire.reason.describe())),
        };
        linker
            .note_echoes(error, &echoes)
            .help("change one of the two types, or bind the input to something else in Linker.toml")
            .fix(
                linker
                    .fill_in(&[&[input], &echoes[..]].concat())
                    .filter(|_| echoes.len() < MOST_SHOWN),
            )
    }
}

impl Linker {
    /// Adds the other inputs that an error is true of.
    pub fn note_echoes(&self, error: Diagnostic, echoes: &[InputId]) -> Diagnostic {
        if echoes.is_empty() {
            return error;
        }
        let places = echoes.iter().take(MOST_SHOWN).filter_map(|&input| self.input_place(input));
        let error = places.fold(error, |error, place| {
            match error.labels.iter().any(|label| label.place == place) {
                true => error,
                false => error.at(place, "the same goes for this"),
            }
        });
        let title =
            |&it: &InputId| format!("{}: {}", self.module_of(it.part), self.input_title(it));
        let mut titles: Vec<_> = echoes.iter().map(title).collect();
        titles.dedup();
        error.note(format!("the same goes for {}", listing(titles)))
    }

    /// The part's types that could not be substituted, and would otherwise fit anything.
    pub fn type_errors(&self, part: PartId) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for (index, definition) in (0..).zip(&self.interface(part).types) {
            let Some(&fault) = self.types.faults.get(&self.types.number(part, index)) else {
                continue;
            };
            let declared =
                self.interface(part).outputs.iter().find(|it| it.type_index() == Some(index));
            let input = self.type_input(part, index);
            let span = declared.map(|it| it.span).or(input.map(|it| self.input(it).span));
            let name = format!("`{}` in `{}`", definition.name, self.module_of(part));
            let error = match fault {
                TypeFault::Circular => Diagnostic::new(
                    Code::LinkTypeMismatch,
                    format!("the type {name} is wired to itself"),
                ),
                TypeFault::TooLarge => {
                    Diagnostic::new(Code::Limit, format!("the type {name} is too large")).note(
                        format!(
                            "written out, it has over {} parts or {} levels",
                            limits::TYPE_NODES,
                            limits::TREE_NESTING
                        ),
                    )
                }
            };
            errors.push(
                error
                    .at(self.place_in(part, span.unwrap_or_default()), "")
                    .at(input.and_then(|it| self.wire(it)?.place), "wired here")
                    .help("an alias is only an abbreviation; use a datatype, `type T = Make ...`"),
            );
        }
        errors
    }

    /// An output that `override` adds must fit the type of the one that it replaces.
    pub(super) fn check_replacement(
        &self,
        instance: &Instance,
        it: &Replacement,
    ) -> Option<Diagnostic> {
        let (old, new) = (instance.locate(it.old), instance.locate(it.new));
        let Misfit { wanted, provided, notes, types, .. } =
            match (&self.output(old).sort, self.arity(old), self.arity(new)) {
                (OutputSort::Value { ty, .. }, ..) => *self.value_fits(new, old.part, ty).err()?,
                (OutputSort::Wasm { ty, .. }, ..) => {
                    *self.fits_import(&Provider::Output(new, it.name.clone()), ty).err()?
                }
                (_, Some(old), Some(new)) if old != new => {
                    *Misfit::of(&type_of_arity(old), &type_of_arity(new))
                }
                (_, _, None) => *Misfit::of("a type", "a value"),
                _ => return None,
            };
        let message = format!(
            "the override of `{}` is {provided}, but what it replaces is {wanted}",
            it.name
        );
        let error = Diagnostic { notes, ..Diagnostic::new(Code::LinkTypeMismatch, message) }
            .about_types(types)
            .at(it.place, "overridden here");
        let error = self.trace_output(error, new, "", format!("the new one is {provided}"));
        let error = self.trace_output(error, old, "", format!("the old one is {wanted}"));
        Some(error.help("give the new output the old one's type, or another name"))
    }
}
