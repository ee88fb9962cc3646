//! The modules that a package can name, and what each offers.

use super::{CompletionItem, CompletionKind};
use crate::link::{InstanceId, Link, SignatureEntry, describe};
use crate::lsp::names::constructor_type;
use crate::module::OutputSort;
use crate::package::PackageId;
use crate::types::Head;

pub(super) fn paths(link: &Link, package: PackageId) -> Vec<CompletionItem> {
    let layout = &link.instances.layout();
    let prefix = &*layout.package(package).prefix;
    // A name with a dot is that of an open file outside the sources.
    let interfaces = link.instances.view_ids().map(|view| &link.instances.get(view).name);
    let names = layout.modules.iter().chain(interfaces).filter(|name| !name.contains('.'));
    let paths = names.filter_map(|name| {
        if name.starts_with("std/") { Some(&**name) } else { name.strip_prefix(prefix) }
    });
    let mut paths: Vec<_> = paths.collect();
    paths.sort_by_key(|path| (path.starts_with("std/"), *path));
    paths.dedup();
    paths.into_iter().map(|path| CompletionItem::plain(path, CompletionKind::Module)).collect()
}

pub(super) fn outputs(link: &Link, module: InstanceId) -> Vec<CompletionItem> {
    let instance = link.instances.get(module);
    let items = instance.mixin.outputs.iter().map(|(name, export)| {
        let output = instance.locate(export.output);
        let entry = SignatureEntry::of_output(link, output, name);
        let (kind, detail) = match &link.instances.output(output).sort {
            OutputSort::Value { ty, .. } if ty.head() == Some(&Head::Function) => {
                (CompletionKind::Function, entry.ty)
            }
            OutputSort::Value { .. } => (CompletionKind::Variable, entry.ty),
            _ if let Some(SignatureEntry { ty, .. }) =
                describe::core_export(link, output, name) =>
            {
                (
                    if ty.contains("->") {
                        CompletionKind::Function
                    } else {
                        CompletionKind::Variable
                    },
                    ty,
                )
            }
            _ => (CompletionKind::Type, entry.declaration()),
        };
        CompletionItem::named(name, kind, detail, &entry.doc)
    });
    items.collect()
}

/// The outputs, and the constructors of the datatypes among them.
pub(super) fn members(link: &Link, module: InstanceId) -> Vec<CompletionItem> {
    let constructors = link.instances.exported_constructors(module).filter_map(|(name, id, _)| {
        let (types, output) = (&link.instances.interface(id.part).types, link.instances.output(id));
        let ty = constructor_type(types, output.type_index()?, name)?;
        Some(CompletionItem::named(
            name,
            CompletionKind::Constructor,
            describe::spell(link, id.part, &ty),
            &output.doc,
        ))
    });
    outputs(link, module).into_iter().chain(constructors).collect()
}
