//! What module paths and manifest keys mean inside each package.
//!
//! A module has one *full name* in the project, such as `money/tax`. A package writes *paths*, which
//! start from itself: `money` writes `tax`, and a package that calls it `cash` writes `cash/tax`.

use rustc_hash::FxHashSet;

use super::{Package, PackageId};
use crate::component::names;
use crate::diagnostic::{Code, Diagnostic, Name, nearest};
use crate::manifest::{Bind, Located, Manifest};
use crate::module::InputName;

/// A key is copied once for each dot in it, so this bounds the work for a key of nothing but dots.
const MOST_DOTS: usize = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    /// By [`PackageId`].
    pub packages: Vec<Package>,
    /// Every package but the standard one, each after all that it depends on.
    pub order: Vec<PackageId>,
    /// The full name of every module, loaded or not.
    pub modules: FxHashSet<Name>,
    /// The bindings from `--set`.
    pub settings: Vec<Bind>,
}

impl Layout {
    pub fn package(&self, id: PackageId) -> &Package {
        &self.packages[id.index()]
    }

    pub fn root_manifest(&self) -> &Manifest {
        &self.package(PackageId::ROOT).manifest
    }

    /// The full name of the module that `path` means inside a package, and the package it is in.
    /// Two routes to one dependency give one name.
    ///
    /// Where no module is called `money`, that is short for the dependency's `money/money`.
    pub fn locate(&self, from: PackageId, path: &str) -> (Name, PackageId) {
        let (name, package) = self.locate_exactly(from, path);
        let last = last_segment(path);
        let mut dependencies = self.package(package).manifest.dependencies.iter();
        let names_a_dependency = dependencies.any(|dependency| dependency.name.text == last);
        if names_a_dependency && !self.modules.contains(&name) {
            let (long_name, dependency) = self.locate_exactly(from, &format!("{path}/{last}"));
            if dependency != package && self.modules.contains(&long_name) {
                return (long_name, dependency);
            }
        }
        (name, package)
    }

    /// Like [`Self::locate`], but `money` is never short for `money/money`.
    pub fn locate_exactly(&self, from: PackageId, path: &str) -> (Name, PackageId) {
        let package = self.package(from);
        if let Some((first, rest)) = path.split_once('/') {
            if first == "std" {
                return (path.into(), PackageId::STANDARD);
            }
            let mut dependencies = package.manifest.dependencies.iter().zip(&package.dependencies);
            if let Some((_, &inner)) = dependencies.find(|(line, _)| line.name.text == first) {
                return self.locate_exactly(inner, rest);
            }
        }
        let own: Name = if package.prefix.is_empty() {
            path.into()
        } else {
            format!("{}{path}", package.prefix).into()
        };
        if from == PackageId::ROOT && !self.modules.contains(&own) {
            let in_tests = self.modules.get(format!("tests/{path}").as_str());
            return (in_tests.cloned().unwrap_or(own), from);
        }
        (own, from)
    }

    pub fn full_name(&self, from: PackageId, path: &str) -> Name {
        self.locate(from, path).0
    }

    /// The full name of the module that a WebAssembly import names. If the package has no such module,
    /// the name stays as it is written, for the packages above it or the host to provide.
    pub fn imported_module(&self, from: PackageId, written: &str) -> Name {
        let name = self.full_name(from, written);
        if self.modules.contains(&name) { name } else { written.into() }
    }

    /// The modules that a path can mean: one to a `use`, and perhaps another to a WebAssembly import.
    pub fn used_modules(&self, from: PackageId, path: &str) -> impl Iterator<Item = Name> + use<> {
        let (used, imported) = (self.full_name(from, path), self.imported_module(from, path));
        let other = (imported != used).then_some(imported);
        [used].into_iter().chain(other)
    }

    /// The inputs that a key can mean: `a.b` is a plain name, or the output `b` of the used module `a`.
    /// Both parts of a WebAssembly import may hold dots, so any dot may be the one between them. A key
    /// with a version also means the imports of components whose versions are compatible.
    pub fn input_names<'a>(
        &'a self,
        from: PackageId,
        key: &'a Name,
    ) -> impl Iterator<Item = InputName> + 'a {
        let used = key.match_indices('.').take(MOST_DOTS).flat_map(move |(dot, _)| {
            let member = Name::from(&key[dot + 1..]);
            self.used_modules(from, &key[..dot])
                .map(move |module| InputName::used(&module, &member))
        });
        let canonical = Some(names::canonical(key)).filter(|canonical| key != canonical);
        [key.clone()].into_iter().chain(canonical.map(Name::from)).map(InputName::plain).chain(used)
    }

    /// For `--set lib/m:n=2`, the module's full name and the line as it would stand in its `bind`.
    pub fn module_setting(&self, setting: &Bind) -> Option<(Name, Bind)> {
        let (path, input) = setting.key.text.split_once(':')?;
        let module = self.full_name(PackageId::ROOT, path);
        let key = Located { text: input.into(), place: setting.key.place };
        self.modules.contains(&module).then(|| (module, Bind { key, ..setting.clone() }))
    }

    /// The settings that name no module, and so rank with the root's `[bind]`.
    pub fn project_settings(&self) -> impl DoubleEndedIterator<Item = &Bind> {
        self.settings.iter().filter(|setting| self.module_setting(setting).is_none())
    }

    pub fn no_module(&self, name: &str) -> Diagnostic {
        Diagnostic::new(Code::UnknownName, format!("there is no module `{name}`"))
            .help(self.advice_for_missing(name))
    }

    /// What to tell someone who named a module that does not exist.
    pub fn advice_for_missing(&self, name: &str) -> String {
        let dependencies = self.packages[PackageId::STANDARD.index() + 1..].iter();
        let mut paths = dependencies.filter_map(|package| name.strip_prefix(&*package.prefix));
        if let Some(in_root) = paths.find(|path| self.modules.contains(*path)) {
            return format!(
                "the project has `{in_root}`, but a dependency cannot `use` it; it can `import` what it needs"
            );
        }
        match self.similar_module(name).filter(|_| name != "std") {
            Some(similar) => format!("did you mean `{similar}`?"),
            None if name == "std" || name.starts_with("std/") => {
                let mut standard: Vec<_> =
                    self.modules.iter().filter_map(|module| module.strip_prefix("std/")).collect();
                standard.sort_unstable();
                format!("the standard library has {}", standard.join(", "))
            }
            None => format!(
                "a module is a file `src/{name}.bind`, or a `[module.NAME]` in Linker.toml, which can name a .wasm"
            ),
        }
    }

    /// One that is spelled nearly alike, or that has the name in another folder, or that is inside it.
    fn similar_module(&self, name: &str) -> Option<&Name> {
        let (modules, folder) = (&self.modules, format!("{name}/"));
        let elsewhere = modules.iter().filter(|other| last_segment(other) == last_segment(name));
        let inside = modules.iter().filter(|other| other.starts_with(&folder));
        nearest(name, modules).or(elsewhere.min()).or(inside.min())
    }
}

fn last_segment(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or_default()
}
