//! What a graph means, without any WebAssembly. `code.rs` writes the same functions as components.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Family, Graph, Kind, Name, Provider, VERSIONS};

/// Depends on the order of its arguments, so a state records the order of the calls.
pub fn mix(state: u32, value: u32) -> u32 {
    state.rotate_left(5).wrapping_mul(MULTIPLIER).wrapping_add(value)
}

pub const MULTIPLIER: u32 = 0x9e37_79b1;

/// Who defines a resource type.
#[derive(Clone, Copy, PartialEq)]
pub enum CellType {
    Instance(usize, &'static str),
    Host(&'static str, u8),
    Trap,
}

pub fn cell_of_import(graph: &Graph, user: usize, package: &str) -> CellType {
    let code = graph.code_of(user);
    let import = code.import_of(Kind::Cells, package).unwrap();
    cell_from(graph, code.imports[import].name, graph.instances[user].providers[import])
}

pub fn cell_of_export(graph: &Graph, instance: usize, name: Name) -> CellType {
    match graph.code_of(instance).exports_cells_of(name.package) {
        true => CellType::Instance(instance, name.package),
        false => cell_of_import(graph, instance, name.package),
    }
}

fn cell_from(graph: &Graph, import: Name, provider: Provider) -> CellType {
    match provider {
        Provider::Export { instance, name } => cell_of_export(graph, instance, name),
        Provider::Host => CellType::Host(import.package, import.version.track),
        Provider::Trap => CellType::Trap,
    }
}

/// Whether each imported `audit` takes the `cell` that its importer has. `None` if that fails only
/// outside the program, where it may go unnoticed.
pub fn shares_resources(graph: &Graph) -> Option<bool> {
    let fits = |user: usize| {
        let mut audits = graph.wires(user).filter(|(import, _)| import.name.kind == Kind::Audit);
        audits.all(|(import, provider)| {
            cell_from(graph, import.name, provider)
                == cell_of_import(graph, user, import.name.package)
        })
    };
    match graph.reached().all(fits) {
        true => (0..graph.instances.len()).all(fits).then_some(true),
        false => Some(false),
    }
}

#[derive(Debug, PartialEq)]
pub struct Observed {
    pub imports: BTreeSet<String>,
    pub results: Vec<u32>,
}

pub fn run(graph: &Graph, times: usize) -> Observed {
    let states = vec![0; graph.instances.len()];
    let mut model = Model { graph, states, host: Host::default() };
    let results = (0..times).map(|_| model.pulse(graph.main())).collect();
    Observed { imports: host_imports(graph), results }
}

/// Of compatible versions, the result imports the newest.
fn host_imports(graph: &Graph) -> BTreeSet<String> {
    let wires = graph.reached().flat_map(|at| graph.wires(at));
    let left = wires.filter(|(_, provider)| *provider == Provider::Host);
    let mut names = Vec::from_iter(left.map(|(import, _)| import.name));
    names.sort_by_key(|name| VERSIONS.iter().position(|version| *version == name.version));
    let newest = BTreeMap::from_iter(names.into_iter().map(|name| (name.family(), name)));
    let spell =
        |name: Name| name.in_namespace(graph.host_namespace(name.package)) + name.version.suffix;
    newest.into_values().map(spell).collect()
}

/// The host has a state for each import. The one on wasmtime is this one too.
#[derive(Default)]
pub struct Host(BTreeMap<Family, u32>);

impl Host {
    /// Every function of the host does this, with its arguments mixed into one.
    pub fn absorb(&mut self, family: Family, value: u32) -> u32 {
        let (kind, package, track) = family;
        let first = mix(mix(kind as u32, package.len() as u32), track.into());
        let state = self.0.entry(family).or_insert(first);
        *state = mix(*state, value);
        *state
    }
}

struct Model<'g> {
    graph: &'g Graph,
    states: Vec<u32>,
    host: Host,
}

#[derive(Clone, Copy)]
enum Callee {
    Instance(usize, Name),
    Host(Family),
}

impl Model<'_> {
    fn callee(&self, user: usize, import: usize) -> Callee {
        match self.graph.instances[user].providers[import] {
            Provider::Export { instance, name } => Callee::Instance(instance, name),
            Provider::Host => Callee::Host(self.graph.code_of(user).imports[import].name.family()),
            Provider::Trap => unreachable!("a stubbed import is never called"),
        }
    }

    fn absorb(&mut self, instance: usize, value: u32) -> u32 {
        self.states[instance] = mix(self.states[instance], value);
        self.states[instance]
    }

    fn absorb_in(&mut self, callee: Callee, value: u32) -> u32 {
        match callee {
            Callee::Instance(instance, _) => self.absorb(instance, value),
            Callee::Host(family) => self.host.absorb(family, value),
        }
    }

    /// Uses each import once. `run`, `tick` and `next` are all this function.
    fn pulse(&mut self, instance: usize) -> u32 {
        let code = self.graph.code_of(instance);
        self.absorb(instance, code.salt);
        for (position, import) in code.imports.iter().enumerate() {
            if !import.is_called {
                continue;
            }
            let callee = self.callee(instance, position);
            match import.name.kind {
                Kind::Tick | Kind::Count => {
                    let skips = import.skips && import.name.kind == Kind::Count;
                    let value = self.next(callee, skips.into());
                    self.absorb(instance, value);
                }
                Kind::Cells => self.use_cell(instance, callee, import.name.package),
                Kind::Audit => {}
            }
        }
        self.states[instance]
    }

    /// An instance first notes the package by which it is called.
    fn next(&mut self, callee: Callee, argument: u32) -> u32 {
        match callee {
            Callee::Instance(instance, name) => {
                self.absorb(instance, mix(name.package.len() as u32, argument));
                self.pulse(instance)
            }
            Callee::Host(family) => self.host.absorb(family, argument),
        }
    }

    /// Makes a cell, reads it, shows it to `audit` if that is imported, and drops it.
    fn use_cell(&mut self, user: usize, cells: Callee, package: &str) {
        let cell = self.next(cells, self.states[user]);
        let read = self.absorb_in(cells, cell);
        self.absorb(user, read);
        if let Some(audit) = self.graph.code_of(user).import_of(Kind::Audit, package) {
            let seen = self.peek(self.callee(user, audit), cell);
            self.absorb(user, seen);
        }
        self.absorb_in(cells, !cell);
    }

    fn peek(&mut self, audit: Callee, cell: u32) -> u32 {
        if let Callee::Instance(instance, name) = audit
            && let code = self.graph.code_of(instance)
            && !code.exports_cells_of(name.package)
        {
            // It has only a handle, and must ask the cell's owner.
            let cells = self.callee(instance, code.import_of(Kind::Cells, name.package).unwrap());
            let read = self.absorb_in(cells, cell);
            return self.absorb(instance, read);
        }
        self.absorb_in(audit, cell)
    }
}
