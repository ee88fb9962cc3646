//! A workspace's packages, in the form that a `.bmod` or an executable holds.

use bytes::Bytes;

use crate::diagnostic::{FileId, Name};
use crate::package::{PackageId, Role};
use crate::store::bmod::{StoredFile, StoredPackage, StoredPackages, StoredSource};
use crate::workspace::{Content, ModuleFile, WasmFile, Workspace};

impl Workspace {
    /// The root and all that it depends on. Every file must have been read without errors.
    pub fn pack(&self, keeps_tests: bool) -> StoredPackages {
        let order = Vec::from_iter(self.layout.order.iter().rev());
        let position = |id: &PackageId| {
            order.iter().position(|&other| other == id).expect("the order has every package")
        };
        let pack = |&&id: &&PackageId| {
            let mut package = self.pack_files(id);
            package.modules.retain(|source| keeps_tests || !source.is_test);
            package.dependencies =
                self.layout.package(id).dependencies.iter().map(position).collect();
            package
        };
        StoredPackages(order.iter().map(pack).collect())
    }

    /// One package without its dependencies.
    pub(super) fn pack_files(&self, id: PackageId) -> StoredPackage {
        let package = self.layout.package(id);
        let source = |module: &ModuleFile| {
            let file = match &module.content {
                Content::Text(file) => self.pack_text(*file),
                Content::Stored(stored) => stored.file.clone(),
                Content::Wasm(_) | Content::Unreadable => return None,
            };
            let path = module.name.strip_prefix(&*package.prefix)?.into();
            Some(StoredSource { path, is_test: module.role == Role::Auxiliary, file })
        };
        let modules = self.modules.iter().filter(|module| module.package == id);
        let mut modules = Vec::from_iter(modules.filter_map(source));
        modules.sort_by(|a, b| a.path.cmp(&b.path));

        let is_named = |file: &&WasmFile| file.request.package == id && file.request.line.is_some();
        let mut named = Vec::from_iter(self.wasm_files.iter().filter(is_named));
        named.sort_by_key(|file| &file.request.written);
        let by_path = |pack: &dyn Fn(&WasmFile) -> Option<StoredFile>| -> Vec<(Name, _)> {
            let packed = |file: &&WasmFile| Some((file.request.written.clone(), pack(file)?));
            named.iter().filter_map(packed).collect()
        };
        StoredPackage {
            manifest: self.pack_text(package.manifest_file.expect("a package has a manifest")),
            dependencies: vec![],
            modules,
            files: by_path(&|file| self.pack_wasm(file)),
            source_maps: by_path(&WasmFile::packed_source_map),
        }
    }

    /// `None` if it could not be read.
    pub fn pack_wasm(&self, file: &WasmFile) -> Option<StoredFile> {
        let binary = || {
            let bytes = Bytes::copy_from_slice(file.binary()?);
            Some(StoredFile { title: file.request.title.clone(), bytes })
        };
        file.text.map(|text| self.pack_text(text)).or_else(binary)
    }

    fn pack_text(&self, file: FileId) -> StoredFile {
        let source = self.sources.get(file);
        StoredFile { title: source.name.clone(), bytes: source.text.as_bytes().to_vec().into() }
    }
}
