//! Names for an instance's datatypes.
//!
//! A datatype stays nameable by wires even when it is private or hidden, since its values may still
//! pass through the outputs.

use rustc_hash::FxHashMap;

use crate::diagnostic::Name;
use crate::link::{Library, Mixin, OutputId, OutputRef, PartId};
use crate::types::TypeDefKind;

pub(in crate::link) struct Datatype {
    /// What wires call it: its output's name, or else its own, numbered if that is taken.
    pub key: Name,
    /// What messages call it.
    pub title: Name,
    pub output: OutputId,
}

pub(super) fn datatypes(library: &Library, mixin: &Mixin, first_part: u32) -> Vec<Datatype> {
    let mut datatypes = Vec::new();
    let mut exported: Option<FxHashMap<OutputRef, &Name>> = None;
    let mut namesakes = FxHashMap::<&Name, usize>::default();
    let mut copies = FxHashMap::<&Name, usize>::default();
    for (part, copy) in (0..).zip(&mixin.parts) {
        let unit = library.unit(copy.unit);
        let copy_number = *copies.entry(&unit.name).and_modify(|seen| *seen += 1).or_insert(1);
        for (index, output) in (0..).zip(unit.interface.outputs.iter()) {
            let kind = output.type_index().map(|index| &unit.interface.types[index as usize].kind);
            if !matches!(kind, Some(TypeDefKind::Data { .. })) {
                continue;
            }
            let exported = exported.get_or_insert_with(|| {
                mixin.outputs.iter().rev().map(|(name, it)| (it.output, name)).collect()
            });
            let (key, title) = match exported.get(&OutputRef { part, index }) {
                Some(&name) => (name.clone(), name.clone()),
                None => {
                    let taken = usize::from(mixin.outputs.contains_key(&output.name));
                    let seen = namesakes.entry(&output.name).and_modify(|seen| *seen += 1);
                    hidden_names(&output.name, *seen.or_insert(taken), &unit.name, copy_number)
                }
            };
            let output = OutputId { part: PartId(first_part + part), index: index as usize };
            datatypes.push(Datatype { key, title, output });
        }
    }
    datatypes
}

/// The key and the title of a datatype that is no output, and has `namesakes` before it.
fn hidden_names(name: &Name, namesakes: usize, unit: &Name, copy_number: usize) -> (Name, Name) {
    let key = || format!("{name}#{namesakes}").into();
    match (namesakes, copy_number) {
        (0, _) => (name.clone(), name.clone()),
        (_, 1) => (key(), format!("{name} (from {unit})").into()),
        _ => (key(), format!("{name} (from copy {copy_number} of {unit})").into()),
    }
}
