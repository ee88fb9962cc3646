//! Types of open code whose set of names is not yet decided.
//!
//! In `if b then <<| 1>> else <<x => X | x>>`, the first branch must not fix the type of the whole.
//! So the result gets a *flexible* type, which has two bounds. It needs at least the names of all
//! the code that flows into it, and at most the names that every use of it provides. When two
//! flexible types are related, they are merged. That can lose the principal type, and an annotation
//! is then needed.

use std::collections::BTreeMap;

use super::relate::{PathStep, Problem, RelateResult, Relation};
use super::{Class, Node, Solver, Ty};
use crate::diagnostic::Name;
use crate::types::Head;

#[derive(Clone, Debug)]
pub(super) struct Flexible {
    pub level: u32,
    names: BTreeMap<Name, ContextEntry>,
    /// Whether a use has limited the names that the code may need. `names` is then exactly that
    /// limit.
    has_upper_bound: bool,
    /// Whether any code has flowed into this type. Its names are marked `is_needed`.
    has_lower_bound: bool,
    result: Ty,
}

#[derive(Clone, Copy, Debug)]
struct ContextEntry {
    ty: Ty,
    is_needed: bool,
}

impl Flexible {
    pub fn children(&self) -> impl Iterator<Item = Ty> {
        self.names.values().map(|entry| entry.ty).chain([self.result])
    }

    /// The names and the result to use once the type has to be fixed. If code has flowed in, it has
    /// the fewest names possible. If the type is only used, as a parameter's is, it has the most.
    pub fn best_type(&self) -> (BTreeMap<Name, Ty>, Ty) {
        let kept = self.names.iter().filter(|(_, entry)| entry.is_needed || !self.has_lower_bound);
        (kept.map(|(name, entry)| (name.clone(), entry.ty)).collect(), self.result)
    }
}

impl Solver {
    /// If `ty` has proper subtypes, a fresh type to stand for any subtype or supertype of it: a
    /// function between two variables, or a flexible code type.
    pub(super) fn flexible_like(&mut self, ty: Ty, level: u32) -> Option<Ty> {
        if !self.has_proper_subtypes(ty) {
            return None;
        }
        let result = self.add(Node::Variable { level, class: Class::Any });
        if self.as_function(ty).is_some() {
            let param = self.add(Node::Variable { level, class: Class::Any });
            return Some(self.function(param, result));
        }
        let names = BTreeMap::new();
        let code =
            Flexible { level, names, has_upper_bound: false, has_lower_bound: false, result };
        Some(self.add(Node::Flexible(Box::new(code))))
    }

    /// Whether subtyping differs from equality for `ty`. It does if `ty` is open code with fixed
    /// names, or a function with such code among its parameters or results.
    pub fn has_proper_subtypes(&mut self, ty: Ty) -> bool {
        let (mut next, mut pending) = (Some(ty), Vec::new());
        while let Some(ty) = next.or_else(|| pending.pop()).filter(|_| self.spend_fuel()) {
            next = match self.parts(ty) {
                Some((Head::Code(_), _)) => return true,
                Some((Head::Function, &[param, result])) => {
                    pending.push(param);
                    Some(result)
                }
                _ => None,
            };
        }
        false
    }

    fn flexible(&mut self, ty: Ty) -> Option<&mut Flexible> {
        let ty = self.resolve(ty);
        if let Node::Flexible(code) = self.node_mut(ty) { Some(code) } else { None }
    }

    /// Views any code type as a pair of bounds. For a fixed type, both bounds are its own names.
    fn bounds(&mut self, ty: Ty) -> Option<Flexible> {
        if let Some(code) = self.flexible(ty) {
            return Some(code.clone());
        }
        let (Head::Code(names), types) = self.parts(ty)? else { return None };
        let result = types[names.len()];
        let entries = types.iter().map(|&ty| ContextEntry { ty, is_needed: true });
        let names = names.iter().cloned().zip(entries).collect();
        Some(Flexible {
            level: u32::MAX,
            names,
            has_upper_bound: true,
            has_lower_bound: true,
            result,
        })
    }

    /// Relates two types of which at least one is flexible.
    pub(super) fn relate_flexible(&mut self, sub: Ty, sup: Ty, relation: Relation) -> RelateResult {
        let (Some(lower), Some(upper)) = (self.bounds(sub), self.bounds(sup)) else {
            return Err(Problem::Different(sub, sup).into());
        };
        let (sub_is_flexible, sup_is_flexible) =
            (self.flexible(sub).is_some(), self.flexible(sup).is_some());
        let relation = if sub_is_flexible && sup_is_flexible { Relation::Equal } else { relation };
        let is_equal = relation == Relation::Equal;
        if let Some(name) = missing_name(&lower, &upper) {
            return Err(Problem::MissingName(name, sub, sup).into());
        }
        if let Some(name) = missing_name(&upper, &lower).filter(|_| is_equal) {
            return Err(Problem::MissingName(name, sup, sub).into());
        }

        // `owner` is a flexible side. Its bounds, `code`, are narrowed by those of the other side.
        let (owner, mut code, other_ty, other) =
            if sub_is_flexible { (sub, lower, sup, upper) } else { (sup, upper, sub, lower) };
        if is_equal {
            self.occurs_check(owner, code.level, &[other_ty])?;
            self.occurs_check(other_ty, other.level, &code.children().collect::<Vec<_>>())?;
            code.level = code.level.min(other.level);
        }
        // A subtype gives `owner` a lower bound, a supertype an upper bound, and an equal type
        // both.
        let (takes_lower_bound, takes_upper_bound) =
            (is_equal || !sub_is_flexible, is_equal || sub_is_flexible);
        if takes_upper_bound && other.has_upper_bound {
            code.names.retain(|name, _| other.names.contains_key(name));
        }
        // The parts to relate once the bounds are stored: the step that leads to each, whether ours
        // is the subtype, ours, and theirs.
        let mut pairs = Vec::new();
        for (name, theirs) in &other.names {
            if !code.has_upper_bound && !code.names.contains_key(name) {
                let ty = self.add(Node::Variable { level: code.level, class: Class::Any });
                code.names.insert(name.clone(), ContextEntry { ty, is_needed: false });
            }
            if let Some(ours) = code.names.get_mut(name) {
                ours.is_needed |= takes_lower_bound && theirs.is_needed;
                pairs.push((PathStep::Name(name.clone()), !sub_is_flexible, ours.ty, theirs.ty));
            }
        }
        pairs.push((PathStep::Rebound, sub_is_flexible, code.result, other.result));
        code.has_upper_bound |= takes_upper_bound && other.has_upper_bound;
        code.has_lower_bound |= takes_lower_bound && other.has_lower_bound;

        let both_are_flexible = sub_is_flexible && sup_is_flexible;
        if is_equal && !both_are_flexible {
            *self.node_mut(owner) = Node::Link(other_ty);
        } else {
            *self.node_mut(owner) = Node::Flexible(Box::new(code));
            if both_are_flexible {
                *self.node_mut(other_ty) = Node::Link(owner);
            }
        }
        pairs.into_iter().try_for_each(|(step, ours_is_lower, ours, theirs)| {
            let (sub, sup) = if ours_is_lower { (ours, theirs) } else { (theirs, ours) };
            self.relate_at(|| step, sub, sup, relation)
        })
    }
}

/// A name that `lower` needs and `upper` can never give.
fn missing_name(lower: &Flexible, upper: &Flexible) -> Option<Name> {
    let mut needed =
        lower.names.iter().filter(|(_, entry)| entry.is_needed && upper.has_upper_bound);
    needed.find(|(name, _)| !upper.names.contains_key(*name)).map(|(name, _)| name.clone())
}
