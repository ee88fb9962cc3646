//! A module's interface, from its declarations alone.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::prelude::{implied_uses, prelude_module_of};
use super::values::{named_alone, note_tested_only, open_code_uses};
use super::{Input, InputName, InputSort, Interface, Output, OutputSort, Use, UseForm};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Span, limits};
use crate::syntax::is_variable;
use crate::syntax::tree::{
    Declaration, DeclarationKind, ExprKind, Ident, LetBinding, Module, Path, PatternKind, TypeExpr,
    TypeHead, Variant,
};
use crate::types::{Constructor, Head, Type, TypeDef, TypeDefKind, builtin, read_type};

/// Mistakes inside written types are left for [`super::compile`], which knows the used modules.
pub(crate) fn declare(file: FileId, module: &Module) -> (Interface, Vec<Diagnostic>) {
    let mut declarer = Declarer {
        file,
        uses: vec![],
        types: vec![],
        inputs: vec![],
        outputs: vec![],
        type_names: FxHashMap::default(),
        used_types: FxHashMap::default(),
        claimed: FxHashMap::with_capacity_and_hasher(2 * module.declarations.len(), FxBuildHasher),
        definitions: 0,
        errors: vec![],
    };
    // Types come first in the table, in the order of their declarations.
    module.declarations.iter().for_each(|declaration| declarer.predeclare(declaration));
    declarer.uses.extend(implied_uses(module));
    let mut next_type = 0..;
    for declaration in &module.declarations {
        let outputs = declarer.outputs.len();
        declarer.declaration(declaration, &mut next_type);
        if is_bodiless(module, declaration) {
            declarer.outputs[outputs..].iter_mut().for_each(|output| output.is_bodiless = true);
        }
    }
    declarer.note_mentions(module);
    note_tested_only(module, &mut declarer.uses);
    declarer.note_modules_as_values(module);
    declarer.check_signature(module);
    let unknown_names = declarer.unknown_names(module);
    let Declarer { uses, types, inputs, outputs, errors, .. } = declarer;
    let (uses, inputs, outputs) = (uses.into(), inputs.into(), outputs.into());
    (Interface { uses, types, inputs, outputs, unknown_names, ..Interface::default() }, errors)
}

/// The variable that an `import` or an `export` binds.
pub(super) fn variable_of<'a>(name: &'a Ident, alias: &'a Option<Ident>) -> Option<&'a Ident> {
    alias.as_ref().or(is_variable(&name.name).then_some(name))
}

pub(super) fn type_head(declaration: &Declaration) -> Option<(&Ident, &[Ident])> {
    match &declaration.kind {
        DeclarationKind::ImportType { name, params }
        | DeclarationKind::Datatype { head: TypeHead { name, params }, .. }
        | DeclarationKind::Alias { head: TypeHead { name, params }, .. } => Some((name, params)),
        _ => None,
    }
}

fn is_bodiless(module: &Module, declaration: &Declaration) -> bool {
    match &declaration.kind {
        DeclarationKind::Export { binding, .. } => {
            matches!(module.tree[binding.body].kind, ExprKind::Bodiless)
        }
        DeclarationKind::Datatype { variants, .. } => variants.is_empty(),
        _ => false,
    }
}

struct Declarer {
    file: FileId,
    uses: Vec<Use>,
    types: Vec<TypeDef>,
    inputs: Vec<Input>,
    outputs: Vec<Output>,
    type_names: FxHashMap<Name, u32>,
    used_types: FxHashMap<InputName, u32>,
    /// The names taken in each namespace.
    claimed: FxHashMap<(&'static str, Name), Span>,
    definitions: u32,
    errors: Vec<Diagnostic>,
}

impl Declarer {
    /// False if the name was taken.
    fn claim(&mut self, namespace: &'static str, name: &Ident) -> bool {
        let first = match self.claimed.entry((namespace, name.name.clone())) {
            Entry::Occupied(first) => *first.get(),
            Entry::Vacant(free) => return *free.insert(name.span) == name.span,
        };
        let mut error = Diagnostic::new(
            Code::DuplicateName,
            format!("the {namespace} `{}` is declared twice", name.name),
        )
        .at(self.file.at(name.span), "again here")
        .at(self.file.at(first), "first here");
        error = error.help(match namespace {
            "module name" => "give one of them another name with `use ... as`",
            "variable" => "rename one; an input or an output takes another variable with `as`",
            _ => "rename or remove one of them",
        });
        let place = self.file.at(name.span);
        if self.errors.last().is_none_or(|last| last.labels[0].place != place) {
            self.errors.push(error);
        }
        false
    }

    /// Makes a `use` or a type known, so that any declaration can refer to it.
    fn predeclare(&mut self, declaration: &Declaration) {
        if let DeclarationKind::Use { path, alias, exposing, with_constructors } = &declaration.kind
        {
            let last_segment = path.name.rsplit('/').next().unwrap_or_default().into();
            let alias = alias.clone().unwrap_or(Ident { name: last_segment, span: path.span });
            let is_repeat = |other: &Use| other.alias == alias.name && other.module == path.name;
            let is_known = self.claimed.contains_key(&("module name", alias.name.clone()));
            if !(is_known && self.uses.iter().any(is_repeat)) {
                self.claim("module name", &alias);
            }
            for name in exposing {
                self.claim(if is_variable(&name.name) { "variable" } else { "exposed name" }, name);
            }
            self.uses.push(Use {
                exposing: exposing.clone(),
                mentions: exposing.clone(),
                with_constructors: with_constructors.clone(),
                ..Use::new(path.name.clone(), path.span, alias.name, UseForm::Members)
            });
        } else if let Some((name, params)) = type_head(declaration) {
            let index = self.types.len() as u32;
            if self.claim("type", name) {
                self.type_names.insert(name.name.clone(), index);
            }
            let params = params.iter().map(|param| param.name.clone()).collect();
            self.types.push(TypeDef::input(name.name.clone(), params));
        }
    }

    fn declaration(
        &mut self,
        declaration: &Declaration,
        next_type: &mut impl Iterator<Item = u32>,
    ) {
        let doc = &declaration.doc;
        let index = type_head(declaration).and_then(|_| next_type.next()).unwrap_or_default();
        match &declaration.kind {
            DeclarationKind::Use { .. } | DeclarationKind::Test { .. } => {}
            DeclarationKind::Import { name, variable, ty } => {
                self.claim_variable(name, variable);
                let ty = self.read(ty);
                self.input(name, InputSort::Value(ty.into()), doc);
            }
            DeclarationKind::ImportType { name, .. } => {
                self.input(name, InputSort::Type(index), doc)
            }
            DeclarationKind::Datatype { exported, opaque, head, variants } => {
                let constructor = |variant: &Variant| {
                    self.claim("constructor", &variant.name);
                    let fields = variant.fields.iter().map(|field| self.read(field)).collect();
                    Constructor { name: variant.name.name.clone(), fields }
                };
                let constructors = variants.iter().map(constructor).collect();
                self.types[index as usize].kind =
                    TypeDefKind::Data { opaque: *opaque, constructors };
                let sort = if *exported { OutputSort::Type } else { OutputSort::PrivateType };
                self.output(&head.name, sort(index), doc);
            }
            DeclarationKind::Alias { exported, head, ty } => {
                self.types[index as usize].kind = TypeDefKind::Alias(self.read(ty));
                if *exported {
                    self.output(&head.name, OutputSort::Type(index), doc);
                }
            }
            DeclarationKind::Let { bindings, .. } => {
                bindings.iter().for_each(|binding| _ = self.claim("variable", &binding.name));
                self.definitions += bindings.len() as u32;
            }
            DeclarationKind::Export { is_virtual, variable, binding } => {
                let ty = self.signature(binding);
                self.claim_variable(&binding.name, variable);
                if *is_virtual {
                    self.input(&binding.name, InputSort::Value(ty.clone().into()), doc);
                }
                self.output(
                    &binding.name,
                    OutputSort::Value { ty: ty.into(), definition: self.definitions },
                    doc,
                );
                self.definitions += 1;
            }
        }
    }

    fn claim_variable(&mut self, name: &Ident, alias: &Option<Ident>) {
        if let Some(variable) = variable_of(name, alias) {
            self.claim("variable", variable);
        }
    }

    fn input(&mut self, name: &Ident, sort: InputSort, doc: &str) {
        let input = Input::new(InputName::plain(name.name.clone()), sort, name.span);
        self.inputs.push(Input { doc: doc.to_owned(), ..input });
    }

    fn output(&mut self, name: &Ident, sort: OutputSort, doc: &str) {
        if matches!(sort, OutputSort::PrivateType(_)) || self.claim("output", name) {
            self.outputs.push(Output {
                name: name.name.clone(),
                sort,
                span: name.span,
                doc: doc.to_owned(),
                is_bodiless: false,
            });
        }
    }

    fn signature(&mut self, binding: &LetBinding) -> Type {
        let params = binding.params.iter().map(|param| match &param.kind {
            PatternKind::Annotated(_, ty) => Ok(self.read(ty)),
            PatternKind::Tuple(items) if items.is_empty() => Ok(Type::Apply(Head::Tuple, vec![])),
            _ => Err(param.span),
        });
        let mut parts: Vec<Result<Type, Span>> = params.collect();
        parts.push(binding.result.as_ref().map(|ty| self.read(ty)).ok_or(binding.name.span));
        let name = &binding.name.name;
        let mut error = Diagnostic::new(
            Code::MissingType,
            format!("the output `{name}` needs its type written out"),
        );
        for &span in parts.iter().filter_map(|part| part.as_ref().err()).take(3) {
            let is_result = span == binding.name.span;
            error =
                error.at(self.file.at(span), if is_result { "no result type" } else { "no type" });
        }
        if !error.labels.is_empty() {
            let example = if binding.params.is_empty() { "" } else { " (x : Int)" };
            self.errors.push(
                error
                    .note("an interface is read from declarations alone, so no module waits for another")
                    .help(format!("write it like `export {name}{example} : Int = ...`")),
            );
        }
        if binding.params.len() > limits::TREE_NESTING {
            let message = format!("`{name}` has more than {} parameters", limits::TREE_NESTING);
            let error =
                Diagnostic::new(Code::Limit, message).at(self.file.at(binding.name.span), "");
            self.errors.push(error.help("pass a record or a list instead"));
            return Type::Unknown;
        }
        let parts = parts.into_iter().rev().map(|part| part.unwrap_or(Type::Unknown));
        parts.reduce(|result, param| Type::function(param, result)).unwrap_or(Type::Unknown)
    }

    fn read(&mut self, written: &TypeExpr) -> Type {
        let file = self.file;
        read_type(
            file,
            written,
            &mut |path, given| self.find_type(path, given).ok_or(None),
            &mut vec![],
        )
    }

    /// A type from a used module becomes an input, taken to have the arity that it is given.
    fn find_type(&mut self, path: &Path, given: usize) -> Option<(Head, usize)> {
        let name = &path.name.name;
        if let (None, Some(&index)) = (&path.module, self.type_names.get(name)) {
            return Some((Head::Named(index), self.types[index as usize].params.len()));
        }
        let used = self.uses.iter().find(|used| match &path.module {
            Some(alias) => used.alias == alias.name,
            None => used.exposing.iter().any(|exposed| exposed.name == *name),
        });
        // `exposing (Int)` more likely means a constructor, as in `std/json`, than a type.
        let own = builtin(name).filter(|_| path.module.is_none());
        let Some(used) = used.filter(|_| own.is_none()) else { return own };
        let wanted = InputName::used(&used.module, name);
        let index = *self.used_types.entry(wanted.clone()).or_insert_with(|| {
            let index = self.types.len() as u32;
            let written = path
                .module
                .as_ref()
                .map_or(name.clone(), |alias| format!("{}.{name}", alias.name).into());
            let params = (0..given).map(|number| format!("a{number}").into()).collect();
            self.types.push(TypeDef::input(written, params));
            self.inputs.push(Input::new(wanted, InputSort::Type(index), path.name.span));
            index
        });
        Some((Head::Named(index), given))
    }

    /// Reports each export that lacks a body, unless all do, in which case the module is a
    /// signature.
    fn check_signature(&mut self, module: &Module) {
        let has_body = |output: &&Output| {
            !output.is_bodiless && matches!(output.sort, OutputSort::Value { .. })
        };
        let Some(whole) = self.outputs.iter().find(has_body) else { return };
        for declaration in module
            .declarations
            .iter()
            .filter(|declaration| is_bodiless(module, declaration))
            .take(limits::ERRORS_PER_FILE)
        {
            self.errors.push(
                Diagnostic::new(Code::Syntax, "this export has no `=` and no definition")
                    .at(self.file.at(declaration.span), "")
                    .at(self.file.at(whole.span), "this one has, so the module is no signature")
                    .help("define it, or make it an input with `import`"),
            );
        }
    }

    fn unknown_names(&self, module: &Module) -> Vec<Name> {
        let is_known = |name: &Name| {
            builtin(name).is_some()
                || prelude_module_of(name).is_some()
                || ["type", "constructor", "exposed name"]
                    .iter()
                    .any(|&namespace| self.claimed.contains_key(&(namespace, name.clone())))
        };
        let bare = module.tree.bare_names().map(|(name, _)| name);
        let mut unknown: BTreeSet<_> =
            bare.filter(|name| name.starts_with(char::is_uppercase) && !is_known(name)).collect();
        if !unknown.is_empty() {
            // In `Map.insert`, a module is meant.
            module.tree.qualified.iter().for_each(|(prefix, _)| _ = unknown.remove(prefix));
        }
        unknown.into_iter().cloned().collect()
    }

    fn note_modules_as_values(&mut self, module: &Module) {
        let is_free = |alias: &Name| !self.claimed.contains_key(&("variable", alias.clone()));
        let alone = named_alone(
            module,
            self.uses.iter().map(|used| &used.alias).filter(|alias| is_free(alias)),
        );
        for used in self.uses.iter_mut().filter(|used| alone.contains(&used.alias)) {
            used.form = UseForm::Record;
        }
        self.uses.extend(open_code_uses(&module.tree));
    }

    fn note_mentions(&mut self, module: &Module) {
        let mut by_alias = FxHashMap::default();
        for used in self.uses.iter_mut().rev() {
            by_alias.insert(used.alias.clone(), &mut used.mentions);
        }
        let mut seen =
            FxHashSet::with_capacity_and_hasher(module.tree.qualified.len(), FxBuildHasher);
        for (alias, name) in &module.tree.qualified {
            if let Some(mentions) =
                by_alias.get_mut(alias).filter(|_| seen.insert((alias, &name.name)))
            {
                mentions.push(name.clone());
            }
        }
    }
}
