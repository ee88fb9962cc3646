//! Values to and from the forms that `data/` knows: a [`Datum`] coming in, a [`View`] going out.

use std::borrow::Cow;
use std::rc::Rc;

use num_bigint::BigInt;

use super::heap::{Heap, Lifetime};
use super::value::{Key, Lent, ObjectKind, Value};
use super::{Limits, Machine};
use crate::data::{Datum, Landmarks, Primitive, Store, View};
use crate::stack;

impl Machine {
    #[inline]
    pub(super) fn allocate(&mut self, datum: Datum, lifetime: Lifetime) -> Value {
        let big = |heap: &mut Heap, n: BigInt| {
            heap.allocate_binary(ObjectKind::BigInt, &n.to_signed_bytes_le(), lifetime)
        };
        match datum {
            Datum::Int(n) => Value::small_int(n).unwrap_or_else(|| big(&mut self.heap, n.into())),
            Datum::BigInt(n) => big(&mut self.heap, n),
            Datum::Float(x) => Value::small_float(x).unwrap_or_else(|| {
                self.heap.allocate_binary(ObjectKind::Float, &x.to_le_bytes(), lifetime)
            }),
            Datum::Bool(truth) => Value::bool(truth),
            Datum::Str(text) => self.heap.allocate_text(&text, lifetime),
            Datum::Bytes(bytes) => self.heap.allocate_binary(ObjectKind::Bytes, &bytes, lifetime),
            compound => stack::deep_in_data(|| self.allocate_compound(compound, lifetime)),
        }
    }

    fn allocate_compound(&mut self, datum: Datum, lifetime: Lifetime) -> Value {
        match datum {
            Datum::List(items) => items.into_iter().rev().fold(Value::NIL, |tail, item| {
                let head = self.allocate(item, lifetime);
                self.heap.allocate(Key::CONS, &[head, tail], lifetime)
            }),
            Datum::Data(shape, fields) => {
                let key = self.code.data_key(shape, fields.len());
                let fields: Vec<_> =
                    fields.into_iter().map(|it| self.allocate(it, lifetime)).collect();
                match fields[..] {
                    [] => Value::fieldless(key),
                    _ => self.heap.allocate(key, &fields, lifetime),
                }
            }
            Datum::Collection(kind, parts) => {
                let parts = Vec::from_iter(parts.into_iter().map(|it| self.allocate(it, lifetime)));
                self.collection_of(kind, &parts)
            }
            atom => self.allocate(atom, lifetime),
        }
    }

    /// Empty unless it is data. It is quicker than a [`View`], which also looks up the shape.
    #[inline]
    pub fn data_fields<'a>(&'a self, value: &'a Lent) -> &'a [Lent] {
        let is_data = self.heap.key(value.0).is(ObjectKind::Data);
        if is_data { Heap::lend(self.heap.fields(value.0)) } else { &[] }
    }

    #[inline]
    pub(super) fn view_of(&self, value: Value) -> View<'_, Lent> {
        if value.is_small_int() {
            return View::Int(value.as_int());
        }
        if value.is_small_float() {
            return View::Float(value.as_float());
        }
        let key = self.heap.key(value);
        match value {
            _ if let Some(text) = self.heap.text(value) => View::Str(text),
            Value::TRUE | Value::FALSE => View::Bool(value == Value::TRUE),
            _ if key.is(ObjectKind::Data) => {
                View::Data(self.code.shape(key), Heap::lend(self.heap.fields(value)))
            }
            _ if matches!(key, Key::TABLE | Key::OLDER_TABLE) => View::Table,
            _ if key.is(ObjectKind::Version) => View::Array,
            _ if key == Key::CELL => View::Cell,
            _ if key.is(ObjectKind::Bytes) => View::Bytes(self.heap.bytes(value).into()),
            _ if key.holds_bytes() => view_large_number(key, self.heap.bytes(value)),
            _ if key.is(ObjectKind::Code) => View::Code,
            _ if key == Key::of_action(Primitive::WasmMemory) => View::Memory,
            _ if key.is(ObjectKind::Action) => View::Action,
            _ => View::Function,
        }
    }
}

fn view_large_number<'a>(key: Key, bytes: &[u8]) -> View<'a, Lent> {
    match (key.is(ObjectKind::Float), <[u8; 8]>::try_from(bytes)) {
        (true, Ok(word)) => View::Float(f64::from_le_bytes(word)),
        (false, Ok(word)) => View::Int(i64::from_le_bytes(word)),
        (_, Err(_)) => View::BigInt(Cow::Owned(BigInt::from_signed_bytes_le(bytes))),
    }
}

impl Store for Machine {
    type Value = Lent;

    #[inline]
    fn view<'a>(&'a self, value: &'a Lent) -> View<'a, Lent> {
        self.view_of(value.0)
    }

    fn most_compared(&self) -> u64 {
        let Limits { steps, memory_bytes } = self.settings.limits;
        steps.map_or(u64::MAX, |steps| steps.saturating_add(memory_bytes as u64 / 16))
    }

    fn parts<'a>(&'a self, collection: &'a Lent) -> Vec<&'a Lent> {
        self.parts_of(collection.0)
    }

    fn landmarks(&self, text: &Lent) -> Option<Rc<Landmarks>> {
        let (mut known, contents) = (self.landmarks.borrow_mut(), self.heap.text(text.0)?);
        Some(known.entry(text.0).or_insert_with(|| Landmarks::of(contents).into()).clone())
    }

    fn is_known_ascii(&self, text: &Lent) -> bool {
        self.heap.is_ascii(text.0)
    }
}
