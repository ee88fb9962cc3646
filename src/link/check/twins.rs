//! Twins: two commits of one repository, which are two packages with two sets of types.
//!
//! Neither the checker nor the test of fit knows of packages. So their errors are read afterwards,
//! and one that names a type of each twin is told why those differ and how to make them one.

use crate::diagnostic::{Code, Diagnostic, ManifestFix, ManifestLine, Name};
use crate::link::{GitOrigin, Linker, PackageId, PartId};
use crate::manifest::{short_commit, toml_key, toml_string};
use crate::types::Head;

#[derive(Clone, Copy)]
struct Twin<'a> {
    package: PackageId,
    name: &'a str,
    origin: &'a GitOrigin,
}

impl Linker {
    pub fn explain_twins(&self, errors: &mut [Diagnostic]) {
        for error in errors.iter_mut().filter(|it| !it.types().is_empty()) {
            let packages = self.packages_of_types(error);
            let is_shown = |twin: &Twin| packages.contains(&twin.package);
            if let Some(pair) = self.twins().into_iter().find(|pair| pair.iter().all(is_shown)) {
                *error = self.with_twins(error.clone(), pair);
            }
        }
    }

    /// In each pair, the one to keep comes first: the root's own, or else the later version.
    fn twins(&self) -> Vec<[Twin<'_>; 2]> {
        let layout = &self.library.layout;
        let fetched = layout.order.iter().filter_map(|&package| {
            let name = layout.package(package).prefix.trim_end_matches('/');
            Some(Twin { package, name, origin: layout.package(package).origin.as_ref()? })
        });
        let mut fetched: Vec<_> = fetched.collect();
        fetched.sort_by_key(|twin| {
            let version = layout.package(twin.package).manifest.version.clone().unwrap_or_default();
            let numbers: Vec<u64> = version.split('.').map_while(|it| it.parse().ok()).collect();
            (twin.name.contains('/'), std::cmp::Reverse(numbers), twin.name)
        });
        let later = |at: usize| fetched[at + 1..].iter();
        let pairs = fetched
            .iter()
            .enumerate()
            .flat_map(|(at, &one)| later(at).map(move |&other| [one, other]));
        let place = |twin: &Twin<'_>| (twin.origin.repository.clone(), twin.origin.folder.clone());
        pairs.filter(|[one, other]| place(one) == place(other)).collect()
    }

    /// The packages that define the datatypes which an error shows.
    fn packages_of_types(&self, error: &Diagnostic) -> Vec<PackageId> {
        let file = error.labels.first().map(|label| label.place.file);
        let parts = self.instance_ids().flat_map(|id| self.parts_of(id));
        let in_part =
            |part| error.types().iter().filter_map(move |&it| self.datatype_behind(part, it));
        let numbers: Vec<u32> = match error.code {
            Code::LinkTypeMismatch => error.types().to_vec(),
            _ => parts.filter(|&part| self.unit(part).file == file).flat_map(in_part).collect(),
        };
        numbers.into_iter().map(|number| self.unit(self.definition(number).0).package).collect()
    }

    /// The number of the named type that an entry of a part's table stands for.
    fn datatype_behind(&self, part: PartId, index: u32) -> Option<u32> {
        let ty =
            self.expand(part, &self.interface(part).types.get(index as usize)?.applied(index))?;
        if let Some(&Head::Named(number)) = ty.head() { Some(number) } else { None }
    }

    fn with_twins(&self, error: Diagnostic, [kept, other]: [Twin; 2]) -> Diagnostic {
        let label = |twin: Twin| {
            format!("`{}` is the commit {}", twin.name, short_commit(&twin.origin.commit))
        };
        let note = format!(
            "`{}` and `{}` are two commits of one repository, {}, so they are two packages, and their types differ",
            kept.name, other.name, kept.origin.url
        );
        // What would mend another mismatch would only hide this one.
        let notes = error.notes.iter().filter(|it| it.is_detail()).cloned().collect();
        Diagnostic { notes, fixes: vec![], ..error }
            .at(kept.origin.line, label(kept))
            .at(other.origin.line, label(other))
            .note(note)
            .fix(self.same_commit(other, kept).or_else(|| self.same_commit(kept, other)))
            .fix(self.redirection(other, kept))
    }

    /// The root's line for one twin, asking for the commit of the other.
    fn same_commit(&self, changed: Twin, kept: Twin) -> Option<ManifestFix> {
        let layout = &self.library.layout;
        let root = layout.package(PackageId::ROOT);
        let routes = layout.order.iter().flat_map(|&id| &layout.package(id).dependencies);
        let position = root.dependencies.iter().position(|&it| it == changed.package)?;
        if routes.filter(|&&it| it == changed.package).count() > 1 {
            return None;
        }
        let (line, GitOrigin { url, revision, folder, .. }) =
            (&root.manifest.dependencies[position], kept.origin);
        let denied: Vec<_> = line.deny.iter().map(|it| toml_string(&it.text)).collect();
        let keys = [
            Some(format!("git = {}", toml_string(url))),
            revision.as_toml(),
            (!folder.is_empty()).then(|| format!("path = {}", toml_string(folder))),
            (!denied.is_empty()).then(|| format!("deny = [{}]", denied.join(", "))),
        ];
        let value = format!("{{ {} }}", keys.into_iter().flatten().collect::<Vec<_>>().join(", "));
        let line =
            ManifestLine { table: "dependencies".into(), key: toml_key(&line.name.text), value };
        Some(ManifestFix::new("to make them one package", vec![line]))
    }

    /// Sends every outside `use` of one twin to the other, which works whoever asked for them.
    fn redirection(&self, from: Twin, to: Twin) -> Option<ManifestFix> {
        let users = self.library.units.iter().filter(|unit| unit.package != from.package);
        let used = users.flat_map(|unit| unit.interface.uses.iter().map(|it| &it.module));
        let used = used
            .filter(|it| self.find(it).is_some_and(|id| self.instance(id).package == from.package));
        let line = |module: &Name| {
            let namesake = format!("{}{}", to.name, module.strip_prefix(from.name)?);
            let value = self.find(&namesake).map(|_| toml_string(&namesake))?;
            Some(ManifestLine { table: "bind".into(), key: toml_key(module), value })
        };
        let lines: Vec<_> = used.map(line).collect::<Option<_>>()?;
        let purpose = format!("to use `{}` in place of `{}`", to.name, from.name);
        (!lines.is_empty()).then(|| ManifestFix::new(purpose, lines))
    }
}
