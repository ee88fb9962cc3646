//! Writing types in the binary format, where each is an index into a table of its scope.

use rustc_hash::FxHashMap;
use wasm_encoder::{
    ComponentDefinedTypeEncoder, ComponentExportKind, ComponentTypeEncoder, ComponentTypeSection,
    ComponentValType, Encode, PrimitiveValType,
};

use super::{FunctionType, Item, NamedType, Primitive, ValueType};

/// The index of each type that a scope has defined, by its encoding.
pub(super) type DefinedTypes = FxHashMap<Vec<u8>, u32>;

/// A component, or the type of an interface, to which types are being added.
pub(super) trait TypeScope<'a> {
    /// Starts the next entry of the table, and gives its index.
    fn add_type(&mut self) -> (u32, ComponentTypeEncoder<'_>);

    fn defined_types(&mut self) -> &mut DefinedTypes;

    /// The index by which this scope mentions a named type.
    fn mention(&mut self, named: &'a NamedType) -> u32;

    fn function(&mut self, function: &'a FunctionType) -> u32 {
        let params: Vec<_> =
            function.params.iter().map(|(name, ty)| (name.as_str(), self.value(ty))).collect();
        let result = function.result.as_ref().map(|ty| self.value(ty));
        self.add_once(&|encoder| {
            encoder
                .function()
                .async_(function.is_async)
                .params(params.iter().copied())
                .result(result);
        })
    }

    fn value(&mut self, ty: &'a ValueType) -> ComponentValType {
        match ty {
            ValueType::Primitive(ty) => ComponentValType::Primitive(primitive(*ty)),
            _ => ComponentValType::Type(self.define(ty)),
        }
    }

    /// Gives even a primitive type an index.
    fn define(&mut self, ty: &'a ValueType) -> u32 {
        if let ValueType::Named(named) = ty {
            return self.mention(named);
        }
        let parts = self.parts(ty);
        self.add_once(&|encoder| write(ty, &parts, encoder.defined_type()))
    }

    /// The same for a type that is about to be given a name. It gets an index of its own, or tools that
    /// print WIT would take an equal type elsewhere for a use of that name.
    fn define_apart(&mut self, ty: &'a ValueType) -> u32 {
        let ty = ty.structure();
        let parts = self.parts(ty);
        let (index, encoder) = self.add_type();
        write(ty, &parts, encoder.defined_type());
        index
    }

    fn parts(&mut self, ty: &'a ValueType) -> Vec<ComponentValType> {
        match ty {
            ValueType::Own(resource) | ValueType::Borrow(resource) => {
                vec![ComponentValType::Type(self.mention(resource))]
            }
            _ => ty.parts().into_iter().map(|part| self.value(part)).collect(),
        }
    }

    /// Adds a type, unless the scope has one with the same encoding.
    fn add_once(&mut self, write: &dyn Fn(ComponentTypeEncoder)) -> u32 {
        let (mut section, mut encoding) = (ComponentTypeSection::new(), Vec::new());
        write(section.ty());
        section.encode(&mut encoding);
        if let Some(&index) = self.defined_types().get(&encoding) {
            return index;
        }
        let (index, encoder) = self.add_type();
        write(encoder);
        self.defined_types().insert(encoding, index);
        index
    }
}

/// `parts` has the types that are directly inside `ty`, in order.
fn write(ty: &ValueType, parts: &[ComponentValType], encoder: ComponentDefinedTypeEncoder) {
    let mut remaining = parts.iter().copied();
    let mut next_if = |is_present: bool| is_present.then(|| remaining.next()).flatten();
    match (ty, parts) {
        (ValueType::Primitive(ty), _) => encoder.primitive(primitive(*ty)),
        (ValueType::Record(fields), _) => {
            encoder.record(fields.iter().zip(parts).map(|((name, _), ty)| (name.as_str(), *ty)));
        }
        (ValueType::Variant(cases), _) => {
            encoder.variant(cases.iter().map(|(name, ty)| (name.as_str(), next_if(ty.is_some()))));
        }
        (ValueType::Enum(cases), _) => encoder.enum_type(cases.iter().map(|name| name.as_str())),
        (ValueType::Flags(flags), _) => encoder.flags(flags.iter().map(|name| name.as_str())),
        (ValueType::List(_), _) => encoder.list(parts[0]),
        (ValueType::FixedList(_, length), _) => encoder.fixed_length_list(parts[0], *length),
        (ValueType::Map(..), _) => encoder.map(parts[0], parts[1]),
        (ValueType::Tuple(_), _) => encoder.tuple(parts.iter().copied()),
        (ValueType::Option(_), _) => encoder.option(parts[0]),
        (ValueType::Result { ok, error }, _) => {
            encoder.result(next_if(ok.is_some()), next_if(error.is_some()));
        }
        (ValueType::Future(_), _) => encoder.future(parts.first().copied()),
        (ValueType::Stream(_), _) => encoder.stream(parts.first().copied()),
        (ValueType::Own(_), &[ComponentValType::Type(resource)]) => encoder.own(resource),
        (ValueType::Borrow(_), &[ComponentValType::Type(resource)]) => encoder.borrow(resource),
        (ValueType::Named(_) | ValueType::Own(_) | ValueType::Borrow(_), _) => {
            unreachable!("`define` has looked up the name")
        }
    }
}

pub(super) fn kind_of(item: &Item) -> ComponentExportKind {
    match item {
        Item::Interface(_) => ComponentExportKind::Instance,
        Item::Function(_) => ComponentExportKind::Func,
        Item::Type(_) => ComponentExportKind::Type,
    }
}

fn primitive(ty: Primitive) -> PrimitiveValType {
    match ty {
        Primitive::Bool => PrimitiveValType::Bool,
        Primitive::S8 => PrimitiveValType::S8,
        Primitive::U8 => PrimitiveValType::U8,
        Primitive::S16 => PrimitiveValType::S16,
        Primitive::U16 => PrimitiveValType::U16,
        Primitive::S32 => PrimitiveValType::S32,
        Primitive::U32 => PrimitiveValType::U32,
        Primitive::S64 => PrimitiveValType::S64,
        Primitive::U64 => PrimitiveValType::U64,
        Primitive::F32 => PrimitiveValType::F32,
        Primitive::F64 => PrimitiveValType::F64,
        Primitive::Char => PrimitiveValType::Char,
        Primitive::String => PrimitiveValType::String,
        Primitive::ErrorContext => PrimitiveValType::ErrorContext,
    }
}
