//! DWARF: the `.debug_*` sections of each instance, joined as a native linker joins those of
//! object files.
//!
//! Each instance adds a *part* to each section. Most of a part is a copy of the module's section, in
//! which offsets and code addresses are overwritten. No entry changes its size, so references
//! within a unit stay right. Line tables and address lists are encoded anew, since every address in
//! them moves by its own amount. Addresses of data are unchanged, as each module keeps its memory.
//!
//! | File | Rewrites |
//! |---|---|
//! | `units.rs` | The entries of `.debug_info` and `.debug_types`, and through them the next three |
//! | `lines.rs` | Line tables |
//! | `lists.rs` | Range lists and location lists |
//! | `expressions.rs` | Location expressions |
//! | `tables.rs` | The sections that only hold offsets into others |

mod expressions;
mod lines;
mod lists;
mod overflow;
mod part;
mod tables;
mod units;

use std::fmt;

use gimli::{EndianSlice, LittleEndian};
use rustc_hash::FxHashMap;
use wasm_encoder::{Encode, SectionId};

use self::part::{Part, PerSection, Section};
use super::Relocation;
use crate::wasm::WasmModule;

type Bytes<'a> = EndianSlice<'a, LittleEndian>;

type Result<T> = std::result::Result<T, DwarfError>;

/// Why a module's DWARF cannot be kept.
#[derive(Clone, Copy, Debug)]
pub(in crate::wasm) enum DwarfError {
    Unreadable(gimli::Error),
    Damaged(&'static str),
    Unsupported(&'static str),
}

impl From<gimli::Error> for DwarfError {
    fn from(error: gimli::Error) -> Self {
        DwarfError::Unreadable(error)
    }
}

impl fmt::Display for DwarfError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            DwarfError::Unreadable(gimli::Error::UnexpectedEof(_)) => {
                write!(out, "its DWARF is damaged: a section is cut short")
            }
            DwarfError::Unreadable(error) => write!(out, "its DWARF is damaged: {error}"),
            DwarfError::Damaged(problem) => write!(out, "its DWARF is damaged: {problem}"),
            DwarfError::Unsupported(what) => {
                write!(out, "its DWARF has {what}, which cannot be merged")
            }
        }
    }
}

/// Whether a custom section is one of those that are rewritten here.
pub(in crate::wasm) fn is_known(name: &str) -> bool {
    Section::named(name).is_some()
}

/// The DWARF of the result.
#[derive(Default)]
pub(in crate::wasm) struct Dwarf<'a> {
    parts: Vec<Part<'a>>,
    lengths: PerSection<usize>,
    /// Which part is each module's first. Its copies share that part's strings.
    first_parts: FxHashMap<*const WasmModule, usize>,
}

impl<'a> Dwarf<'a> {
    /// Adds all of an instance's DWARF, or none of it.
    pub fn add(&mut self, relocation: &Relocation<'a>) -> Result<()> {
        let module = std::ptr::from_ref(relocation.module);
        let first = self.first_parts.get(&module).map(|&first| &self.parts[first]);
        let mut part = Part::new(relocation.module, self.lengths, first)?;
        let line_tables = units::rewrite(&mut part, relocation)?;
        tables::rewrite(&mut part, &line_tables)?;
        for section in Section::ALL {
            self.lengths[section] += part.output(section).len();
        }
        self.first_parts.entry(module).or_insert(self.parts.len());
        self.parts.push(part);
        Ok(())
    }

    pub fn append_to(&self, out: &mut Vec<u8>) {
        for section in Section::ALL.into_iter().filter(|&section| self.lengths[section] > 0) {
            let mut name = Vec::new();
            section.name().encode(&mut name);
            out.push(SectionId::Custom.into());
            (name.len() + self.lengths[section]).encode(out);
            out.extend(name);
            for part in &self.parts {
                out.extend_from_slice(part.output(section));
            }
        }
    }
}
