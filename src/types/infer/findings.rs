//! What the checker learnt about each expression, for derivations and for editors.

use rustc_hash::FxHashMap;

use super::Checker;
use crate::diagnostic::{Name, Span};
use crate::syntax::tree::ExprId;
use crate::types::Type;
use crate::types::solver::Naming;

#[derive(Debug, Default)]
pub(crate) struct Findings {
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
    /// In a later alternative of a pattern, where the first one binds it.
    pub same_as: Option<Span>,
    outer: Option<usize>,
}

impl Checker<'_> {
    /// Empty of expressions unless the checker was [`Checker::taking_notes`].
    pub fn findings(&mut self) -> Findings {
        let naming = &mut Naming::default();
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
        let mut notes: Vec<_> = self.notes.iter().flatten().collect();
        notes.sort_by_key(|(id, _)| id.0);
        let expressions =
            notes.into_iter().map(|(id, note)| (*id, (export(note.ty), note.innermost)));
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
