//! The common cases of comparison and of the primitives, on values as the heap holds them.
//!
//! Nothing here reports a fault, or allocates once a collection is due, so the inner loop calls it
//! without stopping. `None` means that the general code must decide.

use std::cmp::Ordering;

use super::Machine;
use super::value::{Key, ObjectKind, Value};
use crate::data::{Family, Primitive, is_all_of_class};

/// Deeper or wider data is left to the general code, which bounds its work.
const MOST_LEVELS: usize = 3;
const MOST_FIELDS: usize = 8;

impl Machine {
    #[inline(never)]
    pub(super) fn quick_order(&self, a: Value, b: Value) -> Option<Ordering> {
        self.order_within(MOST_LEVELS, a, b)
    }

    #[inline(always)]
    fn order_within(&self, levels: usize, a: Value, b: Value) -> Option<Ordering> {
        let (heap, key) = (&self.heap, self.heap.key(a));
        if key.is(ObjectKind::Str) && heap.key(b).is(ObjectKind::Str) {
            return Some(match heap.text_prefix(a).cmp(&heap.text_prefix(b)) {
                Ordering::Equal if a != b => heap.bytes(a).cmp(heap.bytes(b)),
                decided => decided,
            });
        }
        if a.is_small_int() && b.is_small_int() {
            Some(a.signed().cmp(&b.signed()))
        } else if a.is_small_float() && b.is_small_float() {
            a.as_float().partial_cmp(&b.as_float())
        } else if key.is(ObjectKind::Data) && key == heap.key(b) && key != Key::MAP_NODE {
            self.order_of_fields(levels, a, b)
        } else {
            None
        }
    }

    #[inline(never)]
    fn order_of_fields(&self, levels: usize, a: Value, b: Value) -> Option<Ordering> {
        let (left, right) = (self.heap.fields(a), self.heap.fields(b));
        let levels = levels.checked_sub(1).filter(|_| left.len() <= MOST_FIELDS)?;
        let mut orders = left.iter().zip(right).map(|(&a, &b)| self.order_within(levels, a, b));
        orders.find(|order| *order != Some(Ordering::Equal)).unwrap_or(Some(Ordering::Equal))
    }

    #[inline(never)]
    pub(super) fn quick_primitive(
        &mut self,
        primitive: Primitive,
        operands: [Value; 3],
    ) -> Option<Value> {
        let [a, b, _] = operands;
        let float = |x: Value| x.is_small_float().then(|| x.as_float());
        let unary = |function: fn(f64) -> f64| Value::small_float(function(float(a)?));
        let bytes = || self.heap.key(a).is(ObjectKind::Bytes).then(|| self.heap.bytes(a));
        match primitive {
            Primitive::Compare => {
                Some(Value::wrapping_int(self.order_within(MOST_LEVELS, a, b)? as i64))
            }
            Primitive::FloatToInt => {
                float(a).filter(|x| x.abs() < 1e18).map(|x| Value::wrapping_int(x as i64))
            }
            Primitive::FloatFloor => unary(f64::floor),
            Primitive::FloatCeil => unary(f64::ceil),
            Primitive::FloatRound => unary(f64::round),
            Primitive::FloatExp => unary(f64::exp),
            Primitive::FloatLn => unary(f64::ln),
            Primitive::FloatSin => unary(f64::sin),
            Primitive::FloatCos => unary(f64::cos),
            Primitive::FloatTan => unary(f64::tan),
            Primitive::FloatPow => Value::small_float(float(a)?.powf(float(b)?)),
            Primitive::StrLength => {
                Some(Value::index(self.heap.text(a).filter(|_| self.heap.is_ascii(a))?.len()))
            }
            Primitive::StrByteLength => Some(Value::index(self.heap.text(a)?.len())),
            Primitive::StrCharAtByte if b.is_small_int() => {
                let byte = *self.heap.text(a)?.as_bytes().get(b.as_index())?;
                byte.is_ascii().then(|| self.heap.character(byte))
            }
            Primitive::StrIs if b.is_small_int() => {
                Some(Value::bool(is_all_of_class(self.heap.text(a)?, b.as_int())))
            }
            Primitive::BytesLength => Some(Value::index(bytes()?.len())),
            Primitive::BytesAt if b.is_small_int() => {
                Some(Value::index((*bytes()?.get(b.as_index())?).into()))
            }
            Primitive::ArrayAdd => self.add_to_draft(a, b),
            _ if primitive.family() == Family::Array && !self.heap.is_due(0) => {
                self.on_array(primitive, operands).ok()
            }
            _ if primitive.family() == Family::Table && !self.heap.is_due(0) => {
                self.on_table(primitive, operands).ok()
            }
            _ => self.quick_text(primitive, operands),
        }
    }
}
