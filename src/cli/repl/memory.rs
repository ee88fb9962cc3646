//! The declarations entered so far.
//!
//! None is ever replaced. Each records which earlier declarations its names referred to, so a later
//! one of the same name shadows it without changing its meaning.

use std::collections::{BTreeMap, BTreeSet};

use super::entry::{Namespace, Phrase, PhraseKind, ScopedName};
use super::statement::Performance;
use crate::diagnostic::Name;
use crate::package::{Layout, PackageId};
use crate::syntax::{is_variable, quote_name};

/// A position in [`Memory::items`].
pub(super) type ItemId = usize;

/// A phrase, with the item behind each name that it mentions.
pub(super) struct ResolvedPhrase {
    pub phrase: Phrase,
    pub needs: Vec<(ScopedName, ItemId)>,
}

pub(super) enum Item {
    Typed(ResolvedPhrase),
    /// A `use` is kept name by name, so that each can be shadowed without the others.
    Use {
        path: Name,
        declaration: String,
    },
}

#[derive(Default)]
pub(super) struct Memory {
    pub items: Vec<Item>,
    in_scope: BTreeMap<ScopedName, ItemId>,
    /// The latest `use` that exposes a type of each name with `(..)`.
    with_constructors: BTreeMap<Name, ItemId>,
}

impl Memory {
    /// Finds the declaration that each name in the phrase refers to. A module that is mentioned
    /// without a `use` gets an implicit one.
    pub fn resolve(&mut self, phrase: Phrase, layout: &Layout) -> ResolvedPhrase {
        let mut needs = Vec::new();
        for key @ (space, name) in &phrase.mentions {
            let mut item = self.in_scope.get(key).copied();
            if item.is_none() && *space == Namespace::Module {
                item = implied_module(name, layout).map(|path| self.use_item(&path, name, None));
            }
            // Only the compiler knows which constructors those bring.
            if item.is_none() && *space == Namespace::Constructor {
                needs.extend(self.with_constructors.values().map(|&item| (key.clone(), item)));
            }
            needs.extend(item.map(|item| (key.clone(), item)));
        }
        ResolvedPhrase { phrase, needs }
    }

    /// Brings a declaration that has been checked into scope.
    pub fn keep(&mut self, resolved: ResolvedPhrase) {
        let next = self.items.len();
        match &resolved.phrase.kind {
            PhraseKind::Expression => return,
            PhraseKind::Use { path, alias, exposing, with_constructors } => {
                return self.keep_use(path, alias, exposing, with_constructors);
            }
            PhraseKind::Let { variables, .. }
            | PhraseKind::Perform(Performance { variables, .. }) => {
                self.in_scope.extend(
                    variables.iter().map(|name| ((Namespace::Variable, name.clone()), next)),
                );
            }
            PhraseKind::Type { declares } => {
                self.in_scope.extend(declares.iter().map(|key| (key.clone(), next)));
            }
        }
        self.items.push(Item::Typed(resolved));
    }

    fn keep_use(
        &mut self,
        path: &Name,
        alias: &Name,
        exposing: &[Name],
        with_constructors: &[Name],
    ) {
        let item = self.use_item(path, alias, None);
        self.in_scope.insert((Namespace::Module, alias.clone()), item);
        for name in exposing {
            let suffix = if with_constructors.contains(name) { "(..)" } else { "" };
            let item = self.use_item(path, alias, Some(&(quote_name(name) + suffix)));
            if !suffix.is_empty() {
                self.with_constructors.insert(name.clone(), item);
            }
            let spaces: &[_] = if is_variable(name) {
                &[Namespace::Variable]
            } else {
                &[Namespace::Type, Namespace::Constructor]
            };
            self.in_scope.extend(spaces.iter().map(|&space| ((space, name.clone()), item)));
        }
    }

    /// The same `use` is always the same item, since a module may expose a name only once.
    fn use_item(&mut self, path: &Name, alias: &Name, exposed: Option<&str>) -> ItemId {
        let mut wanted = format!("use {path}");
        wanted.extend((path.rsplit('/').next() != Some(alias)).then(|| format!(" as {alias}")));
        wanted.extend(exposed.map(|name| format!(" exposing ({name})")));
        let is_wanted =
            |item: &Item| matches!(item, Item::Use { declaration, .. } if *declaration == wanted);
        self.items.iter().position(is_wanted).unwrap_or_else(|| {
            self.items.push(Item::Use { path: path.clone(), declaration: wanted });
            self.items.len() - 1
        })
    }

    /// All that a phrase needs, directly or not, oldest first.
    pub fn needed_by(&self, resolved: &ResolvedPhrase) -> BTreeSet<ItemId> {
        let (mut needed, mut pending) = (BTreeSet::new(), vec![resolved]);
        while let Some(resolved) = pending.pop() {
            for &(_, id) in &resolved.needs {
                if let (true, Item::Typed(earlier)) = (needed.insert(id), &self.items[id]) {
                    pending.push(earlier);
                }
            }
        }
        needed
    }

    pub fn names(&self) -> impl Iterator<Item = &ScopedName> {
        self.in_scope.keys()
    }

    /// What a bare name means now, if it is a value, a type or a constructor.
    pub fn declaration_of(&self, name: &Name) -> Option<&Item> {
        let spaces = [Namespace::Variable, Namespace::Type, Namespace::Constructor];
        let id = spaces.into_iter().find_map(|space| self.in_scope.get(&(space, name.clone())));
        id.map(|&id| &self.items[id])
    }

    /// The module that `alias.x` is taken from.
    pub fn module_called(&self, alias: &Name, layout: &Layout) -> Option<Name> {
        match self.in_scope.get(&(Namespace::Module, alias.clone())).map(|&id| &self.items[id]) {
            Some(Item::Use { path, .. }) => Some(path.clone()),
            _ => implied_module(alias, layout),
        }
    }
}

/// The project's module of this name, or else the standard one, or else a dependency's.
fn implied_module(name: &Name, layout: &Layout) -> Option<Name> {
    let exists = |path: &Name| layout.modules.contains(&layout.full_name(PackageId::ROOT, path));
    let own = Some(name.clone()).filter(|name| layout.modules.contains(name));
    own.or_else(|| [format!("std/{name}").into(), name.clone()].into_iter().find(exists))
}
