//! A unit's code as it is stored: terms with named variables, whatever the compiler's own form is.

use serde::{Deserialize, Serialize};

use crate::calculus::{AnyTerm, OpenDefinitions, Term};
use crate::diagnostic::Name;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct StoredCode {
    pub inputs: Vec<Name>,
    pub definitions: Vec<StoredDefinition>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct StoredDefinition {
    variable: Name,
    /// How many lambdas the term starts with.
    arity: u32,
    #[serde(with = "serde_bytes")]
    term: Vec<u8>,
}

impl StoredCode {
    /// Keeps the first `definitions`.
    pub fn new(code: &OpenDefinitions, definitions: usize) -> Self {
        let definition = |index| StoredDefinition {
            variable: code.variable(index),
            arity: code.definitions()[index].arity,
            term: postcard::to_stdvec(&code.term(index)).expect("a compiled term can be stored"),
        };
        let definitions = (0..definitions).map(definition).collect();
        Self { inputs: code.input_variables().collect(), definitions }
    }

    /// `None` if the bytes came from a damaged file.
    pub fn terms(&self) -> Option<Vec<Term>> {
        let term = |stored: &StoredDefinition| {
            let term: Term = postcard::from_bytes(&stored.term).ok()?;
            (term.arity() == stored.arity as usize).then_some(term)
        };
        self.definitions.iter().map(term).collect()
    }

    pub fn pack(&self, terms: &[Term]) -> OpenDefinitions {
        let variables: Vec<_> = self.definitions.iter().map(|it| it.variable.clone()).collect();
        OpenDefinitions::of_terms(&self.inputs, &variables, terms)
    }
}
