//! The types of imports and exports, in a form that needs no module to be understood.
//!
//! Inside a module, a defined type is an index into a graph that may be deep, wide and cyclic. Here
//! it is a digest of that graph (see `catalog.rs`), so two types are equal just when the
//! specification says so, and no type holds more than one level of another.

mod catalog;
mod describe;
mod display;
mod matching;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(super) use catalog::{TypeCatalog, TypeDigest};
pub(super) use describe::TypeDescriber;

use super::space::IndexSpace;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum ExternType {
    Function(Arc<FunctionType>),
    Global { mutable: bool, content: StoredType },
    Memory { size: SizeRange, shared: bool },
    Table { size: SizeRange, element: StoredType },
    Tag(Arc<FunctionType>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ExternKind {
    Function,
    Global,
    Memory,
    Table,
    Tag,
}

#[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct FunctionType {
    pub params: Vec<ValueType>,
    pub results: Vec<ValueType>,
    pub(super) defined: Arc<DefinedType>,
    /// The declared supertype, its supertype, and so on.
    supertypes: Vec<TypeDigest>,
    /// Whether the parameters and results say all: it is final, alone in its group and not
    /// recursive, and has no supertype. Every type from before garbage collection is.
    pub(super) is_plain: bool,
}

/// What a global or a table holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct StoredType {
    pub ty: ValueType,
    /// For a reference to a defined type, all the declared supertypes of that type.
    supertypes: Arc<[TypeDigest]>,
}

/// The size of a memory in pages, or of a table in entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct SizeRange {
    pub is_64_bit: bool,
    pub least: u64,
    pub most: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum ValueType {
    I32,
    I64,
    F32,
    F64,
    V128,
    Ref { nullable: bool, pointee: Pointee },
}

/// The specification's heap type.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Pointee {
    Abstract(AbstractType),
    Defined(Arc<DefinedType>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum AbstractType {
    Any,
    Eq,
    I31,
    Struct,
    Array,
    None,
    Func,
    NoFunc,
    Extern,
    NoExtern,
    Exn,
    NoExn,
}

#[derive(Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct DefinedType {
    pub(super) digest: TypeDigest,
    /// `Func`, `Struct` or `Array`.
    form: AbstractType,
    /// One level of its definition, for messages. It depends on the digest alone.
    sketch: String,
}

impl ExternType {
    pub fn kind(&self) -> ExternKind {
        match self {
            ExternType::Function(_) => ExternKind::Function,
            ExternType::Global { .. } => ExternKind::Global,
            ExternType::Memory { .. } => ExternKind::Memory,
            ExternType::Table { .. } => ExternKind::Table,
            ExternType::Tag(_) => ExternKind::Tag,
        }
    }

    pub(super) fn space(&self) -> IndexSpace {
        match self.kind() {
            ExternKind::Function => IndexSpace::Function,
            ExternKind::Global => IndexSpace::Global,
            ExternKind::Memory => IndexSpace::Memory,
            ExternKind::Table => IndexSpace::Table,
            ExternKind::Tag => IndexSpace::Tag,
        }
    }

    /// The defined type that an import of this type must name, if any.
    pub(super) fn defined_type(&self) -> Option<&DefinedType> {
        match self {
            ExternType::Function(function) | ExternType::Tag(function) => Some(&function.defined),
            ExternType::Global { content: stored, .. } => stored.ty.defined_type(),
            ExternType::Table { element: stored, .. } => stored.ty.defined_type(),
            ExternType::Memory { .. } => None,
        }
    }
}

impl ValueType {
    fn defined_type(&self) -> Option<&DefinedType> {
        match self {
            ValueType::Ref { pointee: Pointee::Defined(defined), .. } => Some(defined),
            _ => None,
        }
    }
}

impl AbstractType {
    /// Each one, as the parser has it, and as the text format spells it.
    const ALL: [(AbstractType, wasmparser::AbstractHeapType, &str); 12] = {
        use wasmparser::AbstractHeapType as Parsed;
        [
            (AbstractType::Any, Parsed::Any, "any"),
            (AbstractType::Eq, Parsed::Eq, "eq"),
            (AbstractType::I31, Parsed::I31, "i31"),
            (AbstractType::Struct, Parsed::Struct, "struct"),
            (AbstractType::Array, Parsed::Array, "array"),
            (AbstractType::None, Parsed::None, "none"),
            (AbstractType::Func, Parsed::Func, "func"),
            (AbstractType::NoFunc, Parsed::NoFunc, "nofunc"),
            (AbstractType::Extern, Parsed::Extern, "extern"),
            (AbstractType::NoExtern, Parsed::NoExtern, "noextern"),
            (AbstractType::Exn, Parsed::Exn, "exn"),
            (AbstractType::NoExn, Parsed::NoExn, "noexn"),
        ]
    };

    fn from_parsed(parsed: wasmparser::AbstractHeapType) -> Self {
        let found = Self::ALL.iter().find(|(_, other, _)| *other == parsed);
        found.expect("the validator refuses the other heap types").0
    }

    pub(super) fn parsed(self) -> wasmparser::HeapType {
        wasmparser::HeapType::Abstract { shared: false, ty: Self::ALL[self as usize].1 }
    }

    fn spelling(self) -> &'static str {
        Self::ALL[self as usize].2
    }
}
