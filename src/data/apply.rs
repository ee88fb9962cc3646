//! The pure primitives, as functions from values to a value.

use std::borrow::Cow;

use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;

use super::compare::total_order;
use super::json::write_tree;
use super::number::{big, fixed, power, shift, truncate};
use super::sort::sort_numbers;
use super::text::on_text;
use super::{Datum, Datums, Store, View, parse_json, show, to_json};
use super::{Family, Fault, Primitive, binary, csv, regex};

/// A primitive's operands. Untyped code can pass anything, so each is checked as it is read.
pub(crate) struct Operands<'a, S: Store> {
    pub store: &'a S,
    pub values: &'a [S::Value],
}

impl<'a, S: Store> Operands<'a, S> {
    pub fn view(&self, index: usize) -> View<'a, S::Value> {
        self.store.view(&self.values[index])
    }

    pub fn str(&self, index: usize) -> Result<&'a str, Fault> {
        match self.view(index) {
            View::Str(text) => Ok(text),
            other => Err(other.is_not("a string")),
        }
    }

    pub fn bytes(&self, index: usize) -> Result<Cow<'a, [u8]>, Fault> {
        match self.view(index) {
            View::Bytes(bytes) => Ok(bytes),
            other => Err(other.is_not("a string of bytes")),
        }
    }

    pub fn bool(&self, index: usize) -> Result<bool, Fault> {
        match self.view(index) {
            View::Bool(truth) => Ok(truth),
            other => Err(other.is_not("a boolean")),
        }
    }

    /// An integer, clamped to a machine word.
    #[inline]
    pub fn int(&self, index: usize) -> Result<i64, Fault> {
        match self.view(index) {
            View::Int(n) => Ok(n),
            View::BigInt(n) => Ok(if n.sign() == Sign::Minus { i64::MIN } else { i64::MAX }),
            other => Err(other.is_not("an integer")),
        }
    }

    /// An integer, with a negative one read as zero.
    pub fn count(&self, index: usize) -> Result<usize, Fault> {
        Ok(self.int(index)?.max(0) as usize)
    }

    pub fn float(&self, index: usize) -> Result<f64, Fault> {
        match self.view(index) {
            View::Float(x) => Ok(x),
            other => Err(other.is_not("a float")),
        }
    }

    pub fn big(&self, index: usize) -> Result<BigInt, Fault> {
        big(self.view(index))
    }

    fn bitwise(
        &self,
        on_words: fn(i64, i64) -> i64,
        on_big: fn(BigInt, BigInt) -> BigInt,
    ) -> Result<Datum, Fault> {
        match (self.view(0), self.view(1)) {
            (View::Int(a), View::Int(b)) => Ok(Datum::Int(on_words(a, b))),
            (a, b) => Ok(Datum::integer(on_big(big(a)?, big(b)?))),
        }
    }
}

pub(crate) fn apply_primitive<S: Store>(
    primitive: Primitive,
    operands: &Operands<S>,
) -> Result<Datum, Fault> {
    let Operands { store, values } = *operands;
    let unary = |function: fn(f64) -> f64| Ok(Datum::Float(function(operands.float(0)?)));
    let binary = |function: fn(f64, f64) -> f64| {
        Ok(Datum::Float(function(operands.float(0)?, operands.float(1)?)))
    };
    match primitive {
        Primitive::Fail => Err(Fault::raised(operands.str(0)?)),
        Primitive::Compare => Ok(Datum::Int(total_order(store, &values[0], &values[1])? as i64)),
        Primitive::SortNumbers => Ok(Datum::optional(sort_numbers(store, &values[0])?)),
        Primitive::Show => show(store, &values[0]).map(Datum::text),
        Primitive::JsonEncode => to_json(store, &values[0]).map(Datum::text),
        Primitive::JsonParse => Ok(Datum::outcome(parse_json(operands.str(0)?, &mut Datums))),
        Primitive::JsonWrite => write_tree(store, &values[1], operands.bool(0)?).map(Datum::text),
        Primitive::IntPow => power(operands.big(0)?, operands.big(1)?),
        Primitive::IntAnd => operands.bitwise(|a, b| a & b, |a, b| a & b),
        Primitive::IntOr => operands.bitwise(|a, b| a | b, |a, b| a | b),
        Primitive::IntXor => operands.bitwise(|a, b| a ^ b, |a, b| a ^ b),
        Primitive::IntShift => match (operands.view(0), operands.int(1)?) {
            (View::Int(n), by @ -63..=0) => Ok(Datum::Int(n >> -by)),
            (View::Int(n), by @ 1..=63) if (n << by) >> by == n => Ok(Datum::Int(n << by)),
            (n, by) => shift(big(n)?, by),
        },
        Primitive::IntToFloat => Ok(Datum::Float(match operands.view(0) {
            View::Int(n) => n as f64,
            other => big(other)?.to_f64().unwrap_or(f64::NAN),
        })),
        Primitive::FloatToInt => truncate(operands.float(0)?),
        Primitive::FloatFloor => unary(f64::floor),
        Primitive::FloatCeil => unary(f64::ceil),
        Primitive::FloatRound => unary(f64::round),
        Primitive::FloatSqrt => unary(f64::sqrt),
        Primitive::FloatExp => unary(f64::exp),
        Primitive::FloatLn => unary(f64::ln),
        Primitive::FloatSin => unary(f64::sin),
        Primitive::FloatCos => unary(f64::cos),
        Primitive::FloatTan => unary(f64::tan),
        Primitive::FloatAtan2 => binary(f64::atan2),
        Primitive::FloatPow => binary(f64::powf),
        Primitive::FloatFixed => fixed(operands.count(0)?, operands.float(1)?),
        Primitive::StrFromCodePoints => {
            let character = |value| match store.view(value) {
                View::Int(n) => u32::try_from(n).ok().and_then(char::from_u32),
                _ => None,
            };
            let text: Option<String> =
                store.items(&values[0])?.into_iter().map(character).collect();
            Ok(Datum::optional(text.map(Datum::text)))
        }
        Primitive::CsvRead => csv::read(operands),
        Primitive::CsvWrite => csv::write(operands),
        _ => match primitive.family() {
            Family::Bytes => binary::on_bytes(primitive, operands),
            Family::Regex => regex::on_pattern(primitive, operands),
            _ => on_text(primitive, operands),
        },
    }
}
