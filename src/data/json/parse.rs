//! JSON as values of `std/json`'s type.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};

use super::JSON_CONSTRUCTORS;
use crate::data::{Datum, Factory, Shape};
use crate::diagnostic::{Name, limits};
use crate::stack;

pub(crate) fn parse_json<F: Factory>(text: &str, factory: &mut F) -> Result<F::Value, String> {
    if text.len() > limits::JSON_BYTES {
        return Err(format!("limit: the text is larger than {} MiB", limits::JSON_BYTES >> 20));
    }
    let text = without_minus_zero(text.trim_start_matches('\u{FEFF}'));
    let mut reader = serde_json::Deserializer::from_str(&text);
    reader.disable_recursion_limit();
    let value = TreeMaker::new(factory).deserialize(&mut reader);
    value.and_then(|value| reader.end().map(|()| value)).map_err(|error| error.to_string())
}

/// `serde_json` reads the integer `-0` as a float, to keep its sign. So that sign becomes a space,
/// which leaves every position the same.
fn without_minus_zero(text: &str) -> Cow<'_, str> {
    let (bytes, mut mended) = (text.as_bytes(), Cow::Borrowed(text));
    // A date like 2024-01-05 has a digit after its `-0`, and needs no scan.
    let may_be_zero = |at: usize| !bytes.get(at + 2).is_some_and(u8::is_ascii_digit);
    if !memchr::memmem::find_iter(bytes, "-0").any(may_be_zero) {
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

/// Makes the values of `std/json.Json` as `serde_json` reads them.
struct TreeMaker<'f, F: Factory> {
    factory: &'f mut F,
    depth: usize,
    null: F::Constructor,
    bool: F::Constructor,
    int: F::Constructor,
    float: F::Constructor,
    str: F::Constructor,
    array: F::Constructor,
    object: F::Constructor,
    member: F::Constructor,
}

impl<'f, F: Factory> TreeMaker<'f, F> {
    fn new(factory: &'f mut F) -> Self {
        let [null, bool, int, float, str, array, object] = JSON_CONSTRUCTORS.map(|name| {
            factory
                .constructor(Shape::Variant(Name::from_static_str(name)), (name != "Null").into())
        });
        let member = factory.constructor(Shape::Tuple, 2);
        Self { factory, depth: 0, null, bool, int, float, str, array, object, member }
    }

    /// Makes the list of what `next` reads, one level deeper.
    fn nested<E: Error>(
        &mut self,
        mut next: impl FnMut(&mut Self) -> Result<Option<F::Value>, E>,
    ) -> Result<F::Value, E> {
        let (most, mut list) = (limits::TREE_NESTING, F::List::default());
        if self.depth >= most {
            return Err(E::custom(format!("limit: nested more than {most} levels deep")));
        }
        self.depth += 1;
        while let Some(item) = next(self)? {
            self.factory.push(&mut list, item);
        }
        self.depth -= 1;
        Ok(self.factory.finish(list))
    }
}

impl<'de, F: Factory> DeserializeSeed<'de> for &mut TreeMaker<'_, F> {
    type Value = F::Value;

    fn deserialize<D: serde::Deserializer<'de>>(self, reader: D) -> Result<F::Value, D::Error> {
        stack::deep_in_data(|| reader.deserialize_any(self))
    }
}

impl<'de, F: Factory> Visitor<'de> for &mut TreeMaker<'_, F> {
    type Value = F::Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<F::Value, E> {
        Ok(self.factory.construct(&self.null, []))
    }

    fn visit_bool<E>(self, value: bool) -> Result<F::Value, E> {
        let value = self.factory.datum(Datum::Bool(value));
        Ok(self.factory.construct(&self.bool, [value]))
    }

    fn visit_i64<E>(self, value: i64) -> Result<F::Value, E> {
        let value = self.factory.datum(Datum::Int(value));
        Ok(self.factory.construct(&self.int, [value]))
    }

    fn visit_u64<E>(self, value: u64) -> Result<F::Value, E> {
        let value = value.try_into().map_or_else(|_| Datum::BigInt(value.into()), Datum::Int);
        let value = self.factory.datum(value);
        Ok(self.factory.construct(&self.int, [value]))
    }

    fn visit_f64<E>(self, value: f64) -> Result<F::Value, E> {
        let value = self.factory.datum(Datum::Float(value));
        Ok(self.factory.construct(&self.float, [value]))
    }

    fn visit_str<E>(self, value: &str) -> Result<F::Value, E> {
        let value = self.factory.text(value);
        Ok(self.factory.construct(&self.str, [value]))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<F::Value, A::Error> {
        let items = self.nested(|this| array.next_element_seed(this))?;
        Ok(self.factory.construct(&self.array, [items]))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<F::Value, A::Error> {
        let members = self.nested(|this| {
            let Some(key) = object.next_key_seed(KeyMaker(this.factory))? else { return Ok(None) };
            let value = object.next_value_seed(&mut *this)?;
            Ok::<_, A::Error>(Some(this.factory.construct(&this.member, [key, value])))
        })?;
        Ok(self.factory.construct(&self.object, [members]))
    }
}

struct KeyMaker<'f, F>(&'f mut F);

impl<'de, F: Factory> DeserializeSeed<'de> for KeyMaker<'_, F> {
    type Value = F::Value;

    fn deserialize<D: serde::Deserializer<'de>>(self, reader: D) -> Result<F::Value, D::Error> {
        reader.deserialize_str(self)
    }
}

impl<F: Factory> Visitor<'_> for KeyMaker<'_, F> {
    type Value = F::Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E>(self, key: &str) -> Result<F::Value, E> {
        Ok(self.0.label(key))
    }
}
