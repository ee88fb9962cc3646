//! The typing rules for tuples and records.

use std::collections::BTreeMap;

use super::Checker;
use crate::syntax::tree::{ExprId, ExprKind, Ident};
use crate::types::Head;
use crate::types::solver::{Class, Problem, Ty};

impl Checker<'_> {
    /// Checks a tuple or a record. Products are invariant, so an item can be widened to a supertype
    /// only here, as the product is built. An item of open code with no expected type gets a
    /// flexible type, which later uses can still widen.
    pub(super) fn product(&mut self, head: Head, items: &[ExprId], expected: Option<Ty>) -> Ty {
        let wanted = match expected.and_then(|ty| self.solver.parts(ty)) {
            Some((known, types)) if *known == head && types.len() == items.len() => types.to_vec(),
            _ => vec![],
        };
        let check = |(index, &item): (usize, &ExprId)| {
            let wanted = wanted.get(index).copied();
            let own = self.expr(item, wanted);
            wanted.unwrap_or_else(|| {
                if !self.solver.has_proper_subtypes(own) {
                    return own;
                }
                let flexible = self.solver.fresh();
                self.expect(own, flexible, self.tree[item].span);
                flexible
            })
        };
        let types: Vec<Ty> = items.iter().enumerate().map(check).collect();
        self.solver.apply(head, &types)
    }

    pub(super) fn record(&mut self, fields: &[(Ident, ExprId)], expected: Option<Ty>) -> Ty {
        let sorted: BTreeMap<_, _> = fields.iter().map(|(label, id)| (&label.name, *id)).collect();
        let head = Head::Record(sorted.keys().map(|&label| label.clone()).collect());
        self.product(head, &sorted.into_values().collect::<Vec<_>>(), expected)
    }

    pub(super) fn update(&mut self, record: ExprId, fields: &[(Ident, ExprId)]) -> Ty {
        let ty = self.expr(record, None);
        for (label, value) in fields {
            let field = self.field(ty, label, None);
            self.expr(*value, Some(field));
        }
        ty
    }

    /// The type of `record.label`. If the record's type is still a variable, constrains it to have
    /// that field.
    pub(super) fn field(&mut self, record: Ty, label: &Ident, owner: Option<ExprId>) -> Ty {
        if let Some((Head::Record(_), _)) = self.solver.parts(record)
            && let Some(field) = self.solver.labelled(record, &label.name)
        {
            return field;
        }
        if self.solver.resolve(record) == Ty::UNKNOWN {
            return Ty::UNKNOWN;
        }
        let field = self.solver.fresh();
        let class = Class::Fields(BTreeMap::from([(label.name.clone(), field)]));
        let Err(mismatch) = self.solver.require(record, class) else { return field };
        let mut error = self.mismatch_as_message(&mismatch, label.span);
        if let (Problem::MissingField(..), Some(ExprKind::Variable(name))) =
            (&mismatch.problem, owner.map(|owner| &self.tree[owner].kind))
            && self.scope.modules.contains_key(name)
        {
            error = error.help(format!("the variable `{name}` hides the module of that name"));
        }
        self.report(error);
        Ty::UNKNOWN
    }
}
