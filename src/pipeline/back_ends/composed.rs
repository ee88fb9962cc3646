//! A plan of components as one component.

use rustc_hash::FxHashSet;

use super::merged::instance_name;
use crate::component::{self, ExportFault, names};
use crate::diagnostic::{Code, Diagnostic};
use crate::link::kind::component::{HOW_TO_WRAP, PlannedComposition};
use crate::link::{ModuleKind, PartId};
use crate::pipeline::{Linked, Planned};
use crate::wasm::{Contribution, Merged};

/// The plan must have no errors.
pub(super) fn composed_component(
    linked: &Linked,
    planned: &Planned,
) -> Result<Merged, Box<Diagnostic>> {
    let (instances, plan) = (&linked.link.instances, &planned.plan);
    let mut whole = PlannedComposition::of_plan(instances, plan);
    if let Some(&part) = plan.parts.iter().find(|part| !whole.parts.contains(*part)) {
        return Err(holds_other_kind(linked, planned, part).into());
    }
    let exports = planned.exports.iter().flatten();
    let exports =
        exports.filter_map(|(name, output)| Some((name.clone(), whole.export_id(*output)?)));
    whole.composition.exports = exports.collect();
    if let Some(fault) = whole.composition.export_fault() {
        return Err(export_error(linked, &whole, fault).into());
    }
    let by_unit = linked.compiled.components();
    let components: Vec<_> =
        whole.parts.iter().map(|&part| &**by_unit[&instances.part(part).unit]).collect();
    let composed = component::compose(&whole.composition, &components)?;

    // A component is stored once, so only its first instance adds anything.
    let mut counted = FxHashSet::default();
    let contributions = whole.parts.iter().zip(&components).zip(&composed.nested).map(
        |((&part, component), nested)| {
            let contents =
                if counted.insert(nested) { component.contents } else { Default::default() };
            let instance_name = instance_name(&linked.link, part);
            Contribution {
                instance_name,
                code: contents.code_bytes,
                data: contents.data_bytes,
                functions: vec![],
            }
        },
    );
    Ok(Merged {
        contributions: contributions.collect(),
        generated_code: composed.generated_bytes,
        bytes: composed.bytes,
        source_map: None,
        warnings: vec![],
    })
}

fn export_error(linked: &Linked, whole: &PlannedComposition, fault: ExportFault) -> Diagnostic {
    let (instances, exports) = (&linked.link.instances, &whole.composition.exports);
    let place = |position: usize| {
        let (name, output) = (&exports[position].0, whole.output(exports[position].1));
        let owner = instances.get(instances.owner(output.part));
        let renamed = owner.mixin.outputs.get(name).and_then(|export| export.renames.last());
        let listed = instances.layout().root_manifest().wasm.exports.iter().flatten();
        let mut listed = listed.filter(|line| names::is_meant_by(name, &line.name.text));
        listed
            .next()
            .map(|line| line.name.place)
            .or(renamed.map(|rename| rename.place))
            .or(owner.entry)
    };
    match fault {
        ExportFault::InvalidName(position) => {
            let message =
                format!("a component cannot export anything named `{}`", exports[position].0);
            Diagnostic::new(Code::Manifest, message)
                .at(place(position), "")
                .help(names::advice_on_invalid(&exports[position].0))
        }
        ExportFault::SimilarNames(first, second) => {
            let message = format!(
                "a component cannot export both `{}` and `{}`",
                exports[first].0, exports[second].0
            );
            Diagnostic::new(Code::DuplicateOutput, message)
                .at(place(second), "")
                .at(place(first), "")
                .help("make the names differ in more than case and hyphens")
        }
    }
}

fn holds_other_kind(linked: &Linked, planned: &Planned, part: PartId) -> Diagnostic {
    let (instances, plan) = (&linked.link.instances, &planned.plan);
    let (module, unit) = (instances.owner(part), instances.unit(part));
    let (kind, advice) = match unit.kind {
        ModuleKind::Bindery => (
            "Bindery code",
            "run the program with `bindery run`, or ship it with `bindery build --exe`",
        ),
        ModuleKind::Wasm | ModuleKind::Component => ("a core module", HOW_TO_WRAP),
    };
    let message =
        format!("a component cannot hold `{}`, which is {kind}", instances.module_of(part));
    Diagnostic::new(Code::Manifest, message)
        .at(
            plan.reached_by.get(&module).and_then(|&input| plan.wire(input)?.place),
            "wired to it here",
        )
        .at(instances.get(module).entry, "")
        .help(advice)
}
