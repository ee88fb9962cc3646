//! Completion in a manifest. It goes by the text alone, since a half-typed line is seldom TOML.

use super::{CompletionItem, CompletionKind, Offer, modules, path_start, word_start};
use crate::diagnostic::FileId;
use crate::link::PackageId;
use crate::lsp::analysis::Analysis;
use crate::lsp::names::package_of;
use crate::manifest::toml_key;
use crate::module::InputSort;

/// Offers modules and their outputs in a string, and open inputs as the keys of `[bind]`.
pub(super) fn offer(analysis: &Analysis, file: FileId, before: &str) -> Option<Offer> {
    let linker = &analysis.linked.linker;
    let package = package_of(analysis, file).unwrap_or(PackageId::ROOT);
    let line = before.rsplit('\n').next().filter(|line| !line.contains('#'))?;
    let start = word_start(before);
    if line.matches('"').count() % 2 == 0 {
        let table = before.lines().map(str::trim).rfind(|line| line.starts_with('['))?;
        let is_key = table.contains("bind]") && line[..word_start(line)].trim().is_empty();
        return is_key.then(|| Offer { start, items: open_inputs(analysis) });
    }
    match before[..start].strip_suffix('.') {
        Some(owner) => {
            let name = linker.library.layout.full_name(package, &owner[path_start(owner)..]);
            Some(Offer { start, items: modules::outputs(linker, linker.find(&name)?) })
        }
        None => Some(Offer { start: path_start(before), items: modules::paths(linker, package) }),
    }
}

fn open_inputs(analysis: &Analysis) -> Vec<CompletionItem> {
    let linker = &analysis.linked.linker;
    let inputs = linker.instance_ids().flat_map(|id| linker.open_inputs(id));
    let items = inputs.filter(|&id| linker.port(id).wanted.module.is_none()).map(|id| {
        let (kind, detail) = match &linker.input(id).sort {
            InputSort::Value(ty) | InputSort::Witness(ty) => {
                (CompletionKind::Variable, linker.spell(id.part, ty))
            }
            InputSort::Wasm(ty) => (CompletionKind::Variable, ty.to_string()),
            InputSort::Type(_) => (CompletionKind::Type, String::new()),
        };
        CompletionItem {
            label: toml_key(&linker.port(id).wanted.name),
            kind,
            detail,
            doc: linker.input(id).doc.clone(),
        }
    });
    items.collect()
}
