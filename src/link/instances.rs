//! Evaluates every named module: its source, then each manifest's entry for it.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::operators::Operation;
use super::{Instance, Library, Mixin, OutputId, OutputRef, PackageId, PartId, Role, Source};
use crate::diagnostic::{Code, Diagnostic, Name, limits};
use crate::manifest::{Located, ModuleEntry, ModuleExpr, Operators};
use crate::types::TypeDefKind;

pub(super) fn evaluate(library: &Library, errors: &mut Vec<Diagnostic>) -> Vec<Instance> {
    let recipes = recipes(library, errors);
    let mut evaluator = Evaluator {
        library,
        recipes: &recipes,
        finished: FxHashMap::default(),
        in_progress: vec![],
        started: FxHashSet::default(),
        copied: FxHashSet::default(),
        room: Some((limits::MODULE_COPIES, limits::COPIED_NAMES)),
        errors,
    };
    recipes.keys().for_each(|name| evaluator.module(name));
    let mut first_part = 0;
    let instance = |(name, recipe): (&Name, &Recipe)| {
        let mixin = evaluator.finished.remove(name).unwrap_or_default();
        let instance = Instance {
            name: name.clone(),
            package: recipe.package,
            role: recipe.source.map_or(Role::Ordinary, |source| source.role),
            entry: recipe.entries.last().map(|(_, entry)| entry.name.place),
            is_copied: evaluator.copied.contains(name),
            datatypes: datatypes(library, &mixin, first_part),
            first_part,
            mixin,
        };
        first_part += instance.mixin.parts.len() as u32;
        instance
    };
    recipes.iter().map(instance).collect()
}

struct Recipe<'a> {
    package: PackageId,
    source: Option<&'a Source>,
    /// A dependency's entry comes before the entries of the packages that depend on it.
    entries: Vec<(PackageId, &'a ModuleEntry)>,
}

fn recipes<'a>(library: &'a Library, errors: &mut Vec<Diagnostic>) -> BTreeMap<Name, Recipe<'a>> {
    let layout = &library.layout;
    let plain = |it: &'a Source| {
        (it.name.clone(), Recipe { package: it.package, source: Some(it), entries: vec![] })
    };
    let mut recipes: BTreeMap<_, _> = library.sources.iter().map(plain).collect();
    for &author in &layout.order {
        for entry in &layout.package(author).manifest.modules {
            let (name, package) = layout.locate(author, &entry.name.text);
            let exists = recipes.contains_key(&name);
            let copies_itself = || {
                entry.operators.copied().iter().any(|it| layout.full_name(author, &it.text) == name)
            };
            let error =
                |code, message: String| Diagnostic::new(code, message).at(entry.name.place, "");
            if package == PackageId::STANDARD && author != PackageId::ROOT {
                let error = error(Code::Manifest, format!("a dependency cannot change `{name}`"));
                errors
                    .push(error.help(format!("make a copy of its own, with `from = \"{name}\"`")));
            } else if !exists && (entry.operators.from.is_none() || package != author) {
                errors.push(
                    error(Code::UnknownName, format!("there is no module `{name}` to adjust"))
                        .help(layout.advice_for_missing(&name))
                        .help("a new module needs `from`, and a name outside `std/` and the dependencies"),
                );
            } else if exists && entry.operators.from.is_some() && !copies_itself() {
                errors.push(
                    error(
                        Code::Manifest,
                        format!("`{name}` is already a module, and this entry would drop it"),
                    )
                    .help("to adjust it, remove `from`; for a new module, choose another name")
                    .help(format!(
                        "to replace it for its users, put `{name} = \"other\"` under [bind]"
                    )),
                );
            } else {
                let recipe = recipes.entry(name).or_insert(Recipe {
                    package,
                    source: None,
                    entries: vec![],
                });
                recipe.entries.push((author, entry));
            }
        }
    }
    recipes
}

struct Evaluator<'a> {
    library: &'a Library,
    recipes: &'a BTreeMap<Name, Recipe<'a>>,
    finished: FxHashMap<Name, Mixin>,
    in_progress: Vec<Name>,
    started: FxHashSet<Name>,
    copied: FxHashSet<Name>,
    /// How many more parts and names may be copied. `None` once that has been reported.
    room: Option<(usize, usize)>,
    errors: &'a mut Vec<Diagnostic>,
}

/// The entry being evaluated, in which the module's own name means what came before the entry.
struct Context<'a> {
    name: &'a Name,
    author: PackageId,
    before: Option<&'a Mixin>,
}

impl Evaluator<'_> {
    fn module(&mut self, name: &Name) {
        if !self.started.insert(name.clone()) {
            return;
        }
        self.in_progress.push(name.clone());
        let recipe = &self.recipes[name];
        let mut mixin = recipe.source.map(|source| match &source.content {
            Ok(unit) => Mixin::of_unit(self.library, *unit),
            Err(stored) => Mixin::clone(stored),
        });
        for &(author, entry) in &recipe.entries {
            let context = Context { name, author, before: mixin.as_ref() };
            let mut result = limits::deep(|| self.operators(&entry.operators, &context));
            if author != PackageId::ROOT {
                result.parts.iter_mut().for_each(|part| part.authors.push(author));
            }
            mixin = Some(result);
        }
        self.in_progress.pop();
        self.finished.insert(name.clone(), mixin.unwrap_or_default());
    }

    fn operators(&mut self, operators: &Operators, context: &Context) -> Mixin {
        let operands: Vec<_> = match &operators.from {
            Some(operands) => {
                operands.iter().map(|operand| self.operand(operand, context)).collect()
            }
            None => vec![(context.before.cloned().unwrap_or_default(), None)],
        };
        let overriding =
            operators.overriding.as_ref().map(|(it, place)| (self.operand(it, context).0, *place));
        let (library, errors) = (self.library, &mut *self.errors);
        let mut it = Operation {
            library,
            module: context.name,
            author: context.author,
            mixin: Mixin::default(),
            errors,
        };
        operands.into_iter().for_each(|(operand, name)| it.sum(operand, name));
        overriding.into_iter().for_each(|(operand, place)| it.override_with(operand, place));
        it.rename_inputs(&operators.rename_inputs);
        it.rename_outputs(&operators.rename_outputs);
        it.bind(&operators.bind);
        operators.freeze.iter().for_each(|name| it.freeze(name));
        operators.hide.iter().for_each(|name| it.hide(name));
        it.mixin
    }

    fn operand(&mut self, operand: &ModuleExpr, context: &Context) -> (Mixin, Option<Located>) {
        match operand {
            ModuleExpr::Named(name) => {
                let copy = self.copy(name, context);
                (copy.unwrap_or(Mixin { is_broken: true, ..Mixin::default() }), Some(name.clone()))
            }
            ModuleExpr::Table(nested) => (self.operators(nested, context), None),
        }
    }

    fn copy(&mut self, written: &Located, context: &Context) -> Option<Mixin> {
        let layout = &self.library.layout;
        let name = layout.full_name(context.author, &written.text);
        if name != *context.name {
            if !self.recipes.contains_key(&name) {
                self.errors.push(super::check::no_module(layout, &name, written.place));
                return None;
            }
            self.module(&name);
            // A copy that another package makes must not change how this one is wired.
            if self.recipes[&name].package == context.author {
                self.copied.insert(name.clone());
            }
        }
        let Some(original) =
            self.finished.get(&name).or(context.before.filter(|_| name == *context.name))
        else {
            let circle: Vec<_> =
                self.in_progress.iter().skip_while(|it| **it != name).map(Name::as_str).collect();
            self.errors.push(
                Diagnostic::new(Code::Manifest, format!("the module `{name}` is made from itself"))
                    .at(written.place, "")
                    .note(crate::diagnostic::abbreviate(format!(
                        "the circle: {} -> {name}",
                        circle.join(" -> ")
                    )))
                    .help(
                        "`from` copies a module, so it cannot form a circle; `use` and `bind` can",
                    ),
            );
            return None;
        };
        let (parts, names) = self.room.take()?;
        let ports = original.parts.iter().map(|part| part.ports.len()).sum::<usize>();
        let weight = ports + original.outputs.len() + original.replacements.len();
        self.room = parts.checked_sub(original.parts.len()).zip(names.checked_sub(weight));
        if self.room.is_none() {
            let (parts, names) = (limits::MODULE_COPIES, limits::COPIED_NAMES);
            self.errors.push(
                Diagnostic::new(Code::Limit, "the manifest makes too many copies of modules")
                    .at(written.place, "the limit is passed here")
                    .note(format!("the limit is {parts} copies, with {names} inputs and outputs in all"))
                    .help("each name in `from` is a fresh copy; share one instance with `use` or `bind`"),
            );
        }
        self.room.map(|_| original.clone())
    }
}

/// A datatype stays nameable by wires even when it is private or hidden, since its values may
/// still pass through the outputs.
fn datatypes(library: &Library, mixin: &Mixin, first_part: u32) -> Vec<(Name, OutputId)> {
    let mut datatypes = Vec::new();
    let mut names: Option<FxHashMap<OutputRef, &Name>> = None;
    let mut hidden = FxHashMap::<&Name, usize>::default();
    for (part, copy) in (0..).zip(&mixin.parts) {
        let interface = &library.unit(copy.unit).interface;
        for (index, output) in (0..).zip(interface.outputs.iter()) {
            let kind = output.type_index().map(|index| &interface.types[index as usize].kind);
            if !matches!(kind, Some(TypeDefKind::Data { .. })) {
                continue;
            }
            let names = names.get_or_insert_with(|| {
                mixin.outputs.iter().rev().map(|(n, it)| (it.output, n)).collect()
            });
            let name = names
                .get(&OutputRef { part, index })
                .map(|&name| name.clone())
                .unwrap_or_else(|| {
                    let taken = usize::from(mixin.outputs.contains_key(&output.name));
                    match *hidden.entry(&output.name).and_modify(|seen| *seen += 1).or_insert(taken)
                    {
                        0 => output.name.clone(),
                        number => format!("{}#{number}", output.name).into(),
                    }
                });
            datatypes
                .push((name, OutputId { part: PartId(first_part + part), index: index as usize }));
        }
    }
    datatypes
}
