//! Warns where two instances' active segments write to the same part of a memory or a table.
//!
//! That is legal, but it nearly always means that two modules were each compiled to have the memory
//! to themselves. Overlaps within one module are left alone, since its own toolchain made them.

use std::ops::Range;

use rustc_hash::FxHashSet;
use wasmparser::Operator;

use super::constants::Constants;
use super::pool::{ActiveSegment, ItemOrigin, Pool, PoolItem};
use crate::diagnostic::{Code, Diagnostic, abbreviate, limits};
use crate::wasm::space::IndexSpace;

/// The bytes or the table entries that one segment writes.
struct Extent {
    instance: usize,
    target: PoolItem,
    /// The id of the host's global that `range` is counted from, if it is not counted from zero.
    base: Option<u32>,
    range: Range<u128>,
}

pub(super) fn warnings<'a>(pool: &Pool<'a>, constants: &Constants<'a>) -> Vec<Diagnostic> {
    let segments = || pool.order.iter().flat_map(|&instance| pool.active_segments(instance));
    // Only a target that an instance has imported can have two writers.
    let imported =
        segments().filter(|segment| pool.owner(segment.target) != Some(segment.instance));
    let shared: FxHashSet<PoolItem> = imported.map(|segment| segment.target).collect();
    let mut extents: Vec<Extent> = segments()
        .filter(|segment| segment.length > 0 && shared.contains(&segment.target))
        .filter_map(|segment| Extent::of(pool, constants, &segment))
        .collect();
    let area = |extent: &Extent| (extent.target.space as u8, extent.target.id, extent.base);
    extents.sort_by_key(|extent| (area(extent), extent.range.start));

    let (mut warnings, mut reported) = (Vec::new(), FxHashSet::default());
    for comparable in extents.chunk_by(|a, b| area(a) == area(b)) {
        let mut furthest = &comparable[0];
        for next in &comparable[1..] {
            let pair = [furthest.instance.min(next.instance), furthest.instance.max(next.instance)];
            if next.range.start < furthest.range.end
                && next.instance != furthest.instance
                && warnings.len() < limits::LINK_ERRORS
                && reported.insert((next.target, pair))
            {
                warnings.push(warning(pool, furthest, next));
            }
            if next.range.end > furthest.range.end {
                furthest = next;
            }
        }
    }
    warnings
}

impl Extent {
    /// `None` if the offset is neither a number, nor one of the host's globals plus a number.
    fn of<'a>(pool: &Pool<'a>, constants: &Constants<'a>, segment: &ActiveSegment) -> Option<Self> {
        use Operator::{GlobalGet, I32Add, I64Add};
        let (base, start) = match &constants.expression(pool, segment.instance, segment.offset)[..]
        {
            [GlobalGet { global_index }] => (Some(*global_index), 0),
            [number] => (None, unsigned(number)?),
            [GlobalGet { global_index }, number, I32Add | I64Add]
            | [number, GlobalGet { global_index }, I32Add | I64Add] => {
                (Some(*global_index), unsigned(number)?)
            }
            _ => return None,
        };
        let range = start..start + segment.length as u128;
        Some(Extent { instance: segment.instance, target: segment.target, base, range })
    }
}

fn unsigned(instruction: &Operator) -> Option<u128> {
    match instruction {
        Operator::I32Const { value } => Some(value.cast_unsigned().into()),
        Operator::I64Const { value } => Some(value.cast_unsigned().into()),
        _ => None,
    }
}

/// `second` starts inside `first`.
fn warning(pool: &Pool, first: &Extent, second: &Extent) -> Diagnostic {
    let name = |instance: usize| abbreviate(pool.assembly.instances[instance].name.clone());
    let title = |item: PoolItem| match pool.origin(item) {
        ItemOrigin::Host(import) => {
            let import = &pool.assembly.host_imports[import];
            format!("`{}`", abbreviate(format!("{}.{}", import.module, import.name)))
        }
        _ => {
            let kind = if item.space == IndexSpace::Memory { "memory" } else { "table" };
            format!("a {kind} of `{}`", pool.owner(item).map(name).unwrap_or_default())
        }
    };
    let (contents, units, kind, option) = match first.target.space {
        IndexSpace::Memory => ("data", "bytes", "memory", "--global-base"),
        _ => ("elements", "entries", "table", "--table-base"),
    };
    let (one, other) = (name(first.instance), name(second.instance));
    let (from, to) = (second.range.start, first.range.end.min(second.range.end) - 1);
    let counted = first.base.map(|id| format!(" after {}", title(IndexSpace::Global.item(id))));
    let message =
        format!("the {contents} of `{one}` and `{other}` overlap in {}", title(first.target));
    Diagnostic::new(Code::OverlappingSegments, message)
        .note(format!(
            "both write {units} {from} to {to}{}, and the module that is set up later wins",
            counted.unwrap_or_default()
        ))
        .help(format!(
            "give each module its own {kind}, or compile one for another offset, as with wasm-ld's \
             `{option}`"
        ))
}
