//! Numbers and stubs, which fill an import without a module, and the types that can take them.

use std::fmt;

use serde::{Deserialize, Serialize};
use wasmparser::Operator;

use super::types::{ExternType, ValueType};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Number {
    Integer(i128),
    Float(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Stub {
    Trap,
    /// Every numeric result is this number, and every reference is null.
    Returns(Number),
    /// The function of this name in the empty system.
    Empty {
        /// Whether the key names `random_get` exactly, which accepts its fixed bytes.
        names_random: bool,
    },
}

impl ExternType {
    /// Whether a number can fill an import of this type, and if not, why.
    pub fn takes_number(&self, number: &Number) -> Result<(), String> {
        match self {
            ExternType::Global { content, .. } => number.instruction(&content.ty).map(drop),
            _ => Err(format!("a number fills only a global, and this is a {}", self.kind())),
        }
    }

    /// Whether a stub can fill an import of this type, and if not, why.
    pub fn takes_stub(&self, stub: &Stub) -> Result<(), String> {
        let ExternType::Function(function) = self else {
            return Err(format!("a stub fills only a function, and this is a {}", self.kind()));
        };
        let Stub::Returns(number) = stub else { return Ok(()) };
        function.results.iter().try_for_each(|result| match result {
            ValueType::Ref { nullable: true, .. } => Ok(()),
            ValueType::Ref { .. } => {
                Err(format!("it returns `{result}`, which cannot be null, so a stub can only trap"))
            }
            _ => number.instruction(result).map(drop),
        })
    }
}

impl Number {
    /// The instruction that gives this number at a type, or why there is none.
    pub(super) fn instruction(self, ty: &ValueType) -> Result<Operator<'static>, String> {
        Ok(match ty {
            ValueType::I32 => Operator::I32Const { value: self.within_bits(32)? as i32 },
            ValueType::I64 => Operator::I64Const { value: self.within_bits(64)? as i64 },
            ValueType::F32 => Operator::F32Const { value: self.single()?.into() },
            ValueType::F64 => Operator::F64Const { value: self.double()?.into() },
            ValueType::V128 | ValueType::Ref { .. } => {
                return Err(format!("a `{ty}` is not a number"));
            }
        })
    }

    /// An integer type has no sign, so it takes both the signed range and the unsigned one.
    fn within_bits(self, bits: u32) -> Result<i128, String> {
        let Number::Integer(integer) = self else {
            return Err(format!("an `i{bits}` takes an integer, and {self} is a float"));
        };
        let (least, most) = (-(1 << (bits - 1)), (1 << bits) - 1);
        if !(least..=most).contains(&integer) {
            return Err(format!(
                "an `i{bits}` takes {least} to {most}, and {self} is outside that"
            ));
        }
        Ok(integer)
    }

    /// A float means the nearest value, as it does in the text format. An integer means itself.
    fn single(self) -> Result<f32, String> {
        match self {
            Number::Integer(integer) => {
                exact(integer, f32::MANTISSA_DIGITS, "f32").map(|n| n as f32)
            }
            Number::Float(float) if float.is_nan() => {
                Ok(if float.is_sign_negative() { -f32::NAN } else { f32::NAN })
            }
            Number::Float(float) => match float as f32 {
                near if near.is_infinite() && float.is_finite() => {
                    Err(format!("{self} is too large for an `f32`"))
                }
                0.0 if float != 0.0 => Err(format!("{self} is too near to zero for an `f32`")),
                near => Ok(near),
            },
        }
    }

    fn double(self) -> Result<f64, String> {
        match self {
            Number::Integer(integer) => {
                exact(integer, f64::MANTISSA_DIGITS, "f64").map(|n| n as f64)
            }
            Number::Float(float) => Ok(float),
        }
    }
}

/// The integer, if a float with so many binary digits holds it exactly.
fn exact(integer: i128, digits: u32, ty: &str) -> Result<i128, String> {
    let size = integer.unsigned_abs();
    if size != 0 && (size >> size.trailing_zeros()) >> digits != 0 {
        return Err(format!("an `{ty}` cannot hold {integer} exactly; {integer}.0 is the nearest"));
    }
    Ok(integer)
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Number::Integer(integer) => write!(out, "{integer}"),
            Number::Float(float) => write!(out, "{float:?}"),
        }
    }
}
