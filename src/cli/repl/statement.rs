//! The entries `p <- action` and `p <-? action`.
//!
//! Other entries are kept as text, and evaluated again when they are needed. An action must be performed
//! only once, so its result is kept as a term, which takes the place of a definition in later entries.

use super::entry::{Excerpt, Phrase, PhraseKind, Read, mentions};
use crate::calculus::{AnyTerm, Term};
use crate::data::{Fault, Primitive, Shape, Store, View};
use crate::diagnostic::{Diagnostic, Name, Span, limits};
use crate::scalar::Literal;
use crate::stack;
use crate::syntax::parse_term;
use crate::syntax::tree::{ExprKind, Statement, StatementKind};

#[derive(Clone)]
pub(super) struct Performance {
    pub pattern: Excerpt,
    pub variables: Vec<Name>,
    pub action: Excerpt,
    /// Whether the arrow is `<-?`.
    pub takes_ok: bool,
    /// What the pattern matches, once the action has been performed.
    pub result: Option<Term>,
}

/// Parses the entry inside a `do` block. `as_term` has its errors as an expression. `None` unless
/// it has such an arrow, and is meant as one statement.
pub(super) fn read_statement(whole: &Excerpt, as_term: &[Diagnostic]) -> Option<Read<Phrase>> {
    const OPENING: &str = "do {";
    let (text, failure) = (whole.text(), as_term.first()?.labels.first()?.place);
    let in_entry = |span: Span| {
        let shift = |offset: u32| (offset as usize).saturating_sub(OPENING.len()).min(text.len());
        Span::new(shift(span.start)..shift(span.end))
    };
    let (tree, root) = match parse_term(failure.file, &format!("{OPENING}{text}\n; error }}")) {
        Ok(parsed) => parsed,
        Err(mut errors) => {
            let labels = errors.iter_mut().flat_map(|error| &mut error.labels);
            labels.for_each(|label| label.place.span = in_entry(label.place.span));
            return text[failure.span.range()].starts_with("<-").then_some(Err(errors));
        }
    };
    let ExprKind::Do(statements, _) = &tree[root].kind else { return None };
    let [Statement { kind, .. }] = &statements[..] else { return None };
    let (StatementKind::Perform(Some(pattern), action) | StatementKind::Try(pattern, action)) =
        kind
    else {
        return None;
    };
    let performance = Performance {
        pattern: whole.part(in_entry(pattern.span)),
        variables: pattern.variables().into_iter().map(|variable| variable.name).collect(),
        action: whole.part(in_entry(tree[*action].span)),
        takes_ok: matches!(kind, StatementKind::Try(..)),
        result: None,
    };
    let mentions = mentions(whole, &tree, Some(root));
    Some(Ok(Phrase { excerpt: whole.clone(), kind: PhraseKind::Perform(performance), mentions }))
}

/// A closed term that evaluates to the value, which must be plain data.
pub(super) fn term_of_result<S: Store>(store: &S, value: &S::Value) -> Result<Term, Fault> {
    let term = Quoter { store, parts_left: MOST_PARTS }.term(value)?;
    if term.depth() > limits::TERM_DEPTH { Err(too_large()) } else { Ok(term) }
}

const MOST_PARTS: usize = 1_000_000;
const SPAN: Span = Span::NOWHERE;

struct Quoter<'a, S> {
    store: &'a S,
    parts_left: usize,
}

impl<'a, S: Store> Quoter<'a, S> {
    fn term(&mut self, value: &'a S::Value) -> Result<Term, Fault> {
        self.parts_left = self.parts_left.checked_sub(1).ok_or_else(too_large)?;
        let (store, literal) = (self.store, |literal| Term::literal(literal, SPAN));
        let call = |primitive, operands| Term::primitive(primitive, operands, SPAN);
        Ok(match store.view(value) {
            View::Int(n) => literal(Literal::Int(n)),
            View::BigInt(n) => literal(Literal::integer(n.into_owned())),
            View::Float(x) => literal(Literal::Float(x)),
            View::Bool(truth) => literal(Literal::Bool(truth)),
            View::Str(text) => literal(Literal::Str(text.into())),
            View::Bytes(bytes) => {
                self.parts_left = self.parts_left.checked_sub(bytes.len()).ok_or_else(too_large)?;
                let items = bytes.iter().map(|&byte| Term::integer(byte.into(), SPAN));
                call(Primitive::BytesOfList, vec![list(items.collect())])
            }
            View::Data(Shape::Cons, _) => list(self.terms(store.items(value)?)?),
            View::Data(shape, fields) => Term::construct(shape.clone(), self.terms(fields)?, SPAN),
            View::Array => {
                call(Primitive::ArrayOfList, vec![list(self.terms(store.parts(value))?)])
            }
            View::Table => {
                let empty =
                    call(Primitive::TableEmpty, vec![Term::construct(Shape::Tuple, vec![], SPAN)]);
                self.terms(store.parts(value))?.chunks(2).fold(empty, |table, entry| {
                    call(Primitive::TableInsert, [entry, &[table]].concat())
                })
            }
            _ => return Err(cannot_keep("is not plain data")),
        })
    }

    fn terms(
        &mut self,
        values: impl IntoIterator<Item = &'a S::Value>,
    ) -> Result<Vec<Term>, Fault> {
        stack::deep(|| values.into_iter().map(|value| self.term(value)).collect())
    }
}

fn list(items: Vec<Term>) -> Term {
    Term::prepend(items, Term::construct(Shape::Nil, vec![], SPAN), SPAN)
}

fn too_large() -> Fault {
    cannot_keep("is too large")
}

fn cannot_keep(why: &str) -> Fault {
    Fault::raised(format!(
        "the action was performed, but its result {why}, so the REPL cannot keep it; use it inside `do {{ ... }}`"
    ))
}
