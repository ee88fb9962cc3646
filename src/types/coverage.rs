//! Exhaustiveness and reachability of patterns.
//!
//! Both reduce to *usefulness*, from Maranget's "Warnings for pattern matching" (JFP 2007). A
//! pattern is useful if some value matches it and none of the patterns before it. Such a value is a
//! *witness*. A case is unreachable if it is not useful, and a `match` is exhaustive if a further
//! `_` would not be useful.
//!
//! The algorithm works on a matrix with a row for each pattern. It takes the first column apart,
//! one constructor at a time, and recurses on the fields.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{ConstructorId, Scope, TypeDef};
use crate::diagnostic::Name;
use crate::stack;
use crate::syntax::tree::Literal;
use crate::syntax::{quote_name, quote_string};

/// A pattern, without its variables and annotations.
#[derive(Clone, Debug)]
pub(super) enum Pat {
    Any,
    Is(Case, Vec<Pat>),
    Or(Vec<Pat>),
}

/// What a pattern tests of the outermost level of a value: a constructor, in Maranget's sense.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Case {
    Literal(Literal),
    /// A string that starts with this text. Its one field is the rest of the string.
    Prefix(Name),
    Tuple(usize),
    Nil,
    Cons,
    /// The fields that the pattern looks at.
    Record(Vec<Name>),
    Variant(ConstructorId),
}

/// The check ran out of fuel. Usefulness is NP-hard, so the work has to be bounded.
pub(super) struct TooComplex;

/// One row of the matrix, stored in reverse so that the first column is cheap to remove.
type Row<'p> = Vec<&'p Pat>;

pub(super) struct Coverage<'a> {
    types: &'a [TypeDef],
    fuel: usize,
    /// The datatypes whose full list of constructors the answer depended on.
    pub relied_on: FxHashSet<u32>,
}

impl<'a> Coverage<'a> {
    pub fn new(types: &'a [TypeDef]) -> Self {
        Self { types, fuel: 50_000_000, relied_on: FxHashSet::default() }
    }

    /// A value that `pattern` matches and none of `earlier` does.
    pub fn find_witness(
        &mut self,
        earlier: &[&Pat],
        pattern: &Pat,
    ) -> Result<Option<Pat>, TooComplex> {
        let rows: Vec<Row> = earlier.iter().map(|&pattern| vec![pattern]).collect();
        Ok(self.useful(&rows, vec![pattern])?.and_then(|mut witness| witness.pop()))
    }

    /// A witness for `query` against `rows`, with one pattern for each column, in reverse like a
    /// [`Row`].
    fn useful(&mut self, rows: &[Row], query: Row) -> Result<Option<Vec<Pat>>, TooComplex> {
        self.fuel = self.fuel.checked_sub((rows.len() + 1) * query.len()).ok_or(TooComplex)?;
        if rows.is_empty() {
            return Ok(Some(query.into_iter().cloned().collect()));
        }
        if rows.iter().any(|row| row.iter().all(|pattern| matches!(pattern, Pat::Any))) {
            return Ok(None);
        }
        if let Some(Pat::Or(alternatives)) = query.last() {
            let mut ask = |alternative| {
                stack::deep(|| self.useful(rows, with_first(alternative, &query))).transpose()
            };
            return alternatives.iter().find_map(&mut ask).transpose();
        }
        if rows.iter().any(|row| matches!(row.last(), Some(Pat::Or(_)))) {
            let rows: Vec<Row> = rows.iter().flat_map(expand_alternatives).collect();
            return stack::deep(|| self.useful(&rows, query));
        }
        let heads: Vec<&Case> = rows.iter().chain([&query]).filter_map(first_case).collect();
        if let Some(case) = first_case(&query) {
            return self.useful_for_case(&with_all_fields(case, &heads), rows, &query);
        }
        self.useful_for_wildcard(rows, &query, &heads)
    }

    /// [`Self::useful`] for a query that starts with `_`. `heads` are the cases in the first column.
    fn useful_for_wildcard(
        &mut self,
        rows: &[Row],
        query: &Row,
        heads: &[&Case],
    ) -> Result<Option<Vec<Pat>>, TooComplex> {
        let cases =
            heads.first().map_or(vec![], |head| self.all_cases(&with_all_fields(head, heads)));
        // A datatype may have thousands of constructors, so its rows are grouped in one pass.
        let mut by_variant = FxHashMap::<ConstructorId, Vec<Row>>::default();
        for row in rows {
            if let Some(Case::Variant(id)) = first_case(row) {
                by_variant.entry(*id).or_default().push(row.clone());
            }
        }
        let unlisted = cases.iter().find(|case| match case {
            Case::Variant(id) => !by_variant.contains_key(id),
            _ => !heads.iter().any(|head| is_same_case(head, case)),
        });
        let is_variant = matches!(cases.first(), Some(Case::Variant(_)));
        // A case that no row lists is matched only by the rows that start with `_`. For a datatype
        // those rows are tried even if every constructor is listed: when they suffice, the `match`
        // does not rely on the list of constructors.
        if cases.is_empty() || unlisted.is_some() || is_variant {
            let defaults: Vec<Row> =
                rows.iter().filter(|row| first_case(row).is_none()).map(without_first).collect();
            let Some(mut witness) = stack::deep(|| self.useful(&defaults, without_first(query)))?
            else {
                return Ok(None);
            };
            if cases.is_empty() || unlisted.is_some() {
                witness.push(unlisted.map_or(Pat::Any, |case| self.with_wildcards(case)));
                return Ok(Some(witness));
            }
        }
        let wildcard_rows: Vec<Row> =
            rows.iter().filter(|row| is_variant && first_case(row).is_none()).cloned().collect();
        for case in &cases {
            let mut relevant_rows = None;
            if let Case::Variant(id) = case {
                self.relied_on.insert(id.ty);
                relevant_rows =
                    by_variant.remove(id).map(|own| [own, wildcard_rows.clone()].concat());
            }
            let rows = relevant_rows.as_deref().unwrap_or(rows);
            if let Some(witness) = self.useful_for_case(case, rows, query)? {
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }

    /// [`Self::useful`], restricted to the values whose first column is `case`.
    fn useful_for_case(
        &mut self,
        case: &Case,
        rows: &[Row],
        query: &Row,
    ) -> Result<Option<Vec<Pat>>, TooComplex> {
        let arity = self.arity(case);
        self.fuel = self.fuel.checked_sub(rows.len() * (arity + 1)).ok_or(TooComplex)?;
        let rows: Vec<Row> = rows.iter().filter_map(|row| specialize(row, case, arity)).collect();
        let Some(query) = specialize(query, case, arity) else { return Ok(None) };
        Ok(stack::deep(|| self.useful(&rows, query))?.map(|mut witness| {
            let fields = witness.split_off(witness.len() - arity).into_iter().rev().collect();
            witness.push(Pat::Is(case.clone(), fields));
            witness
        }))
    }

    /// Every case of the type that `case` belongs to. Empty if there are infinitely many.
    fn all_cases(&self, case: &Case) -> Vec<Case> {
        match case {
            Case::Literal(Literal::Bool(_)) => {
                [true, false].map(|value| Case::Literal(Literal::Bool(value))).into()
            }
            Case::Literal(_) | Case::Prefix(_) => vec![],
            Case::Nil | Case::Cons => vec![Case::Nil, Case::Cons],
            Case::Tuple(_) | Case::Record(_) => vec![case.clone()],
            &Case::Variant(ConstructorId { ty, .. }) => {
                let indices = 0..self.types[ty as usize].constructors().len() as u32;
                indices.map(|index| Case::Variant(ConstructorId { ty, index })).collect()
            }
        }
    }

    fn arity(&self, case: &Case) -> usize {
        match case {
            Case::Literal(_) | Case::Nil => 0,
            Case::Prefix(_) => 1,
            Case::Cons => 2,
            Case::Tuple(length) => *length,
            Case::Record(labels) => labels.len(),
            Case::Variant(id) => {
                self.types[id.ty as usize].constructors()[id.index as usize].fields.len()
            }
        }
    }

    fn with_wildcards(&self, case: &Case) -> Pat {
        Pat::Is(case.clone(), vec![Pat::Any; self.arity(case)])
    }

    pub fn show(&self, pattern: &Pat, scope: &Scope) -> String {
        let Pat::Is(case, fields) = pattern else { return "_".to_owned() };
        let operand = |field: &Pat| match field {
            Pat::Is(Case::Cons | Case::Variant(_), own) if !own.is_empty() => {
                format!("({})", self.show(field, scope))
            }
            _ => self.show(field, scope),
        };
        match case {
            Case::Literal(literal) => crate::data::show_literal(literal),
            Case::Prefix(text) => format!("{} ++ {}", quote_string(text), operand(&fields[0])),
            Case::Nil => "[]".to_owned(),
            Case::Cons => format!("{} :: {}", operand(&fields[0]), self.show(&fields[1], scope)),
            Case::Tuple(_) => {
                format!(
                    "({})",
                    fields.iter().map(|f| self.show(f, scope)).collect::<Vec<_>>().join(", ")
                )
            }
            Case::Record(labels) => {
                let field = |(label, f): (&Name, _)| {
                    format!("{} = {}", quote_name(label), self.show(f, scope))
                };
                format!(
                    "{{ {} }}",
                    labels.iter().zip(fields).map(field).collect::<Vec<_>>().join(", ")
                )
            }
            Case::Variant(id) => {
                let name = scope.spell_constructor(*id);
                fields.iter().fold(name, |text, field| text + " " + &operand(field))
            }
        }
    }
}

fn first_case<'p>(row: &Row<'p>) -> Option<&'p Case> {
    if let Some(Pat::Is(case, _)) = row.last() { Some(case) } else { None }
}

fn without_first<'p>(row: &Row<'p>) -> Row<'p> {
    row[..row.len() - 1].to_vec()
}

fn with_first<'p>(first: &'p Pat, row: &Row<'p>) -> Row<'p> {
    [&row[..row.len() - 1], &[first]].concat()
}

fn expand_alternatives<'p>(row: &Row<'p>) -> Vec<Row<'p>> {
    match row.last() {
        Some(Pat::Or(alternatives)) => {
            alternatives.iter().map(|alternative| with_first(alternative, row)).collect()
        }
        _ => vec![row.clone()],
    }
}

/// Whether the pattern `prefix ++ rest` matches every string that `case` does.
fn covers_text(prefix: &str, rest: &Pat, case: &Case) -> bool {
    let (Case::Literal(Literal::Str(text)) | Case::Prefix(text)) = case else { return false };
    matches!(rest, Pat::Any) && text.starts_with(prefix)
}

fn is_same_case(a: &Case, b: &Case) -> bool {
    a == b || matches!((a, b), (Case::Record(_), Case::Record(_)))
}

/// For a record, the case with every field that any pattern in the column looks at.
fn with_all_fields(case: &Case, column: &[&Case]) -> Case {
    let Case::Record(_) = case else { return case.clone() };
    let labels = column.iter().flat_map(|case| match case {
        Case::Record(labels) => labels.as_slice(),
        _ => &[],
    });
    Case::Record(labels.cloned().collect::<std::collections::BTreeSet<_>>().into_iter().collect())
}

/// Replaces the row's first column by a column for each field of `case`. `None` if the row cannot
/// match that case.
fn specialize<'p>(row: &Row<'p>, case: &Case, arity: usize) -> Option<Row<'p>> {
    let (first, rest) = match row.split_last()? {
        (Pat::Is(Case::Prefix(prefix), after), rest) if covers_text(prefix, &after[0], case) => {
            (&Pat::Any, rest)
        }
        (&first, rest) => (first, rest),
    };
    if matches!(first, Pat::Is(own, _) if !is_same_case(own, case)) {
        return None;
    }
    let field = |index: usize| match (first, case) {
        (Pat::Is(Case::Record(own), fields), Case::Record(all)) => {
            own.iter().position(|label| *label == all[index]).map(|at| &fields[at])
        }
        (Pat::Is(_, fields), _) => fields.get(index),
        (Pat::Any | Pat::Or(_), _) => None,
    };
    let fields = (0..arity).rev().map(|index| field(index).unwrap_or(&Pat::Any));
    Some(rest.iter().copied().chain(fields).collect())
}
