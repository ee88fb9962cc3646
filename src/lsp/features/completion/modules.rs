//! The modules that a package can name, and what each offers.

use super::{CompletionItem, CompletionKind};
use crate::link::{InstanceId, Linker, PackageId};
use crate::lsp::names::constructor_type;
use crate::module::OutputSort;
use crate::types::Head;

pub(super) fn paths(linker: &Linker, package: PackageId) -> Vec<CompletionItem> {
    let layout = &linker.library.layout;
    let prefix = &*layout.package(package).prefix;
    // A name with a dot is that of an open file outside the sources.
    let names = layout.modules.iter().filter(|name| !name.contains('.'));
    let paths = names.filter_map(|it| {
        if it.starts_with("std/") { Some(&**it) } else { it.strip_prefix(prefix) }
    });
    let mut paths: Vec<_> = paths.collect();
    paths.sort_by_key(|path| (path.starts_with("std/"), *path));
    paths.into_iter().map(|path| CompletionItem::plain(path, CompletionKind::Module)).collect()
}

pub(super) fn outputs(linker: &Linker, module: InstanceId) -> Vec<CompletionItem> {
    let instance = linker.instance(module);
    let items = instance.mixin.outputs.iter().map(|(name, export)| {
        let output = instance.locate(export.output);
        let entry = linker.output_entry(output, name);
        let (kind, detail) = match &linker.output(output).sort {
            OutputSort::Value { ty, .. } if ty.head() == Some(&Head::Function) => {
                (CompletionKind::Function, entry.ty)
            }
            OutputSort::Value { .. } => (CompletionKind::Variable, entry.ty),
            _ => (CompletionKind::Type, entry.declaration()),
        };
        CompletionItem::named(name, kind, detail, &entry.doc)
    });
    items.collect()
}

/// The outputs, and the constructors of the datatypes among them.
pub(super) fn members(linker: &Linker, module: InstanceId) -> Vec<CompletionItem> {
    let constructors = linker.exported_constructors(module).filter_map(|(name, id, _)| {
        let (types, output) = (&linker.interface(id.part).types, linker.output(id));
        let ty = constructor_type(types, output.type_index()?, name)?;
        Some(CompletionItem::named(
            name,
            CompletionKind::Constructor,
            linker.spell(id.part, &ty),
            &output.doc,
        ))
    });
    outputs(linker, module).into_iter().chain(constructors).collect()
}
