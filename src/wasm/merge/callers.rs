//! The call graph, backwards: which calls can reach a function.
//!
//! An indirect call can reach a function if it has the function's type, and its table can hold the
//! function. A table can if a segment puts the function there, or if the function's address is taken
//! and some code accesses that table.

use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::Operator;

use super::pool::{ItemOrigin, Pool, PoolItem};
use super::reach::Reach;
use crate::wasm::module::{SegmentEntries, SegmentMode};
use crate::wasm::read::IndexRole;
use crate::wasm::space::IndexSpace;

#[derive(Clone, Copy)]
pub(super) struct IndexedCall {
    pub caller: PoolItem,
    pub instance: usize,
    /// The import that it names, if it is a direct call of one.
    pub import: Option<usize>,
}

#[derive(Default)]
pub(super) struct CallIndex {
    direct: FxHashMap<PoolItem, Vec<IndexedCall>>,
    /// By the id of the type that is called, each with its table, or none for `call_ref`.
    indirect: FxHashMap<u32, Vec<(Option<PoolItem>, IndexedCall)>>,
    /// Each function with each table that an active segment puts it in.
    placed: FxHashSet<(PoolItem, PoolItem)>,
    /// The functions that code can hold as values, and so call or put in a table.
    address_taken: FxHashSet<PoolItem>,
}

impl CallIndex {
    /// Indexes the calls in the reached functions.
    pub fn of<'a>(pool: &Pool<'a>, reach: &Reach<'_, 'a>) -> Self {
        let mut calls = CallIndex::default();
        for function in reach.items(IndexSpace::Function) {
            if let ItemOrigin::Defined { instance, index } = pool.origin(function) {
                calls.add_calls(
                    pool,
                    IndexedCall { caller: function, instance, import: None },
                    index,
                );
            }
        }
        calls.add_places(pool, reach);
        calls
    }

    fn add_calls(&mut self, pool: &Pool, call: IndexedCall, function: u32) {
        let module = pool.module(call.instance);
        let code = module.parts.body(function);
        let mut called_type = 0;
        for site in &code.sites {
            let (index, _) = site.read(&module.bytes[code.range.clone()]);
            let item = pool.item(call.instance, site.role.space(), index);
            match site.role {
                IndexRole::Call => {
                    let import =
                        module.parts.imported[IndexSpace::Function].get(index as usize).copied();
                    self.direct.entry(item).or_default().push(IndexedCall { import, ..call });
                }
                IndexRole::IndirectType => called_type = item.id,
                IndexRole::IndirectTable => {
                    self.indirect.entry(called_type).or_default().push((Some(item), call));
                }
                IndexRole::CalledType => {
                    self.indirect.entry(item.id).or_default().push((None, call))
                }
                _ => {}
            }
        }
    }

    fn add_places<'a>(&mut self, pool: &Pool<'a>, reach: &Reach<'_, 'a>) {
        let constants = reach.constants;
        self.address_taken.extend(reach.referenced.iter().map(|&id| IndexSpace::Function.item(id)));
        for item in [IndexSpace::Global, IndexSpace::Table, IndexSpace::Element]
            .map(|it| reach.items(it))
            .into_iter()
            .flatten()
        {
            let ItemOrigin::Defined { instance, index } = pool.origin(item) else { continue };
            let parts = pool.parts(instance);
            match item.space {
                IndexSpace::Global => {
                    self.address_taken.extend(functions_in(constants.of_global(item.id)))
                }
                IndexSpace::Table => {
                    let first = parts.table_initializer(index);
                    let first = first.map(|it| constants.expression(pool, instance, it));
                    self.put(reach, functions_in(&first.unwrap_or_default()), Some(item));
                }
                _ => {
                    let segment = &parts.elements[index as usize];
                    let table = pool.active_segment(item).map(|segment| segment.target);
                    match &segment.entries {
                        _ if matches!(segment.mode, SegmentMode::Declared) => {}
                        SegmentEntries::Functions(functions) => {
                            let pooled = |&index| pool.item(instance, IndexSpace::Function, index);
                            self.put(reach, functions.iter().map(pooled), table);
                        }
                        SegmentEntries::Expressions(_, expressions) => {
                            for expression in expressions {
                                let code = constants.expression(pool, instance, expression);
                                self.put(reach, functions_in(&code), table);
                            }
                        }
                    }
                }
            }
        }
    }

    fn put(
        &mut self,
        reach: &Reach,
        functions: impl Iterator<Item = PoolItem>,
        table: Option<PoolItem>,
    ) {
        for function in functions {
            self.placed.extend(table.map(|table| (function, table)));
            if table.is_none_or(|table| reach.accessed_tables.contains(&table.id)) {
                self.address_taken.insert(function);
            }
        }
    }

    /// The calls that can reach a function.
    pub fn callers(&self, pool: &Pool, reach: &Reach, callee: PoolItem) -> Vec<IndexedCall> {
        let mut found = self.direct.get(&callee).cloned().unwrap_or_default();
        let is_address_taken = self.address_taken.contains(&callee);
        let can_hold = |table: Option<PoolItem>| match table {
            Some(table) if self.placed.contains(&(callee, table)) => true,
            Some(table) => is_address_taken && reach.accessed_tables.contains(&table.id),
            None => is_address_taken,
        };
        for ty in types_of(pool, callee) {
            let calls = self.indirect.get(&ty).into_iter().flatten();
            found.extend(calls.filter(|(table, _)| can_hold(*table)).map(|(_, call)| call));
        }
        found
    }
}

/// The ids of the types at which a function can be called.
fn types_of(pool: &Pool, function: PoolItem) -> Vec<u32> {
    let mut types = vec![pool.type_of(function)];
    if let ItemOrigin::Defined { instance, index } = pool.origin(IndexSpace::Type.item(types[0])) {
        let above = pool.parts(instance).types.supertypes(index);
        types.extend(above.map(|index| pool.item(instance, IndexSpace::Type, index).id));
    }
    types
}

fn functions_in(code: &[Operator]) -> impl Iterator<Item = PoolItem> {
    code.iter().filter_map(|instruction| match instruction {
        Operator::RefFunc { function_index } => Some(IndexSpace::Function.item(*function_index)),
        _ => None,
    })
}
