//! Code types whose names are not settled.
//!
//! In `if b then <<| 1>> else <<x => X | x>>`, the first branch must not fix the type. So the
//! result is a code type between two bounds: it needs at least the names of all code that flows
//! in, and at most the names that every use gives it. Two flexible types that meet are merged,
//! which is where inference falls short of a principal type; an annotation then helps.

use std::collections::BTreeMap;

use super::relate::{MismatchStep, Problem, Related, Relation};
use super::{Class, Solver, SolverNode, Ty};
use crate::diagnostic::Name;
use crate::types::Head;

#[derive(Clone, Debug)]
pub(super) struct Flexible {
    pub level: u32,
    names: BTreeMap<Name, ContextEntry>,
    /// Some use has fixed the most that it may need, and `names` is exactly that.
    is_capped: bool,
    /// Some code has flowed in.
    has_source: bool,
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

    /// The best fixed type: the fewest names for code that is made, and the most for code that
    /// is only used, such as a parameter.
    pub fn settled(&self) -> (BTreeMap<Name, Ty>, Ty) {
        let kept = self.names.iter().filter(|(_, entry)| entry.is_needed || !self.has_source);
        (kept.map(|(name, entry)| (name.clone(), entry.ty)).collect(), self.result)
    }
}

impl Solver {
    /// A type of the same outer shape as `ty` that is still open to subtyping, if that matters.
    pub(super) fn flexible_outline(&mut self, ty: Ty, level: u32) -> Option<Ty> {
        if !self.has_proper_subtypes(ty) {
            return None;
        }
        let result = self.add(SolverNode::Variable { level, class: Class::Any });
        if self.as_function(ty).is_some() {
            let param = self.add(SolverNode::Variable { level, class: Class::Any });
            return Some(self.function(param, result));
        }
        let names = BTreeMap::new();
        let code = Flexible { level, names, is_capped: false, has_source: false, result };
        Some(self.add(SolverNode::Flexible(Box::new(code))))
    }

    /// Whether fixed open code is reached from `ty` through functions alone.
    pub fn has_proper_subtypes(&mut self, ty: Ty) -> bool {
        let (mut next, mut pending) = (Some(ty), Vec::new());
        while let Some(ty) = next.or_else(|| pending.pop()).filter(|_| self.spend()) {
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
        if let SolverNode::Flexible(code) = self.node_mut(ty) { Some(code) } else { None }
    }

    /// Any code type as bounds. A fixed one needs all its names and may need no others.
    fn bounds(&mut self, ty: Ty) -> Option<Flexible> {
        if let Some(code) = self.flexible(ty) {
            return Some(code.clone());
        }
        let (Head::Code(names), types) = self.parts(ty)? else { return None };
        let result = types[names.len()];
        let entries = types.iter().map(|&ty| ContextEntry { ty, is_needed: true });
        let names = names.iter().cloned().zip(entries).collect();
        Some(Flexible { level: u32::MAX, names, is_capped: true, has_source: true, result })
    }

    /// Relates two types of which at least one is flexible.
    pub(super) fn negotiate(&mut self, sub: Ty, sup: Ty, relation: Relation) -> Related {
        let (Some(lower), Some(upper)) = (self.bounds(sub), self.bounds(sup)) else {
            return Err(Problem::Different(sub, sup).into());
        };
        let (sub_flexes, sup_flexes) = (self.flexible(sub).is_some(), self.flexible(sup).is_some());
        let relation = if sub_flexes && sup_flexes { Relation::Equal } else { relation };
        let is_equal = relation == Relation::Equal;
        if let Some(name) = unmet(&lower, &upper) {
            return Err(Problem::MissingName(name, sub, sup).into());
        }
        if let Some(name) = unmet(&upper, &lower).filter(|_| is_equal) {
            return Err(Problem::MissingName(name, sup, sub).into());
        }

        let (owner, mut code, other_ty, other) =
            if sub_flexes { (sub, lower, sup, upper) } else { (sup, upper, sub, lower) };
        if is_equal {
            self.adopt(owner, code.level, &[other_ty])?;
            self.adopt(other_ty, other.level, &code.children().collect::<Vec<_>>())?;
            code.level = code.level.min(other.level);
        }
        let (takes_needs, takes_cap) = (is_equal || !sub_flexes, is_equal || sub_flexes);
        if takes_cap && other.is_capped {
            code.names.retain(|name, _| other.names.contains_key(name));
        }
        let mut pairs = Vec::new();
        for (name, theirs) in &other.names {
            if !code.is_capped && !code.names.contains_key(name) {
                let ty = self.add(SolverNode::Variable { level: code.level, class: Class::Any });
                code.names.insert(name.clone(), ContextEntry { ty, is_needed: false });
            }
            if let Some(ours) = code.names.get_mut(name) {
                ours.is_needed |= takes_needs && theirs.is_needed;
                pairs.push((MismatchStep::Name(name.clone()), !sub_flexes, ours.ty, theirs.ty));
            }
        }
        pairs.push((MismatchStep::Rebound, sub_flexes, code.result, other.result));
        code.is_capped |= takes_cap && other.is_capped;
        code.has_source |= takes_needs && other.has_source;

        match (is_equal, sub_flexes && sup_flexes) {
            (true, false) => *self.node_mut(owner) = SolverNode::Link(other_ty),
            (_, merges) => {
                *self.node_mut(owner) = SolverNode::Flexible(Box::new(code));
                if merges {
                    *self.node_mut(other_ty) = SolverNode::Link(owner);
                }
            }
        }
        pairs.into_iter().try_for_each(|(step, ours_is_lower, ours, theirs)| {
            let (sub, sup) = if ours_is_lower { (ours, theirs) } else { (theirs, ours) };
            self.relate_at(|| step, sub, sup, relation)
        })
    }
}

/// A name that `lower` needs and `upper` can never give.
fn unmet(lower: &Flexible, upper: &Flexible) -> Option<Name> {
    let mut needed = lower.names.iter().filter(|(_, entry)| entry.is_needed && upper.is_capped);
    needed.find(|(name, _)| !upper.names.contains_key(*name)).map(|(name, _)| name.clone())
}
