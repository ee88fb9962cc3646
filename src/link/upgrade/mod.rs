//! What an update of git dependencies would change, from a link of the project before it and one after.
//!
//! Each package whose commit differs is judged twice: by the `diff` of each of its modules that the
//! rest of the project uses, and by the effects that it reaches now and did not before.

mod transplant;

use std::collections::BTreeSet;

use super::{Change, GitOrigin, Goal, InputId, InstanceId, Linker, PackageId, Plan};
use crate::diagnostic::Name;

pub(crate) struct PackageReview {
    /// Like `money` or `books/money`.
    pub name: Name,
    pub old: PackageId,
    /// `None` if nothing depends on it any more.
    pub new: Option<PackageId>,
    pub modules: Vec<(Name, Vec<Change>)>,
    /// Each with an input of the new link that is wired to it.
    pub new_effects: Vec<(Name, InputId)>,
}

impl Linker {
    /// `self` is the link before the update. `main` is the module that the program starts from.
    pub fn review_update(&self, new: &Linker, main: &str) -> Vec<PackageReview> {
        let upgrade = Upgrade { old: self, new };
        let (old_plan, new_plan) = (self.plan_of_project(main), new.plan_of_project(main));
        let changed = self.library.layout.order.iter().filter(|&&it| upgrade.is_changed(it));
        let review = |&package: &PackageId| {
            let successor = upgrade.successor(package);
            let before = self.effects_of(&old_plan, &[package]);
            let after = new.effects_of(&new_plan, &upgrade.with_newcomers(successor));
            let used = upgrade.used_modules(package, main);
            PackageReview {
                name: self.library.layout.package(package).prefix.trim_end_matches('/').into(),
                old: package,
                new: successor,
                modules: transplant::diff_across(self, new, &used),
                new_effects: after.into_iter().filter(|(it, _)| !before.contains_key(it)).collect(),
            }
        };
        let mut reviews: Vec<_> = changed.map(review).collect();
        reviews.sort_by(|a, b| a.name.cmp(&b.name));
        reviews
    }

    /// All that the root's modules and tests reach, since a library has no program.
    fn plan_of_project(&self, main: &str) -> Plan {
        let own = self.instance_ids().filter(|&id| self.instance(id).package == PackageId::ROOT);
        let roots = own.chain(self.entry_points(main)).collect();
        self.plan(Goal { roots, with_tests: true, caller: None })
    }

    fn entry_points(&self, main: &str) -> Vec<InstanceId> {
        let main = self.find(&self.library.layout.full_name(PackageId::ROOT, main));
        main.into_iter().chain(self.program_exports(None).roots).collect()
    }

    fn origin(&self, package: PackageId) -> Option<&GitOrigin> {
        self.library.layout.package(package).origin.as_ref()
    }
}

struct Upgrade<'a> {
    old: &'a Linker,
    new: &'a Linker,
}

impl Upgrade<'_> {
    /// The package that an old one's route leads to now.
    fn successor(&self, package: PackageId) -> Option<PackageId> {
        let layout = &self.new.library.layout;
        let mut route = self.old.library.layout.package(package).prefix.split_terminator('/');
        route.try_fold(PackageId::ROOT, |at, name| {
            let mut lines = layout.package(at).manifest.dependencies.iter();
            Some(layout.package(at).dependencies[lines.position(|it| it.name.text == name)?])
        })
    }

    fn is_same(&self, old: PackageId, new: PackageId) -> bool {
        let contents = |it: &GitOrigin| (it.commit.clone(), it.folder.clone());
        self.old.origin(old).map(contents) == self.new.origin(new).map(contents)
    }

    fn is_changed(&self, package: PackageId) -> bool {
        self.old.origin(package).is_some()
            && self.successor(package).is_none_or(|new| !self.is_same(package, new))
    }

    /// A package answers for the dependencies that it brings into the project.
    fn with_newcomers(&self, package: Option<PackageId>) -> Vec<PackageId> {
        let Some(package) = package else { return vec![] };
        let known: Vec<_> =
            self.old.library.layout.order.iter().filter_map(|&it| self.successor(it)).collect();
        let below = self.new.library.layout.order.iter().copied();
        let newcomers = below
            .filter(|&it| !known.contains(&it) && self.new.library.hierarchy.is_above(package, it));
        newcomers.chain([package]).collect()
    }

    /// Whether a package stays as it is, and gets the new version of `changed` in place of the old.
    fn is_affected(&self, user: PackageId, changed: PackageId) -> bool {
        let keeps_old = |user| {
            let mut dependencies = self.new.library.layout.package(user).dependencies.iter();
            dependencies.any(|&it| self.is_same(changed, it))
        };
        user != PackageId::STANDARD
            && !self.is_changed(user)
            && !self.successor(user).is_some_and(keeps_old)
    }

    /// The package's modules that the unchanged ones name, are wired to, or copy.
    fn used_modules(&self, package: PackageId, main: &str) -> BTreeSet<InstanceId> {
        let (old, layout) = (self.old, &self.old.library.layout);
        let mut used = BTreeSet::from_iter(old.entry_points(main));
        let users: Vec<_> =
            layout.order.iter().copied().filter(|&it| self.is_affected(it, package)).collect();
        for &user in &users {
            let copied =
                layout.package(user).manifest.modules.iter().flat_map(|it| it.operators.copied());
            used.extend(copied.filter_map(|it| old.find(&layout.full_name(user, &it.text))));
        }
        let parts = old.instance_ids().flat_map(|id| old.parts_of(id));
        for part in parts.filter(|&part| users.contains(&old.unit(part).package)) {
            used.extend(old.interface(part).uses.iter().filter_map(|it| old.find(&it.module)));
        }
        for (input, wire) in old.all_inputs().filter_map(|it| Some((it, old.wire(it)?))) {
            if users.contains(&wire.author.unwrap_or(old.unit(input.part).package)) {
                used.extend(
                    old.parts_behind(input, &wire).map(|part| old.as_named(old.owner(part))),
                );
            }
        }
        used.retain(|&id| old.instance(id).package == package);
        used
    }
}
