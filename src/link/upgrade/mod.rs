//! What an update of git dependencies would change, from a link of the project before it and one after.
//!
//! Each package whose commit differs is judged twice: by the `diff` of each of its modules that the
//! rest of the project uses, and by the effects that it reaches now and did not before.

mod transplant;

use std::collections::BTreeSet;

use super::diff::Change;
use super::effects::{self, Effect};
use super::{Goal, InputId, InstanceId, Instances, Link, Plan, ProgramExports};
use crate::diagnostic::Name;
use crate::package::{GitOrigin, Layout, PackageId};

pub(crate) struct PackageReview {
    /// Like `money` or `books/money`.
    pub name: Name,
    pub old: PackageId,
    /// `None` if nothing depends on it any more.
    pub new: Option<PackageId>,
    pub modules: Vec<(Name, Vec<Change>)>,
    /// Each with an input of the new link that is wired to it.
    pub new_effects: Vec<(Effect, InputId)>,
}

/// One review for each package that changes. `main` is the module that the program starts from.
pub(crate) fn review(old: &Link, new: &Link, main: &str) -> Vec<PackageReview> {
    let versions = PackageVersions { old: old.instances.layout(), new: new.instances.layout() };
    let (old_plan, new_plan) = (plan_of_project(old, main), plan_of_project(new, main));
    let review = |&package: &PackageId| {
        let successor = versions.successor(package);
        let answering = successor.map(|id| versions.with_new_dependencies(&new.instances, id));
        let before = effects::of_packages(&old.instances, &old_plan, &[package]);
        let after = effects::of_packages(&new.instances, &new_plan, &answering.unwrap_or_default());
        let used = used_modules(old, package, &versions.affected_users(package), main);
        PackageReview {
            name: versions.old.package(package).prefix.trim_end_matches('/').into(),
            old: package,
            new: successor,
            modules: transplant::diff_across(old, new, &used),
            new_effects: effects::gained(&before, after),
        }
    };
    let changed = versions.old.order.iter().filter(|&&package| versions.is_changed(package));
    let mut reviews: Vec<_> = changed.map(review).collect();
    reviews.sort_by(|a, b| a.name.cmp(&b.name));
    reviews
}

/// All that the root's modules and tests reach, since a library has no program.
fn plan_of_project(link: &Link, main: &str) -> Plan {
    let instances = &link.instances;
    let own = instances.ids().filter(|&id| instances.get(id).package == PackageId::ROOT);
    let roots = own.chain(entry_points(instances, main)).collect();
    Plan::new(link, Goal { roots, with_tests: true, caller: None })
}

fn entry_points(instances: &Instances, main: &str) -> Vec<InstanceId> {
    let main = instances.find(&instances.layout().full_name(PackageId::ROOT, main));
    main.into_iter().chain(ProgramExports::of_project(instances, None).roots).collect()
}

/// The modules of `package` that these other packages name, are wired to, or copy.
fn used_modules(
    link: &Link,
    package: PackageId,
    users: &[PackageId],
    main: &str,
) -> BTreeSet<InstanceId> {
    let (instances, layout) = (&link.instances, link.instances.layout());
    let mut used = BTreeSet::from_iter(entry_points(instances, main));
    for &user in users {
        let entries = layout.package(user).manifest.modules.iter();
        let copied = entries.flat_map(|entry| entry.operators.copied());
        used.extend(copied.filter_map(|path| instances.find(&layout.full_name(user, &path.text))));
    }
    for part in instances.all_parts().filter(|&part| users.contains(&instances.unit(part).package))
    {
        used.extend(
            instances
                .interface(part)
                .uses
                .iter()
                .filter_map(|it| Some(instances.behind(instances.find_used(&it.module)?))),
        );
    }
    for (input, wire) in instances.all_inputs().filter_map(|input| Some((input, link.wire(input)?)))
    {
        if users.contains(&wire.author.unwrap_or(instances.unit(input.part).package)) {
            used.extend(
                wire.parts(instances, input).map(|part| instances.as_named(instances.owner(part))),
            );
        }
    }
    used.retain(|&id| instances.get(id).package == package);
    used
}

/// The packages before and after. A [`PackageId`] means nothing outside its own layout.
struct PackageVersions<'a> {
    old: &'a Layout,
    new: &'a Layout,
}

impl PackageVersions<'_> {
    /// The package that an old one's route leads to now.
    fn successor(&self, old: PackageId) -> Option<PackageId> {
        let mut route = self.old.package(old).prefix.split_terminator('/');
        route.try_fold(PackageId::ROOT, |parent, name| {
            let parent = self.new.package(parent);
            let position =
                parent.manifest.dependencies.iter().position(|line| line.name.text == name)?;
            Some(parent.dependencies[position])
        })
    }

    fn is_same(&self, old: PackageId, new: PackageId) -> bool {
        let contents = |origin: &GitOrigin| (origin.commit.clone(), origin.folder.clone());
        self.old.package(old).origin.as_ref().map(contents)
            == self.new.package(new).origin.as_ref().map(contents)
    }

    fn is_changed(&self, old: PackageId) -> bool {
        self.old.package(old).origin.is_some()
            && self.successor(old).is_none_or(|new| !self.is_same(old, new))
    }

    /// A package answers for the dependencies that it brings into the project.
    fn with_new_dependencies(&self, instances: &Instances, new: PackageId) -> Vec<PackageId> {
        let known: Vec<_> = self.old.order.iter().filter_map(|&old| self.successor(old)).collect();
        let is_brought = |other: &PackageId| {
            !known.contains(other) && instances.library.hierarchy.is_above(new, *other)
        };
        self.new.order.iter().copied().filter(is_brought).chain([new]).collect()
    }

    /// The old packages that stay as they are, and that do not keep the old version of `changed`.
    fn affected_users(&self, changed: PackageId) -> Vec<PackageId> {
        let keeps_old = |user| {
            self.new.package(user).dependencies.iter().any(|&new| self.is_same(changed, new))
        };
        let is_affected = |&user: &PackageId| {
            !self.is_changed(user) && !self.successor(user).is_some_and(keeps_old)
        };
        self.old.order.iter().copied().filter(is_affected).collect()
    }
}
