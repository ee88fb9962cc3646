//! The few names that need no `use`.
//!
//! A file that reads one, and has no other meaning for it, gets the `use` as if it had written it.
//! So a prelude name is an input like any other, and a file that reads none loads nothing for them.

use super::declare::{type_head, variable_of};
use super::{Use, UseForm};
use crate::diagnostic::Span;
use crate::syntax::tree::{DeclarationKind, Ident, Module};

/// Each module with its names. A datatype comes before its constructors.
const PRELUDE: [(&str, &[&str]); 4] = [
    ("std/option", &["Option", "Some", "None"]),
    ("std/result", &["Result", "Ok", "Err"]),
    ("std/bool", &["not"]),
    ("std/value", &["fst", "snd"]),
];

pub(crate) fn prelude_module_of(name: &str) -> Option<&'static str> {
    PRELUDE.iter().find(|(_, names)| names.contains(&name)).map(|(module, _)| *module)
}

pub(super) fn implied_uses(module: &Module) -> Vec<Use> {
    let mut first_mentions: Vec<(&str, Span)> = Vec::new();
    for (name, span) in module.tree.bare_names().filter(|(name, _)| is_in_prelude(name)) {
        match first_mentions.iter_mut().find(|(known, _)| *known == name.as_str()) {
            Some((_, first)) if span.start < first.start => *first = span,
            Some(_) => {}
            None => first_mentions.push((name, span)),
        }
    }
    first_mentions.retain(|(name, _)| !has_own_meaning(module, name));
    let implied = |&(path, names): &(&str, &[&str])| {
        let mention = |name: &str| {
            first_mentions.iter().find(|mention| mention.0 == name).map(|mention| mention.1)
        };
        let span = names.iter().filter_map(|name| mention(name)).min_by_key(|span| span.start)?;
        // The type comes too, so that messages call it by its bare name.
        let is_wanted = |name: &str| {
            mention(name).is_some() || (is_prelude_type(name) && !has_own_meaning(module, name))
        };
        let ident = |&name: &&str| Ident { name: name.into(), span: mention(name).unwrap_or(span) };
        let exposing: Vec<_> = names.iter().filter(|name| is_wanted(name)).map(ident).collect();
        Some(Use {
            mentions: exposing.clone(),
            exposing,
            ..Use::new(path.into(), span, path.into(), UseForm::Members)
        })
    };
    PRELUDE.iter().filter_map(implied).collect()
}

impl Use {
    /// Whether the prelude added it. Its prefix is then its whole path, which no `use` can choose.
    pub fn is_implied(&self) -> bool {
        self.alias.contains('/')
    }
}

pub(crate) fn prelude_names<'a>() -> impl Iterator<Item = &'a str> {
    PRELUDE.iter().flat_map(|(_, names)| names.iter().copied())
}

fn is_in_prelude(name: &str) -> bool {
    prelude_module_of(name).is_some()
}

pub(crate) fn is_prelude_type(name: &str) -> bool {
    matches!(name, "Option" | "Result")
}

fn has_own_meaning(module: &Module, name: &str) -> bool {
    let has_name = |ident: &Ident| ident.name == name;
    module.declarations.iter().any(|declaration| match &declaration.kind {
        DeclarationKind::Use { exposing, .. } => exposing.iter().any(has_name),
        _ if is_prelude_type(name) => {
            type_head(declaration).is_some_and(|(head, _)| has_name(head))
        }
        DeclarationKind::Datatype { variants, .. } => {
            variants.iter().any(|variant| has_name(&variant.name))
        }
        DeclarationKind::Let { bindings, .. } => {
            bindings.iter().any(|binding| has_name(&binding.name))
        }
        DeclarationKind::Import { name, variable, .. } => {
            variable_of(name, variable).is_some_and(has_name)
        }
        DeclarationKind::Export { variable, binding, .. } => {
            variable_of(&binding.name, variable).is_some_and(has_name)
        }
        _ => false,
    })
}
