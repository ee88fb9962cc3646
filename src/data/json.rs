//! Values as JSON, and JSON as values of `std/json`'s type.

use std::borrow::Cow;
use std::fmt::{self, Write};

use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};

use super::text::check_length;
use super::{Datum, Store, View};
use super::{Fault, Shape};
use crate::diagnostic::{Name, limits};

enum JsonPiece<'a, V> {
    Text(&'static str),
    Key(&'a str),
    Value(&'a V),
}

/// Follows serde's conventions: `()` and `None` are `null`, `Some x` is `x`, a tuple is an array,
/// `Dot` is `"Dot"`, `Circle 1` is `{"Circle":1}` and `Box 1 2` is `{"Box":[1,2]}`.
pub(crate) fn to_json<S: Store>(store: &S, value: &S::Value) -> Result<String, Fault> {
    write_json(store, value, false)
}

/// The constructors of `std/json.Json`.
pub(crate) const JSON_CONSTRUCTORS: [&str; 7] =
    ["Null", "Bool", "Int", "Float", "Str", "Array", "Object"];

/// If `has_trees`, each of [`JSON_CONSTRUCTORS`] is written as the JSON that it stands for.
pub(crate) fn write_json<S: Store>(
    store: &S,
    value: &S::Value,
    has_trees: bool,
) -> Result<String, Fault> {
    let quote = |text: &str| serde_json::Value::from(text);
    let mut json = String::new();
    let mut pending = vec![JsonPiece::Value(value)];
    while let Some(piece) = pending.pop() {
        let first_added = pending.len();
        match piece {
            JsonPiece::Text(text) => json.push_str(text),
            JsonPiece::Key(key) => _ = write!(json, "{}:", quote(key)),
            JsonPiece::Value(value) => match store.view(value) {
                View::Int(n) => _ = write!(json, "{n}"),
                View::BigInt(n) => _ = write!(json, "{n}"),
                View::Float(x) if x.is_finite() => _ = write!(json, "{x:?}"),
                View::Float(x) => return Err(Fault::raised(format!("JSON has no number {x}"))),
                View::Bool(b) => _ = write!(json, "{b}"),
                View::Str(text) => _ = write!(json, "{}", quote(text)),
                View::Data(Shape::Nil | Shape::Cons, _) => {
                    push_array(store.items(value)?, &mut pending);
                }
                View::Data(Shape::Tuple, []) => json.push_str("null"),
                View::Data(Shape::Tuple, items) => push_array(items, &mut pending),
                View::Data(Shape::Variant(name), fields) => match (name.as_str(), fields) {
                    ("None", []) => json.push_str("null"),
                    ("Null", []) if has_trees => json.push_str("null"),
                    ("Object", [members]) if has_trees => {
                        push_object(store, members, &mut pending)?
                    }
                    (name, [inner]) if has_trees && JSON_CONSTRUCTORS.contains(&name) => {
                        pending.push(JsonPiece::Value(inner))
                    }
                    ("Some", [inner]) => pending.push(JsonPiece::Value(inner)),
                    (_, []) => _ = write!(json, "{}", quote(name)),
                    _ => push_variant(name, fields, &mut pending),
                },
                View::Data(Shape::Record(labels), fields) => {
                    pending.push(JsonPiece::Text("{"));
                    for (index, (label, field)) in labels.iter().zip(fields).enumerate() {
                        pending.extend([
                            comma(index),
                            JsonPiece::Key(label),
                            JsonPiece::Value(field),
                        ]);
                    }
                    pending.push(JsonPiece::Text("}"));
                }
                other => {
                    return Err(Fault::raised(format!("{} has no JSON form", other.describe())));
                }
            },
        }
        pending[first_added..].reverse();
        check_length(json.len())?;
    }
    Ok(json)
}

fn comma<'a, V>(index: usize) -> JsonPiece<'a, V> {
    JsonPiece::Text(if index == 0 { "" } else { "," })
}

fn push_array<'a, V>(items: impl IntoIterator<Item = &'a V>, pieces: &mut Vec<JsonPiece<'a, V>>) {
    pieces.push(JsonPiece::Text("["));
    pieces.extend(items.into_iter().enumerate().flat_map(|(i, v)| [comma(i), JsonPiece::Value(v)]));
    pieces.push(JsonPiece::Text("]"));
}

fn push_object<'a, S: Store>(
    store: &'a S,
    members: &'a S::Value,
    pieces: &mut Vec<JsonPiece<'a, S::Value>>,
) -> Result<(), Fault> {
    pieces.push(JsonPiece::Text("{"));
    for (index, member) in store.items(members)?.into_iter().enumerate() {
        match store.view(member) {
            View::Data(_, [key, value]) if let View::Str(key) = store.view(key) => {
                pieces.extend([comma(index), JsonPiece::Key(key), JsonPiece::Value(value)]);
            }
            other => return Err(other.is_not("a key and a value")),
        }
    }
    pieces.push(JsonPiece::Text("}"));
    Ok(())
}

fn push_variant<'a, V>(name: &'a str, fields: &'a [V], pieces: &mut Vec<JsonPiece<'a, V>>) {
    pieces.extend([JsonPiece::Text("{"), JsonPiece::Key(name)]);
    match fields {
        [only] => pieces.push(JsonPiece::Value(only)),
        _ => push_array(fields, pieces),
    }
    pieces.push(JsonPiece::Text("}"));
}

pub(crate) fn parse_json(text: &str) -> Result<Datum, String> {
    if text.len() > limits::JSON_BYTES {
        return Err(format!("limit: the text is larger than {} MiB", limits::JSON_BYTES >> 20));
    }
    let text = without_minus_zero(text.trim_start_matches('\u{FEFF}'));
    let mut reader = serde_json::Deserializer::from_str(&text);
    reader.disable_recursion_limit();
    let value = Json { depth: 0 }.deserialize(&mut reader);
    value.and_then(|value| reader.end().map(|()| value)).map_err(|error| error.to_string())
}

/// `serde_json` reads the integer `-0` as a float, to keep its sign. So that sign becomes a space,
/// which leaves every position the same.
fn without_minus_zero(text: &str) -> Cow<'_, str> {
    let (bytes, mut mended) = (text.as_bytes(), Cow::Borrowed(text));
    if !text.contains("-0") {
        return mended;
    }
    let is_in_number = |byte: &u8| byte.is_ascii_digit() || b".eE+-".contains(byte);
    let (mut at, mut is_in_string) = (0, false);
    while at < bytes.len() {
        match &bytes[at..] {
            [b'"', ..] => is_in_string = !is_in_string,
            [b'\\', ..] => at += 1,
            [b'-', b'0', after @ ..] if !is_in_string => {
                let mut neighbours = bytes[..at].last().into_iter().chain(after.first());
                if !neighbours.any(is_in_number) {
                    mended.to_mut().replace_range(at..=at, " ");
                }
            }
            _ => {}
        }
        at += 1;
    }
    mended
}

#[derive(Clone, Copy)]
struct Json {
    depth: usize,
}

impl Json {
    fn deeper<E: Error>(self) -> Result<Self, E> {
        let most = limits::TREE_NESTING;
        if self.depth >= most {
            return Err(E::custom(format!("limit: nested more than {most} levels deep")));
        }
        Ok(Self { depth: self.depth + 1 })
    }
}

fn variant<E>(name: &'static str, field: Datum) -> Result<Datum, E> {
    Ok(Datum::Data(Shape::Variant(Name::from_static_str(name)), vec![field]))
}

impl<'de> DeserializeSeed<'de> for Json {
    type Value = Datum;

    fn deserialize<D: serde::Deserializer<'de>>(self, reader: D) -> Result<Datum, D::Error> {
        limits::deep_in_data(|| reader.deserialize_any(self))
    }
}

impl<'de> Visitor<'de> for Json {
    type Value = Datum;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Datum, E> {
        Ok(Datum::Data(Shape::Variant(Name::from_static_str("Null")), vec![]))
    }

    fn visit_bool<E>(self, value: bool) -> Result<Datum, E> {
        variant("Bool", Datum::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Datum, E> {
        variant("Int", Datum::Int(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Datum, E> {
        variant("Int", value.try_into().map_or_else(|_| Datum::BigInt(value.into()), Datum::Int))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Datum, E> {
        variant("Float", Datum::Float(value))
    }

    fn visit_str<E>(self, value: &str) -> Result<Datum, E> {
        variant("Str", Datum::text(value))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Datum, A::Error> {
        let (inner, mut items) = (self.deeper()?, Vec::new());
        while let Some(item) = array.next_element_seed(inner)? {
            items.push(item);
        }
        variant("Array", Datum::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Datum, A::Error> {
        let (inner, mut members) = (self.deeper()?, Vec::new());
        while let Some(key) = object.next_key::<String>()? {
            let value = object.next_value_seed(inner)?;
            members.push(Datum::Data(Shape::Tuple, vec![Datum::text(key), value]));
        }
        variant("Object", Datum::List(members))
    }
}
