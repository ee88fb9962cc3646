//! Everything that can be wrong with a link, and how to say it.
//!
//! An error about a wire shows both of its ends in the source, the manifest's line that made it,
//! and each rename on the way.

mod constants;
mod cycles;
mod deny;
mod fit;
mod names;
mod settings;
mod unfilled;

use rustc_hash::FxHashMap;

pub(super) use cycles::value_cycles;
pub(super) use deny::denials;
pub(super) use names::{manifest_errors, no_module, not_a_module_binding};

use super::wiring::Unfilled;
use super::{Goal, InputId, InstanceId, Linker, OutputId, PackageId, Provider, Reason, Wire};
use crate::calculus::Term;
use crate::diagnostic::{Diagnostic, Name};
use crate::module::InputSort;
use crate::types::{Type, TypeDefKind};

/// More of these would be noise, and slow to word.
pub(super) const MOST_ERRORS: usize = 200;

pub(super) struct WireChecker<'a> {
    linker: &'a Linker,
    goal: &'a Goal,
    unfilled: Vec<(InputId, Unfilled)>,
    errors: Vec<Diagnostic>,
}

impl<'a> WireChecker<'a> {
    pub fn new(linker: &'a Linker, goal: &'a Goal) -> Self {
        Self { linker, goal, unfilled: vec![], errors: vec![] }
    }

    /// Finds and checks an input's wire. One of the wrong type is still given, so that what it
    /// reaches is checked in the same run.
    pub fn wire(
        &mut self,
        input: InputId,
        is_root: bool,
        constants: &mut FxHashMap<InputId, Term>,
    ) -> Option<Wire> {
        let found = match self.goal.caller.as_ref().filter(|_| is_root) {
            Some(given) => self.plugin_wire(input, given),
            None => self.linker.try_wire(input),
        };
        let wire = found.map_err(|why| self.unfilled.push((input, why))).ok()?;
        if self.errors.len() < MOST_ERRORS {
            match self.fit(input, &wire) {
                Ok(constant) => constants.extend(constant.map(|term| (input, term))),
                Err(errors) => self.errors.extend(errors),
            }
        }
        Some(wire)
    }

    /// A plugin's values come from itself, from its caller or from the pure standard library.
    /// Its types are wired as usual, since a type can do nothing.
    fn plugin_wire(&self, input: InputId, given: &[(Name, Type)]) -> Result<Wire, Unfilled> {
        let (linker, port) = (self.linker, self.linker.port(input));
        let wire = linker.try_wire(input);
        let is_own = |output: &OutputId| linker.owner(output.part) == linker.owner(input.part);
        let is_pure = |output: &OutputId| {
            linker.unit(output.part).package == PackageId::STANDARD
                && !linker.unit(output.part).has_effects
        };
        // The host's `[bind]` could lead anywhere, so a plugin's `use` gets the real module.
        let used = port.wanted.module.as_ref().filter(|_| port.filling.is_none());
        let used = used.and_then(|it| linker.exported(linker.find(it)?, &port.wanted.name));
        match (&wire, &linker.input(input).sort) {
            (_, InputSort::Type(_) | InputSort::Witness(_)) => wire,
            (Ok(Wire { provider: Provider::Output(output, _), .. }), _) if is_own(output) => wire,
            (Ok(Wire { provider: Provider::Expression(_), reason: Reason::Stored, .. }), _) => wire,
            _ if port.filling.is_none()
                && given.iter().any(|(name, _)| port.wanted.is_spelled(name)) =>
            {
                Ok(Wire {
                    provider: Provider::Caller,
                    reason: Reason::Caller,
                    place: None,
                    author: None,
                })
            }
            _ if let Some(output) = used.filter(is_pure) => {
                let provider = Provider::Output(output, port.wanted.name.clone());
                Ok(Wire { provider, reason: Reason::Use, place: None, author: None })
            }
            (Ok(Wire { provider: Provider::Output(output, _), reason: Reason::Stored, .. }), _)
                if is_pure(output) =>
            {
                wire
            }
            _ => Err(Unfilled::NoProvider),
        }
    }

    pub fn finish(mut self) -> Vec<Diagnostic> {
        let mut errors = unfilled::report(self.linker, self.goal, self.unfilled);
        errors.append(&mut self.errors);
        errors.dedup();
        errors
    }
}

impl Linker {
    /// What is wrong with the inputs that a module has had filled for good, program or no program.
    /// One whose type is still open can only be checked in a copy that fills that.
    pub fn binding_errors(&self, module: InstanceId) -> Vec<Diagnostic> {
        let is_open = |number| matches!(self.definition(number).1.kind, TypeDefKind::Input { .. });
        let is_settled = |input: &InputId| match &self.input(*input).sort {
            InputSort::Value(ty) => {
                self.expand(input.part, ty).is_none_or(|it| !it.named().any(is_open))
            }
            _ => true,
        };
        let goal = Goal::default();
        let mut checker = WireChecker::new(self, &goal);
        let inputs = self.parts_of(module).flat_map(|part| self.inputs_of(part));
        for input in inputs
            .filter(|&it| self.port(it).filling.as_ref().is_some_and(|it| it.place.is_some()))
            .filter(is_settled)
        {
            checker.wire(input, false, &mut FxHashMap::default());
        }
        checker.finish()
    }

    /// Labels an input where it is declared, and at each of its renames.
    fn trace_input(&self, error: Diagnostic, input: InputId, label: String) -> Diagnostic {
        let error = match self.input_place(input) {
            Some(place) => error.at(place, label),
            None => error.note(format!(
                "{label} (in `{}`, which came compiled)",
                self.unit(input.part).name
            )),
        };
        self.port(input).renames.iter().fold(error, |error, rename| {
            error.at(
                rename.place,
                format!("the input `{}` is renamed to `{}`", rename.old, rename.new),
            )
        })
    }

    /// The same for an output, which its instance calls `name`.
    fn trace_output(
        &self,
        error: Diagnostic,
        output: OutputId,
        name: &str,
        label: String,
    ) -> Diagnostic {
        let error = match self.output_place(output) {
            Some(place) => error.at(place, label),
            None => error.note(format!(
                "{label} (in `{}`, which came compiled)",
                self.unit(output.part).name
            )),
        };
        self.output_renames(output, name).iter().fold(error, |error, rename| {
            error.at(
                rename.place,
                format!("the output `{}` is renamed to `{}`", rename.old, rename.new),
            )
        })
    }
}
