//! Which memory the pointers of each WASI import point into, and which memory the host reads.
//!
//! With separate modules, WASI uses the memory of the instance that calls it. That is nearly always the instance
//! that imports the function. In the other cases, a search goes from the import to all that can
//! call it, directly or through a table or a reference. A caller without a memory can only be
//! passing on its own callers' pointers, so the search goes on from there.

use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::{Operator, TypeRef};

use super::callers::CallIndex;
use super::constants::Constants;
use super::error::WasiObstacle;
use super::pool::{ItemOrigin, Pool, PoolItem};
use super::reach::Reach;
use super::{EmptyCall, MergeError, initialize};
use crate::wasm::module::SegmentEntries;
use crate::wasm::space::IndexSpace;
use crate::wasm::wasi::{MEMORY, WasiSignature, is_wasi};
use crate::wasm::{ExternType, WasmModule};

/// An import that ends at the empty system, or at a function of the host's WASI that takes pointers.
pub(super) struct WasiImport<'a> {
    pub instance: usize,
    pub import: usize,
    /// Among the instance's functions.
    index: usize,
    name: &'a str,
    pub service: Service,
    /// What its pointers point into. `None` if no caller has a memory, or if nothing reaches it.
    pub memory: Option<PoolItem>,
}

#[derive(Clone, Copy)]
pub(super) enum Service {
    /// One of the assembly's host imports.
    Host(usize),
    Empty(EmptyCall),
}

/// What an adapter needs to know of a memory's type.
pub(super) struct MemoryShape {
    pub is_shared: bool,
    pub is_64_bit: bool,
    pub most_pages: Option<u64>,
}

/// The memory that an instance's pointers are into: the one it exports as `memory`, or its first.
pub(super) fn memory_of(pool: &Pool, instance: usize) -> Option<PoolItem> {
    let first =
        pool.ids[instance][IndexSpace::Memory].first().map(|&id| IndexSpace::Memory.item(id));
    memory_exported_by(pool, instance).or(first)
}

pub(super) fn memory_exported_by(pool: &Pool, instance: usize) -> Option<PoolItem> {
    let item = pool.exported(instance, pool.module(instance).export_named(MEMORY)?);
    (item.space == IndexSpace::Memory).then_some(item)
}

/// The memory that the result exports as `memory`.
pub(super) fn exported_memory(pool: &Pool) -> Option<PoolItem> {
    let export = pool.assembly.exports.iter().find(|export| export.name == MEMORY)?;
    Some(pool.exported(export.instance, export.export)).filter(|it| it.space == IndexSpace::Memory)
}

impl MemoryShape {
    pub fn of(pool: &Pool, memory: PoolItem) -> Self {
        match pool.origin(memory) {
            ItemOrigin::Host(import) => match pool.assembly.host_imports[import].ty {
                ExternType::Memory { size, shared } => {
                    Self { is_shared: shared, is_64_bit: size.is_64_bit, most_pages: size.most }
                }
                _ => unreachable!("it is in the space of memories"),
            },
            ItemOrigin::Defined { instance, index } => {
                match pool.parts(instance).declared[IndexSpace::Memory][index as usize] {
                    TypeRef::Memory(ty) => Self {
                        is_shared: ty.shared,
                        is_64_bit: ty.memory64,
                        most_pages: ty.maximum,
                    },
                    _ => unreachable!("it is in the space of memories"),
                }
            }
            ItemOrigin::Synthetic(_) => unreachable!("no memory is synthetic"),
        }
    }
}

/// All such imports, each with the memory of the instance that has it. Those that end at the host
/// are left out unless `with_host`.
pub(super) fn imports<'a>(pool: &Pool<'a>, with_host: bool) -> Vec<WasiImport<'a>> {
    let mut found = Vec::new();
    for &instance in &pool.order {
        let mut memory = None;
        let imported = &pool.parts(instance).imported[IndexSpace::Function];
        for (index, &import) in imported.iter().enumerate() {
            let function = pool.item(instance, IndexSpace::Function, index as u32);
            let (name, service) = match (pool.origin(function), pool.empty_calls.get(&function)) {
                (_, Some(&call)) => (call.function.name(), Service::Empty(call)),
                (ItemOrigin::Host(host), _) if with_host && takes_pointers(pool, host) => {
                    (pool.assembly.host_imports[host].name.as_str(), Service::Host(host))
                }
                _ => continue,
            };
            let memory = *memory.get_or_insert_with(|| memory_of(pool, instance));
            found.push(WasiImport { instance, import, index, name, service, memory });
        }
    }
    found
}

/// An unknown function of WASI's module is assumed to take pointers.
fn takes_pointers(pool: &Pool, host_import: usize) -> bool {
    let import = &pool.assembly.host_imports[host_import];
    is_wasi(&import.module)
        && WasiSignature::named(&import.module, &import.name).is_none_or(|it| it.takes_pointers())
}

impl WasiImport<'_> {
    pub fn takes_pointers(&self) -> bool {
        match self.service {
            Service::Host(_) => true,
            Service::Empty(call) => call.function.takes_pointers(),
        }
    }

    pub fn refuse(&self, obstacle: WasiObstacle) -> MergeError {
        let (instance, import) = (self.instance, Some(self.import));
        MergeError::WasiMemory { instance, import, function: self.name.to_owned(), obstacle }
    }
}

/// Whether every caller of each import is sure to have the importer's memory, without a search.
pub(super) fn callers_are_evident(pool: &Pool, imports: &[WasiImport]) -> bool {
    imports.chunk_by(|a, b| a.instance == b.instance).all(|of_instance| {
        let with_pointers = of_instance.iter().filter(|import| import.takes_pointers());
        let indices: FxHashSet<u32> = with_pointers.map(|import| import.index as u32).collect();
        let WasiImport { instance, memory, .. } = of_instance[0];
        indices.is_empty() || memory.is_some() && !can_hand_out(pool.module(instance), &indices)
    })
}

/// Whether a module may make a reference to one of these functions. It has to declare that.
fn can_hand_out(module: &WasmModule, functions: &FxHashSet<u32>) -> bool {
    let parts = &module.parts;
    let refers = |expression| {
        module.instructions(expression).any(|instruction| {
            matches!(instruction, Operator::RefFunc { function_index } if functions.contains(&function_index))
        })
    };
    let is_exported =
        |(space, index): &(_, u32)| *space == IndexSpace::Function && functions.contains(index);
    parts.exported.iter().any(is_exported)
        || parts
            .global_initializers
            .iter()
            .chain(parts.table_initializers.iter().flatten())
            .any(refers)
        || parts.elements.iter().any(|segment| match &segment.entries {
            SegmentEntries::Functions(entries) => entries.iter().any(|it| functions.contains(it)),
            SegmentEntries::Expressions(_, entries) => entries.iter().any(refers),
        })
}

/// Corrects each import's memory by finding its callers. The pool is of no further use for merging.
pub(super) fn search_callers<'a>(
    pool: &mut Pool<'a>,
    imports: &mut [WasiImport],
) -> Result<(), MergeError> {
    // Several imports may be one function, and their callers have to be told apart.
    let mut separate = |import: &WasiImport| {
        let shared = pool.item(import.instance, IndexSpace::Function, import.index as u32);
        let own = pool.make_function(String::new(), pool.type_of(shared), Vec::new());
        pool.ids[import.instance][IndexSpace::Function][import.index] = own.id;
        own
    };
    let functions: Vec<PoolItem> = imports.iter().map(&mut separate).collect();
    let constants = Constants::evaluate(pool)?;
    let mut reach = Reach::new(pool, &constants);
    reach.add_all(pool, entry_roots(pool));
    let calls = CallIndex::of(pool, &reach);
    let memories: FxHashMap<usize, PoolItem> =
        pool.order.iter().filter_map(|&it| Some((it, memory_of(pool, it)?))).collect();

    for (import, function) in imports.iter_mut().zip(functions) {
        if !reach.contains(function) || !import.takes_pointers() {
            import.memory = None;
            continue;
        }
        let (mut unexplored, mut explored) = (vec![function], FxHashSet::default());
        let mut first_user = import.instance;
        while let Some(callee) = unexplored.pop() {
            for call in calls.callers(pool, &reach, callee) {
                match (memories.get(&call.instance), import.memory) {
                    (None, _) if explored.insert(call.caller) => unexplored.push(call.caller),
                    (Some(&memory), None) => {
                        (import.memory, first_user) = (Some(memory), call.instance);
                    }
                    (Some(&memory), Some(known)) if memory != known => {
                        return Err(MergeError::WasiMemory {
                            instance: call.instance,
                            import: call.import,
                            function: import.name.to_owned(),
                            obstacle: WasiObstacle::TwoMemories {
                                importer: import.instance,
                                other: first_user,
                            },
                        });
                    }
                    _ => {}
                }
            }
        }
    }
    Ok(())
}

/// The roots of reachability: the exports, the set-up functions, and the host's own tables.
fn entry_roots(pool: &Pool) -> Vec<PoolItem> {
    let exports = pool.assembly.exports.iter().map(|it| pool.exported(it.instance, it.export));
    let mut items: Vec<PoolItem> = exports.collect();
    items.extend(initialize::uncalled(pool, |_| false).into_values());
    for &instance in &pool.order {
        let start = pool.parts(instance).start;
        items.extend(start.map(|index| pool.item(instance, IndexSpace::Function, index)));
        let targets = pool.active_segments(instance).map(|segment| segment.target);
        items.extend(targets.filter(|&target| pool.owner(target).is_none()));
    }
    items
}

/// The memory in which the host will read pointers, if any import passes it some.
///
/// That is the one exported as `memory`. But a host that supplies a memory, and that no module
/// offers one to, reads the memory that it supplied. If there is neither, a caller's is chosen.
pub(super) fn memory_for_host(pool: &Pool, imports: &[WasiImport]) -> Option<PoolItem> {
    let hosted = imports.iter().filter(|import| matches!(import.service, Service::Host(_)));
    let callers: Vec<(usize, PoolItem)> =
        hosted.filter_map(|import| Some((import.instance, import.memory?))).collect();
    let is_supplied = |&&(instance, memory): &&(usize, PoolItem)| {
        pool.owner(memory).is_none() && memory_exported_by(pool, instance).is_none()
    };
    let is_mains = |&&(instance, _): &&(usize, _)| pool.assembly.roots.first() == Some(&instance);
    let chosen = callers.iter().find(is_supplied).or(callers.iter().find(is_mains));
    let &(_, chosen) = chosen.or(callers.first())?;
    match exported_memory(pool) {
        Some(exported) if !callers.iter().all(|caller| is_supplied(&caller)) => Some(exported),
        _ => Some(chosen),
    }
}
