//! A plan of WebAssembly modules as one module.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::composed::composed_component;
use super::guests::use_graph;
use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::kind::wasm::{advise_on_wasi_memory, host_imports};
use crate::link::{InputId, Link, ModuleKind, OutputId, PartId, PartOrigin, Provider};
use crate::pipeline::{Linked, Planned};
use crate::wasm::{
    self, DebugOptions, HostImport, MergeError, Merged, MergedExport, Stub, WasmAssembly,
    WasmInstance, WasmSupply,
};

/// One core module, or one component if the plan has any. The plan must have no errors.
pub(crate) fn merged_module(
    linked: &Linked,
    planned: &Planned,
    debug: DebugOptions,
) -> Result<Merged, Box<Diagnostic>> {
    let (link, plan) = (&linked.link, &planned.plan);
    let is_component =
        |&part: &PartId| matches!(link.instances.unit(part).kind, ModuleKind::Component);
    if plan.parts.iter().any(is_component) {
        return composed_component(linked, planned);
    }
    if let Some(&part) =
        plan.parts.iter().find(|&&part| !can_be_merged(link.instances.unit(part).kind))
    {
        return Err(Box::new(holds_bindery_code(linked, planned, part)));
    }
    let assembly = WasmAssembly { debug, ..assemble(linked, planned) };
    wasm::merge(&assembly).map_err(|error| {
        let described = error.diagnostic(&assembly);
        Box::new(match error {
            MergeError::WasiMemory { instance, import, obstacle, .. } => advise_on_wasi_memory(
                link,
                plan,
                described,
                plan.parts[instance],
                import,
                obstacle.spares_empty_system(),
            ),
            _ => described,
        })
    })
}

/// What `build -o` would say of a program that is all WebAssembly. `None` for any other program.
///
/// It leaves out the sections that would be dropped, which matter only to a file that is written.
pub(in crate::pipeline) fn merge_diagnostics(
    linked: &Linked,
    planned: &Planned,
) -> Option<Vec<Diagnostic>> {
    let mut kinds = planned.plan.parts.iter().map(|&part| linked.link.instances.unit(part).kind);
    if planned.exports.is_none() || planned.has_errors() || !kinds.all(can_be_merged) {
        return None;
    }
    let mut found = match merged_module(linked, planned, linked.workspace().debug_options()) {
        Ok(merged) => merged.warnings,
        Err(error) => vec![*error],
    };
    found.retain(|diagnostic| diagnostic.code != Code::DroppedSection);
    Some(found)
}

fn can_be_merged(kind: ModuleKind) -> bool {
    match kind {
        ModuleKind::Wasm | ModuleKind::Component => true,
        ModuleKind::Bindery => false,
    }
}

/// Each part of the plan is an instance, in the same position.
fn assemble<'a>(linked: &'a Linked, planned: &Planned) -> WasmAssembly<'a> {
    let (link, plan, modules) = (&linked.link, &planned.plan, linked.compiled.wasm_modules());
    let positions: IndexSet<PartId> = plan.parts.iter().copied().collect();
    let position =
        |part: PartId| positions.get_index_of(&part).expect("a wire leads into the plan");
    let hosts = host_imports(&link.instances, plan);
    let users = hosts
        .iter()
        .enumerate()
        .flat_map(|(position, (_, import))| import.users.iter().map(move |&user| (user, position)));
    let host_positions: FxHashMap<InputId, usize> = users.collect();
    // By the manifest's line, since all that one line fills share one global.
    let mut numbers = IndexMap::new();
    let mut supply = |input: InputId| {
        let wire = plan.wire(input)?;
        Some(match &wire.provider {
            Provider::Output(output, _) => {
                WasmSupply::Export { instance: position(output.part), export: output.index }
            }
            Provider::Stub(stub) => stub_supply(link, input, *stub),
            Provider::Expression(snippet) => {
                WasmSupply::Number(numbers.insert_full(Arc::as_ptr(snippet), snippet.number?).0)
            }
            _ => WasmSupply::Host(*host_positions.get(&input)?),
        })
    };
    let instances = plan.parts.iter().map(|&part| WasmInstance {
        name: instance_name(link, part),
        module: modules[&link.instances.part(part).unit],
        supplies: link
            .instances
            .inputs_of(part)
            .map(|it| supply(it).expect("the plan has no errors"))
            .collect(),
    });
    let instances = instances.collect();
    let export = |(name, output): &(Name, OutputId)| MergedExport {
        name: name.to_string(),
        instance: position(output.part),
        export: output.index,
    };
    let host_imports = hosts.iter().map(|(it, need)| HostImport {
        module: it.core_module().to_owned(),
        name: it.name.to_string(),
        ty: need.ty.clone(),
    });
    let roots = plan.goal.roots.iter().flat_map(|&root| link.instances.root_parts(root));
    let by_module =
        plan.parts.chunk_by(|&a, &b| link.instances.owner(a) == link.instances.owner(b));
    let sums = by_module.map(|parts| position(parts[0])..position(parts[0]) + parts.len());
    let holds_stored_program =
        plan.parts.iter().any(|&it| link.instances.part(it).origin.is_some());
    WasmAssembly {
        instances,
        roots: roots.map(position).collect(),
        sums: sums.filter(|sum| sum.len() > 1).collect(),
        uses: holds_stored_program.then(|| use_graph(link, plan, &positions)),
        host_imports: host_imports.collect(),
        numbers: numbers.into_values().collect(),
        exports: planned.exports.iter().flatten().map(export).collect(),
        keep_names: !link.instances.layout().root_manifest().wasm.strips_names,
        debug: DebugOptions::default(),
    }
}

/// The empty system goes by the name that an import has after any renaming.
pub(super) fn stub_supply(link: &Link, input: InputId, stub: Stub) -> WasmSupply {
    let name = &link.instances.port(input).name;
    WasmSupply::of_stub(stub, name.module.as_deref().unwrap_or_default(), &name.member)
}

/// The parts of a sum are numbered, so that their functions' names differ.
pub(super) fn instance_name(link: &Link, part: PartId) -> String {
    match link.instances.origin_of(part) {
        PartOrigin { module, parts: 1, .. } => module.to_string(),
        PartOrigin { module, position, .. } => format!("{module}[{position}]"),
    }
}

fn holds_bindery_code(linked: &Linked, planned: &Planned, part: PartId) -> Diagnostic {
    let (link, module) = (&linked.link, linked.link.instances.owner(part));
    let message =
        format!("a .wasm cannot hold `{}`, which is Bindery code", link.instances.unit(part).name);
    let reached_by = planned.plan.reached_by.get(&module).copied();
    Diagnostic::new(Code::Manifest, message)
        .at(reached_by.and_then(|input| planned.plan.wire(input)?.place), "wired to it here")
        .at(reached_by.and_then(|input| link.instances.input_place(input)), "this leads to it")
        .at(link.instances.get(module).entry, "")
        .help("a program in both languages is run with `bindery run`")
        .help("to merge the rest, fill that import with a stub or with another WebAssembly module")
}
