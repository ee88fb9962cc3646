//! The serializer that turns any Rust value into a [`Given`].

use std::rc::Rc;

use serde::ser::{self, Serialize, Serializer};

use super::given::{Given, GivenMember};
use super::unfit::Unfit;
use super::verbatim;
use crate::diagnostic::limits;
use crate::stack;

pub(super) fn capture(value: impl Serialize) -> Result<Given, Unfit> {
    Capture { depth: 0 }.inner(&value)
}

#[derive(Clone, Copy)]
struct Capture {
    depth: usize,
}

impl Capture {
    fn inner<T: Serialize + ?Sized>(self, value: &T) -> Result<Given, Unfit> {
        if self.depth > limits::RUST_INPUT_NESTING {
            return Err(Unfit::too_deep(limits::RUST_INPUT_NESTING));
        }
        stack::deep_in_data(|| value.serialize(Self { depth: self.depth + 1 }))
    }

    fn compound<T>(self, variant: Option<&'static str>) -> Result<Compound<T>, Unfit> {
        Ok(Compound { capture: self, variant, parts: vec![], key: None })
    }
}

macro_rules! scalars {
    ($($method:ident: $rust:ty => $variant:ident,)*) => {$(
        fn $method(self, value: $rust) -> Result<Given, Unfit> {
            Ok(Given::$variant(value.into()))
        }
    )*};
}

impl Serializer for Capture {
    type Ok = Given;
    type Error = Unfit;
    type SerializeSeq = Compound<Given>;
    type SerializeTuple = Compound<Given>;
    type SerializeTupleStruct = Compound<Given>;
    type SerializeTupleVariant = Compound<Given>;
    type SerializeMap = Compound<GivenMember>;
    type SerializeStruct = Compound<GivenMember>;
    type SerializeStructVariant = Compound<GivenMember>;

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

    fn serialize_char(self, character: char) -> Result<Given, Unfit> {
        Ok(Given::text(character.encode_utf8(&mut [0; 4])))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Given, Unfit> {
        self.collect_seq(bytes)
    }

    fn serialize_none(self) -> Result<Given, Unfit> {
        Ok(Given::None)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Given, Unfit> {
        Ok(Given::Some(self.inner(value)?.into()))
    }

    fn serialize_unit(self) -> Result<Given, Unfit> {
        Ok(Given::Unit)
    }

    fn serialize_unit_struct(self, _: &str) -> Result<Given, Unfit> {
        Ok(Given::Unit)
    }

    fn serialize_unit_variant(self, _: &str, _: u32, name: &'static str) -> Result<Given, Unfit> {
        Ok(Given::Variant(name, None))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &str,
        value: &T,
    ) -> Result<Given, Unfit> {
        self.inner(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Result<Given, Unfit> {
        Ok(Given::Variant(name, Some(self.inner(value)?.into())))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound<Given>, Unfit> {
        self.compound(None)
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound<Given>, Unfit> {
        self.compound(None)
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Compound<Given>, Unfit> {
        self.compound(None)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Compound<Given>, Unfit> {
        self.compound(Some(name))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound<GivenMember>, Unfit> {
        self.compound(None)
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Compound<GivenMember>, Unfit> {
        self.compound(None)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Compound<GivenMember>, Unfit> {
        self.compound(Some(name))
    }
}

/// The items or the members of a value, as they come.
struct Compound<T> {
    capture: Capture,
    /// The variant whose payload they are.
    variant: Option<&'static str>,
    parts: Vec<T>,
    /// A map's key that waits for its value.
    key: Option<Given>,
}

impl<T> Compound<T> {
    fn finish(self, gather: fn(Rc<[T]>) -> Given) -> Result<Given, Unfit> {
        let whole = gather(self.parts.into());
        Ok(match self.variant {
            Some(name) => Given::Variant(name, Some(whole.into())),
            None => whole,
        })
    }
}

macro_rules! with_items {
    ($($kind:ident::$method:ident),*) => {$(
        impl ser::$kind for Compound<Given> {
            type Ok = Given;
            type Error = Unfit;

            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Result<(), Unfit> {
                self.parts.push(self.capture.inner(item)?);
                Ok(())
            }

            fn end(self) -> Result<Given, Unfit> {
                self.finish(Given::Items)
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
        impl ser::$kind for Compound<GivenMember> {
            type Ok = Given;
            type Error = Unfit;

            fn serialize_field<T: Serialize + ?Sized>(
                &mut self,
                name: &'static str,
                value: &T,
            ) -> Result<(), Unfit> {
                self.parts.push((Given::text(name), self.capture.inner(value)?));
                Ok(())
            }

            fn end(self) -> Result<Given, Unfit> {
                verbatim::meaning(&self.parts).unwrap_or_else(|| self.finish(Given::Members))
            }
        }
    )*};
}

with_fields!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Compound<GivenMember> {
    type Ok = Given;
    type Error = Unfit;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Unfit> {
        self.key = Some(self.capture.inner(key)?);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Unfit> {
        let key = self.key.take().ok_or_else(|| Unfit("a map has a value with no key".into()))?;
        self.parts.push((key, self.capture.inner(value)?));
        Ok(())
    }

    fn end(self) -> Result<Given, Unfit> {
        self.finish(Given::Members)
    }
}
