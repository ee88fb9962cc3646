//! Joins several tables into one, so that the result does not need the reference types feature.
//!
//! Nearly every compiled module has a table, and a second table needs that feature. A table that
//! only `call_indirect` uses, and that the host never sees, can become a slice of a longer table.
//! Each such call first passes its index to a small function, which adds the slice's base. An index
//! that was out of bounds stays so. If any table does not qualify, none are joined.

use rustc_hash::FxHashMap;
use wasmparser::{Operator, RefType, TypeRef, ValType};

use super::constants::Constants;
use super::custom::declares_feature;
use super::initialize::PooledExport;
use super::pool::{ActiveSegment, ItemOrigin, Pool, PoolItem, PooledCode};
use super::reach::Reach;
use crate::wasm::limits;
use crate::wasm::space::IndexSpace;

/// It is empty if the tables are kept apart.
#[derive(Default)]
pub(super) struct TableFusion {
    /// By the id of each table.
    slices: FxHashMap<u32, TableSlice>,
    pub size: u64,
}

struct TableSlice {
    base: i32,
    /// The function from an index of the table to one of the fused table.
    translate: PoolItem,
}

impl TableFusion {
    pub fn plan<'a>(
        pool: &mut Pool<'a>,
        reach: &mut Reach<'_, 'a>,
        exports: &[PooledExport],
    ) -> Self {
        let tables: Vec<PoolItem> = reach.items(IndexSpace::Table).collect();
        let mut fusion = TableFusion::default();
        if tables.len() < 2
            || needs_reference_types(pool)
            || !can_fuse(pool, reach, exports, &tables)
        {
            return fusion;
        }
        let ty = pool.plain_type(&[ValType::I32], &[ValType::I32]);
        for table in tables {
            let (base, size) = (fusion.size as i32, pool.least_size(table));
            let name = format!("table_at_{base}");
            let translate = pool.make_function(name, ty, translation(base, size as i32));
            reach.add_all(pool, [translate]);
            fusion.slices.insert(table.id, TableSlice { base, translate });
            fusion.size += size;
        }
        fusion
    }

    pub fn is_used(&self) -> bool {
        !self.slices.is_empty()
    }

    pub fn translator(&self, table: PoolItem) -> Option<PoolItem> {
        Some(self.slices.get(&table.id)?.translate)
    }

    /// Where a segment is written in the result.
    pub fn offset<'a>(
        &self,
        pool: &Pool<'a>,
        constants: &Constants<'a>,
        segment: &ActiveSegment,
    ) -> PooledCode<'a> {
        let mut offset = constants.expression(pool, segment.instance, segment.offset);
        if segment.target.space == IndexSpace::Table
            && let Some(slice) = self.slices.get(&segment.target.id)
            && let [Operator::I32Const { value }] = &mut offset[..]
        {
            *value += slice.base;
        }
        offset
    }
}

/// Checks only the signs that are cheap to read. A wrong `false` is harmless, since fusing is correct
/// either way.
fn needs_reference_types(pool: &Pool) -> bool {
    pool.order.iter().map(|&instance| pool.module(instance)).any(|module| {
        module.parts.count(IndexSpace::Table) > 1 || declares_feature(module, "reference-types")
    })
}

fn can_fuse<'a>(
    pool: &Pool<'a>,
    reach: &Reach<'_, 'a>,
    exports: &[PooledExport],
    tables: &[PoolItem],
) -> bool {
    let is_plain = |&table: &PoolItem| {
        let ItemOrigin::Defined { instance, index } = pool.origin(table) else { return false };
        let parts = pool.parts(instance);
        parts.table_initializer(index).is_none()
            && matches!(parts.declared[IndexSpace::Table][index as usize],
                TypeRef::Table(ty) if ty.element_type == RefType::FUNCREF && !ty.table64)
    };
    let mut segments =
        reach.items(IndexSpace::Element).filter_map(|item| pool.active_segment(item));
    tables.iter().all(is_plain)
        && tables.iter().map(|&table| pool.least_size(table)).sum::<u64>() <= limits::TABLE_ENTRIES
        && reach.accessed_tables.is_empty()
        && exports.iter().all(|export| export.item.space != IndexSpace::Table)
        && !segments.any(|segment| reach.constants.may_trap(pool, &segment))
}

/// `if index < size then base + index else -1`
fn translation(base: i32, size: i32) -> PooledCode<'static> {
    vec![
        Operator::LocalGet { local_index: 0 },
        Operator::I32Const { value: base },
        Operator::I32Add,
        Operator::I32Const { value: -1 },
        Operator::LocalGet { local_index: 0 },
        Operator::I32Const { value: size },
        Operator::I32LtU,
        Operator::Select,
    ]
}
