//! Line tables. The header is copied, and the rows are encoded anew with their new addresses.

use gimli::{
    Abbreviations, AttributeSpecification, AttributeValue, ColumnType, DebugLine, DebugLineOffset,
    DwForm, EntriesRaw, Format, LineEncoding, LineProgramHeader, LineRow, Reader, UnitOffset,
};
use wasm_encoder::Encode;

use super::part::{OFFSET_SIZE, Part, Section, push_address};
use super::{Bytes, DwarfError, Result, overflow};
use crate::wasm::debug::Relocation;

/// Rewrites the table at an old offset, and gives its new one.
pub(super) fn rewrite(
    part: &mut Part,
    relocation: &Relocation,
    old_offset: usize,
    address_size: u8,
) -> Result<u64> {
    let section = DebugLine::from(part.input(Section::Line));
    let program = section.program(DebugLineOffset(old_offset), address_size, None, None)?;
    check_supported(program.header(), address_size)?;
    part.spend(program.header().unit_length())?;
    overflow::check_line_steps(program.header())?;
    let start = part.output(Section::Line).len();
    copy_header(part, program.header())?;

    let file_count = program.header().file_names().len();
    let mut encoder = RowEncoder::new(program.header());
    let mut rows = program.rows();
    let mut previous: Option<LineRow> = None;
    let mut is_removed_code = false;
    while let Some((_, &row)) = rows.next_row()? {
        match previous {
            // As in `Relocation::range`.
            None => is_removed_code = row.address() == 0,
            Some(_) if is_removed_code => {}
            Some(previous) => part.spend(encoder.relocate_row(&previous, &row, relocation))?,
        }
        if row.end_sequence() {
            encoder.end_sequence();
        }
        previous = (!row.end_sequence()).then_some(row);
    }
    if previous.is_some() {
        return Err(DwarfError::Damaged("a line table has no end"));
    }
    if rows.header().file_names().len() != file_count {
        return Err(DwarfError::Unsupported("a file that is named among the rows of a line table"));
    }
    part.output_mut(Section::Line).extend(encoder.bytes);
    part.close_length(Section::Line, start)?;
    Ok(part.offset(Section::Line, start))
}

fn check_supported(header: &LineProgramHeader<Bytes>, address_size: u8) -> Result<()> {
    let is_usual = header.format() == Format::Dwarf32
        && header.address_size() == address_size
        && header.minimum_instruction_length() == 1
        && header.maximum_operations_per_instruction() == 1
        && header.opcode_base() > gimli::DW_LNS_fixed_advance_pc.0;
    if is_usual { Ok(()) } else { Err(DwarfError::Unsupported("an unusual line table")) }
}

fn copy_header(part: &mut Part, header: &LineProgramHeader<Bytes>) -> Result<()> {
    let length = OFFSET_SIZE + header.unit_length() - header.raw_program_buf().len();
    let bytes = part.input(Section::Line).range_from(header.offset().0..).range_to(..length);
    let start = part.output(Section::Line).len();
    part.output_mut(Section::Line).extend_from_slice(&bytes);
    if header.version() < 5 {
        return Ok(());
    }

    // From version 5, the names of folders and of files may be offsets into a section of strings.
    const BYTES_BEFORE_OPCODE_LENGTHS: usize = 18;
    let mut rest = bytes;
    rest.skip(BYTES_BEFORE_OPCODE_LENGTHS + header.standard_opcode_lengths().len())?;
    for _folders_then_files in 0..2 {
        let mut forms = Vec::new();
        for _ in 0..rest.read_u8()? {
            let _meaning = rest.read_uleb128()?;
            forms.push(DwForm(rest.read_uleb128_u16()?));
        }
        let count = rest.read_uleb128()?;
        let none = Abbreviations::default();
        let position = UnitOffset(rest.offset_from(bytes));
        let mut values = EntriesRaw::new(rest, header.encoding(), &none, position);
        for &form in (0..count).flat_map(|_| &forms) {
            let position = start + values.next_offset().0;
            let specification = AttributeSpecification::new(gimli::DW_AT_name, form, None);
            let target = match values.read_attribute(specification)?.raw_value() {
                AttributeValue::DebugLineStrRef(_) => Section::LineStr,
                AttributeValue::DebugStrRef(_) => Section::Str,
                _ => continue,
            };
            part.move_offset(Section::Line, position, target)?;
        }
        rest = bytes.range_from(values.next_offset().0..);
    }
    Ok(())
}

/// The registers of DWARF's line machine that keep their values from row to row.
#[derive(Clone, Copy)]
struct Registers {
    address: u64,
    file: u64,
    line: u64,
    column: u64,
    is_statement: bool,
    isa: u64,
}

/// Writes a line program. A *sequence* is a run of rows for consecutive addresses.
struct RowEncoder {
    bytes: Vec<u8>,
    encoding: LineEncoding,
    opcode_base: u8,
    address_size: u8,
    registers: Registers,
    /// Where the code of the last row ends, if a sequence is open.
    sequence_end: Option<u64>,
}

impl Registers {
    fn initial(encoding: LineEncoding) -> Self {
        let is_statement = encoding.default_is_stmt;
        Registers { address: 0, file: 1, line: 1, column: 0, is_statement, isa: 0 }
    }
}

impl RowEncoder {
    fn new(header: &LineProgramHeader<Bytes>) -> Self {
        RowEncoder {
            bytes: Vec::new(),
            encoding: header.line_encoding(),
            opcode_base: header.opcode_base(),
            address_size: header.address_size(),
            registers: Registers::initial(header.line_encoding()),
            sequence_end: None,
        }
    }

    /// Writes a row once for each kept function that it covers, and gives how many those are.
    fn relocate_row(&mut self, row: &LineRow, next: &LineRow, relocation: &Relocation) -> usize {
        let start = row.address();
        let end = next.address().max(start);
        if start == end && next.end_sequence() {
            return 0;
        }
        // A row that covers nothing is kept too, since a debugger may break at its line.
        let functions = relocation.functions_in(start..end.max(start.saturating_add(1)));
        for function in functions {
            let address = function.address(start);
            if self.sequence_end != Some(address) {
                self.end_sequence();
                self.start_sequence(address);
            }
            self.write_row(row, address);
            self.sequence_end = Some(function.address(end));
        }
        functions.len()
    }

    fn start_sequence(&mut self, address: u64) {
        self.bytes.extend([0, 1 + self.address_size, gimli::DW_LNE_set_address.0]);
        push_address(&mut self.bytes, address, self.address_size);
        self.registers.address = address;
    }

    fn end_sequence(&mut self) {
        let Some(end) = self.sequence_end.take() else { return };
        self.instruction(gimli::DW_LNS_advance_pc, end - self.registers.address);
        self.bytes.extend([0, 1, gimli::DW_LNE_end_sequence.0]);
        self.registers = Registers::initial(self.encoding);
    }

    fn write_row(&mut self, row: &LineRow, address: u64) {
        let old = self.registers;
        let new = Registers {
            address,
            file: row.file_index(),
            line: row.line().map_or(0, |line| line.get()),
            column: match row.column() {
                ColumnType::LeftEdge => 0,
                ColumnType::Column(column) => column.get(),
            },
            is_statement: row.is_stmt(),
            isa: row.isa(),
        };
        for (opcode, old, new) in [
            (gimli::DW_LNS_set_file, old.file, new.file),
            (gimli::DW_LNS_set_column, old.column, new.column),
            (gimli::DW_LNS_set_isa, old.isa, new.isa),
        ] {
            if new != old {
                self.instruction(opcode, new);
            }
        }
        for (opcode, is_needed) in [
            (gimli::DW_LNS_negate_stmt, new.is_statement != old.is_statement),
            (gimli::DW_LNS_set_basic_block, row.basic_block()),
            (gimli::DW_LNS_set_prologue_end, row.prologue_end()),
            (gimli::DW_LNS_set_epilogue_begin, row.epilogue_begin()),
        ] {
            if is_needed {
                self.bytes.push(opcode.0);
            }
        }
        if row.discriminator() != 0 {
            let mut operation = vec![gimli::DW_LNE_set_discriminator.0];
            row.discriminator().encode(&mut operation);
            self.bytes.push(0);
            operation.encode(&mut self.bytes);
        }
        self.advance(new.address - old.address, new.line.wrapping_sub(old.line) as i64);
        self.registers = new;
    }

    /// Moves the address and the line, and adds the row. One byte does that if both steps are small.
    fn advance(&mut self, bytes: u64, mut lines: i64) {
        if self.special_opcode(0, lines).is_none() {
            self.bytes.push(gimli::DW_LNS_advance_line.0);
            lines.encode(&mut self.bytes);
            lines = 0;
        }
        let opcode = self.special_opcode(bytes, lines).unwrap_or_else(|| {
            self.instruction(gimli::DW_LNS_advance_pc, bytes);
            self.special_opcode(0, lines).unwrap_or(gimli::DW_LNS_copy.0)
        });
        self.bytes.push(opcode);
    }

    fn special_opcode(&self, bytes: u64, lines: i64) -> Option<u8> {
        let LineEncoding { line_base, line_range, .. } = self.encoding;
        let line_part = u8::try_from(lines.checked_sub(line_base.into())?).ok()?;
        let address_part = u8::try_from(bytes).ok()?.checked_mul(line_range)?;
        let opcode = self.opcode_base.checked_add(address_part)?.checked_add(line_part)?;
        (line_part < line_range).then_some(opcode)
    }

    fn instruction(&mut self, opcode: gimli::DwLns, operand: u64) {
        self.bytes.push(opcode.0);
        operand.encode(&mut self.bytes);
    }
}
