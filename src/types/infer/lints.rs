//! Warnings about code that is legal but probably a mistake: unused variables and discarded values.
//!
//! They are computed last, when every type is known. A variable that starts with `_` gets no
//! warning. Nor does a parameter, since a caller or an interface may require it.

use rustc_hash::FxHashSet;

use super::Checker;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::types::Head;
use crate::types::solver::Ty;

/// Whether a variable has been read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Usage {
    /// The variable gets no warning either way.
    Untracked,
    /// Not read so far. A use inside the span `definition` is recursion, and does not count.
    Unread {
        definition: Span,
    },
    Read,
}

/// A place where a value is computed and then dropped.
#[derive(Clone, Copy)]
pub(super) enum Discard {
    /// A statement of a `do` without `<-`.
    Statement,
    /// `let _ = e`.
    Wildcard,
    /// `error e`, where `e` is no literal.
    Message,
}

impl Checker<'_> {
    /// Runs `bind`, and tracks whether the variables that it binds are ever read.
    pub(super) fn tracking_usage<T>(&mut self, bind: impl FnOnce(&mut Self) -> T) -> T {
        let (first, result) = (self.locals.len(), bind(self));
        let bound = self.locals[first..].iter_mut().filter(|local| local.same_as.is_none());
        bound.for_each(|local| local.usage = Usage::Unread { definition: Span::default() });
        result
    }

    pub(super) fn mark_read(&mut self, local: usize, at: Span) {
        let usage = &mut self.locals[local].usage;
        if matches!(usage, Usage::Unread { definition } if !definition.range().contains(&at.range().start))
        {
            *usage = Usage::Read;
        }
    }

    /// The warnings for all that has been checked. `private` holds the span of the name of each
    /// top-level definition that is not exported.
    pub fn lints(&mut self, private: &FxHashSet<Span>) -> Vec<Diagnostic> {
        self.solver.refuel();
        let mut warnings = Vec::new();
        for index in 0..self.locals.len() {
            let local = &self.locals[index];
            let is_own = !local.is_top_level || private.contains(&local.span);
            if matches!(local.usage, Usage::Unread { .. }) && is_own && !local.name.starts_with('_')
            {
                warnings.push(self.unused_warning(index));
            }
        }
        for (discard, ty, span) in std::mem::take(&mut self.discards) {
            warnings.extend(self.discard_warning(discard, ty, span));
        }
        warnings
    }

    fn unused_warning(&mut self, local: usize) -> Diagnostic {
        let local = &self.locals[local];
        let (name, span) = (&local.name, local.span);
        let silence = format!("if that is meant, call it `_{name}`");
        match self.solver.parts(local.ty) {
            Some((Head::Io, _)) if !local.is_top_level => self
                .error(
                    Code::UnperformedAction,
                    span,
                    format!("the action `{name}` is never performed"),
                )
                .help(format!(
                    "`let` only names an action; in a `do`, `{name} <- action` performs it"
                ))
                .help(silence),
            _ => {
                let what = if local.is_top_level { "definition" } else { "variable" };
                self.error(Code::Unused, span, format!("the {what} `{name}` is never used"))
                    .help(format!("remove it, or {silence}"))
            }
        }
    }

    fn discard_warning(&mut self, discard: Discard, ty: Ty, span: Span) -> Option<Diagnostic> {
        let head = self.solver.parts(ty)?.0.clone();
        let (code, message, advice) = match (discard, head) {
            (Discard::Statement, Head::Named(index))
                if self.scope.fallible(index)?.success == "Ok" =>
            {
                (
                    Code::DroppedResult,
                    "this statement gives a `Result`, and an `Err` would go unnoticed",
                    "`_ <-? ...` ends the block at an `Err`, `outcome <- ...` lets you `match` on it, and `_ <- ...` ignores it",
                )
            }
            (Discard::Statement, Head::Io) => (
                Code::UnperformedAction,
                "this statement gives an action, which is never performed",
                "take it with `next <- ...`, and make `next` a statement",
            ),
            (Discard::Wildcard, Head::Io) => (
                Code::UnperformedAction,
                "this action is never performed",
                "`let` only names an action; to perform it, make it a statement of a `do`",
            ),
            (Discard::Message, Head::Str) => (
                Code::Unused,
                "this message is never shown, since `error` takes only a plain string",
                "`value.fail`, from `std/value`, ends the program with any text",
            ),
            _ => return None,
        };
        Some(self.error(code, span, message).help(advice))
    }
}
