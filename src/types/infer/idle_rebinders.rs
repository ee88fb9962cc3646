//! Warns of rebinders that `<<use m>>` cannot use.
//!
//! The calculus lets open code ignore a rebinder for a name that it lacks, so that one rebinding can
//! serve many pieces of code. Where the code is known to be one module, such a rebinder is a mistake.

use super::Checker;
use crate::calculus::Resolution;
use crate::diagnostic::{Code, Diagnostic, Name, listing};
use crate::syntax::tree::{ExprId, ExprKind, Ident, LetBinding, OpenedPath, WrittenRebinder};
use crate::types::solver::Ty;

impl Checker<'_> {
    /// The `<<use m>>` that an expression is, directly or through a variable that a `let` binds to it.
    fn opened_module(&self, code: ExprId) -> Option<ExprId> {
        let code = self.without_parentheses(code);
        match &self.tree[code].kind {
            ExprKind::OpenModule(_) => Some(code),
            other => self.locals[*self.visible.get(other.as_variable()?)?].opened_module,
        }
    }

    /// The same for the variable that a definition binds.
    pub(super) fn module_opened_by(&self, binding: &LetBinding) -> Option<ExprId> {
        self.opened_module(binding.body).filter(|_| binding.params.is_empty())
    }

    /// `ty` is the type of `code`, and the rebinders have been checked against it.
    pub(super) fn report_idle_rebinders(
        &mut self,
        code: ExprId,
        ty: Ty,
        rebinders: &[WrittenRebinder],
    ) {
        let tree = self.tree;
        let opened = self.opened_module(code).map(|id| &tree[id].kind);
        let (Some(ExprKind::OpenModule(opened)), Some(names)) = (opened, self.names_of_code(ty))
        else {
            return;
        };
        for rebinder in rebinders {
            let warning = match tree[rebinder.value].kind {
                ExprKind::Spread(_) => self.idle_spread(opened, &names, rebinder.value),
                _ if names.contains(&rebinder.name.name) => None,
                _ => Some(self.idle_rebinder(opened, &names, &rebinder.name)),
            };
            if let Some(warning) = warning {
                self.report(warning);
            }
        }
    }

    fn idle_rebinder(&self, opened: &OpenedPath, names: &[Name], written: &Ident) -> Diagnostic {
        let (module, name) = (&opened.path.name, &written.name);
        let message = format!("this rebinder of `{name}` has no effect");
        let warning = self.error(Code::IdleBinding, written.span, message);
        let used = self.scope.modules.get(&opened.alias());
        if used.is_some_and(|used| used.closed_names.contains(name)) {
            return warning
                .note(format!("`{module}` fills that input with its own output, or its entry in Linker.toml does"))
                .help(format!("`bindery why {module}.{name}` says which; a copy can `bind` an input that an output fills"));
        }
        warning
            .note(format!("the names of `<<use {module}>>`: {}", listing(names)))
            .suggest(name, names)
            .help(format!("a rebinder fills an `import` of `{module}`; one that directly follows `<<use {module}>>` can also replace a `use`, with a module or a record"))
    }

    /// `None` if the spread gives some name, or if its own error has been reported.
    fn idle_spread(
        &self,
        opened: &OpenedPath,
        names: &[Name],
        spread: ExprId,
    ) -> Option<Diagnostic> {
        let gives_nothing = match self.outcome.resolutions.of_expressions.get(&spread)? {
            Resolution::Outputs(outputs) => outputs.is_empty(),
            Resolution::Fields(fields) => fields.is_empty(),
            _ => false,
        };
        let module = &opened.path.name;
        gives_nothing.then(|| {
            self.error(Code::IdleBinding, self.tree[spread].span, "this spread has no effect")
                .note(format!("the names of `<<use {module}>>`: {}", listing(names)))
                .help(
                    "each of its fields is either none of those, or is also written out; remove it",
                )
        })
    }
}
