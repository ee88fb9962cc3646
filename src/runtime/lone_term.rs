//! A term on its own, outside any module.

use crate::calculus::print::print;
use crate::calculus::reduce::Reducer;
use crate::calculus::{AnyTerm, Resolutions, Term, lower_term};
use crate::data::Fault;
use crate::data::{holds_code, show};
use crate::diagnostic::{Code, Diagnostic, FileId, has_errors, limits};
use crate::syntax::tree::{ExprId, ExprKind, Tree};
use crate::syntax::{Notation, parse_term};
use crate::types::{CheckResult, Checker, Scope, derivation};
use crate::vm::Machine;

/// The reducer is slow, so a function is shown as source only if it is found this soon.
const STEPS_TO_SHOW_CODE: u64 = 200_000;

pub(crate) struct LoneTerm {
    file: FileId,
    tree: Tree,
    root: ExprId,
    pub term: Term,
}

impl LoneTerm {
    pub fn parse(file: FileId, text: &str) -> Result<Self, Vec<Diagnostic>> {
        let (tree, root) = parse_term(file, text)?;
        let term = lower_term(&tree, &resolutions(file, &tree, root)?, root);
        if term.depth() > limits::TERM_DEPTH {
            let error = Diagnostic::new(
                Code::Limit,
                format!("this term chains over {} items", limits::TERM_DEPTH),
            );
            return Err(vec![error.help("split it with `let`")]);
        }
        Ok(Self { file, tree, root, term })
    }

    /// The term's type as text, unless it has errors, and all that the checker reports.
    pub fn check(&self) -> (Option<String>, Vec<Diagnostic>) {
        let scope = Scope::default();
        let mut checker = Checker::new(self.file, &self.tree, &scope);
        let ty = checker.term(self.root, None).show(&|_| Default::default());
        let diagnostics = checker.outcome.diagnostics;
        ((!has_errors(&diagnostics)).then_some(ty), diagnostics)
    }

    /// For a term that has been checked.
    pub fn derivation(&self, notation: Notation) -> Result<String, Diagnostic> {
        let scope = Scope::default();
        let mut checker = Checker::new(self.file, &self.tree, &scope).recording_findings();
        checker.term(self.root, None);
        derivation(&self.tree, self.root, || checker.findings(), notation)
    }
}

/// Runs the type checker if lowering needs its results: for the names that a spread `..r` gives,
/// and to reject `<<use m>>`, which needs a project.
fn resolutions(file: FileId, tree: &Tree, root: ExprId) -> Result<Resolutions, Vec<Diagnostic>> {
    if !tree
        .exprs
        .iter()
        .any(|expr| matches!(expr.kind, ExprKind::Spread(_) | ExprKind::OpenModule(_)))
    {
        return Ok(Resolutions::default());
    }
    let scope = Scope::default();
    let mut checker = Checker::new(file, tree, &scope);
    checker.term(root, None);
    let CheckResult { diagnostics, resolutions, .. } = checker.outcome;
    if has_errors(&diagnostics) { Err(diagnostics) } else { Ok(resolutions) }
}

/// The value on top of the machine, as source. The machine keeps no terms, so a value with code in
/// it is found again by reducing `term`, which in a pure language gives the same.
pub(crate) fn source_of_value(
    machine: &Machine,
    term: impl FnOnce() -> Option<Term>,
) -> Result<String, Fault> {
    let shown = show(machine, machine.top())?;
    if !holds_code(machine, machine.top()) {
        return Ok(shown);
    }
    let reduced =
        term().and_then(|term| Reducer::new(term).run(STEPS_TO_SHOW_CODE, |_, _| {}).ok());
    Ok(reduced.map_or(shown, |value| print(&value)))
}
