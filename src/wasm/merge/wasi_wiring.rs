//! Puts generated modules between the instances and WASI.
//!
//! Each memory whose code calls the empty system gets an instance of that. Each memory whose code
//! calls the host's WASI, and that the host does not read, gets an instance of the adapters. These
//! are added to the assembly, and are then merged like any other.

use std::ops::Range;

use indexmap::{IndexMap, IndexSet};
use typed_arena::Arena;

use super::error::WasiObstacle;
use super::pool::{ItemOrigin, Pool, PoolItem};
use super::reach::Reach;
use super::wasi_memory::{self, MemoryShape, Service, WasiImport};
use super::{
    EmptyCall, HostImport, MergeError, MergedExport, WasmAssembly, WasmInstance, WasmSupply,
    resolve,
};
use crate::diagnostic::{Code, Diagnostic, abbreviate};
use crate::wasm::WasmModule;
use crate::wasm::wasi::empty::CallerMemory;
use crate::wasm::wasi::{self, MEMORY, WasiSignature, adapter, empty, is_wasi};

// The positions of the exports of `wasi::SHARED_STATE`.
const SAVED: usize = 0;
const CLOCK: usize = 1;
const SEED: usize = 2;

/// Who provides the WASI functions that the result imports.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum WasiHost {
    /// It reads pointers in one memory.
    External,
    /// The built-in engine, which knows the memory of each import, and needs no adapters.
    BuiltIn,
}

pub(super) struct WasiWiring<'a> {
    /// The generated instances follow the given ones.
    pub assembly: WasmAssembly<'a>,
    /// The instances that were added for the sake of the host.
    pub adapters: Range<usize>,
    /// Each `(instance, import)` of the empty system's `random_get` that earns a warning if reached.
    random_imports: Vec<(usize, usize)>,
}

struct Builder<'p, 'a> {
    pool: &'p Pool<'a>,
    modules: &'a Arena<WasmModule>,
    assembly: WasmAssembly<'a>,
    shared_state: Option<usize>,
}

impl<'a> WasiWiring<'a> {
    /// `modules` keeps the generated modules.
    pub fn of(
        given: &'a WasmAssembly<'a>,
        host: WasiHost,
        modules: &'a Arena<WasmModule>,
    ) -> Result<Self, MergeError> {
        let with_host = host == WasiHost::External;
        let mut supplies = given.instances.iter().flat_map(|instance| &instance.supplies);
        let uses_wasi = supplies.any(|supply| match supply {
            WasmSupply::Empty(_) => true,
            WasmSupply::Host(import) => with_host && is_wasi(&given.host_imports[*import].module),
            _ => false,
        });
        if !uses_wasi {
            return Ok(Self { assembly: given.clone(), adapters: 0..0, random_imports: vec![] });
        }

        let mut pool = resolve::pool_of(given)?;
        let mut imports = wasi_memory::imports(&pool, with_host);
        if needs_search(&pool, &imports) {
            wasi_memory::search_callers(&mut pool, &mut imports)?;
        }
        let host_memory = wasi_memory::memory_for_host(&pool, &imports);
        if let Some(error) = first_obstacle(&pool, &imports, host_memory) {
            return Err(error);
        }

        let mut builder =
            Builder { pool: &pool, modules, assembly: given.clone(), shared_state: None };
        // Rewiring an import must not change which instances are in the program, or their order.
        builder.assembly.uses = Some(pool.modules.graph.clone());
        builder.add_empty_systems(&imports);
        let first_adapter = builder.assembly.instances.len();
        if let Some(host_memory) = host_memory {
            builder.add_adapters(&imports, host_memory);
            builder.export_if_hidden(host_memory);
        }
        let is_unasked_randomness = |import: &&WasiImport| {
            matches!(import.service, Service::Empty(EmptyCall { function, is_named: false })
                if function.name() == "random_get")
        };
        let random_imports = imports.iter().filter(is_unasked_randomness);
        let random_imports = random_imports.map(|it| (it.instance, it.import)).collect();
        let adapters = first_adapter..builder.assembly.instances.len();
        Ok(Self { assembly: builder.assembly, adapters, random_imports })
    }

    /// `pool` and `reach` are those of the finished merge.
    pub fn warnings(&self, pool: &Pool, reach: &Reach) -> Vec<Diagnostic> {
        let warn = |&(user, import): &(usize, usize)| {
            let WasmInstance { name, module, supplies } = &self.assembly.instances[user];
            let WasmSupply::Export { instance, export } = supplies[import] else { return None };
            let (name, import) = (abbreviate(name.clone()), &module.imports[import]);
            let key = abbreviate(format!("{}.{}", import.module, import.name));
            let message = format!("`{name}` takes random bytes from the empty system");
            reach.contains(pool.exported(instance, export)).then(|| {
                Diagnostic::new(Code::FixedRandomness, message)
                    .at(module.place(import.span), "this gives the same bytes on every run")
                    .note("they come from a fixed seed, so they are unfit for keys, tokens or ids")
                    .help(format!(
                        "if that does no harm, stub it by its exact name: `\"{key}\" = {{ stub = \"empty\" }}` \
                         in Linker.toml, or `--stub {key}=empty`"
                    ))
                    .help("for real randomness, bind it to a module that has some, or stub only the other functions")
            })
        };
        self.random_imports.iter().filter_map(warn).collect()
    }
}

/// The search takes time. It is needed where the callers are not evident, and wherever it matters
/// which imports are reached: to choose the host's memory, or to refuse an import.
fn needs_search(pool: &Pool, imports: &[WasiImport]) -> bool {
    let host_memory = wasi_memory::memory_for_host(pool, imports);
    let uses_host_supplied = |import: &WasiImport| {
        import.memory.is_some_and(|it| pool.owner(it).is_none() && Some(it) != host_memory)
    };
    !wasi_memory::callers_are_evident(pool, imports)
        || host_memory.is_some() && host_memory != wasi_memory::exported_memory(pool)
        || imports.iter().any(uses_host_supplied)
        || first_obstacle(pool, imports, host_memory).is_some()
}

fn first_obstacle(
    pool: &Pool,
    imports: &[WasiImport],
    host_memory: Option<PoolItem>,
) -> Option<MergeError> {
    let is_hidden = host_memory.is_some_and(|memory| must_export(pool, memory));
    let name_is_taken = is_hidden && pool.assembly.exports.iter().any(|it| it.name == MEMORY);
    let obstacle = |import: &WasiImport| {
        let memory = import.memory.filter(|_| import.takes_pointers())?;
        let own = MemoryShape::of(pool, memory);
        let (Service::Host(host), Some(host_memory)) = (import.service, host_memory) else {
            return own.is_64_bit.then_some(WasiObstacle::Memory64);
        };
        let (theirs, host) =
            (MemoryShape::of(pool, host_memory), &pool.assembly.host_imports[host]);
        if name_is_taken {
            Some(WasiObstacle::NameTaken)
        } else if memory == host_memory {
            None
        } else if own.is_shared || theirs.is_shared {
            Some(WasiObstacle::SharedMemory)
        } else if own.is_64_bit || theirs.is_64_bit {
            Some(WasiObstacle::Memory64)
        } else if theirs.most_pages == Some(0) {
            Some(WasiObstacle::NoRoom)
        } else {
            let known = WasiSignature::of_import(&host.module, &host.name, &host.ty);
            known.err().map(WasiObstacle::UnknownFunction)
        }
    };
    imports.iter().find_map(|import| Some(import.refuse(obstacle(import)?)))
}

/// Whether the host can get at the memory that it has to read only by a new export.
fn must_export(pool: &Pool, host_memory: PoolItem) -> bool {
    let is_offered =
        |&instance: &usize| wasi_memory::memory_exported_by(pool, instance) == Some(host_memory);
    wasi_memory::exported_memory(pool).is_none()
        && (pool.owner(host_memory).is_some() || pool.order.iter().any(is_offered))
}

impl<'a> Builder<'_, 'a> {
    fn add_empty_systems(&mut self, imports: &[WasiImport]) {
        let mut by_memory = IndexMap::<_, Vec<_>>::new();
        for import in imports {
            if let Service::Empty(call) = import.service {
                let memory = import.memory.filter(|&it| !MemoryShape::of(self.pool, it).is_64_bit);
                by_memory.entry(memory).or_default().push((import, call.function));
            }
        }
        for (memory, users) in by_memory {
            let mut supplies = vec![self.shared(CLOCK), self.shared(SEED)];
            supplies.extend(memory.map(|memory| self.supply_of(memory)));
            let shape = match memory.map(|memory| MemoryShape::of(self.pool, memory).is_shared) {
                None => CallerMemory::Absent,
                Some(false) => CallerMemory::Unshared,
                Some(true) => CallerMemory::Shared,
            };
            // Each import gets its own function, so that it can be told which of them are reached.
            let functions = Vec::from_iter(users.iter().map(|&(_, function)| function));
            let name = self.name_for(users[0].0, "empty_wasi");
            let instance = self.add(name, &empty::module(&functions, shape), supplies);
            for (export, (import, _)) in users.into_iter().enumerate() {
                self.rewire(import, WasmSupply::Export { instance, export });
            }
        }
    }

    fn add_adapters(&mut self, imports: &[WasiImport], host_memory: PoolItem) {
        let mut by_memory = IndexMap::<_, Vec<_>>::new();
        for import in imports {
            let Service::Host(host) = import.service else { continue };
            match (import.memory, self.signature_of(host)) {
                (Some(memory), Some(function)) if memory != host_memory => {
                    by_memory.entry(memory).or_default().push((import, function));
                }
                // It may have come through a module whose own import now leads to an adapter.
                _ => self.rewire(import, WasmSupply::Host(host)),
            }
        }
        for (memory, users) in by_memory {
            let functions: IndexSet<_> = users.iter().map(|&(_, function)| function).collect();
            let module = adapter::module(&Vec::from_iter(functions.iter().copied()), |function| {
                self.host_import_of(function).is_some()
            });
            let mut supplies =
                vec![self.supply_of(memory), self.supply_of(host_memory), self.shared(SAVED)];
            let first_function = supplies.len();
            let generated = self.modules.alloc(WasmModule::generated(&module.text));
            for (&function, import) in
                module.called.iter().zip(&generated.imports[first_function..])
            {
                supplies.push(WasmSupply::Host(self.host_import_of(function).unwrap_or_else(
                    || {
                        let (module, name) =
                            (function.module().to_owned(), function.name().to_owned());
                        self.assembly.host_imports.push(HostImport {
                            module,
                            name,
                            ty: import.ty.clone(),
                        });
                        self.assembly.host_imports.len() - 1
                    },
                )));
            }
            let name = self.name_for(users[0].0, "wasi_adapter");
            let instance =
                self.assembly.add_root(WasmInstance { name, module: generated, supplies });
            for (import, function) in users {
                let export = functions.get_index_of(&function).expect("it was asked for");
                self.rewire(import, WasmSupply::Export { instance, export });
            }
        }
    }

    fn export_if_hidden(&mut self, memory: PoolItem) {
        if !must_export(self.pool, memory) {
            return;
        }
        let ty = match MemoryShape::of(self.pool, memory) {
            MemoryShape { is_64_bit: false, is_shared: false, .. } => "0",
            MemoryShape { is_64_bit: false, is_shared: true, .. } => "0 65536 shared",
            MemoryShape { is_64_bit: true, is_shared: false, .. } => "i64 0",
            MemoryShape { is_64_bit: true, is_shared: true, .. } => "i64 0 0x1000000000000 shared",
        };
        let text = format!(r#"(memory (export "{MEMORY}") (import "" "") {ty})"#);
        let instance = self.add("wasi".to_owned(), &text, vec![self.supply_of(memory)]);
        self.assembly.exports.push(MergedExport { name: MEMORY.to_owned(), instance, export: 0 });
    }

    fn signature_of(&self, host_import: usize) -> Option<WasiSignature> {
        let HostImport { module, name, ty } = &self.assembly.host_imports[host_import];
        is_wasi(module).then(|| WasiSignature::of_import(module, name, ty).ok())?
    }

    fn host_import_of(&self, function: WasiSignature) -> Option<usize> {
        let named = self.assembly.host_imports.iter().enumerate();
        let mut named =
            named.filter(|(_, import)| import.name == function.name()).map(|(at, _)| at);
        named.find(|&at| self.signature_of(at) == Some(function))
    }

    fn name_for(&self, import: &WasiImport, role: &str) -> String {
        format!("{}.{role}", self.assembly.instances[import.instance].name)
    }

    fn rewire(&mut self, import: &WasiImport, supply: WasmSupply) {
        self.assembly.instances[import.instance].supplies[import.import] = supply;
    }

    fn add(&mut self, name: String, text: &str, supplies: Vec<WasmSupply>) -> usize {
        let module = self.modules.alloc(WasmModule::generated(text));
        self.assembly.add_root(WasmInstance { name, module, supplies })
    }

    fn shared(&mut self, export: usize) -> WasmSupply {
        let instance = match self.shared_state {
            Some(instance) => instance,
            None => self.add("wasi".to_owned(), wasi::SHARED_STATE, vec![]),
        };
        self.shared_state = Some(instance);
        WasmSupply::Export { instance, export }
    }

    fn supply_of(&self, memory: PoolItem) -> WasmSupply {
        match self.pool.origin(memory) {
            ItemOrigin::Host(import) => WasmSupply::Host(import),
            ItemOrigin::Defined { instance, index } => WasmSupply::Memory { instance, index },
            ItemOrigin::Synthetic(_) => unreachable!("no memory is synthetic"),
        }
    }
}
