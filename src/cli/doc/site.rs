//! The content of the site, collected from one link. It covers every module, including those that
//! the program does not reach.

use std::collections::BTreeSet;

use petgraph::Direction;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, Reversed};
use rustc_hash::FxBuildHasher;

use super::html::page_name;
use crate::diagnostic::Name;
use crate::link::{Goal, InstanceId, Link, ModuleKind, Plan, Signature, Unit, effects};
use crate::package::{Package, PackageId};
use crate::pipeline::Linked;

pub(super) struct DocSite<'a> {
    pub link: &'a Link,
    pub plan: Plan,
    /// The plan's graph, with the instance that `<<use m>>` means counted as `m`.
    graph: DiGraphMap<InstanceId, (), FxBuildHasher>,
    /// Each signature, with a module that a manifest puts in its place.
    replacements: BTreeSet<(InstanceId, InstanceId)>,
    /// Sorted by instance, and so by name.
    pub modules: Vec<DocModule<'a>>,
}

pub(super) struct DocModule<'a> {
    pub id: InstanceId,
    pub name: &'a Name,
    pub package: PackageId,
    /// Its file, in `modules/`.
    pub page: String,
    pub doc: String,
    pub signature: Signature,
    pub is_main: bool,
    /// There is a program, and it does not reach this module.
    pub is_left_out: bool,
    pub is_effect: bool,
    pub is_signature: bool,
    /// `None` unless all of it is of one kind other than Bindery code.
    pub foreign_kind: Option<ModuleKind>,
    pub is_in_cycle: bool,
    /// What its wires lead to, directly or not.
    pub effects: BTreeSet<Name>,
}

impl<'a> DocSite<'a> {
    pub fn of(linked: &'a Linked, program: Option<&Plan>) -> Self {
        let link = &linked.link;
        let plan =
            Plan::new(link, Goal { roots: link.instances.ids().collect(), ..Goal::default() });
        let in_cycles: BTreeSet<_> = plan.cycles().into_iter().flatten().collect();
        let in_program: BTreeSet<_> = program
            .iter()
            .flat_map(|plan| plan.graph.nodes())
            .map(|id| link.instances.as_named(id))
            .collect();
        let module = |id| {
            let instance = link.instances.get(id);
            let own_file = link
                .instances
                .parts_of(id)
                .map(|part| link.instances.unit(part))
                .find(|unit| unit.name == instance.name);
            let own_file = own_file.and_then(Unit::source_file);
            DocModule {
                id,
                name: &instance.name,
                package: instance.package,
                page: page_name(&instance.name),
                doc: own_file
                    .map(|file| opening_doc(&linked.sources().get(file).text))
                    .unwrap_or_default(),
                signature: Signature::of(link, id),
                is_main: program.is_some_and(|plan| plan.main_module() == Some(id)),
                is_left_out: program.is_some() && !in_program.contains(&id),
                is_effect: link.instances.has_effects(id),
                is_signature: link.instances.is_signature(id),
                foreign_kind: link.instances.kind_of(id).filter(|kind| kind.is_foreign()),
                is_in_cycle: in_cycles.contains(&id),
                effects: BTreeSet::new(),
            }
        };
        let edges = plan
            .graph
            .all_edges()
            .map(|(from, to, _)| (link.instances.as_named(from), link.instances.as_named(to)));
        let graph = edges.filter(|(from, to)| from != to).collect();
        let modules = link
            .instances
            .ids()
            .filter(|&id| link.instances.as_named(id) == id)
            .map(module)
            .collect();
        let replacements = replaced_signatures(link, &plan);
        let mut site = Self { link, plan, graph, replacements, modules };
        site.propagate_effects();
        site
    }

    /// Propagates each effect from the modules that use it directly to all that depend on them.
    fn propagate_effects(&mut self) {
        let mut direct = BTreeSet::new();
        for (input, wire) in self.plan.wires() {
            let effects = effects::of_wire(&self.link.instances, input, wire).into_iter();
            direct.extend(effects.map(|effect| {
                (effect.module, self.link.instances.as_named(self.link.instances.owner(input.part)))
            }));
        }
        let users = Reversed(&self.graph);
        for same in Vec::from_iter(direct).chunk_by(|a, b| a.0 == b.0) {
            let mut search = Dfs::empty(users);
            search.stack.extend(same.iter().map(|(_, module)| module));
            while let Some(user) = search.next(users) {
                let position = self.position(user);
                self.modules[position].effects.insert(same[0].0.clone());
            }
        }
    }

    pub fn module(&self, id: InstanceId) -> &DocModule<'a> {
        &self.modules[self.position(id)]
    }

    pub fn position(&self, id: InstanceId) -> usize {
        self.modules.partition_point(|module| module.id < self.link.instances.as_named(id))
    }

    /// The modules that it takes inputs from, or those that take inputs from it, by name.
    pub fn neighbours(&self, id: InstanceId, direction: Direction) -> BTreeSet<InstanceId> {
        self.graph.neighbors_directed(id, direction).collect()
    }

    /// The modules that take the place of a signature.
    pub fn replacements(&self, signature: InstanceId) -> impl Iterator<Item = InstanceId> {
        let pairs = self.replacements.iter().filter(move |(replaced, _)| *replaced == signature);
        pairs.map(|&(_, module)| module)
    }

    pub fn package(&self, id: PackageId) -> &Package {
        self.link.instances.layout().package(id)
    }

    /// The project, its dependencies by name, and the standard library.
    pub fn packages(&self) -> Vec<PackageId> {
        let mut packages = self.link.instances.layout().order.clone();
        packages.sort_by_key(|&id| &self.package(id).prefix);
        packages.push(PackageId::STANDARD);
        packages
    }

    pub fn package_title(&self, id: PackageId) -> &str {
        match id {
            PackageId::ROOT => self.package(id).manifest.name.as_deref().unwrap_or("Modules"),
            PackageId::STANDARD => "Standard library",
            _ => self.package(id).prefix.trim_end_matches('/'),
        }
    }
}

fn replaced_signatures(link: &Link, plan: &Plan) -> BTreeSet<(InstanceId, InstanceId)> {
    let instances = &link.instances;
    let pairs = plan.wires().filter_map(|(input, wire)| {
        let used = instances.find(instances.port(input).name.module.as_ref()?)?;
        Some((used, instances.as_named(instances.owner(wire.provider.output()?.part))))
    });
    let mut pairs: BTreeSet<_> = pairs.filter(|(used, provider)| used != provider).collect();
    pairs.retain(|&(used, _)| instances.is_signature(used));
    pairs
}

/// The `##` lines that open a file, unless they belong to its first declaration.
fn opening_doc(text: &str) -> String {
    let lines: Vec<_> = text.lines().map_while(|line| line.strip_prefix("##")).collect();
    let next = text.lines().nth(lines.len()).unwrap_or_default();
    let stands_alone = next.trim().is_empty() || next.starts_with("use ");
    let lines = lines.into_iter().filter(|_| stands_alone);
    lines
        .map(|line| line.strip_prefix(' ').unwrap_or(line).trim_end())
        .collect::<Vec<_>>()
        .join("\n")
}
