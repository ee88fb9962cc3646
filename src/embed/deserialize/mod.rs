//! A serde deserializer that reads Rust values straight from the evaluator's heap.
//!
//! A Rust type that asks for a particular kind of value gets exactly that, or an error. A
//! self-describing type such as `serde_json::Value` gets the value as `bindery run --json` would
//! write it, or an error where that form would make two values look alike.

mod collections;
mod numbers;
mod parts;

use std::cell::Cell;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Deserializer, IntoDeserializer, Visitor};

use super::mismatch::Mismatch;
use super::raw_json::{RAW_VALUE, read_raw_value};
use crate::data::Shape;
use crate::data::{Store, View};
use crate::diagnostic::limits;
use crate::stack;
use crate::vm::{Lent, Machine};
use parts::{Constructed, Label};

pub(super) fn read<R: DeserializeOwned>(machine: &Machine, value: &Lent) -> Result<R, Mismatch> {
    let bytes_left = Cell::new(limits::STRING_BYTES);
    R::deserialize(Reader {
        machine,
        bytes_left: &bytes_left,
        depth: 0,
        subject: Subject::Value(value),
    })
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    machine: &'a Machine,
    /// The bytes that may still be read. Shared data can have more parts than memory could hold.
    bytes_left: &'a Cell<usize>,
    depth: usize,
    subject: Subject<'a>,
}

#[derive(Clone, Copy)]
enum Subject<'a> {
    Value(&'a Lent),
    /// The several fields of a constructor, which are read as a tuple.
    Fields(&'a [Lent]),
}

impl<'a> Reader<'a> {
    fn view(self) -> View<'a, Lent> {
        match self.subject {
            Subject::Value(value) => self.machine.view(value),
            Subject::Fields(fields) => View::Data(&Shape::Tuple, fields),
        }
    }

    fn at(self, value: &'a Lent) -> Self {
        Self { subject: Subject::Value(value), ..self }
    }

    /// What a constructor holds, as one value.
    fn payload(self, fields: &'a [Lent]) -> Self {
        match fields {
            [only] => self.at(only),
            _ => Self { subject: Subject::Fields(fields), ..self },
        }
    }

    /// A reader of the value inside any number of `Some`s.
    fn unwrapped(mut self) -> Self {
        while let Some(inner) = some(&self.view()) {
            self = self.at(inner);
        }
        self
    }

    /// Reads one level deeper, enforcing the limits on depth and size.
    fn enter<T>(self, level: impl FnOnce(Self) -> Result<T, Mismatch>) -> Result<T, Mismatch> {
        if self.depth >= limits::RUST_RESULT_NESTING {
            return Err(Mismatch::too_deep(limits::RUST_RESULT_NESTING));
        }
        let bytes = match self.view() {
            View::Str(text) => text.len() + 1,
            View::Bytes(bytes) => bytes.len() + 1,
            _ => 1,
        };
        self.bytes_left.set(self.bytes_left.get().checked_sub(bytes).ok_or_else(|| {
            let most = limits::STRING_BYTES >> 20;
            Mismatch(format!("it is larger than {most} MiB; pass it piece by piece"))
        })?);
        stack::deep_in_data(|| level(Self { depth: self.depth + 1, ..self }))
    }

    fn as_in_json<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.view() {
            View::Int(n) => numbers::visit_word(n, visitor),
            View::BigInt(n) => numbers::visit_wide(&n, visitor),
            View::Float(x) if x.is_finite() => visitor.visit_f64(x),
            View::Float(x) => {
                Err(Mismatch(format!("the float {x} can only be read as `f64` or `f32`")))
            }
            View::Bool(truth) => visitor.visit_bool(truth),
            View::Str(text) => visitor.visit_str(text),
            View::Bytes(bytes) => {
                SeqDeserializer::new(bytes.iter().copied()).deserialize_any(visitor)
            }
            _ if let Some(contents) = self.contents() => match contents.has_text_keys(self.machine)
            {
                Some(false) => self.as_sequence(&contents, visitor),
                _ => self.as_map(&contents, visitor),
            },
            view if is_null(&view) => visitor.visit_unit(),
            View::Data(Shape::Tuple, items) => self.sequence(items.iter(), visitor),
            View::Data(Shape::Nil | Shape::Cons, cell) => self.sequence(self.items(cell), visitor),
            View::Data(Shape::Record(labels), fields) => {
                let members =
                    labels.iter().zip(fields).map(|(name, field)| (Label(name), self.at(field)));
                MapDeserializer::new(members).deserialize_any(visitor)
            }
            View::Data(Shape::Variant(name), []) => visitor.visit_str(name),
            View::Data(Shape::Variant(name), fields) => {
                let member = (Label(name), self.payload(fields));
                MapDeserializer::new([member].into_iter()).deserialize_any(visitor)
            }
            other => Err(Mismatch(format!("{} cannot cross to Rust", other.describe()))),
        }
    }

    /// The items of the list whose first cell has these fields.
    fn items(self, mut cell: &'a [Lent]) -> impl Iterator<Item = &'a Lent> {
        std::iter::from_fn(move || {
            let [head, tail] = cell else { return None };
            cell = if let View::Data(_, next) = self.machine.view(tail) { next } else { &[] };
            Some(head)
        })
    }

    /// Fails if the visitor leaves any item unread.
    fn sequence<'de, V: Visitor<'de>>(
        self,
        items: impl Iterator<Item = &'a Lent>,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        SeqDeserializer::new(items.map(|item| self.at(item))).deserialize_any(visitor)
    }
}

/// The `x` of `Some x`.
fn some<'a>(view: &View<'a, Lent>) -> Option<&'a Lent> {
    match *view {
        View::Data(Shape::Variant(name), [inner]) if name == "Some" => Some(inner),
        _ => None,
    }
}

/// Whether it is `()` or `None`.
fn is_null(view: &View<Lent>) -> bool {
    match view {
        View::Data(Shape::Variant(name), []) => name == "None",
        other => matches!(other, View::Data(Shape::Tuple, [])),
    }
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let inner = self.unwrapped();
        if some(&self.view()).is_some() && is_null(&inner.view()) {
            let reason =
                "`Some None` and `Some ()` would look like `None`; read them as an `Option`";
            return Err(Mismatch(reason.to_owned()));
        }
        inner.enter(|reader| reader.as_in_json(visitor))
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match numbers::double(self.unwrapped().view())? {
            Some(x) => self.enter(|_| visitor.visit_f64(x)),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match numbers::single(self.unwrapped().view())? {
            Some(x) => self.enter(|_| visitor.visit_f32(x)),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        self.enter(|reader| match reader.view() {
            view if is_null(&view) => visitor.visit_none(),
            view => visitor.visit_some(some(&view).map_or(reader, |inner| reader.at(inner))),
        })
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &str,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        self.enter(|reader| match reader.subject {
            Subject::Value(value) if name == RAW_VALUE => {
                read_raw_value(reader.machine, value, visitor)
            }
            _ => visitor.visit_newtype_struct(reader),
        })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &[&str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let subject = if variants.contains(&"Some") { self } else { self.unwrapped() };
        let (name, fields) = match subject.view() {
            View::Data(Shape::Variant(name), fields) => (name.as_str(), fields),
            View::Str(name) => (name, &[][..]),
            View::Data(Shape::Record(labels), only @ [_]) => (labels[0].as_str(), only),
            _ => return self.deserialize_any(visitor),
        };
        self.enter(|reader| visitor.visit_enum(Constructed { reader, name, fields }))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.unwrapped().contents() {
            Some(contents) => self.enter(|reader| reader.as_sequence(&contents, visitor)),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.unwrapped().contents().filter(|contents| contents.kind.has_keys()) {
            Some(contents) => self.enter(|reader| reader.as_map(&contents, visitor)),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        self.enter(|_| visitor.visit_unit())
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 char str string bytes byte_buf unit
        unit_struct tuple tuple_struct struct identifier
    }
}

impl<'de> IntoDeserializer<'de, Mismatch> for Reader<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
