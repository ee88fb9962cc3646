//! The WebAssembly types that Bindery code can use: numbers, functions over them, and memories.

use super::types::{ExternType, ValueType};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NumberType {
    I32,
    I64,
    F32,
    F64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct NumericSignature {
    pub params: Vec<NumberType>,
    pub results: Vec<NumberType>,
}

/// The type of an import or an export that can cross between the languages.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Crossing {
    Function(NumericSignature),
    Constant(NumberType),
    Variable(NumberType),
    Memory,
}

impl NumberType {
    fn of(ty: &ValueType) -> Option<Self> {
        match ty {
            ValueType::I32 => Some(Self::I32),
            ValueType::I64 => Some(Self::I64),
            ValueType::F32 => Some(Self::F32),
            ValueType::F64 => Some(Self::F64),
            ValueType::V128 | ValueType::Ref { .. } => None,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub fn spelling(self) -> &'static str {
        ["i32", "i64", "f32", "f64"][self as usize]
    }
}

impl ExternType {
    /// `None` for a table, a tag, and whatever holds a reference or a vector.
    pub fn crossing(&self) -> Option<Crossing> {
        match self {
            Self::Function(_) => self.numeric_signature().map(Crossing::Function),
            Self::Global { mutable: false, content } => {
                NumberType::of(&content.ty).map(Crossing::Constant)
            }
            Self::Global { mutable: true, content } => {
                NumberType::of(&content.ty).map(Crossing::Variable)
            }
            Self::Memory { .. } => Some(Crossing::Memory),
            Self::Table { .. } | Self::Tag(_) => None,
        }
    }

    /// `None` unless it is a function from numbers to numbers.
    pub fn numeric_signature(&self) -> Option<NumericSignature> {
        let Self::Function(function) = self else { return None };
        let numbers = |types: &[ValueType]| types.iter().map(NumberType::of).collect::<Option<_>>();
        Some(NumericSignature {
            params: numbers(&function.params)?,
            results: numbers(&function.results)?,
        })
    }
}
