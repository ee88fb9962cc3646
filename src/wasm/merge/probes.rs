//! Probes: a few instructions in each function, which keep a stack of the functions that are running.
//!
//! An interpreter need not say where a trap happened. So each function, as it starts, raises the
//! global `depth` and writes its id at that address of the glue's desk. It keeps its depth in a new
//! local, and puts that back after each call. Returning then needs no probe, wherever it happens.

use wasm_encoder::{Encode, InstructionSink, MemArg, MemArgTarget, ValType};
use wasmparser::{BinaryReader, Operator, TypeRef};

use super::glue::{FRAME_BYTES, GROUND};
use super::numbering::Numbering;
use super::pool::{Pool, PoolItem, PooledCode};
use crate::wasm::limits::FEATURES;
use crate::wasm::read::{IndexRole, IndexSite};
use crate::wasm::space::IndexSpace;

const RETURN_CALL: u8 = 0x12;
const RETURN_CALL_INDIRECT: u8 = 0x13;

#[derive(Clone, Copy)]
pub(super) struct Probes {
    /// The instance that gets none.
    pub glue: usize,
    pub desk: PoolItem,
    pub depth: PoolItem,
}

/// The probes of one function, with the indices that they have in the result.
pub(super) struct FunctionProbes {
    depth: u32,
    local: u32,
    /// Whether the call that is being copied will come back.
    awaits_return: bool,
}

impl Probes {
    /// Writes a body's locals and its first probe, and gives how much of the body that covers.
    ///
    /// `None` for the glue, and where a local's type has an index, which no engine here runs.
    pub fn begin(
        self,
        (pool, numbering): (&Pool, &Numbering),
        (instance, function): (usize, u32),
        out: &mut Vec<u8>,
    ) -> Option<(FunctionProbes, usize)> {
        let (parts, code) = (pool.parts(instance), pool.parts(instance).body(function));
        let body = &pool.module(instance).bytes[code.range.clone()];
        let TypeRef::Func(ty) = parts.declared[IndexSpace::Function][function as usize] else {
            return None;
        };
        let mut local = parts.types.get(ty).definition.unwrap_func().params().len() as u32;
        let mut reader = BinaryReader::new_features(body, 0, FEATURES);
        let (groups, first_group) = (reader.read_var_u32().ok()?, reader.current_position());
        for _ in 0..groups {
            local += reader.read_var_u32().ok()?;
            reader.read::<wasmparser::ValType>().ok()?;
        }
        let end = reader.current_position();
        if instance == self.glue || code.sites.first().is_some_and(|site| site.offset() < end) {
            return None;
        }
        (groups + 1).encode(out);
        out.extend_from_slice(&body[first_group..end]);
        1_u32.encode(out);
        ValType::I32.encode(out);

        let (depth, desk) = (numbering.index(self.depth), numbering.index(self.desk));
        InstructionSink::new(out)
            .global_get(depth)
            .i32_const(FRAME_BYTES as i32)
            .i32_add()
            .local_tee(local)
            .global_set(depth)
            .local_get(local)
            .i32_const(pool.item(instance, IndexSpace::Function, function).id as i32)
            .i32_store(MemArg {
                offset: 0,
                align: 2,
                target: MemArgTarget::Memory(desk),
                ordering: None,
            });
        Some((FunctionProbes { depth, local, awaits_return: false }, end))
    }

    /// The first probe of a function that the merge has made, and that calls nothing.
    pub fn entry<'a>(self, function: PoolItem) -> PooledCode<'a> {
        let global_index = self.depth.id;
        let target = wasmparser::MemArgTarget::Memory(self.desk.id);
        let memarg =
            wasmparser::MemArg { align: 2, max_align: 2, offset: 0, target, ordering: None };
        vec![
            Operator::GlobalGet { global_index },
            Operator::I32Const { value: FRAME_BYTES as i32 },
            Operator::I32Add,
            Operator::GlobalSet { global_index },
            Operator::GlobalGet { global_index },
            Operator::I32Const { value: function.id as i32 },
            Operator::I32Store { memarg },
        ]
    }

    /// Made code that runs at the bottom of the stack, with that emptied after each of its calls.
    pub fn grounded(self, code: PooledCode) -> PooledCode {
        let mut probed = Vec::new();
        for instruction in code {
            let is_call = matches!(instruction, Operator::Call { .. });
            probed.push(instruction);
            if is_call {
                probed.push(Operator::I32Const { value: GROUND as i32 });
                probed.push(Operator::GlobalSet { global_index: self.depth.id });
            }
        }
        probed
    }
}

impl FunctionProbes {
    /// Whether a site is the first of a tail call, which needs [`Self::leave`] before its opcode.
    pub fn is_at_tail_call(&mut self, body: &[u8], site: IndexSite) -> bool {
        if !matches!(site.role, IndexRole::Call | IndexRole::IndirectType) {
            return false;
        }
        self.awaits_return = !matches!(body[site.offset() - 1], RETURN_CALL | RETURN_CALL_INDIRECT);
        !self.awaits_return
    }

    /// Whether a site ends a call that comes back, which needs [`Self::come_back`] after it.
    pub fn is_at_return(&self, site: IndexSite) -> bool {
        self.awaits_return && matches!(site.role, IndexRole::Call | IndexRole::IndirectTable)
    }

    pub fn leave(&self, out: &mut Vec<u8>) {
        let mut code = InstructionSink::new(out);
        code.local_get(self.local).i32_const(FRAME_BYTES as i32).i32_sub().global_set(self.depth);
    }

    pub fn come_back(&self, out: &mut Vec<u8>) {
        InstructionSink::new(out).local_get(self.local).global_set(self.depth);
    }
}
