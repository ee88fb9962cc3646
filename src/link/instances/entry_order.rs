//! Two packages that do not depend on each other may both have an entry for a module that they share.
//! Nothing says which entry comes first.
//!
//! So the entries are applied in each order. If the module comes out the same, there was nothing to
//! choose. If not, that is an error.

use std::collections::BTreeMap;

use super::definitions::Entry;
use super::{Mixin, OutputRef, Port, Target};
use crate::diagnostic::{Code, Diagnostic, Name, Place};
use crate::link::UnitId;
use crate::module::InputName;
use crate::package::{Hierarchy, PackageId};

/// Another order for a module's entries, in which `delayed` comes after those that it may conflict with.
pub(super) struct Reordering<'a> {
    pub entries: Vec<Entry<'a>>,
    delayed: Entry<'a>,
    conflicting: Vec<Entry<'a>>,
}

/// Together with the given order, these try each pair of entries that may conflict both ways round.
pub(super) fn reorderings<'a>(entries: &[Entry<'a>], hierarchy: &Hierarchy) -> Vec<Reordering<'a>> {
    let mut reorderings = Vec::new();
    for (position, &delayed) in entries.iter().enumerate() {
        let (before, after) = (&entries[..position], &entries[position + 1..]);
        let (above, beside): (Vec<Entry>, Vec<Entry>) =
            after.iter().partition(|later| hierarchy.is_above(later.author, delayed.author));
        let conflicting: Vec<_> = beside
            .iter()
            .copied()
            .filter(|&other| may_conflict(delayed, other, hierarchy))
            .collect();
        if !conflicting.is_empty() {
            let entries = [before, &beside, &[delayed], &above].concat();
            reorderings.push(Reordering { entries, delayed, conflicting });
        }
    }
    reorderings
}

/// Entries that only bind cannot conflict here: a port keeps the bindings of different packages, and
/// wiring compares them.
fn may_conflict(one: Entry, other: Entry, hierarchy: &Hierarchy) -> bool {
    let only_bind = one.table.operators.only_binds() && other.table.operators.only_binds();
    // One package may have two entries, through two routes to the module.
    one.author == other.author || hierarchy.are_side_by_side(one.author, other.author) && !only_bind
}

impl Reordering<'_> {
    /// The error for when this order gives another module.
    pub fn ambiguity(&self, module: &Name) -> Diagnostic {
        let message =
            format!("what `{module}` becomes depends on which of its entries comes first");
        let mut error = Diagnostic::new(Code::AmbiguousInput, message)
            .at(self.delayed.table.name.place, "it is changed here");
        for other in &self.conflicting {
            error = error.at(other.table.name.place, "and here");
        }
        if self.conflicting.iter().all(|other| other.author == self.delayed.author) {
            return error
                .help("these are two paths to one module; put the lines under one of them");
        }
        error
            .note("these packages share the module, and neither depends on the other")
            .help("let each make a copy of its own with `from`, and change that")
            .help("if both override one output, an `override` of it in the root settles it")
    }
}

/// A mixin in a form that can be compared, whatever the order of its parts and outputs.
#[derive(PartialEq)]
pub(super) struct NormalForm<'a> {
    inputs: Vec<(PartKey<'a>, Vec<PortKey<'a>>)>,
    outputs: BTreeMap<&'a Name, OutputKey<'a>>,
}

/// A part's unit and lineage.
type PartKey<'a> = (UnitId, &'a [PackageId]);
type OutputKey<'a> = (PartKey<'a>, u32);
/// A port's name, and for each binding its line and the mixin's own output that it points at.
type PortKey<'a> = (&'a InputName, Vec<(Option<Place>, Option<OutputKey<'a>>)>);

impl<'a> NormalForm<'a> {
    pub fn of(mixin: &'a Mixin) -> Self {
        let part_key = |index: usize| (mixin.parts[index].unit, &mixin.parts[index].lineage[..]);
        let output_key = |output: OutputRef| (part_key(output.part as usize), output.index);
        let port_key = |port: &'a Port| {
            let bindings = port.bindings.iter().map(|binding| match binding.target {
                Target::Own(output) => (binding.place, Some(output_key(output))),
                _ => (binding.place, None),
            });
            (&port.name, sorted(bindings))
        };
        let parts = mixin.parts.iter().enumerate();
        let inputs =
            parts.map(|(index, part)| (part_key(index), part.ports.iter().map(port_key).collect()));
        let outputs = mixin.outputs.iter().map(|(name, export)| (name, output_key(export.output)));
        Self { inputs: sorted(inputs), outputs: outputs.collect() }
    }
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort();
    items
}
