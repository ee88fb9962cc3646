//! Builds the renamed project, and compares it with the old one.
//!
//! A rename can go wrong with no error: a variable is captured by a nearer one, or an input finds
//! another provider. So every name in an edited file and every wire is compared, besides the errors.

use std::collections::BTreeSet;
use std::path::Path;

use super::Obstacle;
use super::builds::{ProfileBuild, RenameBuilds};
use super::edits::Respelling;
use super::mentions::file_key;
use crate::diagnostic::{Diagnostic, Place};
use crate::link::{Link, PartId, Provider};
use crate::lsp::analysis::Analysis;
use crate::lsp::names::{Examined, Referent};

pub(super) fn check(builds: &mut RenameBuilds, respelling: &Respelling) -> Result<(), Obstacle> {
    let texts = respelling.texts();
    for ProfileBuild { project, profile, analysis: before } in &builds.before {
        let after = builds.builder.build(project, *profile, &texts)?;
        let comparison = Outcomes { before, after: &after, respelling };
        let harm = comparison
            .new_message(Diagnostic::is_error)
            .or_else(|| comparison.capture())
            .or_else(|| comparison.rewiring())
            .or_else(|| comparison.new_message(|diagnostic| !diagnostic.is_error()));
        if let Some(harm) = harm {
            let under =
                profile.map(|name| format!(" under the profile `{name}`")).unwrap_or_default();
            let Respelling { old, new, .. } = respelling;
            return Err(Obstacle(format!("`{old}` cannot become `{new}`{under}: {harm}")));
        }
    }
    Ok(())
}

struct Outcomes<'a> {
    before: &'a Analysis,
    after: &'a Analysis,
    respelling: &'a Respelling,
}

/// What a name in a source file refers to, with no spelling in it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum NameTarget {
    DeclaredAt(u32),
    Used,
    Module,
    Other,
}

impl Outcomes<'_> {
    /// The first diagnostic that `counts` accepts and that is new after the rename. Diagnostics are
    /// matched by code and line, since their messages may contain the renamed name.
    fn new_message(&self, counts: fn(&Diagnostic) -> bool) -> Option<String> {
        let key = |analysis: &Analysis, error: &Diagnostic| {
            (error.code, error.labels.first().map(|label| line_of(analysis, label.place)))
        };
        let mut known: Vec<_> =
            self.before.diagnostics.iter().map(|error| key(self.before, error)).collect();
        let new = self.after.diagnostics.iter().filter(|error| counts(error)).find(|error| {
            let position = known.iter().position(|old| *old == key(self.after, error));
            position.map(|at| known.swap_remove(at)).is_none()
        });
        new.map(|error| error.message.clone())
    }

    fn capture(&self) -> Option<String> {
        self.respelling.files.iter().find_map(|(path, edits)| {
            let (before, after) = (
                examine(self.before, path)?,
                examine(self.after, self.respelling.path_after(path))?,
            );
            let now: BTreeSet<_> = after
                .occurrences()
                .iter()
                .map(|(span, referent)| (span.start, NameTarget::of(referent, |at| at)))
                .collect();
            let shifted = |offset| edits.shifted(offset);
            let mut names = before.occurrences().into_iter();
            let (span, _) = names.find(|(span, referent)| {
                !now.contains(&(shifted(span.start), NameTarget::of(referent, shifted)))
            })?;
            Some(format!(
                "the name at {} would mean something else",
                self.before.linked.sources().locate(before.file.at(span))
            ))
        })
    }

    fn rewiring(&self) -> Option<String> {
        let (before, after) = (self.wiring(self.before), self.wiring(self.after));
        let (module, _) = before.symmetric_difference(&after).next()?;
        Some(format!("`{module}` would be wired in another way"))
    }

    /// For each module, its number of outputs and where each of its inputs leads.
    fn wiring(&self, analysis: &Analysis) -> BTreeSet<(String, Vec<String>)> {
        let link = &analysis.linked.link;
        let modules = link.instances.ids().filter_map(|id| {
            let inputs =
                link.instances.parts_of(id).flat_map(|part| link.instances.inputs_of(part));
            let mut facts = Vec::from_iter(inputs.map(|input| {
                let provider = link.wire(input).map(|wire| match wire.provider {
                    Provider::Output(output, _) => {
                        format!("{} {}", self.part_name(link, output.part), output.index)
                    }
                    _ => format!("{:?}", wire.place.map(|place| line_of(analysis, place))),
                });
                let line = link.instances.input_place(input).map(|place| line_of(analysis, place));
                format!("{} {line:?} {provider:?}", self.part_name(link, input.part))
            }));
            facts.sort();
            let outputs = link.instances.get(id).mixin.outputs.len();
            facts.extend((outputs > 0).then(|| outputs.to_string()));
            (!facts.is_empty()).then(|| (self.as_renamed(&link.instances.get(id).name), facts))
        });
        modules.collect()
    }

    fn part_name(&self, link: &Link, part: PartId) -> String {
        let position =
            link.instances.parts_of(link.instances.owner(part)).position(|other| other == part);
        format!("{} {position:?}", self.as_renamed(link.instances.module_of(part)))
    }

    /// One name for a module before and after, in case it is what is being renamed.
    fn as_renamed(&self, module: &str) -> String {
        let Respelling { old, new, .. } = self.respelling;
        let words = module.split_inclusive(['/', ' ', '>']).map(|piece| {
            let (word, mark) = piece.split_at(piece.trim_end_matches(['/', ' ', '>']).len());
            format!("{}{mark}", if new == word { old } else { word })
        });
        words.collect()
    }
}

impl NameTarget {
    fn of(referent: &Referent, shifted: impl Fn(u32) -> u32) -> Self {
        match referent {
            Referent::Own(span) => Self::DeclaredAt(shifted(span.start)),
            Referent::Member { .. } => Self::Used,
            Referent::Module(_) => Self::Module,
            _ => Self::Other,
        }
    }
}

fn line_of(analysis: &Analysis, place: Place) -> usize {
    analysis.linked.sources().get(place.file).line_of(place.span.start as usize)
}

fn examine<'a>(analysis: &'a Analysis, path: &Path) -> Option<Examined<'a>> {
    let sources = analysis.linked.sources();
    Examined::new(
        analysis,
        sources.iter().map(|(file, _)| file).find(|&file| file_key(sources, file) == path)?,
    )
}
