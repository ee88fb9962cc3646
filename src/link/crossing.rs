//! The types that WebAssembly's imports and exports have in Bindery.
//!
//! | WebAssembly | Bindery |
//! |---|---|
//! | `(func (param i32 f64) (result i64))` | `Int -> Float -> Io Int` |
//! | An immutable global; a mutable one | `Int` or `Float`; an `Io` of that |
//! | A memory | `std/memory.Memory` |

use super::{InputId, Linker, OutputId};
use crate::module::{InputSort, OutputSort};
use crate::types::{Head, Type};
use crate::wasm::{Crossing, NumberType, NumericSignature};

pub(crate) const MEMORY_MODULE: &str = "std/memory";

pub(super) const WHAT_CROSSES: &str = "only memories, and functions and globals of `i32`, `i64`, `f32` and `f64`, cross between the languages";

impl Linker {
    /// The expanded type of an output as Bindery code takes it. `None` if that cannot.
    pub fn value_type(&self, output: OutputId) -> Option<Type> {
        match &self.output(output).sort {
            OutputSort::Value { ty, .. } => self.expand(output.part, ty),
            OutputSort::Wasm { ty, .. } => bindery_type(&ty.crossing()?, || {
                let memory = self.memory_type()?;
                self.expand(memory.part, &named(self.output(memory).type_index()?))
            }),
            OutputSort::Type(_) | OutputSort::PrivateType(_) => None,
        }
    }

    /// The expanded type of the values that fill an input. `None` if no value does.
    pub fn wanted_type(&self, input: InputId) -> Option<Type> {
        match &self.input(input).sort {
            InputSort::Value(ty) => self.expand(input.part, ty),
            InputSort::Wasm(ty) => Some(function_type(&ty.numeric_signature()?, action)),
            InputSort::Type(_) | InputSort::Witness(_) => None,
        }
    }

    pub(super) fn memory_type(&self) -> Option<OutputId> {
        self.exported(self.find(MEMORY_MODULE)?, "Memory")
    }
}

/// `memory` gives the type of memories, in whichever table the result is for.
pub(super) fn bindery_type(ty: &Crossing, memory: impl FnOnce() -> Option<Type>) -> Option<Type> {
    match ty {
        Crossing::Function(signature) => Some(function_type(signature, action)),
        Crossing::Constant(ty) => Some(number(ty)),
        Crossing::Variable(ty) => Some(action(number(ty))),
        Crossing::Memory => memory(),
    }
}

/// `finish` makes the function's result out of what it gives.
pub(super) fn function_type(signature: &NumericSignature, finish: fn(Type) -> Type) -> Type {
    let given = match &signature.results[..] {
        [only] => number(only),
        several => Type::Apply(Head::Tuple, several.iter().map(number).collect()),
    };
    signature.params.iter().map(number).rfold(finish(given), |rest, it| Type::function(it, rest))
}

pub(super) fn action(result: Type) -> Type {
    Type::Apply(Head::Io, vec![result])
}

pub(super) fn named(index: u32) -> Type {
    Type::Apply(Head::Named(index), vec![])
}

fn number(ty: &NumberType) -> Type {
    Type::Apply(if ty.is_float() { Head::Float } else { Head::Int }, vec![])
}
