//! Subtyping and equality: the paper's Sub-int, Sub-arr, Sub-unbind and Sub-context.

use super::{Class, Solver, SolverNode, Ty};
use crate::diagnostic::Name;
use crate::stack;
use crate::types::Head;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Relation {
    Subtype,
    Equal,
}

/// Why two types are not related, and where inside them.
#[derive(Debug)]
pub(crate) struct Mismatch {
    pub problem: Problem,
    /// From the fault outwards.
    pub(super) path: Vec<MismatchStep>,
}

#[derive(Debug)]
pub(crate) enum Problem {
    /// The first is not a subtype of the second.
    Different(Ty, Ty),
    /// The first code type needs a name that the second does not give.
    MissingName(Name, Ty, Ty),
    MissingField(Name, Ty),
    NotNumber(Ty),
    NotJoinable(Ty),
    Infinite,
    /// A written type variable would have to be some type from outside its definition.
    Escape(Name),
}

#[derive(Debug)]
pub(super) enum MismatchStep {
    Parameter,
    Result,
    Name(Name),
    Rebound,
    Field(Name),
    /// Inside a list, a tuple or a datatype, where types must be equal.
    Argument,
}

pub(super) type Related = Result<(), Mismatch>;

impl From<Problem> for Mismatch {
    fn from(problem: Problem) -> Self {
        Self { problem, path: vec![] }
    }
}

impl Solver {
    pub fn subtype(&mut self, sub: Ty, sup: Ty) -> Related {
        self.relate(sub, sup, Relation::Subtype)
    }

    pub fn unify(&mut self, a: Ty, b: Ty) -> Related {
        self.relate(a, b, Relation::Equal)
    }

    pub(super) fn relate_at(
        &mut self,
        step: impl FnOnce() -> MismatchStep,
        sub: Ty,
        sup: Ty,
        relation: Relation,
    ) -> Related {
        stack::deep(|| self.relate(sub, sup, relation)).map_err(|mut mismatch| {
            mismatch.path.push(step());
            mismatch
        })
    }

    fn relate(&mut self, sub: Ty, sup: Ty, relation: Relation) -> Related {
        let (sub, sup) = (self.resolve(sub), self.resolve(sup));
        if sub == sup || !self.spend() {
            return Ok(());
        }
        match (self.node(sub), self.node(sup)) {
            (SolverNode::Variable { .. }, _) | (_, SolverNode::Variable { .. }) => {
                self.solve(sub, sup, relation)
            }
            (SolverNode::Unknown, _) | (_, SolverNode::Unknown) => Ok(()),
            (SolverNode::Flexible(_), _) | (_, SolverNode::Flexible(_)) => {
                self.negotiate(sub, sup, relation)
            }
            (SolverNode::Apply { .. }, SolverNode::Apply { .. }) => {
                self.relate_parts(sub, sup, relation)
            }
            _ => Err(Problem::Different(sub, sup).into()),
        }
    }

    fn relate_parts(&mut self, sub: Ty, sup: Ty, relation: Relation) -> Related {
        let (xs, ys) = (self.children(sub), self.children(sup));
        let mut head = |ty| self.parts(ty).map(|(head, _)| head.clone());
        match (head(sub), head(sup)) {
            // Sub-arr
            (Some(Head::Function), Some(Head::Function)) => {
                self.relate_at(|| MismatchStep::Parameter, ys[0], xs[0], relation)?;
                self.relate_at(|| MismatchStep::Result, xs[1], ys[1], relation)
            }
            // Sub-unbind, and within it Sub-context, which runs the other way
            (Some(Head::Code(needed)), Some(Head::Code(given))) => {
                for (name, &wanted) in needed.iter().zip(&xs) {
                    let missing = |_| Problem::MissingName(name.clone(), sub, sup);
                    let offered = ys[given.binary_search(name).map_err(missing)?];
                    self.relate_at(|| MismatchStep::Name(name.clone()), offered, wanted, relation)?;
                }
                if relation == Relation::Equal && needed != given {
                    return Err(Problem::Different(sub, sup).into());
                }
                self.relate_at(
                    || MismatchStep::Rebound,
                    xs[needed.len()],
                    ys[given.len()],
                    relation,
                )
            }
            (head, other) if head == other && xs.len() == ys.len() => {
                let step = |index: usize| match &head {
                    Some(Head::Record(labels)) => MismatchStep::Field(labels[index].clone()),
                    _ => MismatchStep::Argument,
                };
                (0..xs.len())
                    .try_for_each(|i| self.relate_at(|| step(i), xs[i], ys[i], Relation::Equal))
            }
            _ => Err(Problem::Different(sub, sup).into()),
        }
    }

    /// Relates two types of which at least one is a variable.
    fn solve(&mut self, sub: Ty, sup: Ty, relation: Relation) -> Related {
        let is_sub = matches!(self.node(sub), SolverNode::Variable { .. });
        let (variable, other) = if is_sub { (sub, sup) } else { (sup, sub) };
        let SolverNode::Variable { level, class } = self.node(variable).clone() else {
            return Ok(());
        };
        self.adopt(variable, level, &[other])?;
        if relation == Relation::Subtype
            && class == Class::Any
            && let Some(outline) = self.flexible_outline(other, level)
        {
            *self.node_mut(variable) = SolverNode::Link(outline);
            return self.relate(sub, sup, relation);
        }
        self.require(other, class)?;
        if self.resolve(other) != self.resolve(variable) {
            *self.node_mut(variable) = SolverNode::Link(other);
        }
        Ok(())
    }

    /// Prepares `types` to become part of `owner`: they must not hold it, and their variables
    /// become visible wherever it is.
    pub(super) fn adopt(&mut self, owner: Ty, outer: u32, types: &[Ty]) -> Result<(), Problem> {
        self.each_open_node(types, |solver, ty| {
            match solver.node_mut(ty) {
                _ if ty == owner => return Err(Problem::Infinite),
                SolverNode::Variable { level, .. } => *level = outer.min(*level),
                SolverNode::Flexible(code) => code.level = outer.min(code.level),
                SolverNode::Rigid { level, name } if *level > outer => {
                    return Err(Problem::Escape(name.clone()));
                }
                _ => {}
            }
            Ok(())
        })
    }

    /// Demands that `ty` belong to `class`.
    pub fn require(&mut self, ty: Ty, class: Class) -> Related {
        let ty = self.resolve(ty);
        let is_record =
            |node: &SolverNode| matches!(node, SolverNode::Apply { head: Head::Record(_), .. });
        match (class, self.node_mut(ty)) {
            (Class::Any, _) | (_, SolverNode::Unknown) => Ok(()),
            (Class::Fields(fields), _) => fields.into_iter().try_for_each(|(label, wanted)| {
                let ty = self.resolve(ty);
                let found = match self.node(ty) {
                    node if is_record(node) => self.labelled(ty, &label),
                    _ => self.add_field(ty, &label),
                };
                let found = found.ok_or_else(|| Problem::MissingField(label.clone(), ty))?;
                self.relate_at(|| MismatchStep::Field(label), found, wanted, Relation::Equal)
            }),
            (class, SolverNode::Variable { class: own, .. })
                if *own == Class::Any || *own == class =>
            {
                *own = class;
                Ok(())
            }
            (Class::Number, SolverNode::Apply { head: Head::Int | Head::Float, .. }) => Ok(()),
            (Class::Joinable, SolverNode::Apply { head: Head::Str | Head::List, .. }) => Ok(()),
            (Class::Number, _) => Err(Problem::NotNumber(ty).into()),
            (Class::Joinable, _) => Err(Problem::NotJoinable(ty).into()),
        }
    }

    /// The type of a field of a record that is still a variable.
    fn add_field(&mut self, record: Ty, label: &Name) -> Option<Ty> {
        let SolverNode::Variable { level, .. } = *self.node(record) else { return None };
        let fresh = self.add(SolverNode::Variable { level, class: Class::Any });
        let SolverNode::Variable { class, .. } = self.node_mut(record) else { return None };
        if *class == Class::Any {
            *class = Class::Fields(Default::default());
        }
        let Class::Fields(fields) = class else { return None };
        Some(*fields.entry(label.clone()).or_insert(fresh))
    }
}
