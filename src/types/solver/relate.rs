//! Subtyping and equality: the paper's Sub-int, Sub-arr, Sub-unbind and Sub-context.

use super::{Class, Node, Solver, Ty};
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
    /// The way from the outermost types to the parts that differ, innermost step first.
    pub(super) path: Vec<PathStep>,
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
    /// A variable would have to contain itself.
    Infinite,
    /// A written type variable would have to be some type from outside its definition.
    Escape(Name),
}

#[derive(Debug)]
pub(super) enum PathStep {
    Parameter,
    Result,
    Name(Name),
    Rebound,
    Field(Name),
    /// Inside a list, a tuple or a datatype, where types must be equal.
    Argument,
}

pub(super) type RelateResult = Result<(), Mismatch>;

impl From<Problem> for Mismatch {
    fn from(problem: Problem) -> Self {
        Self { problem, path: vec![] }
    }
}

impl Solver {
    pub fn subtype(&mut self, sub: Ty, sup: Ty) -> RelateResult {
        self.relate(sub, sup, Relation::Subtype)
    }

    pub fn unify(&mut self, a: Ty, b: Ty) -> RelateResult {
        self.relate(a, b, Relation::Equal)
    }

    pub(super) fn relate_at(
        &mut self,
        step: impl FnOnce() -> PathStep,
        sub: Ty,
        sup: Ty,
        relation: Relation,
    ) -> RelateResult {
        stack::deep(|| self.relate(sub, sup, relation)).map_err(|mut mismatch| {
            mismatch.path.push(step());
            mismatch
        })
    }

    fn relate(&mut self, sub: Ty, sup: Ty, relation: Relation) -> RelateResult {
        let (sub, sup) = (self.resolve(sub), self.resolve(sup));
        if sub == sup || !self.spend_fuel() {
            return Ok(());
        }
        match (self.node(sub), self.node(sup)) {
            (Node::Variable { .. }, _) | (_, Node::Variable { .. }) => {
                self.solve(sub, sup, relation)
            }
            (Node::Unknown, _) | (_, Node::Unknown) => Ok(()),
            (Node::Flexible(_), _) | (_, Node::Flexible(_)) => {
                self.relate_flexible(sub, sup, relation)
            }
            (Node::Apply { .. }, Node::Apply { .. }) => self.relate_parts(sub, sup, relation),
            _ => Err(Problem::Different(sub, sup).into()),
        }
    }

    fn relate_parts(&mut self, sub: Ty, sup: Ty, relation: Relation) -> RelateResult {
        let (sub_parts, sup_parts) = (self.children(sub), self.children(sup));
        let mut head = |ty| self.parts(ty).map(|(head, _)| head.clone());
        match (head(sub), head(sup)) {
            // Sub-arr
            (Some(Head::Function), Some(Head::Function)) => {
                self.relate_at(|| PathStep::Parameter, sup_parts[0], sub_parts[0], relation)?;
                self.relate_at(|| PathStep::Result, sub_parts[1], sup_parts[1], relation)
            }
            // Sub-unbind. The names are contravariant, by Sub-context.
            (Some(Head::Code(needed)), Some(Head::Code(given))) => {
                for (name, &wanted) in needed.iter().zip(&sub_parts) {
                    let missing = |_| Problem::MissingName(name.clone(), sub, sup);
                    let offered = sup_parts[given.binary_search(name).map_err(missing)?];
                    self.relate_at(|| PathStep::Name(name.clone()), offered, wanted, relation)?;
                }
                if relation == Relation::Equal && needed != given {
                    return Err(Problem::Different(sub, sup).into());
                }
                self.relate_at(
                    || PathStep::Rebound,
                    sub_parts[needed.len()],
                    sup_parts[given.len()],
                    relation,
                )
            }
            (head, other) if head == other && sub_parts.len() == sup_parts.len() => {
                let step = |index: usize| match &head {
                    Some(Head::Record(labels)) => PathStep::Field(labels[index].clone()),
                    _ => PathStep::Argument,
                };
                (0..sub_parts.len()).try_for_each(|i| {
                    self.relate_at(|| step(i), sub_parts[i], sup_parts[i], Relation::Equal)
                })
            }
            _ => Err(Problem::Different(sub, sup).into()),
        }
    }

    /// Relates two types of which at least one is a variable.
    fn solve(&mut self, sub: Ty, sup: Ty, relation: Relation) -> RelateResult {
        let is_sub = matches!(self.node(sub), Node::Variable { .. });
        let (variable, other) = if is_sub { (sub, sup) } else { (sup, sub) };
        let Node::Variable { level, class } = self.node(variable).clone() else {
            return Ok(());
        };
        self.occurs_check(variable, level, &[other])?;
        if relation == Relation::Subtype
            && class == Class::Any
            && let Some(outline) = self.flexible_like(other, level)
        {
            *self.node_mut(variable) = Node::Link(outline);
            return self.relate(sub, sup, relation);
        }
        self.require(other, class)?;
        if self.resolve(other) != self.resolve(variable) {
            *self.node_mut(variable) = Node::Link(other);
        }
        Ok(())
    }

    /// Prepares `types` to become part of `owner`, whose level is `outer`. Fails if they contain
    /// `owner`, or a rigid variable that would escape its scope. Lowers the levels of their
    /// variables to `outer`, so that none is generalized before `owner` is.
    pub(super) fn occurs_check(
        &mut self,
        owner: Ty,
        outer: u32,
        types: &[Ty],
    ) -> Result<(), Problem> {
        self.each_non_ground_node(types, |solver, ty| {
            match solver.node_mut(ty) {
                _ if ty == owner => return Err(Problem::Infinite),
                Node::Variable { level, .. } => *level = outer.min(*level),
                Node::Flexible(code) => code.level = outer.min(code.level),
                Node::Rigid { level, name } if *level > outer => {
                    return Err(Problem::Escape(name.clone()));
                }
                _ => {}
            }
            Ok(())
        })
    }

    /// Demands that `ty` belong to `class`.
    pub fn require(&mut self, ty: Ty, class: Class) -> RelateResult {
        let ty = self.resolve(ty);
        let is_record = |node: &Node| matches!(node, Node::Apply { head: Head::Record(_), .. });
        match (class, self.node_mut(ty)) {
            (Class::Any, _) | (_, Node::Unknown) => Ok(()),
            (Class::Fields(fields), _) => fields.into_iter().try_for_each(|(label, wanted)| {
                let ty = self.resolve(ty);
                let found = match self.node(ty) {
                    node if is_record(node) => self.labelled(ty, &label),
                    _ => self.add_field(ty, &label),
                };
                let found = found.ok_or_else(|| Problem::MissingField(label.clone(), ty))?;
                self.relate_at(|| PathStep::Field(label), found, wanted, Relation::Equal)
            }),
            (class, Node::Variable { class: own, .. }) if *own == Class::Any || *own == class => {
                *own = class;
                Ok(())
            }
            (Class::Number, Node::Apply { head: Head::Int | Head::Float, .. }) => Ok(()),
            (Class::Joinable, Node::Apply { head: Head::Str | Head::List, .. }) => Ok(()),
            (Class::Number, _) => Err(Problem::NotNumber(ty).into()),
            (Class::Joinable, _) => Err(Problem::NotJoinable(ty).into()),
        }
    }

    /// Constrains the variable `record` to have a field, and returns the field's type. `None` if it
    /// cannot be a record.
    fn add_field(&mut self, record: Ty, label: &Name) -> Option<Ty> {
        let Node::Variable { level, .. } = *self.node(record) else { return None };
        let fresh = self.add(Node::Variable { level, class: Class::Any });
        let Node::Variable { class, .. } = self.node_mut(record) else { return None };
        if *class == Class::Any {
            *class = Class::Fields(Default::default());
        }
        let Class::Fields(fields) = class else { return None };
        Some(*fields.entry(label.clone()).or_insert(fresh))
    }
}
