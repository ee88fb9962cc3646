//! Everything that a build reads, held in memory: the manifests, and each module's file.
//!
//! This layer finds files and packages. It does not know how they are compiled.

mod discover;
mod git;
mod home;
mod lfs;
mod options;
mod packages;
pub(crate) mod stdlib;
mod stored;
mod wasm;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;

pub(crate) use discover::is_hidden;
pub(crate) use git::{FetchNews, Fetching, GitPolicy, LockState, Locking};
pub(crate) use options::Options;
pub(crate) use packages::{find_root, root_above};
pub(crate) use stored::StoredModule;
pub(crate) use wasm::{WasmFile, WasmRequest, is_wasm_path};

use crate::diagnostic::{Diagnostic, FileId, Name, Sources, decode, limits};
use crate::manifest::{read_manifest, read_setting};
use crate::package::{Layout, Package, PackageId, Role};
use crate::parallel::parallel_map;
use crate::store::bmod::{BMOD_EXTENSION, Bmod, StoredFile};
use crate::store::cache::{Hash, hash_of};
use crate::store::files::read_bytes;
use crate::syntax::{is_identifier, normalize};

pub(crate) const SOURCE_EXTENSION: &str = "bind";

#[derive(Clone, Debug)]
pub(crate) struct Workspace {
    /// The folder of the root manifest, if there is one.
    pub root: Option<PathBuf>,
    pub sources: Sources,
    pub layout: Arc<Layout>,
    pub modules: Vec<ModuleFile>,
    pub wasm_files: Vec<WasmFile>,
    /// Standard modules to load even if nothing uses them.
    pub requested: Vec<Name>,
    /// The hash of all that `layout` was read from: the options, and each manifest in its place,
    /// with the commit that it is from.
    pub fingerprint: Hash,
    pub lock: LockState,
    /// The folders that were searched for modules.
    pub folders: Vec<PathBuf>,
    /// The file of each stored package.
    package_paths: Vec<PathBuf>,
    pub diagnostics: Vec<Diagnostic>,
    /// False if a manifest could not be read, so that there is no point in compiling.
    pub is_usable: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct ModuleFile {
    pub name: Name,
    pub package: PackageId,
    pub role: Role,
    pub path: Option<PathBuf>,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Text(FileId),
    Stored(StoredModule),
    /// A position in [`Workspace::wasm_files`], for a file that was named on the command line.
    Wasm(usize),
    /// The reason has been reported.
    Unreadable,
}

impl Content {
    pub fn stored(&self) -> Option<&Bmod> {
        if let Self::Stored(stored) = self { Some(&stored.bmod) } else { None }
    }
}

/// A file as read, before it has a place in [`Sources`].
enum FileContents {
    Text(Arc<str>),
    Stored(Box<Bmod>, Bytes),
}

impl FileContents {
    fn of(bytes: Bytes, title: &str, is_named_bmod: bool) -> Result<Self, Box<Diagnostic>> {
        if is_named_bmod || Bmod::has_signature(&bytes) {
            return Ok(Self::Stored(Bmod::from_bytes(&bytes, title)?.into(), bytes));
        }
        Ok(Self::Text(decode(title, &bytes)?.into()))
    }
}

impl Workspace {
    /// No project: just the standard library and `--set`.
    pub fn bare(options: &Options) -> Self {
        let standard = Package { prefix: "std/".into(), ..Package::default() };
        let mut layout = Layout {
            packages: vec![Package::default(), standard],
            order: vec![PackageId::ROOT],
            modules: stdlib::MODULES
                .iter()
                .map(|module| Name::from_static_str(module.name))
                .collect(),
            settings: vec![],
        };
        let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
        for setting in &options.settings {
            let text = format!("--set {setting}");
            match read_setting(sources.add("the command line", None, text.as_str()), &text) {
                Ok(bind) => layout.settings.push(bind),
                Err(errors) => diagnostics.extend(errors),
            }
        }
        let requested = stdlib::MODULES
            .iter()
            .filter(|module| options.settings.iter().any(|text| text.contains(module.name)));
        let requested = requested.map(|module| module.name.into()).collect();
        let (layout, is_usable) = (Arc::new(layout), diagnostics.is_empty());
        Self {
            root: None,
            sources,
            layout,
            modules: vec![],
            wasm_files: vec![],
            requested,
            fingerprint: hash_of(&(&options.settings, &options.profiles)),
            lock: LockState::default(),
            folders: vec![],
            package_paths: vec![],
            diagnostics,
            is_usable,
        }
    }

    /// The project whose manifest is in `root`, with its dependencies.
    pub fn open(root: &Path, options: &Options) -> Self {
        let mut workspace = Self { root: Some(root.to_owned()), ..Self::bare(options) };
        let (homes, package_files) = packages::load(&mut workspace, root, options);
        workspace.is_usable = workspace.diagnostics.is_empty();
        if !workspace.is_usable {
            return workspace;
        }
        let found = discover::module_files(&mut workspace, &homes, options);
        let read = parallel_map(found, |file| (read(&file.path, &file.title, options), file));
        for (read, file) in read {
            let content = workspace.keep(read, &file.title, Some(&file.path), file.package);
            workspace.add(ModuleFile {
                name: file.name,
                package: file.package,
                role: file.role,
                path: Some(file.path),
                content,
            });
        }
        workspace.read_named_wasm(&homes, options);
        workspace.unpack(&package_files, options);
        workspace.note_manifest_modules();
        workspace
    }

    /// Takes a manifest that is in no folder as the root's. Its `file`s must have been read.
    pub fn adopt_manifest(&mut self, title: &str, text: &str) {
        match read_manifest(self.sources.add(title, None, text), text, &[]) {
            Ok(manifest) => Arc::make_mut(&mut self.layout).packages[0].manifest = manifest,
            Err(errors) => {
                self.diagnostics.extend(errors);
                self.is_usable = false;
            }
        }
        self.note_manifest_modules();
    }

    /// Learns which modules the manifests define, and which standard ones they may name.
    fn note_manifest_modules(&mut self) {
        let layout = Arc::make_mut(&mut self.layout);
        for id in layout.order.clone() {
            let Package { manifest, prefix, .. } = layout.package(id);
            let named = stdlib::MODULES
                .iter()
                .filter(|module| manifest.words.iter().any(|word| word.contains(module.name)));
            self.requested.extend(named.map(|module| Name::from(module.name)));
            let defined = manifest.modules.iter().filter(|entry| entry.operators.from.is_some());
            let defined = defined
                .map(|entry| (layout.locate_exactly(id, &entry.name.text), &entry.name.text));
            let own: Vec<_> = defined
                .filter(|((name, _), text)| name.strip_prefix(&**prefix) == Some(text))
                .map(|((name, _), _)| name)
                .collect();
            layout.modules.extend(own);
        }
    }

    /// The module that a file is. One outside the project's sources is added as an auxiliary module.
    pub fn include_file(&mut self, path: &Path) -> Name {
        if let Some(name) = self.module_at(path) {
            return name;
        }
        self.add_file(path)
    }

    /// Adds a file as a module of its own, even if it is one already.
    pub fn add_file(&mut self, path: &Path) -> Name {
        let title = path.to_string_lossy();
        let stem = normalize(&path.file_stem().unwrap_or_default().to_string_lossy());
        let stem = if is_identifier(&stem) { stem } else { "main".into() };
        let name = self.unused_name(&stem);
        let content = match is_wasm_path(path) && !Bmod::is_in_file(path) {
            true => {
                self.read_wasm(vec![WasmRequest::of_argument(path)], &Options::default());
                Content::Wasm(self.wasm_files.len() - 1)
            }
            false => {
                let read = read(path, &title, &Options::default());
                self.keep(read, &title, Some(path), PackageId::ROOT)
            }
        };
        self.add(ModuleFile {
            name: name.clone(),
            package: PackageId::ROOT,
            role: Role::Auxiliary,
            path: Some(path.to_owned()),
            content,
        });
        name
    }

    /// Adds source text as an auxiliary module, and gives its name.
    pub fn add_text(&mut self, name: &str, title: &str, text: &str) -> Name {
        let (name, content) =
            (self.unused_name(name), Content::Text(self.sources.add(title, None, text)));
        self.add(ModuleFile {
            name: name.clone(),
            package: PackageId::ROOT,
            role: Role::Auxiliary,
            path: None,
            content,
        });
        name
    }

    /// Makes sure that a module is loaded, if it is a standard one.
    pub fn request(&mut self, module: &str) {
        self.requested.push(module.split('.').next().unwrap_or_default().into());
    }

    pub fn module_at(&self, path: &Path) -> Option<Name> {
        let path = path.canonicalize().ok()?;
        let namesakes = self.modules.iter().filter(|module| {
            module.path.as_ref().is_some_and(|own| own.file_name() == path.file_name())
        });
        let mut same = namesakes.filter(|module| {
            module.path.as_ref().and_then(|own| own.canonicalize().ok()).as_ref() == Some(&path)
        });
        same.next().map(|module| module.name.clone())
    }

    /// The file of every module, whether or not it could be read.
    pub fn module_paths(&self) -> impl Iterator<Item = &Path> {
        let wasm = self.wasm_files.iter().flat_map(|file| file.request.paths());
        let packages = self.package_paths.iter().map(PathBuf::as_path);
        self.modules.iter().filter_map(|module| module.path.as_deref()).chain(wasm).chain(packages)
    }

    /// The source files of the root project and its tests, without those of its dependencies.
    pub fn own_source_files(&self) -> impl Iterator<Item = &Path> {
        let own = self.modules.iter().filter(|module| module.package == PackageId::ROOT);
        own.filter(|module| matches!(module.content, Content::Text(_)))
            .filter_map(|module| module.path.as_deref())
    }

    fn unused_name(&self, stem: &str) -> Name {
        let mut names = (0..).map(|primes| Name::from(format!("{stem}{}", "'".repeat(primes))));
        names.find(|name| !self.layout.modules.contains(name)).unwrap_or_default()
    }

    fn add(&mut self, module: ModuleFile) {
        Arc::make_mut(&mut self.layout).modules.insert(module.name.clone());
        self.modules.push(module);
    }

    fn keep(
        &mut self,
        read: Result<FileContents, Box<Diagnostic>>,
        title: &str,
        path: Option<&Path>,
        package: PackageId,
    ) -> Content {
        match read {
            Ok(FileContents::Text(text)) => Content::Text(self.sources.add(title, path, text)),
            Ok(FileContents::Stored(bmod, bytes)) => {
                self.open_stored(*bmod, StoredFile { title: title.to_owned(), bytes }, package)
            }
            Err(error) => {
                self.diagnostics.push(*error);
                Content::Unreadable
            }
        }
    }
}

fn read(path: &Path, title: &str, options: &Options) -> Result<FileContents, Box<Diagnostic>> {
    let is_named_bmod = path.extension().is_some_and(|extension| extension == BMOD_EXTENSION);
    if !is_named_bmod && options.unsaved.contains_key(path) {
        return options.text_of(path, title).map(|text| FileContents::Text(text.into()));
    }
    let bytes = read_bytes(path, title, limits::BMOD_BYTES.max(limits::SOURCE_BYTES))?;
    FileContents::of(bytes.into(), title, is_named_bmod)
}
