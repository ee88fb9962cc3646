//! The WebAssembly files that manifests and arguments name, and their source maps. Nothing else
//! makes a file a module. Its content tells whether it is a binary or a text.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::discover::existing;
use super::home::PackageHome;
use super::{Options, SOURCE_EXTENSION, Workspace, lfs};
use crate::component::{Component, is_component, is_component_text};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Place, decode};
use crate::manifest::Located;
use crate::module::ForeignCode;
use crate::package::PackageId;
use crate::store::bmod::{BMOD_EXTENSION, Bmod, StoredFile};
use crate::store::files::read_bytes;
use crate::wasm::limits::MODULE_BYTES;
use crate::wasm::{DebugOptions, Validation, WasmModule, not_a_core_module};

#[derive(Clone, Debug)]
pub(crate) struct WasmRequest {
    pub package: PackageId,
    /// The path as the package's manifest has it.
    pub written: Name,
    pub path: PathBuf,
    /// What messages call it.
    pub title: String,
    /// The first `file` that names it.
    pub line: Option<Place>,
    source_map: Option<SourceMapRequest>,
    /// Its contents, if it is inside a `.bmod`. Then `path` is only its name.
    stored: Option<Bytes>,
}

#[derive(Clone, Debug)]
struct SourceMapRequest {
    path: PathBuf,
    title: String,
    line: Option<Place>,
    stored: Option<Bytes>,
}

/// A file that has been read. A text must join the sources before it is parsed.
enum Loaded {
    Text(String),
    Binary(Box<WasmModule>),
    Component(Box<Component>),
}

#[derive(Clone, Debug)]
pub(crate) struct WasmFile {
    pub request: WasmRequest,
    /// Its text, if it is not a binary.
    pub text: Option<FileId>,
    /// `None` if it could not be read, which has been reported.
    pub code: Option<ForeignCode>,
}

pub(crate) fn is_wasm_path(path: &Path) -> bool {
    has_text_extension(path) || has_extension(path, "wasm")
}

fn has_text_extension(path: &Path) -> bool {
    has_extension(path, "wat") || has_extension(path, "wast")
}

/// Whether the bytes start as the text format does, or with a byte-order mark.
fn starts_as_text(bytes: &[u8]) -> bool {
    matches!(bytes.trim_ascii_start(), [b'(', ..] | [b';', b';', ..])
        || encoding_rs::Encoding::for_bom(bytes).is_some()
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

impl WasmRequest {
    pub fn of_argument(path: &Path) -> Self {
        let title = path.to_string_lossy().into_owned();
        let written = title.replace('\\', "/").into();
        let (package, path) = (PackageId::ROOT, path.to_owned());
        Self { package, written, path, title, line: None, source_map: None, stored: None }
    }

    pub(super) fn of_stored(package: PackageId, name: &str, title: String, bytes: Bytes) -> Self {
        let (written, path, stored) = (Name::default(), name.into(), Some(bytes));
        Self { package, written, path, title, line: None, source_map: None, stored }
    }

    pub(super) fn named_at(self, file: &Located) -> Self {
        Self { written: file.text.clone(), line: Some(file.place), ..self }
    }

    pub(super) fn with_stored_map(self, title: String, bytes: Bytes) -> Self {
        let map = SourceMapRequest { path: PathBuf::new(), title, line: None, stored: Some(bytes) };
        Self { source_map: Some(map), ..self }
    }

    pub fn with_source_map(self, path: &Path) -> Self {
        let title = path.to_string_lossy().into_owned();
        let source_map =
            Some(SourceMapRequest { path: path.to_owned(), title, line: None, stored: None });
        Self { source_map, ..self }
    }

    /// Its title, or inside a `.bmod` the path that it had before it was stored.
    pub fn own_path(&self) -> &str {
        self.path.to_str().filter(|_| self.stored.is_some()).unwrap_or(&self.title)
    }

    /// The files that it reads.
    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        let source_map = self.source_map.iter().map(|map| map.path.as_path());
        std::iter::once(self.path.as_path()).chain(source_map).filter(|_| self.stored.is_none())
    }

    fn load_file(&self, options: &Options) -> Result<Loaded, Box<Diagnostic>> {
        let Self { path, title, .. } = self;
        if let Some(bytes) = &self.stored {
            return self.load(bytes.to_vec(), options.validation);
        }
        if options.unsaved.contains_key(path) {
            return options.text_of(path, title).map(Loaded::Text);
        }
        if has_extension(path, SOURCE_EXTENSION)
            || has_extension(path, BMOD_EXTENSION)
            || Bmod::is_in_file(path)
        {
            let error = Diagnostic::new(Code::Manifest, format!("{title} is not WebAssembly"));
            return Err(error
                .help("put it among the sources, and name its module with `from`")
                .into());
        }
        if path.metadata().is_ok_and(|metadata| metadata.len() > MODULE_BYTES as u64) {
            let message = format!(
                "{title} is larger than {} MiB, the most that engines accept",
                MODULE_BYTES >> 20
            );
            return Err(Diagnostic::new(Code::Limit, message).help("strip it, or split it").into());
        }
        self.load(read_bytes(path, title, MODULE_BYTES)?, Validation::Whole)
    }

    /// The extension only decides how to complain of a file that is neither a binary nor a text.
    fn load(&self, bytes: Vec<u8>, validation: Validation) -> Result<Loaded, Box<Diagnostic>> {
        let is_binary = bytes.starts_with(b"\0asm");
        let may_be_text = has_text_extension(&self.path) || self.stored.is_some();
        if !is_binary && (starts_as_text(&bytes) || may_be_text) {
            return Ok(Loaded::Text(decode(&self.title, &bytes)?));
        }
        if is_component(&bytes) {
            return Ok(Loaded::Component(
                Component::from_binary_with(validation, bytes, &self.title)?.into(),
            ));
        }
        Ok(Loaded::Binary(WasmModule::from_binary_with(validation, bytes, &self.title)?.into()))
    }

    /// Adds what is not in the module's own bytes.
    fn complete(&self, mut module: WasmModule) -> Result<WasmModule, Box<Diagnostic>> {
        module.path = self.own_path().to_owned();
        if let Some(SourceMapRequest { path, title, line, stored }) = &self.source_map {
            let bytes = match stored {
                Some(bytes) => Ok(bytes.to_vec()),
                None => read_bytes(path, title, MODULE_BYTES),
            };
            module.set_source_map(
                title.clone(),
                bytes.map_err(|error| error.at(*line, "named here"))?,
            );
        }
        Ok(module)
    }
}

impl WasmFile {
    /// `None` unless it is a core module.
    pub fn module(&self) -> Option<&Arc<WasmModule>> {
        if let Some(ForeignCode::Wasm(module)) = &self.code { Some(module) } else { None }
    }

    pub fn component(&self) -> Option<&Arc<Component>> {
        if let Some(ForeignCode::Component(component)) = &self.code {
            Some(component)
        } else {
            None
        }
    }

    /// `None` if it could not be read.
    pub(super) fn binary(&self) -> Option<&[u8]> {
        Some(match self.code.as_ref()? {
            ForeignCode::Wasm(module) => module.bytes(),
            ForeignCode::Component(component) => &component.bytes,
        })
    }

    /// How many imports and exports it has.
    pub fn port_counts(&self) -> Option<(usize, usize)> {
        Some(match self.code.as_ref()? {
            ForeignCode::Wasm(module) => (module.imports.len(), module.exports.len()),
            ForeignCode::Component(component) => (component.imports.len(), component.exports.len()),
        })
    }

    pub(super) fn packed_source_map(&self) -> Option<StoredFile> {
        let (title, bytes) = self.module()?.source_map()?;
        Some(StoredFile { title: title.to_owned(), bytes: Bytes::copy_from_slice(bytes) })
    }
}

/// The path of a file that a package's manifest names, and what messages call it.
fn locate(
    file: &Located,
    home: &PackageHome,
    root: &Path,
) -> Result<(PathBuf, String), Box<Diagnostic>> {
    let named_here = |error: Box<Diagnostic>| error.at(file.place, "named here");
    home.admit(Path::new(file.text.as_str())).map_err(named_here)?;
    let path = home.folder.join(&file.text);
    // The last part is kept, so that a link is known by its own name.
    let folder = path.parent().and_then(existing).filter(|_| path.exists());
    let path = match folder.zip(path.file_name()) {
        Some((folder, name)) => folder.join(name),
        None => existing(&path).unwrap_or(path),
    };
    let title = home.title(&path, root);
    lfs::refuse_pointer(&path, &title, home.checkout.as_ref()).map_err(named_here)?;
    Ok((path, title))
}

/// The one `source_map` that a manifest gives for a file, however often it names that file.
fn only_source_map<'m>(maps: &[&'m Located]) -> Result<Option<&'m Located>, Box<Diagnostic>> {
    let Some((&first, rest)) = maps.split_first() else { return Ok(None) };
    let Some(other) = rest.iter().find(|other| other.text != first.text) else {
        return Ok(Some(first));
    };
    let conflict = Diagnostic::new(Code::Manifest, "one file is given two source maps")
        .at(other.place, "this one")
        .at(first.place, "and this one")
        .help("keep the one that was built with the file");
    Err(conflict.into())
}

impl Workspace {
    /// What the root manifest asks a merged module to have.
    pub fn debug_options(&self) -> DebugOptions {
        let table = &self.layout.root_manifest().wasm;
        DebugOptions {
            keeps_dwarf: table.keeps_dwarf,
            writes_source_map: table.writes_source_map,
            ..DebugOptions::default()
        }
    }

    /// `homes` has each package's.
    pub(super) fn read_named_wasm(&mut self, homes: &[PackageHome], options: &Options) {
        let (mut requests, mut seen) = (Vec::new(), FxHashSet::default());
        let root = &homes[0].folder;
        let needs_source_maps = options.reads_source_maps || self.debug_options().writes_source_map;
        for &package in &self.layout.order {
            let (manifest, home) =
                (&self.layout.package(package).manifest, &homes[package.index()]);
            let mut maps = FxHashMap::<&Name, Vec<&Located>>::default();
            for (file, map) in manifest.source_maps().filter(|_| needs_source_maps) {
                maps.entry(&file.text).or_default().push(map);
            }
            let request = |file: &Located| {
                let (path, title) = locate(file, home, root)?;
                let mut source_map = None;
                if let Some(map) = only_source_map(maps.get(&file.text).map_or(&[], Vec::as_slice))?
                {
                    let (path, title) = locate(map, home, root)?;
                    source_map =
                        Some(SourceMapRequest { path, title, line: Some(map.place), stored: None });
                }
                let (written, line) = (file.text.clone(), Some(file.place));
                Ok::<_, Box<Diagnostic>>(WasmRequest {
                    package,
                    written,
                    path,
                    title,
                    line,
                    source_map,
                    stored: None,
                })
            };
            for file in manifest.files().filter(|file| seen.insert((package, &file.text))) {
                match request(file) {
                    Ok(request) => requests.push(request),
                    Err(error) => self.diagnostics.push(*error),
                }
            }
        }
        self.read_wasm(requests, options);
    }

    /// Reads and validates the files, all at once.
    pub fn read_wasm(&mut self, requests: Vec<WasmRequest>, options: &Options) {
        // Most programs have none, and need not start the threads.
        if !requests.is_empty() {
            let loaded = requests.par_iter().map(|request| request.load_file(options)).collect();
            self.add_wasm(requests, loaded);
        }
    }

    /// The same for modules that are in no file. Each has a name for messages, and its bytes.
    pub fn read_wasm_from_memory(&mut self, modules: &[(&str, &[u8])]) {
        let load = |(position, &(name, bytes)): (usize, &(&str, &[u8]))| {
            let placeholder = WasmRequest::of_argument(Path::new(&format!("{position}.wasm")));
            let request = WasmRequest { title: name.to_owned(), ..placeholder };
            let loaded = request.load(bytes.to_vec(), Validation::Whole);
            (request, loaded)
        };
        let (requests, loaded) = modules.par_iter().enumerate().map(load).unzip();
        self.add_wasm(requests, loaded);
    }

    /// Reports each component among the files, for a caller that takes only core modules.
    pub fn refuse_components(&mut self) {
        let components = self.wasm_files.iter().filter(|file| file.component().is_some());
        self.diagnostics.extend(components.map(|file| not_a_core_module(&file.request.title)));
    }

    fn add_wasm(
        &mut self,
        requests: Vec<WasmRequest>,
        loaded: Vec<Result<Loaded, Box<Diagnostic>>>,
    ) {
        let mut add_text = |(request, loaded): (&WasmRequest, &Result<Loaded, _>)| match loaded {
            Ok(Loaded::Text(text)) => {
                Some(self.sources.add(&request.title, request.paths().next(), text.as_str()))
            }
            _ => None,
        };
        let texts: Vec<Option<FileId>> = requests.iter().zip(&loaded).map(&mut add_text).collect();
        let parse = |(request, loaded, file): (&WasmRequest, Result<_, _>, &Option<FileId>)| {
            let named_here =
                |error: Box<Diagnostic>| Box::new(error.at(request.line, "named here"));
            let component = |component| Ok(ForeignCode::Component(Arc::new(component)));
            let module = match loaded.map_err(named_here)? {
                Loaded::Binary(module) => *module,
                Loaded::Component(read) => return component(*read),
                Loaded::Text(text) => {
                    let file = file.expect("each text has been added to the sources");
                    if is_component_text(&text) {
                        return component(
                            Component::from_text(&text, file, &request.title)
                                .map_err(named_here)?,
                        );
                    }
                    WasmModule::from_text(&text, file, &request.title).map_err(named_here)?
                }
            };
            request.complete(module).map(|module| ForeignCode::Wasm(Arc::new(module)))
        };
        let modules: Vec<_> = (&requests, loaded, &texts).into_par_iter().map(parse).collect();
        for ((request, text), module) in requests.into_iter().zip(texts).zip(modules) {
            let code = module.map_err(|error| self.diagnostics.push(*error)).ok();
            self.wasm_files.push(WasmFile { request, text, code });
        }
    }
}
