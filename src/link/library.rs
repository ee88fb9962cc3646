//! What the linker is given: packages with their manifests, and the interfaces of their modules.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::{Hierarchy, Mixin};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Place};
use crate::manifest::{Bind, Located, Manifest, Revision};
use crate::module::{Interface, Wanted};

/// Each reading copies the key, so a key of nothing but dots must not have one for each.
const MOST_DOTS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PackageId(pub u32);

impl PackageId {
    pub const ROOT: PackageId = PackageId(0);
    pub const STANDARD: PackageId = PackageId(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct UnitId(pub u32);

#[derive(Clone, Debug, Default)]
pub(crate) struct Package {
    /// What its modules' names start with: nothing for the root, `money/` for a dependency.
    pub prefix: Name,
    pub manifest: Manifest,
    /// Parallel to the manifest's dependencies.
    pub dependencies: Vec<PackageId>,
    /// `None` for a package in a folder of the user's.
    pub origin: Option<GitOrigin>,
}

/// Where a fetched package is from.
#[derive(Clone, Debug)]
pub(crate) struct GitOrigin {
    /// The same for every spelling of the URL.
    pub repository: String,
    /// As the root's manifest would write it.
    pub url: String,
    pub revision: Revision,
    pub commit: String,
    /// The package's folder in the repository, which is empty for the top.
    pub folder: String,
    /// The first line that asks for it.
    pub line: Place,
}

/// The packages, and how each one's module paths are read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub packages: Vec<Package>,
    /// Every package but the standard one, each after all that it depends on.
    pub order: Vec<PackageId>,
    /// The full name of every module, loaded or not.
    pub modules: FxHashSet<Name>,
    /// The bindings from `--set`.
    pub settings: Vec<Bind>,
}

#[derive(Clone, Debug)]
pub(crate) struct Library {
    pub layout: Arc<Layout>,
    pub hierarchy: Hierarchy,
    pub units: Vec<Unit>,
    pub sources: Vec<Source>,
    /// The unit of each `file`, by the path as its package writes it. One that is absent could not be read.
    pub files: FxHashMap<(PackageId, Name), UnitId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    Bindery,
    Wasm,
}

/// One compiled source file, or one WebAssembly file.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    /// The module that it was compiled as, or the path of a WebAssembly file.
    pub name: Name,
    pub package: PackageId,
    pub language: Language,
    /// Where its interface's spans are. For a `.wasm`, that is the manifest that names it.
    pub file: Option<FileId>,
    pub interface: Arc<Interface>,
    /// It is one of the built-in modules through which effects arrive.
    pub has_effects: bool,
    /// It has syntax errors, so its interface may lack something.
    pub is_partial: bool,
}

/// A module before any manifest has touched it.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub name: Name,
    pub package: PackageId,
    pub role: Role,
    pub shape: SourceShape,
}

#[derive(Clone, Debug)]
pub(crate) enum SourceShape {
    Unit(UnitId),
    /// What a `.bmod` holds, or a broken one for a file that could not be read.
    Mixin(Arc<Mixin>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) enum Role {
    Ordinary,
    /// It is under `tests/`, or is a plugin, so it never provides an input unasked.
    Aside,
}

impl Layout {
    pub fn package(&self, id: PackageId) -> &Package {
        &self.packages[id.index()]
    }

    /// The full name of the module that `path` means inside a package, and the package it is in.
    /// Two routes to one dependency give one name.
    ///
    /// Where no module is called `money`, that is short for the dependency's `money/money`.
    pub fn locate(&self, from: PackageId, path: &str) -> (Name, PackageId) {
        let exact @ (name, package) = &self.locate_exactly(from, path);
        let last = path.rsplit('/').next().unwrap_or_default();
        let mut dependencies = self.package(*package).manifest.dependencies.iter();
        if dependencies.any(|it| it.name.text == last) && !self.modules.contains(name) {
            let long = self.locate_exactly(from, &format!("{path}/{last}"));
            if long.1 != *package && self.modules.contains(&long.0) {
                return long;
            }
        }
        exact.clone()
    }

    /// The same without that shorthand.
    pub fn locate_exactly(&self, from: PackageId, path: &str) -> (Name, PackageId) {
        let package = self.package(from);
        if let Some((first, rest)) = path.split_once('/') {
            if first == "std" {
                return (path.into(), PackageId::STANDARD);
            }
            let mut dependencies = package.manifest.dependencies.iter().zip(&package.dependencies);
            if let Some((_, &inner)) = dependencies.find(|(it, _)| it.name.text == first) {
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

    /// What a WebAssembly import's module is called in the whole project. One that the package does
    /// not have stays as it is written, for the packages above it or the host to provide.
    pub fn imported_module(&self, from: PackageId, part: &str) -> Name {
        Some(self.full_name(from, part))
            .filter(|it| self.modules.contains(it))
            .unwrap_or(part.into())
    }

    /// The used modules that a path can mean: to a `use`, and to a WebAssembly import.
    pub fn used_modules(&self, from: PackageId, path: &str) -> impl Iterator<Item = Name> + use<> {
        let (used, imported) = (self.full_name(from, path), self.imported_module(from, path));
        let other = (imported != used).then_some(imported);
        [used].into_iter().chain(other)
    }

    /// The inputs that a key can mean: `a.b` is a plain name, or an output of the used module `a`.
    /// Both parts of a WebAssembly import may hold dots, so any dot may be the one between them.
    pub fn readings<'a>(
        &'a self,
        from: PackageId,
        key: &'a Name,
    ) -> impl Iterator<Item = Wanted> + 'a {
        let used = key.match_indices('.').take(MOST_DOTS).flat_map(move |(at, _)| {
            let name = Name::from(&key[at + 1..]);
            self.used_modules(from, &key[..at]).map(move |module| Wanted::used(&module, &name))
        });
        [Wanted::plain(key.clone())].into_iter().chain(used)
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

    /// What to tell someone who named a module that does not exist.
    pub fn advice_for_missing(&self, name: &str) -> String {
        let last = |path: &str| path.rsplit('/').next().unwrap_or_default().to_owned();
        let dependencies = self.packages[2..].iter();
        if let Some(outer) = dependencies
            .filter_map(|it| name.strip_prefix(&*it.prefix))
            .find(|it| self.modules.contains(*it))
        {
            return format!(
                "the project has `{outer}`, but a dependency cannot `use` it; it can `import` what it needs"
            );
        }
        let namesake = self.modules.iter().filter(|other| last(other) == last(name)).min();
        let inside =
            self.modules.iter().filter(|other| other.starts_with(&format!("{name}/"))).min();
        let near = crate::diagnostic::nearest(name, &self.modules).or(namesake).or(inside);
        match near.filter(|_| name != "std") {
            Some(near) => format!("did you mean `{near}`?"),
            None if name == "std" || name.starts_with("std/") => {
                let mut standard: Vec<_> =
                    self.modules.iter().filter_map(|it| it.strip_prefix("std/")).collect();
                standard.sort_unstable();
                format!("the standard library has {}", standard.join(", "))
            }
            None => {
                format!(
                    "a module is a file `src/{name}.bind`, or a `[module.NAME]` in Linker.toml, which can name a .wasm"
                )
            }
        }
    }

    pub fn no_module(&self, name: &str) -> Diagnostic {
        Diagnostic::new(Code::UnknownName, format!("there is no module `{name}`"))
            .help(self.advice_for_missing(name))
    }
}

impl Source {
    pub fn unit(&self) -> Option<UnitId> {
        if let SourceShape::Unit(unit) = self.shape { Some(unit) } else { None }
    }
}

impl Library {
    pub fn new(layout: Arc<Layout>, units: Vec<Unit>) -> Self {
        Self {
            hierarchy: Hierarchy::of(&layout),
            layout,
            units,
            sources: vec![],
            files: FxHashMap::default(),
        }
    }

    /// The used modules that a key of a `bind` redirects. Where `money` is an input's name, the key
    /// means that, and is not short for `money/money`.
    pub fn redirected_by(
        &self,
        author: PackageId,
        key: &Name,
    ) -> impl Iterator<Item = Name> + use<> {
        let layout = &self.layout;
        let is_input = || {
            let mut inputs = self.units.iter().flat_map(|unit| unit.interface.inputs.iter());
            let tables = layout.packages.iter().flat_map(|it| it.manifest.all_tables());
            let mut renamed = tables.flat_map(|it| &it.rename_inputs).flat_map(|it| &it.new);
            inputs.any(|it| it.wanted == Wanted::plain(key.clone()))
                || renamed.any(|it| it.text == *key)
        };
        let is_short = layout.locate(author, key) != layout.locate_exactly(author, key);
        (!(is_short && is_input())).then(|| layout.used_modules(author, key)).into_iter().flatten()
    }

    pub fn unit(&self, id: UnitId) -> &Unit {
        &self.units[id.0 as usize]
    }
}
