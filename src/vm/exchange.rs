//! Converting between heap values and the forms that `data/` works with: a [`Datum`] is stored in
//! the heap, and a [`View`] is read from it.

use std::rc::Rc;

use num_bigint::Sign;

use super::heap::{Heap, Lifetime};
use super::primitives::big;
use super::value::{Key, Lent, ObjectKind, Value};
use super::{Limits, collections};
use crate::data::{Datum, OffsetIndex, Primitive, Store, View};
use crate::stack;

impl Heap {
    pub(super) fn allocate_datum(&mut self, datum: Datum, lifetime: Lifetime) -> Value {
        match datum {
            Datum::Int(n) => Value::small_int(n)
                .unwrap_or_else(|| big::store(self, n < 0, &[n.unsigned_abs()], lifetime)),
            Datum::BigInt(n) => {
                big::store(self, n.sign() == Sign::Minus, &n.magnitude().to_u64_digits(), lifetime)
            }
            Datum::Float(x) => Value::small_float(x)
                .unwrap_or_else(|| self.allocate_number(Key::FLOAT, &[x.to_bits()], lifetime)),
            Datum::Bool(truth) => Value::bool(truth),
            Datum::Str(text) => self.allocate_text(&text, lifetime),
            Datum::Bytes(bytes) => self.allocate_binary(&bytes, lifetime),
            compound => stack::deep_in_data(|| self.allocate_compound(compound, lifetime)),
        }
    }

    /// Allocates the result of an operation.
    #[inline]
    pub(super) fn keep(&mut self, datum: Datum) -> Value {
        match datum {
            Datum::Int(n) if let Some(small) = Value::small_int(n) => small,
            _ => self.allocate_datum(datum, Lifetime::Collected),
        }
    }

    fn allocate_compound(&mut self, datum: Datum, lifetime: Lifetime) -> Value {
        match datum {
            Datum::List(items) => items.into_iter().rev().fold(Value::NIL, |tail, item| {
                let head = self.allocate_datum(item, lifetime);
                self.allocate(Key::CONS, &[head, tail], lifetime)
            }),
            Datum::Data(shape, fields) => {
                let key = self.shapes.key(shape, fields.len());
                let fields: Vec<_> =
                    fields.into_iter().map(|field| self.allocate_datum(field, lifetime)).collect();
                match fields[..] {
                    [] => Value::fieldless(key),
                    _ => self.allocate(key, &fields, lifetime),
                }
            }
            Datum::Collection(kind, parts) => {
                let parts = Vec::from_iter(
                    parts.into_iter().map(|part| self.allocate_datum(part, lifetime)),
                );
                collections::from_parts(self, kind, &parts)
            }
            atom => self.allocate_datum(atom, lifetime),
        }
    }

    #[inline]
    pub(super) fn view_of(&self, value: Value) -> View<'_, Lent> {
        if value.is_small_int() {
            return View::Int(value.as_int());
        }
        if value.is_small_float() {
            return View::Float(value.as_float());
        }
        let key = self.key(value);
        match value {
            Value::TRUE | Value::FALSE => View::Bool(value == Value::TRUE),
            _ if key.is(ObjectKind::Data) => {
                View::Data(self.shapes.shape(key), Heap::lend(self.fields(value)))
            }
            _ if let Some(text) = self.text(value) => View::Str(text),
            _ => self.view_of_rare_value(value, key),
        }
    }

    #[inline(never)]
    fn view_of_rare_value(&self, value: Value, key: Key) -> View<'_, Lent> {
        match value {
            _ if matches!(key, Key::TABLE | Key::OLDER_TABLE) => View::Table,
            _ if key.is(ObjectKind::Version) => View::Array,
            _ if key == Key::CELL => View::Cell,
            _ if key.is(ObjectKind::Bytes) => View::Bytes(self.bytes(value).into()),
            _ if key == Key::FLOAT => View::Float(f64::from_bits(self.number_words(value)[0])),
            _ if key.is_big_int() => big::view(self, value),
            _ if key.is(ObjectKind::Code) => View::Code,
            _ if key == Key::of_action(Primitive::WasmMemory) => View::Memory,
            _ if key.is(ObjectKind::Action) => View::Action,
            _ => View::Function,
        }
    }
}

impl Store for Heap {
    type Value = Lent;

    #[inline(always)]
    fn view<'a>(&'a self, value: &'a Lent) -> View<'a, Lent> {
        self.view_of(value.0)
    }

    fn most_compared(&self) -> u64 {
        let Limits { steps, memory_bytes } = self.limits();
        steps.map_or(u64::MAX, |steps| steps.saturating_add(memory_bytes as u64 / 16))
    }

    fn parts<'a>(&'a self, collection: &'a Lent) -> Vec<&'a Lent> {
        collections::parts(self, collection.0)
    }

    fn offset_index(&self, text: &Lent) -> Option<Rc<OffsetIndex>> {
        Some(self.offset_index_of(text.0))
    }

    fn is_known_ascii(&self, text: &Lent) -> bool {
        self.is_ascii(text.0)
    }
}
