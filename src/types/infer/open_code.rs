//! The paper's typing rules T-Unbind and T-Rebind.

use std::collections::BTreeMap;

use super::Checker;
use crate::diagnostic::{Code, Diagnostic, Name, Remark, Span, listing};
use crate::syntax::tree::{ExprId, ExprKind, RebindingLambda, WrittenRebinder, WrittenUnbinder};
use crate::types::Head;
use crate::types::solver::{Problem, Ty};

/// The type of each name that open code needs, or that a rebinding provides.
pub(super) type NameContext = BTreeMap<Name, Ty>;

impl Checker<'_> {
    /// T-Unbind. Two variables with one name must have one type.
    pub(super) fn unbound(
        &mut self,
        unbinders: &[WrittenUnbinder],
        body: ExprId,
        hint: Option<Ty>,
    ) -> Ty {
        let hint = hint.filter(|&ty| matches!(self.solver.parts(ty), Some((Head::Code(_), _))));
        let mut context = NameContext::new();
        for WrittenUnbinder { ty, name, .. } in unbinders {
            let Some(ty) = ty.as_ref().map(|written| self.annotation(written)) else { continue };
            let first = *context.entry(name.name.clone()).or_insert(ty);
            if self.solver.unify(first, ty).is_err() {
                let (first, second) = (self.show(first), self.show(ty));
                let message = format!(
                    "the name `{}` is given two types, `{first}` and `{second}`",
                    name.name
                );
                let advice = "use two names, or give both variables the same type";
                self.report(self.error(Code::TypeMismatch, name.span, message).help(advice));
            }
        }
        self.scoped(|checker| {
            for WrittenUnbinder { variable, ty: written, name } in unbinders {
                let shared = *context.entry(name.name.clone()).or_insert_with(|| {
                    let hinted = hint.and_then(|ty| checker.solver.labelled(ty, &name.name));
                    hinted.unwrap_or_else(|| checker.solver.fresh())
                });
                let own = written.as_ref().map(|written| checker.annotation(written));
                checker.bind(&variable.name, variable.span, own.unwrap_or(shared));
            }
            let wanted = hint.and_then(|ty| checker.solver.parts(ty)?.1.last().copied());
            let reported = checker.outcome.diagnostics.len();
            let result = checker.expr(body, wanted);
            let had_no_diagnostics = checker.outcome.diagnostics.len() == reported;
            checker
                .solver
                .code(&context, if had_no_diagnostics { result } else { wanted.unwrap_or(result) })
        })
    }

    /// T-Rebind. The parameter's written type must have exactly the rebinding map's names.
    pub(super) fn rebinding_lambda(&mut self, lambda: &RebindingLambda) -> Ty {
        let written = lambda.ty.as_ref().map(|ty| (self.annotation(ty), ty.span));
        let context =
            self.rebinders(&lambda.rebinders, written.map(|(ty, _)| ty), NameContext::new());
        let rebound = self.solver.fresh();
        let mut param = self.solver.code(&context, rebound);
        if let Some((written, span)) = written {
            if self.solver.unify(written, param).is_err() {
                let message = format!("this rebinding's parameter has type `{}`", self.show(param));
                let label = format!("written as `{}`", self.show(written));
                self.report(
                    Diagnostic::new(Code::TypeMismatch, message)
                        .at(self.file.at(span), label)
                        .help("the parameter's type lists exactly the map's names, at their types"),
                );
            }
            param = written;
        }
        let result = self.scoped(|checker| {
            checker.bind(&lambda.param.name, lambda.param.span, rebound);
            checker.expr(lambda.body, None)
        });
        self.solver.function(param, result)
    }

    /// `code[s]`, which abbreviates `(\z[s]. z) code`.
    pub(super) fn rebind(&mut self, code: ExprId, rebinders: &[WrittenRebinder]) -> Ty {
        let found = self.expr(code, None);
        let mut context = NameContext::new();
        let ordinary = self.replace_uses(code, found, rebinders, &mut context);
        let context = self.rebinders(&ordinary, Some(found), context);
        self.report_idle_rebinders(code, found, &ordinary);
        let rebound = match self.solver.parts(found) {
            Some((Head::Code(_), [.., result])) => *result,
            _ => self.solver.fresh(),
        };
        let expected = self.solver.code(&context, rebound);
        let span = self.tree[code].span;
        let Err(mismatch) = self.solver.subtype(found, expected) else { return rebound };
        let error = match &mismatch.problem {
            Problem::MissingName(name, sub, _) if *sub == self.solver.resolve(found) => {
                self.missing_rebinder(name, found, &context, span)
            }
            _ if rebinders.is_empty() && self.solver.as_function(found).is_some() => {
                let error = self.mismatch_error(found, expected, &mismatch, span);
                error.help("`f[]` is a rebinding; to pass the empty list, put a space before it")
            }
            _ => self.mismatch_error(found, expected, &mismatch, span),
        };
        self.report(error);
        Ty::UNKNOWN
    }

    fn missing_rebinder(
        &mut self,
        name: &Name,
        code: Ty,
        given: &NameContext,
        at: Span,
    ) -> Diagnostic {
        Diagnostic::new(Code::TypeMismatch, format!("no rebinder is given for the name `{name}`"))
            .at(self.file.at(at), format!("this has type `{}`", self.show(code)))
            .note(format!("names given: {}", listing(given.keys())))
            .help(format!("add `{} => ...` to the rebinding", crate::syntax::quote_name(name)))
    }

    /// Adds the names of a rebinding map to `context`. A rebinder may have a subtype of its written type;
    /// one with no written type takes the type that `code` has for its name.
    fn rebinders(
        &mut self,
        rebinders: &[WrittenRebinder],
        code: Option<Ty>,
        mut context: NameContext,
    ) -> NameContext {
        let tree = self.tree;
        let (spreads, named): (Vec<_>, Vec<_>) = rebinders
            .iter()
            .partition(|rebinder| matches!(tree[rebinder.value].kind, ExprKind::Spread(_)));
        let check = |WrittenRebinder { name, ty, value }: &WrittenRebinder| {
            let wanted = match ty {
                Some(written) => Some(self.annotation(written)),
                None => code.and_then(|code| self.solver.labelled(code, &name.name)),
            };
            let reported = self.outcome.diagnostics.len();
            let own = self.expr(*value, wanted);
            if let Some(error) = self.outcome.diagnostics.get_mut(reported)
                && error.code == Code::TypeMismatch
                && error.labels[0].place.span == self.tree[*value].span
            {
                let detail = format!("this is the rebinder of the name `{}`", name.name);
                error.notes.insert(0, Remark::Detail(detail));
            }
            (name.name.clone(), wanted.unwrap_or(own))
        };
        context.extend(named.into_iter().map(check));
        self.spread(spreads.iter().map(|rebinder| rebinder.value), code, &mut context);
        context
    }
}
