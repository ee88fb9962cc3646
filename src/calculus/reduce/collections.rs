//! Arrays, tables, bytes and cells as terms.
//!
//! Each is a constructor whose name no program can write, and each update copies it. That is slow
//! but plainly correct, so the evaluator's in-place collections are tested against it.

use super::operations::{Terms, fields};
use crate::calculus::{Kind, Term};
use crate::data::{Fault, Operands, Primitive, Shape, Store, View};
use crate::data::{
    check_items, first_occurrences, hash_value, index_within, sorted_order, total_order,
};
use crate::diagnostic::{Name, Span};
use crate::syntax::tree::Literal;

const ARRAY: &str = "@array";
/// Its fields are keys and values, alternating.
const TABLE: &str = "@table";
/// A string with a character for each byte.
const BYTES: &str = "@bytes";
/// It holds nothing, since the reducer performs no action.
const CELL: &str = "@cell";

/// The longest array that the reducer makes. Each item is a whole term here, so the evaluator's
/// limit would take too much memory.
const MOST_ITEMS_MADE: usize = 1 << 24;

pub(super) fn view<'a>(shape: &Shape, fields: &'a [Term]) -> Option<View<'a, Term>> {
    let Shape::Variant(name) = shape else { return None };
    match (name.as_str(), fields.first().map(Term::kind)) {
        (ARRAY, _) => Some(View::Array),
        (TABLE, _) => Some(View::Table),
        (CELL, _) => Some(View::Cell),
        (BYTES, Some(Kind::Literal(Literal::Str(text)))) => {
            Some(View::Bytes(text.chars().map(|character| character as u8).collect()))
        }
        _ => None,
    }
}

fn collection(name: &'static str, parts: Vec<Term>, span: Span) -> Term {
    Term::construct(Shape::Variant(Name::from_static_str(name)), parts, span)
}

pub(super) fn bytes(bytes: &[u8], span: Span) -> Term {
    let text = Literal::Str(bytes.iter().map(|&byte| char::from(byte)).collect());
    collection(BYTES, vec![Term::literal(text, span)], span)
}

pub(super) fn cell(span: Span) -> Term {
    collection(CELL, vec![], span)
}

pub(super) fn on_list(
    primitive: Primitive,
    operands: &Operands<Terms>,
    span: Span,
) -> Result<Term, Fault> {
    let (values, compare) = (operands.values, |a: &Term, b: &Term| total_order(&Terms, a, b));
    let made = match primitive {
        Primitive::ListFinish => {
            let (mut rest, mut items) = (operands.view(0), Vec::new());
            while let View::Data(Shape::Cons, [head, tail]) = rest {
                items.push(head.clone());
                rest = Terms.view(tail);
            }
            items.into_iter().rev().collect()
        }
        Primitive::ListSort => {
            let (keys, items) = (Terms.items(&values[0])?, Terms.items(&values[1])?);
            let order = sorted_order(&Terms, &keys[..keys.len().min(items.len())], compare)?;
            order.into_iter().map(|position| items[position as usize].clone()).collect()
        }
        _ => {
            let items = Terms.items(&values[0])?;
            let is_first = first_occurrences(&Terms, &items, compare)?;
            items
                .into_iter()
                .zip(is_first)
                .filter(|(_, is_first)| *is_first)
                .map(|(item, _)| item.clone())
                .collect()
        }
    };
    Ok(Term::prepend(made, Term::construct(Shape::Nil, vec![], span), span))
}

pub(super) fn on_array(
    primitive: Primitive,
    operands: &Operands<Terms>,
    span: Span,
) -> Result<Term, Fault> {
    let (values, last) = (operands.values, operands.values.len() - 1);
    let items = || match operands.view(last) {
        View::Array => Ok(fields(&values[last])),
        other => Err(other.is_not("an array")),
    };
    let index = || index_within(operands.view(0), items()?.len());
    let made = match primitive {
        Primitive::ArrayLength => return Ok(Term::integer(items()?.len() as i64, span)),
        Primitive::ArrayAt => return Ok(items()?[index()?].clone()),
        Primitive::ArrayToList => {
            let nil = Term::construct(Shape::Nil, vec![], span);
            return Ok(Term::prepend(items()?.to_vec(), nil, span));
        }
        Primitive::ArrayMake => match operands.count(0)? {
            count @ ..=MOST_ITEMS_MADE => vec![values[1].clone(); count],
            _ => {
                return Err(Fault::Limit {
                    problem: "the array is too large for the reducer".to_owned(),
                    advice: "run it without `--reduce` or `--trace`",
                });
            }
        },
        Primitive::ArrayDraft => check_items(operands.count(0)?).map(|()| vec![])?,
        Primitive::ArrayOfList => Terms.items(&values[0])?.into_iter().cloned().collect(),
        Primitive::ArraySet => {
            [&items()?[..index()?], &values[1..2], &items()?[index()? + 1..]].concat()
        }
        Primitive::ArrayPush | Primitive::ArrayAdd => [items()?, &values[..1]].concat(),
        Primitive::ArrayPop => items()?.split_last().map_or(vec![], |(_, rest)| rest.to_vec()),
        Primitive::ArraySlice => {
            items()?.iter().take(operands.count(1)?).skip(operands.count(0)?).cloned().collect()
        }
        _ => items()?.to_vec(),
    };
    Ok(collection(ARRAY, made, span))
}

pub(super) fn on_table(
    primitive: Primitive,
    operands: &Operands<Terms>,
    span: Span,
) -> Result<Term, Fault> {
    let (values, last) = (operands.values, operands.values.len() - 1);
    let mut entries: Vec<[Term; 2]> = match operands.view(last) {
        _ if primitive == Primitive::TableEmpty => vec![],
        View::Table => fields(&values[last]).as_chunks().0.to_vec(),
        other => return Err(other.is_not("a table")),
    };
    let size = entries.len();
    let position = || index_within(operands.view(0), size);
    let or_none =
        |found: Option<usize>| Term::integer(found.map_or(-1, |position| position as i64), span);
    match primitive {
        Primitive::TableSize => return Ok(Term::integer(size as i64, span)),
        Primitive::TableFind => return Ok(or_none(find(&values[0], &entries)?)),
        Primitive::TableGetOr => {
            return Ok(find(&values[1], &entries)?
                .map_or(&values[0], |at| &entries[at][1])
                .clone());
        }
        Primitive::TableKey => return Ok(entries[position()?][0].clone()),
        Primitive::TableValue => return Ok(entries[position()?][1].clone()),
        Primitive::TableNext => {
            return Ok(or_none(Some(operands.count(0)?).filter(|&position| position < size)));
        }
        Primitive::TableLast => return Ok(or_none(size.checked_sub(1))),
        Primitive::TablePut => entries[position()?][1] = values[1].clone(),
        Primitive::TableInsert => match find(&values[0], &entries)? {
            Some(at) => entries[at][1] = values[1].clone(),
            None => entries.push([values[0].clone(), values[1].clone()]),
        },
        Primitive::TableRemove => _ = find(&values[0], &entries)?.map(|at| entries.remove(at)),
        _ => {}
    }
    Ok(collection(TABLE, entries.into_flattened(), span))
}

fn find(key: &Term, entries: &[[Term; 2]]) -> Result<Option<usize>, Fault> {
    // Only to refuse what the evaluator refuses as a key.
    hash_value(&Terms, key, &mut rustc_hash::FxHasher::default())?;
    for (position, [other, _]) in entries.iter().enumerate() {
        if total_order(&Terms, key, other)?.is_eq() {
            return Ok(Some(position));
        }
    }
    Ok(None)
}
