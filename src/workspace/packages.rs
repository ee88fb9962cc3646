//! Finds the root manifest, and follows path dependencies from it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Options, Workspace};
use crate::diagnostic::{Code, Diagnostic, limits};
use crate::link::{Package, PackageId};
use crate::manifest::{Dependency, FILE_NAME, read_manifest};
use crate::store::cache::hash_of;
use crate::store::files::{relative_name, unreadable};

/// The nearest folder, from `start` upward, that has a manifest. `Ok(None)` if there is none.
pub(crate) fn find_root(start: &Path) -> Result<Option<PathBuf>, Box<Diagnostic>> {
    let title = start.to_string_lossy();
    let start = start.canonicalize().map_err(|error| unreadable(&title, &error))?;
    for folder in start.ancestors() {
        if has_manifest(folder) {
            return Ok(Some(folder.to_owned()));
        }
        if let Some(error) = miscased_manifest(folder) {
            return Err(Box::new(error));
        }
    }
    Ok(None)
}

/// The project that a file is in. Unlike [`find_root`], it lists no folder to look for a misspelling.
pub(crate) fn root_above(file: &Path) -> Option<PathBuf> {
    file.canonicalize().ok()?.ancestors().skip(1).find(|it| has_manifest(it)).map(Path::to_owned)
}

fn has_manifest(folder: &Path) -> bool {
    folder.join(FILE_NAME).symlink_metadata().is_ok()
}

fn miscased_manifest(folder: &Path) -> Option<Diagnostic> {
    let names = folder
        .read_dir()
        .ok()?
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into_owned());
    let is_close = |name: &String| name.trim_end_matches(".txt").eq_ignore_ascii_case(FILE_NAME);
    let found = names.filter(is_close).min()?;
    let message = format!(
        "{} is not read: the manifest's name is exactly `{FILE_NAME}`",
        folder.join(&found).display()
    );
    Some(
        Diagnostic::new(Code::Manifest, message).help(format!("rename `{found}` to `{FILE_NAME}`")),
    )
}

/// Fills in the workspace's packages, and gives each one's folder.
pub(super) fn load(workspace: &mut Workspace, root: &Path, options: &Options) -> Vec<PathBuf> {
    let mut reader = PackageReader {
        workspace,
        options,
        folders: vec![root.to_owned(), PathBuf::new()],
        open: vec![],
    };
    Arc::make_mut(&mut reader.workspace.layout).order.clear();
    reader.package(PackageId::ROOT);
    reader.folders
}

struct PackageReader<'a> {
    workspace: &'a mut Workspace,
    options: &'a Options,
    /// By package. They are canonical, which is how two routes to one dependency meet.
    folders: Vec<PathBuf>,
    /// The packages whose dependencies are being loaded.
    open: Vec<PackageId>,
}

impl PackageReader<'_> {
    fn packages(&mut self) -> &mut Vec<Package> {
        &mut Arc::make_mut(&mut self.workspace.layout).packages
    }

    fn package(&mut self, id: PackageId) {
        let path = self.folders[id.0 as usize].join(FILE_NAME);
        let title = relative_name(&path, &self.folders[0]);
        let profiles = if id == PackageId::ROOT { &self.options.profiles[..] } else { &[] };
        let manifest =
            self.options.text_of(&path, &title).map_err(|error| vec![*error]).and_then(|text| {
                let file = self.workspace.sources.add(&title, Some(&path), text.as_str());
                self.workspace.fingerprint = hash_of(&(self.workspace.fingerprint, id.0, &text));
                read_manifest(file, &text, profiles)
            });
        let manifest = manifest.unwrap_or_else(|errors| {
            self.workspace.diagnostics.extend(errors);
            Default::default()
        });
        self.open.push(id);
        // Named before any is entered, so that a direct dependency keeps its short name.
        let dependencies: Vec<_> =
            manifest.dependencies.iter().filter_map(|it| self.dependency(id, it)).collect();
        for &dependency in &dependencies {
            if !self.workspace.layout.order.contains(&dependency) {
                limits::deep(|| self.package(dependency));
            }
        }
        self.open.pop();
        let numbers: Vec<_> = dependencies.iter().map(|it| it.0).collect();
        self.workspace.fingerprint = hash_of(&(self.workspace.fingerprint, numbers));
        let package = &mut self.packages()[id.0 as usize];
        (package.manifest, package.dependencies) = (manifest, dependencies);
        Arc::make_mut(&mut self.workspace.layout).order.push(id);
    }

    fn dependency(&mut self, parent: PackageId, dependency: &Dependency) -> Option<PackageId> {
        let (name, path) = (&dependency.name.text, &dependency.path);
        let written = self.folders[parent.0 as usize].join(&path.text);
        let error = |message: String| Diagnostic::new(Code::Manifest, message).at(path.place, "");
        let Some(folder) =
            super::discover::existing(&written).filter(|it| it.join(FILE_NAME).is_file())
        else {
            let missing = || {
                error(format!("the dependency `{name}` has no {FILE_NAME} at `{}`", path.text))
                    .help("`path` is the dependency's folder, relative to this manifest")
            };
            let miscased = miscased_manifest(&written).map(|it| it.at(path.place, ""));
            self.workspace.diagnostics.push(miscased.unwrap_or_else(missing));
            return None;
        };
        let known =
            self.folders.iter().position(|other| *other == folder).map(|at| PackageId(at as u32));
        if known.is_some_and(|known| self.open.contains(&known)) {
            let error = error(format!(
                "the dependency `{name}` leads back to a package that depends on it"
            ));
            self.workspace
                .diagnostics
                .push(error.help("let one of them `import` what it needs, and the other fill it"));
            return None;
        }
        known.or_else(|| {
            let prefix = format!("{}{name}/", self.packages()[parent.0 as usize].prefix).into();
            self.packages().push(Package { prefix, ..Package::default() });
            self.folders.push(folder);
            Some(PackageId(self.folders.len() as u32 - 1))
        })
    }
}
