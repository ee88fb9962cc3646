//! The WebAssembly parts of a plan as a graph of calls. The plan may have errors.

use indexmap::IndexMap;

use super::merged::instance_name;
use crate::link::{InputId, OutputId, PartId};
use crate::pipeline::{Linked, Planned};
use crate::wasm::{CallChain, CallGraph, EntryPoint, WasmModule, WiredInstance};

/// How the program comes to call an input. `None` unless that is a function which a WebAssembly
/// module of the program imports.
pub(crate) fn call_chain(linked: &Linked, planned: &Planned, input: InputId) -> Option<CallChain> {
    let (instances, plan) = (&linked.link.instances, &planned.plan);
    let modules = linked.compiled.wasm_modules();
    let with_module =
        |&part: &PartId| Some((part, modules.get(&instances.part(part).unit)?.as_ref()));
    let parts: IndexMap<PartId, &WasmModule> = plan.parts.iter().filter_map(with_module).collect();
    let export = |output: OutputId| Some((parts.get_index_of(&output.part)?, output.index));

    let wired = parts.iter().map(|(&part, &module)| {
        let provider = |import| export(plan.wire(import)?.provider.output()?);
        let providers = instances.inputs_of(part).map(provider).collect();
        WiredInstance { name: instance_name(&linked.link, part), module, providers }
    });
    let exported = planned.exports.iter().flatten();
    let exported = exported.map(|(name, output)| (format!("the export `{name}`"), *output));
    let from_outside = plan.wires().filter(|(user, _)| !parts.contains_key(&user.part));
    let used = from_outside.filter_map(|(user, wire)| {
        let (name, module) = (instances.input_title(user), instances.module_of(user.part));
        Some((format!("the input `{name}` of `{module}`"), wire.provider.output()?))
    });
    let entry_points = exported.chain(used).filter_map(|(description, output)| {
        let (instance, export) = export(output)?;
        Some(EntryPoint { description, instance, export })
    });
    let graph = CallGraph { instances: wired.collect(), entry_points: entry_points.collect() };
    graph.chain_to(parts.get_index_of(&input.part)?, input.index)
}
