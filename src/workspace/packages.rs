//! Finds the root manifest, and follows the dependencies from it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::git::{GitRequest, Locking, Pinner};
use super::home::PackageHome;
use super::stored::PackageFile;
use super::{Options, Workspace, lfs};
use crate::diagnostic::{Code, Diagnostic, Name};
use crate::manifest::{
    Dependency, DependencySource, FILE_NAME, GitSource, Located, Manifest, read_manifest,
};
use crate::package::{GitOrigin, Package, PackageId};
use crate::stack;
use crate::store::bmod::{BMOD_EXTENSION, Bmod};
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
    file.canonicalize()
        .ok()?
        .ancestors()
        .skip(1)
        .find(|folder| has_manifest(folder))
        .map(Path::to_owned)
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

/// Fills in the workspace's packages and its lock, and gives each package's home. A stored package only
/// gets its place, and its file is given back to be unpacked.
pub(super) fn load(
    workspace: &mut Workspace,
    root: &Path,
    options: &Options,
) -> (Vec<PackageHome>, Vec<PackageFile>) {
    let pinner = match Pinner::read(root, options, &mut workspace.sources) {
        Ok(pinner) => pinner,
        Err(error) => {
            workspace.diagnostics.push(*error);
            return Default::default();
        }
    };
    workspace.lock.written = pinner.written_pins();
    let homes =
        vec![PackageHome { folder: root.to_owned(), checkout: None }, PackageHome::default()];
    let mut reader =
        PackageReader { workspace, options, pinner, homes, open: vec![], files: vec![] };
    Arc::make_mut(&mut reader.workspace.layout).order.clear();
    reader.package(PackageId::ROOT);
    let PackageReader { workspace, pinner, homes, files, .. } = reader;
    if workspace.diagnostics.is_empty() {
        let manifest = &workspace.layout.root_manifest();
        match pinner.finish(manifest.has_profiled_dependencies) {
            Ok(lock) => workspace.lock = lock,
            Err(error) => workspace.diagnostics.push(*error),
        }
    }
    (homes, files)
}

struct PackageReader<'a> {
    workspace: &'a mut Workspace,
    options: &'a Options,
    pinner: Pinner<'a>,
    /// By package.
    homes: Vec<PackageHome>,
    /// The packages whose dependencies are being loaded.
    open: Vec<PackageId>,
    files: Vec<PackageFile>,
}

impl PackageReader<'_> {
    fn packages(&mut self) -> &mut Vec<Package> {
        &mut Arc::make_mut(&mut self.workspace.layout).packages
    }

    fn manifest(&mut self, id: PackageId) -> Result<Manifest, Vec<Diagnostic>> {
        let home = &self.homes[id.index()];
        let path = home.folder.join(FILE_NAME);
        let title = home.title(&path, &self.homes[0].folder);
        let profiles = if id == PackageId::ROOT { &self.options.profiles[..] } else { &[] };
        let text = home.admit_found(&path).and_then(|()| self.options.text_of(&path, &title));
        let text = text.map_err(|error| vec![*error])?;
        let file = self.workspace.sources.add(&title, Some(&path), text.as_str());
        let fetched =
            home.checkout.as_ref().map(|checkout| (&title, &checkout.commit, &checkout.hash));
        self.workspace.fingerprint = hash_of(&(self.workspace.fingerprint, id.0, &text, fetched));
        self.packages()[id.index()].manifest_file = Some(file);
        read_manifest(file, &text, profiles)
    }

    fn package(&mut self, id: PackageId) {
        let mut manifest = self.manifest(id).unwrap_or_else(|errors| {
            self.workspace.diagnostics.extend(errors);
            Default::default()
        });
        if self.options.git.locking == Locking::Ignore {
            manifest
                .dependencies
                .retain(|dependency| matches!(dependency.source, DependencySource::Folder(_)));
        }
        self.open.push(id);
        // Register all direct dependencies before loading any, so that each keeps its short name
        // even if another dependency also reaches it.
        let mut dependencies = Vec::new();
        for dependency in &manifest.dependencies {
            match self.dependency(id, dependency) {
                Ok(package) => dependencies.push(package),
                Err(error) => self.workspace.diagnostics.push(*error),
            }
        }
        for &dependency in &dependencies {
            let is_stored = self.files.iter().any(|file| file.id == dependency);
            if !is_stored && !self.workspace.layout.order.contains(&dependency) {
                stack::deep(|| self.package(dependency));
            }
        }
        self.open.pop();
        let numbers: Vec<_> = dependencies.iter().map(|package| package.0).collect();
        self.workspace.fingerprint = hash_of(&(self.workspace.fingerprint, numbers));
        let package = &mut self.packages()[id.0 as usize];
        (package.manifest, package.dependencies) = (manifest, dependencies);
        Arc::make_mut(&mut self.workspace.layout).order.push(id);
    }

    fn dependency(
        &mut self,
        parent: PackageId,
        dependency: &Dependency,
    ) -> Result<PackageId, Box<Diagnostic>> {
        let (name, outer) = (&dependency.name.text, self.homes[parent.index()].clone());
        let Package { prefix, origin, .. } = &self.workspace.layout.packages[parent.index()];
        let (route, mut origin) = (format!("{prefix}{name}"), origin.clone());
        let (start, path) = match &dependency.source {
            DependencySource::Folder(path) => (outer, path.clone()),
            DependencySource::Git(source) => {
                let (top, fetched) = self.fetched(&route, source, &outer)?;
                origin = Some(fetched);
                let whole = || Located { text: ".".into(), place: source.url.place };
                (top, source.folder.clone().unwrap_or_else(whole))
            }
        };
        let home = home_at(start, &path, dependency)?;
        if let Some(known) = self.homes.iter().position(|other| other.folder == home.folder) {
            let known = PackageId(known as u32);
            if !self.open.contains(&known) {
                return Ok(known);
            }
            let message =
                format!("the dependency `{name}` leads back to a package that depends on it");
            let error = Diagnostic::new(Code::Manifest, message).at(path.place, "");
            return Err(error
                .help("let one of them `import` what it needs, and the other fill it")
                .into());
        }
        if let Some((origin, checkout)) = origin.as_mut().zip(home.checkout.as_ref()) {
            origin.folder = relative_name(&home.folder, &checkout.folder);
        }
        let (id, prefix) = (PackageId(self.homes.len() as u32), Name::from(route + "/"));
        if home.folder.is_file() {
            let file =
                self.package_file(id, &home).map_err(|error| error.at(path.place, "named here"))?;
            self.files.push(file);
        }
        self.packages().push(Package { prefix, origin, ..Package::default() });
        self.homes.push(home);
        Ok(id)
    }

    fn package_file(
        &mut self,
        id: PackageId,
        home: &PackageHome,
    ) -> Result<PackageFile, Box<Diagnostic>> {
        let title = home.title(&home.folder, &self.homes[0].folder);
        self.workspace.package_paths.push(home.folder.clone());
        lfs::refuse_pointer(&home.folder, &title, home.checkout.as_ref())?;
        PackageFile::read(id, &home.folder, title)
    }

    /// The top of the checkout that a line means, in a manifest whose home is `outer`.
    fn fetched(
        &mut self,
        route: &str,
        source: &GitSource,
        outer: &PackageHome,
    ) -> Result<(PackageHome, GitOrigin), Box<Diagnostic>> {
        let (folder, within) = (&outer.folder, outer.checkout.as_ref());
        let checkout = self.pinner.checkout(&GitRequest {
            route: route.to_owned(),
            source,
            folder,
            within,
        })?;
        let origin = GitOrigin {
            repository: checkout.address.identity(),
            url: checkout.address.url.clone(),
            revision: source.revision.clone(),
            commit: checkout.commit.clone(),
            folder: String::new(),
            line: source.revision_place,
        };
        Ok((PackageHome { folder: checkout.folder.clone(), checkout: Some(checkout) }, origin))
    }
}

/// The home of the package at `path`, from `start`.
fn home_at(
    start: PackageHome,
    path: &Located,
    dependency: &Dependency,
) -> Result<PackageHome, Box<Diagnostic>> {
    start.admit(Path::new(path.text.as_str())).map_err(|error| error.at(path.place, ""))?;
    let written = start.folder.join(&path.text);
    let is_named_bmod = written.extension().is_some_and(|extension| extension == BMOD_EXTENSION);
    let is_package = |found: &PathBuf| {
        found.join(FILE_NAME).is_file()
            || is_named_bmod && found.is_file()
            || Bmod::is_in_file(found)
    };
    if let Some(folder) = super::discover::existing(&written).filter(is_package) {
        return Ok(PackageHome { folder, ..start });
    }
    if is_named_bmod && let Err(cause) = written.metadata() {
        return Err(unreadable(&path.text, &cause).at(path.place, "named here").into());
    }
    let missing = || {
        let (name, folder) = (&dependency.name.text, &path.text);
        let message = format!("the dependency `{name}` has no {FILE_NAME} at `{folder}`");
        Diagnostic::new(Code::Manifest, message).help(match dependency.source {
            DependencySource::Folder(_) => {
                "`path` is the dependency's folder, relative to this manifest"
            }
            DependencySource::Git(_) => {
                "beside `git`, `path` is the package's folder in the repository"
            }
        })
    };
    Err(miscased_manifest(&written).unwrap_or_else(missing).at(path.place, "").into())
}
