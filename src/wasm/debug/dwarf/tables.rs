//! The sections that hold no code address, but do hold offsets into other sections.

use gimli::{DwMacro, Format, Reader};

use super::part::{OFFSET_SIZE, Part, Section, write_fixed};
use super::units::LineTables;
use super::{Bytes, DwarfError, Result};

pub(super) fn rewrite(part: &mut Part, line_tables: &LineTables) -> Result<()> {
    each_table(part, Section::StrOffsets, |cursor| {
        let _padding = cursor.rest.read_u16()?;
        cursor.move_offsets(cursor.rest.len() / OFFSET_SIZE, Section::Str)
    })?;
    for section in
        [Section::PubNames, Section::PubTypes, Section::GnuPubNames, Section::GnuPubTypes]
    {
        // The offsets after this one count from the unit.
        each_table(part, section, |cursor| cursor.move_offsets(1, Section::Info))?;
    }
    each_table(part, Section::Names, name_index)?;

    let mut macros = Cursor { rest: part.input(Section::Macro), part, section: Section::Macro };
    while !macros.rest.is_empty() {
        macro_unit(&mut macros, line_tables)?;
    }
    Ok(())
}

/// Reads a section of the module, and corrects its copy on the way.
struct Cursor<'c, 'a> {
    part: &'c mut Part<'a>,
    section: Section,
    rest: Bytes<'a>,
}

impl Cursor<'_, '_> {
    fn position(&self) -> usize {
        self.rest.offset_from(self.part.input(self.section))
    }

    /// Passes over so many offsets into `target`, and corrects them.
    fn move_offsets(&mut self, count: usize, target: Section) -> Result<()> {
        for _ in 0..count {
            let position = self.position();
            self.rest.skip(OFFSET_SIZE)?;
            self.part.move_offset(self.section, position, target)?;
        }
        Ok(())
    }

    fn read_count(&mut self) -> Result<usize> {
        Ok(self.rest.read_u32()? as usize)
    }
}

/// Visits what follows the length and the version of each table in a section.
fn each_table(
    part: &mut Part,
    section: Section,
    visit: impl Fn(&mut Cursor) -> Result<()>,
) -> Result<()> {
    let mut tables = part.input(section);
    while !tables.is_empty() {
        let (length, Format::Dwarf32) = tables.read_initial_length()? else {
            return Err(DwarfError::Unsupported("the 64-bit format"));
        };
        let mut rest = tables.split(length)?;
        let _version = rest.read_u16()?;
        visit(&mut Cursor { part, section, rest })?;
    }
    Ok(())
}

fn name_index(cursor: &mut Cursor) -> Result<()> {
    let _padding = cursor.rest.read_u16()?;
    let compile_units = cursor.read_count()?;
    let type_units = cursor.read_count()?;
    let foreign_type_units = cursor.read_count()?;
    let buckets = cursor.read_count()?;
    let names = cursor.read_count()?;
    let _abbreviations_size = cursor.read_count()?;
    let augmentation_size = cursor.read_count()?;
    cursor.rest.skip(augmentation_size)?;
    cursor.move_offsets(compile_units, Section::Info)?;
    cursor.move_offsets(type_units, Section::Info)?;
    let hashes = if buckets == 0 { 0 } else { names };
    for (count, size) in [(foreign_type_units, 8), (buckets, 4), (hashes, 4)] {
        cursor.rest.skip(count.saturating_mul(size))?;
    }
    cursor.move_offsets(names, Section::Str)
}

fn macro_unit(cursor: &mut Cursor, line_tables: &LineTables) -> Result<()> {
    const HAS_LINE_TABLE: u8 = 2;
    const UNUSUAL: DwarfError = DwarfError::Unsupported("an unusual table of macros");
    let _version = cursor.rest.read_u16()?;
    match cursor.rest.read_u8()? {
        0 => {}
        HAS_LINE_TABLE => {
            let position = cursor.position();
            let new = line_tables.get(&cursor.read_count()?).ok_or(UNUSUAL)?;
            write_fixed(
                cursor.part.field(Section::Macro, position..position + OFFSET_SIZE)?,
                *new,
            )?;
        }
        _ => return Err(UNUSUAL),
    }
    loop {
        match DwMacro(cursor.rest.read_u8()?) {
            DwMacro(0) => return Ok(()),
            gimli::DW_MACRO_define | gimli::DW_MACRO_undef => {
                let _line = cursor.rest.read_uleb128()?;
                cursor.rest.read_null_terminated_slice()?;
            }
            gimli::DW_MACRO_define_strp | gimli::DW_MACRO_undef_strp => {
                let _line = cursor.rest.read_uleb128()?;
                cursor.move_offsets(1, Section::Str)?;
            }
            gimli::DW_MACRO_start_file
            | gimli::DW_MACRO_define_strx
            | gimli::DW_MACRO_undef_strx => {
                let _line_and_index = (cursor.rest.read_uleb128()?, cursor.rest.read_uleb128()?);
            }
            gimli::DW_MACRO_end_file => {}
            gimli::DW_MACRO_import => cursor.move_offsets(1, Section::Macro)?,
            _ => return Err(UNUSUAL),
        }
    }
}
