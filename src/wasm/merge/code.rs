//! The code section. Bodies are copied in parallel, and only their index sites are written anew.

use rayon::prelude::*;
use wasm_encoder::{Encode, Function, Instruction, SectionId};

use super::MergeError;
use super::pool::{ItemOrigin, PoolItem};
use super::sections::ModuleWriter;
use crate::wasm::limits;
use crate::wasm::read::IndexRole;
use crate::wasm::space::IndexSpace;

const FUNCTIONS_PER_TASK: usize = 128;

impl ModuleWriter<'_, '_> {
    pub(super) fn write_code(&self, out: &mut Vec<u8>) -> Result<(), MergeError> {
        let functions = &self.numbering.items[IndexSpace::Function];
        let is_imported =
            |&function: &PoolItem| matches!(self.pool.origin(function), ItemOrigin::Host(_));
        let defined = &functions[functions.partition_point(is_imported)..];
        if defined.is_empty() {
            return Ok(());
        }
        let runs: Vec<_> =
            defined.par_chunks(FUNCTIONS_PER_TASK).map(|run| self.bodies(run)).collect();
        let mut pieces = vec![Vec::new()];
        defined.len().encode(&mut pieces[0]);
        for run in runs {
            pieces.push(run?);
        }
        let size: usize = pieces.iter().map(Vec::len).sum();
        MergeError::unless_within("bytes of code", size, limits::MODULE_BYTES)?;
        out.push(SectionId::Code.into());
        size.encode(out);
        out.reserve(size);
        pieces.into_iter().for_each(|piece| out.extend_from_slice(&piece));
        Ok(())
    }

    /// Some entries of the code section.
    fn bodies(&self, functions: &[PoolItem]) -> Result<Vec<u8>, MergeError> {
        let (mut entries, mut body) = (Vec::new(), Vec::new());
        for &function in functions {
            match self.pool.origin(function) {
                ItemOrigin::Defined { instance, index } => {
                    body.clear();
                    self.patch(instance, index, &mut body);
                    if body.len() > limits::FUNCTION_BYTES {
                        return Err(MergeError::FunctionTooLarge { instance, function: index });
                    }
                    body[..].encode(&mut entries);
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
        }
        out.extend_from_slice(&body[copied..]);
    }
}
