//! What numbers, strings and data mean: arithmetic, comparison, printing and the pure primitives.
//!
//! The reducer holds values as terms and the evaluator holds them as words. Both show them to this
//! module through [`Store`], so `==` or `"${x}"` has one definition. Nothing here recurses on a
//! value, since a list is as deep as it is long.

mod apply;
mod binary;
mod collections;
mod compare;
mod csv;
mod factory;
mod fault;
mod hash;
mod json;
mod number;
mod positions;
mod primitive;
mod regex;
mod shape;
mod show;
mod sort;
mod text;
mod work;

use std::borrow::Cow;
use std::rc::Rc;

use num_bigint::BigInt;

pub(crate) use apply::{Operands, apply_primitive};
pub(crate) use collections::{
    Collection, Contents, MAP_LEAF, MAP_NODE, SET, check_items, contents, index_within,
};
pub(crate) use compare::{holds, order_of_constructors, total_order};
pub(crate) use factory::{Datums, Factory};
pub(crate) use fault::Fault;
pub(crate) use hash::hash_value;
pub(crate) use json::{
    JSON_CONSTRUCTORS, KnownType, holds_empty_map, parse_json, to_json, write_json, write_json_as,
};
pub(crate) use number::{arithmetic, negate};
pub(crate) use positions::{OffsetIndex, Positions, byte_range};
pub(crate) use primitive::{Family, Primitive, Purity};
pub(crate) use regex::find_matches;
pub(crate) use shape::Shape;
pub(crate) use show::{holds_code, interpolate, show, show_briefly, show_literal};
pub(crate) use sort::{first_occurrences, sorted_order};
pub(crate) use text::{check_length, is_all_of_class};
#[cfg(test)]
pub(crate) use work::UNSEEN_WORK;
pub(crate) use work::count_work;

use crate::scalar::Literal;

/// Text that needs no allocation if it is short, as most computed text is.
pub(crate) type ShortText = lean_string::LeanString;

/// A way to read values without knowing how an evaluator represents them.
pub(crate) trait Store {
    type Value;

    fn view<'a>(&'a self, value: &'a Self::Value) -> View<'a, Self::Value>;

    /// How many parts one comparison may visit. Data that shares its parts can have exponentially
    /// many.
    fn most_compared(&self) -> u64 {
        1 << 26
    }

    /// True only of a string whose every character is one byte, if that is known without a scan.
    fn is_known_ascii(&self, _text: &Self::Value) -> bool {
        false
    }

    /// A long string's index, if the store can keep one from one operation to the next.
    fn offset_index(&self, _text: &Self::Value) -> Option<Rc<OffsetIndex>> {
        None
    }

    /// The items of an array, or the keys and values of a table, alternating.
    fn parts<'a>(&'a self, collection: &'a Self::Value) -> Vec<&'a Self::Value>;

    /// The items of a list, or the fault of treating something else as one.
    fn items<'a>(&'a self, mut list: &'a Self::Value) -> Result<Vec<&'a Self::Value>, Fault> {
        let mut items = Vec::new();
        loop {
            match self.view(list) {
                View::Data(Shape::Cons, [head, tail]) => {
                    items.push(head);
                    list = tail;
                }
                View::Data(Shape::Nil, _) => return Ok(items),
                other => return Err(other.is_not("a list")),
            }
        }
    }
}

/// The outermost layer of a value.
pub(crate) enum View<'a, V> {
    Int(i64),
    /// Never holds what fits an `Int`.
    BigInt(Cow<'a, BigInt>),
    Float(f64),
    Bool(bool),
    Str(&'a str),
    Bytes(Cow<'a, [u8]>),
    Data(&'a Shape, &'a [V]),
    /// [`Store::parts`] gives the contents of an array or a table.
    Array,
    Table,
    Cell,
    Memory,
    Function,
    Code,
    Action,
}

impl<'a, V> View<'a, V> {
    pub fn of_literal(literal: &'a Literal) -> Self {
        match literal {
            Literal::Int(n) => Self::Int(*n),
            Literal::BigInt(n) => Self::BigInt(Cow::Borrowed(n)),
            Literal::Float(x) => Self::Float(*x),
            Literal::Bool(b) => Self::Bool(*b),
            Literal::Str(text) => Self::Str(text),
        }
    }

    /// Whether a literal pattern matches. A value of another kind simply does not.
    pub fn is_literal(&self, literal: &Literal) -> bool {
        match (self, literal) {
            (Self::Int(a), Literal::Int(b)) => a == b,
            (Self::BigInt(a), Literal::BigInt(b)) => **a == **b,
            (Self::Float(a), Literal::Float(b)) => a == b,
            (Self::Bool(a), Literal::Bool(b)) => a == b,
            (Self::Str(a), Literal::Str(b)) => a == b,
            _ => false,
        }
    }

    pub fn describe(&self) -> &'static str {
        match self {
            Self::Int(_) | Self::BigInt(_) => "an integer",
            Self::Float(_) => "a float",
            Self::Bool(_) => "a boolean",
            Self::Str(_) => "a string",
            Self::Data(Shape::Tuple, _) => "a tuple",
            Self::Data(Shape::Nil | Shape::Cons, _) => "a list",
            Self::Data(Shape::Variant(_), _) => "a constructed value",
            Self::Data(Shape::Record(_), _) => "a record",
            Self::Bytes(_) => "a string of bytes",
            Self::Array => "an array",
            Self::Table => "a table",
            Self::Cell => "a cell",
            Self::Memory => "a memory",
            Self::Function => "a function",
            Self::Code => "open code",
            Self::Action => "an action",
        }
    }

    /// The fault of finding this value where `wanted` is needed.
    pub fn is_not(&self, wanted: &str) -> Fault {
        Fault::Stuck(format!("{} stands where {wanted} is needed", self.describe()))
    }

    pub fn expect_list(&self) -> Result<(), Fault> {
        match self {
            Self::Data(Shape::Nil | Shape::Cons, _) => Ok(()),
            other => Err(other.is_not("a list")),
        }
    }

    /// Where a record keeps `label`.
    pub fn field_index(&self, label: &str) -> Result<usize, Fault> {
        let Self::Data(Shape::Record(labels), _) = self else {
            return Err(self.is_not("a record"));
        };
        (labels.binary_search_by(|other| other.as_str().cmp(label)))
            .map_err(|_| Fault::Stuck(format!("the record has no field `{label}`")))
    }
}

/// A freshly computed value, which each evaluator turns into its own representation.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Datum {
    Int(i64),
    BigInt(BigInt),
    Float(f64),
    Bool(bool),
    Str(ShortText),
    Bytes(Vec<u8>),
    List(Vec<Datum>),
    /// Its items, or its keys and values alternating, in any order. Only the embedding API makes
    /// one.
    Collection(Collection, Vec<Datum>),
    Data(Shape, Vec<Datum>),
}

impl Datum {
    pub const UNIT: Self = Self::Data(Shape::Tuple, Vec::new());

    pub fn integer(n: BigInt) -> Self {
        i64::try_from(&n).map_or(Self::BigInt(n), Self::Int)
    }

    pub fn text(text: impl Into<ShortText>) -> Self {
        Self::Str(text.into())
    }

    pub fn count(n: usize) -> Self {
        Self::Int(n as i64)
    }

    pub fn tuple(items: impl Into<Vec<Self>>) -> Self {
        Self::Data(Shape::Tuple, items.into())
    }

    /// A list of one item or none. Primitives cannot build an `Option`: `std/option` is a module
    /// like any other, and may have been replaced.
    pub fn optional(value: Option<Self>) -> Self {
        Self::List(value.into_iter().collect())
    }

    /// `([value], "")` or `([], message)`, for the same reason.
    pub fn outcome(result: Result<Self, String>) -> Self {
        let (value, message) = match result {
            Ok(value) => (Some(value), String::new()),
            Err(message) => (None, message),
        };
        Self::Data(Shape::Tuple, vec![Self::optional(value), Self::text(message)])
    }
}
