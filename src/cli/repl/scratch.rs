//! The text of the module that stands for one entry. After `let x = 1` and `let x = x + 1`, the
//! entry `x * 2` becomes:
//!
//! ```text
//! let x'entry0 = let x = 1 in x
//! let x'entry1 = let x = x'entry0 in let x = x + 1 in x
//! let it'entry2 = let x = x'entry1 in x * 2
//! ```
//!
//! What was typed is copied unchanged, so a place in this text leads back to a place in an entry.

use std::rc::Rc;

use super::entry::{Excerpt, Namespace, PhraseKind};
use super::memory::{Item, ItemId, Memory, ResolvedPhrase};
use super::statement::Performance;
use crate::calculus::Term;
use crate::diagnostic::{Name, Span};

/// The variable of an expression, and of a `let` whose pattern binds none.
pub(super) const RESULT: &str = "it";

#[derive(Default)]
pub(super) struct ScratchModule {
    pub text: String,
    /// In the order of the module's definitions.
    pub definitions: Vec<ScratchDefinition>,
    /// If the entry is `p <- action`, the position of the action's definition.
    pub action: Option<usize>,
    /// The results of earlier actions, each with the position of the definition that it replaces.
    pub results: Vec<(usize, Term)>,
    /// Where in the text each excerpt starts.
    excerpts: Vec<(usize, Excerpt)>,
}

pub(super) struct ScratchDefinition {
    /// The variable as it was typed.
    pub variable: Name,
    /// The variable in the module, where no two may be alike.
    pub unique: Name,
    /// How many `let`s at its start only bring earlier definitions into scope.
    pub fetches: usize,
    /// Whether it comes from the current entry, and not from an earlier one.
    pub is_new: bool,
}

impl ScratchModule {
    pub fn new(memory: &Memory, resolved: &ResolvedPhrase) -> Self {
        let mut scratch = Self::default();
        for id in memory.needed_by(resolved) {
            match &memory.items[id] {
                Item::Typed(earlier) => scratch.phrase(memory, earlier, id),
                Item::Use { declaration, .. } => scratch.text += &format!("{declaration}\n"),
            }
        }
        scratch.phrase(memory, resolved, memory.items.len());
        scratch
    }

    fn phrase(&mut self, memory: &Memory, resolved: &ResolvedPhrase, id: ItemId) {
        let excerpt = &resolved.phrase.excerpt;
        match &resolved.phrase.kind {
            PhraseKind::Type { .. } | PhraseKind::Use { .. } => self.copy(excerpt, 0),
            PhraseKind::Perform(performance) => self.performance(memory, resolved, id, performance),
            PhraseKind::Expression => {
                self.begin_definition(memory, resolved, id, RESULT);
                self.copy(excerpt, 0);
            }
            PhraseKind::Let { variables, .. } if variables.is_empty() => {
                self.begin_definition(memory, resolved, id, RESULT);
                self.copy(excerpt, 0);
                self.text += "in ()\n";
            }
            PhraseKind::Let { variables, implies_rec } => {
                for variable in variables {
                    self.begin_definition(memory, resolved, id, variable);
                    self.text += if *implies_rec { "let rec" } else { "let" };
                    self.copy(excerpt, "let".len());
                    self.text += &format!("in {variable}\n");
                }
            }
        }
    }

    /// Defines the action, a stand-in of the right type for its result, and the pattern's variables.
    fn performance(
        &mut self,
        memory: &Memory,
        resolved: &ResolvedPhrase,
        id: ItemId,
        performance: &Performance,
    ) {
        let (first, ty) =
            (self.definitions.len(), if performance.takes_ok { "Io (Result e a)" } else { "Io a" });
        self.begin_definition(memory, resolved, id, "action'");
        self.text += &format!("let as'action (it : {ty}) : {ty} = it in as'action (\n");
        self.copy(&performance.action, 0);
        self.text += ")\n";
        self.begin_definition(memory, resolved, id, "result'");
        self.text += &format!(
            "let result (_ : {ty}) : a = error in result {}\n",
            unique_name("action'", id)
        );
        for definition in &mut self.definitions[first..] {
            (definition.is_new, definition.fetches) = (false, 0);
        }
        match &performance.result {
            Some(result) => self.results.push((first + 1, result.clone())),
            None => self.action = Some(first),
        }
        let variables =
            performance.variables.iter().map(|variable| (variable.as_str(), variable.as_str()));
        for (variable, value) in
            variables.chain(performance.variables.is_empty().then_some((RESULT, "()")))
        {
            self.begin_definition(memory, resolved, id, variable);
            self.text += "let (\n";
            self.copy(&performance.pattern, 0);
            self.text += &format!(") = {} in {value}\n", unique_name("result'", id));
        }
    }

    fn begin_definition(
        &mut self,
        memory: &Memory,
        resolved: &ResolvedPhrase,
        id: ItemId,
        variable: &str,
    ) {
        let (unique, mut fetches) = (unique_name(variable, id), 0);
        self.text += &format!("let {unique} =\n");
        for ((space, name), earlier) in &resolved.needs {
            if let (Namespace::Variable, Item::Typed(_)) = (space, &memory.items[*earlier]) {
                self.text += &format!("let {name} = {} in\n", unique_name(name, *earlier));
                fetches += 1;
            }
        }
        let is_new = id == memory.items.len();
        self.definitions.push(ScratchDefinition {
            variable: variable.into(),
            unique,
            fetches,
            is_new,
        });
    }

    /// Copies an excerpt without its first bytes, and ends the line in case it ends in a comment.
    fn copy(&mut self, excerpt: &Excerpt, skipped: usize) {
        let range = excerpt.range.start + skipped..excerpt.range.end;
        let excerpt = Excerpt { entry: Rc::clone(&excerpt.entry), range };
        let start = self.text.len();
        self.text += &format!("{}\n", excerpt.text());
        self.excerpts.push((start, excerpt));
    }

    /// The part of an entry that a span of this module was copied from. If it covers several, the
    /// first.
    pub fn origin(&self, span: Span) -> Option<Excerpt> {
        let wanted = span.range();
        self.excerpts.iter().find_map(|(start, Excerpt { entry, range })| {
            let (from, to) = (wanted.start.max(*start), wanted.end.min(start + range.len()));
            let in_entry = |offset: usize| range.start + offset - start;
            (from <= to)
                .then(|| Excerpt { entry: entry.clone(), range: in_entry(from)..in_entry(to) })
        })
    }
}

fn unique_name(variable: &str, id: ItemId) -> Name {
    format!("{variable}'entry{id}").into()
}
