//! All that a module's compilation may know of other modules.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::constructors::expose_constructors;
use super::declare::type_head;
use super::{InputName, Interface};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Place};
use crate::stack;
use crate::syntax::tree::{DeclarationKind, Module};
use crate::types::{
    ConstructorId, Fallible, Member, Scope, Type, TypeDef, TypeDefKind, UsedModule, UsedValue,
    builtin,
};

/// The parts of used interfaces that a source file mentions, and nothing else. With the file's
/// text, this is the whole input of the compiler, and so the key of its cache.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Imports {
    /// The declared table with each used type now known, and then the types that those reach.
    pub types: Vec<TypeDef>,
    /// The entries that the linker must fill, besides the ones that the source imports.
    pub type_inputs: Vec<(u32, InputName)>,
    pub values: Arc<Vec<UsedValue>>,
    /// For each `use`, a member for each of its mentions.
    pub members: Vec<Result<Vec<Member>, UnusableModule>>,
    /// For each module that the file names alone, its alias and each value output, sorted.
    pub records: Vec<(Name, Vec<(Name, u32)>)>,
    /// For each `<<use m>>`, its alias and the `import`s that are not among its names.
    pub closed_names: Vec<(Name, Vec<Name>)>,
    /// What each `Block(..)` brings.
    pub exposed_constructors: Vec<ExposedConstructors>,
    /// For each of the file's unknown names that a used module has, how to reach it.
    pub advice_on_unknown: Vec<(Name, String)>,
}

/// Why a `use` gives no module, with advice.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum UnusableModule {
    Missing(String),
    /// Its path fits two interfaces of a component, or an interface and a module.
    Ambiguous(String),
}

impl UnusableModule {
    fn error(&self, path: &Name, place: Place) -> Diagnostic {
        match self {
            Self::Missing(advice) => {
                let error =
                    Diagnostic::new(Code::UnknownName, format!("there is no module `{path}`"));
                error.at(place, "not found").help(advice)
            }
            Self::Ambiguous(advice) => {
                let error =
                    Diagnostic::new(Code::DuplicateName, format!("`{path}` has two meanings"));
                error.at(place, "ambiguous").help(advice)
            }
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ExposedConstructors {
    /// The position of the `use`, and that of the type in its `with_constructors`.
    pub position: (usize, usize),
    /// The type's position in the table, or why it has no constructors to use.
    pub datatype: Result<u32, String>,
}

/// Puts a module's own types and what it uses in one scope.
pub(super) fn scope(
    file: FileId,
    module: &Module,
    declared: &Interface,
    imports: &Imports,
    errors: &mut Vec<Diagnostic>,
) -> Scope {
    let mut scope =
        Scope { types: imports.types.clone(), values: imports.values.clone(), ..Scope::default() };
    let standard = imports.type_inputs.iter().filter_map(|(index, wanted)| {
        let input = &imports.types[*index as usize];
        Some((*index, Fallible::standard(wanted.module.as_ref()?, input, &wanted.member)?))
    });
    scope.standard_fallibles = standard.collect();
    for (used, members) in declared.uses.iter().zip(&imports.members) {
        if let Err(unusable) = members {
            errors.push(unusable.error(&used.module, file.at(used.span)));
        }
        let known = scope.modules.entry(used.alias.clone());
        let known =
            known.or_insert(UsedModule { path: used.module.clone(), ..UsedModule::default() });
        known.members.reserve(used.mentions.len());
        for (index, mention) in used.mentions.iter().enumerate() {
            let excused = Member { is_poisoned: true, ..Member::default() };
            let member = members.as_ref().map_or(excused, |members| members[index].clone());
            known.members.insert(mention.name.clone(), member.clone());
            if index >= used.exposing.len() {
                continue;
            }
            let is_absent = member.value.or(member.ty).is_none() && member.constructor.is_none();
            if member.is_ambiguous {
                errors.push(member.ambiguity(file, mention));
            } else if is_absent && !member.is_poisoned {
                let message = format!("the module `{}` has no `{}`", used.module, mention.name);
                let error = Diagnostic::new(Code::UnknownName, message)
                    .at(file.at(mention.span), "not found");
                errors.push(member.advice.iter().fold(error, Diagnostic::help));
            }
            let ty = member.ty.filter(|_| builtin(&mention.name).is_none());
            scope
                .unqualified
                .insert(mention.name.clone(), Member { is_poisoned: is_absent, ty, ..member });
        }
    }
    expose_constructors(&mut scope, file, declared, imports, errors);
    for (name, advice) in &imports.advice_on_unknown {
        scope.unqualified.entry(name.clone()).or_default().advice.get_or_insert(advice.clone());
    }
    for (alias, outputs) in &imports.records {
        scope.modules.entry(alias.clone()).or_default().outputs = Some(outputs.clone());
    }
    for (alias, names) in &imports.closed_names {
        scope.modules.entry(alias.clone()).or_default().closed_names = names.clone();
    }
    let own = module
        .declarations
        .iter()
        .filter_map(|declaration| Some((declaration, type_head(declaration)?.0)));
    for (ty, (declaration, name)) in (0..).zip(own) {
        scope.unqualified.entry(name.name.clone()).or_default().ty = Some(ty);
        if let DeclarationKind::Datatype { variants, .. } = &declaration.kind {
            for (index, variant) in (0..).zip(variants) {
                let member = scope.unqualified.entry(variant.name.name.clone()).or_default();
                (member.value, member.constructor) = (None, Some(ConstructorId { ty, index }));
            }
        }
    }
    for index in circular_aliases(&scope.types) {
        let alias = &mut scope.types[index];
        alias.kind = TypeDefKind::Alias(Type::Unknown);
        errors.push(circular_alias(file, module, &alias.name, index));
    }
    scope
}

fn circular_alias(file: FileId, module: &Module, name: &Name, index: usize) -> Diagnostic {
    let own =
        module.declarations.iter().filter_map(type_head).nth(index).map(|(name, _)| name.span);
    let span = own.or(module.declarations.first().map(|first| first.span)).unwrap_or_default();
    Diagnostic::new(Code::TypeMismatch, format!("the alias `{name}` is defined in terms of itself"))
        .at(file.at(span), if own.is_some() { "" } else { "reached from this file" })
        .help("an alias is only an abbreviation; for a recursive type, use `type T = Make ...`")
}

/// The index of one alias on each cycle of aliases.
fn circular_aliases(types: &[TypeDef]) -> Vec<usize> {
    fn visit(
        index: usize,
        types: &[TypeDef],
        is_open: &mut [Option<bool>],
        found: &mut Vec<usize>,
    ) {
        match (&types[index].kind, is_open[index]) {
            (TypeDefKind::Alias(body), None) => {
                is_open[index] = Some(true);
                stack::deep(|| {
                    body.named().for_each(|next| visit(next as usize, types, is_open, found))
                });
                is_open[index] = Some(false);
            }
            (_, Some(true)) if !found.contains(&index) => found.push(index),
            _ => {}
        }
    }
    let (mut is_open, mut found) = (vec![None; types.len()], Vec::new());
    (0..types.len()).for_each(|index| visit(index, types, &mut is_open, &mut found));
    found
}
