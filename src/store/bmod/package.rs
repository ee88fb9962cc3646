//! A package as one file: its manifest and the files of its modules, and the same for every package
//! that it depends on.
//!
//! It holds source text and not compiled code. What a file compiles to depends on the manifests of
//! the packages above it, which may redirect its `use`s. So only its text can link in every project
//! as the folder would.

use std::path::Path;

use bytes::Bytes;

use super::header::{self, FormatVersion, HEADER_BYTES, MAGIC};
use super::{format, malformed};
use crate::diagnostic::{Code, Diagnostic, Name};
use crate::store::files::read_bytes;

/// The first package is the one that was stored. Each comes before all that it depends on.
#[derive(Clone, Debug)]
pub(crate) struct StoredPackages(pub Vec<StoredPackage>);

#[derive(Clone, Debug)]
pub(crate) struct StoredPackage {
    pub manifest: StoredFile,
    /// For each of the manifest's dependencies, in the order of their names, its position in the list.
    pub dependencies: Vec<usize>,
    /// Sorted by path.
    pub modules: Vec<StoredSource>,
    /// Each `file` of the manifest, under the path that is written there. Sorted by that.
    pub files: Vec<(Name, StoredFile)>,
    /// Likewise for each `source_map`, under the path of its `file`.
    pub source_maps: Vec<(Name, StoredFile)>,
}

/// A `.bind` or a `.bmod` among a package's sources.
#[derive(Clone, Debug)]
pub(crate) struct StoredSource {
    /// The module's path within its package.
    pub path: Name,
    /// It is under `tests/`. Only an executable holds those.
    pub is_test: bool,
    pub file: StoredFile,
}

#[derive(Clone, Debug)]
pub(crate) struct StoredFile {
    /// What messages called it in the project that it was stored from.
    pub title: String,
    pub bytes: Bytes,
}

impl StoredPackages {
    pub fn to_bytes(&self) -> Vec<u8> {
        header::seal(FormatVersion::Two, &self.to_body())
    }

    /// Without the header, for a holder that has a checksum of its own.
    pub(in crate::store) fn to_body(&self) -> Vec<u8> {
        format::encode_packages(self)
    }

    /// Whether the file starts as a stored package does, whatever it is called.
    pub fn is_in_file(path: &Path) -> bool {
        let start = path.is_file().then(|| read_bytes(path, "", HEADER_BYTES).ok()).flatten();
        start.is_some_and(|start| {
            let has_version_two = start
                .strip_prefix(MAGIC)
                .is_some_and(|rest| rest.starts_with(&(FormatVersion::Two as u32).to_le_bytes()));
            has_version_two && start.get(HEADER_BYTES..).is_some_and(format::holds_packages)
        })
    }

    pub fn from_bytes(bytes: &Bytes, title: &str) -> Result<Self, Box<Diagnostic>> {
        match header::unseal(bytes, title)? {
            (FormatVersion::Two, body) if format::holds_packages(body) => {
                Self::from_body(&bytes.slice_ref(body), title)
            }
            _ => Err(header::refusal(
                Code::Manifest,
                title,
                "it holds one module, and a dependency is a whole package",
                "put it among the sources, or write it again with `bindery build --package`",
            )),
        }
    }

    pub(in crate::store) fn from_body(body: &Bytes, title: &str) -> Result<Self, Box<Diagnostic>> {
        let packages = format::decode_packages(body)
            .ok_or_else(|| header::damaged(title, "its contents are malformed"))?;
        packages.validate().map_err(|flaw| malformed(title, flaw))?;
        Ok(packages)
    }
}
