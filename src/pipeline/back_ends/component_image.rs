//! The components of a plan, as numbers. `component_groups.rs` composes them when the program is loaded.
//!
//! It differs from what `composed.rs` builds in that Bindery code may fill an import. The composition
//! then leaves that import to its host, which is the engine.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::merged::instance_name;
use crate::component::{ComponentSupply, Composition, Definer, ExportId, ImportId, Item};
use crate::diagnostic::Name;
use crate::engine::FunctionRole;
use crate::link::kind::component::{
    PlannedComposition, ResultForm, command_function, form_of_callback,
};
use crate::link::{InputId, Link, OutputId, PartId, Provider, UnitId};
use crate::module::{Facade, Meaning};
use crate::pipeline::Planned;
use crate::vm::Slot;

#[derive(Serialize, Deserialize)]
pub(crate) struct ComponentImage {
    pub(super) instances: Vec<PlacedComponent>,
    /// What Bindery code or the caller of the program uses.
    pub(super) functions: Vec<PlacedFunction>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PlacedComponent {
    pub name: Name,
    pub unit: UnitId,
    part: PartId,
    /// For each import.
    pub supplies: Vec<ComponentSupply>,
    /// For each import, what fills its functions if Bindery code does.
    pub callbacks: Vec<Vec<PlacedCallback>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PlacedCallback {
    /// A position in the importer's facade.
    pub function: usize,
    pub title: String,
    pub slot: Slot,
    pub gives_action: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct PlacedFunction {
    pub title: String,
    pub instance: usize,
    /// A position in that instance's facade.
    pub function: usize,
    pub role: FunctionRole,
}

/// Where values are when the program runs.
pub(super) trait ValueSlots {
    fn of_output(&mut self, output: OutputId) -> Slot;
    fn of_input(&self, input: InputId) -> Option<Slot>;
}

struct Placer<'a> {
    link: &'a Link,
    parts: IndexSet<PartId>,
    composition: Composition,
    /// By instance and import.
    callbacks: Vec<Vec<Vec<PlacedCallback>>>,
    slots: &'a mut dyn ValueSlots,
}

impl ComponentImage {
    /// It has no functions yet. `None` if the plan has no component.
    pub(super) fn new(link: &Link, planned: &Planned, slots: &mut dyn ValueSlots) -> Option<Self> {
        // The order in which they were reached depends on Bindery code. Their machine code must not.
        let mut parts = PlannedComposition::of_plan(&link.instances, &planned.plan).parts;
        parts.sort_unstable();
        let PlannedComposition { parts, composition } =
            PlannedComposition::of_parts(&link.instances, &planned.plan, parts);
        if parts.is_empty() {
            return None;
        }
        let unfilled =
            composition.instances.iter().map(|it| it.imports.iter().map(|_| vec![]).collect());
        let mut placer = Placer { link, parts, callbacks: unfilled.collect(), composition, slots };
        for id in Vec::from_iter(placer.composition.all_imports()) {
            let input = placer.input(id);
            let provider = &planned.plan.wire(input).expect("the plan has no errors").provider;
            placer.callbacks[id.instance][id.import] =
                placer.callbacks_of(input, provider).unwrap_or_default();
        }
        while placer.route_shared_resources_through_bindery() {}

        let Placer { parts, composition, callbacks, .. } = placer;
        let instances = parts.iter().zip(composition.instances).zip(callbacks);
        let instances = instances.map(|((&part, instance), callbacks)| PlacedComponent {
            name: instance_name(link, part).into(),
            unit: link.instances.part(part).unit,
            part,
            supplies: instance.supplies,
            callbacks,
        });
        Some(Self { instances: instances.collect(), functions: vec![] })
    }

    /// Gives the number of the function, if the output is a component's.
    pub(super) fn add_function(
        &mut self,
        link: &Link,
        planned: &Planned,
        output: OutputId,
    ) -> Option<usize> {
        let instance = self.instances.binary_search_by_key(&output.part, |it| it.part).ok()?;
        let function = facade(link, output.part).function_at(output.index);
        let role = match command_function(&link.instances, output.part) == Some(output) {
            true if planned.main == Some(output) => FunctionRole::Entry,
            true => FunctionRole::Command,
            false => FunctionRole::Ordinary,
        };
        self.functions.push(PlacedFunction {
            title: link.instances.title_as_used(output),
            instance,
            function: function.expect("Bindery code uses only a facade's functions"),
            role,
        });
        Some(self.functions.len() - 1)
    }
}

fn facade(link: &Link, part: PartId) -> &Facade {
    link.instances.interface(part).facade.as_ref().expect("it is a part of a component")
}

impl Placer<'_> {
    fn input(&self, id: ImportId) -> InputId {
        InputId { part: self.parts[id.instance], index: id.import }
    }

    /// `None` unless the provider is Bindery code.
    fn callbacks_of(&mut self, input: InputId, provider: &Provider) -> Option<Vec<PlacedCallback>> {
        let instances = &self.link.instances;
        let facade = facade(self.link, input.part);
        let mut functions = facade.imports[input.index].functions();
        let is_drop = |function: usize| facade.functions[function].drops.is_some();
        Some(match provider {
            Provider::Members(members) => {
                let filled = functions.filter_map(|(name, at)| Some((at, members.output(name)?)));
                filled
                    .map(|(function, output)| self.callback(input.part, function, output))
                    .collect()
            }
            Provider::Output(output, _) if !instances.output(*output).is_foreign() => {
                let function = functions.find(|&(_, function)| !is_drop(function));
                Vec::from_iter(function.map(|(_, at)| self.callback(input.part, at, *output)))
            }
            Provider::Expression(_) => vec![PlacedCallback {
                function: functions.next()?.1,
                title: instances.input_title(input),
                slot: self.slots.of_input(input)?,
                gives_action: true,
            }],
            _ => return None,
        })
    }

    fn callback(&mut self, importer: PartId, function: usize, output: OutputId) -> PlacedCallback {
        let form = form_of_callback(self.link, importer, function, output);
        PlacedCallback {
            function,
            title: self.link.instances.title_as_used(output),
            slot: self.slots.of_output(output),
            gives_action: form == ResultForm::Action,
        }
    }

    /// No import of a composition may mention a resource that is defined inside it. So where an import
    /// that Bindery code fills mentions a component's resource, each wire that carries that resource
    /// is made to pass through Bindery too. Gives whether there was such a wire.
    fn route_shared_resources_through_bindery(&mut self) -> bool {
        let composition = &self.composition;
        let definers = |id: ImportId| {
            let resources = composition.import(id).resources().into_iter();
            resources.map(move |resource| composition.definer(id.instance, resource))
        };
        let filled = composition
            .all_imports()
            .filter(|it| matches!(composition.supply(*it), ComponentSupply::Bindery(_)));
        let shared: IndexSet<_> =
            filled.flat_map(definers).filter(|it| matches!(it, Definer::Instance(..))).collect();
        let carrying = composition.all_imports().filter_map(|id| {
            let export = composition.awaited_export(id)?;
            definers(id).any(|definer| shared.contains(&definer)).then_some((id, export))
        });
        let carrying = Vec::from_iter(carrying);
        for &(import, export) in &carrying {
            self.route_through_bindery(import, export);
        }
        !carrying.is_empty()
    }

    fn route_through_bindery(&mut self, import: ImportId, export: ExportId) {
        let (importer, provider) = (self.parts[import.instance], self.parts[export.instance]);
        let offered = &facade(self.link, provider).exports[export.export];
        let is_interface = matches!(self.composition.import(import).item, Item::Interface(_));
        let wanted = facade(self.link, importer).imports[import.import].functions();
        let callbacks = wanted.filter_map(|(name, function)| {
            let (_, theirs) =
                offered.functions().find(|(other, _)| !is_interface || name == *other)?;
            let index = facade(self.link, provider).output_of(Meaning::Function(theirs));
            Some(self.callback(importer, function, OutputId { part: provider, index }))
        });
        self.callbacks[import.instance][import.import] = callbacks.collect();
        let name = format!("the export {} {}", export.instance, export.export);
        self.composition.set_supply(import, ComponentSupply::Bindery(name.into()));
    }
}
