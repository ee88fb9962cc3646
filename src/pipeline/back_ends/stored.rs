//! A module or a whole program, as a stored mixin.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::check::cells::CellId;
use crate::link::{
    AppliedBinding, BoundType, Enclosure, InputId, Instance, InstanceId, OpenModule, OutputId,
    OutputRef, PartId, PartOrigin, Plan, Provider, Reason, Target, UnitId, find_value,
};
use crate::manifest::Snippet;
use crate::module::{InputName, InputSort};
use crate::package::PackageId;
use crate::pipeline::{Linked, Planned};
use crate::store::bmod::{
    Bmod, BmodPart, BmodTarget, BmodUnit, ForeignUnit, Reference, StoredFile, StoredGrants,
};

type Storing = Result<Bmod, Box<Diagnostic>>;
type Outputs = IndexMap<Name, OutputId>;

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
    let (outputs, main) = outputs_and_main(linked, planned, main)?;
    let mut stored = storer.store(outputs.into_iter(), |input| storer.wire(plan, input))?;
    if holds_foreign_code {
        for (stored, &part) in stored.parts.iter_mut().zip(&storer.parts) {
            let origin = instances.origin_of(part);
            let is_root = origin.is_root && plan.goal.roots.contains(&instances.owner(part));
            stored.origin = Some(PartOrigin { is_root, ..origin });
        }
        stored.grants = grants(linked);
    }
    Ok(Bmod { main, ..stored })
}

/// What a program gives, and which of that is run. A WebAssembly command names none.
fn outputs_and_main(
    linked: &Linked,
    planned: &Planned,
    main: Option<&str>,
) -> Result<(Outputs, Option<Name>), Box<Diagnostic>> {
    let instances = &linked.link.instances;
    let (mut outputs, entry): (Outputs, _) = match &planned.exports {
        Some(exports) => {
            let written = instances.layout().root_manifest().main.as_ref();
            let path = main.or(written.map(|main| main.text.as_str()));
            let entry = path
                .filter(|path| path.contains('.'))
                .map(|path| find_value(instances, path, None));
            (exports.iter().cloned().collect(), entry.transpose()?)
        }
        None => {
            let outputs =
                planned.plan.main_module().into_iter().flat_map(|id| instances.get(id).outputs());
            (outputs.map(|(name, output)| (name.clone(), output)).collect(), planned.main)
        }
    };
    let Some(entry) = entry else { return Ok((outputs, None)) };
    if let Some((name, _)) = outputs.iter().find(|(_, output)| **output == entry) {
        return Ok((outputs.clone(), Some(name.clone())));
    }
    // `[wasm] exports` has left it out, and may have given its name to another.
    let mut name = instances.output(entry).name.clone();
    while outputs.contains_key(&name) {
        name.push('\'');
    }
    outputs.insert(name.clone(), entry);
    Ok((outputs, Some(name)))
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

fn stored_type(bound: &BoundType, named: impl Iterator<Item = Reference>) -> BmodTarget {
    BmodTarget::Type {
        text: bound.text.clone(),
        params: bound.params.clone(),
        ty: bound.ty.clone(),
        named: named.collect(),
    }
}

struct Storer<'a> {
    linked: &'a Linked,
    parts: IndexSet<PartId>,
    /// The lines whose inputs share something, in the order in which they are met.
    cells: RefCell<IndexSet<CellId>>,
    globals: RefCell<IndexSet<*const Snippet>>,
}

impl<'a> Storer<'a> {
    fn new(linked: &'a Linked, parts: IndexSet<PartId>) -> Self {
        Self { linked, parts, cells: RefCell::default(), globals: RefCell::default() }
    }

    /// What a module's own entries have bound an input of Bindery code to.
    fn binding(&self, input: InputId) -> Option<BmodTarget> {
        let link = &self.linked.link;
        let (port, wire) = (link.instances.port(input), link.wire(input));
        let reference = |target: &Target| match target {
            Target::Own(output) => Some(Reference::Own(*output)),
            Target::Shared { module, output } => {
                let output = output.as_ref().unwrap_or(&port.name.member).clone();
                Some(Reference::Shared { module: module.clone(), output })
            }
            _ => None,
        };
        // Of the packages that bind it, the one that wiring chooses. It also chooses a setting's reading.
        let is_chosen = |binding: &&Arc<AppliedBinding>| {
            wire.as_ref().is_some_and(|wire| wire.place == binding.place)
        };
        let filling = port.bindings.iter().chain(&port.fallbacks).find(is_chosen);
        match (&filling.or(port.bindings.last())?.target, wire.map(|wire| wire.provider)) {
            (_, Some(Provider::Expression(snippet))) => Some(self.expression(input, &snippet)),
            (Target::Type(bound), _) => {
                Some(stored_type(bound, bound.named.iter().filter_map(reference)))
            }
            (Target::Enclosed(enclosure), _) => {
                Some(BmodTarget::Enclosed(Enclosure::clone(enclosure)))
            }
            (Target::Caller, _) => Some(BmodTarget::Caller),
            (Target::Witness, _) => Some(BmodTarget::Witness),
            (other, _) => reference(other).map(BmodTarget::Output),
        }
    }

    /// The same for an import. Its binding may not be what fills it: a module that replaces `env` may
    /// lack the name, and a stub for all of `env` gives way to a more exact line of `[bind]`.
    fn binding_of_import(&self, input: InputId) -> Option<BmodTarget> {
        let link = &self.linked.link;
        let (port, wire) = (link.instances.port(input), link.wire(input));
        let is_bound =
            |wire: &_| !port.is_open() || port.fallbacks.iter().any(|it| it.place == *wire);
        let Some(wire) = wire.filter(|wire| is_bound(&wire.place)) else {
            // What an earlier `.bmod` bound it to may be a module that only a later project has.
            return self.binding(input).filter(|_| !port.is_rebindable());
        };
        match wire.provider {
            Provider::Output(output, name) => {
                let is_own = port.bindings.iter().any(|it| matches!(it.target, Target::Own(_)));
                let shared = Reference::Shared {
                    module: link.instances.module_of(output.part).clone(),
                    output: name,
                };
                Some(BmodTarget::Output(
                    self.own(output).filter(|_| is_own).map_or(shared, Reference::Own),
                ))
            }
            Provider::Expression(snippet) => Some(self.expression(input, &snippet)),
            Provider::Stub(stub) => Some(BmodTarget::Stub(stub)),
            _ => None,
        }
    }

    /// An input of a whole program, with the name that it asks for if it stays open.
    fn wire(&self, plan: &Plan, input: InputId) -> (InputName, Option<BmodTarget>) {
        let instances = &self.linked.link.instances;
        let mut name = instances.port(input).name.clone();
        let Some(wire) = plan.wire(input) else {
            let is_witness = matches!(instances.input(input).sort, InputSort::Witness(_));
            return (name, is_witness.then_some(BmodTarget::Witness));
        };
        let reference = |output: OutputId| {
            let shared = || Reference::Shared {
                module: instances.module_of(output.part).clone(),
                output: instances.output(output).name.clone(),
            };
            self.own(output).map_or_else(shared, Reference::Own)
        };
        let target = match &wire.provider {
            // A `use` of a standard module stays open, so a later link can still replace or deny it.
            Provider::Output(output, _)
                if wire.reason == Reason::Use && self.own(*output).is_none() =>
            {
                None
            }
            // So does what the host provides. The package that it was in has no name there.
            Provider::Host => {
                name.module =
                    name.module.and(instances.host_name(input).and_then(|host| host.module));
                None
            }
            Provider::Output(output, _) => Some(BmodTarget::Output(reference(*output))),
            Provider::Expression(snippet) => Some(self.expression(input, snippet)),
            Provider::Type(bound) => {
                Some(stored_type(bound, wire.outputs(instances, input).map(reference)))
            }
            Provider::Witness => Some(BmodTarget::Witness),
            Provider::Caller => Some(BmodTarget::Caller),
            Provider::Code(open) => Some(BmodTarget::Enclosed(self.enclosure(open))),
            Provider::Stub(stub) => Some(BmodTarget::Stub(*stub)),
            Provider::Members(_) => None,
        };
        (name, target)
    }

    fn enclosure(&self, open: &OpenModule) -> Enclosure {
        let instances = &self.linked.link.instances;
        let first = open.parts(instances).next().and_then(|part| self.parts.get_index_of(&part));
        let (first, count) = (first.unwrap_or_default() as u32, open.enclosure.parts.len() as u32);
        let outputs = open
            .outputs(instances)
            .filter_map(|(name, output)| Some((name.clone(), self.own(output)?)));
        Enclosure { parts: first..first + count, outputs: outputs.collect() }
    }

    fn expression(&self, input: InputId, snippet: &Snippet) -> BmodTarget {
        let is_foreign = self.linked.link.instances.unit(input.part).kind.is_foreign();
        let text = snippet.text.clone();
        if let Some(value) = snippet.number.filter(|_| is_foreign) {
            let (line, _) = self.globals.borrow_mut().insert_full(snippet);
            BmodTarget::Number { text, value, line: line as u32 }
        } else if snippet.is_cell {
            let (number, _) = self.cells.borrow_mut().insert_full(CellId::of(snippet));
            BmodTarget::Cell { text, number: number as u32 }
        } else {
            BmodTarget::Expression(text)
        }
    }

    fn own(&self, output: OutputId) -> Option<OutputRef> {
        Some(OutputRef {
            part: self.parts.get_index_of(&output.part)? as u32,
            index: output.index as u32,
        })
    }

    fn store(
        &self,
        outputs: impl Iterator<Item = (Name, OutputId)>,
        port: impl Fn(InputId) -> (InputName, Option<BmodTarget>),
    ) -> Storing {
        self.refuse_effects()?;
        self.refuse_wires_to_facades()?;
        let instances = &self.linked.link.instances;
        let is_foreign = |unit: &UnitId| instances.library.unit(*unit).kind.is_foreign();
        let mut units =
            IndexSet::<UnitId>::from_iter(self.parts.iter().map(|&part| instances.part(part).unit));
        units.sort_by_key(is_foreign);
        let store_part = |&part: &PartId| BmodPart {
            unit: units.get_index_of(&instances.part(part).unit).expect("it was just added") as u32,
            ports: instances.inputs_of(part).map(&port).collect(),
            origin: instances.part(part).origin.clone(),
        };
        let (foreign, own): (Vec<UnitId>, Vec<UnitId>) =
            units.iter().copied().partition(is_foreign);
        Ok(Bmod {
            units: own.into_iter().map(|unit| self.unit(unit)).collect(),
            foreign_units: foreign.into_iter().map(|unit| self.foreign_unit(unit)).collect(),
            parts: self.parts.iter().map(store_part).collect(),
            outputs: outputs.filter_map(|(name, output)| Some((name, self.own(output)?))).collect(),
            ..Bmod::default()
        })
    }

    fn refuse_wires_to_facades(&self) -> Result<(), Box<Diagnostic>> {
        let link = &self.linked.link;
        let crosses = |&input: &InputId| match link.wire(input).map(|wire| wire.provider) {
            Some(Provider::Members(_)) => true,
            Some(Provider::Output(output, _)) => {
                link.instances.is_of_facade(output) && self.own(output).is_some()
            }
            _ => false,
        };
        let mut inputs = self.parts.iter().flat_map(|&part| link.instances.inputs_of(part));
        let Some(input) = inputs.find(crosses) else { return Ok(()) };
        let message = "a .bmod cannot hold a wire between Bindery code and a component";
        let error = Diagnostic::new(Code::Manifest, message)
            .at(link.instances.input_place(input), "this is such a wire")
            .help("ship the program with `bindery build --exe`, or store its package with `--package`");
        Err(error.into())
    }

    fn refuse_effects(&self) -> Result<(), Box<Diagnostic>> {
        let instances = &self.linked.link.instances;
        let Some(&part) = self.parts.iter().find(|&&part| instances.unit(part).has_effects) else {
            return Ok(());
        };
        let (name, holder) = (&instances.unit(part).name, instances.get(instances.owner(part)));
        let advice = match holder.opens {
            Some(_) => format!(
                "write `use {name}` in place of `{}`; its prefix alone is the record",
                holder.name
            ),
            None => {
                format!("write a module that has `use {name}`, and redirect to that with [bind]")
            }
        };
        let message =
            format!("a .bmod cannot hold `{name}` itself, since effects arrive through inputs");
        let error = Diagnostic::new(Code::Manifest, message)
            .at(holder.entry, format!("`{}` holds a copy of it, or changes it", holder.name));
        Err(error.help(advice).into())
    }

    /// The file as it was read, under its name without any folder.
    fn foreign_unit(&self, id: UnitId) -> ForeignUnit {
        let (file, workspace) = (self.linked.compiled.foreign_file(id), self.linked.workspace());
        let bytes = workspace.pack_wasm(file).expect("a file with a unit has been read").bytes;
        let title =
            file.request.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let interface = &self.linked.link.instances.library.unit(id).interface;
        let (inputs, outputs) = (interface.inputs.len(), interface.outputs.len());
        ForeignUnit { file: StoredFile { title, bytes }, inputs, outputs }
    }

    /// A unit without its tests.
    fn unit(&self, id: UnitId) -> BmodUnit {
        let (unit, code) =
            (self.linked.link.instances.library.unit(id), self.linked.compiled.code(id).clone());
        let kept = code.definitions().len() - self.linked.compiled.tests(id).len();
        let mut interface = (*unit.interface).clone();
        Arc::make_mut(&mut interface.needs).truncate(kept);
        BmodUnit { name: unit.name.clone(), interface: interface.into(), code }
    }
}
