//! As much of the canonical ABI as stubs need: the core types of a function, and where a case's payload is.

use crate::component::{FunctionType, Primitive, ValueType};

/// With more core values than these, parameters or a result are passed in memory.
const MOST_FLAT_PARAMS: usize = 16;
const MOST_FLAT_RESULTS: usize = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::component) enum CoreType {
    I32,
    I64,
    F32,
    F64,
}

impl CoreType {
    pub fn text(self) -> &'static str {
        match self {
            Self::I32 => "i32",
            Self::I64 => "i64",
            Self::F32 => "f32",
            Self::F64 => "f64",
        }
    }

    /// The type that holds both, for the payloads of two cases.
    fn join(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::I32, Self::F32) | (Self::F32, Self::I32) => Self::I32,
            _ => Self::I64,
        }
    }
}

pub(in crate::component) struct CoreSignature {
    pub params: Vec<CoreType>,
    pub result: Option<CoreType>,
    pub has_params_in_memory: bool,
    pub has_result_in_memory: bool,
    pub needs_memory: bool,
}

impl CoreSignature {
    pub fn of(function: &FunctionType) -> Self {
        let params = flatten_all(function.params.iter().map(|(_, ty)| ty));
        let results = flatten_all(&function.result);
        let has_params_in_memory = params.len() > MOST_FLAT_PARAMS;
        let has_result_in_memory = results.len() > MOST_FLAT_RESULTS;
        let is_in_memory = |ty: &ValueType| {
            matches!(
                ty,
                ValueType::Primitive(Primitive::String) | ValueType::List(_) | ValueType::Map(..)
            )
        };
        Self {
            params: if has_params_in_memory { vec![CoreType::I32] } else { params },
            result: if has_result_in_memory {
                Some(CoreType::I32)
            } else {
                results.first().copied()
            },
            has_params_in_memory,
            has_result_in_memory,
            needs_memory: has_params_in_memory
                || has_result_in_memory
                || function.value_types().any(|ty| ty.contains(&is_in_memory)),
        }
    }
}

/// The core values of these types in turn. A list that is too long to be flat may be cut short.
pub(in crate::component) fn flatten_all<'a>(
    types: impl IntoIterator<Item = &'a ValueType>,
) -> Vec<CoreType> {
    types.into_iter().flat_map(flatten).take(MOST_FLAT_PARAMS + 1).collect()
}

fn flatten(ty: &ValueType) -> Vec<CoreType> {
    use CoreType::{F32, F64, I32, I64};
    let ty = ty.structure();
    match ty {
        ValueType::Primitive(Primitive::S64 | Primitive::U64) => vec![I64],
        ValueType::Primitive(Primitive::F32) => vec![F32],
        ValueType::Primitive(Primitive::F64) => vec![F64],
        ValueType::Primitive(Primitive::String) | ValueType::List(_) | ValueType::Map(..) => {
            vec![I32, I32]
        }
        ValueType::Record(_) | ValueType::Tuple(_) => flatten_all(ty.parts()),
        ValueType::FixedList(item, length) => {
            flatten(item).repeat((*length as usize).min(MOST_FLAT_PARAMS + 1))
        }
        ValueType::Variant(_) | ValueType::Option(_) | ValueType::Result { .. } => {
            let mut flat = vec![I32];
            for payload in ty.parts() {
                for (position, core) in (1..).zip(flatten(payload)) {
                    match flat.get_mut(position) {
                        Some(shared) => *shared = shared.join(core),
                        None => flat.push(core),
                    }
                }
            }
            flat
        }
        _ => vec![I32],
    }
}

/// The bytes of the number that tells the cases apart.
pub(super) fn discriminant_size(ty: &ValueType) -> u32 {
    let cases = match ty {
        ValueType::Variant(cases) => cases.len(),
        ValueType::Enum(cases) => cases.len(),
        _ => 2,
    };
    if cases <= 0x100 { 1 } else { 2 }
}

/// A payload follows the discriminant at an offset that is the alignment of the whole.
pub(super) fn alignment(ty: &ValueType) -> u32 {
    let ty = ty.structure();
    let of_parts = || ty.parts().into_iter().map(alignment).max().unwrap_or(1);
    match ty {
        ValueType::Primitive(Primitive::Bool | Primitive::S8 | Primitive::U8) => 1,
        ValueType::Primitive(Primitive::S16 | Primitive::U16) => 2,
        ValueType::Primitive(Primitive::S64 | Primitive::U64 | Primitive::F64) => 8,
        ValueType::Flags(flags) => flags.len().div_ceil(8).next_power_of_two() as u32,
        ValueType::Record(_) | ValueType::Tuple(_) | ValueType::FixedList(..) => of_parts(),
        ValueType::Variant(_)
        | ValueType::Enum(_)
        | ValueType::Option(_)
        | ValueType::Result { .. } => of_parts().max(discriminant_size(ty)),
        _ => 4,
    }
}
