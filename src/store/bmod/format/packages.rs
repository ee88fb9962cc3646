//! Converts whole packages to the stored types, and back.

use bytes::Bytes;

use super::v2::{FileV2, NamedFileV2, PACKAGES_TAG, PackageV2};
use super::write::to_bytes;
use crate::diagnostic::Name;
use crate::store::bmod::{StoredFile, StoredPackage, StoredPackages, StoredSource};

/// Takes the start of a body of format version 2.
pub(in crate::store::bmod) fn holds_packages(body: &[u8]) -> bool {
    body.first() == Some(&PACKAGES_TAG)
}

pub(in crate::store::bmod) fn encode_packages(packages: &StoredPackages) -> Vec<u8> {
    to_bytes(&FileV2::Packages(packages.0.iter().map(write_package).collect()))
}

fn write_package(package: &StoredPackage) -> PackageV2<'_> {
    fn by_path(files: &[(Name, StoredFile)]) -> Vec<(Name, NamedFileV2<'_>)> {
        files.iter().map(|(path, file)| (path.clone(), write_file(file))).collect()
    }
    let modules = package.modules.iter();
    PackageV2 {
        manifest: write_file(&package.manifest),
        dependencies: package.dependencies.iter().map(|&position| position as u32).collect(),
        modules: modules
            .map(|source| (source.path.clone(), source.is_test, write_file(&source.file)))
            .collect(),
        files: by_path(&package.files),
        source_maps: by_path(&package.source_maps),
    }
}

pub(super) fn write_file(file: &StoredFile) -> NamedFileV2<'_> {
    NamedFileV2 { title: &file.title, bytes: &file.bytes }
}

/// `None` if the bytes are not of this format at all.
pub(in crate::store::bmod) fn decode_packages(body: &Bytes) -> Option<StoredPackages> {
    let FileV2::Packages(packages) = postcard::from_bytes(body).ok()? else { return None };
    let by_path = |files: Vec<(Name, NamedFileV2)>| {
        files.into_iter().map(|(path, file)| (path, read_file(file, body))).collect()
    };
    let source =
        |(path, is_test, file)| StoredSource { path, is_test, file: read_file(file, body) };
    let packages = packages.into_iter().map(|package| StoredPackage {
        manifest: read_file(package.manifest, body),
        dependencies: package.dependencies.into_iter().map(|position| position as usize).collect(),
        modules: package.modules.into_iter().map(source).collect(),
        files: by_path(package.files),
        source_maps: by_path(package.source_maps),
    });
    Some(StoredPackages(packages.collect()))
}

/// The file's bytes are not copied out of the `body` that it was read from.
pub(super) fn read_file(file: NamedFileV2, body: &Bytes) -> StoredFile {
    StoredFile { title: file.title.to_owned(), bytes: body.slice_ref(file.bytes) }
}
