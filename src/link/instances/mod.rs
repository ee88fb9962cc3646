//! Evaluates every named module: its source, then each manifest's entry for it.
//!
//! A copy is of the module as its maker could know it. The entries of packages that stand beside
//! the maker are left out, so a package's copies are the same alone and in any project.

mod datatypes;
mod opened;
mod recipes;
mod rivals;

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use datatypes::Datatype;

use super::operators::Application;
use super::{Instance, Library, Mixin, PackageId, Reason, Role, SourceShape};
use crate::diagnostic::{Code, Diagnostic, Name, abbreviate, limits};
use crate::manifest::{Located, ModuleExpr, Operators};
use crate::stack;
use recipes::{RecipeStep, Recipes};
use rivals::{MixinOutline, reorderings};

pub(super) fn evaluate(library: &Library, errors: &mut Vec<Diagnostic>) -> Vec<Instance> {
    let recipes = recipes::recipes(library, errors);
    let mut evaluator = Evaluator::new(library, &recipes, errors);
    recipes.keys().for_each(|name| evaluator.evaluate(&Version::shared(name)));
    let mut copies = BTreeMap::new();
    for (module, asker) in opened::opened_modules(library, evaluator.finished.values()) {
        let Some(recipe) = recipes.get(&module) else { continue };
        let maker = library.opener(recipe.package, asker);
        let copy = || (module.clone(), maker, evaluator.open(&module, maker));
        copies.entry(library.open_name(&module, maker)).or_insert_with(copy);
    }
    let mut instances: Vec<_> = copies
        .into_iter()
        .map(|(name, (module, maker, mixin))| Instance {
            opens: Some(module),
            ..Instance::new(name, maker, Role::Aside, mixin)
        })
        .collect();
    for (name, recipe) in &recipes {
        let mixin = evaluator.finished.remove(&Version::shared(name)).unwrap_or_default();
        let role = recipe.source.map_or(Role::Ordinary, |source| source.role);
        instances.push(Instance {
            entry: recipe.steps.last().map(|step| step.entry.name.place),
            is_copied: evaluator.copied.contains(name),
            ..Instance::new(name.clone(), recipe.package, role, mixin)
        });
    }
    instances.sort_by(|a, b| a.name.cmp(&b.name));
    let mut first_part = 0;
    for instance in &mut instances {
        instance.first_part = first_part;
        instance.datatypes = datatypes::datatypes(library, &instance.mixin, first_part);
        first_part += instance.mixin.parts.len() as u32;
    }
    instances
}

impl Instance {
    fn new(name: Name, package: PackageId, role: Role, mixin: Mixin) -> Self {
        let (entry, is_copied, opens, first_part, datatypes) = Default::default();
        Self { name, package, role, mixin, entry, is_copied, opens, first_part, datatypes }
    }
}

/// A module as it would be if some packages changed no modules but their own.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Version {
    name: Name,
    ignoring: Vec<PackageId>,
}

impl Version {
    /// The instance that wires reach, which every entry applies to.
    fn shared(name: &Name) -> Self {
        Self { name: name.clone(), ignoring: vec![] }
    }
}

struct Evaluator<'a> {
    library: &'a Library,
    recipes: &'a Recipes<'a>,
    /// The packages that have an entry for another's module.
    adjusters: Vec<PackageId>,
    finished: FxHashMap<Version, Mixin>,
    in_progress: Vec<Name>,
    started: FxHashSet<Version>,
    copied: FxHashSet<Name>,
    /// How many more parts and names may be copied. `None` once that has been reported.
    room: Option<(usize, usize)>,
    errors: &'a mut Vec<Diagnostic>,
}

/// The entry being evaluated, in which the module's own name means what came before the entry.
struct EntryContext<'a> {
    version: &'a Version,
    author: PackageId,
    before: Option<&'a Mixin>,
    /// What its operators find wrong.
    errors: &'a mut Vec<Diagnostic>,
}

impl<'a> Evaluator<'a> {
    fn new(library: &'a Library, recipes: &'a Recipes, errors: &'a mut Vec<Diagnostic>) -> Self {
        let foreign = recipes.values().flat_map(|recipe| {
            recipe.steps.iter().map(|step| step.author).filter(|&it| it != recipe.package)
        });
        let mut adjusters: Vec<_> = foreign.collect();
        adjusters.sort();
        adjusters.dedup();
        let (finished, in_progress, started, copied) = Default::default();
        let room = Some((limits::MODULE_COPIES, limits::COPIED_NAMES));
        Self { library, recipes, adjusters, finished, in_progress, started, copied, room, errors }
    }

    fn evaluate(&mut self, version: &Version) {
        if !self.started.insert(version.clone()) {
            return;
        }
        self.in_progress.push(version.name.clone());
        let recipe = &self.recipes[&version.name];
        let counts =
            |it: &RecipeStep| it.author == recipe.package || !version.ignoring.contains(&it.author);
        let steps: Vec<_> = recipe.steps.iter().copied().filter(counts).collect();
        let (mut mixin, mut errors) = self.apply(version, &steps);
        // The shared instance has every entry, so all that is wrong with one shows there.
        if version.ignoring.is_empty() {
            for reordering in reorderings(&steps, &self.library.hierarchy) {
                let (other, its_errors) = self.apply(version, &reordering.steps);
                if MixinOutline::of(&other) != MixinOutline::of(&mixin)
                    || its_errors.len() != errors.len()
                {
                    (mixin.is_broken, errors) = (true, vec![reordering.ambiguity(&version.name)]);
                    break;
                }
            }
            errors.into_iter().for_each(|error| self.report(error));
        }
        self.in_progress.pop();
        self.finished.insert(version.clone(), mixin);
    }

    fn apply(&mut self, version: &Version, steps: &[RecipeStep]) -> (Mixin, Vec<Diagnostic>) {
        let (recipe, mut errors) = (&self.recipes[&version.name], Vec::new());
        let mut mixin = recipe.source.map(|source| match &source.shape {
            SourceShape::Unit(unit) => Mixin::of_unit(self.library, *unit),
            SourceShape::Mixin(stored) => Mixin::clone(stored),
        });
        for &RecipeStep { author, entry } in steps {
            let mut context =
                EntryContext { version, author, before: mixin.as_ref(), errors: &mut errors };
            let mut result = stack::deep(|| self.operators(&entry.operators, &mut context));
            if author != PackageId::ROOT {
                result.parts.iter_mut().for_each(|part| part.authors.push(author));
            }
            mixin = Some(result);
        }
        let mut context =
            EntryContext { version, author: PackageId::ROOT, before: None, errors: &mut errors };
        let mut it = self.operation(mixin.unwrap_or_default(), &mut context);
        it.bind(&recipe.settings, Reason::ModuleSetting);
        (it.mixin, errors)
    }

    fn operation<'c>(&'c self, mixin: Mixin, context: &'c mut EntryContext) -> Application<'c> {
        let (module, author) = (&context.version.name, context.author);
        Application { library: self.library, module, author, mixin, errors: context.errors }
    }

    fn operators(&mut self, operators: &Operators, context: &mut EntryContext) -> Mixin {
        let operands: Vec<_> = match &operators.from {
            Some(operands) => operands.iter().map(|it| self.operand(it, context)).collect(),
            None => vec![(context.before.cloned().unwrap_or_default(), None)],
        };
        let overriding =
            operators.overriding.as_ref().map(|(it, place)| (self.operand(it, context).0, *place));
        let mut it = self.operation(Mixin::default(), context);
        operands.into_iter().for_each(|(operand, name)| it.sum(operand, name));
        overriding.into_iter().for_each(|(operand, place)| it.override_with(operand, place));
        it.rename_inputs(&operators.rename_inputs);
        it.rename_outputs(&operators.rename_outputs);
        it.bind(&operators.bind, Reason::Bind);
        operators.freeze.iter().for_each(|name| it.freeze(name));
        operators.hide.iter().for_each(|name| it.hide(name));
        it.deny(&operators.deny);
        it.mixin
    }

    fn operand(
        &mut self,
        operand: &ModuleExpr,
        context: &mut EntryContext,
    ) -> (Mixin, Option<Located>) {
        match operand {
            ModuleExpr::Named(name) => {
                (self.copy(name, context).unwrap_or_else(Mixin::broken), Some(name.clone()))
            }
            ModuleExpr::File(path) => {
                let unit = self.library.files.get(&(context.author, path.text.clone()));
                let mixin = unit.map(|&unit| Mixin::of_unit(self.library, unit));
                (
                    mixin
                        .filter(|it| self.make_room(weight(it), path))
                        .unwrap_or_else(Mixin::broken),
                    None,
                )
            }
            ModuleExpr::Table(nested) => (self.operators(nested, context), None),
        }
    }

    fn copy(&mut self, written: &Located, context: &EntryContext) -> Option<Mixin> {
        let (Library { layout, hierarchy, .. }, maker) = (self.library, context.author);
        let name = layout.full_name(maker, &written.text);
        if let Some(before) = context.before.filter(|_| name == context.version.name) {
            return self.make_room(weight(before), written).then(|| before.clone());
        }
        let Some(recipe) = self.recipes.get(&name) else {
            self.report(layout.no_module(&name).at(written.place, "not found"));
            return None;
        };
        // A copy that another package makes must not change how this one is wired.
        if recipe.package == maker {
            self.copied.insert(name.clone());
        }
        let version = self.version_for(maker, name, &context.version.ignoring);
        let Some(original) = self.finished.get(&version) else {
            self.report(self.circle(&version.name, written));
            return None;
        };
        let mut copy =
            self.make_room(weight(original), written).then(|| self.finished[&version].clone())?;
        copy.hand_over(recipe.package, maker, hierarchy);
        Some(copy)
    }

    /// What `<<use module>>` means: the copy that `maker` would get, left open.
    fn open(&mut self, module: &Name, maker: PackageId) -> Mixin {
        let version = self.version_for(maker, module.clone(), &[]);
        let mut copy = self.finished[&version].clone();
        copy.hand_over(self.recipes[module].package, maker, &self.library.hierarchy);
        copy.enclosed()
    }

    /// Evaluates a module as `maker` could know it.
    fn version_for(&mut self, maker: PackageId, name: Name, ignored: &[PackageId]) -> Version {
        let is_ignored = |it: &PackageId| {
            self.library.hierarchy.are_side_by_side(*it, maker) || ignored.contains(it)
        };
        let version =
            Version { name, ignoring: self.adjusters.iter().copied().filter(is_ignored).collect() };
        self.evaluate(&version);
        version
    }

    fn make_room(&mut self, (parts, names): (usize, usize), written: &Located) -> bool {
        let Some((parts_left, names_left)) = self.room else { return false };
        self.room = parts_left.checked_sub(parts).zip(names_left.checked_sub(names));
        if self.room.is_none() {
            let (parts, names) = (limits::MODULE_COPIES, limits::COPIED_NAMES);
            self.errors.push(
                Diagnostic::new(Code::Limit, "the manifest makes too many copies of modules")
                    .at(written.place, "the limit is passed here")
                    .note(format!("the limit is {parts} copies, with {names} inputs and outputs in all"))
                    .help("each name in `from` is a fresh copy; share one instance with `use` or `bind`"),
            );
        }
        self.room.is_some()
    }

    fn circle(&self, name: &Name, written: &Located) -> Diagnostic {
        let start = self.in_progress.iter().rposition(|it| it == name).unwrap_or_default();
        let circle: Vec<_> = self.in_progress[start..].iter().map(Name::as_str).collect();
        Diagnostic::new(Code::Manifest, format!("the module `{name}` is made from itself"))
            .at(written.place, "")
            .note(abbreviate(format!("the circle: {} -> {name}", circle.join(" -> "))))
            .help("`from` copies a module, so it cannot form a circle; `use` and `bind` can")
    }

    /// One entry may be evaluated several times, in several versions and orders.
    fn report(&mut self, error: Diagnostic) {
        if self.errors.len() < limits::LINK_ERRORS && !self.errors.contains(&error) {
            self.errors.push(error);
        }
    }
}

/// How many parts and how many names a copy of it adds.
fn weight(mixin: &Mixin) -> (usize, usize) {
    (mixin.parts.len(), mixin.ports().count() + mixin.outputs.len() + mixin.replacements.len())
}
