//! The WebAssembly files that manifests and arguments name. Nothing else makes one a module.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::discover::existing;
use super::home::PackageHome;
use super::{Options, SOURCE_EXTENSION, Workspace, lfs};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Place};
use crate::link::PackageId;
use crate::store::bmod::{BMOD_EXTENSION, Bmod};
use crate::store::files::read_bytes;
use crate::wasm::WasmModule;
use crate::wasm::limits::MODULE_BYTES;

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
}

#[derive(Clone, Debug)]
pub(crate) struct WasmFile {
    pub request: WasmRequest,
    /// Its text, if it is a `.wat`.
    pub text: Option<FileId>,
    /// `None` if it could not be read, which has been reported.
    pub module: Option<Arc<WasmModule>>,
}

pub(crate) fn is_wasm_path(path: &Path) -> bool {
    is_text(path) || has_extension(path, "wasm")
}

fn is_text(path: &Path) -> bool {
    has_extension(path, "wat") || has_extension(path, "wast")
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case(wanted))
}

impl WasmRequest {
    pub fn of_argument(path: &Path) -> Self {
        let title = path.to_string_lossy().into_owned();
        let written = title.replace('\\', "/").into();
        Self { package: PackageId::ROOT, written, path: path.to_owned(), title, line: None }
    }

    fn read_binary(&self) -> Result<WasmModule, Box<Diagnostic>> {
        let Self { path, title, .. } = self;
        if has_extension(path, SOURCE_EXTENSION)
            || has_extension(path, BMOD_EXTENSION)
            || Bmod::is_in_file(path)
        {
            let error = Diagnostic::new(Code::Manifest, format!("{title} is not WebAssembly"));
            return Err(error
                .help("put it among the sources, and name its module with `from`")
                .into());
        }
        if path.metadata().is_ok_and(|it| it.len() > MODULE_BYTES as u64) {
            let message = format!(
                "{title} is larger than {} MiB, the most that engines accept",
                MODULE_BYTES >> 20
            );
            return Err(Diagnostic::new(Code::Limit, message).help("strip it, or split it").into());
        }
        WasmModule::from_binary(read_bytes(path, title, MODULE_BYTES)?, title)
    }
}

impl Workspace {
    /// `homes` has each package's.
    pub(super) fn read_named_wasm(&mut self, homes: &[PackageHome], options: &Options) {
        let (mut requests, mut seen) = (Vec::new(), FxHashSet::default());
        for &package in &self.layout.order {
            for file in self
                .layout
                .package(package)
                .manifest
                .files()
                .filter(|it| seen.insert((package, &it.text)))
            {
                let home = &homes[package.index()];
                if let Err(error) = home.admit(Path::new(file.text.as_str())) {
                    self.diagnostics.push(error.at(file.place, "named here"));
                    continue;
                }
                let path = home.folder.join(&file.text);
                // The last part is kept, since a link's own extension says what is in it.
                let folder = path.parent().and_then(existing).filter(|_| path.exists());
                let path = match folder.zip(path.file_name()) {
                    Some((folder, name)) => folder.join(name),
                    None => existing(&path).unwrap_or(path),
                };
                let (written, title) = (file.text.clone(), home.title(&path, &homes[0].folder));
                if let Err(error) = lfs::refuse_pointer(&path, &title, home.checkout.as_ref()) {
                    self.diagnostics.push(error.at(file.place, "named here"));
                    continue;
                }
                requests.push(WasmRequest {
                    package,
                    written,
                    path,
                    title,
                    line: Some(file.place),
                });
            }
        }
        self.read_wasm(requests, options);
    }

    /// Reads and validates the files, all at once.
    pub fn read_wasm(&mut self, requests: Vec<WasmRequest>, options: &Options) {
        if requests.is_empty() {
            return;
        }
        let mut text_of = |WasmRequest { path, title, .. }: &WasmRequest| {
            let text = is_text(path).then(|| options.text_of(path, title))?;
            Some(text.map(|text| self.sources.add(title, Some(path), text)))
        };
        let texts: Vec<_> = requests.iter().map(&mut text_of).collect();
        let read = |(request, text): (&WasmRequest, &Option<Result<FileId, Box<Diagnostic>>>)| {
            match text {
                Some(file) => file.clone().and_then(|it| {
                    WasmModule::from_text(&self.sources.get(it).text, it, &request.title)
                }),
                None => request.read_binary(),
            }
        };
        let modules: Vec<_> = requests.par_iter().zip(&texts).map(read).collect();
        for ((request, text), module) in requests.into_iter().zip(texts).zip(modules) {
            let report = |error: Box<Diagnostic>| {
                self.diagnostics.push(error.at(request.line, "named here"))
            };
            let (module, text) =
                (module.map_err(report).ok().map(Arc::new), text.and_then(Result::ok));
            self.wasm_files.push(WasmFile { request, text, module });
        }
    }
}
