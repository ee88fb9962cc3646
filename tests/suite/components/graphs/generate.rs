//! A random graph, from the providers up to the main module.

use fastrand::Rng;

use super::graph::{
    Code, Graph, Import, Instance, Kind, Name, Origin, PACKAGES, Provider, VERSIONS, Version,
};
use super::model::{cell_of_export, cell_of_import};

const LEAST_REACHED: usize = 4;

pub fn graph(random: &mut Rng) -> Graph {
    loop {
        let mut graph = Graph { codes: Vec::new(), instances: Vec::new() };
        // With few versions, compatible names meet often.
        let first = random.usize(..VERSIONS.len() - 1);
        let versions = &VERSIONS[first..VERSIONS.len().min(first + random.usize(2..=3))];
        for _ in 0..random.usize(LEAST_REACHED..=8) {
            add_instance(&mut graph, versions, random);
        }
        if graph.reached().count() >= LEAST_REACHED {
            return graph;
        }
    }
}

fn add_instance(graph: &mut Graph, versions: &[Version], random: &mut Rng) {
    let earlier = graph.instances.len();
    if earlier > 0 && random.u8(..6) == 0 {
        let original = random.usize(..earlier);
        let Instance { code, providers, .. } = &graph.instances[original];
        let (code, providers) = (*code, providers.clone());
        return graph.instances.push(Instance {
            code,
            origin: Origin::CopyOf(original),
            providers,
        });
    }
    let code = if earlier > 0 && random.u8(..3) == 0 {
        random.usize(..graph.codes.len())
    } else {
        graph.codes.push(code(versions, random));
        graph.codes.len() - 1
    };
    let origin = if random.bool() { Origin::File } else { Origin::CopyOfTemplate };
    graph.instances.push(Instance { code, origin, providers: Vec::new() });
    for import in 0..graph.codes[code].imports.len() {
        let provider = provider(graph, &graph.codes[code].imports[import], random);
        graph.instances[earlier].providers.push(provider);
    }
}

fn code(versions: &[Version], random: &mut Rng) -> Code {
    let mut code = Code { salt: random.u32(..), imports: Vec::new(), exports: Vec::new() };
    for package in PACKAGES {
        let version = *random.choice(versions).unwrap();
        let name = |kind| Name {
            kind,
            package,
            version: if kind == Kind::Tick { VERSIONS[0] } else { version },
        };
        let groups: [&[Kind]; 3] = match random.bool() {
            true => [&[Kind::Tick], &[Kind::Count], &[Kind::Cells]],
            false => [&[Kind::Tick], &[Kind::Count], &[Kind::Cells, Kind::Audit]],
        };
        for group in groups {
            if random.u8(..5) < 2 {
                let (is_called, skips) = (random.u8(..6) > 0, random.bool());
                let import = |&kind| Import { name: name(kind), is_called, skips };
                code.imports.extend(group.iter().map(import));
            }
        }
        for kind in [Kind::Tick, Kind::Count, Kind::Cells] {
            if random.u8(..5) < 2 {
                code.exports.push(name(kind));
            }
        }
        let has_cells =
            code.exports_cells_of(package) || code.import_of(Kind::Cells, package).is_some();
        if has_cells && random.u8(..3) > 0 {
            code.exports.push(name(Kind::Audit));
        }
    }
    code
}

/// For the next import of the graph's last instance.
fn provider(graph: &Graph, import: &Import, random: &mut Rng) -> Provider {
    let user = graph.main();
    let mut candidates = vec![Provider::Host];
    for instance in 0..user {
        for &name in &graph.code_of(instance).exports {
            if name.kind == import.name.kind {
                let weight = if name.family() == import.name.family() { 4 } else { 1 };
                candidates.extend([Provider::Export { instance, name }].repeat(weight));
            }
        }
    }
    if import.name.kind != Kind::Audit {
        let is_stubbed = !import.is_called && random.bool();
        return if is_stubbed { Provider::Trap } else { random.choice(candidates).unwrap() };
    }

    // Its `cells` is the import before it, and most providers of `audit` do not fit that.
    let cells = *graph.instances[user].providers.last().unwrap();
    if cells == Provider::Trap {
        return Provider::Trap;
    }
    let cell = cell_of_import(graph, user, import.name.package);
    let fits = |candidate: &&Provider| match **candidate {
        Provider::Export { instance, name } => cell_of_export(graph, instance, name) == cell,
        Provider::Host | Provider::Trap => **candidate == cells,
    };
    let fitting = random.choice(Vec::from_iter(candidates.iter().filter(fits).copied()));
    fitting.filter(|_| random.u8(..10) > 0).unwrap_or_else(|| random.choice(candidates).unwrap())
}
