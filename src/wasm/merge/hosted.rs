//! The merge for an engine in this process. The same steps decide what the result means, so a
//! program runs as its `.wasm` would.
//!
//! The result is for one host only. It has the [`glue`] and the [`super::probes`], exports every
//! instance's memory, and leaves its start function, with each `_initialize`, for the host to call.

use typed_arena::Arena;
use wasmparser::Operator;

use super::constants::Constants;
use super::fusion::TableFusion;
use super::initialize::{self, PooledExport};
use super::numbering::Numbering;
use super::order::ModuleOrder;
use super::pool::{ItemOrigin, Pool, PoolItem};
use super::probes::Probes;
use super::reach::Reach;
use super::schedule::Schedule;
use super::sections::ModuleWriter;
use super::setup::Setup;
use super::wasi_memory::memory_of;
use super::wasi_wiring::{WasiHost, WasiWiring};
use super::{HostImport, MergeError, WasmAssembly, WasmInstance, WasmSupply, glue, resolve};
use crate::diagnostic::Diagnostic;
use crate::wasm::space::IndexSpace;
use crate::wasm::{Crossing, ExternKind, Number, START, WasmModule};

pub(crate) struct Hosted {
    /// It exports `serve`, `desk`, `depth` and `start`; `export N` for each of the assembly's
    /// memories and globals; and `memory N` for each instance that has one.
    pub bytes: Vec<u8>,
    pub imports: Vec<HostedImport>,
    /// For each of the assembly's exports, its value if it is an immutable global.
    pub constants: Vec<Option<Number>>,
    /// By the id that a probe writes.
    pub functions: Vec<ProbedFunction>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Copy)]
pub(crate) enum HostedImport {
    /// One of the assembly's host imports that is no callback.
    Own(usize),
    Enter,
    Resume,
}

pub(crate) enum ProbedFunction {
    Defined {
        instance: usize,
        index: u32,
    },
    /// With the name of the import that it fills.
    Stub(String),
    /// With its name.
    EmptySystem(String),
    Unprobed,
}

/// `callbacks` are the host imports, all functions over numbers, that go through the glue.
pub(crate) fn merge_hosted(
    assembly: &WasmAssembly,
    callbacks: &[usize],
) -> Result<Hosted, Box<Diagnostic>> {
    let called = (0..assembly.exports.len())
        .filter_map(|at| Some((at, assembly.export_type(at).numeric_signature()?)));
    let answered = callbacks
        .iter()
        .filter_map(|&at| Some((at, assembly.host_imports[at].ty.numeric_signature()?)));
    let glue = glue::module(&Vec::from_iter(called), &Vec::from_iter(answered));
    let generated_modules = Arena::new();
    let wasi = WasiWiring::of(assembly, WasiHost::BuiltIn, &generated_modules);
    let wasi = wasi.map_err(|error| Box::new(error.diagnostic(assembly)))?;
    let whole = with_glue(&wasi.assembly, &glue, callbacks);
    merge_whole(&whole, &wasi, assembly.instances.len())
        .map_err(|error| Box::new(error.diagnostic(&whole)))
}

/// The glue is the last instance, and its two imports are the last of the host's.
fn with_glue<'a>(
    assembly: &WasmAssembly<'a>,
    module: &'a WasmModule,
    callbacks: &[usize],
) -> WasmAssembly<'a> {
    let (mut whole, glue) = (assembly.clone(), assembly.instances.len());
    // Rewiring the callbacks must not make their users depend on the glue.
    whole.uses = Some(ModuleOrder::of(assembly).graph);
    for supply in whole.instances.iter_mut().flat_map(|instance| &mut instance.supplies) {
        if let WasmSupply::Host(import) = *supply
            && let Ok(position) = callbacks.binary_search(&import)
        {
            *supply =
                WasmSupply::Export { instance: glue, export: glue::FIRST_CALLBACK + position };
        }
    }
    let mut supplies = Vec::new();
    for import in &module.imports[..2] {
        supplies.push(WasmSupply::Host(whole.host_imports.len()));
        let (module, name) = (import.module.clone(), import.name.clone());
        whole.host_imports.push(HostImport { module, name, ty: import.ty.clone() });
    }
    for (at, export) in assembly.exports.iter().enumerate() {
        if assembly.export_type(at).numeric_signature().is_some() {
            supplies.push(WasmSupply::Export { instance: export.instance, export: export.export });
        }
    }
    whole.add_root(WasmInstance { name: "glue".to_owned(), module, supplies });
    whole
}

/// The instances from `first_generated` on are the empty system, and then the glue.
fn merge_whole(
    assembly: &WasmAssembly,
    wasi: &WasiWiring,
    first_generated: usize,
) -> Result<Hosted, MergeError> {
    let (mut pool, glue) = (resolve::pool_of(assembly)?, assembly.instances.len() - 1);
    let (desk, depth) = (pool.exported(glue, glue::DESK), pool.exported(glue, glue::DEPTH));
    let probes = Probes { glue, desk, depth };
    let functions = probe_stubs(&mut pool, probes, first_generated);
    let constants = Constants::evaluate(&pool)?;
    let mut reach = Reach::new(&pool, &constants);
    let initializers = initialize::uncalled(&pool, |export| assembly.exports[export].name == START);
    let setup = Setup::plan(&pool, &constants, &initializers, glue..glue + 1);
    let mut schedule = Schedule::plan(&pool, &mut reach, &setup.at_instantiation)?;
    let mut code = schedule.start_code(&pool, &constants, &TableFusion::default());
    code.extend(schedule.later_code(&pool, &mut reach, &setup.waiting));
    let ty = pool.plain_type(&[], &[]);
    let start = pool.make_function("start".to_owned(), ty, probes.grounded(code));
    let named = exported_items(&pool, probes, start, first_generated);
    reach.add_all(&pool, named.iter().map(|(_, item)| *item));
    // An engine is quickest with the first memory, which goes to the one that is named most.
    reach.set_mentioned_once(desk);
    let fusion = TableFusion::default();
    let numbering = Numbering::new(&pool, &reach, &schedule, &fusion, None)?;
    let writer = ModuleWriter {
        pool: &pool,
        reach: &reach,
        schedule: &schedule,
        fusion: &fusion,
        numbering: &numbering,
        adapters: 0..0,
        probes: Some(probes),
    };
    let exports = named.iter().map(|(name, item)| PooledExport { name, item: *item });
    let import = |at: usize| match assembly.host_imports.len() - at {
        2 => HostedImport::Enter,
        1 => HostedImport::Resume,
        _ => HostedImport::Own(at),
    };
    Ok(Hosted {
        bytes: writer.write(&Vec::from_iter(exports), None)?.bytes,
        imports: writer.kept_imports().into_iter().map(import).collect(),
        constants: (0..assembly.exports.len()).map(|at| constant(&pool, &constants, at)).collect(),
        functions,
        warnings: [setup.warnings, wasi.warnings(&pool, &reach)].concat(),
    })
}

/// Says what each function is. So far, all those that have been made are stubs.
fn probe_stubs(pool: &mut Pool, probes: Probes, first_generated: usize) -> Vec<ProbedFunction> {
    let count = pool.origins[IndexSpace::Function].len() as u32;
    let generated = first_generated..probes.glue;
    let names = Vec::from_iter(generated.clone().map(|it| pool.module(it).function_names()));
    let describe = |function: PoolItem| match pool.origin(function) {
        ItemOrigin::Defined { instance, index } if generated.contains(&instance) => {
            ProbedFunction::EmptySystem(names[instance - first_generated][&index].to_owned())
        }
        ItemOrigin::Defined { instance, index } => ProbedFunction::Defined { instance, index },
        ItemOrigin::Host(_) => ProbedFunction::Unprobed,
        ItemOrigin::Synthetic(position) => {
            let stub = &mut pool.synthetic_functions[position];
            stub.code.splice(..0, probes.entry(function));
            ProbedFunction::Stub(stub.name.trim_start_matches("stub.").to_owned())
        }
    };
    (0..count).map(|id| IndexSpace::Function.item(id)).map(describe).collect()
}

fn exported_items(
    pool: &Pool,
    probes: Probes,
    start: PoolItem,
    first_generated: usize,
) -> Vec<(String, PoolItem)> {
    let serve = pool.exported(probes.glue, glue::SERVE);
    let own = [("serve", serve), ("desk", probes.desk), ("depth", probes.depth), ("start", start)];
    let mut named = Vec::from(own.map(|(name, item)| (name.to_owned(), item)));
    for (at, export) in pool.assembly.exports.iter().enumerate() {
        if pool.assembly.export_type(at).kind() != ExternKind::Function {
            named.push((format!("export {at}"), pool.exported(export.instance, export.export)));
        }
    }
    for &instance in pool.order.iter().filter(|&&instance| instance < first_generated) {
        named.extend(memory_of(pool, instance).map(|it| (format!("memory {instance}"), it)));
    }
    named
}

fn constant(pool: &Pool, constants: &Constants, export: usize) -> Option<Number> {
    let Crossing::Constant(_) = pool.assembly.export_type(export).crossing()? else { return None };
    let export = &pool.assembly.exports[export];
    let global = pool.exported(export.instance, export.export);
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
