//! Range lists, which say what code an entry covers, and location lists, which say where a variable
//! is in each range of code. Each is encoded anew when an entry refers to it.
//!
//! A range whose code is left out is dropped from its list, so no list holds a tombstone.

use std::ops::Range;

use gimli::{
    DebugLocListsIndex, DebugRngListsIndex, LocationListsOffset, RangeListsOffset, Reader, UnitRef,
};
use rustc_hash::FxHashMap;
use wasm_encoder::Encode;

use super::part::{OFFSET_SIZE, Part, Section, push_address, tombstone, write_fixed};
use super::{Bytes, DwarfError, Result, expressions, overflow};
use crate::wasm::debug::Relocation;

type Unit<'u, 'a> = UnitRef<'u, Bytes<'a>>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum ListKind {
    Ranges,
    Locations,
}

impl ListKind {
    fn section(self, version: u16) -> Section {
        match (self, version) {
            (ListKind::Ranges, 5..) => Section::RngLists,
            (ListKind::Ranges, _) => Section::Ranges,
            (ListKind::Locations, 5..) => Section::LocLists,
            (ListKind::Locations, _) => Section::Loc,
        }
    }
}

#[derive(Default)]
pub(super) struct Lists {
    /// The new position of each list that the current unit has used, by its old offset.
    written: FxHashMap<(ListKind, usize), usize>,
    /// The last table of each kind, to which lists are still added.
    tables: FxHashMap<ListKind, Table>,
}

/// From version 5, lists are grouped in tables: a header, the offsets of the lists that entries
/// name by an index, and then the lists.
#[derive(Clone, Copy)]
struct Table {
    /// The offset in the module's section at which its offsets start, or 0 if it has none.
    old_base: usize,
    start: usize,
    offset_count: usize,
}

impl Table {
    const HEADER_SIZE: usize = 12;

    fn base(self) -> usize {
        self.start + Table::HEADER_SIZE
    }
}

impl Lists {
    /// A list's addresses count from its unit's, so two units cannot share what one has written.
    pub fn start_unit(&mut self) {
        self.written.clear();
    }

    /// The new value of a unit's `DW_AT_rnglists_base` or `DW_AT_loclists_base`.
    pub fn base(&mut self, part: &mut Part, unit: Unit, kind: ListKind) -> Result<u64> {
        let table = self.table(part, unit, kind)?;
        Ok(part.offset(kind.section(5), table.base()))
    }

    /// Rewrites the list at an old offset, and gives its new one.
    pub fn list(
        &mut self,
        part: &mut Part,
        unit: Unit,
        relocation: &Relocation,
        kind: ListKind,
        old_offset: usize,
    ) -> Result<u64> {
        let position = self.write_once(part, unit, relocation, kind, old_offset)?;
        Ok(part.offset(kind.section(unit.header.version()), position))
    }

    /// Rewrites the list that has an index in its unit's table. It keeps that index.
    pub fn indexed_list(
        &mut self,
        part: &mut Part,
        unit: Unit,
        relocation: &Relocation,
        kind: ListKind,
        index: usize,
    ) -> Result<()> {
        let table = self.table(part, unit, kind)?;
        if index >= table.offset_count {
            return Err(DwarfError::Damaged("the index of a list is out of bounds"));
        }
        let old_offset = match kind {
            ListKind::Ranges => unit.ranges_offset(DebugRngListsIndex(index))?.0,
            ListKind::Locations => unit.locations_offset(DebugLocListsIndex(index))?.0,
        };
        let position = self.write_once(part, unit, relocation, kind, old_offset)?;
        let entry = table.base() + index * OFFSET_SIZE;
        let field = part.field(kind.section(5), entry..entry + OFFSET_SIZE)?;
        write_fixed(field, (position - table.base()) as u64)
    }

    fn write_once(
        &mut self,
        part: &mut Part,
        unit: Unit,
        relocation: &Relocation,
        kind: ListKind,
        old_offset: usize,
    ) -> Result<usize> {
        if let Some(&position) = self.written.get(&(kind, old_offset)) {
            return Ok(position);
        }
        let version = unit.header.version();
        let section = kind.section(version);
        let table = if version >= 5 { Some(self.table(part, unit, kind)?) } else { None };
        let start = part.output(section).len();
        let mut writer = ListWriter { part, unit, relocation, kind, section, start };
        match kind {
            ListKind::Ranges => writer.copy_ranges(RangeListsOffset(old_offset))?,
            ListKind::Locations => writer.copy_locations(LocationListsOffset(old_offset))?,
        }
        writer.end_list();
        if let Some(table) = table {
            part.close_length(section, table.start)?;
        }
        self.written.insert((kind, old_offset), start);
        Ok(start)
    }

    /// The unit's table, which is started unless the unit before it had the same one.
    fn table(&mut self, part: &mut Part, unit: Unit, kind: ListKind) -> Result<Table> {
        if unit.header.version() < 5 {
            return Err(DwarfError::Damaged("a unit before version 5 has a table of lists"));
        }
        let old_base = match kind {
            ListKind::Ranges => unit.rnglists_base.0,
            ListKind::Locations => unit.loclists_base.0,
        };
        if let Some(&table) = self.tables.get(&kind).filter(|table| table.old_base == old_base) {
            return Ok(table);
        }
        let section = kind.section(5);
        let mut offset_count = 0;
        // The header ends with the count of offsets.
        if let Some(position) = old_base.checked_sub(OFFSET_SIZE) {
            let mut input = part.input(section);
            input.skip(position)?;
            offset_count = input.read_u32()?;
        }
        let offsets_size = (offset_count as usize).saturating_mul(OFFSET_SIZE);
        part.spend(offsets_size)?;

        let out = part.output_mut(section);
        let table = Table { old_base, start: out.len(), offset_count: offset_count as usize };
        out.extend([0; OFFSET_SIZE]);
        out.extend(5_u16.to_le_bytes());
        out.extend([unit.header.address_size(), 0]);
        out.extend(offset_count.to_le_bytes());
        // Until an entry uses it, each index leads to the empty list that follows the offsets.
        out.extend((0..offset_count).flat_map(|_| (offsets_size as u32).to_le_bytes()));
        out.push(END_OF_LIST);
        part.close_length(section, table.start)?;
        self.tables.insert(kind, table);
        Ok(table)
    }
}

/// In version 5, for both kinds of list.
const END_OF_LIST: u8 = 0;

struct ListWriter<'w, 'p, 'a> {
    part: &'w mut Part<'p>,
    unit: Unit<'w, 'a>,
    relocation: &'w Relocation<'w>,
    kind: ListKind,
    section: Section,
    /// The position at which the list starts.
    start: usize,
}

impl ListWriter<'_, '_, '_> {
    fn copy_ranges(&mut self, offset: RangeListsOffset) -> Result<()> {
        for entry in self.unit.raw_ranges(offset)? {
            self.part.spend(1)?;
            overflow::check_range(entry?)?;
        }
        let mut entries = self.unit.ranges(offset)?;
        while let Some(old) = entries.next()? {
            if let Some(range) = self.relocation.range(old.begin..old.end) {
                self.write_range(range);
            }
        }
        Ok(())
    }

    fn copy_locations(&mut self, offset: LocationListsOffset) -> Result<()> {
        /// How gimli gives the entry that holds wherever no other does.
        const EVERYWHERE: Range<u64> = 0..u64::MAX;
        for entry in self.unit.raw_locations(offset)? {
            self.part.spend(1)?;
            overflow::check_location(entry?)?;
        }
        let mut entries = self.unit.locations(offset)?;
        while let Some(entry) = entries.next()? {
            let (old, expression) = (entry.range.begin..entry.range.end, entry.data.0);
            self.part.spend(expression.len())?;
            match self.relocation.range(old.clone()) {
                Some(range) => self.write_range(range),
                None if old == EVERYWHERE => {
                    self.part.output_mut(self.section).push(gimli::DW_LLE_default_location.0);
                }
                None => continue,
            }
            let out = self.part.output_mut(self.section);
            match self.unit.header.version() {
                5.. => expression.len().encode(out),
                _ => out.extend((expression.len() as u16).to_le_bytes()),
            }
            let place = (self.section, out.len());
            out.extend_from_slice(&expression);
            let encoding = self.unit.encoding();
            expressions::rewrite(self.part, place, expression, encoding, self.relocation)?;
        }
        Ok(())
    }

    fn write_range(&mut self, range: Range<u64>) {
        let size = self.unit.header.address_size();
        let out = self.part.output_mut(self.section);
        if self.unit.header.version() >= 5 {
            out.push(match self.kind {
                ListKind::Ranges => gimli::DW_RLE_start_length.0,
                ListKind::Locations => gimli::DW_LLE_start_length.0,
            });
            push_address(out, range.start, size);
            (range.end - range.start).encode(out);
            return;
        }
        // Addresses count from the unit's, unless an entry that starts with all ones sets a base.
        if out.len() == self.start && self.unit.low_pc != 0 {
            push_address(out, tombstone(size), size);
            push_address(out, 0, size);
        }
        push_address(out, range.start, size);
        push_address(out, range.end, size);
    }

    fn end_list(&mut self) {
        let out = self.part.output_mut(self.section);
        match self.unit.header.version() {
            5.. => out.push(END_OF_LIST),
            _ => out.resize(out.len() + 2 * usize::from(self.unit.header.address_size()), 0),
        }
    }
}

/// Adds a unit to `.debug_aranges`, which leads from an address to its unit.
///
/// The ranges are taken from the unit. The old section may also list data, which looks like code.
pub(super) fn write_address_ranges(
    part: &mut Part,
    unit: Unit,
    relocation: &Relocation,
) -> Result<()> {
    const VERSION: u16 = 2;
    let size = unit.header.address_size();
    let unit_offset = part.offset(Section::Info, unit.header.offset().0) as u32;
    let mut set = vec![0; OFFSET_SIZE];
    set.extend(VERSION.to_le_bytes());
    set.extend(unit_offset.to_le_bytes());
    set.extend([size, 0]);
    set.resize(set.len().next_multiple_of(2 * usize::from(size)), 0);
    let mut ranges = unit.unit_ranges()?;
    while let Some(old) = ranges.next()? {
        if let Some(range) = relocation.range(old.begin..old.end) {
            push_address(&mut set, range.start, size);
            push_address(&mut set, range.end - range.start, size);
        }
    }
    set.resize(set.len() + 2 * usize::from(size), 0);
    let start = part.output(Section::Aranges).len();
    part.output_mut(Section::Aranges).extend(set);
    part.close_length(Section::Aranges, start)
}
