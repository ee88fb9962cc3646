//! Some components of a plan, in the terms of the composer.

use indexmap::IndexSet;

use super::fit::provider_fits;
use crate::component::{
    ComponentInstance, ComponentSupply, Composition, ExportId, ImportId, StubKind, names,
};
use crate::link::{InputId, Instances, Link, ModuleKind, OutputId, PartId, Plan, Provider};
use crate::wasm::Stub;

/// Each part is the instance in the same position. The composition has no exports yet.
#[derive(Clone)]
pub(crate) struct PlannedComposition {
    pub composition: Composition,
    pub parts: IndexSet<PartId>,
}

impl PlannedComposition {
    /// All the components of the plan.
    pub fn of_plan(instances: &Instances, plan: &Plan) -> Self {
        let is_component = |part: &PartId| match instances.unit(*part).kind {
            ModuleKind::Component => true,
            ModuleKind::Bindery | ModuleKind::Wasm => false,
        };
        Self::of_parts(instances, plan, plan.parts.iter().copied().filter(is_component).collect())
    }

    /// The same for a plan that may have errors. A wire that does not fit has an error of its own, and
    /// counts as unknown here.
    pub(super) fn of_fitting_wires(link: &Link, plan: &Plan) -> Self {
        let mut planned = Self::of_plan(&link.instances, plan);
        for id in Vec::from_iter(planned.composition.all_imports()) {
            let input = planned.input(id);
            if plan
                .wire(input)
                .is_some_and(|wire| provider_fits(link, input, &wire.provider).is_err())
            {
                planned.composition.set_supply(id, ComponentSupply::Unknown);
            }
        }
        planned
    }

    /// An import that anything but these parts, a stub or the host fills has an unknown supply.
    pub fn of_parts(instances: &Instances, plan: &Plan, parts: IndexSet<PartId>) -> Self {
        let mut planned = Self { composition: Composition::default(), parts };
        let instance = |&part: &PartId| {
            let interface = instances.interface(part);
            let supply = |input| match plan.wire(input) {
                Some(wire) => planned.supply_for(instances, input, &wire.provider),
                None => ComponentSupply::Unknown,
            };
            ComponentInstance {
                imports: interface
                    .inputs
                    .iter()
                    .filter_map(|it| it.component_type().cloned())
                    .collect(),
                exports: interface
                    .outputs
                    .iter()
                    .filter_map(|it| it.component_type().cloned())
                    .collect(),
                supplies: instances.inputs_of(part).map(supply).collect(),
            }
        };
        planned.composition.instances = planned.parts.iter().map(instance).collect();
        planned.composition.stub_conflicting_types();
        planned
    }

    /// The host and the empty system go by the name that an import has after any renaming.
    pub(super) fn supply_for(
        &self,
        instances: &Instances,
        input: InputId,
        provider: &Provider,
    ) -> ComponentSupply {
        let name = instances.port(input).name.member.clone();
        match provider {
            Provider::Output(output, _) if instances.output(*output).is_foreign() => {
                self.export_id(*output).map_or(ComponentSupply::Unknown, ComponentSupply::Export)
            }
            Provider::Stub(Stub::Trap) => ComponentSupply::Stub(StubKind::Trap, name),
            Provider::Stub(Stub::Empty { .. }) => ComponentSupply::Stub(StubKind::Empty, name),
            Provider::Host => ComponentSupply::Host(name),
            // Two imports of one interface share its resources if one part defines those for both.
            Provider::Output(..) | Provider::Members(_) | Provider::Expression(_) => {
                let resource = provider.outputs().find(|&output| instances.arity(output).is_some());
                let definer = resource.map(|output| output.part.0);
                ComponentSupply::Bindery(format!("{definer:?} {}", names::canonical(&name)).into())
            }
            _ => ComponentSupply::Unknown,
        }
    }

    pub fn import_id(&self, input: InputId) -> Option<ImportId> {
        Some(ImportId { instance: self.parts.get_index_of(&input.part)?, import: input.index })
    }

    pub fn export_id(&self, output: OutputId) -> Option<ExportId> {
        Some(ExportId { instance: self.parts.get_index_of(&output.part)?, export: output.index })
    }

    pub fn input(&self, id: ImportId) -> InputId {
        InputId { part: self.parts[id.instance], index: id.import }
    }

    pub fn output(&self, id: ExportId) -> OutputId {
        OutputId { part: self.parts[id.instance], index: id.export }
    }
}
