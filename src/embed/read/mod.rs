//! Values on their way out: a deserializer that reads the machine's own values.
//!
//! A Rust type that says what it wants gets exactly that, or an error. One that takes anything, as
//! `serde_json::Value` does, gets the value as `bindery run --json` would write it, and an error
//! where that form would make two values look alike.

mod collections;
mod numbers;
mod parts;

use std::cell::Cell;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Deserializer, IntoDeserializer, Visitor};

use super::unfit::Unfit;
use super::verbatim::{RAW_VALUE, read_raw_value};
use crate::data::Shape;
use crate::data::{Store, View};
use crate::diagnostic::limits;
use crate::stack;
use crate::vm::{Lent, Machine};
use parts::{Constructed, PartLabel};

pub(super) fn read<R: DeserializeOwned>(machine: &Machine, value: &Lent) -> Result<R, Unfit> {
    let room = Cell::new(limits::STRING_BYTES);
    R::deserialize(Reader { machine, room: &room, depth: 0, subject: Subject::Value(value) })
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    machine: &'a Machine,
    /// The bytes that may still be read. Shared data can have more parts than memory could hold.
    room: &'a Cell<usize>,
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

    /// The same reader, past every `Some`.
    fn unwrapped(mut self) -> Self {
        while let Some(inner) = some(&self.view()) {
            self = self.at(inner);
        }
        self
    }

    /// Reads one level further in.
    fn enter<T>(self, level: impl FnOnce(Self) -> Result<T, Unfit>) -> Result<T, Unfit> {
        if self.depth >= limits::RUST_RESULT_NESTING {
            return Err(Unfit::too_deep(limits::RUST_RESULT_NESTING));
        }
        let bytes = match self.view() {
            View::Str(text) => text.len() + 1,
            View::Bytes(bytes) => bytes.len() + 1,
            _ => 1,
        };
        self.room.set(self.room.get().checked_sub(bytes).ok_or_else(|| {
            let most = limits::STRING_BYTES >> 20;
            Unfit(format!("it is larger than {most} MiB; pass it piece by piece"))
        })?);
        stack::deep_in_data(|| level(Self { depth: self.depth + 1, ..self }))
    }

    fn as_in_json<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        match self.view() {
            View::Int(n) => numbers::visit_word(n, visitor),
            View::BigInt(n) => numbers::visit_wide(&n, visitor),
            View::Float(x) if x.is_finite() => visitor.visit_f64(x),
            View::Float(x) => {
                Err(Unfit(format!("the float {x} can only be read as `f64` or `f32`")))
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
                    labels.iter().zip(fields).map(|(name, it)| (PartLabel(name), self.at(it)));
                MapDeserializer::new(members).deserialize_any(visitor)
            }
            View::Data(Shape::Variant(name), []) => visitor.visit_str(name),
            View::Data(Shape::Variant(name), fields) => {
                let member = (PartLabel(name), self.payload(fields));
                MapDeserializer::new([member].into_iter()).deserialize_any(visitor)
            }
            other => Err(Unfit(format!("{} cannot cross to Rust", other.describe()))),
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
    ) -> Result<V::Value, Unfit> {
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
    type Error = Unfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        let inner = self.unwrapped();
        if some(&self.view()).is_some() && is_null(&inner.view()) {
            let reason =
                "`Some None` and `Some ()` would look like `None`; read them as an `Option`";
            return Err(Unfit(reason.to_owned()));
        }
        inner.enter(|it| it.as_in_json(visitor))
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        match numbers::double(self.unwrapped().view())? {
            Some(x) => self.enter(|_| visitor.visit_f64(x)),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        match numbers::single(self.unwrapped().view())? {
            Some(x) => self.enter(|_| visitor.visit_f32(x)),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        self.enter(|it| match it.view() {
            view if is_null(&view) => visitor.visit_none(),
            view => visitor.visit_some(some(&view).map_or(it, |inner| it.at(inner))),
        })
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &str,
        visitor: V,
    ) -> Result<V::Value, Unfit> {
        self.enter(|it| match it.subject {
            Subject::Value(value) if name == RAW_VALUE => {
                read_raw_value(it.machine, value, visitor)
            }
            _ => visitor.visit_newtype_struct(it),
        })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &[&str],
        visitor: V,
    ) -> Result<V::Value, Unfit> {
        let subject = if variants.contains(&"Some") { self } else { self.unwrapped() };
        let (name, fields) = match subject.view() {
            View::Data(Shape::Variant(name), fields) => (name.as_str(), fields),
            View::Str(name) => (name, &[][..]),
            View::Data(Shape::Record(labels), only @ [_]) => (labels[0].as_str(), only),
            _ => return self.deserialize_any(visitor),
        };
        self.enter(|reader| visitor.visit_enum(Constructed { reader, name, fields }))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        match self.unwrapped().contents() {
            Some(contents) => self.enter(|it| it.as_sequence(&contents, visitor)),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        match self.unwrapped().contents().filter(|it| it.kind.has_keys()) {
            Some(contents) => self.enter(|it| it.as_map(&contents, visitor)),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Unfit> {
        self.enter(|_| visitor.visit_unit())
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 char str string bytes byte_buf unit
        unit_struct tuple tuple_struct struct identifier
    }
}

impl<'de> IntoDeserializer<'de, Unfit> for Reader<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
