//! Two commits of one repository are two packages, with two sets of types.
//!
//! Neither the type checker nor the test of a wire knows of packages. So their errors are read
//! afterwards. One that shows a type from each version is told why those differ, and how to make them one.

use std::cmp::Reverse;

use crate::diagnostic::{Code, Diagnostic, ManifestFix, ManifestLine, Name};
use crate::link::{Instances, Link, PartId};
use crate::manifest::{short_commit, toml_key, toml_string};
use crate::package::{GitOrigin, Layout, PackageId};
use crate::types::Head;

/// A package that was fetched from git.
#[derive(Clone, Copy)]
struct Version<'a> {
    package: PackageId,
    name: &'a str,
    origin: &'a GitOrigin,
}

pub(crate) fn explain_duplicate_versions(link: &Link, errors: &mut [Diagnostic]) {
    for error in errors.iter_mut().filter(|error| !error.types().is_empty()) {
        let packages = packages_of_types(link, error);
        let is_shown =
            |pair: &[Version; 2]| pair.iter().all(|version| packages.contains(&version.package));
        if let Some(pair) = duplicates(link.instances.layout()).into_iter().find(is_shown) {
            *error = explained(&link.instances, error.clone(), pair);
        }
    }
}

/// In each pair, the one to keep comes first: the root's own dependency, or else the later version.
fn duplicates(layout: &Layout) -> Vec<[Version<'_>; 2]> {
    let fetched = layout.order.iter().filter_map(|&package| {
        let name = layout.package(package).prefix.trim_end_matches('/');
        Some(Version { package, name, origin: layout.package(package).origin.as_ref()? })
    });
    let mut fetched: Vec<_> = fetched.collect();
    fetched.sort_by_key(|Version { package, name, .. }| {
        let number = layout.package(*package).manifest.version.clone().unwrap_or_default();
        let number: Vec<u64> = number.split('.').map_while(|digits| digits.parse().ok()).collect();
        (name.contains('/'), Reverse(number), *name)
    });
    let mut pairs = Vec::new();
    for (index, &one) in fetched.iter().enumerate() {
        let is_duplicate = |Version { origin, .. }: &&Version| {
            origin.repository == one.origin.repository && origin.folder == one.origin.folder
        };
        pairs.extend(fetched[index + 1..].iter().filter(is_duplicate).map(|&other| [one, other]));
    }
    pairs
}

/// The packages that define the datatypes which an error shows.
fn packages_of_types(link: &Link, error: &Diagnostic) -> Vec<PackageId> {
    let instances = &link.instances;
    let numbers: Vec<u32> = if error.code == Code::LinkTypeMismatch {
        error.types().to_vec()
    } else {
        // The type checker numbers types by the table of the file that it checks.
        let file = error.labels.first().map(|label| label.place.file);
        let in_part =
            |part| error.types().iter().filter_map(move |&index| number_in_link(link, part, index));
        instances
            .all_parts()
            .filter(|&part| instances.unit(part).file == file)
            .flat_map(in_part)
            .collect()
    };
    numbers
        .into_iter()
        .map(|number| instances.unit(link.types.definition(number).0).package)
        .collect()
}

/// The number of the named type that an entry of a part's table stands for.
fn number_in_link(link: &Link, part: PartId, index: u32) -> Option<u32> {
    let &Head::Named(number) = link.types.expand_entry(part, index)?.head()? else { return None };
    Some(number)
}

fn explained(instances: &Instances, error: Diagnostic, [kept, other]: [Version; 2]) -> Diagnostic {
    let label = |Version { name, origin, .. }| {
        format!("`{name}` is the commit {}", short_commit(&origin.commit))
    };
    let note = format!(
        "`{}` and `{}` are two commits of one repository, {}, so they are two packages, and their types differ",
        kept.name, other.name, kept.origin.url
    );
    // The usual advice for a mismatch would only hide this one.
    let notes = error.notes.iter().filter(|note| note.is_detail()).cloned().collect();
    let layout = instances.layout();
    Diagnostic { notes, fixes: vec![], ..error }
        .at(kept.origin.line, label(kept))
        .at(other.origin.line, label(other))
        .note(note)
        .fix(same_commit(layout, other, kept).or_else(|| same_commit(layout, kept, other)))
        .fix(redirection(instances, other, kept))
}

/// The root's line for one version, changed to ask for the commit of the other. `None` unless the root
/// alone depends on it.
fn same_commit(layout: &Layout, changed: Version, kept: Version) -> Option<ManifestFix> {
    let root = layout.package(PackageId::ROOT);
    let position = root.dependencies.iter().position(|&package| package == changed.package)?;
    let routes = layout.order.iter().flat_map(|&id| &layout.package(id).dependencies);
    if routes.filter(|&&package| package == changed.package).count() > 1 {
        return None;
    }
    let (line, GitOrigin { url, revision, folder, .. }) =
        (&root.manifest.dependencies[position], kept.origin);
    let denied: Vec<_> = line.deny.iter().map(|entry| toml_string(&entry.text)).collect();
    let keys = [
        Some(format!("git = {}", toml_string(url))),
        revision.as_toml(),
        (!folder.is_empty()).then(|| format!("path = {}", toml_string(folder))),
        (!denied.is_empty()).then(|| format!("deny = [{}]", denied.join(", "))),
    ];
    let value = format!("{{ {} }}", keys.into_iter().flatten().collect::<Vec<_>>().join(", "));
    let line = ManifestLine { table: "dependencies".into(), key: toml_key(&line.name.text), value };
    Some(ManifestFix::new("to make them one package", vec![line]))
}

/// Redirects every outside `use` of one version to the other. That works whoever depends on them.
fn redirection(instances: &Instances, from: Version, to: Version) -> Option<ManifestFix> {
    let users = instances.library.units.iter().filter(|unit| unit.package != from.package);
    let used = users.flat_map(|unit| unit.interface.uses.iter().map(|used| &used.module));
    let is_replaced = |module: &&Name| {
        instances.find(module).is_some_and(|id| instances.get(id).package == from.package)
    };
    let line = |module: &Name| {
        let counterpart = format!("{}{}", to.name, module.strip_prefix(from.name)?);
        let value = instances.find(&counterpart).map(|_| toml_string(&counterpart))?;
        Some(ManifestLine { table: "bind".into(), key: toml_key(module), value })
    };
    let lines: Vec<_> = used.filter(is_replaced).map(line).collect::<Option<_>>()?;
    let purpose = format!("to use `{}` in place of `{}`", to.name, from.name);
    (!lines.is_empty()).then(|| ManifestFix::new(purpose, lines))
}
