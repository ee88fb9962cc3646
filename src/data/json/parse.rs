//! JSON as values of `std/json`'s type.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};

use crate::data::{Datum, Shape};
use crate::diagnostic::{Name, limits};
use crate::stack;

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
        stack::deep_in_data(|| reader.deserialize_any(self))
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
