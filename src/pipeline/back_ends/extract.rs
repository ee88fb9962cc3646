//! One variable of a linked program as a closed term. Unlike [`super::program_term`] it holds only
//! the definitions that the variable reaches, with no rebindings, so it is small enough to read.

use rustc_hash::FxHashSet;

use super::term::{input_variable, linked_term, no_witness};
use crate::calculus::{Kind, Term};
use crate::diagnostic::{Name, Span};
use crate::link::{InputId, PartId};
use crate::pipeline::plan::Supply;
use crate::pipeline::{Linked, Planned};

/// A part, and a position among its definitions.
type DefinitionId = (PartId, usize);

/// What a definition's or an input's variable stands for in the code of `part`.
pub(crate) fn extract(linked: &Linked, planned: &Planned, part: PartId, variable: &Name) -> Term {
    let mut extractor = Extractor { linked, planned, pending: vec![] };
    let result = extractor.refer(part, variable);
    let (mut seen, mut bindings) = (FxHashSet::default(), Vec::new());
    while let Some(id @ (part, index)) = extractor.pending.pop() {
        if seen.insert(id) {
            let term = linked.code_of(part).term(index);
            let meaning = |free: Name| (free.clone(), extractor.refer(part, &free));
            let closed = term.substitute(term.free_variables().into_iter().map(meaning));
            bindings.push((extractor.variable_for(id), closed));
        }
    }
    match bindings.is_empty() {
        true => result,
        false => Term::new(Kind::LetRec(bindings, result), Span::default()),
    }
}

struct Extractor<'a> {
    linked: &'a Linked,
    planned: &'a Planned,
    /// The definitions that have been referred to.
    pending: Vec<DefinitionId>,
}

impl Extractor<'_> {
    /// A constant itself, or the variable of a definition.
    fn refer(&mut self, part: PartId, variable: &Name) -> Term {
        let code = self.linked.code_of(part);
        let own = (0..code.definitions().len()).find(|&index| code.variable(index) == *variable);
        let input = code.input_variables().position(|name| name == *variable);
        let supply =
            input.and_then(|index| self.linked.supply(self.planned, InputId { part, index }));
        let id = match (own, supply) {
            (Some(index), _) => (part, index),
            (None, Some(Supply::Output(output, definition))) => (output.part, definition as usize),
            (None, Some(Supply::Constant(term) | Supply::Cell(_, term))) => return term.clone(),
            // It has no term, so it stays a free variable, on which the reducer stops.
            (None, Some(Supply::Export(output))) => {
                let link = &self.linked.link;
                let name = format!(
                    "{}.{}",
                    link.instances.module_of(output.part),
                    link.instances.output(output).name
                );
                return Term::variable(name, Span::default());
            }
            (None, Some(Supply::Code)) if let Some(index) = input => {
                let code = Term::variable(input_variable(InputId { part, index }), Span::default());
                return linked_term(self.linked, self.planned, code);
            }
            (None, _) => return no_witness(),
        };
        self.pending.push(id);
        Term::variable(self.variable_for(id), Span::default())
    }

    fn variable_for(&self, (part, index): DefinitionId) -> Name {
        let title = self.linked.code_of(part).title(index);
        format!("{}.{title}#{}#{index}", self.linked.link.instances.module_of(part), part.0).into()
    }
}
