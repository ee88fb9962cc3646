//! The packages of a project: the root, its dependencies and the standard library.
//!
//! A package is a folder with a manifest, or a `.bmod` made from one. [`Layout`] holds them all, and says
//! what a module path means in each. [`Hierarchy`] says which depends on which. This layer reads no file:
//! `workspace/` fills it in.

mod hierarchy;
mod layout;

use serde::Serialize;

pub(crate) use hierarchy::Hierarchy;
pub(crate) use layout::Layout;

use crate::diagnostic::{FileId, Name, Place};
use crate::manifest::{Manifest, Revision};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PackageId(pub u32);

impl PackageId {
    /// The project that is being built.
    pub const ROOT: PackageId = PackageId(0);
    pub const STANDARD: PackageId = PackageId(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Package {
    /// What its modules' names start with: nothing for the root, `money/` for a dependency.
    pub prefix: Name,
    pub manifest: Manifest,
    pub manifest_file: Option<FileId>,
    /// The package that each of the manifest's dependencies is, in the same order.
    pub dependencies: Vec<PackageId>,
    /// `None` for a package in a folder of the user's.
    pub origin: Option<GitOrigin>,
    /// Its files are inside a `.bmod` or an executable.
    pub is_stored: bool,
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

/// What a module is to its package.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) enum Role {
    Ordinary,
    /// A module under `tests/`, a plugin, or a file named on the command line. It fills an input only
    /// where something names it, and its errors count only when the program reaches it.
    Auxiliary,
}
