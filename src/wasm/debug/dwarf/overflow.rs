//! Gimli computes with a few numbers of its input unchecked, which panics in a development build
//! if they are huge. These checks refuse such numbers before it sees them.

use gimli::{
    Abbreviations, AttributeValue, LineProgramHeader, RawLocListEntry, RawRngListEntry, UnitHeader,
};

use super::{Bytes, DwarfError, Result};

/// An index is multiplied by the size of an entry.
fn check_index(index: usize) -> Result<()> {
    u32::try_from(index).map(drop).map_err(|_| DwarfError::Damaged("an index is out of bounds"))
}

pub(super) fn check_value(value: AttributeValue<Bytes>) -> Result<()> {
    match value {
        AttributeValue::DebugAddrIndex(index) => check_index(index.0),
        AttributeValue::DebugStrOffsetsIndex(index) => check_index(index.0),
        _ => Ok(()),
    }
}

/// Opening a unit looks up the name and the address in its first entry.
pub(super) fn check_root(header: &UnitHeader<Bytes>, abbreviations: &Abbreviations) -> Result<()> {
    let mut entries = header.entries(abbreviations);
    let mut attributes = entries.next_dfs()?.into_iter().flat_map(|root| root.attrs());
    attributes.try_for_each(|attribute| check_value(attribute.raw_value()))
}

pub(super) fn check_range(entry: RawRngListEntry<usize>) -> Result<()> {
    match entry {
        RawRngListEntry::BaseAddressx { addr: index }
        | RawRngListEntry::StartxLength { begin: index, .. } => check_index(index.0),
        RawRngListEntry::StartxEndx { begin, end } => check_index(begin.0.max(end.0)),
        _ => Ok(()),
    }
}

pub(super) fn check_location(entry: RawLocListEntry<Bytes>) -> Result<()> {
    match entry {
        RawLocListEntry::BaseAddressx { addr: index }
        | RawLocListEntry::StartxLength { begin: index, .. } => check_index(index.0),
        RawLocListEntry::StartxEndx { begin, end, .. } => check_index(begin.0.max(end.0)),
        _ => Ok(()),
    }
}

/// A step back to an earlier line is negated.
pub(super) fn check_line_steps(header: &LineProgramHeader<Bytes>) -> Result<()> {
    const LEAST_NUMBER: &[u8] = b"\x80\x80\x80\x80\x80\x80\x80\x80\x80\x7f";
    match memchr::memmem::find(&header.raw_program_buf(), LEAST_NUMBER) {
        Some(_) => Err(DwarfError::Damaged("a line number is out of bounds")),
        None => Ok(()),
    }
}
