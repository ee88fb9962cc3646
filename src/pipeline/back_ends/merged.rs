//! A plan of WebAssembly modules as one module.

use indexmap::{IndexMap, IndexSet};

use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::{InputId, Language, Linker, OutputId, PackageId, PartId, Provider};
use crate::pipeline::{Linked, Planned};
use crate::wasm::{
    self, DebugOptions, HostImport, MergeError, Merged, MergedExport, WasmAssembly, WasmInstance,
    WasmSupply,
};

/// The plan must have no errors.
pub(crate) fn merged_module(
    linked: &Linked,
    planned: &Planned,
    debug: DebugOptions,
) -> Result<Merged, Box<Diagnostic>> {
    let (linker, plan) = (&linked.linker, &planned.plan);
    if let Some(&part) = plan.parts.iter().find(|&&it| linker.unit(it).language != Language::Wasm) {
        return Err(Box::new(holds_bindery_code(linked, planned, part)));
    }
    let assembly = WasmAssembly { debug, ..assemble(linked, planned) };
    wasm::merge(&assembly).map_err(|error| {
        let described = error.diagnostic(&assembly);
        Box::new(match error {
            MergeError::WasiMemory { instance, import, .. } => {
                linker.advise_on_wasi_memory(described, plan, plan.parts[instance], import)
            }
            _ => described,
        })
    })
}

/// Each part of the plan is an instance, in the same position.
fn assemble<'a>(linked: &'a Linked, planned: &Planned) -> WasmAssembly<'a> {
    let (linker, plan, modules) = (&linked.linker, &planned.plan, linked.compiled.wasm_modules());
    let positions: IndexSet<PartId> = plan.parts.iter().copied().collect();
    let position =
        |part: PartId| positions.get_index_of(&part).expect("a wire leads into the plan");
    let hosts: IndexMap<_, _> = linker.host_needs(plan).into_iter().collect();
    // By the manifest's line, since all that one line fills share one global.
    let mut numbers = IndexMap::new();
    let mut supply = |input: InputId| {
        let wire = plan.wire(input)?;
        Some(match &wire.provider {
            Provider::Output(output, _) => {
                WasmSupply::Export { instance: position(output.part), export: output.index }
            }
            Provider::Stub(stub) => WasmSupply::Stub(*stub),
            Provider::Expression(snippet) => {
                WasmSupply::Number(numbers.insert_full(wire.place, snippet.number?).0)
            }
            _ => WasmSupply::Host(hosts.get_index_of(&linker.host_name(input)?)?),
        })
    };
    let instances = plan.parts.iter().map(|&part| WasmInstance {
        name: instance_name(linker, part),
        module: modules[&linker.part(part).unit],
        supplies: linker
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
        module: it.module.to_string(),
        name: it.name.to_string(),
        ty: need.ty.clone(),
    });
    let roots = plan.goal.roots.iter().flat_map(|&root| linker.parts_of(root));
    let by_module = plan.parts.chunk_by(|&a, &b| linker.owner(a) == linker.owner(b));
    let sums = by_module.map(|parts| position(parts[0])..position(parts[0]) + parts.len());
    WasmAssembly {
        instances,
        roots: roots.map(position).collect(),
        sums: sums.filter(|sum| sum.len() > 1).collect(),
        uses: None,
        host_imports: host_imports.collect(),
        numbers: numbers.into_values().collect(),
        exports: planned.exports.iter().flatten().map(export).collect(),
        keep_names: !linker.library.layout.package(PackageId::ROOT).manifest.wasm.strips_names,
        debug: DebugOptions::default(),
    }
}

/// The parts of a sum are numbered, so that their functions' names differ.
pub(super) fn instance_name(linker: &Linker, part: PartId) -> String {
    let (module, mut parts) = (linker.module_of(part), linker.parts_of(linker.owner(part)));
    match parts.position(|it| it == part) {
        Some(number) if linker.instance(linker.owner(part)).mixin.parts.len() > 1 => {
            format!("{module}[{number}]")
        }
        _ => module.to_string(),
    }
}

fn holds_bindery_code(linked: &Linked, planned: &Planned, part: PartId) -> Diagnostic {
    let (linker, module) = (&linked.linker, linked.linker.owner(part));
    let message =
        format!("a .wasm cannot hold `{}`, which is Bindery code", linker.unit(part).name);
    let reached_by = planned.plan.reached_by.get(&module).copied();
    Diagnostic::new(Code::Manifest, message)
        .at(reached_by.and_then(|input| planned.plan.wire(input)?.place), "wired to it here")
        .at(reached_by.and_then(|input| linker.input_place(input)), "this leads to it")
        .at(linker.instance(module).entry, "")
        .help("a program in both languages is run with `bindery run`")
        .help("to merge the rest, fill that import with a stub or with another WebAssembly module")
}
