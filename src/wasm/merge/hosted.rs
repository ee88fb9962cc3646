//! The merge for the engine in this process. The same steps decide what the result means, so a
//! program runs as its `.wasm` would.
//!
//! The result is for that host only. It has the [`glue`], exports every instance's memory, and leaves
//! its start function, with each `_initialize`, for the host to call. The functions' bodies have
//! the same instructions as in their modules, so a place in one leads back to its source.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use typed_arena::Arena;
use wasmparser::Operator;

use super::constants::Constants;
use super::fusion::TableFusion;
use super::glue::{self, Glue};
use super::initialize::{self, INITIALIZE, PooledExport};
use super::numbering::Numbering;
use super::order::ModuleOrder;
use super::pool::{ItemOrigin, Pool, PoolItem};
use super::reach::Reach;
use super::schedule::Schedule;
use super::sections::ModuleWriter;
use super::setup::Setup;
use super::wasi_memory::memory_of;
use super::wasi_wiring::{WasiHost, WasiWiring};
use super::{
    HostImport, MergeError, MergedExport, WasmAssembly, WasmInstance, WasmSupply, resolve,
};
use crate::diagnostic::Diagnostic;
use crate::wasm::space::IndexSpace;
use crate::wasm::{Crossing, Number, START, WasmModule};

pub(crate) struct Hosted {
    pub bytes: Vec<u8>,
    pub imports: Vec<HostedImport>,
    /// For each of the assembly's exports.
    pub exports: Vec<HostedExport>,
    /// By their indices in the result.
    pub functions: Vec<HostedFunction>,
    pub warnings: Vec<Diagnostic>,
}

/// The names under which the result exports what it has for the host.
impl Hosted {
    pub const START: &str = "start";
    pub const SERVE: &str = "serve";
    pub const GLUE_MEMORY: &str = "glue";

    /// An instance without a memory has no such export.
    pub fn memory_of(instance: usize) -> String {
        format!("memory {instance}")
    }
}

/// Which exports of the instances the result keeps.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum KeptExports {
    /// All that the host could use. The result is then the same whichever of them it does use.
    All,
    /// Only the assembly's exports.
    Used,
}

#[derive(Clone, Copy)]
pub(crate) enum HostedImport {
    /// One of the assembly's host imports that is no callback.
    Own(usize),
    Enter,
    Resume,
}

/// How the host uses an export.
pub(crate) enum HostedExport {
    /// It makes this request of the glue.
    Function { request: i32 },
    /// An immutable global. Its value is unknown if the host supplies it.
    Constant(Option<Number>),
    /// A memory or a mutable global, which the result exports under this name.
    State(String),
}

pub(crate) enum HostedFunction {
    Defined {
        instance: usize,
        index: u32,
    },
    /// With the name of the import that it fills.
    Stub(String),
    /// With its name.
    EmptySystem(String),
    /// The glue's trampoline for this host import.
    Callback(usize),
    /// An import, or other code of the merge's own. A trace does not show it.
    Internal,
}

/// An export, as its instance and its position among that instance's exports.
type ExportId = (usize, usize);

/// `callbacks` are the host imports, all functions over numbers, that go through the glue. They are
/// in ascending order.
pub(crate) fn merge_hosted(
    given: &WasmAssembly,
    callbacks: &[usize],
    kept: KeptExports,
) -> Result<Hosted, Box<Diagnostic>> {
    let assembly = with_kept_exports(given, kept);
    let signature = |export: &MergedExport| {
        assembly.instances[export.instance].module.exports[export.export].ty.numeric_signature()
    };
    let (called, signatures): (IndexSet<ExportId>, _) = (assembly.exports.iter())
        .filter_map(|export| Some(((export.instance, export.export), signature(export)?)))
        .unzip();
    let callback = |&at: &usize| Some((at, given.host_imports[at].ty.numeric_signature()?));
    let has_tags = |instance: &WasmInstance| instance.module.parts.count(IndexSpace::Tag) > 0;
    let glue = Glue {
        called: signatures,
        callbacks: callbacks.iter().filter_map(callback).collect(),
        has_exceptions: given.instances.iter().any(has_tags),
    };
    let (mut glue, generated_modules) = (glue.module(), Arena::new());
    // A function in a recursion group has a type of its own, which no other module can declare
    // alone. The glue only calls it directly, and for that the signature is enough.
    for (import, &(instance, export)) in glue.imports[glue::HOST_IMPORTS..].iter_mut().zip(&called)
    {
        import.ty = given.instances[instance].module.exports[export].ty.clone();
    }
    let wasi = WasiWiring::of(&assembly, WasiHost::BuiltIn, &generated_modules);
    let wasi = wasi.map_err(|error| Box::new(error.diagnostic(&assembly)))?;
    let whole = with_glue(&wasi.assembly, &glue, &called, callbacks);
    let merge = HostedMerge { given, whole: &whole, wasi: &wasi, called: &called, callbacks };
    merge.run().map_err(|error| Box::new(error.diagnostic(&whole)))
}

/// Its exports are in the order of their instances, whatever the order of the given ones.
fn with_kept_exports<'a>(given: &WasmAssembly<'a>, kept: KeptExports) -> WasmAssembly<'a> {
    let used: IndexSet<ExportId> =
        given.exports.iter().map(|export| (export.instance, export.export)).collect();
    let order = ModuleOrder::of(given);
    let mut exports = Vec::new();
    for instance in order.instances() {
        for (position, export) in given.instances[instance].module.exports.iter().enumerate() {
            // If the glue imported an `_initialize`, the start function would not call it.
            let could_be_used = export.ty.crossing().is_some() && export.name != INITIALIZE;
            if used.contains(&(instance, position)) || kept == KeptExports::All && could_be_used {
                let name = state_name((instance, position));
                exports.push(MergedExport { name, instance, export: position });
            }
        }
    }
    // With `uses` set, neither more exports nor rewired imports can change the order.
    WasmAssembly { exports, uses: Some(order.graph), ..given.clone() }
}

fn state_name((instance, export): ExportId) -> String {
    format!("export {export} of {instance}")
}

/// The glue is the last instance, and `enter` and `resume` are the last of the host's imports.
fn with_glue<'a>(
    assembly: &WasmAssembly<'a>,
    module: &'a WasmModule,
    called: &IndexSet<ExportId>,
    callbacks: &[usize],
) -> WasmAssembly<'a> {
    let (mut whole, glue) = (assembly.clone(), assembly.instances.len());
    for supply in whole.instances.iter_mut().flat_map(|instance| &mut instance.supplies) {
        if let WasmSupply::Host(import) = *supply
            && let Ok(position) = callbacks.binary_search(&import)
        {
            *supply =
                WasmSupply::Export { instance: glue, export: glue::FIRST_CALLBACK + position };
        }
    }
    let mut supplies = Vec::new();
    for import in &module.imports[..glue::HOST_IMPORTS] {
        supplies.push(WasmSupply::Host(whole.host_imports.len()));
        let (module, name) = (import.module.clone(), import.name.clone());
        whole.host_imports.push(HostImport { module, name, ty: import.ty.clone() });
    }
    supplies
        .extend(called.iter().map(|&(instance, export)| WasmSupply::Export { instance, export }));
    whole.add_root(WasmInstance { name: "glue".to_owned(), module, supplies });
    whole
}

struct HostedMerge<'a> {
    given: &'a WasmAssembly<'a>,
    /// The given instances, then those of the empty system, and then the glue.
    whole: &'a WasmAssembly<'a>,
    wasi: &'a WasiWiring<'a>,
    /// The functions that the glue calls.
    called: &'a IndexSet<ExportId>,
    callbacks: &'a [usize],
}

impl HostedMerge<'_> {
    fn glue(&self) -> usize {
        self.whole.instances.len() - 1
    }

    fn run(&self) -> Result<Hosted, MergeError> {
        let mut pool = resolve::pool_of(self.whole)?;
        let constants = Constants::evaluate(&pool)?;
        let mut reach = Reach::new(&pool, &constants);
        let is_command = |at: usize| {
            let kept = &self.whole.exports[at];
            self.given.exports.iter().any(|used| {
                used.name == START && (used.instance, used.export) == (kept.instance, kept.export)
            })
        };
        let initializers = initialize::uncalled(&pool, is_command);
        let setup = Setup::plan(&pool, &constants, &initializers, self.glue()..self.glue() + 1);
        let mut schedule = Schedule::plan(&pool, &mut reach, &setup.at_instantiation)?;
        let fusion = TableFusion::default();
        let mut code = schedule.start_code(&pool, &constants, &fusion);
        code.extend(schedule.later_code(&pool, &mut reach, &setup.waiting));
        let ty = pool.plain_type(&[], &[]);
        let start = pool.make_function(Hosted::START.to_owned(), ty, code);
        let named = self.exported_items(&pool, start);
        reach.add_all(&pool, named.iter().map(|(_, item)| *item));
        let numbering = Numbering::new(&pool, &reach, &schedule, &fusion, None)?;
        let writer = ModuleWriter {
            pool: &pool,
            reach: &reach,
            schedule: &schedule,
            fusion: &fusion,
            numbering: &numbering,
            adapters: 0..0,
            has_custom_sections: false,
        };
        let exports = named.iter().map(|(name, item)| PooledExport { name, item: *item });
        let import = |at: usize| match at.checked_sub(self.given.host_imports.len()) {
            None => HostedImport::Own(at),
            Some(0) => HostedImport::Enter,
            Some(_) => HostedImport::Resume,
        };
        let used = 0..self.given.exports.len();
        Ok(Hosted {
            bytes: writer.write(&Vec::from_iter(exports), None)?.bytes,
            imports: writer.kept_imports().into_iter().map(import).collect(),
            exports: used.map(|at| self.describe_export(&pool, &constants, at)).collect(),
            functions: self.describe_functions(&pool, &numbering.items[IndexSpace::Function]),
            warnings: [setup.warnings, self.wasi.warnings(&pool, &reach)].concat(),
        })
    }

    fn exported_items(&self, pool: &Pool, start: PoolItem) -> Vec<(String, PoolItem)> {
        let mut named = vec![
            (Hosted::START.to_owned(), start),
            (Hosted::SERVE.to_owned(), pool.exported(self.glue(), glue::SERVE)),
            (Hosted::GLUE_MEMORY.to_owned(), pool.exported(self.glue(), glue::MEMORY)),
        ];
        for (at, export) in self.whole.exports.iter().enumerate() {
            let crossing = self.whole.export_type(at).crossing();
            if !matches!(crossing, Some(Crossing::Function(_))) {
                named.push((export.name.clone(), pool.exported(export.instance, export.export)));
            }
        }
        for &instance in pool.order.iter().filter(|&&it| it < self.given.instances.len()) {
            let memory = memory_of(pool, instance);
            named.extend(memory.map(|memory| (Hosted::memory_of(instance), memory)));
        }
        named
    }

    fn describe_export(&self, pool: &Pool, constants: &Constants, at: usize) -> HostedExport {
        let MergedExport { instance, export, .. } = self.given.exports[at];
        if let Some(position) = self.called.get_index_of(&(instance, export)) {
            HostedExport::Function { request: glue::request_for(position) }
        } else if let Some(Crossing::Constant(_)) = self.given.export_type(at).crossing() {
            HostedExport::Constant(constant(pool, constants, pool.exported(instance, export)))
        } else {
            HostedExport::State(state_name((instance, export)))
        }
    }

    fn describe_functions(&self, pool: &Pool, functions: &[PoolItem]) -> Vec<HostedFunction> {
        let trampoline = |(position, &import): (usize, &usize)| {
            (pool.exported(self.glue(), glue::FIRST_CALLBACK + position), import)
        };
        let trampolines: FxHashMap<PoolItem, usize> =
            self.callbacks.iter().enumerate().map(trampoline).collect();
        let empty_systems = self.given.instances.len()..self.glue();
        let names =
            Vec::from_iter(empty_systems.clone().map(|it| pool.module(it).function_names()));
        let describe = |function: &PoolItem| match pool.origin(*function) {
            ItemOrigin::Defined { instance, .. } if instance == self.glue() => trampolines
                .get(function)
                .map_or(HostedFunction::Internal, |&import| HostedFunction::Callback(import)),
            ItemOrigin::Defined { instance, index } if empty_systems.contains(&instance) => {
                let name = names[instance - empty_systems.start][&index];
                HostedFunction::EmptySystem(name.to_owned())
            }
            ItemOrigin::Defined { instance, index } => HostedFunction::Defined { instance, index },
            ItemOrigin::Synthetic(position) => {
                match pool.synthetic_functions[position].name.strip_prefix("stub.") {
                    Some(import) => HostedFunction::Stub(import.to_owned()),
                    None => HostedFunction::Internal,
                }
            }
            ItemOrigin::Host(_) => HostedFunction::Internal,
        };
        functions.iter().map(describe).collect()
    }
}

fn constant(pool: &Pool, constants: &Constants, global: PoolItem) -> Option<Number> {
    let value = match pool.origin(global) {
        ItemOrigin::Synthetic(position) => {
            std::slice::from_ref(&pool.synthetic_globals[position].value)
        }
        ItemOrigin::Defined { .. } => constants.of_global(global.id),
        ItemOrigin::Host(_) => return None,
    };
    match *value {
        [Operator::I32Const { value }] => Some(Number::Integer(value.into())),
        [Operator::I64Const { value }] => Some(Number::Integer(value.into())),
        [Operator::F32Const { value }] => Some(Number::Float(f32::from(value).into())),
        [Operator::F64Const { value }] => Some(Number::Float(value.into())),
        _ => None,
    }
}
