//! Random modules act the same merged as they do when an engine instantiates them one by one.

use wasmparser::WasmFeatures;
use wasmtime::{Extern, Instance};

use super::engine::{HOST_TABLE_SIZE, TestHost};
use super::generate::Style;
use super::{NamedModules, generate, is_valid_with, module, seeds};
use crate::wasm::{ExternKind, MergedExport, WasmAssembly, WasmSupply, merge};

/// Providers first, each followed by its `_initialize`, as wasmtime's `Linker` would do it, with
/// no help from the code under test.
fn instantiate_apart(
    host: &mut TestHost,
    modules: &NamedModules,
    at: usize,
    instances: &mut [Option<Instance>],
) -> Result<(), String> {
    let (name, module) = &modules.0[at];
    if instances[at].is_none() {
        for provider in module.imports.iter().filter_map(|import| import.module.strip_prefix('m')) {
            instantiate_apart(host, modules, provider.parse().unwrap(), instances)?;
        }
        let instance = *instances[at].insert(host.instantiate(name, &module.bytes)?);
        if instance.get_func(&mut host.store, "_initialize").is_some() {
            host.call_export(instance, "_initialize")?;
        }
    }
    Ok(())
}

/// All that a host can find out, even if instantiation has trapped.
fn observe(host: &mut TestHost, exports: Result<Vec<Extern>, String>) -> Vec<String> {
    let mut seen = vec![format!("instantiated: {:?}", exports.as_ref().map(|_| ()))];
    let mut held = vec![host.memory.into(), host.counter.into(), host.table.into()];
    held.extend(exports.unwrap_or_default());
    for item in held.iter().chain(&held) {
        seen.push(match *item {
            Extern::Func(function) => format!("{:?}", host.call(function)),
            Extern::Global(global) => format!("{:?}", global.get(&mut host.store)),
            Extern::Memory(memory) => {
                let bytes = memory.data(&host.store);
                let edge = &bytes[65530..bytes.len().min(65545)];
                format!("{} bytes: {:?} {edge:?}", bytes.len(), &bytes[..16])
            }
            Extern::Table(table) => {
                let entries = (0..HOST_TABLE_SIZE).map(|index| {
                    host.table_entry(table, index).map(|function| host.call(function))
                });
                format!("{:?}", entries.collect::<Vec<_>>())
            }
            Extern::SharedMemory(_) | Extern::Tag(_) => unreachable!("none is generated"),
        });
    }
    seen.push(format!("log: {:?}", host.log()));
    seen
}

fn choose_exports(assembly: &mut WasmAssembly, random: &mut fastrand::Rng) {
    let (odds, hides_tables) = (random.u8(1..12), random.bool());
    assembly.exports.clear();
    for &instance in &assembly.roots {
        for (export, it) in assembly.instances[instance].module.exports.iter().enumerate() {
            let is_hidden = ["_initialize", "log"].contains(&&*it.name)
                || hides_tables && it.ty.kind() == ExternKind::Table;
            if random.u8(..odds) == 0 && !is_hidden {
                let name = format!("{instance}.{}", it.name);
                assembly.exports.push(MergedExport { name, instance, export });
            }
        }
    }
}

/// Has the first module of a chain import a function from the last. It never calls it, so apart
/// the host can stand in, and the last module is the only root that is needed.
fn close_the_cycle(assembly: &mut WasmAssembly) -> usize {
    let last = assembly.instances.len() - 1;
    let export = assembly.instances[last].module.export_named("log").unwrap();
    assembly.instances[0].supplies[1] = WasmSupply::Export { instance: last, export };
    last
}

#[test]
fn random_modules_act_the_same_merged_as_apart() {
    let (mut trapped, mut deferred, mut kept_old) = (0, 0, 0);
    for seed in seeds(300) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (is_modern, is_chain) = (random.bool(), seed % 3 == 0);
        let style = Style { is_modern, has_initializers: random.bool(), is_chain };
        let texts = generate::modules(&mut random, style);
        let named = texts.iter().enumerate().map(|(at, text)| (format!("m{at}"), module(text)));
        let modules = NamedModules(named.collect());
        let mut assembly = modules.assembly();
        assembly.roots = (0..texts.len()).collect();
        random.shuffle(&mut assembly.roots);
        assembly.roots.truncate(random.usize(1..=texts.len()));
        choose_exports(&mut assembly, &mut random);
        let roots = match is_chain {
            true => vec![close_the_cycle(&mut assembly)],
            false => assembly.roots.clone(),
        };
        let bytes = merge(&assembly).unwrap().bytes;

        let base = [0, 1, 2, 7, 65535][random.usize(..5)];
        let (mut host, mut instances) = (TestHost::new(base), vec![None; texts.len()]);
        let instantiate = |&root| instantiate_apart(&mut host, &modules, root, &mut instances);
        let exports = roots.iter().try_for_each(instantiate).map(|()| {
            let find = |it: &MergedExport| {
                let name = &modules.0[it.instance].1.exports[it.export].name;
                instances[it.instance].unwrap().get_export(&mut host.store, name).unwrap()
            };
            assembly.exports.iter().map(find).collect()
        });
        trapped += usize::from(exports.is_err());
        let apart = observe(&mut host, exports);

        let mut host = TestHost::new(base);
        let exports = host.instantiate("merged", &bytes).map(|instance| {
            let find = |it: &MergedExport| instance.get_export(&mut host.store, &it.name).unwrap();
            assembly.exports.iter().map(find).collect()
        });
        assert_eq!(observe(&mut host, exports), apart, "seed {seed}:\n{}", texts.join("\n"));

        if !is_modern {
            let old = WasmFeatures::WASM1 | WasmFeatures::MULTI_MEMORY;
            let with_tables = old | WasmFeatures::REFERENCE_TYPES;
            assert!(is_valid_with(with_tables | WasmFeatures::BULK_MEMORY, &bytes), "seed {seed}");
            deferred += usize::from(!is_valid_with(with_tables, &bytes));
            kept_old += usize::from(is_valid_with(old, &bytes));
        }
    }
    assert!(trapped > 20 && deferred > 20 && kept_old > 4, "{trapped} {deferred} {kept_old}");
}
