//! The index that each reached item has in the result.

use std::cmp::Reverse;

use wasm_encoder::reencode::{Error, Reencode};
use wasm_encoder::{ConstExpr, Instruction};
use wasmparser::Operator;

use super::MergeError;
use super::fusion::TableFusion;
use super::pool::{ItemOrigin, Pool, PoolItem};
use super::reach::Reach;
use super::schedule::Schedule;
use crate::wasm::limits;
use crate::wasm::space::{IndexSpace, PerSpace, Renumber};

/// The index of an unreachable item. If it were ever written, validation would fail.
const LEFT_OUT: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Numbering {
    /// In the order of their indices.
    pub items: PerSpace<Vec<PoolItem>>,
    /// By id.
    indices: PerSpace<Vec<u32>>,
}

impl Numbering {
    /// `first_memory` goes before the other defined memories.
    pub fn new(
        pool: &Pool,
        reach: &Reach,
        schedule: &Schedule,
        fusion: &TableFusion,
        first_memory: Option<PoolItem>,
    ) -> Result<Self, MergeError> {
        let mut numbering = Numbering::default();
        for space in IndexSpace::ALL {
            // The order of ids already has the imports first, and the instances in their order.
            let mut items: Vec<PoolItem> = reach.items(space).collect();
            let is_defined = |item| matches!(pool.origin(item), ItemOrigin::Defined { .. });
            match space {
                IndexSpace::Global => {
                    items.retain(|&global| !is_defined(global));
                    let defined = reach.constants.order.iter().map(|&id| space.item(id));
                    items.extend(defined.filter(|&global| reach.contains(global)));
                }
                // The most used comes first, since an access to any other takes one byte more.
                IndexSpace::Memory => items.sort_by_key(|&memory| {
                    is_defined(memory)
                        .then(|| (Some(memory) != first_memory, Reverse(reach.mentions(memory))))
                }),
                IndexSpace::Element | IndexSpace::Data => {
                    items.sort_by_key(|segment| schedule.turns.get(segment));
                }
                _ => {}
            }
            let is_fused = space == IndexSpace::Table && fusion.is_used();
            let mut indices = vec![LEFT_OUT; pool.origins[space].len()];
            for (index, item) in (0..).zip(&items) {
                indices[item.id as usize] = if is_fused { 0 } else { index };
            }
            if is_fused {
                items.clear();
            }
            let (what, most) = limit_of(space);
            MergeError::check_limit(what, items.len(), most)?;
            (numbering.items[space], numbering.indices[space]) = (items, indices);
        }
        Ok(numbering)
    }

    #[inline]
    pub fn index(&self, item: PoolItem) -> u32 {
        self.indices[item.space][item.id as usize]
    }

    /// `None` for an item that is left out.
    pub fn index_if_kept(&self, item: PoolItem) -> Option<u32> {
        Some(self.index(item)).filter(|&index| index != LEFT_OUT)
    }

    /// Encodes something whose indices are those of an instance's module.
    pub fn convert<T>(
        &self,
        pool: &Pool,
        instance: usize,
        convert: impl FnOnce(&mut Renumber) -> Result<T, Error>,
    ) -> T {
        Renumber(&mut |space, index| self.index(pool.item(instance, space, index))).apply(convert)
    }

    /// Encodes an instruction whose indices are ids.
    pub fn instruction<'a>(&self, instruction: &Operator<'a>) -> Instruction<'a> {
        let mut index = |space: IndexSpace, id| self.index(space.item(id));
        Renumber(&mut index).apply(|it| it.instruction(instruction.clone()))
    }

    pub fn expression(&self, code: &[Operator]) -> ConstExpr {
        ConstExpr::extended(code.iter().map(|instruction| self.instruction(instruction)))
    }
}

fn limit_of(space: IndexSpace) -> (&'static str, usize) {
    match space {
        IndexSpace::Type => ("types", limits::DEFINITIONS),
        IndexSpace::Function => ("functions", limits::DEFINITIONS),
        IndexSpace::Table => ("tables", limits::TABLES),
        IndexSpace::Memory => ("memories", limits::MEMORIES),
        IndexSpace::Global => ("globals", limits::DEFINITIONS),
        IndexSpace::Tag => ("tags", limits::DEFINITIONS),
        IndexSpace::Element => ("element segments", limits::SEGMENTS),
        IndexSpace::Data => ("data segments", limits::SEGMENTS),
    }
}
