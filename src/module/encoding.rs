//! The paper's encoding of a module as a term.

use super::{InputSort, Interface, OutputSort};
use crate::calculus::{Kind, OpenDefinitions, Rebinder, Term, Unbinder};
use crate::diagnostic::{Name, Span};
use crate::syntax::is_variable;

/// `<<x => X | let rec definitions in \z[Y => y]. z>>`. Types and tests leave no trace in it.
///
/// `input_name` gives the name of each input, by position. The first `definitions` are kept.
pub(crate) fn unbound_term(
    interface: &Interface,
    code: &OpenDefinitions,
    definitions: usize,
    input_name: impl Fn(usize) -> Name,
) -> Term {
    let span = Span::default();
    let mut terms: Vec<_> = (0..definitions).map(|index| Some(code.term(index))).collect();
    let mut rebinders = Vec::new();
    for output in interface.outputs.iter() {
        let OutputSort::Value { definition, .. } = output.sort else { continue };
        let index = definition as usize;
        // As in the paper, an output that binds no variable is written in the map itself.
        let inlined = terms[index].take_if(|_| !is_variable(&code.title(index)));
        let value = inlined.unwrap_or_else(|| Term::variable(code.variable(index), span));
        rebinders.push(Rebinder { name: output.name.clone(), ty: None, value });
    }
    let mut body = Term::rebinding("z", rebinders, span);
    let bindings = terms.into_iter().enumerate();
    let bindings: Vec<_> =
        bindings.filter_map(|(index, term)| Some((code.variable(index), term?))).collect();
    if !bindings.is_empty() {
        body = Term::new(Kind::LetRec(bindings, body), span);
    }
    let inputs = interface.inputs.iter().zip(code.input_variables()).enumerate();
    let unbinders = inputs
        .filter(|(_, (input, _))| !input.is_test_only && !matches!(input.sort, InputSort::Type(_)))
        .map(|(index, (_, variable))| Unbinder { variable, ty: None, name: input_name(index) });
    Term::new(Kind::Unbound { unbinders: unbinders.collect(), body }, span)
}
