//! Literals, and the arithmetic and comparison operators.
//!
//! The syntax tree, the core terms and the bytecode all contain these, so they belong to none of them.

use std::cmp::Ordering;

use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use crate::diagnostic::Name;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Literal {
    Int(i64),
    /// Never holds what fits an `Int`.
    BigInt(Box<BigInt>),
    Float(f64),
    Bool(bool),
    Str(Name),
}

impl Literal {
    pub fn integer(value: BigInt) -> Self {
        i64::try_from(&value).map_or_else(|_| Self::BigInt(Box::new(value)), Self::Int)
    }

    pub fn negated(&self) -> Option<Self> {
        match self {
            Self::Int(n) => Some(Self::integer(-BigInt::from(*n))),
            Self::BigInt(n) => Some(Self::integer(-&**n)),
            Self::Float(x) => Some(Self::Float(-x)),
            Self::Bool(_) | Self::Str(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

impl Comparison {
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterEqual => order.is_ge(),
        }
    }

    /// The comparison that gives the same answer when the operands are swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Equal | Self::NotEqual => self,
            Self::Less => Self::Greater,
            Self::LessEqual => Self::GreaterEqual,
            Self::Greater => Self::Less,
            Self::GreaterEqual => Self::LessEqual,
        }
    }
}
