//! Values as source text.

use std::fmt::Write;

use super::text::check_length;
use super::{Collection, Contents, Fault, Shape, contents};
use super::{Datum, ShortText, Store, View};
use crate::diagnostic::{abbreviate, limits};
use crate::scalar::Literal;
use crate::syntax::{quote_name, quote_string};

pub(crate) fn show<S: Store>(store: &S, value: &S::Value) -> Result<String, Fault> {
    let mut text = String::new();
    write_value(store, value, &mut text, limits::STRING_BYTES);
    check_length(text.len()).map(|()| text)
}

/// Whether the value should be printed as a term, because it contains code that [`show`] cannot
/// print.
pub(crate) fn holds_code<S: Store>(store: &S, value: &S::Value) -> bool {
    let is_code = |view: &View<_>| matches!(view, View::Function | View::Code);
    // Printed as a term, a collection would reveal its representation.
    has_part(store, value, is_code)
        && !has_part(store, value, |view| Collection::of(view).is_some())
}

pub(super) fn has_part<S: Store>(
    store: &S,
    value: &S::Value,
    is_sought: impl Fn(&View<S::Value>) -> bool,
) -> bool {
    let mut pending = vec![value];
    while let Some(value) = pending.pop() {
        match store.view(value) {
            view if is_sought(&view) => return true,
            View::Data(_, fields) => pending.extend(fields.iter().rev()),
            View::Array | View::Table => pending.extend(store.parts(value)),
            _ => {}
        }
    }
    false
}

/// The start of a value's text, for a message.
pub(crate) fn show_briefly<S: Store>(store: &S, value: &S::Value) -> String {
    let mut text = String::new();
    write_value(store, value, &mut text, 2000);
    abbreviate(text)
}

/// The string `"${a}${b}..."`: strings go in as they are, and all else as source.
pub(crate) fn interpolate<S: Store>(store: &S, parts: &[S::Value]) -> Result<Datum, Fault> {
    let mut text = ShortText::default();
    for part in parts {
        match store.view(part) {
            View::Str(plain) => text.push_str(plain),
            View::Int(n) => text.push_str(itoa::Buffer::new().format(n)),
            View::Float(x) if !x.is_finite() => _ = write!(text, "{x}"),
            _ => text.push_str(&show(store, part)?),
        }
        check_length(text.len())?;
    }
    Ok(Datum::Str(text))
}

pub(crate) fn show_literal(literal: &Literal) -> String {
    let mut text = String::new();
    write_atom(&View::<()>::of_literal(literal), &mut text);
    text
}

enum Piece<'a, V> {
    Text(&'a str),
    Label(&'a str),
    Value(&'a V),
    /// A constructor's argument, which may need parentheses.
    Argument(&'a V),
    /// A list whose `[` and first item are written.
    ListRest(&'a V),
}

/// Stops once `text` is longer than `most`.
fn write_value<S: Store>(store: &S, value: &S::Value, text: &mut String, most: usize) {
    let view = store.view(value);
    if !matches!(view, View::Data(..) | View::Array | View::Table) {
        return write_atom(&view, text);
    }
    let mut pending = vec![Piece::Value(value)];
    while let Some(piece) = pending.pop().filter(|_| text.len() <= most) {
        let first_added = pending.len();
        match piece {
            Piece::Text(plain) => text.push_str(plain),
            Piece::Label(label) => _ = write!(text, "{} = ", quote_name(label)),
            Piece::Argument(value) if needs_parentheses(store, value) => {
                pending.extend([Piece::Text("("), Piece::Value(value), Piece::Text(")")]);
            }
            Piece::Value(value) | Piece::Argument(value)
                if let Some(contents) = contents(store, value) =>
            {
                push_collection(&contents, &mut pending);
            }
            Piece::Value(value) | Piece::Argument(value) => match store.view(value) {
                View::Data(Shape::Cons, [head, tail]) if !ends_in_nil(store, tail) => {
                    pending.extend([
                        Piece::Argument(head),
                        Piece::Text(" :: "),
                        Piece::Value(tail),
                    ]);
                }
                View::Data(shape, fields) => push_data(shape, fields, &mut pending),
                atom => write_atom(&atom, text),
            },
            Piece::ListRest(rest) => match store.view(rest) {
                View::Data(_, [head, tail]) => {
                    pending.extend([Piece::Text(", "), Piece::Value(head), Piece::ListRest(tail)]);
                }
                _ => text.push(']'),
            },
        }
        pending[first_added..].reverse();
    }
}

/// Prints a collection as the call of `of_list` that would make it.
fn push_collection<'a, V>(contents: &Contents<'a, V>, pieces: &mut Vec<Piece<'a, V>>) {
    let comma = |index| Piece::Text(if index == 0 { "" } else { ", " });
    pieces.extend([Piece::Text(contents.kind.module()), Piece::Text(".of_list [")]);
    if contents.kind.has_keys() {
        for (index, &[key, value]) in contents.entries().iter().enumerate() {
            pieces.extend([comma(index), Piece::Text("("), Piece::Value(key), Piece::Text(", ")]);
            pieces.extend([Piece::Value(value), Piece::Text(")")]);
        }
    } else {
        let items = contents.parts.iter().enumerate();
        pieces.extend(items.flat_map(|(index, &item)| [comma(index), Piece::Value(item)]));
    }
    pieces.push(Piece::Text("]"));
}

fn push_data<'a, V>(shape: &'a Shape, fields: &'a [V], pieces: &mut Vec<Piece<'a, V>>) {
    let comma = |index| Piece::Text(if index == 0 { "" } else { ", " });
    match shape {
        Shape::Nil => pieces.push(Piece::Text("[]")),
        Shape::Cons => {
            pieces.extend([
                Piece::Text("["),
                Piece::Value(&fields[0]),
                Piece::ListRest(&fields[1]),
            ]);
        }
        Shape::Tuple => {
            pieces.push(Piece::Text("("));
            pieces.extend(fields.iter().enumerate().flat_map(|(i, v)| [comma(i), Piece::Value(v)]));
            pieces.push(Piece::Text(")"));
        }
        Shape::Variant(name) => {
            pieces.push(Piece::Text(name));
            pieces.extend(fields.iter().flat_map(|v| [Piece::Text(" "), Piece::Argument(v)]));
        }
        Shape::Record(_) if fields.is_empty() => pieces.push(Piece::Text("{}")),
        Shape::Record(labels) => {
            pieces.push(Piece::Text("{ "));
            for (index, (label, value)) in labels.iter().zip(fields).enumerate() {
                pieces.extend([comma(index), Piece::Label(label), Piece::Value(value)]);
            }
            pieces.push(Piece::Text(" }"));
        }
    }
}

/// False only in an untyped term such as `1 :: 2`.
fn ends_in_nil<'a, S: Store>(store: &'a S, mut list: &'a S::Value) -> bool {
    while let View::Data(Shape::Cons, [_, tail]) = store.view(list) {
        list = tail;
    }
    matches!(store.view(list), View::Data(Shape::Nil, _))
}

fn needs_parentheses<S: Store>(store: &S, value: &S::Value) -> bool {
    match store.view(value) {
        View::Int(n) => n < 0,
        View::BigInt(n) => n.sign() == num_bigint::Sign::Minus,
        View::Float(x) => x.is_finite() && x.is_sign_negative(),
        View::Bytes(_) => true,
        view if Collection::of(&view).is_some() => true,
        View::Data(Shape::Variant(_), fields) => !fields.is_empty(),
        View::Data(Shape::Cons, _) => !ends_in_nil(store, value),
        _ => false,
    }
}

fn write_atom<V>(view: &View<V>, text: &mut String) {
    _ = match view {
        View::Int(n) => write!(text, "{n}"),
        View::BigInt(n) => write!(text, "{n}"),
        // These three have no literal, so they are written as the divisions that give them.
        View::Float(x) if x.is_nan() => write!(text, "(0.0 / 0.0)"),
        View::Float(x) if x.is_infinite() => write!(text, "({:?} / 0.0)", x.signum()),
        View::Float(x) => write!(text, "{x:?}"),
        View::Bool(b) => write!(text, "{b}"),
        View::Str(plain) => write!(text, "{}", quote_string(plain)),
        View::Function => write!(text, "<function>"),
        View::Code => write!(text, "<open code>"),
        View::Bytes(bytes) => write!(text, "bytes.of_list {bytes:?}"),
        View::Cell => write!(text, "<cell>"),
        View::Memory => write!(text, "<memory>"),
        View::Action | View::Data(..) | View::Array | View::Table => write!(text, "<action>"),
    };
}
