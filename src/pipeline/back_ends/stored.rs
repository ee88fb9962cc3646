//! A module or a whole program, as a stored mixin.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::check::cells::CellId;
use crate::link::{
    AppliedBinding, BoundType, Enclosure, InputId, Instance, InstanceId, OutputId, OutputRef,
    PartId, Plan, Provider, Reason, Target, UnitId,
};
use crate::manifest::Snippet;
use crate::package::PackageId;
use crate::pipeline::Linked;
use crate::store::bmod::{Bmod, BmodPart, BmodTarget, BmodUnit, Reference};

type Storing = Result<Bmod, Box<Diagnostic>>;

/// The module as the manifest leaves it. Its open inputs stay open.
pub(crate) fn store_module(linked: &Linked, module: InstanceId) -> Storing {
    let link = &linked.link;
    let storer = Storer {
        linked,
        parts: link.instances.parts_of(module).collect(),
        cells: RefCell::default(),
    };
    storer.store(module, |input| {
        let reference = |target: &Target| match target {
            Target::Own(output) => Some(Reference::Own(*output)),
            Target::Shared { module, output } => {
                let output =
                    output.as_ref().unwrap_or(&link.instances.port(input).name.member).clone();
                Some(Reference::Shared { module: module.clone(), output })
            }
            _ => None,
        };
        // Of the packages that bind it, the one that wiring chooses. It also chooses a setting's reading.
        let (port, wire) = (link.instances.port(input), link.wire(input));
        let is_chosen = |binding: &&Arc<AppliedBinding>| {
            wire.as_ref().is_some_and(|wire| wire.place == binding.place)
        };
        let filling = port.bindings.iter().chain(&port.fallbacks).find(is_chosen);
        match (&filling.or(port.bindings.last())?.target, wire.map(|wire| wire.provider)) {
            (_, Some(Provider::Expression(snippet))) => Some(storer.expression(&snippet)),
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
    })
}

/// Every module that the plan reaches, wired as it wires them, with the main module's outputs.
pub(crate) fn store_program(linked: &Linked, plan: &Plan, main: OutputId) -> Storing {
    let (link, module) = (&linked.link, linked.link.instances.owner(main.part));
    let named = named_only(linked, plan, module);
    let mut parts: IndexSet<_> = plan
        .parts
        .iter()
        .copied()
        .filter(|&part| !named.contains(&link.instances.owner(part)))
        .collect();
    parts.sort();
    let storer = Storer { linked, parts, cells: RefCell::default() };
    let reference = |output: OutputId| {
        let shared = || Reference::Shared {
            module: link.instances.module_of(output.part).clone(),
            output: link.instances.output(output).name.clone(),
        };
        storer.own(output).map_or_else(shared, Reference::Own)
    };
    let stored = storer.store(module, |input| {
        let Some(wire) = plan.wire(input) else {
            return matches!(
                link.instances.input(input).sort,
                crate::module::InputSort::Witness(_)
            )
            .then_some(BmodTarget::Witness);
        };
        match &wire.provider {
            // A `use` of a standard module stays open, so a later link can still replace or deny it.
            Provider::Output(output, _)
                if wire.reason == Reason::Use && storer.own(*output).is_none() =>
            {
                None
            }
            Provider::Output(output, _) => Some(BmodTarget::Output(reference(*output))),
            Provider::Expression(snippet) => Some(storer.expression(snippet)),
            Provider::Type(bound) => {
                Some(stored_type(bound, wire.outputs(&link.instances, input).map(reference)))
            }
            Provider::Witness => Some(BmodTarget::Witness),
            Provider::Caller => Some(BmodTarget::Caller),
            Provider::Code(open) => {
                let first = open
                    .parts(&link.instances)
                    .next()
                    .and_then(|part| storer.parts.get_index_of(&part));
                let (first, count) =
                    (first.unwrap_or_default() as u32, open.enclosure.parts.len() as u32);
                let outputs = open
                    .outputs(&link.instances)
                    .filter_map(|(name, output)| Some((name.clone(), storer.own(output)?)));
                Some(BmodTarget::Enclosed(Enclosure {
                    parts: first..first + count,
                    outputs: outputs.collect(),
                }))
            }
            Provider::Stub(_) | Provider::Host => None,
        }
    })?;
    let main = link
        .instances
        .get(module)
        .mixin
        .outputs
        .keys()
        .find(|name| link.instances.exported(module, name) == Some(main));
    Ok(Bmod { main: main.cloned(), ..stored })
}

/// The standard modules that no manifest has changed or rewired. A `.bmod` refers to these by name
/// and does not store their code.
fn named_only(linked: &Linked, plan: &Plan, main: InstanceId) -> FxHashSet<InstanceId> {
    let link = &linked.link;
    let is_untouched = |&id: &InstanceId| {
        let Instance { package, entry, opens, .. } = link.instances.get(id);
        *package == PackageId::STANDARD && entry.is_none() && opens.is_none()
    };
    let mut named: FxHashSet<_> =
        plan.graph.nodes().filter(is_untouched).filter(|&id| id != main).collect();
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
    cells: RefCell<IndexSet<CellId>>,
}

impl Storer<'_> {
    fn expression(&self, snippet: &Snippet) -> BmodTarget {
        let text = snippet.text.clone();
        if !snippet.is_cell {
            return BmodTarget::Expression(text);
        }
        BmodTarget::Cell {
            text,
            number: self.cells.borrow_mut().insert_full(CellId::of(snippet)).0 as u32,
        }
    }

    fn own(&self, output: OutputId) -> Option<OutputRef> {
        Some(OutputRef {
            part: self.parts.get_index_of(&output.part)? as u32,
            index: output.index as u32,
        })
    }

    fn store(&self, module: InstanceId, target: impl Fn(InputId) -> Option<BmodTarget>) -> Storing {
        let link = &self.linked.link;
        if let Some(&part) = self.parts.iter().find(|&&part| link.instances.unit(part).has_effects)
        {
            let (name, holder) =
                (&link.instances.unit(part).name, link.instances.get(link.instances.owner(part)));
            return Err(Box::new(
                Diagnostic::new(
                    Code::Manifest,
                    format!(
                        "a .bmod cannot hold `{name}` itself, since effects arrive through inputs"
                    ),
                )
                .at(holder.entry, format!("`{}` holds a copy of it, or changes it", holder.name))
                .help(match holder.opens {
                    Some(_) => format!(
                        "write `use {name}` in place of `{}`; its prefix alone is the record",
                        holder.name
                    ),
                    None => format!(
                        "write a module that has `use {name}`, and redirect to that with [bind]"
                    ),
                }),
            ));
        }
        if let Some(&part) =
            self.parts.iter().find(|&&part| link.instances.unit(part).kind.is_foreign())
        {
            let message = format!(
                "a .bmod cannot hold {}, which is {}",
                link.instances.unit(part).name,
                link.instances.unit(part).kind.title()
            );
            let error = Diagnostic::new(Code::Manifest, message)
                .at(link.instances.get(link.instances.owner(part)).entry, "");
            return Err(error.help("ship the project and use `bindery run`; or, if it is all WebAssembly, write it to a .wasm").into());
        }
        let mut units = IndexSet::<UnitId>::new();
        let store_part = |&part: &PartId| BmodPart {
            unit: units.insert_full(link.instances.part(part).unit).0 as u32,
            ports: link
                .instances
                .inputs_of(part)
                .map(|input| (link.instances.port(input).name.clone(), target(input)))
                .collect(),
        };
        let parts = self.parts.iter().map(store_part).collect();
        let output =
            |name: &Name| Some((name.clone(), self.own(link.instances.exported(module, name)?)?));
        let outputs = link.instances.get(module).mixin.outputs.keys().filter_map(output).collect();
        Ok(Bmod {
            units: units.into_iter().map(|unit| self.unit(unit)).collect(),
            parts,
            outputs,
            main: None,
        })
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
