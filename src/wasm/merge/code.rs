//! The code section. Bodies are copied in parallel, and only their index sites are written anew.

use rayon::prelude::*;
use wasm_encoder::{Encode, Function, Instruction, SectionId};

use super::MergeError;
use super::pool::{ItemOrigin, PoolItem};
use super::sections::{ModuleWriter, append_in_place, insert_size};
use crate::wasm::debug::{Extent, Shift};
use crate::wasm::limits;
use crate::wasm::read::IndexRole;
use crate::wasm::space::IndexSpace;

/// Tasks are of about one size, so that the allocator can give each the buffer of an earlier one.
const BYTES_PER_TASK: usize = 24 << 10;
/// The code is written in rounds, so that only a little of it is ever held twice.
const TASKS_PER_ROUND: usize = 64;

/// Where the code section and its functions were written.
pub(super) struct CodeLayout {
    /// The offset of the section's id in the module.
    pub section_start: usize,
    /// The offset of the section's contents in the module.
    pub contents_start: usize,
    /// One for each function that is not imported, in order.
    pub functions: Vec<WrittenFunction>,
}

pub(super) struct WrittenFunction {
    pub item: PoolItem,
    pub extent: Extent,
    /// Empty unless something describes the function's code.
    pub shifts: Vec<Shift>,
}

/// Some consecutive entries of the code section. Their extents count from the first of them.
struct Entries {
    bytes: Vec<u8>,
    functions: Vec<WrittenFunction>,
}

impl ModuleWriter<'_, '_> {
    pub(super) fn write_code(&self, out: &mut Vec<u8>) -> Result<CodeLayout, MergeError> {
        let functions = &self.numbering.items[IndexSpace::Function];
        let is_imported =
            |&function: &PoolItem| matches!(self.pool.origin(function), ItemOrigin::Host(_));
        let defined = &functions[functions.partition_point(is_imported)..];
        let described = self.described_instances();

        let section_start = out.len();
        let mut functions = Vec::with_capacity(defined.len());
        let mut contents_length = 0;
        append_in_place(SectionId::Code, defined.len(), out, |out| {
            // The section's size is not there yet, so the contents come right after its id.
            let contents_start = section_start + 1;
            for round in self.tasks(defined).chunks(TASKS_PER_ROUND) {
                let written: Vec<_> =
                    round.par_iter().map(|task| self.code_entries(task, &described)).collect();
                for entries in written {
                    let entries = entries?;
                    let address = (out.len() - contents_start) as u64;
                    functions.extend(entries.functions.into_iter().map(|function| {
                        WrittenFunction { extent: function.extent.moved_by(address), ..function }
                    }));
                    out.extend_from_slice(&entries.bytes);
                }
            }
            contents_length = out.len() - contents_start;
            Ok(())
        })?;
        Ok(CodeLayout { section_start, contents_start: out.len() - contents_length, functions })
    }

    fn tasks<'f>(&self, functions: &'f [PoolItem]) -> Vec<&'f [PoolItem]> {
        let mut bytes = 0;
        let fills_task = |&function: &PoolItem| {
            if let ItemOrigin::Defined { instance, index } = self.pool.origin(function) {
                bytes += self.pool.parts(instance).body(index).range.len();
            }
            let is_full = bytes >= BYTES_PER_TASK;
            if is_full {
                bytes = 0;
            }
            is_full
        };
        functions.split_inclusive(fills_task).collect()
    }

    /// `described` tells for each instance whether its shifts are needed.
    fn code_entries(
        &self,
        functions: &[PoolItem],
        described: &[bool],
    ) -> Result<Entries, MergeError> {
        let mut entries = Vec::with_capacity(2 * BYTES_PER_TASK);
        let mut written = Vec::with_capacity(functions.len());
        for &item in functions {
            let start = entries.len();
            let mut shifts = ShiftLog::default();
            match self.pool.origin(item) {
                ItemOrigin::Defined { instance, index } => {
                    shifts.is_wanted = described[instance];
                    self.patch(instance, index, &mut entries, &mut shifts);
                    if entries.len() - start > limits::FUNCTION_BYTES {
                        return Err(MergeError::FunctionTooLarge { instance, function: index });
                    }
                    insert_size(&mut entries, start);
                }
                ItemOrigin::Synthetic(position) => {
                    let mut function = Function::new([]);
                    for instruction in &self.pool.synthetic_functions[position].code {
                        function.instruction(&self.numbering.instruction(instruction));
                    }
                    function.instruction(&Instruction::End).encode(&mut entries);
                }
                ItemOrigin::Host(_) => unreachable!("the imports come first"),
            }
            let extent = extent_of_last_entry(&entries, start);
            written.push(WrittenFunction { item, extent, shifts: shifts.shifts });
        }
        Ok(Entries { bytes: entries, functions: written })
    }

    /// Copies a body with its new indices. One that is unchanged and as short as it can be is
    /// copied along with the bytes around it.
    fn patch(&self, instance: usize, function: u32, out: &mut Vec<u8>, shifts: &mut ShiftLog) {
        let body_start = out.len();
        let code = self.pool.parts(instance).body(function);
        let body = &self.pool.module(instance).bytes[code.range.clone()];
        let mut copied = 0;
        for (at, site) in code.sites.iter().enumerate() {
            let (start, (old, end)) = (site.offset(), site.read(body));
            if site.role == IndexRole::IndirectType && self.fusion.is_used() {
                let table =
                    self.pool.item(instance, IndexSpace::Table, code.sites[at + 1].read(body).0);
                let translate =
                    self.fusion.translator(table).expect("all tables are fused, or none");
                let opcode = start - 1;
                out.extend_from_slice(&body[copied..opcode]);
                Instruction::Call(self.numbering.index(translate)).encode(out);
                copied = opcode;
                // Noted after the opcode, so that the instruction's old address leads to the call.
                shifts.note(opcode + 1, out.len() - body_start + 1);
            }
            let new = self.numbering.index(self.pool.item(instance, site.role.space(), old));
            if new == old && end == start + 1 {
                continue;
            }
            out.extend_from_slice(&body[copied..start]);
            copied = end;
            match site.role {
                IndexRole::Access => {
                    // An alignment is less than the bit above it, so it lies in the first byte.
                    let alignment = u32::from(body[start]) & (IndexRole::NAMES_MEMORY - 1);
                    if new == 0 {
                        alignment.encode(out);
                    } else {
                        (alignment | IndexRole::NAMES_MEMORY).encode(out);
                        new.encode(out);
                    }
                }
                IndexRole::SignedType => i64::from(new).encode(out),
                _ => new.encode(out),
            }
            shifts.note(end, out.len() - body_start);
        }
        out.extend_from_slice(&body[copied..]);
    }
}

/// Records how the bytes of one body move as it is copied.
#[derive(Default)]
struct ShiftLog {
    is_wanted: bool,
    shifts: Vec<Shift>,
}

impl ShiftLog {
    #[inline]
    fn note(&mut self, old: usize, new: usize) {
        if self.is_wanted {
            self.shifts.push(Shift { old: old as u32, new: new as u32 });
        }
    }
}

fn extent_of_last_entry(entries: &[u8], start: usize) -> Extent {
    let size_length = 1 + entries[start..].iter().take_while(|&&byte| byte & 0x80 != 0).count();
    Extent { start: start as u64, body: (start + size_length) as u64, end: entries.len() as u64 }
}
