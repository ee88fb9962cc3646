//! Inputs that several modules, or several packages, would fill differently.

use indexmap::IndexSet;

use super::advice::Proposal;
use super::unfilled::{Group, MOST_SHOWN};
use crate::diagnostic::{Code, Diagnostic, ManifestFix, listing};
use crate::link::{Linker, Provider, Reason, Wire};
use crate::manifest::{Bind, Binding};
use crate::module::Wanted;

impl Linker {
    /// What the rivals disagree on: one input, or the whole of a `use` that each redirects.
    pub(super) fn contested(&self, wanted: Wanted, rivals: &[Wire]) -> Wanted {
        let Some(used) = &wanted.module else { return wanted };
        let redirects = |wire: &Wire| {
            let key = self.line_of(wire).zip(wire.author);
            key.is_some_and(|(it, author)| {
                self.library.layout.full_name(author, &it.key.text) == *used
            })
        };
        if rivals.iter().all(redirects) { Wanted::whole(used) } else { wanted }
    }

    fn line_of(&self, wire: &Wire) -> Option<&Bind> {
        let binds = self.library.layout.package(wire.author?).manifest.all_binds();
        binds.into_iter().find(|bind| Some(bind.place) == wire.place)
    }
}

impl Group<'_> {
    pub fn ambiguous(&self, rivals: &[Wire]) -> Diagnostic {
        let linker = self.linker;
        let module_of = |wire: &Wire| wire.provider.output().map(|it| linker.owner(it.part));
        let side = |wire: &Wire| match module_of(wire) {
            Some(id) if wire.reason == Reason::OnlyProvider || self.key.is_whole() => {
                linker.instance(id).name.to_string()
            }
            _ => linker.provider_text(&wire.provider),
        };
        let sides = listing(IndexSet::<String>::from_iter(rivals.iter().map(side)));
        let subject = match self.key.is_whole() {
            true => format!("the used module `{}`", self.key.as_key()),
            false => format!("the input `{}`", self.name),
        };
        let mut error =
            self.error(Code::AmbiguousInput, format!("{subject} could come from {sides}"));
        for wire in rivals.iter().take(MOST_SHOWN) {
            error = match &wire.provider {
                Provider::Output(output, name) if wire.place.is_none() => linker.trace_output(
                    error,
                    *output,
                    name,
                    format!("`{}` provides it", side(wire)),
                ),
                _ => error.at(wire.place, format!("bound to `{}` here", side(wire))),
            };
            let fix = self.side_with(wire).filter(|fix| !error.fixes.contains(fix));
            error = error.fix(fix);
        }
        let claimant =
            |wire: &Wire| wire.author.or(module_of(wire).map(|id| linker.instance(id).package));
        if rivals.iter().any(|wire| claimant(wire) != claimant(&rivals[0])) {
            let shared = linker.module_of(self.inputs[0].part);
            error = error
                .note(format!("these packages share `{shared}`, and neither depends on the other"))
                .help("a package that needs its own filling can make a copy, with `from`");
        }
        let has_fix = !error.fixes.is_empty();
        error.fix((!has_fix).then(|| self.bind_example("to settle it")).flatten())
    }

    /// The root's line that says what one rival does.
    fn side_with(&self, wire: &Wire) -> Option<ManifestFix> {
        let (linker, line) = (self.linker, self.linker.line_of(wire));
        let module;
        let proposal = match (&wire.provider, line.map(|line| &line.binding)) {
            (_, Some(Binding::Module { module: path, .. })) if self.key.is_whole() => {
                module = linker.library.layout.full_name(wire.author?, path);
                Proposal::of_output(&self.inputs, self.key.clone(), &module, None)
            }
            (Provider::Output(output, name), _) => {
                let is_exported = linker.exported(linker.owner(output.part), name) == Some(*output);
                return is_exported.then(|| self.bind_to(*output, name))?;
            }
            // The paths in it would mean something else in the root's manifest.
            (Provider::Type(bound), _) if !bound.named.is_empty() => return None,
            _ => Proposal::of_value(&self.inputs, self.key.clone(), line?.written.clone()),
        };
        let taken = proposal
            .module
            .map_or_else(|| linker.provider_text(&wire.provider), |it| it.to_string());
        linker.fix(self.plan, format!("to take `{taken}`"), &proposal)
    }
}
