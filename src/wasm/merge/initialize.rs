//! The result's exports, arranged so that each `_initialize` runs once, and none is skipped.
//!
//! With separate modules, a host calls a library's `_initialize` before it uses the library. Merged, the host sees
//! only the program. So the steps that wait (see `setup.rs`) run at the first call of an *entry
//! point*: the program's `_start` or its `_initialize`. If the program has neither, or if a start
//! function is among those steps, every exported function runs them first.

use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::{BlockType, Operator, ValType};

use super::WasmSupply;
use super::pool::{Pool, PoolItem, PooledCode, SyntheticGlobal};
use super::reach::Reach;
use super::schedule::Schedule;
use super::setup::{Initializers, Setup};
use crate::wasm::space::IndexSpace;
use crate::wasm::{ExternType, START};

pub(super) const INITIALIZE: &str = "_initialize";

pub(super) struct PooledExport<'a> {
    pub name: &'a str,
    pub item: PoolItem,
}

/// The `_initialize` functions that neither a module nor the host will call.
pub(super) fn left_to_the_merger(pool: &Pool) -> Initializers {
    let exports = &pool.assembly.exports;
    let mut found = uncalled(pool, |at| exports[at].name == START && is_entry(pool, at));
    let entries = (0..exports.len()).filter(|&at| is_entry(pool, at));
    let entries: FxHashSet<PoolItem> =
        entries.map(|at| pool.exported(exports[at].instance, exports[at].export)).collect();
    // If the last step of all is the only entry point, it runs as often as the host calls it.
    let runs_code = |it: &&usize| found.contains_key(it) || pool.parts(**it).start.is_some();
    if let Some(&last) = pool.order.iter().rfind(runs_code)
        && found.get(&last).is_some_and(|it| entries.len() == 1 && entries.contains(it))
        && !shares_cycle_with_other_code(pool, &found, last)
    {
        found.remove(&last);
    }
    found
}

/// In a cycle, `cycle.rs` may put any instance's code last.
fn shares_cycle_with_other_code(pool: &Pool, initializers: &Initializers, instance: usize) -> bool {
    let cycle = pool.modules.components.iter().filter(|nodes| nodes.contains(&instance)).flatten();
    let mut others = cycle.filter(|&&other| other != instance);
    others.any(|other| initializers.contains_key(other) || pool.parts(*other).start.is_some())
}

/// The assembly's exports in their order, and perhaps an `_initialize` after them.
pub(super) fn exports<'a>(
    pool: &mut Pool<'a>,
    reach: &mut Reach<'_, 'a>,
    schedule: &mut Schedule<'a>,
    setup: &Setup,
    initializers: &Initializers,
) -> Vec<PooledExport<'a>> {
    let wanted = &pool.assembly.exports;
    let mut exports: Vec<PooledExport> = wanted
        .iter()
        .map(|it| PooledExport { name: &it.name, item: pool.exported(it.instance, it.export) })
        .collect();
    let waiting_code = schedule.later_code(pool, reach, &setup.waiting);
    let finish_setup = run_once(pool, waiting_code);
    let has_entry = (0..wanted.len()).any(|at| is_entry(pool, at));
    let is_initializer: FxHashSet<&PoolItem> = initializers.values().collect();
    let mut wrappers = FxHashMap::default();
    for (at, (export, source)) in exports.iter_mut().zip(wanted).enumerate() {
        let own_name = &pool.module(source.instance).exports[source.export].name;
        let finishes_setup = !setup.waiting.is_empty()
            && export.item.space == IndexSpace::Function
            && (!has_entry || setup.delays_start_function || is_entry(pool, at));
        if own_name == INITIALIZE && is_initializer.contains(&export.item) {
            export.item = finish_setup;
        } else if finishes_setup {
            let wrap = || initializing_first(pool, at, finish_setup);
            export.item = *wrappers.entry(export.item).or_insert_with(wrap);
        }
    }
    if !has_entry && !setup.waiting.is_empty() {
        if exports.iter().all(|export| export.name != INITIALIZE) {
            exports.push(PooledExport { name: INITIALIZE, item: finish_setup });
        } else if exports.iter().all(|export| export.item.space != IndexSpace::Function) {
            // The name is taken by something that is no function, so the host can call nothing.
            reach.add_all(pool, [finish_setup]);
            schedule.call(finish_setup);
        }
    }
    exports
}

/// Whether an export is a function named `_start` or `_initialize`, in the result or in the main module.
fn is_entry(pool: &Pool, export: usize) -> bool {
    let export = &pool.assembly.exports[export];
    let original = &pool.module(export.instance).exports[export.export];
    let is_main = pool.assembly.roots.first() == Some(&export.instance);
    let has_entry_name = |name: &str| name == START || name == INITIALIZE;
    matches!(original.ty, ExternType::Function(_))
        && (has_entry_name(&export.name) || is_main && has_entry_name(&original.name))
}

/// The `_initialize` functions that no module calls, by instance.
/// `is_command` tells which of the assembly's exports the host calls as `_start`.
pub(super) fn uncalled(pool: &Pool, is_command: impl Fn(usize) -> bool) -> Initializers {
    let (mut found, mut imported) = (FxHashMap::default(), FxHashSet::default());
    for &instance in &pool.order {
        let module = pool.module(instance);
        let own = module.export_named(INITIALIZE).filter(|&export| {
            matches!(&module.exports[export].ty,
                ExternType::Function(ty) if ty.params.is_empty() && ty.results.is_empty())
        });
        if let Some(export) = own {
            found.entry(pool.exported(instance, export)).or_insert(instance);
        }
        // A module that only re-exports another's `_initialize` as its own does not call it.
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
    found.into_iter().map(|(function, instance)| (instance, function)).collect()
}

/// A function that runs `body`, the first time that it is called.
fn run_once<'a>(pool: &mut Pool<'a>, body: PooledCode<'a>) -> PoolItem {
    let ty = pool.plain_type(&[], &[]);
    if body.is_empty() {
        return pool.make_function("initialize".to_owned(), ty, body);
    }
    let (name, value) = ("initialized".to_owned(), Operator::I32Const { value: 0 });
    let has_run =
        pool.make_global(SyntheticGlobal { name, ty: ValType::I32, mutable: true, value }).id;
    let mut code = vec![
        Operator::GlobalGet { global_index: has_run },
        Operator::I32Eqz,
        Operator::If { blockty: BlockType::Empty },
        Operator::I32Const { value: 1 },
        Operator::GlobalSet { global_index: has_run },
    ];
    code.extend(body);
    code.push(Operator::End);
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
