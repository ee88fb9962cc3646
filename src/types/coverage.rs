//! Finds a value that no pattern matches, and patterns that no value reaches.
//!
//! Both are one question, from Maranget's "Warnings for pattern matching" (JFP 2007): does some
//! value match this row of patterns and none of those rows? It is answered a column at a time.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{ConstructorId, Scope, TypeDef};
use crate::diagnostic::Name;
use crate::stack;
use crate::syntax::tree::Literal;
use crate::syntax::{quote_name, quote_string};

#[derive(Clone, Debug)]
pub(super) enum Pat {
    Any,
    Is(Case, Vec<Pat>),
    Or(Vec<Pat>),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Case {
    Literal(Literal),
    /// A string that starts so. Its one field is the rest.
    Prefix(Name),
    Tuple(usize),
    Nil,
    Cons,
    /// The fields that the pattern looks at.
    Record(Vec<Name>),
    Variant(ConstructorId),
}

/// The question is NP-hard, and this instance ran out of fuel.
pub(super) struct TooComplex;

/// A row's first column is its last item.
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
    pub fn escapee(&mut self, earlier: &[&Pat], pattern: &Pat) -> Result<Option<Pat>, TooComplex> {
        let rows: Vec<Row> = earlier.iter().map(|&pattern| vec![pattern]).collect();
        Ok(self.useful(&rows, vec![pattern])?.and_then(|mut witness| witness.pop()))
    }

    fn useful(&mut self, rows: &[Row], query: Row) -> Result<Option<Vec<Pat>>, TooComplex> {
        self.fuel = self.fuel.checked_sub((rows.len() + 1) * query.len()).ok_or(TooComplex)?;
        if rows.is_empty() {
            return Ok(Some(query.into_iter().cloned().collect()));
        }
        if rows.iter().any(|row| row.iter().all(|pattern| matches!(pattern, Pat::Any))) {
            return Ok(None);
        }
        if let Some(Pat::Or(alternatives)) = query.last() {
            let mut ask =
                |it| stack::deep(|| self.useful(rows, with_first(it, &query))).transpose();
            return alternatives.iter().find_map(&mut ask).transpose();
        }
        if rows.iter().any(|row| matches!(row.last(), Some(Pat::Or(_)))) {
            let rows: Vec<Row> = rows.iter().flat_map(one_for_each_alternative).collect();
            return stack::deep(|| self.useful(&rows, query));
        }
        let heads: Vec<&Case> = rows.iter().chain([&query]).filter_map(first_case).collect();
        if let Some(case) = first_case(&query) {
            return self.split(&widened(case, &heads), rows, &query);
        }
        let cases = heads.first().map_or(vec![], |head| self.siblings(&widened(head, &heads)));
        let mut by_variant = FxHashMap::<ConstructorId, Vec<Row>>::default();
        for row in rows {
            if let Some(Case::Variant(id)) = first_case(row) {
                by_variant.entry(*id).or_default().push(row.clone());
            }
        }
        let absent = cases.iter().find(|case| match case {
            Case::Variant(id) => !by_variant.contains_key(id),
            _ => !heads.iter().any(|head| is_same(head, case)),
        });
        let is_variant = matches!(cases.first(), Some(Case::Variant(_)));
        if cases.is_empty() || absent.is_some() || is_variant {
            let defaults: Vec<Row> =
                rows.iter().filter(|row| first_case(row).is_none()).map(rest).collect();
            let Some(mut witness) = stack::deep(|| self.useful(&defaults, rest(&query)))? else {
                return Ok(None);
            };
            if cases.is_empty() || absent.is_some() {
                witness.push(absent.map_or(Pat::Any, |case| self.any_of(case)));
                return Ok(Some(witness));
            }
        }
        let wild: Vec<Row> =
            rows.iter().filter(|row| is_variant && first_case(row).is_none()).cloned().collect();
        for case in &cases {
            let mut own = None;
            if let Case::Variant(id) = case {
                self.relied_on.insert(id.ty);
                own = by_variant.remove(id).map(|own| [own, wild.clone()].concat());
            }
            if let Some(witness) = self.split(case, own.as_deref().unwrap_or(rows), &query)? {
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }

    /// Asks the question of the values whose first column is `case`.
    fn split(
        &mut self,
        case: &Case,
        rows: &[Row],
        query: &Row,
    ) -> Result<Option<Vec<Pat>>, TooComplex> {
        let arity = self.arity(case);
        self.fuel = self.fuel.checked_sub(rows.len() * (arity + 1)).ok_or(TooComplex)?;
        let rows: Vec<Row> = rows.iter().filter_map(|row| specialized(row, case, arity)).collect();
        let Some(query) = specialized(query, case, arity) else { return Ok(None) };
        Ok(stack::deep(|| self.useful(&rows, query))?.map(|mut witness| {
            let fields = witness.split_off(witness.len() - arity).into_iter().rev().collect();
            witness.push(Pat::Is(case.clone(), fields));
            witness
        }))
    }

    /// Every case of the type that `case` belongs to, or none if there is no end to them.
    fn siblings(&self, case: &Case) -> Vec<Case> {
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

    fn any_of(&self, case: &Case) -> Pat {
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

fn rest<'p>(row: &Row<'p>) -> Row<'p> {
    row[..row.len() - 1].to_vec()
}

fn with_first<'p>(first: &'p Pat, row: &Row<'p>) -> Row<'p> {
    [&row[..row.len() - 1], &[first]].concat()
}

fn one_for_each_alternative<'p>(row: &Row<'p>) -> Vec<Row<'p>> {
    match row.last() {
        Some(Pat::Or(alternatives)) => alternatives.iter().map(|it| with_first(it, row)).collect(),
        _ => vec![row.clone()],
    }
}

/// Whether every string of the case starts with this prefix, after which anything may come.
fn covers_text(prefix: &str, rest: &Pat, case: &Case) -> bool {
    let (Case::Literal(Literal::Str(text)) | Case::Prefix(text)) = case else { return false };
    matches!(rest, Pat::Any) && text.starts_with(prefix)
}

fn is_same(a: &Case, b: &Case) -> bool {
    a == b || matches!((a, b), (Case::Record(_), Case::Record(_)))
}

/// For a record, the case with every field that any pattern in the column looks at.
fn widened(case: &Case, column: &[&Case]) -> Case {
    let Case::Record(_) = case else { return case.clone() };
    let labels = column.iter().flat_map(|case| match case {
        Case::Record(labels) => labels.as_slice(),
        _ => &[],
    });
    Case::Record(labels.cloned().collect::<std::collections::BTreeSet<_>>().into_iter().collect())
}

/// The row with its first column opened into the fields of `case`, if it can match that case.
fn specialized<'p>(row: &Row<'p>, case: &Case, arity: usize) -> Option<Row<'p>> {
    let (first, rest) = match row.split_last()? {
        (Pat::Is(Case::Prefix(prefix), after), rest) if covers_text(prefix, &after[0], case) => {
            (&Pat::Any, rest)
        }
        (&first, rest) => (first, rest),
    };
    if matches!(first, Pat::Is(own, _) if !is_same(own, case)) {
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
