//! Whether one component can replace another, by the component model's rules.
//!
//! An interface is the same one if its versions are compatible. The new component may export more of it,
//! and import less of it. Whatever both have must have equal types.

use indexmap::IndexMap;

use super::{Change, Side};
use crate::component::{Extern, differences_between_versions, names, wasi_interfaces};
use crate::diagnostic::{Name, listing};
use crate::link::{InputId, InstanceId, Instances};

/// By canonical name. A sum may import one name several times.
type Externs<'a> = IndexMap<&'a str, Vec<(&'a Name, &'a Extern)>>;

/// The new component is taken not to have the inputs in `hidden`.
pub(super) fn changes(
    instances: &Instances,
    old: InstanceId,
    new: InstanceId,
    hidden: &[InputId],
) -> Vec<Change> {
    let imports = |module| {
        let open =
            instances.open_inputs(module).into_iter().filter(|input| !hidden.contains(input));
        by_name(open.filter_map(|input| {
            Some((&instances.port(input).name.member, &**instances.input(input).component_type()?))
        }))
    };
    let exports = |module| {
        let outputs = instances.get(module).outputs();
        by_name(outputs.filter_map(|(name, output)| {
            Some((name, &**instances.output(output).component_type()?))
        }))
    };
    let mut changes = compare(Side::Input, &imports(old), &imports(new));
    changes.extend(compare(Side::Output, &exports(old), &exports(new)));
    changes.dedup_by(|later, earlier| later.summary == earlier.summary);
    changes
}

fn by_name<'a>(externs: impl Iterator<Item = (&'a Name, &'a Extern)>) -> Externs<'a> {
    let mut groups = Externs::new();
    externs
        .for_each(|(name, ty)| groups.entry(names::canonical(name)).or_default().push((name, ty)));
    groups
}

fn compare(side: Side, old: &Externs, new: &Externs) -> Vec<Change> {
    let (provided, wanted) = side.provided_and_wanted([old, new]);
    let mut changes = Vec::new();
    for (canonical, all) in wanted {
        for &wanted in all {
            changes.extend(match provided.get(canonical) {
                // The same name is the best match, and then one that fits.
                Some(candidates) => {
                    let changes =
                        candidates.iter().map(|&provided| changed(side, wanted, provided));
                    changes
                        .min_by_key(|change| change.as_ref().map(|change| change.is_breaking))
                        .flatten()
                }
                None => Some(unmatched(side, wanted, provided)),
            });
        }
    }
    for (_, all) in provided.iter().filter(|(canonical, _)| !wanted.contains_key(*canonical)) {
        changes.push(Change::compatible(match side {
            Side::Input => format!("input `{}` is no longer needed", all[0].0),
            Side::Output => format!("output `{}` is added", all[0].0),
        }));
    }
    changes
}

/// An import that is new, or an export that is gone.
fn unmatched(side: Side, (name, ty): (&Name, &Extern), provided: &Externs) -> Change {
    let change = match side {
        Side::Input if ty.has_only_types() => {
            return Change::compatible(format!("input `{name}` is added, and has only types"));
        }
        Side::Input if is_standard(name) => {
            return Change::compatible(format!("input `{name}` is added, and WASI provides it"));
        }
        Side::Input => Change::breaking(format!("input `{name}` is added, and must be filled")),
        Side::Output => Change::breaking(format!("output `{name}` is removed")),
    };
    let mut others = provided.values().flatten().map(|(other, _)| other);
    match others.find(|other| names::without_version(other) == names::without_version(name)) {
        Some(other) => change.because(&format!("`{other}` is not a compatible version")),
        None => change,
    }
}

/// Whether every host of WASI 0.2 has an import of this name.
fn is_standard(name: &str) -> bool {
    let short =
        names::canonical(name).strip_prefix("wasi:").and_then(|rest| rest.strip_suffix("@0.2"));
    wasi_interfaces().any(|known| Some(known) == short)
}

fn changed(side: Side, wanted: (&Name, &Extern), provided: (&Name, &Extern)) -> Option<Change> {
    // The order of the two is its own inverse.
    let ((old_name, old), (new_name, new)) = side.provided_and_wanted([provided, wanted]);
    let lacking = |one: &Extern, other: &Extern| -> Vec<Name> {
        let names = one.members().map(|(name, _)| name).filter(|&name| *name != one.name);
        names.filter(|&name| other.members().all(|(other, _)| other != name)).cloned().collect()
    };
    let (gained, lost) = (lacking(new, old), lacking(old, new));
    let mut differences = differences_between_versions(wanted.1, provided.1);
    // A toolchain imports only the functions that it calls, and the host has all of WASI's.
    if matches!(side, Side::Input) && is_standard(new_name) {
        differences.retain(|difference| {
            difference.declarations.is_some()
                || difference.provided.is_some()
                || difference.wanted.is_none()
        });
    }
    let mut details = Vec::new();
    if old_name != new_name {
        details.push(format!("becomes `{new_name}`"));
    }
    let [gains, loses] = match side {
        Side::Input => ["also needs", "no longer needs"],
        Side::Output => ["gains", "loses"],
    };
    for (verb, members) in [(gains, gained), (loses, lost)] {
        details.extend((!members.is_empty()).then(|| format!("{verb} {}", listing(members))));
    }
    if details.is_empty() {
        differences.first()?;
        details.push("changes".to_owned());
    }
    Some(Change {
        is_breaking: !differences.is_empty(),
        summary: format!("{} `{old_name}` {}", side.noun(), details.join(", and ")),
        reasons: differences.iter().map(ToString::to_string).collect(),
        pure_library: None,
    })
}
