//! Completion in a manifest. It goes by the text alone, since a half-typed line is seldom TOML.

use super::{CompletionItem, CompletionKind, Completions, modules, path_start, word_start};
use crate::diagnostic::FileId;
use crate::link::describe;
use crate::lsp::analysis::Analysis;
use crate::lsp::names::package_of;
use crate::manifest::toml_key;
use crate::module::InputSort;
use crate::package::PackageId;

/// Offers modules and their outputs in a string, and open inputs as the keys of `[bind]`.
pub(super) fn offer(analysis: &Analysis, file: FileId, before: &str) -> Option<Completions> {
    let link = &analysis.linked.link;
    let package = package_of(analysis, file).unwrap_or(PackageId::ROOT);
    let line = before.rsplit('\n').next().filter(|line| !line.contains('#'))?;
    let start = word_start(before);
    if line.matches('"').count() % 2 == 0 {
        let table = before.lines().map(str::trim).rfind(|line| line.starts_with('['))?;
        let is_key = table.contains("bind]") && line[..word_start(line)].trim().is_empty();
        return is_key.then(|| Completions { start, items: open_inputs(analysis) });
    }
    match before[..start].strip_suffix('.') {
        Some(owner) => {
            let name = link.instances.layout().full_name(package, &owner[path_start(owner)..]);
            Some(Completions {
                start,
                items: modules::outputs(
                    link,
                    link.instances.find(&name).or(link.instances.find_used(&name))?,
                ),
            })
        }
        None => {
            Some(Completions { start: path_start(before), items: modules::paths(link, package) })
        }
    }
}

fn open_inputs(analysis: &Analysis) -> Vec<CompletionItem> {
    let link = &analysis.linked.link;
    let inputs = link.instances.ids().flat_map(|id| link.instances.open_inputs(id));
    let items = inputs.filter(|&id| link.instances.port(id).name.module.is_none()).map(|id| {
        let (kind, detail) = match &link.instances.input(id).sort {
            InputSort::Value(ty) | InputSort::Witness(ty) => {
                (CompletionKind::Variable, describe::spell(link, id.part, ty))
            }
            InputSort::Foreign(ty) => (CompletionKind::Variable, ty.to_string()),
            InputSort::Type(_) => (CompletionKind::Type, String::new()),
        };
        CompletionItem {
            label: toml_key(&link.instances.port(id).name.member),
            kind,
            detail,
            doc: link.instances.input(id).doc.clone(),
        }
    });
    items.collect()
}
