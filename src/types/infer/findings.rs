//! What the checker learnt about each expression, for derivations and for editors.

use rustc_hash::FxHashMap;

use super::Checker;
use crate::diagnostic::{Name, Span};
use crate::syntax::tree::ExprId;
use crate::types::Type;
use crate::types::solver::VariableNames;

#[derive(Debug, Default)]
pub(crate) struct Findings {
    /// Each expression's type, and the position in `variables` of the innermost variable in scope
    /// there.
    expressions: FxHashMap<ExprId, (Type, Option<usize>)>,
    annotations: FxHashMap<Span, Type>,
    /// Every variable that the source binds.
    pub variables: Vec<BoundVariable>,
}

#[derive(Debug)]
pub(crate) struct BoundVariable {
    pub name: Name,
    pub span: Span,
    pub ty: Type,
    /// For a variable in a later alternative of an or-pattern, its span in the first alternative.
    pub same_as: Option<Span>,
    /// The next variable outwards in scope.
    outer: Option<usize>,
}

impl Checker<'_> {
    /// The types of the variables. The types of expressions are included only if
    /// [`Checker::recording_findings`] was called before checking.
    pub fn findings(&mut self) -> Findings {
        let naming = &mut VariableNames::default();
        let mut export = |ty| {
            self.solver.refuel();
            self.solver.export(ty, naming)
        };
        let variables = self.locals.iter().map(|local| BoundVariable {
            name: local.name.clone(),
            span: local.span,
            ty: export(local.ty),
            same_as: local.same_as,
            outer: local.outer,
        });
        let variables = variables.collect();
        let mut records: Vec<_> = self.expr_records.iter().flatten().collect();
        records.sort_by_key(|(id, _)| id.0);
        let expressions =
            records.into_iter().map(|(id, record)| (*id, (export(record.ty), record.innermost)));
        let expressions = expressions.collect();
        let annotations = self.annotations.iter().map(|(span, ty)| (*span, export(*ty))).collect();
        Findings { expressions, annotations, variables }
    }
}

impl Findings {
    pub fn type_of(&self, expr: ExprId) -> Option<&Type> {
        self.expressions.get(&expr).map(|(ty, _)| ty)
    }

    /// The type written at `span`.
    pub fn annotation(&self, span: Span) -> Option<&Type> {
        self.annotations.get(&span)
    }

    /// The variables around an expression, innermost first, the shadowed ones too.
    pub fn scope_of(&self, expr: ExprId) -> impl Iterator<Item = &BoundVariable> {
        let innermost = self.expressions.get(&expr).and_then(|(_, innermost)| *innermost);
        let chain = std::iter::successors(innermost, |&index| self.variables[index].outer);
        chain.map(|index| &self.variables[index])
    }
}
