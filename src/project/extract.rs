//! One variable of a linked program as a closed term. Unlike [`super::program_term`] it holds only
//! the definitions that the variable reaches, with no rebindings, so it is small enough to read.

use rustc_hash::FxHashSet;

use super::{Build, Linked};
use crate::calculus::{Kind, OpenDefinitions, Term};
use crate::diagnostic::{Name, Span};
use crate::link::{InputId, PartId, Provider};
use crate::module::OutputSort;
use crate::syntax::tree::Literal;

/// A part, and a position among its definitions.
type DefinitionId = (PartId, usize);

impl Build {
    pub fn code_of(&self, part: PartId) -> &OpenDefinitions {
        self.code(self.linker().part(part).unit)
    }

    /// What a definition's or an input's variable stands for in the code of `part`.
    pub fn extract(&self, linked: &Linked, part: PartId, variable: &Name) -> Term {
        let (mut pending, mut seen, mut bindings) = (Vec::new(), FxHashSet::default(), Vec::new());
        let result = self.refer(linked, part, variable, &mut pending);
        while let Some(id @ (part, index)) = pending.pop() {
            if seen.insert(id) {
                let term = self.code_of(part).term(index);
                let meaning =
                    |free: Name| (free.clone(), self.refer(linked, part, &free, &mut pending));
                let closed = term.substitute(term.free_variables().into_iter().map(meaning));
                bindings.push((self.variable_for(id), closed));
            }
        }
        match bindings.is_empty() {
            true => result,
            false => Term::new(Kind::LetRec(bindings, result), Span::default()),
        }
    }

    /// A constant itself, or the variable of a definition, which is added to `reached`.
    fn refer(
        &self,
        linked: &Linked,
        part: PartId,
        variable: &Name,
        reached: &mut Vec<DefinitionId>,
    ) -> Term {
        let code = self.code_of(part);
        let own = (0..code.definitions().len()).find(|&it| code.variable(it) == *variable);
        let input = code
            .input_variables()
            .position(|it| it == *variable)
            .map(|index| InputId { part, index });
        if let Some(id) =
            own.map(|index| (part, index)).or_else(|| self.provider_of(linked, input?))
        {
            reached.push(id);
            return Term::variable(self.variable_for(id), Span::default());
        }
        // What is left is a type's witness, for which a term has no use.
        let constant = input.and_then(|input| linked.constants.get(&input).cloned());
        constant.unwrap_or_else(|| Term::literal(Literal::Int(-1), Span::default()))
    }

    fn provider_of(&self, linked: &Linked, input: InputId) -> Option<DefinitionId> {
        let Provider::Output(output, _) = linked.plan.wire(input)?.provider else { return None };
        let OutputSort::Value { definition, .. } = self.linker().output(output).sort else {
            return None;
        };
        Some((output.part, definition as usize))
    }

    fn variable_for(&self, (part, index): DefinitionId) -> Name {
        let title = self.code_of(part).title(index);
        format!("{}.{title}#{}#{index}", self.linker().module_of(part), part.0).into()
    }
}
