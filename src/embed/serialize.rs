//! The serializer that turns any Rust value into a [`RustValue`].

use std::rc::Rc;

use serde::ser::{self, Serialize, Serializer};

use super::mismatch::Mismatch;
use super::raw_json;
use super::rust_value::{Member, RustValue};
use crate::diagnostic::limits;
use crate::stack;

pub(super) fn to_rust_value(value: impl Serialize) -> Result<RustValue, Mismatch> {
    ValueSerializer { depth: 0 }.inner(&value)
}

#[derive(Clone, Copy)]
struct ValueSerializer {
    depth: usize,
}

impl ValueSerializer {
    fn inner<T: Serialize + ?Sized>(self, value: &T) -> Result<RustValue, Mismatch> {
        if self.depth > limits::RUST_INPUT_NESTING {
            return Err(Mismatch::too_deep(limits::RUST_INPUT_NESTING));
        }
        stack::deep_in_data(|| value.serialize(Self { depth: self.depth + 1 }))
    }

    fn compound<T>(self, variant: Option<&'static str>) -> Result<Compound<T>, Mismatch> {
        Ok(Compound { serializer: self, variant, parts: vec![], key: None })
    }
}

macro_rules! scalars {
    ($($method:ident: $rust:ty => $variant:ident,)*) => {$(
        fn $method(self, value: $rust) -> Result<RustValue, Mismatch> {
            Ok(RustValue::$variant(value.into()))
        }
    )*};
}

impl Serializer for ValueSerializer {
    type Ok = RustValue;
    type Error = Mismatch;
    type SerializeSeq = Compound<RustValue>;
    type SerializeTuple = Compound<RustValue>;
    type SerializeTupleStruct = Compound<RustValue>;
    type SerializeTupleVariant = Compound<RustValue>;
    type SerializeMap = Compound<Member>;
    type SerializeStruct = Compound<Member>;
    type SerializeStructVariant = Compound<Member>;

    scalars! {
        serialize_bool: bool => Bool,
        serialize_i8: i8 => Signed,
        serialize_i16: i16 => Signed,
        serialize_i32: i32 => Signed,
        serialize_i64: i64 => Signed,
        serialize_i128: i128 => Signed,
        serialize_u8: u8 => Unsigned,
        serialize_u16: u16 => Unsigned,
        serialize_u32: u32 => Unsigned,
        serialize_u64: u64 => Unsigned,
        serialize_u128: u128 => Unsigned,
        serialize_f32: f32 => Single,
        serialize_f64: f64 => Double,
        serialize_str: &str => Text,
    }

    fn serialize_char(self, character: char) -> Result<RustValue, Mismatch> {
        Ok(RustValue::text(character.encode_utf8(&mut [0; 4])))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<RustValue, Mismatch> {
        self.collect_seq(bytes)
    }

    fn serialize_none(self) -> Result<RustValue, Mismatch> {
        Ok(RustValue::None)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<RustValue, Mismatch> {
        Ok(RustValue::Some(self.inner(value)?.into()))
    }

    fn serialize_unit(self) -> Result<RustValue, Mismatch> {
        Ok(RustValue::Unit)
    }

    fn serialize_unit_struct(self, _: &str) -> Result<RustValue, Mismatch> {
        Ok(RustValue::Unit)
    }

    fn serialize_unit_variant(
        self,
        _: &str,
        _: u32,
        name: &'static str,
    ) -> Result<RustValue, Mismatch> {
        Ok(RustValue::Variant(name, None))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &str,
        value: &T,
    ) -> Result<RustValue, Mismatch> {
        self.inner(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Result<RustValue, Mismatch> {
        Ok(RustValue::Variant(name, Some(self.inner(value)?.into())))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound<RustValue>, Mismatch> {
        self.compound(None)
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound<RustValue>, Mismatch> {
        self.compound(None)
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Compound<RustValue>, Mismatch> {
        self.compound(None)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Compound<RustValue>, Mismatch> {
        self.compound(Some(name))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound<Member>, Mismatch> {
        self.compound(None)
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Compound<Member>, Mismatch> {
        self.compound(None)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Compound<Member>, Mismatch> {
        self.compound(Some(name))
    }
}

/// Collects the items or the members of a value, as serde hands them over.
struct Compound<T> {
    serializer: ValueSerializer,
    /// The enum variant that they belong to, if any.
    variant: Option<&'static str>,
    parts: Vec<T>,
    /// A map's key that waits for its value.
    key: Option<RustValue>,
}

impl<T> Compound<T> {
    fn finish(self, gather: fn(Rc<[T]>) -> RustValue) -> Result<RustValue, Mismatch> {
        let whole = gather(self.parts.into());
        Ok(match self.variant {
            Some(name) => RustValue::Variant(name, Some(whole.into())),
            None => whole,
        })
    }
}

macro_rules! with_items {
    ($($kind:ident::$method:ident),*) => {$(
        impl ser::$kind for Compound<RustValue> {
            type Ok = RustValue;
            type Error = Mismatch;

            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Result<(), Mismatch> {
                self.parts.push(self.serializer.inner(item)?);
                Ok(())
            }

            fn end(self) -> Result<RustValue, Mismatch> {
                self.finish(RustValue::Items)
            }
        }
    )*};
}

with_items!(
    SerializeSeq::serialize_element,
    SerializeTuple::serialize_element,
    SerializeTupleStruct::serialize_field,
    SerializeTupleVariant::serialize_field
);

macro_rules! with_fields {
    ($($kind:ident),*) => {$(
        impl ser::$kind for Compound<Member> {
            type Ok = RustValue;
            type Error = Mismatch;

            fn serialize_field<T: Serialize + ?Sized>(
                &mut self,
                name: &'static str,
                value: &T,
            ) -> Result<(), Mismatch> {
                self.parts.push((RustValue::text(name), self.serializer.inner(value)?));
                Ok(())
            }

            fn end(self) -> Result<RustValue, Mismatch> {
                raw_json::parse_if_raw(&self.parts).unwrap_or_else(|| self.finish(RustValue::Members))
            }
        }
    )*};
}

with_fields!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Compound<Member> {
    type Ok = RustValue;
    type Error = Mismatch;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Mismatch> {
        self.key = Some(self.serializer.inner(key)?);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Mismatch> {
        let key =
            self.key.take().ok_or_else(|| Mismatch("a map has a value with no key".into()))?;
        self.parts.push((key, self.serializer.inner(value)?));
        Ok(())
    }

    fn end(self) -> Result<RustValue, Mismatch> {
        self.finish(RustValue::Members)
    }
}
