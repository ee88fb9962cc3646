//! Definitions, declarations and references, all through the linker's wires.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::Question;
use crate::diagnostic::{FileId, Place, Sources};
use crate::link::PartId;
use crate::lsp::analysis::Analysis;
use crate::lsp::names::{Examined, Meaning, destination_of, manifest_names};

pub(super) fn definition(question: &Question) -> Option<Value> {
    // From a manifest's key the wire leads to the same line, so the inputs are the place to go.
    go_to(question, !question.document.is_manifest)
}

/// For an input this is its `import`, where the definition is its provider.
pub(super) fn declaration(question: &Question) -> Option<Value> {
    go_to(question, false)
}

fn go_to(question: &Question, follows_wires: bool) -> Option<Value> {
    let cursor = question.cursor()?;
    let (linked, meaning) = (&cursor.analysis.linked, cursor.meaning()?);
    let locate = |places: &[Place]| -> BTreeSet<_> {
        places.iter().filter_map(|&it| question.editor.location(linked.sources(), it)).collect()
    };
    let mut choices = [locate(&meaning.declared), locate(&meaning.definitions(linked))];
    if follows_wires {
        choices.reverse();
    }
    choices.into_iter().find(|it| !it.is_empty()).map(|it| json!(it))
}

/// Two names refer to one thing if they share a declaration or a definition.
pub(super) fn references(question: &Question) -> Option<Value> {
    let cursor = question.cursor()?;
    let (home, meaning) = (&cursor.analysis.linked, cursor.meaning()?);
    let definitions = meaning.definitions(home);
    let mut found = BTreeSet::new();
    // Other projects may use this one, or the same standard module.
    for analysis in question.projects.analyses() {
        let sources = analysis.linked.sources();
        let moved = |places: &[Place]| -> Vec<_> {
            let same = |it: &Place| Some(same_file(home.sources(), it.file, sources)?.at(it.span));
            places.iter().filter_map(same).collect()
        };
        let definitions = moved(&definitions);
        let targets = [moved(&meaning.declared), definitions.clone()].concat();
        let mut places = ReferenceSearch { analysis, targets }.places();
        if question.params.context["includeDeclaration"] == false {
            places.retain(|place| !definitions.contains(place));
        }
        found.extend(places.into_iter().filter_map(|it| question.editor.location(sources, it)));
    }
    Some(json!(found))
}

fn same_file(from: &Sources, file: FileId, to: &Sources) -> Option<FileId> {
    let wanted = from.get(file);
    let mut files = to.iter();
    let same = files
        .find(|(_, it)| it.path == wanted.path && (it.path.is_some() || it.name == wanted.name));
    same.map(|(file, _)| file)
}

struct ReferenceSearch<'a> {
    analysis: &'a Analysis,
    targets: Vec<Place>,
}

impl ReferenceSearch<'_> {
    fn places(&self) -> Vec<Place> {
        let (analysis, linked) = (self.analysis, &self.analysis.linked);
        let parts = analysis.parts().filter(|&part| self.may_refer(part));
        let files: BTreeSet<_> =
            parts.filter_map(|part| linked.link.instances.unit(part).file).collect();
        let mut places = Vec::new();
        for file in files.into_iter().filter_map(|file| Examined::new(analysis, file)) {
            let mut verdicts = FxHashMap::default();
            for (span, referent) in file.occurrences() {
                if *verdicts
                    .entry(referent)
                    .or_insert_with_key(|it| self.matches(&file.meaning(it)))
                {
                    places.push(file.file.at(span));
                }
            }
        }
        let files = linked.sources().iter().map(|(file, _)| file);
        for file in files.filter(|&file| analysis.is_manifest(file) && analysis.unusable.is_none())
        {
            let names = manifest_names(analysis, file).into_iter();
            places.extend(names.filter(|(_, it)| self.matches(it)).map(|(span, _)| file.at(span)));
        }
        places
    }

    fn matches(&self, meaning: &Meaning) -> bool {
        let definitions = meaning.definitions(&self.analysis.linked);
        meaning.declared.iter().chain(&definitions).any(|place| self.targets.contains(place))
    }

    /// Goes by the interface alone, so that only the files near a target are checked again.
    fn may_refer(&self, part: PartId) -> bool {
        let link = &self.analysis.linked.link;
        let holds_target = |file| self.targets.iter().any(|it| Some(it.file) == file);
        let mut used = link
            .instances
            .interface(part)
            .uses
            .iter()
            .filter_map(|it| link.instances.find(&it.module));
        let mut wires = link.instances.inputs_of(part).filter_map(|input| link.wire(input));
        holds_target(link.instances.unit(part).file)
            || wires.any(|wire| holds_target(destination_of(link, &wire).map(|it| it.file)))
            || used.any(|module| {
                link.instances.get(module).entry.is_some_and(|it| self.targets.contains(&it))
                    || link
                        .instances
                        .parts_of(module)
                        .any(|it| holds_target(link.instances.unit(it).file))
            })
    }
}
