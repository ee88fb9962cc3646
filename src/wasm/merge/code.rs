//! The code section. Bodies are copied in parallel, and only their index sites are written anew.

use rayon::prelude::*;
use wasm_encoder::{Encode, Function, Instruction, SectionId};

use super::MergeError;
use super::pool::{ItemOrigin, PoolItem};
use super::sections::{ModuleWriter, append_in_place, insert_size};
use crate::wasm::limits;
use crate::wasm::read::IndexRole;
use crate::wasm::space::IndexSpace;

/// Tasks are of about one size, so that the allocator can give each the buffer of an earlier one.
const BYTES_PER_TASK: usize = 24 << 10;
/// The code is written in rounds, so that only a little of it is ever held twice.
const TASKS_PER_ROUND: usize = 64;

impl ModuleWriter<'_, '_> {
    pub(super) fn write_code(&self, out: &mut Vec<u8>) -> Result<(), MergeError> {
        let functions = &self.numbering.items[IndexSpace::Function];
        let is_imported =
            |&function: &PoolItem| matches!(self.pool.origin(function), ItemOrigin::Host(_));
        let defined = &functions[functions.partition_point(is_imported)..];
        append_in_place(SectionId::Code, defined.len(), out, |out| {
            for round in self.tasks(defined).chunks(TASKS_PER_ROUND) {
                let written: Vec<_> = round.par_iter().map(|task| self.bodies(task)).collect();
                for entries in written {
                    out.extend_from_slice(&entries?);
                }
            }
            Ok(())
        })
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

    /// Some entries of the code section.
    fn bodies(&self, functions: &[PoolItem]) -> Result<Vec<u8>, MergeError> {
        let mut entries = Vec::with_capacity(2 * BYTES_PER_TASK);
        for &function in functions {
            match self.pool.origin(function) {
                ItemOrigin::Defined { instance, index } => {
                    let start = entries.len();
                    self.patch(instance, index, &mut entries);
                    if entries.len() - start > limits::FUNCTION_BYTES {
                        return Err(MergeError::FunctionTooLarge { instance, function: index });
                    }
                    insert_size(&mut entries, start);
                }
                ItemOrigin::Made(made) => {
                    let mut function = Function::new([]);
                    for instruction in &self.pool.made_functions[made].code {
                        function.instruction(&self.numbering.instruction(instruction));
                    }
                    function.instruction(&Instruction::End).encode(&mut entries);
                }
                ItemOrigin::Host(_) => unreachable!("the imports come first"),
            }
        }
        Ok(entries)
    }

    /// Copies a body with its new indices. One that is unchanged and as short as it can be is
    /// copied along with the bytes around it.
    fn patch(&self, instance: usize, function: u32, out: &mut Vec<u8>) {
        let code = self.pool.parts(instance).body(function);
        let body = &self.pool.module(instance).bytes[code.range.clone()];
        let begun = self
            .probes
            .and_then(|it| it.begin((self.pool, self.numbering), (instance, function), out));
        let (mut probes, mut copied) = begun.map_or((None, 0), |(probes, end)| (Some(probes), end));
        for (at, site) in code.sites.iter().enumerate() {
            let (start, (old, end)) = (site.offset(), site.read(body));
            if let Some(probes) = &mut probes
                && probes.is_at_tail_call(body, *site)
            {
                out.extend_from_slice(&body[copied..start - 1]);
                probes.leave(out);
                copied = start - 1;
            }
            let returning = probes.as_ref().filter(|probes| probes.is_at_return(*site));
            if site.role == IndexRole::IndirectType && self.fusion.is_used() {
                let table =
                    self.pool.item(instance, IndexSpace::Table, code.sites[at + 1].read(body).0);
                let translate =
                    self.fusion.translator(table).expect("all tables are fused, or none");
                let opcode = start - 1;
                out.extend_from_slice(&body[copied..opcode]);
                Instruction::Call(self.numbering.index(translate)).encode(out);
                copied = opcode;
            }
            let new = self.numbering.index(self.pool.item(instance, site.role.space(), old));
            if new == old && end == start + 1 && returning.is_none() {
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
            if let Some(probes) = returning {
                probes.come_back(out);
            }
        }
        out.extend_from_slice(&body[copied..]);
    }
}
