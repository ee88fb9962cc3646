//! What a file declares and never uses.

use rustc_hash::FxHashSet;

use super::{Imports, Interface};
use crate::diagnostic::{Code, Diagnostic, FileId, Span};
use crate::syntax::tree::{Declaration, DeclarationKind, Module};

/// The place of each top-level definition that is no output.
pub(super) fn private_definitions(module: &Module) -> FxHashSet<Span> {
    let bindings = module.declarations.iter().flat_map(|declaration| match &declaration.kind {
        DeclarationKind::Let { bindings, .. } => &bindings[..],
        _ => &[],
    });
    bindings.map(|binding| binding.name.span).collect()
}

/// A warning for each `use` of which neither the prefix nor an exposed name is ever written.
pub(super) fn unused_uses(
    file: FileId,
    module: &Module,
    declared: &Interface,
    imports: &Imports,
) -> Vec<Diagnostic> {
    let prefixes: FxHashSet<&str> =
        module.tree.qualified.iter().map(|(prefix, _)| prefix.as_str()).collect();
    let bare = std::cell::LazyCell::new(|| {
        FxHashSet::from_iter(module.tree.bare_names().map(|mention| mention.0))
    });
    // Whether the `use` whose path is at `span` brings, by `(..)`, a constructor that is written.
    let brings_constructor = |span: Span| {
        let all = imports.exposed_constructors.iter();
        let own = all.filter(|exposed| declared.uses[exposed.position.0].span == span);
        own.filter_map(|exposed| exposed.datatype.as_ref().ok())
            .flat_map(|&ty| imports.types[ty as usize].constructors())
            .any(|constructor| bare.contains(&constructor.name))
    };
    let warning = |declaration: &Declaration| {
        let DeclarationKind::Use { path, alias, exposing, .. } = &declaration.kind else {
            return None;
        };
        let prefix = alias.as_ref().map_or(path.name.rsplit('/').next()?, |alias| &alias.name);
        let is_used = prefix.starts_with('_')
            || prefixes.contains(prefix)
            || bare.iter().any(|name| *name == prefix)
            || exposing.iter().any(|exposed| bare.contains(&exposed.name))
            || brings_constructor(path.span);
        (!is_used).then(|| {
            Diagnostic::new(Code::Unused, format!("nothing of `{}` is used", path.name))
                .at(file.at(declaration.span), "")
                .help(format!(
                    "remove it, or if that is meant, write `use {} as _{prefix}`",
                    path.name
                ))
        })
    };
    module.declarations.iter().filter_map(warning).collect()
}
