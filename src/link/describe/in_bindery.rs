//! A foreign module as Bindery code sees it, for `interface`, `doc` and the editor.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::{Signature, SignatureEntry, spell};
use crate::diagnostic::Name;
use crate::link::kind::component::wanted_members;
use crate::link::types::{bindery_type, named};
use crate::link::{InputId, InstanceId, Link, ModuleKind, OutputId, PartId};
use crate::module::{FacadeMember, InputSort, Meaning, OutputSort};
use crate::wasm::Crossing;

/// Some declarations, as a Bindery module would export them.
pub(crate) struct BinderySection {
    pub side: BinderySide,
    pub entries: Vec<SignatureEntry>,
}

pub(crate) enum BinderySide {
    /// What a `use` of this path gives.
    Used(Name),
    /// What fills this import of a component, or a core module's imports from this module.
    Filling(Name),
}

impl BinderySection {
    pub fn heading(&self) -> String {
        match &self.side {
            BinderySide::Used(path) => format!("`use {}` gives", path.trim_end_matches('\'')),
            BinderySide::Filling(import) => format!("Bindery code fills `{import}` with"),
        }
    }
}

/// Empty for Bindery code. WASI's imports are left out, since they are many and rarely filled.
pub(crate) fn in_bindery(link: &Link, module: InstanceId) -> Vec<BinderySection> {
    let instances = &link.instances;
    let used = |id: InstanceId, entries| BinderySection {
        side: BinderySide::Used(instances.get(id).name.clone()),
        entries,
    };
    let mut fillings = IndexMap::<Name, Vec<SignatureEntry>>::new();
    let is_standard = |input: InputId| {
        let name = instances.host_name(input);
        name.is_some_and(|name| instances.port(input).kind.rules().is_standard_import(&name))
    };
    for input in instances.module_inputs(module).filter(|&input| !is_standard(input)) {
        let name = &instances.port(input).name;
        let key = name.module.as_ref().unwrap_or(&name.member);
        fillings.entry(key.clone()).or_default().extend(filling(link, input));
    }
    let mut sections = match instances.kind_of(module) {
        Some(ModuleKind::Wasm) => {
            let outputs = instances.get(module).outputs();
            let entries = outputs.filter_map(|(name, output)| core_export(link, output, name));
            vec![used(module, entries.collect())]
        }
        Some(ModuleKind::Bindery | ModuleKind::Component) | None => {
            let views = instances.views_of(module);
            views.map(|view| used(view, Signature::of(link, view).outputs)).collect()
        }
    };
    let filling = |(name, entries)| BinderySection { side: BinderySide::Filling(name), entries };
    sections.extend(fillings.into_iter().map(filling));
    sections.retain(|section| !section.entries.is_empty());
    sections
}

/// A core module's export as a Bindery value, if it is one.
pub(crate) fn core_export(link: &Link, output: OutputId, name: &Name) -> Option<SignatureEntry> {
    let OutputSort::Foreign { ty, .. } = &link.instances.output(output).sort else { return None };
    core_entry(name, &ty.crossing()?)
}

fn core_entry(name: &Name, crossing: &Crossing) -> Option<SignatureEntry> {
    let ty = bindery_type(crossing, || Some(named(0)))?;
    Some(value_entry(name, ty.show(&|_| "Memory".into())))
}

fn filling(link: &Link, input: InputId) -> Vec<SignatureEntry> {
    let (declared, name) = (link.instances.input(input), &link.instances.port(input).name.member);
    match (&declared.sort, declared.component_type()) {
        (_, Some(import)) if import.has_only_types() => vec![],
        (_, Some(_)) => declarations(link, input.part, &wanted_members(&link.instances, input)),
        (InputSort::Foreign(ty), None) => {
            let function = ty.crossing().filter(|it| matches!(it, Crossing::Function(_)));
            Vec::from_iter(function.and_then(|function| core_entry(name, &function)))
        }
        _ => vec![],
    }
}

/// What a module declares to provide these members of a component's import: first the aliases and the
/// datatypes that they mention, and then the members.
pub(in crate::link) fn declarations(
    link: &Link,
    part: PartId,
    members: &[FacadeMember<Meaning>],
) -> Vec<SignatureEntry> {
    let Some(facade) = &link.instances.interface(part).facade else { return vec![] };
    let type_entry = |index: u32, name: &Name| {
        let output = OutputId { part, index: facade.output_of(Meaning::Type(index)) };
        SignatureEntry::of_output(link, output, name)
    };
    let (mut entries, mut pending) = (Vec::new(), Vec::new());
    for FacadeMember { name, meaning, .. } in members {
        entries.push(match *meaning {
            Meaning::Type(index) => type_entry(index, name),
            Meaning::Function(index) => {
                pending.extend(facade.functions[index].ty.named());
                value_entry(name, spell(link, part, &facade.functions[index].ty))
            }
        });
    }
    let mut mentioned = BTreeSet::new();
    while let Some(index) = pending.pop() {
        let ty = &facade.types[index as usize];
        if ty.declaration().is_some_and(|named| !named.is_resource()) && mentioned.insert(index) {
            pending.extend(ty.mentions());
        }
    }
    let own_name = |index: u32| type_entry(index, &facade.types[index as usize].definition.name);
    mentioned.into_iter().map(own_name).chain(entries).collect()
}

fn value_entry(name: &Name, ty: String) -> SignatureEntry {
    let (name, doc) = (name.clone(), String::new());
    SignatureEntry { name, ty, type_keyword: None, is_virtual: false, doc }
}
