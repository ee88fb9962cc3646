//! Evaluates every named module: its source, then each manifest's entry for it.
//!
//! The package that copies a module is the copy's *maker*. A copy leaves out the entries of packages
//! that are neither above nor below its maker. So a package's copies are the same when it is built
//! alone and in any project.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::definitions::{self, Definitions, Entry};
use super::entry_order::{NormalForm, reorderings};
use super::operators::Builder;
use super::{Instance, Mixin, Reason, ReplacedUse, open_code};
use crate::diagnostic::{Code, Diagnostic, Name, abbreviate, limits};
use crate::link::{Library, SourceShape};
use crate::manifest::{Located, ModuleExpr, Operators};
use crate::package::{PackageId, Role};
use crate::stack;

/// In no particular order, and with their parts not yet numbered.
pub(super) fn instances(library: &Library, errors: &mut Vec<Diagnostic>) -> Vec<Instance> {
    let definitions = definitions::collect(library, errors);
    let mut evaluator = Evaluator::new(library, &definitions, errors);
    for name in definitions.keys() {
        evaluator.evaluate(&Variant::shared(name));
    }
    let mut instances = evaluator.open_code_instances();
    for (name, definition) in &definitions {
        let mixin = evaluator.finished.remove(&Variant::shared(name)).unwrap_or_default();
        let role = definition.source.map_or(Role::Ordinary, |source| source.role);
        instances.push(Instance {
            entry: definition.entries.last().map(|entry| entry.table.name.place),
            is_copied: evaluator.copied.contains(name),
            ..new_instance(name.clone(), definition.package, role, mixin)
        });
    }
    instances
}

fn new_instance(name: Name, package: PackageId, role: Role, mixin: Mixin) -> Instance {
    let (entry, is_copied, opens, view, first_part, datatypes) = Default::default();
    Instance { name, package, role, mixin, entry, is_copied, opens, view, first_part, datatypes }
}

/// A module, evaluated without the entries that some packages have for other packages' modules.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Variant {
    name: Name,
    ignoring: Vec<PackageId>,
}

impl Variant {
    /// The instance that wires reach, to which every entry applies.
    fn shared(name: &Name) -> Self {
        Self { name: name.clone(), ignoring: vec![] }
    }
}

struct Evaluator<'a> {
    library: &'a Library,
    definitions: &'a Definitions<'a>,
    /// The packages that have an entry for another package's module.
    adjusters: Vec<PackageId>,
    started: FxHashSet<Variant>,
    finished: FxHashMap<Variant, Mixin>,
    /// The modules that are being evaluated, outermost first.
    in_progress: Vec<Name>,
    /// The modules that their own package copies.
    copied: FxHashSet<Name>,
    /// How much more may be copied. `None` once the limit has been reported.
    budget: Option<Size>,
    errors: &'a mut Vec<Diagnostic>,
}

#[derive(Clone, Copy)]
struct Size {
    parts: usize,
    names: usize,
}

impl Size {
    fn of(mixin: &Mixin) -> Self {
        let names = mixin.ports().count() + mixin.outputs.len() + mixin.replacements.len();
        Self { parts: mixin.parts.len(), names }
    }

    fn checked_sub(self, other: Self) -> Option<Self> {
        let parts = self.parts.checked_sub(other.parts)?;
        Some(Self { parts, names: self.names.checked_sub(other.names)? })
    }
}

/// The entry that is being evaluated.
struct EntryContext<'a> {
    variant: &'a Variant,
    author: PackageId,
    /// The module before this entry, which is what its own name means inside the entry.
    before: Option<&'a Mixin>,
    /// What its operators find wrong.
    errors: &'a mut Vec<Diagnostic>,
}

impl<'a> Evaluator<'a> {
    fn new(
        library: &'a Library,
        definitions: &'a Definitions,
        errors: &'a mut Vec<Diagnostic>,
    ) -> Self {
        let mut adjusters = Vec::new();
        for definition in definitions.values() {
            let authors = definition.entries.iter().map(|entry| entry.author);
            adjusters.extend(authors.filter(|&author| author != definition.package));
        }
        adjusters.sort();
        adjusters.dedup();
        let (started, finished, in_progress, copied) = Default::default();
        let budget = Some(Size { parts: limits::MODULE_COPIES, names: limits::COPIED_NAMES });
        Self {
            library,
            definitions,
            adjusters,
            started,
            finished,
            in_progress,
            copied,
            budget,
            errors,
        }
    }

    /// Puts the variant in `finished`, unless it is there already or is being evaluated further out.
    fn evaluate(&mut self, variant: &Variant) {
        if !self.started.insert(variant.clone()) {
            return;
        }
        self.in_progress.push(variant.name.clone());
        let definition = &self.definitions[&variant.name];
        let counts = |entry: &Entry| {
            entry.author == definition.package || !variant.ignoring.contains(&entry.author)
        };
        let entries: Vec<_> = definition.entries.iter().copied().filter(counts).collect();
        let (mut mixin, mut errors) = self.apply(variant, &entries);
        // The shared instance has every entry, so all that is wrong with any of them shows there.
        if variant.ignoring.is_empty() {
            if let Some(ambiguity) = self.order_error(variant, &entries, &mixin, errors.len()) {
                mixin.is_broken = true;
                errors = vec![ambiguity];
            }
            errors.into_iter().for_each(|error| self.report(error));
        }
        self.in_progress.pop();
        self.finished.insert(variant.clone(), mixin);
    }

    /// The error if another valid order of the entries would not give this mixin and as many errors.
    fn order_error(
        &mut self,
        variant: &Variant,
        entries: &[Entry],
        mixin: &Mixin,
        error_count: usize,
    ) -> Option<Diagnostic> {
        reorderings(entries, &self.library.hierarchy).iter().find_map(|reordering| {
            let (other, errors) = self.apply(variant, &reordering.entries);
            let differs =
                NormalForm::of(&other) != NormalForm::of(mixin) || errors.len() != error_count;
            differs.then(|| reordering.ambiguity(&variant.name))
        })
    }

    /// Applies these entries to the module's source in turn, and then any `--set` for it.
    fn apply(&mut self, variant: &Variant, entries: &[Entry]) -> (Mixin, Vec<Diagnostic>) {
        let (definition, mut errors) = (&self.definitions[&variant.name], Vec::new());
        let mut mixin = definition.source.map(|source| match &source.shape {
            SourceShape::Unit(unit) => Mixin::of_unit(self.library, *unit),
            SourceShape::Mixin(stored) => Mixin::clone(stored),
        });
        for &Entry { author, table } in entries {
            let mut context =
                EntryContext { variant, author, before: mixin.as_ref(), errors: &mut errors };
            let mut result = stack::deep(|| self.table(&table.operators, &mut context));
            if author != PackageId::ROOT {
                result.parts.iter_mut().for_each(|part| part.authors.push(author));
            }
            mixin = Some(result);
        }
        let mut context =
            EntryContext { variant, author: PackageId::ROOT, before: None, errors: &mut errors };
        let mut builder = self.builder(mixin.unwrap_or_default(), &mut context);
        builder.bind(&definition.settings, Reason::ModuleSetting);
        (builder.mixin, errors)
    }

    fn builder<'c>(&'c self, mixin: Mixin, context: &'c mut EntryContext) -> Builder<'c> {
        let (module, author) = (&context.variant.name, context.author);
        Builder { library: self.library, module, author, mixin, errors: context.errors }
    }

    /// Applies the operators of one table. This is their order, whatever their order in the file.
    fn table(&mut self, table: &Operators, context: &mut EntryContext) -> Mixin {
        let operands: Vec<_> = match &table.from {
            Some(operands) => {
                operands.iter().map(|operand| self.operand(operand, context)).collect()
            }
            None => vec![(context.before.cloned().unwrap_or_default(), None)],
        };
        let overriding = (table.overriding.as_ref())
            .map(|(operand, place)| (self.operand(operand, context).0, *place));
        let mut builder = self.builder(Mixin::default(), context);
        for (operand, name) in operands {
            builder.sum(operand, name);
        }
        if let Some((operand, place)) = overriding {
            builder.override_with(operand, place);
        }
        builder.rename_inputs(&table.rename_inputs);
        builder.rename_outputs(&table.rename_outputs);
        builder.bind(&table.bind, Reason::Bind);
        table.freeze.iter().for_each(|name| builder.freeze(name));
        builder.hide(&table.hide);
        builder.deny(&table.deny);
        builder.mixin
    }

    /// An operand of `from` or `override`, and the module's name if it is written as one.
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
                (self.file(path, context.author).unwrap_or_else(Mixin::broken), None)
            }
            ModuleExpr::Table(nested) => (self.table(nested, context), None),
        }
    }

    /// `None` after an error has been reported.
    fn file(&mut self, path: &Located, author: PackageId) -> Option<Mixin> {
        let unit = self.library.files.get(&(author, path.text.clone()))?;
        let mixin = Mixin::of_unit(self.library, *unit);
        self.charge(Size::of(&mixin), path).then_some(mixin)
    }

    /// A fresh copy of a named module. `None` after an error has been reported.
    fn copy(&mut self, written: &Located, context: &EntryContext) -> Option<Mixin> {
        let (Library { layout, hierarchy, .. }, maker) = (self.library, context.author);
        let name = layout.full_name(maker, &written.text);
        if let Some(before) = context.before.filter(|_| name == context.variant.name) {
            return self.charge(Size::of(before), written).then(|| before.clone());
        }
        let Some(definition) = self.definitions.get(&name) else {
            self.report(layout.no_module(&name).at(written.place, "not found"));
            return None;
        };
        // Rule 4 skips copied modules. Another package's copy must not change how this one is wired.
        if definition.package == maker {
            self.copied.insert(name.clone());
        }
        let variant = self.evaluate_for(maker, name, &context.variant.ignoring);
        let Some(original) = self.finished.get(&variant) else {
            self.report(self.cycle_error(&variant.name, written));
            return None;
        };
        self.charge(Size::of(original), written)
            .then(|| self.finished[&variant].copy_for(definition.package, maker, hierarchy))
    }

    /// What each `<<use m>>` means: the copy that its package would get, left open.
    fn open_code_instances(&mut self) -> Vec<Instance> {
        let (library, mut instances) = (self.library, BTreeMap::new());
        for open_code::Request { module, asker, aliases } in
            open_code::requests(library, self.finished.values())
        {
            let Some(home) = self.definitions.get(&module).map(|it| it.package) else { continue };
            let maker = open_code::maker_of(library, home, asker);
            let replaced =
                ReplacedUse::all(library, &self.finished[&Variant::shared(&module)], &aliases);
            let name = open_code::instance_name(library, &module, maker, &replaced);
            instances.entry(name.clone()).or_insert_with(|| {
                let variant = self.evaluate_for(maker, module.clone(), &[]);
                let copy = self.finished[&variant].copy_for(home, maker, &library.hierarchy);
                let instance = new_instance(
                    name,
                    maker,
                    Role::Auxiliary,
                    open_code::enclose(library, copy, &replaced),
                );
                Instance { opens: Some(module), ..instance }
            });
        }
        instances.into_values().collect()
    }

    /// Evaluates the variant of a module that `maker` copies, inside one that ignores these packages.
    fn evaluate_for(&mut self, maker: PackageId, name: Name, ignored: &[PackageId]) -> Variant {
        let is_ignored = |package: &PackageId| {
            self.library.hierarchy.are_side_by_side(*package, maker) || ignored.contains(package)
        };
        let variant =
            Variant { name, ignoring: self.adjusters.iter().copied().filter(is_ignored).collect() };
        self.evaluate(&variant);
        variant
    }

    /// Takes a copy's size from the budget. False if that does not cover it.
    fn charge(&mut self, size: Size, written: &Located) -> bool {
        let Some(budget) = self.budget else { return false };
        self.budget = budget.checked_sub(size);
        if self.budget.is_none() {
            let (parts, names) = (limits::MODULE_COPIES, limits::COPIED_NAMES);
            self.errors.push(
                Diagnostic::new(Code::Limit, "the manifest makes too many copies of modules")
                    .at(written.place, "the limit is passed here")
                    .note(format!("the limit is {parts} copies, with {names} inputs and outputs in all"))
                    .help("each name in `from` is a fresh copy; share one instance with `use` or `bind`"),
            );
        }
        self.budget.is_some()
    }

    fn cycle_error(&self, name: &Name, written: &Located) -> Diagnostic {
        let start = self.in_progress.iter().rposition(|outer| outer == name).unwrap_or_default();
        let cycle: Vec<_> = self.in_progress[start..].iter().map(Name::as_str).collect();
        Diagnostic::new(Code::Manifest, format!("the module `{name}` is made from itself"))
            .at(written.place, "")
            .note(abbreviate(format!("the circle: {} -> {name}", cycle.join(" -> "))))
            .help("`from` copies a module, so it cannot form a circle; `use` and `bind` can")
    }

    /// Drops repeats, since one entry may be evaluated in several variants and orders.
    fn report(&mut self, error: Diagnostic) {
        if self.errors.len() < limits::LINK_ERRORS && !self.errors.contains(&error) {
            self.errors.push(error);
        }
    }
}
