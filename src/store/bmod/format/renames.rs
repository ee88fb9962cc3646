//! Renames the constructors in a stored copy of `std/map` or `std/set`.
//!
//! The evaluator recognizes maps and sets by their constructors' names. A file of format version 1
//! may spell those `Leaf`, `Node` and `Set`, so they are renamed as it is read.

use crate::calculus::{Kind, Operation, Pattern, Term};
use crate::data::{MAP_LEAF, MAP_NODE, SET, Shape};
use crate::diagnostic::Name;
use crate::stack;

/// Each constructor's old name and its new one.
pub(super) type Renames = &'static [(&'static str, &'static str)];

pub(super) fn renames_in(unit: &str) -> Option<Renames> {
    match unit {
        "std/map" => Some(&[("Leaf", MAP_LEAF), ("Node", MAP_NODE)]),
        "std/set" => Some(&[("Set", SET)]),
        _ => None,
    }
}

pub(super) fn renamed(term: &Term, renames: Renames) -> Term {
    let mut kind =
        stack::deep(|| term.kind().map(|subterm| renamed(subterm, renames), Name::clone));
    match &mut kind {
        Kind::Operate(Operation::Construct(shape), _) => rename(shape, renames),
        Kind::Match(_, arms) => {
            arms.iter_mut().for_each(|arm| rename_in(&mut arm.pattern, renames))
        }
        _ => {}
    }
    Term::new(kind, term.span())
}

fn rename_in(pattern: &mut Pattern, renames: Renames) {
    if let Pattern::Data(shape, fields) = pattern {
        rename(shape, renames);
        fields.iter_mut().for_each(|field| rename_in(field, renames));
    }
}

fn rename(shape: &mut Shape, renames: Renames) {
    if let Shape::Variant(name) = shape
        && let Some((_, new)) = renames.iter().find(|(old, _)| name == old)
    {
        *name = Name::from_static_str(new);
    }
}
