//! Definitions, declarations and references, all through the linker's wires.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::DocumentRequest;
use crate::diagnostic::{FileId, Place, Sources};
use crate::link::PartId;
use crate::lsp::analysis::Analysis;
use crate::lsp::names::{Examined, Meaning, destination_of, manifest_names};

pub(super) fn definition(request: &DocumentRequest) -> Option<Value> {
    // The wire of a manifest's key leads back to that same line, so go to the inputs that it binds
    // instead.
    go_to(request, !request.document.is_manifest)
}

/// For an input, the declaration is its `import`, while the definition is whatever fills it.
pub(super) fn declaration(request: &DocumentRequest) -> Option<Value> {
    go_to(request, false)
}

fn go_to(request: &DocumentRequest, follows_wires: bool) -> Option<Value> {
    let cursor = request.cursor()?;
    let (linked, meaning) = (&cursor.analysis.linked, cursor.meaning()?);
    let locate = |places: &[Place]| -> BTreeSet<_> {
        places
            .iter()
            .filter_map(|&place| request.editor.location(linked.sources(), place))
            .collect()
    };
    let mut choices = [locate(&meaning.declared), locate(&meaning.definitions(linked))];
    if follows_wires {
        choices.reverse();
    }
    choices.into_iter().find(|locations| !locations.is_empty()).map(|locations| json!(locations))
}

/// Two names refer to one thing if they share a declaration or a definition.
pub(super) fn references(request: &DocumentRequest) -> Option<Value> {
    let cursor = request.cursor()?;
    let (home, meaning) = (&cursor.analysis.linked, cursor.meaning()?);
    let definitions = meaning.definitions(home);
    let mut found = BTreeSet::new();
    // Other projects may use this one, or the same standard module.
    for analysis in request.projects.analyses() {
        let sources = analysis.linked.sources();
        let moved = |places: &[Place]| -> Vec<_> {
            let same = |place: &Place| {
                Some(same_file(home.sources(), place.file, sources)?.at(place.span))
            };
            places.iter().filter_map(same).collect()
        };
        let definitions = moved(&definitions);
        let targets = [moved(&meaning.declared), definitions.clone()].concat();
        let mut places = Search { analysis, targets }.places();
        if request.params.context["includeDeclaration"] == false {
            places.retain(|place| !definitions.contains(place));
        }
        found
            .extend(places.into_iter().filter_map(|place| request.editor.location(sources, place)));
    }
    Some(json!(found))
}

fn same_file(from: &Sources, file: FileId, to: &Sources) -> Option<FileId> {
    let wanted = from.get(file);
    let mut files = to.iter();
    let same = files.find(|(_, source)| {
        source.path == wanted.path && (source.path.is_some() || source.name == wanted.name)
    });
    same.map(|(file, _)| file)
}

struct Search<'a> {
    analysis: &'a Analysis,
    targets: Vec<Place>,
}

impl Search<'_> {
    fn places(&self) -> Vec<Place> {
        let (analysis, linked) = (self.analysis, &self.analysis.linked);
        let parts = analysis.parts().filter(|&part| self.may_refer(part));
        let files: BTreeSet<_> =
            parts.filter_map(|part| linked.link.instances.unit(part).file).collect();
        let mut places = Vec::new();
        for file in files.into_iter().filter_map(|file| Examined::new(analysis, file)) {
            let mut is_match = FxHashMap::default();
            for (span, referent) in file.occurrences() {
                if *is_match
                    .entry(referent)
                    .or_insert_with_key(|referent| self.matches(&file.meaning(referent)))
                {
                    places.push(file.file.at(span));
                }
            }
        }
        let files = linked.sources().iter().map(|(file, _)| file);
        for file in
            files.filter(|&file| analysis.is_manifest(file) && analysis.broken_workspace.is_none())
        {
            let names = manifest_names(analysis, file).into_iter();
            places.extend(
                names.filter(|(_, meaning)| self.matches(meaning)).map(|(span, _)| file.at(span)),
            );
        }
        places
    }

    fn matches(&self, meaning: &Meaning) -> bool {
        let definitions = meaning.definitions(&self.analysis.linked);
        meaning.declared.iter().chain(&definitions).any(|place| self.targets.contains(place))
    }

    /// Whether a part could refer to a target, judging by its interface alone. Only the files of
    /// such parts are type-checked again.
    fn may_refer(&self, part: PartId) -> bool {
        let link = &self.analysis.linked.link;
        let holds_target = |file| self.targets.iter().any(|target| Some(target.file) == file);
        let mut used = link
            .instances
            .interface(part)
            .uses
            .iter()
            .filter_map(|used| link.instances.find(&used.module));
        let mut wires = link.instances.inputs_of(part).filter_map(|input| link.wire(input));
        holds_target(link.instances.unit(part).file)
            || wires.any(|wire| holds_target(destination_of(link, &wire).map(|place| place.file)))
            || used.any(|module| {
                link.instances.get(module).entry.is_some_and(|entry| self.targets.contains(&entry))
                    || link
                        .instances
                        .parts_of(module)
                        .any(|part| holds_target(link.instances.unit(part).file))
            })
    }
}
