//! What the linker is given: the packages with their manifests, and the interface of every file.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Mixin, ModuleKind};
use crate::diagnostic::{FileId, Name};
use crate::module::{InputName, Interface};
use crate::package::{Hierarchy, Layout, PackageId, Role};

#[derive(Clone, Debug)]
pub(crate) struct Library {
    pub layout: Arc<Layout>,
    pub hierarchy: Hierarchy,
    pub units: Vec<Unit>,
    pub sources: Vec<Source>,
    /// The unit of each `file`, by the path as its package writes it. One that is absent could not be read.
    pub files: FxHashMap<(PackageId, Name), UnitId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct UnitId(pub u32);

/// A compilation unit: one source file, or one WebAssembly file.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    /// The module that it was compiled as, or the path of a WebAssembly file.
    pub name: Name,
    pub package: PackageId,
    pub kind: ModuleKind,
    /// The file that its interface's spans are in. For a `.wasm`, that is the manifest that names it.
    /// `None` if it came from a `.bmod`.
    pub file: Option<FileId>,
    pub interface: Arc<Interface>,
    /// It is one of the standard modules through which effects arrive, such as `std/fs`.
    pub has_effects: bool,
    /// It has syntax errors, so its interface may lack something.
    pub is_partial: bool,
}

/// A module that a file defines, before any manifest has changed it.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub name: Name,
    pub package: PackageId,
    pub role: Role,
    pub shape: SourceShape,
}

#[derive(Clone, Debug)]
pub(crate) enum SourceShape {
    Unit(UnitId),
    /// What a `.bmod` holds, or a broken mixin for a file that could not be read.
    Mixin(Arc<Mixin>),
}

impl Unit {
    /// Its `.bind` file, if it has one.
    pub fn source_file(&self) -> Option<FileId> {
        self.file.filter(|_| !self.kind.is_foreign())
    }
}

impl Source {
    pub fn unit(&self) -> Option<UnitId> {
        if let SourceShape::Unit(unit) = self.shape { Some(unit) } else { None }
    }
}

impl Library {
    pub fn new(layout: Arc<Layout>, units: Vec<Unit>) -> Self {
        let hierarchy = Hierarchy::of(&layout);
        Self { layout, hierarchy, units, sources: vec![], files: FxHashMap::default() }
    }

    pub fn unit(&self, id: UnitId) -> &Unit {
        &self.units[id.0 as usize]
    }

    /// The used modules that a key of a `bind` redirects. The key `money` is short for the module
    /// `money/money` only if no input is called `money`.
    pub fn redirected_by(
        &self,
        author: PackageId,
        key: &Name,
    ) -> impl Iterator<Item = Name> + use<> {
        let layout = &self.layout;
        let is_short = layout.locate(author, key) != layout.locate_exactly(author, key);
        let means_an_input = is_short && self.has_plain_input(key);
        (!means_an_input).then(|| layout.used_modules(author, key)).into_iter().flatten()
    }

    /// Whether some unit imports this name, or some manifest renames an input to it.
    fn has_plain_input(&self, name: &Name) -> bool {
        let mut inputs = self.units.iter().flat_map(|unit| unit.interface.inputs.iter());
        let tables = self.layout.packages.iter().flat_map(|package| package.manifest.all_tables());
        let renames = tables.flat_map(|table| &table.rename_inputs);
        inputs.any(|input| input.name == InputName::plain(name.clone()))
            || renames.flat_map(|rename| &rename.new).any(|new| new.text == *name)
    }
}
