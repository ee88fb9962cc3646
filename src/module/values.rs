//! Finds the modules that a file takes as values, before anything is known of them.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::{Use, UseForm};
use crate::calculus::{Resolution, Resolutions, lower_binding, lower_term};
use crate::diagnostic::{Name, Span};
use crate::syntax::tree::{DeclarationKind, ExprId, ExprKind, Ident, Module, Tree};

/// Those of `aliases` that stand alone somewhere, with no variable of that name in scope.
///
/// It must be exact. A parameter called `list` is common, and must not make its file depend on all
/// of `std/list`.
pub(super) fn named_alone<'a>(
    module: &Module,
    aliases: impl Iterator<Item = &'a Name>,
) -> FxHashSet<Name> {
    let (tree, aliases) = (&module.tree, FxHashSet::from_iter(aliases));
    let is_alias = |kind: &ExprKind| kind.as_variable().is_some_and(|name| aliases.contains(name));
    let is_member = |kind: &ExprKind| matches!(kind, ExprKind::Dotted(owner, _) if is_alias(&tree[*owner].kind));
    let (all, before_dots) = tree.exprs.iter().fold((0, 0), |(all, before_dots), expr| {
        (all + usize::from(is_alias(&expr.kind)), before_dots + usize::from(is_member(&expr.kind)))
    });
    if all == before_dots {
        return FxHashSet::default();
    }
    // Lower each `alias.x` to a dummy variable. Any alias that is still free is then used alone.
    let members = (0..).map(ExprId).zip(&tree.exprs).filter(|(_, expr)| is_member(&expr.kind));
    let hidden = members.map(|(id, _)| (id, Resolution::Variable("#member".into())));
    let hidden = Resolutions { of_expressions: hidden.collect(), ..Resolutions::default() };
    let mut free = FxHashSet::default();
    for declaration in &module.declarations {
        let bindings = match &declaration.kind {
            DeclarationKind::Let { bindings, .. } => &bindings[..],
            DeclarationKind::Export { binding, .. } => std::slice::from_ref(binding),
            DeclarationKind::Test { body, .. } => {
                free.extend(lower_term(tree, &hidden, *body).free_variables());
                continue;
            }
            _ => continue,
        };
        free.extend(
            bindings
                .iter()
                .flat_map(|binding| lower_binding(tree, &hidden, binding).free_variables()),
        );
    }
    free.retain(|name| aliases.contains(name));
    free
}

/// One `use` for each module that the file writes `<<use m>>` of.
pub(super) fn open_code_uses(tree: &Tree) -> impl Iterator<Item = Use> {
    let mut uses = IndexMap::new();
    for &id in &tree.opened {
        let ExprKind::OpenModule(opened) = &tree[id].kind else { continue };
        let (Ident { name: module, span }, name) = (opened.path.clone(), opened.member());
        let first = Use::new(module, span, opened.alias(), UseForm::OpenCode);
        let mentions = &mut uses.entry(opened.alias()).or_insert(first).mentions;
        if mentions.iter().all(|mention: &Ident| mention.name != name) {
            mentions.push(Ident { name, span });
        }
    }
    uses.into_values()
}

/// Fills in [`Use::tested_only`]. A rebinder that replaces a `use` need not have those names.
pub(super) fn note_tested_only(module: &Module, uses: &mut [Use]) {
    let tests = module
        .declarations
        .iter()
        .filter(|declaration| matches!(declaration.kind, DeclarationKind::Test { .. }));
    let tests: Vec<Span> = tests.map(|test| test.span).collect();
    if tests.is_empty() {
        return;
    }
    let is_in_test = |span: Span| {
        let next = tests.partition_point(|test| test.end <= span.start);
        tests.get(next).is_some_and(|test| test.start <= span.start)
    };
    let qualified = module.tree.qualified.iter().filter(|(_, member)| !is_in_test(member.span));
    let qualified: FxHashSet<_> = qualified.map(|(alias, member)| (alias, &member.name)).collect();
    let bare = module.tree.bare_names().filter(|(_, span)| !is_in_test(*span));
    let bare: FxHashSet<_> = bare.map(|(name, _)| name).collect();
    for used in uses {
        let is_in_code = |name: &Name| {
            qualified.contains(&(&used.alias, name))
                || (bare.contains(name)
                    && used.exposing.iter().any(|exposed| exposed.name == *name))
        };
        let names = used.mentions.iter().map(|mention| &mention.name);
        used.tested_only = names.filter(|name| !is_in_code(name)).cloned().collect();
    }
}
