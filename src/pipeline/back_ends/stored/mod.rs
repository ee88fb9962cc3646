//! A module or a whole program, as a stored mixin. This file chooses what goes in.

mod units;
mod wires;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::{
    Instance, InstanceId, Instances, OutputId, PartId, PartOrigin, Plan, Reason, find_value,
};
use crate::package::PackageId;
use crate::pipeline::{Linked, Planned};
use crate::store::bmod::{Bmod, StoredGrants};
use wires::Storer;

type Storing = Result<Bmod, Box<Diagnostic>>;

/// The module as the manifest leaves it. Its open inputs stay open.
pub(crate) fn store_module(linked: &Linked, module: InstanceId) -> Storing {
    let instances = &linked.link.instances;
    let storer = Storer::new(linked, instances.parts_of(module).collect());
    let outputs = instances.get(module).outputs().map(|(name, output)| (name.clone(), output));
    storer.store(outputs, |input| {
        let target = match instances.unit(input.part).kind.is_foreign() {
            true => storer.binding_of_import(input),
            false => storer.binding(input),
        };
        (instances.port(input).name.clone(), target)
    })
}

/// Every module that the plan reaches, wired as it wires them, with the program's outputs. `main` is
/// what the plan was made for. The plan must have no errors.
pub(crate) fn store_program(linked: &Linked, planned: &Planned, main: Option<&str>) -> Storing {
    let (instances, plan) = (&linked.link.instances, &planned.plan);
    let named = named_only(linked, plan);
    let is_held = |part: &PartId| !named.contains(&instances.owner(*part));
    let mut parts: IndexSet<_> = plan.parts.iter().copied().filter(is_held).collect();
    // Foreign modules are set up and merged from the roots on, so they keep the order of the plan.
    let holds_foreign_code = plan.holds_foreign_code(instances);
    if !holds_foreign_code {
        parts.sort();
    }
    let storer = Storer::new(linked, parts);
    let Entry { outputs, main, main_interface } = Entry::of(instances, planned, main)?;
    let mut stored = storer.store(outputs.into_iter(), |input| storer.wire(plan, input))?;
    if holds_foreign_code {
        for (stored, &part) in stored.parts.iter_mut().zip(&storer.parts) {
            let origin = instances.origin_of(part);
            let is_root = origin.is_root && plan.goal.roots.contains(&instances.owner(part));
            stored.origin = Some(PartOrigin { is_root, ..origin });
        }
        stored.grants = grants(linked);
    }
    Ok(Bmod { main, main_interface, ..stored })
}

/// What a program gives, and which of that is run. A WebAssembly command names none.
struct Entry {
    outputs: IndexMap<Name, OutputId>,
    main: Option<Name>,
    main_interface: Option<Name>,
}

impl Entry {
    fn of(
        instances: &Instances,
        planned: &Planned,
        main: Option<&str>,
    ) -> Result<Self, Box<Diagnostic>> {
        let of_main_module = || {
            let outputs =
                planned.plan.main_module().into_iter().flat_map(|id| instances.get(id).outputs());
            outputs.map(|(name, output)| (name.clone(), output)).collect()
        };
        let outputs = planned.exports.clone().map_or_else(of_main_module, IndexMap::from_iter);
        let entry = Self { outputs, main: None, main_interface: None };
        let written = instances.layout().root_manifest().main.as_ref();
        let path =
            main.or(written.map(|main| main.text.as_str())).filter(|path| path.contains('.'));
        let named = path.map(|path| find_value(instances, path, None)).transpose()?;
        match planned.main.or(named) {
            Some(output) if instances.is_of_facade(output) => entry.in_component(instances, output),
            Some(output) => Ok(entry.at_output(instances, output)),
            None => Ok(entry),
        }
    }

    fn at_output(mut self, instances: &Instances, output: OutputId) -> Self {
        let known = self.outputs.iter().find(|(_, other)| **other == output);
        let name = known.map(|(name, _)| name.clone()).unwrap_or_else(|| {
            // `[wasm] exports` has left it out, and may have given its name to another.
            let mut name = instances.output(output).name.clone();
            while self.outputs.contains_key(&name) {
                name.push('\'');
            }
            name
        });
        self.outputs.insert(name.clone(), output);
        Self { main: Some(name), ..self }
    }

    /// The stored module has the component's exports, so a `use` of it gives the same names.
    fn in_component(
        self,
        instances: &Instances,
        function: OutputId,
    ) -> Result<Self, Box<Diagnostic>> {
        let (owner, title) =
            (instances.get(instances.owner(function.part)), instances.title_as_used(function));
        let has_its_exports =
            owner.outputs().all(|(name, output)| self.outputs.get(name) == Some(&output));
        let within = title.strip_prefix(owner.name.as_str()).and_then(|rest| rest.split_once('.'));
        let Some((interface, main)) = within.filter(|_| has_its_exports) else {
            let message = format!(
                "a .bmod cannot start at `{title}`, since `[wasm] exports` changes what `{}` exports",
                owner.name
            );
            return Err(Diagnostic::new(Code::Manifest, message)
                .help("leave out `exports`, in a profile if only for this build")
                .into());
        };
        Ok(Self {
            main: Some(main.into()),
            main_interface: interface.strip_prefix('/').map(Name::from),
            ..self
        })
    }
}

fn grants(linked: &Linked) -> StoredGrants {
    let table = &linked.workspace().layout.root_manifest().wasm;
    let folders = table.folders.iter().map(|(name, path)| (name.text.clone(), path.text.clone()));
    let variables = table.variables.iter().map(|name| name.text.clone());
    StoredGrants { folders: folders.collect(), variables: variables.collect() }
}

/// The standard modules that no manifest has changed or rewired. A `.bmod` refers to these by name
/// and does not store their code.
fn named_only(linked: &Linked, plan: &Plan) -> FxHashSet<InstanceId> {
    let link = &linked.link;
    let is_untouched = |&id: &InstanceId| {
        let Instance { package, entry, opens, .. } = link.instances.get(id);
        *package == PackageId::STANDARD && entry.is_none() && opens.is_none()
    };
    let mut named: FxHashSet<_> = plan
        .graph
        .nodes()
        .filter(is_untouched)
        .filter(|id| !plan.goal.roots.contains(id))
        .collect();
    let is_rewired = |id: InstanceId, named: &FxHashSet<_>| {
        link.instances
            .parts_of(id)
            .flat_map(|part| plan.wires_of(part))
            .any(|(_, wire)| !matches!(wire.reason, Reason::Use | Reason::OwnOutput))
            || plan.graph.neighbors(id).any(|used| !named.contains(&used))
    };
    while let Some(&rewired) = named.iter().find(|&&id| is_rewired(id, &named)) {
        named.remove(&rewired);
    }
    named
}
