//! The `.bmod` file: a module that has been linked in part or in whole, with the interfaces and the
//! core terms of the source modules in it.
//!
//! | Bytes | Contents |
//! |---|---|
//! | 0-7 | `\x89BMOD\r\n\x1a`, which a transfer in text mode would alter |
//! | 8-11 | the format version, little-endian |
//! | 12-43 | the BLAKE3 hash of the body |
//! | 44- | the body, which `format/v1.rs` lays out |
//!
//! It holds no bytecode, no path and no date. Standard modules are named, not stored, so effects
//! still arrive through inputs when it is linked again.
//!
//! Every later release must open every earlier file. To change the body other than by adding a
//! variant at the end of an enum, raise [`VERSION`], keep `v1.rs` for reading, and add a file of
//! the new version to `tests/formats/`.
//!
//! [`mod@format`] converts between bytes and a [`Bmod`], [`validate`] checks what was read, and
//! [`load`] hands it to the linker.

mod format;
mod load;
mod validate;

use std::path::Path;
use std::sync::Arc;

use super::files::{read_bytes, starts_with};
use crate::calculus::OpenDefinitions;
use crate::diagnostic::{Code, Diagnostic, Name, limits};
use crate::link::{Enclosure, OutputRef};
use crate::module::{InputName, Interface};
use crate::types::Type;

pub(crate) const BMOD_EXTENSION: &str = "bmod";

const MAGIC: &[u8; 8] = b"\x89BMOD\r\n\x1a";
const VERSION: u32 = 1;

#[derive(Debug)]
pub(crate) struct Bmod {
    pub units: Vec<BmodUnit>,
    pub parts: Vec<BmodPart>,
    pub outputs: Vec<(Name, OutputRef)>,
    /// The output to run, if it is a whole program.
    pub main: Option<Name>,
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
}

/// An output, either of a part in this file or of a module that the file only names.
#[derive(Clone, Debug)]
pub(crate) enum Reference {
    Own(OutputRef),
    Shared { module: Name, output: Name },
}

impl Bmod {
    pub fn to_bytes(&self) -> Vec<u8> {
        seal(&format::encode(self))
    }

    /// Whether the bytes start as a `.bmod` does.
    pub fn has_signature(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    /// Whether the file holds a `.bmod`, whatever it is called.
    pub fn is_in_file(path: &Path) -> bool {
        starts_with(path, MAGIC)
    }

    pub fn read(path: &Path, title: &str) -> Result<Self, Box<Diagnostic>> {
        Self::from_bytes(&read_bytes(path, title, limits::BMOD_BYTES)?, title)
    }

    pub fn from_bytes(bytes: &[u8], title: &str) -> Result<Self, Box<Diagnostic>> {
        let refuse = |code, reason: &str, advice: &str| {
            Box::new(
                Diagnostic::new(code, format!("{title} cannot be opened: {reason}")).help(advice),
            )
        };
        let damaged = |reason: &str| {
            refuse(
                Code::BadBmod,
                reason,
                "copy it again, as binary, or write it again with `bindery build -o`",
            )
        };
        if bytes.len() > limits::BMOD_BYTES {
            let reason = format!("it is larger than {} MiB", limits::BMOD_BYTES >> 20);
            return Err(refuse(Code::Limit, &reason, "split it into several modules"));
        }
        let cut_short = || damaged("it is cut short");
        let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| match MAGIC.starts_with(bytes) {
            true => cut_short(),
            false => damaged("it is damaged, or is no .bmod file"),
        })?;
        let (version, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
        let (checksum, body) = rest.split_first_chunk::<32>().ok_or_else(cut_short)?;
        match u32::from_le_bytes(*version) {
            VERSION => {}
            0 => return Err(damaged("it is damaged: there is no format version 0")),
            newer => {
                let reason = format!(
                    "it has format version {newer}, which is newer than this release's {VERSION}"
                );
                return Err(refuse(
                    Code::BadBmod,
                    &reason,
                    "upgrade bindery, or build it again from its source",
                ));
            }
        }
        if blake3::hash(body) != *checksum {
            return Err(damaged("it is damaged or cut short: its checksum does not match"));
        }
        let decoded = format::decode(body).ok_or_else(|| damaged("its contents are malformed"))?;
        decoded
            .and_then(|bmod| bmod.validate().map(|()| bmod))
            .map_err(|flaw| damaged(&format!("its contents are malformed: {flaw}")))
    }
}

/// Puts the header before a body.
pub(crate) fn seal(body: &[u8]) -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes(), blake3::hash(body).as_bytes(), body].concat()
}
