//! The third step: the types of the whole link, with every type input substituted.
//!
//! Each interface has a table of the types that it names. Here each entry of each part's table gets a
//! *number*, and an *expanded* type names entries by those numbers. In it, aliases and filled inputs
//! are written out, which leaves only datatypes and unfilled inputs.
//!
//! [`resolve`] finds what each entry expands to, and [`classes`] finds which datatypes are the same.

mod classes;
mod crossing;
mod facades;
mod naming;
mod open_code;
mod replaced;
mod resolve;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(crate) use crossing::MEMORY_MODULE;
pub(super) use crossing::{action, bindery_type, function_type, memory_type, named};

pub(super) use facades::provided_type;
pub(super) use replaced::ReplacedTypes;

use super::{InputId, Instances, PartId, Provider, Wire, Wiring};
use crate::diagnostic::{Name, Remark, limits};
use crate::module::InputSort;
use crate::types::{Head, Type, TypeDef, explain_subtyping};

pub(crate) struct Types {
    instances: Arc<Instances>,
    numbering: Numbering,
    /// By number, what the entry expands to.
    meanings: Vec<Meaning>,
    /// The entries that could not be expanded.
    faults: FxHashMap<u32, TypeFault>,
    /// By number, the first entry that is the same type.
    classes: Vec<u32>,
}

/// An expanded type with parameters.
#[derive(Clone)]
struct Meaning {
    params: Vec<Name>,
    body: Type,
}

#[derive(Clone, Copy)]
pub(super) enum TypeFault {
    Circular,
    TooLarge,
}

/// The entries of all parts, one part after another.
struct Numbering {
    /// By part, the number of its first entry.
    firsts: Vec<u32>,
    count: usize,
}

impl Numbering {
    fn new(instances: &Instances) -> Self {
        let mut numbering = Self { firsts: vec![], count: 0 };
        for part in instances.all_parts() {
            numbering.firsts.push(numbering.count as u32);
            numbering.count += instances.interface(part).types.len();
        }
        numbering
    }

    fn number(&self, part: PartId, index: u32) -> u32 {
        self.firsts[part.0 as usize] + index
    }

    fn entry(&self, number: u32) -> (PartId, u32) {
        let part = self.firsts.partition_point(|&first| first <= number) - 1;
        (PartId(part as u32), number - self.firsts[part])
    }
}

impl Types {
    pub fn new(instances: Arc<Instances>, wiring: &Wiring) -> Self {
        let numbering = Numbering::new(&instances);
        let (meanings, faults) = resolve::meanings(&instances, wiring, &numbering);
        let types = Self { instances, numbering, meanings, faults, classes: vec![] };
        Self { classes: classes::find(&types), ..types }
    }

    /// A type of a part's interface, in the terms of the whole link. `None` if that is too large.
    pub fn expand(&self, part: PartId, ty: &Type) -> Option<Type> {
        substitute(ty, |index| {
            Some(self.meanings[self.numbering.number(part, index) as usize].clone())
        })
    }

    /// The same for an entry of a part's table, applied to its own parameters.
    pub(super) fn expand_entry(&self, part: PartId, index: u32) -> Option<Type> {
        self.expand(part, &self.instances.interface(part).types.get(index as usize)?.applied(index))
    }

    /// The part whose table has this number, and the position in it.
    pub(super) fn entry(&self, number: u32) -> (PartId, u32) {
        self.numbering.entry(number)
    }

    /// The definition behind a number, and the part that holds it.
    pub fn definition(&self, number: u32) -> (PartId, &TypeDef) {
        let (part, index) = self.entry(number);
        (part, &self.instances.interface(part).types[index as usize])
    }

    /// The type input behind a number, if it is no datatype.
    pub(super) fn input_behind(&self, number: u32) -> Option<InputId> {
        let (part, index) = self.entry(number);
        self.instances.type_input(part, index)
    }

    /// Why an entry could not be expanded, if it could not.
    pub(super) fn fault(&self, part: PartId, index: u32) -> Option<TypeFault> {
        self.faults.get(&self.numbering.number(part, index)).copied()
    }

    /// A number that two datatypes share exactly if they are the same type.
    pub(super) fn class(&self, part: PartId, index: u32) -> u32 {
        self.classes[self.numbering.number(part, index) as usize]
    }

    /// The form of an expanded type in which equal types are identical.
    pub fn canonical(&self, ty: &Type) -> Type {
        classes::canonical(&self.classes, ty)
    }

    /// Checks two expanded types, and says why the first is no subtype of the second.
    pub fn fits(&self, provided: &Type, wanted: &Type) -> Result<(), Vec<Remark>> {
        let (provided, wanted) = (self.canonical(provided), self.canonical(wanted));
        explain_subtyping(&provided, &wanted, &self.names_apart([&provided, &wanted]))
    }

    /// `--set n=12` is text to an input of type `Str`, and a number to any other. That is settled here,
    /// since wiring knows no types.
    pub(super) fn read_setting(&self, input: InputId, mut wire: Wire) -> Wire {
        if let Provider::Expression(snippet) = &mut wire.provider
            && let Some(as_text) = &snippet.as_text
            && let InputSort::Value(ty) = &self.instances.input(input).sort
            && self.expand(input.part, ty).is_some_and(|ty| ty.head() == Some(&Head::Str))
        {
            *snippet = as_text.clone();
        }
        wire
    }
}

/// Replaces each named type by its meaning. `None` if one has none, or if the result is too large.
fn substitute(ty: &Type, mut meaning_of: impl FnMut(u32) -> Option<Meaning>) -> Option<Type> {
    // How many more nodes may be made, or `None` after a failure.
    let mut budget = Some(10 * limits::TYPE_NODES);
    let result = ty.map_named(&mut |index, arguments| {
        let meaning = meaning_of(index).filter(|_| budget.is_some());
        let expanded =
            meaning.and_then(|Meaning { params, body }| body.instantiate(&params, &arguments));
        budget = budget
            .zip(expanded.as_ref())
            .and_then(|(left, ty)| left.checked_sub(ty.parts().count()));
        expanded.filter(|_| budget.is_some()).unwrap_or(Type::Unknown)
    });
    budget.map(|_| result)
}
