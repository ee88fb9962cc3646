//! Refuses a result in which WASI would read one module's pointers in another's memory.
//!
//! WASI uses the memory that the calling instance exports as `memory`, and after merging there is
//! one instance. So the search goes from each WASI function that takes pointers to all that can
//! call it, directly or through a table or a reference. A caller with a memory must have that one.
//! A caller with none can only be passing on its own callers' pointers, and the search goes on.

use rustc_hash::FxHashSet;

use super::MergeError;
use super::callers::CallIndex;
use super::initialize::PooledExport;
use super::pool::{ItemOrigin, Pool, PoolItem};
use super::reach::Reach;
use crate::wasm::space::IndexSpace;
use crate::wasm::wasi::{is_wasi, takes_pointers};

const MEMORY: &str = "memory";

pub(super) fn check<'a>(
    pool: &Pool<'a>,
    reach: &Reach<'_, 'a>,
    exports: &[PooledExport],
) -> Result<(), MergeError> {
    let exported =
        exports.iter().position(|it| it.name == MEMORY && it.item.space == IndexSpace::Memory);
    let wasi_reads = exported.map(|export| exports[export].item);
    let mut memories = vec![None; pool.ids.len()];
    pool.order.iter().for_each(|&instance| memories[instance] = memory_of(pool, instance));
    let mut unexplored: Vec<(PoolItem, &str)> = (reach.items(IndexSpace::Function))
        .filter_map(|function| Some((function, pointer_taker(pool, function)?)))
        .collect();
    if unexplored.is_empty() || memories.iter().flatten().all(|&it| Some(it) == wasi_reads) {
        return Ok(());
    }

    let is_suspect = |instance: usize| memories[instance].is_none_or(|it| Some(it) != wasi_reads);
    let mut calls = CallIndex::of(pool, reach, is_suspect);
    let mut explored = FxHashSet::default();
    unexplored.reverse();
    while let Some((callee, function)) = unexplored.pop() {
        for call in calls.take_callers(pool, reach, callee) {
            if memories[call.instance].is_some() {
                let (instance, import, function) =
                    (call.instance, call.import, function.to_owned());
                return Err(MergeError::WasiMemory { instance, import, function, exported });
            }
            if explored.insert(call.caller) {
                unexplored.push((call.caller, function));
            }
        }
    }
    Ok(())
}

/// The name of a WASI function that takes pointers.
fn pointer_taker<'a>(pool: &Pool<'a>, function: PoolItem) -> Option<&'a str> {
    let ItemOrigin::Host(import) = pool.origin(function) else { return None };
    let import = &pool.assembly.host_imports[import];
    (is_wasi(&import.module) && takes_pointers(&import.name)).then_some(&import.name)
}

/// The memory that an instance's pointers are into: the one it exports as `memory`, or its first.
pub(super) fn memory_of(pool: &Pool, instance: usize) -> Option<PoolItem> {
    let named = pool.module(instance).export_named(MEMORY).map(|at| pool.exported(instance, at));
    let first =
        pool.ids[instance][IndexSpace::Memory].first().map(|&id| IndexSpace::Memory.item(id));
    named.filter(|item| item.space == IndexSpace::Memory).or(first)
}
