//! Which of the packages inside a `.bmod` the project has already.
//!
//! Two routes to one folder give one package, with one set of types. A stored package has brought its
//! dependencies with it, and their folders are not known. So such a *bundled* package is identified by
//! its contents: its files, and the contents of its own dependencies.

use rustc_hash::FxHashMap;

use super::PackageFile;
use crate::package::PackageId;
use crate::store::bmod::{StoredFile, StoredPackage};
use crate::store::cache::{Hash, hash_of};
use crate::workspace::Workspace;

#[derive(Default)]
pub(super) struct Sharing {
    /// For each file, the contents of each of its packages.
    stored: Vec<Vec<Hash>>,
    /// The packages that a manifest names directly, and each bundled one that has been placed, with
    /// the file that it is from.
    placed: FxHashMap<Hash, Vec<(PackageId, Option<usize>)>>,
}

pub(super) enum Counterpart {
    None,
    One(PackageId),
    /// Packages with these contents are kept apart on one side, so nothing says which is which. This
    /// is one of them.
    Ambiguous(PackageId),
}

impl Sharing {
    /// Every package that is in no file must have been read.
    pub fn new(workspace: &Workspace, files: &[PackageFile]) -> Self {
        if files.iter().all(|file| file.packages.0.len() == 1) {
            return Self::default();
        }
        let stored = Vec::from_iter(files.iter().map(|file| contents_of_each(&file.packages.0)));
        let tops = files.iter().zip(&stored).map(|(file, contents)| (file.id, contents[0]));
        let mut named = FxHashMap::from_iter(tops);
        for &id in workspace.layout.order.iter().filter(|&&id| id != PackageId::ROOT) {
            let dependencies = workspace.layout.package(id).dependencies.iter();
            let dependencies = dependencies.map(|dependency| named[dependency]).collect();
            named.insert(id, contents(&workspace.pack_files(id), dependencies));
        }
        let mut placed = FxHashMap::<_, Vec<_>>::default();
        named.into_iter().for_each(|(id, hash)| placed.entry(hash).or_default().push((id, None)));
        placed.values_mut().for_each(|packages| packages.sort());
        Self { stored, placed }
    }

    /// The package from elsewhere that is the same as the one at `position` in a file.
    pub fn counterpart(&self, file: usize, position: usize) -> Counterpart {
        let contents = &self.stored[file][position];
        let in_same_file = self.stored[file].iter().filter(|other| *other == contents).count();
        let placed = self.placed.get(contents).into_iter().flatten();
        let mut others = placed.filter(|(_, holder)| *holder != Some(file));
        match (others.next(), others.next()) {
            (None, _) => Counterpart::None,
            (Some(&(only, _)), None) if in_same_file == 1 => Counterpart::One(only),
            (Some(&(first, _)), _) => Counterpart::Ambiguous(first),
        }
    }

    pub fn note_placed(&mut self, file: usize, position: usize, id: PackageId) {
        self.placed.entry(self.stored[file][position]).or_default().push((id, Some(file)));
    }
}

fn contents_of_each(packages: &[StoredPackage]) -> Vec<Hash> {
    let mut hashes = vec![Hash::default(); packages.len()];
    for (position, package) in packages.iter().enumerate().rev() {
        let dependencies = package.dependencies.iter().map(|&later| hashes[later]).collect();
        hashes[position] = contents(package, dependencies);
    }
    hashes
}

/// Titles depend on where a package was, and source maps are read only on request, so neither counts.
fn contents(package: &StoredPackage, dependencies: Vec<Hash>) -> Hash {
    let hash = |file: &StoredFile| Hash::from(blake3::hash(&file.bytes));
    let modules = package.modules.iter().map(|source| (&source.path, hash(&source.file)));
    let files = package.files.iter().map(|(path, file)| (path, hash(file)));
    let (modules, files) = (Vec::from_iter(modules), Vec::from_iter(files));
    hash_of(&(hash(&package.manifest), modules, files, dependencies))
}
