//! Wires between Bindery code and a component.
//!
//! The linker numbers the outputs of a component's facade after its exports. A file has the same
//! numbering for exports, and after them counts in the unit's own list of [`ForeignUnit::members`].

use indexmap::IndexSet;

use super::{Bmod, BmodTarget, ForeignUnit, Reference};
use crate::link::OutputRef;
use crate::module::StableName;

impl Bmod {
    /// Changes from the linker's numbering to the file's. `facades` has the names of each foreign
    /// unit's facade, in the linker's order.
    pub fn list_members(&mut self, facades: &[Vec<StableName>]) {
        let mut used = vec![IndexSet::new(); facades.len()];
        self.renumber(|unit, _, index| {
            Some(used[unit].insert_full(facades[unit][index].clone()).0)
        });
        for (unit, used) in self.foreign_units.iter_mut().zip(used) {
            unit.members = used.into_iter().collect();
        }
    }

    /// The inverse of [`Self::list_members`]. `None` if a facade lacks a member.
    pub fn find_members(&mut self, facades: &[Vec<StableName>]) -> Option<()> {
        self.renumber(|unit, stored, index| {
            facades[unit].iter().position(|name| *name == stored.members[index])
        })
    }

    /// `renumbered` takes a foreign unit's position, the unit, and a position after its exports.
    fn renumber(
        &mut self,
        mut renumbered: impl FnMut(usize, &ForeignUnit, usize) -> Option<usize>,
    ) -> Option<()> {
        let foreign_unit = |unit: u32| (unit as usize).checked_sub(self.units.len());
        let units = Vec::from_iter(self.parts.iter().map(|part| foreign_unit(part.unit)));
        let targets = self.parts.iter_mut().flat_map(|part| &mut part.ports).flat_map(|(_, it)| it);
        for OutputRef { part, index } in targets.flat_map(own_outputs) {
            let Some(position) = units[*part as usize] else { continue };
            let unit = &self.foreign_units[position];
            if let Some(member) = (*index as usize).checked_sub(unit.outputs) {
                *index = (unit.outputs + renumbered(position, unit, member)?) as u32;
            }
        }
        Some(())
    }
}

/// The outputs of the file's own parts that a target names.
fn own_outputs(target: &mut BmodTarget) -> Vec<&mut OutputRef> {
    let references: Vec<&mut Reference> = match target {
        BmodTarget::Output(reference) => vec![reference],
        BmodTarget::Type { named, .. } => named.iter_mut().collect(),
        BmodTarget::Members(members) => {
            members.iter_mut().map(|(_, reference)| reference).collect()
        }
        BmodTarget::Enclosed(open) => return open.outputs.iter_mut().map(|(_, it)| it).collect(),
        _ => vec![],
    };
    let own = references.into_iter().filter_map(|reference| match reference {
        Reference::Own(output) => Some(output),
        Reference::Shared { .. } => None,
    });
    own.collect()
}
