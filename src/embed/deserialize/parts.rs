//! What serde reads besides values: the labels of a record, and the constructor of a datatype.

use serde::de::value::StrDeserializer;
use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, IntoDeserializer, VariantAccess, Visitor,
};

use super::{Reader, is_null};
use crate::embed::mismatch::Mismatch;
use crate::vm::Lent;

/// The name of a field or a constructor. As a map's key it may also spell a number or a boolean.
pub(super) struct Label<'a>(pub &'a str);

macro_rules! parsed_keys {
    ($($method:ident => $visit:ident($rust:ty),)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
            // Only the canonical spelling is accepted, or `7` and `07` would become one key.
            match self.0.parse::<$rust>() {
                Ok(key) if key.to_string() == self.0 => visitor.$visit(key),
                _ => self.deserialize_any(visitor),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Label<'_> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_str(self.0)
    }

    parsed_keys! {
        deserialize_bool => visit_bool(bool),
        deserialize_i8 => visit_i8(i8),
        deserialize_i16 => visit_i16(i16),
        deserialize_i32 => visit_i32(i32),
        deserialize_i64 => visit_i64(i64),
        deserialize_i128 => visit_i128(i128),
        deserialize_u8 => visit_u8(u8),
        deserialize_u16 => visit_u16(u16),
        deserialize_u32 => visit_u32(u32),
        deserialize_u64 => visit_u64(u64),
        deserialize_u128 => visit_u128(u128),
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        visitor.visit_enum(StrDeserializer::new(self.0))
    }

    serde::forward_to_deserialize_any! {
        f32 f64 char str string bytes byte_buf unit unit_struct seq tuple tuple_struct map struct
        identifier ignored_any
    }
}

impl<'de> IntoDeserializer<'de, Mismatch> for Label<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// A constructor and its fields, being read as a variant of an enum.
pub(super) struct Constructed<'a> {
    pub reader: Reader<'a>,
    pub name: &'a str,
    pub fields: &'a [Lent],
}

impl<'a> Constructed<'a> {
    fn payload(self) -> Result<Reader<'a>, Mismatch> {
        match self.fields {
            [] => {
                Err(Mismatch(format!("`{}` has no fields, but its variant in Rust has", self.name)))
            }
            fields => Ok(self.reader.payload(fields)),
        }
    }
}

impl<'de> EnumAccess<'de> for Constructed<'_> {
    type Error = Mismatch;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Mismatch> {
        Ok((seed.deserialize(Label(self.name))?, self))
    }
}

impl<'de> VariantAccess<'de> for Constructed<'_> {
    type Error = Mismatch;

    fn unit_variant(self) -> Result<(), Mismatch> {
        match is_null(&self.reader.payload(self.fields).view()) {
            true => Ok(()),
            false => Err(Mismatch(format!(
                "`{}` has fields, but its variant in Rust has none",
                self.name
            ))),
        }
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Mismatch> {
        seed.deserialize(self.payload()?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Mismatch> {
        self.payload()?.deserialize_any(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, _: &[&str], visitor: V) -> Result<V::Value, Mismatch> {
        self.payload()?.deserialize_any(visitor)
    }
}
