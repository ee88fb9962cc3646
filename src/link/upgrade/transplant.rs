//! Compares modules of two links, by copying the old ones into the new link.
//!
//! A copy names the modules that it uses, as a `.bmod` does. So both versions see the new types of
//! their neighbours, and a change to a type is reported once, in the module that declares it.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::diagnostic::Name;
use crate::link::{
    Change, Filling, InputId, InstanceId, Library, Linker, Mixin, PackageId, Part, Port, Reason,
    Role, Source, SourceShape, Target, Unit, UnitId,
};
use crate::module::InputSort;

/// The changes to each of these modules of `old`.
pub(super) fn diff_across(
    old: &Linker,
    new: &Linker,
    modules: &BTreeSet<InstanceId>,
) -> Vec<(Name, Vec<Change>)> {
    let (mut library, mut pairs) = (new.library.clone(), Vec::new());
    for &id in modules {
        let name = &old.instance(id).name;
        let copy = Name::from(format!("{name} (old)"));
        let shape = SourceShape::Mixin(transplant(old, id, &mut library).into());
        library.sources.push(Source {
            name: copy.clone(),
            package: PackageId::ROOT,
            role: Role::Aside,
            shape,
        });
        pairs.push([copy, library.layout.full_name(PackageId::ROOT, name)]);
    }
    let names: Vec<_> = pairs.iter().flatten().map(Name::as_str).collect();
    let mut both = Linker::keeping_open(library, &names);
    let diff = |(&id, [before, after]): (&InstanceId, &[Name; 2])| {
        let changes = match both.find(before).zip(both.find(after)) {
            Some((before, after)) => {
                let mut changes = close_defaulted_inputs(&mut both, new, [before, after]);
                changes.extend(both.diff(before, after));
                changes
            }
            None => vec![Change {
                is_breaking: true,
                summary: "the module is removed".into(),
                reasons: vec![],
            }],
        };
        (old.instance(id).name.clone(), changes)
    };
    modules.iter().zip(&pairs).map(diff).collect()
}

/// Packages and places mean nothing in another link, so the copy has none of its own.
fn transplant(old: &Linker, id: InstanceId, library: &mut Library) -> Mixin {
    let layout = library.layout.clone();
    let moved = |port: &Port| {
        let mut wanted = port.wanted.clone();
        wanted.module = wanted.module.map(|it| layout.imported_module(PackageId::ROOT, &it));
        let filling = port.fillings.last().map(|it| stored(it.target.clone()));
        Port { import: port.import, ..Port::new(wanted, filling) }
    };
    let mixin = &old.instance(id).mixin;
    let copy = |part: &Part| {
        let unit = UnitId(library.units.len() as u32);
        library.units.push(Unit {
            package: PackageId::ROOT,
            file: None,
            ..old.library.unit(part.unit).clone()
        });
        Part::new(unit, PackageId::ROOT, part.ports.iter().map(moved).collect())
    };
    Mixin {
        parts: mixin.parts.iter().map(copy).collect(),
        outputs: mixin.outputs.clone(),
        ..Mixin::default()
    }
}

fn stored(target: Target) -> Filling {
    Filling::new(target, Reason::Stored, PackageId::ROOT, None)
}

/// A new input that its own package fills asks nothing of the project. `diff` looks at a module
/// alone and would call it breaking, so it is told here and closed.
fn close_defaulted_inputs(
    both: &mut Linker,
    new: &Linker,
    [before, after]: [InstanceId; 2],
) -> Vec<Change> {
    let known: Vec<_> =
        both.open_inputs(before).into_iter().map(|it| both.input_title(it)).collect();
    let Some(module) = new.find(&both.instance(after).name) else { return vec![] };
    let is_fetched = |package| new.library.layout.package(package).origin.is_some();
    let is_defaulted = |&input: &InputId| {
        let filler = new.wire(input).and_then(|wire| match wire.reason {
            Reason::ProjectBind => wire.author,
            Reason::OnlyProvider => {
                Some(new.instance(new.owner(wire.provider.output()?.part)).package)
            }
            _ => None,
        });
        matches!(new.input(input).sort, InputSort::Value(_))
            && filler.is_some_and(is_fetched)
            && !known.contains(&new.input_title(input))
    };
    let mut changes = Vec::new();
    for input in new.open_inputs(module).into_iter().filter(is_defaulted) {
        let part = (input.part.0 - new.instance(module).first_part) as usize;
        let port = &mut both.instances[after.0 as usize].mixin.parts[part].ports[input.index];
        port.fillings.push(Arc::new(stored(Target::Faulty)));
        let summary =
            format!("input `{}` is added, and its package fills it", new.input_title(input));
        changes.push(Change { is_breaking: false, summary, reasons: vec![] });
    }
    changes
}
