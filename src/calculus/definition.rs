//! Open, mutually recursive definitions: the body of `<<x => X | let rec ... in ...>>`.

use serde::{Deserialize, Serialize};

use super::{Kind, Term};
use crate::diagnostic::{Name, Span};

/// Definitions that see each other and the `inputs`, and nothing else.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct OpenDefinitions {
    pub inputs: Vec<Name>,
    pub definitions: Vec<Definition>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Definition {
    pub variable: Name,
    /// How many lambdas the term starts with.
    pub arity: u32,
    /// Encoded, because that is ten times smaller than the tree, and a run reads few definitions.
    #[serde(with = "serde_bytes")]
    term: Vec<u8>,
}

impl Definition {
    pub fn new(variable: Name, term: &Term) -> Self {
        // Short terms are encoded on the stack, which spares the vector its regrowth.
        let encoded = postcard::to_slice(term, &mut [0; 2048]).map(|bytes| bytes.to_vec());
        let encoded = encoded.or_else(|_| postcard::to_stdvec(term));
        let encoded = encoded.expect("only the reducer makes unstorable terms");
        Self { variable, arity: term.parameters().0.len() as u32, term: encoded }
    }

    /// The term, unless the bytes came from a damaged file.
    pub fn try_term(&self) -> Option<Term> {
        let term: Term = postcard::from_bytes(&self.term).ok()?;
        (term.parameters().0.len() == self.arity as usize).then_some(term)
    }

    /// Stored code is checked with [`Self::try_term`] when its file is opened.
    pub fn term(&self) -> Term {
        self.try_term().unwrap_or_else(|| Term::new(Kind::Error, Span::default()))
    }

    /// The term, if it is small enough to be worth a look from each of its callers.
    pub fn small_term(&self) -> Option<Term> {
        (self.term.len() <= 96).then(|| self.term())
    }

    /// The name that the user gave it, without the suffix that keeps internal variables apart.
    pub fn title(&self) -> &str {
        self.variable.rsplit_once('#').map_or(&self.variable, |(title, _)| title)
    }
}

impl OpenDefinitions {
    /// One closed term.
    pub fn single(variable: &str, term: &Term) -> Self {
        Self { inputs: vec![], definitions: vec![Definition::new(variable.into(), term)] }
    }
}
