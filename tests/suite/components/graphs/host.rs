//! Runs a linked graph on wasmtime, with the model's host behind whatever it imports.

use std::collections::BTreeSet;

use wasmtime::component::{Component, Linker, Resource, ResourceType};
use wasmtime::{Config, Engine, OptLevel, RegallocAlgorithm, Result, Store, StoreContextMut};

use super::graph::{Kind, Name, PACKAGES, VERSIONS};
use super::model::{Host, Observed};

struct HostCell;

type Context<'a> = StoreContextMut<'a, Host>;

pub fn engine() -> Engine {
    let mut config = Config::new();
    config.cranelift_opt_level(OptLevel::None);
    config.cranelift_regalloc_algorithm(RegallocAlgorithm::SinglePass);
    Engine::new(&config).unwrap()
}

pub fn run(engine: &Engine, component: &[u8], times: usize) -> Observed {
    let component = Component::from_binary(engine, component).unwrap();
    let ty = component.component_type();
    let imports = BTreeSet::from_iter(ty.imports(engine).map(|(name, _)| name.to_owned()));
    let mut linker = Linker::new(engine);
    for import in &imports {
        provide(&mut linker, import).unwrap();
    }
    let mut store = Store::new(engine, Host::default());
    let instance = linker.instantiate(&mut store, &component).unwrap();
    let run = instance.get_typed_func::<(), (u32,)>(&mut store, "run").unwrap();
    let results = (0..times).map(|_| run.call(&mut store, ()).unwrap().0).collect();
    Observed { imports, results }
}

fn name_of(import: &str) -> Name {
    for kind in [Kind::Tick, Kind::Count, Kind::Cells, Kind::Audit] {
        for (package, version) in
            PACKAGES.iter().flat_map(|it| VERSIONS.map(|version| (it, version)))
        {
            let name = Name { kind, package, version };
            if name.full() == import.replacen("host", "test", 1) {
                return name;
            }
        }
    }
    panic!("no component has asked for the import `{import}`")
}

fn provide(linker: &mut Linker<Host>, import: &str) -> Result<()> {
    let name = name_of(import);
    let absorb = move |mut context: Context, value| context.data_mut().absorb(name.family(), value);
    let next = move |value| move |context: Context, (): ()| Ok((absorb(context, value),));
    let read =
        move |context: Context, (cell,): (Resource<HostCell>,)| Ok((absorb(context, cell.rep()),));
    match name.kind {
        Kind::Tick => linker.root().func_wrap(import, next(0)),
        Kind::Count => {
            let mut count = linker.instance(import)?;
            count.func_wrap("next", next(0))?;
            count.func_wrap("skip", next(1))
        }
        Kind::Cells => {
            let mut cells = linker.instance(import)?;
            cells.resource("cell", ResourceType::host::<HostCell>(), move |context, cell| {
                absorb(context, !cell);
                Ok(())
            })?;
            cells.func_wrap("[constructor]cell", move |context, (seed,): (u32,)| {
                Ok((Resource::<HostCell>::new_own(absorb(context, seed)),))
            })?;
            cells.func_wrap("[method]cell.read", read)
        }
        Kind::Audit => linker.instance(import)?.func_wrap("peek", read),
    }
}
