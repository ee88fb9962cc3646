//! Several tables as one, so that modules which did without reference types still can.
//!
//! Nearly every compiled module has a table, and a second table needs that feature. A table that
//! only `call_indirect` uses, and that the host never sees, can be a stretch of a longer one. Each
//! such call first passes its index through a small function, which moves it into that stretch, or
//! out of bounds if it was so before. If any table is not of this kind, all are kept apart.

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
    stretches: FxHashMap<u32, TableStretch>,
    pub size: u64,
}

struct TableStretch {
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
            fusion.stretches.insert(table.id, TableStretch { base, translate });
            fusion.size += size;
        }
        fusion
    }

    pub fn is_used(&self) -> bool {
        !self.stretches.is_empty()
    }

    pub fn translator(&self, table: PoolItem) -> Option<PoolItem> {
        Some(self.stretches.get(&table.id)?.translate)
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
            && let Some(stretch) = self.stretches.get(&segment.target.id)
            && let [Operator::I32Const { value }] = &mut offset[..]
        {
            *value += stretch.base;
        }
        offset
    }
}

/// The signs that cost nothing to read. To miss the feature is harmless: fusing is right anyway.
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
        && reach.handled_tables.is_empty()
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
