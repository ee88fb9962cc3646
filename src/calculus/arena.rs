//! Terms as the compiler has them: made in an arena, freed all at once, with numbered variables.

use std::cell::RefCell;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{AnyTerm, Kind, Term};
use crate::diagnostic::{Name, Span};
use crate::stack;

/// An interned variable name: its position in the arena's list of names. Equal names have one
/// symbol, so shadowing works as it does for names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Symbol(pub u32);

#[derive(Clone, Copy)]
pub(crate) struct ArenaTerm<'a>(&'a Node<'a>);

pub(crate) type ArenaKind<'a> = Kind<ArenaTerm<'a>, Symbol>;

pub(crate) struct Node<'a> {
    kind: ArenaKind<'a>,
    span: Span,
    /// A `bool`, stored as a whole word. Nodes are copied word by word, and loading a word just
    /// after storing one byte of it stalls the processor.
    is_value: usize,
}

#[derive(Default)]
pub(crate) struct Arena<'a> {
    nodes: typed_arena::Arena<Node<'a>>,
    spellings: RefCell<Spellings>,
}

#[derive(Default)]
struct Spellings {
    by_symbol: Vec<Name>,
    symbols: FxHashMap<Name, Symbol>,
}

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl<'a> Node<'a> {
    /// A node outside any arena, such as one on the stack.
    #[inline(always)]
    pub fn new(kind: ArenaKind<'a>, span: Span) -> Self {
        Self { is_value: kind.is_value().into(), kind, span }
    }

    pub fn term(&'a self) -> ArenaTerm<'a> {
        ArenaTerm(self)
    }
}

impl<'a> Arena<'a> {
    pub fn with_capacity(nodes: usize) -> Self {
        Self { nodes: typed_arena::Arena::with_capacity(nodes), spellings: RefCell::default() }
    }

    /// Gives consecutive new symbols to top-level variables. If two have the same name, the name
    /// refers to the later one.
    pub fn declare(&self, variables: impl IntoIterator<Item = Name>) {
        let Spellings { by_symbol, symbols } = &mut *self.spellings.borrow_mut();
        let first = by_symbol.len();
        by_symbol.extend(variables);
        symbols.extend(by_symbol[first..].iter().cloned().zip((first as u32..).map(Symbol)));
    }

    pub fn symbol(&self, variable: &Name) -> Symbol {
        let Spellings { by_symbol, symbols } = &mut *self.spellings.borrow_mut();
        symbols.get(variable).copied().unwrap_or_else(|| {
            by_symbol.push(variable.clone());
            *symbols.entry(variable.clone()).or_insert(Symbol(by_symbol.len() as u32 - 1))
        })
    }

    /// Every variable, by its symbol.
    pub(super) fn spellings(&self) -> std::cell::Ref<'_, [Name]> {
        std::cell::Ref::map(self.spellings.borrow(), |spellings| &spellings.by_symbol[..])
    }

    #[inline(always)]
    pub fn add(&'a self, kind: ArenaKind<'a>, span: Span) -> ArenaTerm<'a> {
        ArenaTerm(self.nodes.alloc(Node::new(kind, span)))
    }

    pub fn copy(&'a self, term: &Term) -> ArenaTerm<'a> {
        let copy = |subterm: &Term| stack::deep(|| self.copy(subterm));
        self.add(term.kind().map(copy, |variable| self.symbol(variable)), term.span())
    }
}

impl<'a> ArenaTerm<'a> {
    pub fn kind(&self) -> &'a ArenaKind<'a> {
        &self.0.kind
    }

    pub fn span(self) -> Span {
        self.0.span
    }

    /// Converts to a [`Term`], given the name of each symbol.
    pub(super) fn to_shared(self, spellings: &[Name]) -> Term {
        let subterm = |subterm: &Self| stack::deep(|| subterm.to_shared(spellings));
        let spelling = |symbol: &Symbol| spellings.get(symbol.index()).cloned().unwrap_or_default();
        Term::new(self.kind().map(subterm, spelling), self.span())
    }

    /// Whether the term may mention a variable for which `is_sought` holds. It visits at most
    /// `budget` nodes, and answers true if that is not enough to tell.
    pub fn may_mention(self, is_sought: &impl Fn(Symbol) -> bool, budget: &mut usize) -> bool {
        let Some(left) = budget.checked_sub(1) else { return true };
        *budget = left;
        let mut is_found = matches!(*self.kind(), Kind::Variable(symbol) if is_sought(symbol));
        self.kind()
            .map(|subterm| is_found = is_found || subterm.may_mention(is_sought, budget), |_| ());
        is_found
    }

    /// A subset of the free variables, found by visiting at most `nodes` nodes: those that a
    /// visited node mentions and no visited node binds.
    pub fn some_free_variables(self, nodes: usize) -> Vec<Symbol> {
        let (mut pending, mut mentioned, mut bound) = (vec![self], Vec::new(), Vec::new());
        for _ in 0..nodes {
            match pending.pop().as_ref().map(Self::kind) {
                None => break,
                Some(&Kind::Variable(symbol)) => mentioned.push(symbol),
                Some(other) => {
                    _ = other.map(|&subterm| pending.push(subterm), |&binder| bound.push(binder))
                }
            }
        }
        mentioned.retain(|symbol| !bound.contains(symbol));
        mentioned
    }
}

impl AnyTerm for ArenaTerm<'_> {
    type Variable = Symbol;

    fn kind(&self) -> &Kind<Self, Symbol> {
        &self.0.kind
    }

    fn is_value(&self) -> bool {
        self.0.is_value != 0
    }
}
