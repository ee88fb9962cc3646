//! The `.bmod` file. It holds one of two things:
//!
//! - A [`Bmod`] is a module that has been linked in part or in whole. It has the interfaces and the
//!   core terms of the source modules in it, and the bytes of the foreign ones.
//! - [`StoredPackages`] are the files of a whole package, and of those that it depends on.
//!
//! | Bytes | Contents |
//! |---|---|
//! | 0-7 | `\x89BMOD\r\n\x1a`, which a transfer in text mode would alter |
//! | 8-11 | the format version, little-endian |
//! | 12-43 | the BLAKE3 hash of the body |
//! | 44- | the body, which `format/v1.rs` or `format/v2.rs` lays out |
//!
//! It holds no bytecode, no machine code and no date. Standard modules are named, not stored, so
//! effects still arrive through inputs when it is linked again.
//!
//! Every later release must open every earlier file. To change the body other than by adding a
//! variant at the end of an enum, add a [`FormatVersion`], keep the earlier ones for reading, and
//! add files of the new version to `tests/formats/`.
//!
//! [`header`] and [`mod@format`] convert to and from bytes, [`validate`] checks what was read, and
//! [`load`] hands a module to the linker.

mod format;
mod header;
mod load;
mod members;
mod package;
mod validate;

use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;

pub(crate) use header::{FormatVersion, malformed, seal};
pub(crate) use package::{StoredFile, StoredPackage, StoredPackages, StoredSource};

use super::files::starts_with;
use crate::calculus::OpenDefinitions;
use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::{Enclosure, OutputRef, PartOrigin};
use crate::module::{InputName, Interface, StableName};
use crate::types::Type;
use crate::wasm::{Number, Stub};

pub(crate) const BMOD_EXTENSION: &str = "bmod";

#[derive(Debug, Default)]
pub(crate) struct Bmod {
    pub units: Vec<BmodUnit>,
    /// They are numbered after `units`.
    pub foreign_units: Vec<ForeignUnit>,
    pub parts: Vec<BmodPart>,
    pub outputs: Vec<(Name, OutputRef)>,
    /// The output to run, if it is a whole program. A WebAssembly command needs none.
    pub main: Option<Name>,
    /// If `main` is a function in an interface of a component, what a `use` calls that interface.
    pub main_interface: Option<Name>,
    pub grants: StoredGrants,
}

/// A WebAssembly file, which is read again by its content whenever the `.bmod` is opened.
#[derive(Debug)]
pub(crate) struct ForeignUnit {
    pub file: StoredFile,
    /// How many imports and exports it has. Whoever reads the file must check both.
    pub inputs: usize,
    pub outputs: usize,
    /// What Bindery code uses of a component; see [`members`].
    pub members: Vec<StableName>,
}

/// The `folders` and `env` of a whole program's `[wasm]`. They count only when it is run on its own.
#[derive(Debug, Default)]
pub(crate) struct StoredGrants {
    /// Each folder's name and path.
    pub folders: Vec<(Name, Name)>,
    pub variables: Vec<Name>,
}

/// One compiled source module.
#[derive(Debug)]
pub(crate) struct BmodUnit {
    pub name: Name,
    pub interface: Arc<Interface>,
    /// Only the definitions that `interface.needs` lists are stored. The tests, which come after
    /// them, are not.
    pub code: Arc<OpenDefinitions>,
}

/// One use of a unit, with its own wiring. A unit that is linked twice has two parts.
#[derive(Debug)]
pub(crate) struct BmodPart {
    pub unit: u32,
    /// One for each input of the unit: its name after any renaming, and what it is bound to.
    pub ports: Vec<(InputName, Option<BmodTarget>)>,
    pub origin: Option<PartOrigin>,
}

/// What an input is bound to.
#[derive(Debug)]
pub(crate) enum BmodTarget {
    Output(Reference),
    /// Source text, which is checked again whenever it is linked.
    Expression(String),
    Type {
        text: String,
        params: Vec<Name>,
        ty: Type,
        named: Vec<Reference>,
    },
    Witness,
    Enclosed(Enclosure),
    Caller,
    /// A mutable cell, with the source text of its initial value. Inputs with the same number share
    /// one cell.
    Cell {
        text: String,
        number: u32,
    },
    Stub(Stub),
    /// What fills a component's interface, by its names in WIT.
    Members(Vec<(Name, Reference)>),
    /// The value of a WebAssembly global. Inputs with the same `line` share one global.
    Number {
        text: String,
        value: Number,
        line: u32,
    },
}

/// An output, either of a part in this file or of a module that the file only names.
#[derive(Clone, Debug)]
pub(crate) enum Reference {
    Own(OutputRef),
    Shared { module: Name, output: Name },
}

impl Bmod {
    pub fn to_bytes(&self) -> Vec<u8> {
        let (version, body) = format::encode(self);
        seal(version, &body)
    }

    /// Whether it is a WebAssembly module, or a program whose main module is one.
    pub fn starts_in_foreign_code(&self) -> bool {
        let mut roots =
            self.parts.iter().filter(|part| part.origin.as_ref().is_none_or(|it| it.is_root));
        !self.foreign_units.is_empty() && roots.all(|part| part.unit as usize >= self.units.len())
    }

    /// Whether the bytes start as a `.bmod` does.
    pub fn has_signature(bytes: &[u8]) -> bool {
        bytes.starts_with(header::MAGIC)
    }

    /// Whether the file holds a `.bmod`, whatever it is called.
    pub fn is_in_file(path: &Path) -> bool {
        starts_with(path, header::MAGIC)
    }

    pub fn from_bytes(bytes: &Bytes, title: &str) -> Result<Self, Box<Diagnostic>> {
        let (version, body) = header::unseal(bytes, title)?;
        if version == FormatVersion::Two && format::holds_packages(body) {
            return Err(header::refusal(
                Code::Manifest,
                title,
                "it holds a whole package, and one module is needed here",
                "keep it outside the sources, and name it under [dependencies] with `path`",
            ));
        }
        let decoded = format::decode(version, &bytes.slice_ref(body))
            .ok_or_else(|| header::damaged(title, "its contents are malformed"))?;
        decoded
            .and_then(|bmod| bmod.validate().map(|()| bmod))
            .map_err(|flaw| malformed(title, flaw))
    }
}
