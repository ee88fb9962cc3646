//! The lines of one table of bindings that are stubs with a `*` in their key.

use super::{Port, Target};
use crate::diagnostic::{Code, Diagnostic};
use crate::manifest::{Bind, Binding};
use crate::package::{Layout, PackageId};
use crate::pattern;

pub(in crate::link) struct StubPatterns {
    author: PackageId,
    /// The longest key first.
    lines: Vec<Bind>,
}

impl StubPatterns {
    pub fn among<'b>(binds: impl Iterator<Item = &'b Bind>, author: PackageId) -> Self {
        let mut lines: Vec<Bind> = binds.filter(|bind| Self::is_one(bind)).cloned().collect();
        lines.sort_by(|a, b| {
            pattern::precedence(&a.key.text).cmp(&pattern::precedence(&b.key.text))
        });
        Self { author, lines }
    }

    pub fn is_one(bind: &Bind) -> bool {
        matches!(bind.binding, Binding::Stub(_)) && pattern::count_stars(&bind.key.text) == 1
    }

    pub fn lines(&self) -> &[Bind] {
        &self.lines
    }

    /// The positions of the lines that match a port, the longest first.
    pub fn matching(&self, port: &Port, layout: &Layout) -> Vec<usize> {
        if self.lines.is_empty() || !port.takes_stub {
            return Vec::new();
        }
        let text =
            port.kind.rules().text_for_patterns(&port.name, &layout.package(self.author).prefix);
        let matches = |&at: &usize| {
            text.as_ref()
                .is_some_and(|text| port.kind.capture(text, &self.lines[at].key.text).is_some())
        };
        (0..self.lines.len()).filter(matches).collect()
    }

    /// The error if the longest patterns that match a port say different things.
    pub fn tie(&self, port: &Port, layout: &Layout) -> Option<Diagnostic> {
        let mut matching = self.matching(port, layout).into_iter().map(|at| &self.lines[at]);
        let target = |bind: &Bind| Target::of(&bind.binding, self.author, layout);
        let first = matching.next()?;
        let other = matching.find(|other| {
            other.key.text.len() == first.key.text.len() && !target(other).is_like(&target(first))
        })?;
        let message = format!("two patterns of one length match `{}`", port.name);
        let error = Diagnostic::new(Code::Manifest, message)
            .at(other.place, "this one")
            .at(first.place, "and this one")
            .help(format!("make one of them longer, or add a line for `\"{}\"` itself", port.name));
        Some(error)
    }
}

/// Explains the `*` in a key that has matched nothing, if it is no pattern.
pub(in crate::link) fn note_misplaced_star(error: Diagnostic, bind: &Bind) -> Diagnostic {
    match pattern::is_pattern(&bind.key.text) && !StubPatterns::is_one(bind) {
        true => error.note("a key is a pattern only if it holds one `*` and is bound to a stub"),
        false => error,
    }
}
