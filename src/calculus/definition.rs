//! Open, mutually recursive definitions: the body of `<<x => X | let rec ... in ...>>`.

use std::sync::OnceLock;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::pack::{pack, unpack};
use super::{AnyTerm, Arena, ArenaTerm, Kind, Symbol, Term};
use crate::diagnostic::{Name, Span};

/// Definitions that see each other and some inputs, and nothing else. The inputs have the first
/// symbols and the definitions the next, so no name is needed to link or to run them.
///
/// The terms stay packed until they are needed, because a run uses few of them. The bytes can be a
/// slice of the cache file, with no copy.
#[derive(Debug, Default)]
pub(crate) struct OpenDefinitions {
    index: Index,
    /// The index, then the terms, then the spellings.
    bytes: Bytes,
    /// Where the terms start.
    first_byte: usize,
    spellings: OnceLock<Vec<Name>>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Index {
    inputs: u32,
    symbols: u32,
    definitions: Vec<Definition>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Definition {
    /// How many lambdas the term starts with.
    pub arity: u32,
    pub nodes: u32,
    /// How many of those are applications.
    applications: u32,
    /// Where its bytes end, counted from the first term's start.
    end: u32,
}

impl Definition {
    /// A rough measure of how much code it involves: its nodes, plus ten for each application.
    pub fn weight(&self) -> u32 {
        self.nodes.saturating_add(self.applications.saturating_mul(10))
    }
}

impl OpenDefinitions {
    /// The arena must have declared the inputs' variables, and then one for each term.
    pub fn new<'a>(arena: &Arena<'a>, inputs: usize, terms: &[ArenaTerm<'a>]) -> Self {
        let (mut packed, spellings) = (Vec::with_capacity(4096), arena.spellings());
        let definition = |term: &ArenaTerm| {
            let (nodes, applications) = pack(*term, &mut packed);
            Definition { arity: term.arity() as u32, nodes, applications, end: packed.len() as u32 }
        };
        let definitions = terms.iter().map(definition).collect();
        let index = Index { inputs: inputs as u32, symbols: spellings.len() as u32, definitions };
        let mut bytes = Vec::with_capacity(packed.len() + 12 * spellings.len() + 16);
        postcard::to_io(&index, &mut bytes).expect("a vector takes every write");
        let first_byte = bytes.len();
        bytes.append(&mut packed);
        postcard::to_io(&*spellings, &mut bytes).expect("a vector takes every write");
        Self { index, bytes: bytes.into(), first_byte, spellings: OnceLock::new() }
    }

    pub fn of_terms(inputs: &[Name], variables: &[Name], terms: &[Term]) -> Self {
        let arena = Arena::default();
        arena.declare(inputs.iter().chain(variables).cloned());
        let terms: Vec<_> = terms.iter().map(|term| arena.copy(term)).collect();
        Self::new(&arena, inputs.len(), &terms)
    }

    /// The same definitions, but for those at these positions.
    #[cfg(feature = "cli")]
    pub fn replacing(&self, replacements: &[(usize, Term)]) -> Self {
        let positions = 0..self.definitions().len();
        let (variables, mut terms): (Vec<_>, Vec<_>) =
            positions.map(|index| (self.variable(index), self.term(index))).unzip();
        replacements.iter().for_each(|(index, term)| terms[*index] = term.clone());
        Self::of_terms(&Vec::from_iter(self.input_variables()), &variables, &terms)
    }

    /// One closed term.
    pub fn single(variable: &str, term: &Term) -> Self {
        Self::of_terms(&[], &[variable.into()], std::slice::from_ref(term))
    }

    pub fn bytes(&self) -> &Bytes {
        &self.bytes
    }

    pub fn from_bytes(bytes: Bytes) -> Option<Self> {
        let (index, rest) = postcard::take_from_bytes(&bytes).ok()?;
        Some(Self {
            index,
            first_byte: bytes.len() - rest.len(),
            bytes,
            spellings: OnceLock::new(),
        })
    }

    pub fn definitions(&self) -> &[Definition] {
        &self.index.definitions
    }

    pub fn input_count(&self) -> usize {
        self.index.inputs as usize
    }

    /// Every symbol in the terms is below this.
    pub fn symbol_count(&self) -> u32 {
        self.index.symbols
    }

    /// Unpacks one definition into `arena`. Damaged bytes give the term `error`.
    pub fn unpack<'a>(&self, definition: usize, arena: &'a Arena<'a>) -> ArenaTerm<'a> {
        let bytes = self.bytes.get(self.start_of(definition)..self.start_of(definition + 1));
        let term = bytes.and_then(|bytes| unpack(bytes, self.index.symbols, arena));
        term.unwrap_or_else(|| arena.add(Kind::Error, Span::default()))
    }

    pub fn term(&self, definition: usize) -> Term {
        self.unpack(definition, &Arena::default()).to_shared(self.spellings())
    }

    fn start_of(&self, definition: usize) -> usize {
        let before =
            definition.checked_sub(1).map_or(0, |previous| self.index.definitions[previous].end);
        self.first_byte + before as usize
    }

    fn spellings(&self) -> &[Name] {
        self.spellings.get_or_init(|| {
            let bytes = self.bytes.get(self.start_of(self.definitions().len())..);
            bytes.and_then(|bytes| postcard::from_bytes(bytes).ok()).unwrap_or_default()
        })
    }

    pub fn spelling(&self, symbol: Symbol) -> Name {
        self.spellings().get(symbol.index()).cloned().unwrap_or_default()
    }

    pub fn input_variables(&self) -> impl Iterator<Item = Name> {
        (0..self.index.inputs).map(|input| self.spelling(Symbol(input)))
    }

    pub fn variable(&self, definition: usize) -> Name {
        self.spelling(Symbol(self.index.inputs + definition as u32))
    }

    /// The name that the user gave it, without the suffix that keeps internal variables apart.
    pub fn title(&self, definition: usize) -> Name {
        let variable = self.variable(definition);
        variable.rsplit_once('#').map_or_else(|| variable.clone(), |(title, _)| title.into())
    }
}
