//! The Bindery types of inputs and outputs, also of those that are WebAssembly's.
//!
//! | WebAssembly | Bindery |
//! |---|---|
//! | `(func (param i32 f64) (result i64))` | `Int -> Float -> Io Int` |
//! | An immutable global; a mutable one | `Int` or `Float`; an `Io` of that |
//! | A memory | `std/memory.Memory` |

use super::Types;
use crate::component::Item;
use crate::link::{InputId, Instances, OutputId};
use crate::module::{ForeignType, InputSort, OutputSort};
use crate::types::{Head, Type};
use crate::wasm::{Crossing, NumberType, NumericSignature};

pub(crate) const MEMORY_MODULE: &str = "std/memory";

impl Types {
    /// The expanded type of an output as Bindery code takes it. `None` if it is no value to that code.
    pub fn of_output(&self, output: OutputId) -> Option<Type> {
        match &self.instances.output(output).sort {
            OutputSort::Value { ty, .. } => self.expand(output.part, ty),
            OutputSort::Foreign { ty, .. } => bindery_type(&ty.crossing()?, || {
                let memory = memory_type(&self.instances)?;
                self.expand_entry(memory.part, self.instances.output(memory).type_index()?)
            }),
            OutputSort::Type(_) | OutputSort::PrivateType(_) => None,
        }
    }

    /// The expanded type of the Bindery values that fill an input. `None` if no value does.
    pub fn of_input(&self, input: InputId) -> Option<Type> {
        match &self.instances.input(input).sort {
            InputSort::Value(ty) => self.expand(input.part, ty),
            InputSort::Foreign(ForeignType::Component(import)) => {
                let facade = self.instances.interface(input.part).facade.as_ref()?;
                let (_, function) = facade.imports[input.index].functions().next()?;
                let is_function = matches!(import.item, Item::Function(_));
                self.expand(input.part, &facade.functions[function].ty).filter(|_| is_function)
            }
            InputSort::Foreign(ty) => match ty.crossing()? {
                Crossing::Function(signature) => Some(function_type(&signature, action)),
                Crossing::Constant(_) | Crossing::Variable(_) | Crossing::Memory => None,
            },
            InputSort::Type(_) | InputSort::Witness(_) => None,
        }
    }
}

/// The output `std/memory.Memory`, if that module is loaded.
pub(in crate::link) fn memory_type(instances: &Instances) -> Option<OutputId> {
    instances.exported(instances.find(MEMORY_MODULE)?, "Memory")
}

/// `memory` gives the type of memories, in the terms of whichever table the result is for.
pub(in crate::link) fn bindery_type(
    ty: &Crossing,
    memory: impl FnOnce() -> Option<Type>,
) -> Option<Type> {
    match ty {
        Crossing::Function(signature) => Some(function_type(signature, action)),
        Crossing::Constant(ty) => Some(number(ty)),
        Crossing::Variable(ty) => Some(action(number(ty))),
        Crossing::Memory => memory(),
    }
}

/// The curried type of a function. `wrap` is applied to the type of its results.
pub(in crate::link) fn function_type(signature: &NumericSignature, wrap: fn(Type) -> Type) -> Type {
    let results = match &signature.results[..] {
        [only] => number(only),
        several => Type::Apply(Head::Tuple, several.iter().map(number).collect()),
    };
    let params = signature.params.iter().map(number);
    params.rfold(wrap(results), |rest, param| Type::function(param, rest))
}

pub(in crate::link) fn action(result: Type) -> Type {
    Type::Apply(Head::Io, vec![result])
}

pub(in crate::link) fn named(index: u32) -> Type {
    Type::Apply(Head::Named(index), vec![])
}

fn number(ty: &NumberType) -> Type {
    Type::Apply(if ty.is_float() { Head::Float } else { Head::Int }, vec![])
}
