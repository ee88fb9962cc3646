//! A loaded plugin's code, laid out so that a failure can be traced to its source.
//!
//! A frame knows only its top-level definition and a span. So each unit that the plugin links, its own
//! and the standard ones, becomes one definition. The span then tells the function and the line.

use crate::calculus::{Kind, OpenDefinitions, Term};
use crate::diagnostic::{Name, SourceFile, Span};
use crate::link::{Plan, UnitId};
use crate::pipeline::Linked;
use crate::pipeline::back_ends::code_variable;

pub(super) struct PluginCode {
    /// The outcome of loading, and then the code of each unit.
    pub code: OpenDefinitions,
    pub sources: Vec<UnitSource>,
}

pub(super) struct PluginUnit {
    variable: Name,
    code: Term,
    source: UnitSource,
}

/// The program's own sources do not hold a plugin's.
pub(super) struct UnitSource {
    module: Name,
    /// `None` for a `.bmod`.
    file: Option<SourceFile>,
    /// Each with the offset at which its code starts.
    definitions: Vec<(Name, u32)>,
}

impl PluginCode {
    pub fn new(outcome: Term, units: Vec<PluginUnit>) -> Self {
        let (mut variables, mut terms, mut sources) =
            (vec!["plugin".into()], vec![outcome], vec![]);
        for PluginUnit { variable, code, source } in units {
            variables.push(variable);
            terms.push(code);
            sources.push(source);
        }
        Self { code: OpenDefinitions::of_terms(&[], &variables, &terms), sources }
    }
}

/// Takes each unit's code out of a linked term, in which its variable is then free.
pub(super) fn split_units(linked: &Linked, plan: &Plan, term: Term) -> (Term, Vec<PluginUnit>) {
    let Kind::LetRec(bindings, body) = term.kind() else { return (term, vec![]) };
    let (mut bindings, mut units) = (bindings.clone(), Vec::new());
    for &part in &plan.parts {
        let unit = linked.link.instances.part(part).unit;
        let variable = code_variable(linked, unit);
        if let Some(position) = bindings.iter().position(|(bound, _)| *bound == variable) {
            let code = bindings.remove(position).1;
            units.push(PluginUnit { variable, code, source: UnitSource::of(linked, unit) });
        }
    }
    (Term::new(Kind::LetRec(bindings, body.clone()), term.span()), units)
}

impl UnitSource {
    fn of(linked: &Linked, id: UnitId) -> Self {
        let (unit, code) = (linked.link.instances.library.unit(id), linked.compiled.code(id));
        let definitions = 0..code.definitions().len();
        Self {
            module: unit.name.clone(),
            file: unit.file.map(|file| linked.sources().get(file).clone()),
            definitions: definitions
                .map(|index| (code.title(index), first_offset(&code.term(index))))
                .collect(),
        }
    }

    /// Like `sale.price at sale.bind:3:9`, or as much of that as is known.
    pub fn describe(&self, span: Span) -> String {
        let mut text = self.module.to_string();
        if span == Span::NOWHERE {
            return text;
        }
        let earlier = self.definitions.iter().filter(|(_, start)| *start <= span.start);
        if let Some((name, _)) = earlier.max_by_key(|(_, start)| *start) {
            text += &format!(".{name}");
        }
        if let Some(file) = &self.file {
            let (line, column) = file.line_and_column(span.start as usize);
            text += &format!(" at {}:{line}:{column}", file.name);
        }
        text
    }
}

/// A term's own span is not enough, since that of `x |> f` is the span of `f`.
fn first_offset(term: &Term) -> u32 {
    let mut first = u32::MAX;
    term.each_node(|node| {
        if node.span() != Span::NOWHERE {
            first = first.min(node.span().start);
        }
    });
    first
}
