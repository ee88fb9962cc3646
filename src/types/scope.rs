//! What a piece of source can name, apart from its own variables.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::hints::{hint_for_name, standard_module_for};
use super::written::{BUILTINS, builtin};
use super::{Fallible, Head, Type, TypeDef};
use crate::diagnostic::{Code, Diagnostic, FileId, Name};
use crate::syntax::tree::{Ident, Path};

#[derive(Debug, Default)]
pub(crate) struct Scope {
    /// The type definitions. A `Head::Named` is a position in this table.
    pub types: Vec<TypeDef>,
    /// The values of used modules that the source mentions.
    pub values: Arc<Vec<UsedValue>>,
    /// The names that need no module prefix: the module's own types and constructors, and those
    /// listed after `exposing`.
    pub unqualified: FxHashMap<Name, Member>,
    /// For each constructor that a `(..)` has put there, the path of its module.
    pub modules_of_constructors: FxHashMap<Name, Name>,
    /// The used modules, by the alias that the source gives each.
    pub modules: FxHashMap<Name, UsedModule>,
    /// The entries of the table that are the standard `Option` and `Result`, with their constructors.
    pub standard_fallibles: Vec<(u32, TypeDef)>,
    pub allows_primitives: bool,
    /// False for a term on its own, which has nowhere to write `use` or `import`.
    pub is_module: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct UsedValue {
    pub module: Name,
    pub output: Name,
    pub ty: Arc<Type>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct UsedModule {
    pub path: Name,
    pub members: FxHashMap<Name, Member>,
    /// Present if the source uses the module's bare name as a record. It has each value output,
    /// sorted by name, with its position in [`Scope::values`].
    pub outputs: Option<Vec<(Name, u32)>>,
    /// For `<<use m>>`, the imports of `m` that are already bound, so that a rebinder cannot change
    /// them.
    pub closed_names: Vec<Name>,
}

/// All that one name means. `Amount` can be both a type and its constructor.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Member {
    /// A position in [`Scope::values`].
    pub value: Option<u32>,
    /// A position in [`Scope::types`].
    pub ty: Option<u32>,
    pub constructor: Option<ConstructorId>,
    /// Two names of a component would both be this one. `advice` says how to tell them apart.
    pub is_ambiguous: bool,
    /// What to say if the name is used as something that it is not.
    pub advice: Option<String>,
    /// An error about this name or its module has been reported, so uses of it report nothing more.
    pub is_poisoned: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct ConstructorId {
    pub ty: u32,
    pub index: u32,
}

/// The error of a failed lookup, or `None` if the cause has already been reported.
pub(super) type LookupError = Option<Box<Diagnostic>>;

impl UsedValue {
    /// The name of the input that it becomes, which is also its variable in the core term.
    pub fn input_name(&self) -> Name {
        self.module.clone() + "." + &self.output
    }
}

impl Member {
    pub fn ambiguity(&self, file: FileId, name: &Ident) -> Diagnostic {
        let message = format!("two names of the component would both be `{}`", name.name);
        let error =
            Diagnostic::new(Code::DuplicateName, message).at(file.at(name.span), "ambiguous");
        self.advice.iter().fold(error, Diagnostic::help)
    }
}

impl Scope {
    pub(super) fn type_name(&self, index: u32) -> Name {
        self.types[index as usize].name.clone()
    }

    pub(super) fn fallible(&self, index: u32) -> Option<Fallible> {
        let standard = self.standard_fallibles.iter().find(|(position, _)| *position == index);
        Fallible::of(standard.map_or(&self.types[index as usize], |(_, definition)| definition))
    }

    /// A constructor's name as this source would have to write it. Unless the bare name is in
    /// scope, it is qualified by a module through which the source uses another constructor of the
    /// same type.
    pub(super) fn spell_constructor(&self, id: ConstructorId) -> String {
        let name = &self.types[id.ty as usize].constructors()[id.index as usize].name;
        let has_sibling = |module: &UsedModule| {
            module
                .members
                .values()
                .any(|member| member.constructor.is_some_and(|other| other.ty == id.ty))
        };
        let is_bare =
            self.unqualified.get(name).is_some_and(|member| member.constructor == Some(id));
        let aliases = self.modules.iter().filter(|(_, module)| !is_bare && has_sibling(module));
        aliases
            .map(|(alias, _)| alias)
            .min()
            .map_or(name.to_string(), |alias| format!("{alias}.{name}"))
    }

    pub(crate) fn find_type(
        &self,
        file: FileId,
        path: &Path,
    ) -> Result<(Head, usize), LookupError> {
        match self.find(file, path.module.as_ref(), &path.name, "type", |member| member.ty) {
            Ok(index) => Ok((Head::Named(index), self.types[index as usize].params.len())),
            Err(failure) if path.module.is_some() => Err(failure),
            Err(failure) => builtin(&path.name.name).ok_or(failure),
        }
    }

    pub(super) fn find_constructor(
        &self,
        file: FileId,
        module: Option<&Ident>,
        name: &Ident,
    ) -> Result<ConstructorId, LookupError> {
        self.find(file, module, name, "constructor", |member| member.constructor)
    }

    /// Looks up `module.name`, or the bare `name`. `pick` selects the wanted meaning of the name,
    /// and `what` is the word for that meaning in an error.
    pub(super) fn find<T>(
        &self,
        file: FileId,
        module: Option<&Ident>,
        name: &Ident,
        what: &str,
        pick: impl Fn(&Member) -> Option<T>,
    ) -> Result<T, LookupError> {
        let used = match module {
            Some(alias) => {
                Some(self.modules.get(&alias.name).ok_or_else(|| self.no_module(file, alias))?)
            }
            None if what == "type" && builtin(&name.name).is_some() => {
                return self.unqualified.get(&name.name).and_then(pick).ok_or(None);
            }
            None => None,
        };
        let member = used.map_or(&self.unqualified, |used| &used.members).get(&name.name);
        if let Some(found) = member.and_then(&pick) {
            return Ok(found);
        }
        if member.is_some_and(|member| member.is_poisoned) {
            return Err(None);
        }
        let mut error = match used {
            _ if member.is_some_and(|member| member.is_ambiguous) => {
                return Err(member.map(|member| member.ambiguity(file, name).into()));
            }
            Some(used) => Diagnostic::new(
                Code::UnknownName,
                format!("the module `{}` has no {what} `{}`", used.path, name.name),
            ),
            None => Diagnostic::new(
                if what == "type" { Code::UnknownName } else { Code::UnboundVariable },
                format!("there is no {what} `{}` here", name.name),
            ),
        };
        error = error.at(file.at(name.span), "not found");
        let advice = member.and_then(|member| member.advice.as_deref());
        if let Some(advice) =
            advice.or(hint_for_name(&name.name, self.is_module).filter(|_| used.is_none()))
        {
            error = error.help(advice);
        } else if used.is_none() {
            let own = self.unqualified.iter().filter(|(_, member)| pick(member).is_some());
            let builtins = BUILTINS.into_iter().filter(|_| what == "type");
            error = error.suggest(&name.name, own.map(|(name, _)| name.as_str()).chain(builtins));
        }
        Err(Some(Box::new(error)))
    }

    fn no_module(&self, file: FileId, alias: &Ident) -> LookupError {
        let name = &alias.name;
        let error =
            Diagnostic::new(Code::UnboundVariable, format!("no module is used as `{name}`"))
                .at(file.at(alias.span), "not found")
                .suggest(name, self.modules.keys())
                .help(self.advice_on_use(name));
        Some(Box::new(error))
    }

    /// Advice for `prefix.x` when no module is used as `prefix`.
    pub(super) fn advice_on_use(&self, prefix: &str) -> String {
        match (self.is_module, standard_module_for(prefix)) {
            (true, Some(name)) if name == prefix => {
                format!("add `use std/{name}` at the top of the file")
            }
            (true, Some(name)) => {
                format!("the standard module for that is `{name}`: add `use std/{name}`")
            }
            (true, None) => format!(
                "if it is a module of the project, add `use {prefix}` at the top of the file"
            ),
            (false, _) => {
                "a term on its own has no modules; a `.bind` file and `bindery repl` do".into()
            }
        }
    }
}
