//! The result's exports, arranged so that each `_initialize` runs once, and none is skipped.
//!
//! Apart, a host calls a library's `_initialize` before it uses the library. Merged, the host sees
//! only the program, so the program's *entries*, its `_start` and its `_initialize`, make those
//! calls first. A program with no entry makes them at the end of instantiation, unless they can
//! call the host, which may not be ready until it has the instance's exports. Then every exported
//! function is an entry, and the result gains an `_initialize`.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::{BlockType, Operator, ValType};

use super::WasmSupply;
use super::constants::Constants;
use super::pool::{MadeGlobal, Pool, PoolItem};
use super::reach::Reach;
use super::schedule::Schedule;
use crate::wasm::space::IndexSpace;
use crate::wasm::{ExternType, START};

const INITIALIZE: &str = "_initialize";

pub(super) struct PooledExport<'a> {
    pub name: &'a str,
    pub item: PoolItem,
}

/// The assembly's exports in their order, and perhaps an `_initialize` after them.
pub(super) fn arrange<'a>(
    pool: &mut Pool<'a>,
    constants: &Constants<'a>,
    schedule: &mut Schedule,
) -> Vec<PooledExport<'a>> {
    let wanted = &pool.assembly.exports;
    let mut exports: Vec<PooledExport> = wanted
        .iter()
        .map(|it| PooledExport { name: &it.name, item: pool.exported(it.instance, it.export) })
        .collect();
    let mut entries: FxHashSet<usize> =
        (0..wanted.len()).filter(|&export| is_entry(pool, export)).collect();
    let initializers = initializers(pool, &exports, &entries);
    if initializers.is_empty() {
        return exports;
    }

    let initialize_all = run_once(pool, initializers.keys().copied());
    if entries.is_empty() {
        let mut reach = Reach::new(pool, constants);
        reach.add_all(pool, [initialize_all]);
        if reach.calls_host {
            entries.extend(
                (0..wanted.len()).filter(|&at| exports[at].item.space == IndexSpace::Function),
            );
            if exports.iter().all(|export| export.name != INITIALIZE) {
                exports.push(PooledExport { name: INITIALIZE, item: initialize_all });
            }
        }
        // The second case is that of an export `_initialize` which is not a function.
        if !reach.calls_host
            || exports.iter().all(|export| export.item.space != IndexSpace::Function)
        {
            schedule.call(initialize_all);
        }
    }
    let mut wrappers = FxHashMap::default();
    for (at, (export, source)) in exports.iter_mut().zip(wanted).enumerate() {
        let own_name = &pool.module(source.instance).exports[source.export].name;
        if own_name == INITIALIZE && initializers.contains_key(&export.item) {
            export.item = initialize_all;
        } else if entries.contains(&at) {
            let wrap = || initializing_first(pool, at, initialize_all);
            export.item = *wrappers.entry(export.item).or_insert_with(wrap);
        }
    }
    exports
}

/// Whether an export is a function with an entry's name, in the result or in the main module.
fn is_entry(pool: &Pool, export: usize) -> bool {
    let export = &pool.assembly.exports[export];
    let original = &pool.module(export.instance).exports[export.export];
    let is_main = pool.assembly.roots.first() == Some(&export.instance);
    let has_entry_name = |name: &str| name == START || name == INITIALIZE;
    matches!(original.ty, ExternType::Function(_))
        && (has_entry_name(&export.name) || is_main && has_entry_name(&original.name))
}

/// The `_initialize` functions that no module calls, in order, each with its instance.
/// `is_command` tells which of the assembly's exports the host calls as `_start`.
pub(super) fn uncalled(
    pool: &Pool,
    is_command: impl Fn(usize) -> bool,
) -> IndexMap<PoolItem, usize> {
    let (mut found, mut imported) = (IndexMap::new(), FxHashSet::default());
    for &instance in &pool.order {
        let module = pool.module(instance);
        let own = module.export_named(INITIALIZE).filter(|&export| {
            matches!(&module.exports[export].ty,
                ExternType::Function(ty) if ty.params.is_empty() && ty.results.is_empty())
        });
        if let Some(export) = own {
            found.entry(pool.exported(instance, export)).or_insert(instance);
        }
        // To import one only to export it as one's own is not to take on calling it.
        let passed_on = own.and_then(|export| module.exports[export].reexports);
        for (import, supply) in pool.assembly.instances[instance].supplies.iter().enumerate() {
            if let &WasmSupply::Export { instance, export } = supply
                && pool.module(instance).exports[export].name == INITIALIZE
                && Some(import) != passed_on
            {
                imported.insert(pool.exported(instance, export));
            }
        }
    }
    // A host that calls a module's `_start` does not call its `_initialize`.
    let commands: FxHashSet<usize> = (pool.assembly.exports.iter().enumerate())
        .filter(|(at, _)| is_command(*at))
        .map(|(_, export)| export.instance)
        .collect();
    found.retain(|function, instance| !imported.contains(function) && !commands.contains(instance));
    found
}

/// Those of them that the host will not call either.
fn initializers(
    pool: &Pool,
    exports: &[PooledExport],
    entries: &FxHashSet<usize>,
) -> IndexMap<PoolItem, usize> {
    let mut found = uncalled(pool, |at| exports[at].name == START && entries.contains(&at));
    // The last needs no help if it is the only entry: it then runs as often as the host calls it.
    if let Some((&last, _)) = found.last()
        && !entries.is_empty()
        && entries.iter().all(|&entry| exports[entry].item == last)
    {
        found.pop();
    }
    found
}

/// A function that calls these in turn, the first time that it is called.
fn run_once(pool: &mut Pool, functions: impl Iterator<Item = PoolItem>) -> PoolItem {
    let (name, value) = ("initialized".to_owned(), Operator::I32Const { value: 0 });
    let has_run = pool.make_global(MadeGlobal { name, ty: ValType::I32, mutable: true, value }).id;
    let mut code = vec![
        Operator::GlobalGet { global_index: has_run },
        Operator::I32Eqz,
        Operator::If { blockty: BlockType::Empty },
        Operator::I32Const { value: 1 },
        Operator::GlobalSet { global_index: has_run },
    ];
    code.extend(functions.map(|function| Operator::Call { function_index: function.id }));
    code.push(Operator::End);
    let ty = pool.plain_type(&[], &[]);
    pool.make_function("initialize".to_owned(), ty, code)
}

/// A function that calls `first`, and then does what an exported function does.
fn initializing_first(pool: &mut Pool, export: usize, first: PoolItem) -> PoolItem {
    let export = &pool.assembly.exports[export];
    let ExternType::Function(signature) = &pool.module(export.instance).exports[export.export].ty
    else {
        unreachable!("an entry is a function")
    };
    let function = pool.exported(export.instance, export.export);
    let mut code = vec![Operator::Call { function_index: first.id }];
    let params = 0..signature.params.len() as u32;
    code.extend(params.map(|local_index| Operator::LocalGet { local_index }));
    code.push(Operator::Call { function_index: function.id });
    pool.make_function(format!("entry.{}", export.name), pool.type_of(function), code)
}
