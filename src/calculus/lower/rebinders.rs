//! Rebinding maps. A spread, and a rebinder that replaces a `use`, each become several rebinders.

use super::{Lowering, Passed, Resolution};
use crate::calculus::{ArenaKind, ArenaTerm, Kind, Operation, Rebinder};
use crate::diagnostic::{Name, Span};
use crate::syntax::tree::{ExprId, ExprKind, WrittenRebinder};

impl<'a> Lowering<'a> {
    pub(super) fn rebinders(&self, rebinders: &[WrittenRebinder]) -> Vec<Rebinder<ArenaTerm<'a>>> {
        let mut lowered = Vec::with_capacity(rebinders.len());
        for written in rebinders {
            let (id, span) = (written.value, self.tree[written.value].span);
            let output = |(name, variable): (Name, Name)| Rebinder {
                name,
                ty: None,
                value: self.variable(&variable, span),
            };
            let field = |(name, label): (Name, Name)| {
                let record = vec![self.variable(&record_variable(id), span)];
                let value = self.add(Kind::Operate(Operation::Field(label), record), span);
                Rebinder { name, ty: None, value }
            };
            match self.passed(id) {
                Some(Passed::Module(outputs)) => lowered.extend(outputs.into_iter().map(output)),
                Some(Passed::Record(fields)) => lowered.extend(fields.into_iter().map(field)),
                None => lowered.push(Rebinder {
                    name: written.name.name.clone(),
                    ty: self.annotation(written.ty.as_ref()),
                    value: self.expr(id),
                }),
            }
        }
        lowered
    }

    /// Wraps `body` in a `let rec` of the records that the rebinders take apart. Each record is then
    /// evaluated at most once, when one of its fields is first needed.
    pub(super) fn with_spreads(
        &self,
        rebinders: &[WrittenRebinder],
        body: ArenaKind<'a>,
        span: Span,
    ) -> ArenaKind<'a> {
        let values = rebinders.iter().map(|rebinder| rebinder.value);
        let records = values.filter(|&id| matches!(self.passed(id), Some(Passed::Record(_))));
        let bindings: Vec<_> =
            records.map(|id| (self.symbol(&record_variable(id)), self.expr(id))).collect();
        if bindings.is_empty() { body } else { Kind::LetRec(bindings, self.add(body, span)) }
    }

    /// `None` for the value of an ordinary rebinder.
    fn passed(&self, value: ExprId) -> Option<Passed> {
        match (&self.tree[value].kind, self.resolutions.of_expressions.get(&value)) {
            (ExprKind::Spread(_), Some(Resolution::Outputs(outputs))) => {
                Some(Passed::Module(outputs.clone()))
            }
            (ExprKind::Spread(_), Some(Resolution::Fields(labels))) => Some(Passed::Record(
                labels.iter().map(|label| (label.clone(), label.clone())).collect(),
            )),
            _ => self.resolutions.use_rebinders.get(&value).cloned(),
        }
    }
}

fn record_variable(value: ExprId) -> Name {
    format!("spread#{}", value.0).into()
}
