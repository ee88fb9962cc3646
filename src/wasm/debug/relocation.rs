//! Where the code of one instance lies in the result.
//!
//! An *address* here is an offset into the contents of a code section, as in DWARF. "Old" is in the
//! instance's module, and "new" is in the result.

use std::ops::Range;

use crate::wasm::WasmModule;

pub(in crate::wasm) struct Relocation<'a> {
    pub module: &'a WasmModule,
    /// The functions that are kept. They have the same order in the result as in the module.
    pub functions: Vec<MovedFunction>,
    /// The new index of each global, unless it is left out.
    pub globals: Vec<Option<u32>>,
}

pub(in crate::wasm) struct MovedFunction {
    pub old_index: u32,
    pub new_index: u32,
    pub old: Extent,
    pub new: Extent,
    /// In ascending order.
    pub shifts: Vec<Shift>,
}

/// The addresses of one entry of a code section.
#[derive(Clone, Copy)]
pub(in crate::wasm) struct Extent {
    /// Where its size is written.
    pub start: u64,
    /// Where its locals are declared. Its instructions follow them.
    pub body: u64,
    pub end: u64,
}

/// The bytes of a body from offset `old` up to the next shift were copied to offset `new`.
#[derive(Clone, Copy, Default)]
pub(in crate::wasm) struct Shift {
    pub old: u32,
    pub new: u32,
}

impl Extent {
    pub fn moved_by(self, distance: u64) -> Self {
        Self { start: self.start + distance, body: self.body + distance, end: self.end + distance }
    }
}

impl Relocation<'_> {
    /// The function that the module defines at this index, if it is kept.
    pub fn function(&self, old_index: u32) -> Option<&MovedFunction> {
        let found = self.functions.binary_search_by_key(&old_index, |function| function.old_index);
        found.ok().map(|position| &self.functions[position])
    }

    /// The kept function that holds an old address.
    pub fn function_at(&self, address: u64) -> Option<&MovedFunction> {
        let position = self.functions.partition_point(|function| function.old.end <= address);
        self.functions.get(position).filter(|function| function.old.start <= address)
    }

    /// The kept functions that lie in a range of old addresses, whole or in part.
    pub fn functions_in(&self, range: Range<u64>) -> &[MovedFunction] {
        let first = self.functions.partition_point(|function| function.old.end <= range.start);
        let rest = &self.functions[first..];
        // Nearly every range lies within one function, which saves a second search.
        let is_within_first = rest.first().is_some_and(|first| range.end <= first.old.end);
        let candidates = if is_within_first { &rest[..1] } else { rest };
        &rest[..candidates.partition_point(|function| function.old.start < range.end)]
    }

    /// The new addresses of what is left of a range, if anything is.
    pub fn range(&self, range: Range<u64>) -> Option<Range<u64>> {
        // No function starts at 0. Some linkers move the code that they have removed there.
        if range.start == 0 || range.is_empty() {
            return None;
        }
        let functions = self.functions_in(range.clone());
        Some(functions.first()?.address(range.start)..functions.last()?.address(range.end))
    }
}

impl MovedFunction {
    /// The new address for an old one, which is first brought within this function.
    ///
    /// Code that was inserted before an instruction counts as part of that instruction.
    pub fn address(&self, old: u64) -> u64 {
        match old.min(self.old.end).checked_sub(self.old.body) {
            Some(offset) => self.new.body + u64::from(self.offset(offset as u32)),
            None => self.new.start,
        }
    }

    /// The new offset in the body of an instruction's opcode, past any code inserted before it.
    pub fn opcode_offset(&self, old: u32) -> u32 {
        self.offset(old + 1) - 1
    }

    fn offset(&self, old: u32) -> u32 {
        let passed = self.shifts.partition_point(|shift| shift.old <= old);
        let shift = self.shifts[..passed].last().copied().unwrap_or_default();
        let new = shift.new + (old - shift.old);
        // An offset inside an index that has become shorter must not pass the end of that index.
        self.shifts.get(passed).map_or(new, |next| new.min(next.new))
    }
}
