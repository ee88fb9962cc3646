//! Compares modules of two links, by copying the old ones into the new link.
//!
//! A copy names the modules that it uses, as a `.bmod` does. So both versions see the new types of
//! their neighbours, and a change to a type is reported once, in the module that declares it.

use std::collections::BTreeSet;

use crate::diagnostic::Name;
use crate::link::diff::{self, Change};
use crate::link::{
    AppliedBinding, InputId, InstanceId, Instances, Library, Link, Mixin, Part, Port, Reason,
    Source, SourceShape, Unit, UnitId,
};
use crate::module::InputSort;
use crate::package::{PackageId, Role};

/// The changes to each of these modules of `old`.
pub(super) fn diff_across(
    old: &Link,
    new: &Link,
    modules: &BTreeSet<InstanceId>,
) -> Vec<(Name, Vec<Change>)> {
    let (mut library, mut pairs) = (new.instances.library.clone(), Vec::new());
    for &id in modules {
        let name = &old.instances.get(id).name;
        let copy = Name::from(format!("{name} (old)"));
        let shape = SourceShape::Mixin(transplant(&old.instances, id, &mut library).into());
        let (package, role) = (PackageId::ROOT, Role::Auxiliary);
        library.sources.push(Source { name: copy.clone(), package, role, shape });
        pairs.push([copy, library.layout.full_name(PackageId::ROOT, name)]);
    }
    let names: Vec<_> = pairs.iter().flatten().map(Name::as_str).collect();
    let both = Link::keeping_open(library, &names);
    let compare = |(&id, pair): (&InstanceId, &[Name; 2])| {
        let changes = match pair.each_ref().map(|name| both.instances.find(name)) {
            [Some(before), Some(after)] => changes(&both, new, before, after),
            _ => vec![Change::breaking("the module is removed".into())],
        };
        (old.instances.get(id).name.clone(), changes)
    };
    modules.iter().zip(&pairs).map(compare).collect()
}

/// Packages and places mean nothing in another link, so the copy has none of its own.
fn transplant(old: &Instances, id: InstanceId, library: &mut Library) -> Mixin {
    let layout = library.layout.clone();
    let copy_port = |port: &Port| {
        let mut name = port.name.clone();
        name.module = name.module.map(|module| layout.imported_module(PackageId::ROOT, &module));
        let target = port.bindings.last().map(|binding| binding.target.clone());
        let binding =
            target.map(|target| AppliedBinding::new(target, Reason::Stored, PackageId::ROOT, None));
        Port { kind: port.kind, takes_stub: port.takes_stub, ..Port::new(name, binding) }
    };
    let copy_part = |part: &Part| {
        let (id, unit) = (UnitId(library.units.len() as u32), old.library.unit(part.unit).clone());
        library.units.push(Unit { package: PackageId::ROOT, file: None, ..unit });
        Part::new(id, PackageId::ROOT, part.ports.iter().map(copy_port).collect())
    };
    let Mixin { parts, outputs, .. } = &old.get(id).mixin;
    Mixin {
        parts: parts.iter().map(copy_part).collect(),
        outputs: outputs.clone(),
        ..Mixin::default()
    }
}

/// A new input that its own package fills asks nothing of the project. `diff` looks at a module alone
/// and would call it breaking, so such inputs are reported here and hidden from it.
fn changes(both: &Link, new: &Link, before: InstanceId, after: InstanceId) -> Vec<Change> {
    let instances = &both.instances;
    let known: Vec<_> =
        instances.open_inputs(before).into_iter().map(|it| instances.input_title(it)).collect();
    let in_new_link = new.instances.find(&instances.get(after).name).into_iter();
    // The module has the same inputs in both links, under other numbers.
    let inputs = instances
        .module_inputs(after)
        .zip(in_new_link.flat_map(|id| new.instances.module_inputs(id)));
    let (open, mut hidden, mut changes) = (instances.open_inputs(after), Vec::new(), Vec::new());
    for (input, original) in inputs.filter(|(input, _)| open.contains(input)) {
        let name = new.instances.input_title(original);
        if !known.contains(&name) && is_filled_by_dependency(new, original) {
            hidden.push(input);
            changes.push(Change::compatible(format!(
                "input `{name}` is added, and its package fills it"
            )));
        }
    }
    changes.extend(diff::changes_without_inputs(both, before, after, &hidden));
    changes
}

fn is_filled_by_dependency(link: &Link, input: InputId) -> bool {
    let instances = &link.instances;
    let package = link.wire(input).and_then(|wire| match wire.reason {
        Reason::ProjectBind => wire.author,
        Reason::OnlyProvider => {
            Some(instances.get(instances.owner(wire.provider.output()?.part)).package)
        }
        _ => None,
    });
    matches!(instances.input(input).sort, InputSort::Value(_))
        && package.is_some_and(|package| instances.layout().package(package).origin.is_some())
}
