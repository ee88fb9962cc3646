//! The core modules of a plan, as numbers for the engine.
//!
//! It differs from what `merged.rs` assembles in two ways. Each import that WebAssembly does not
//! fill is a host import of its own, so that WASI knows who calls it and Bindery code can answer.
//! And the order of instantiation follows the wires through Bindery modules too.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

use super::merged::{instance_name, stub_supply};
use crate::diagnostic::Name;
use crate::engine::{Guests, HostUse};
use crate::link::kind::wasm::last_in_chain;
use crate::link::{InputId, Link, ModuleKind, OutputId, PartId, Plan, Provider, UnitId};
use crate::pipeline::Compiled;
use crate::vm::Slot;
use crate::wasm::{
    HostImport, MergedExport, Number, UseGraph, WasmAssembly, WasmInstance, WasmSupply,
};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct GuestImage {
    instances: Vec<PlacedGuest>,
    uses: UseGraph,
    host_imports: Vec<(HostImport, HostUse)>,
    numbers: Vec<Number>,
    /// What Bindery code or the caller of the program uses.
    exports: Vec<MergedExport>,
}

#[derive(Serialize, Deserialize)]
struct PlacedGuest {
    name: String,
    unit: UnitId,
    supplies: Vec<WasmSupply>,
}

impl GuestImage {
    /// `slot` gives the Bindery value that fills an import, if one does. `None` if the plan has no
    /// core module.
    pub fn new(
        link: &Link,
        plan: &Plan,
        used: IndexMap<OutputId, Name>,
        slot: impl Fn(InputId) -> Option<Slot>,
    ) -> Option<Self> {
        let (mut guests, others): (IndexSet<PartId>, IndexSet<PartId>) =
            plan.parts.iter().partition(|&&part| match link.instances.unit(part).kind {
                ModuleKind::Wasm => true,
                ModuleKind::Bindery | ModuleKind::Component => false,
            });
        if guests.is_empty() {
            return None;
        }
        // The order in which they were reached depends on Bindery code. Their machine code must not.
        guests.sort_unstable();
        let nodes = guests.iter().chain(&others).copied().collect();
        let mut image = Self { uses: use_graph(link, plan, &nodes), ..Self::default() };
        // By the manifest's line, since all that one line fills share one global.
        let mut numbers = IndexMap::new();
        let mut supply = |instance: usize, input: InputId| {
            // What is only passed on from the host is this instance's to call.
            let last = last_in_chain(&link.instances, plan, input)?;
            let wire = plan.wire(if matches!(plan.wire(last)?.provider, Provider::Host) {
                last
            } else {
                input
            })?;
            match &wire.provider {
                Provider::Output(output, _)
                    if let Some(instance) = guests.get_index_of(&output.part) =>
                {
                    return Some(WasmSupply::Export { instance, export: output.index });
                }
                Provider::Stub(stub) => return Some(stub_supply(link, input, *stub)),
                Provider::Expression(snippet) if let Some(number) = snippet.number => {
                    let (position, _) = numbers.insert_full(Arc::as_ptr(snippet), number);
                    return Some(WasmSupply::Number(position));
                }
                _ => {}
            }
            let (module, name) = match link.instances.host_name(last) {
                Some(host) => (host.core_module().to_owned(), host.name.to_string()),
                None => (
                    link.instances.module_of(last.part).to_string(),
                    link.instances.port(last).name.member.to_string(),
                ),
            };
            let import =
                HostImport { module, name, ty: link.instances.input(input).wasm_type()?.clone() };
            image
                .host_imports
                .push((import, HostUse { instance, import: input.index, callback: slot(input) }));
            Some(WasmSupply::Host(image.host_imports.len() - 1))
        };
        for (instance, &part) in guests.iter().enumerate() {
            let supplies = link
                .instances
                .inputs_of(part)
                .map(|it| supply(instance, it).expect("the plan has no errors"));
            let (name, unit) = (instance_name(link, part), link.instances.part(part).unit);
            image.instances.push(PlacedGuest { name, unit, supplies: supplies.collect() });
        }
        let export = |(output, name): (OutputId, Name)| {
            let instance = guests.get_index_of(&output.part).expect("a wire leads into the plan");
            MergedExport { name: name.to_string(), instance, export: output.index }
        };
        Some(Self {
            numbers: numbers.into_values().collect(),
            exports: used.into_iter().map(export).collect(),
            ..image
        })
    }

    pub fn guests<'a>(&self, compiled: &'a Compiled) -> Guests<'a> {
        let modules = compiled.wasm_modules();
        let instance = |PlacedGuest { name, unit, supplies }: &PlacedGuest| WasmInstance {
            name: name.clone(),
            module: modules[unit],
            supplies: supplies.clone(),
        };
        let (host_imports, uses) = self.host_imports.iter().cloned().unzip();
        let assembly = WasmAssembly {
            instances: self.instances.iter().map(instance).collect(),
            uses: Some(self.uses.clone()),
            host_imports,
            numbers: self.numbers.clone(),
            exports: self.exports.clone(),
            ..WasmAssembly::default()
        };
        let modules = self.instances.iter().map(|it| modules[&it.unit].clone()).collect();
        Guests { assembly, modules, uses }
    }
}

/// Which of a plan's parts use which, by their positions in `nodes`.
pub(super) fn use_graph(link: &Link, plan: &Plan, nodes: &IndexSet<PartId>) -> UseGraph {
    let position = |part: PartId| nodes.get_index_of(&part);
    let providers = |&user: &PartId| {
        let wired =
            plan.wires_of(user).flat_map(|(input, wire)| wire.parts(&link.instances, input));
        let wired = IndexSet::<PartId>::from_iter(wired).into_iter();
        let used = wired.flat_map(|provider| link.instances.parts_used_with(user, provider));
        used.filter_map(position).collect()
    };
    let roots = plan.goal.roots.iter().flat_map(|&root| link.instances.root_parts(root));
    let roots = roots.filter_map(position).collect();
    // A stored program that holds another may have a part to which no wire leads.
    UseGraph { roots, providers: nodes.iter().map(providers).collect() }.reaching_all()
}
