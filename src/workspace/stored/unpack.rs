//! Stored packages as packages of a workspace. From here on, nothing tells them from folders.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::member_title;
use super::sharing::{Counterpart, Sharing};
use crate::diagnostic::{Code, Diagnostic, Name, decode, limits};
use crate::manifest::{Dependency, Located, read_manifest};
use crate::package::{GitOrigin, Layout, Package, PackageId, Role};
use crate::stack;
use crate::store::bmod::{StoredFile, StoredPackage, StoredPackages, StoredSource, malformed};
use crate::store::cache::hash_of;
use crate::store::files::read_bytes;
use crate::workspace::{FileContents, ModuleFile, Options, WasmRequest, Workspace};

/// A file of stored packages, the first of which has been given its place in the layout.
pub(in crate::workspace) struct PackageFile {
    pub id: PackageId,
    pub packages: StoredPackages,
    /// What messages call the file. Without one, its members keep the titles that they had.
    pub title: Option<String>,
}

impl PackageFile {
    pub fn read(id: PackageId, path: &Path, title: String) -> Result<Self, Box<Diagnostic>> {
        let bytes = read_bytes(path, &title, limits::BMOD_BYTES)?.into();
        Ok(Self { id, packages: StoredPackages::from_bytes(&bytes, &title)?, title: Some(title) })
    }

    fn title_of(&self, member: &StoredFile) -> String {
        let within = |holder: &String| member_title(holder, &member.title);
        self.title.as_ref().map_or_else(|| member.title.clone(), within)
    }

    fn malformed(&self, flaw: &str) -> Diagnostic {
        *malformed(self.title.as_deref().unwrap_or("the program"), flaw)
    }
}

impl Workspace {
    /// The project that an executable holds. It has no folder.
    pub fn of_packages(packages: StoredPackages, options: &Options) -> Self {
        Self::with_stored_root(
            Ok(PackageFile { id: PackageId::ROOT, packages, title: None }),
            options,
        )
    }

    /// The same for a stored package that is run on its own.
    pub fn of_package_file(path: &Path, options: &Options) -> Self {
        let file = PackageFile::read(PackageId::ROOT, path, path.to_string_lossy().into_owned());
        let package_paths = vec![PathBuf::from(path)];
        Self { package_paths, ..Self::with_stored_root(file, options) }
    }

    fn with_stored_root(file: Result<PackageFile, Box<Diagnostic>>, options: &Options) -> Self {
        let mut workspace = Self::bare(options);
        match file {
            Ok(file) => workspace.unpack(&[file], options),
            Err(error) => workspace.give_up(vec![*error]),
        }
        workspace.note_manifest_modules();
        workspace
    }

    /// Call it once every other package has been read, since a file may bundle one of those.
    pub(in crate::workspace) fn unpack(&mut self, files: &[PackageFile], options: &Options) {
        if files.is_empty() {
            return;
        }
        let sharing = Sharing::new(self, files);
        let (ids, started) = Default::default();
        let mut unpacker = Unpacker { workspace: self, options, files, sharing, ids, started };
        for (file, PackageFile { id, .. }) in files.iter().enumerate() {
            if let Err(errors) = unpacker.package(file, 0, *id) {
                return self.give_up(errors);
            }
        }
        let mut order = IndexSet::new();
        add_in_order(&self.layout, PackageId::ROOT, &mut order);
        Arc::make_mut(&mut self.layout).order = order.into_iter().collect();
        self.modules.sort_by(|a, b| a.name.cmp(&b.name));
    }

    fn give_up(&mut self, errors: Vec<Diagnostic>) {
        self.diagnostics.extend(errors);
        self.is_usable = false;
    }
}

/// Adds a package after all that it depends on.
fn add_in_order(layout: &Layout, id: PackageId, order: &mut IndexSet<PackageId>) {
    if !order.contains(&id) {
        for &dependency in &layout.package(id).dependencies {
            stack::deep(|| add_in_order(layout, dependency, order));
        }
        order.insert(id);
    }
}

struct Unpacker<'a> {
    workspace: &'a mut Workspace,
    options: &'a Options,
    files: &'a [PackageFile],
    sharing: Sharing,
    /// Each bundled package that has a place of its own, by its file and its position there.
    ids: FxHashMap<(usize, usize), PackageId>,
    started: FxHashSet<PackageId>,
}

impl Unpacker<'_> {
    fn package(
        &mut self,
        file: usize,
        position: usize,
        id: PackageId,
    ) -> Result<(), Vec<Diagnostic>> {
        if !self.started.insert(id) {
            return Ok(());
        }
        let holder = &self.files[file];
        let stored = &holder.packages.0[position];
        let title = holder.title_of(&stored.manifest);
        let text = decode(&title, &stored.manifest.bytes).map_err(|error| vec![error])?;
        let manifest_file = self.workspace.sources.add(&title, None, text.as_str());
        let profiles = if id == PackageId::ROOT { &self.options.profiles[..] } else { &[] };
        let manifest = read_manifest(manifest_file, &text, profiles)?;
        if manifest.dependencies.len() != stored.dependencies.len() {
            return Err(vec![holder.malformed("a package does not match its manifest")]);
        }
        // As with folders, each direct dependency gets its name before any indirect one.
        let mut dependencies = Vec::new();
        for (line, &position) in manifest.dependencies.iter().zip(&stored.dependencies) {
            dependencies
                .push(self.dependency(id, line, file, position).map_err(|error| vec![*error])?);
        }
        for &position in &stored.dependencies {
            if let Some(&dependency) = self.ids.get(&(file, position)) {
                stack::deep(|| self.package(file, position, dependency))?;
            }
        }
        let numbers = Vec::from_iter(dependencies.iter().map(|package| package.0));
        self.workspace.fingerprint = hash_of(&(self.workspace.fingerprint, id.0, &text, numbers));
        let package = &mut Arc::make_mut(&mut self.workspace.layout).packages[id.index()];
        (package.manifest, package.dependencies) = (manifest, dependencies);
        (package.manifest_file, package.is_stored) = (Some(manifest_file), true);
        for source in &stored.modules {
            self.module(holder, source, id).map_err(|error| vec![*error])?;
        }
        self.named_files(holder, stored, id).map_err(|error| vec![*error])
    }

    fn dependency(
        &mut self,
        parent: PackageId,
        line: &Dependency,
        file: usize,
        position: usize,
    ) -> Result<PackageId, Box<Diagnostic>> {
        if let Some(&known) = self.ids.get(&(file, position)) {
            return Ok(known);
        }
        let layout = Arc::make_mut(&mut self.workspace.layout);
        let route = format!("{}{}", layout.package(parent).prefix, line.name.text);
        match self.sharing.counterpart(file, position) {
            Counterpart::One(same) => return Ok(same),
            Counterpart::Ambiguous(other) => {
                return Err(ambiguity(&route, layout.package(other), line).into());
            }
            Counterpart::None => {}
        }
        // If the file is in a git dependency, an update must review what it bundles too.
        let origin = layout.package(parent).origin.clone().map(|origin| GitOrigin {
            folder: format!("{}/{}", origin.folder, line.name.text),
            ..origin
        });
        let id = PackageId(layout.packages.len() as u32);
        layout.packages.push(Package {
            prefix: (route + "/").into(),
            origin,
            ..Package::default()
        });
        self.sharing.note_placed(file, position, id);
        self.ids.insert((file, position), id);
        Ok(id)
    }

    fn module(
        &mut self,
        holder: &PackageFile,
        source: &StoredSource,
        package: PackageId,
    ) -> Result<(), Box<Diagnostic>> {
        let layout = &self.workspace.layout;
        if layout.locate_exactly(package, &source.path).1 != package {
            return Err(holder.malformed("a module is named as another package's").into());
        }
        let name = Name::from(format!("{}{}", layout.package(package).prefix, source.path));
        let role = if source.is_test { Role::Auxiliary } else { Role::Ordinary };
        let title = holder.title_of(&source.file);
        let read = FileContents::of(source.file.bytes.clone(), &title, false);
        let content = self.workspace.keep(read, &title, None, package);
        self.workspace.add(ModuleFile { name, package, role, path: None, content });
        Ok(())
    }

    /// Reads each `file` of the package's manifest.
    fn named_files(
        &mut self,
        holder: &PackageFile,
        stored: &StoredPackage,
        package: PackageId,
    ) -> Result<(), Box<Diagnostic>> {
        let request = |file: &Located| {
            let named = |(path, _): &&(Name, StoredFile)| *path == file.text;
            let (_, member) = stored.files.iter().find(named)?;
            let (title, bytes) = (holder.title_of(member), member.bytes.clone());
            let request = WasmRequest::of_stored(package, &file.text, title, bytes).named_at(file);
            Some(match stored.source_maps.iter().find(named) {
                Some((_, map)) => request.with_stored_map(holder.title_of(map), map.bytes.clone()),
                None => request,
            })
        };
        let (manifest, mut seen) =
            (&self.workspace.layout.package(package).manifest, FxHashSet::default());
        let requests: Option<_> =
            manifest.files().filter(|file| seen.insert(&file.text)).map(request).collect();
        let requests =
            requests.ok_or_else(|| holder.malformed("a `file` of a manifest is missing"))?;
        self.workspace.read_wasm(requests, self.options);
        Ok(())
    }
}

fn ambiguity(route: &str, other: &Package, line: &Dependency) -> Diagnostic {
    let other = other.prefix.trim_end_matches('/');
    Diagnostic::new(
        Code::Manifest,
        format!("nothing says whether `{route}` and `{other}` are one package"),
    )
    .at(line.name.place, "this dependency is stored in the .bmod")
    .note("a stored dependency is known by its files, and at least three packages have the same")
    .help("give each package that is meant to be separate a `version` of its own")
}
