//! The entries of `.debug_info` and `.debug_types`, whose attributes are overwritten in place.

use std::ops::Range;

use gimli::{
    AbbreviationsCacheStrategy, Attribute, AttributeValue, Format, Unit, UnitHeader, UnitRef,
};
use rustc_hash::FxHashMap;

use super::lists::{ListKind, Lists};
use super::part::{Part, Section, tombstone, write_fixed, write_padded};
use super::{Bytes, DwarfError, Result, expressions, lines, overflow};
use crate::wasm::debug::Relocation;

/// The new offset of each line table, by its old one.
pub(super) type LineTables = FxHashMap<usize, u64>;

pub(super) fn rewrite<'a>(part: &mut Part<'a>, relocation: &Relocation) -> Result<LineTables> {
    let input = |id: gimli::SectionId| {
        let section = Section::named(id.name()).map(|section| part.input(section));
        Ok::<_, DwarfError>(section.unwrap_or_default())
    };
    let mut dwarf = gimli::Dwarf::load(input)?;
    dwarf.populate_abbreviations_cache(AbbreviationsCacheStrategy::Duplicates);

    let mut state = ModuleState::default();
    let in_info = dwarf.units().map(|header| (Section::Info, header));
    let in_types = dwarf.type_units().map(|header| (Section::Types, header));
    for (section, header) in in_info.chain(in_types) {
        let header = header?;
        let abbreviations = dwarf.abbreviations(&header)?;
        overflow::check_root(&header, &abbreviations)?;
        let unit = Unit::new_with_abbreviations(&dwarf, header, abbreviations)?;
        check_supported(&unit)?;
        let unit = unit.unit_ref(&dwarf);
        UnitRewriter { part, relocation, state: &mut state, unit, section }.rewrite()?;
    }
    Ok(state.line_tables)
}

fn check_supported(unit: &Unit<Bytes>) -> Result<()> {
    if unit.header.format() != Format::Dwarf32 {
        return Err(DwarfError::Unsupported("the 64-bit format"));
    }
    if !matches!(unit.header.address_size(), 4 | 8) {
        return Err(DwarfError::Damaged("an address has neither 4 nor 8 bytes"));
    }
    if unit.dwo_id.is_some() {
        return Err(DwarfError::Unsupported("parts in `.dwo` files"));
    }
    Ok(())
}

/// What the units of one module may share.
#[derive(Default)]
struct ModuleState {
    line_tables: LineTables,
    lists: Lists,
    /// The new value of each entry of `.debug_addr` that is a code address, by its position.
    addresses: FxHashMap<usize, u64>,
}

/// An attribute, and where its value lies in its section.
struct Field<'a> {
    attribute: Attribute<Bytes<'a>>,
    bytes: Range<usize>,
}

struct UnitRewriter<'r, 'a> {
    part: &'r mut Part<'a>,
    relocation: &'r Relocation<'r>,
    state: &'r mut ModuleState,
    unit: UnitRef<'r, Bytes<'a>>,
    section: Section,
}

impl<'a> UnitRewriter<'_, 'a> {
    fn rewrite(&mut self) -> Result<()> {
        let unit = self.unit.unit;
        let start = unit.header.offset().0;
        let abbreviations = start + abbreviations_position(&unit.header);
        self.part.move_offset(self.section, abbreviations, Section::Abbrev)?;
        self.state.lists.start_unit();

        let mut entries = unit.entries_raw(None)?;
        while !entries.is_empty() {
            let Some(abbreviation) = entries.read_abbreviation()? else { continue };
            self.part.spend(abbreviation.attributes().len())?;
            let (mut low_pc, mut high_pc) = (None, None);
            for &specification in abbreviation.attributes() {
                let value_start = start + entries.next_offset().0;
                let attribute = entries.read_attribute_inline(specification)?;
                let field =
                    Field { attribute, bytes: value_start..start + entries.next_offset().0 };
                if specification.form() == gimli::DW_FORM_indirect {
                    return Err(DwarfError::Unsupported("an indirect form"));
                }
                match specification.name() {
                    gimli::DW_AT_low_pc => low_pc = Some(field),
                    gimli::DW_AT_high_pc => high_pc = Some(field),
                    _ => self.attribute(&field)?,
                }
            }
            match (low_pc, high_pc) {
                (Some(low_pc), Some(high_pc)) => self.code_range(&low_pc, &high_pc)?,
                (Some(address), None) | (None, Some(address)) => self.code_address(&address)?,
                (None, None) => {}
            }
        }
        if self.section == Section::Info && !self.part.input(Section::Aranges).is_empty() {
            super::lists::write_address_ranges(self.part, self.unit, self.relocation)?;
        }
        Ok(())
    }

    #[inline]
    fn attribute(&mut self, field: &Field<'a>) -> Result<()> {
        use AttributeValue as Value;
        match field.attribute.raw_value() {
            Value::DebugStrRef(offset) => self.move_offset(field, Section::Str, offset.0),
            Value::DebugLineStrRef(offset) => self.move_offset(field, Section::LineStr, offset.0),
            Value::DebugInfoRef(offset) => self.move_offset(field, Section::Info, offset.0),
            Value::Addr(_) | Value::DebugAddrIndex(_) => self.code_address(field),
            Value::SecOffset(_) => self.section_offset(field),
            Value::DebugRngListsIndex(index) => self.indexed_list(ListKind::Ranges, index.0),
            Value::DebugLocListsIndex(index) => self.indexed_list(ListKind::Locations, index.0),
            Value::Exprloc(expression) => self.expression(field, expression.0),
            // Before version 4, an expression has the form of any block of bytes.
            Value::Block(_) => match field.attribute.value() {
                Value::Exprloc(expression) => self.expression(field, expression.0),
                _ => Ok(()),
            },
            Value::DebugInfoRefSup(_) | Value::DebugStrRefSup(_) => {
                Err(DwarfError::Unsupported("parts in a supplementary file"))
            }
            _ if field.attribute.name() == gimli::DW_AT_entry_pc => {
                Err(DwarfError::Unsupported("a relative entry address"))
            }
            _ => Ok(()),
        }
    }

    fn section_offset(&mut self, field: &Field<'a>) -> Result<()> {
        use AttributeValue as Value;
        let (part, lists, unit) = (&mut *self.part, &mut self.state.lists, self.unit);
        let new = match field.attribute.value() {
            Value::DebugLineRef(offset) => self.line_table(offset.0)?,
            Value::RangeListsRef(offset) => {
                lists.list(part, unit, self.relocation, ListKind::Ranges, offset.0)?
            }
            Value::LocationListsRef(offset) => {
                lists.list(part, unit, self.relocation, ListKind::Locations, offset.0)?
            }
            Value::DebugRngListsBase(_) => lists.base(part, unit, ListKind::Ranges)?,
            Value::DebugLocListsBase(_) => lists.base(part, unit, ListKind::Locations)?,
            Value::DebugAddrBase(base) => part.moved_offset(Section::Addr, base.0)?,
            Value::DebugStrOffsetsBase(base) => part.moved_offset(Section::StrOffsets, base.0)?,
            Value::DebugMacinfoRef(offset) => part.moved_offset(Section::Macinfo, offset.0)?,
            Value::DebugMacroRef(offset) => part.moved_offset(Section::Macro, offset.0)?,
            _ => return Err(DwarfError::Unsupported("an offset into an unknown section")),
        };
        self.overwrite(field, new)
    }

    fn line_table(&mut self, old: usize) -> Result<u64> {
        if let Some(&known) = self.state.line_tables.get(&old) {
            return Ok(known);
        }
        let new = lines::rewrite(self.part, self.relocation, old, self.unit.header.address_size())?;
        self.state.line_tables.insert(old, new);
        Ok(new)
    }

    fn indexed_list(&mut self, kind: ListKind, index: usize) -> Result<()> {
        self.state.lists.indexed_list(self.part, self.unit, self.relocation, kind, index)
    }

    fn expression(&mut self, field: &Field, expression: Bytes) -> Result<()> {
        // The expression follows its length.
        let position = field.bytes.end - expression.len();
        let place = (self.section, position);
        expressions::rewrite(self.part, place, expression, self.unit.encoding(), self.relocation)
    }

    fn code_address(&mut self, field: &Field<'a>) -> Result<()> {
        let old = self.address_in(field)?;
        // A unit that has a list of ranges gives 0 as the address that they count from.
        if old == 0 {
            return Ok(());
        }
        let new = self.relocation.function_at(old).map(|function| function.address(old));
        self.set_address(field, new)
    }

    /// `high_pc` is the address at which the range ends, or else its length.
    fn code_range(&mut self, low_pc: &Field<'a>, high_pc: &Field<'a>) -> Result<()> {
        let start = self.address_in(low_pc)?;
        let length = high_pc.attribute.udata_value();
        let end = match length {
            Some(0) => return self.code_address(low_pc),
            Some(length) => start.saturating_add(length),
            None => self.address_in(high_pc)?,
        };
        let new = self.relocation.range(start..end);
        self.set_address(low_pc, new.as_ref().map(|range| range.start))?;
        match (length, new) {
            (Some(_), Some(range)) => self.overwrite(high_pc, range.end - range.start),
            (Some(_), None) => Ok(()),
            (None, new) => self.set_address(high_pc, new.map(|range| range.end)),
        }
    }

    fn address_in(&self, field: &Field<'a>) -> Result<u64> {
        overflow::check_value(field.attribute.raw_value())?;
        let address = self.unit.attr_address(field.attribute.raw_value())?;
        address.ok_or(DwarfError::Damaged("a code address has the wrong form"))
    }

    /// `None` is for code that is left out.
    fn set_address(&mut self, field: &Field, new: Option<u64>) -> Result<()> {
        let size = self.unit.header.address_size();
        let new = new.unwrap_or(tombstone(size));
        let AttributeValue::DebugAddrIndex(index) = field.attribute.raw_value() else {
            return self.overwrite(field, new);
        };
        // The old address has been read, so the index is in bounds.
        let position = self.unit.addr_base.0 + index.0 * usize::from(size);
        if self.state.addresses.insert(position, new).is_some_and(|earlier| earlier != new) {
            return Err(DwarfError::Unsupported(
                "one address for code that is kept and code that is not",
            ));
        }
        write_fixed(self.part.field(Section::Addr, position..position + usize::from(size))?, new)
    }

    #[inline]
    fn move_offset(&mut self, field: &Field, target: Section, old: usize) -> Result<()> {
        match self.part.moved_offset(target, old)? {
            new if new == old as u64 => Ok(()),
            new => self.overwrite(field, new),
        }
    }

    #[inline]
    fn overwrite(&mut self, field: &Field, value: u64) -> Result<()> {
        let bytes = self.part.field(self.section, field.bytes.clone())?;
        match field.attribute.form() {
            gimli::DW_FORM_udata => write_padded(bytes, value),
            gimli::DW_FORM_sdata => Err(DwarfError::Unsupported("a length with a sign")),
            _ => write_fixed(bytes, value),
        }
    }
}

/// Where a unit's header has the offset of its abbreviations: after its length and its version,
/// and from version 5 also its type and its address size.
fn abbreviations_position(header: &UnitHeader<Bytes>) -> usize {
    if header.version() >= 5 { 8 } else { 6 }
}
