//! The deserializer that invents a sample, and records any request that the Bindery type cannot
//! meet.

use std::any::type_name;

use serde::de::value::MapDeserializer;
use serde::de::{Deserializer, IntoDeserializer, Visitor};

use super::parts::{Parts, VariantProbe};
use super::{Choice, NoSample, Search};
use crate::embed::datatypes::{Datatypes, optional};
use crate::stack;
use crate::types::{Constructor, Head, Type};

/// A deeper sample counts as endless. This catches a struct that always contains itself.
const DEEPEST_SAMPLE: usize = 128;

#[derive(Clone, Copy)]
pub(super) struct Probe<'a> {
    pub search: &'a Search,
    pub datatypes: &'a Datatypes,
    /// `None` where there is nothing to compare with.
    pub ty: Option<&'a Type>,
    pub depth: usize,
}

type Sample<T> = Result<T, NoSample>;

impl<'a> Probe<'a> {
    /// The probe for a part of the sample.
    pub fn at(self, ty: Option<&'a Type>) -> Self {
        Self { ty, depth: self.depth + 1, ..self }
    }

    /// Applies `find` to the Bindery type, and records a mismatch if it gives `None`.
    pub fn expect<T>(self, find: impl FnOnce(&'a Type) -> Option<T>) -> Option<T> {
        let found = find(self.ty?);
        self.search.found_mismatch.update(|earlier| earlier || found.is_none());
        found
    }

    fn expect_head(self, fits: impl FnOnce(&Head) -> bool) -> Option<&'a [Type]> {
        self.expect(|ty| fits(ty.head()?).then(|| ty.arguments()))
    }

    fn contained_item(self) -> Option<Type> {
        self.datatypes.container(self.ty?).map(|(_, item)| item)
    }

    fn expect_sequence_or_record(self) {
        if self.contained_item().is_none() {
            self.expect_head(|head| matches!(head, Head::List | Head::Record(_)));
        }
    }

    pub fn constructors(self) -> Vec<Constructor> {
        self.ty.map_or(vec![], |ty| self.datatypes.constructors(ty))
    }

    fn enter<T>(self, level: impl FnOnce() -> Sample<T>) -> Sample<T> {
        if self.depth > DEEPEST_SAMPLE { Err(NoSample::Endless) } else { stack::deep(level) }
    }

    pub fn parts<'de, V: Visitor<'de>>(
        self,
        types: impl Iterator<Item = Option<&'a Type>>,
        visitor: V,
    ) -> Sample<V::Value> {
        self.enter(|| visitor.visit_seq(Parts(types.map(|ty| self.at(ty)))))
    }

    /// Builds a sequence, a map or an option, telling `build` whether to give it an item.
    fn container<T>(self, build: impl FnOnce(bool) -> Sample<T>) -> Sample<T> {
        let container = type_name::<T>();
        let choice = Choice::Item { container };
        let is_new = self.search.opened.borrow_mut().insert((container, self.ty.cloned()));
        match is_new && self.search.allows(choice) {
            true => self.search.choose(choice, || self.enter(|| build(true))),
            false => build(false),
        }
    }
}

macro_rules! scalars {
    ($($method:ident: $head:pat => $visit:ident($sample:expr),)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Sample<V::Value> {
            self.expect_head(|head| matches!(head, $head));
            visitor.$visit($sample)
        }
    )*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = NoSample;

    scalars! {
        deserialize_bool: Head::Bool => visit_bool(false),
        deserialize_i8: Head::Int => visit_i8(0),
        deserialize_i16: Head::Int => visit_i16(0),
        deserialize_i32: Head::Int => visit_i32(0),
        deserialize_i64: Head::Int => visit_i64(0),
        deserialize_i128: Head::Int => visit_i128(0),
        deserialize_u8: Head::Int => visit_u8(0),
        deserialize_u16: Head::Int => visit_u16(0),
        deserialize_u32: Head::Int => visit_u32(0),
        deserialize_u64: Head::Int => visit_u64(0),
        deserialize_u128: Head::Int => visit_u128(0),
        deserialize_f32: Head::Float => visit_f32(0.0),
        deserialize_f64: Head::Float => visit_f64(0.0),
        deserialize_char: Head::Str => visit_char('a'),
        deserialize_str: Head::Str => visit_str(""),
        deserialize_string: Head::Str => visit_str(""),
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Sample<V::Value> {
        self.expect_sequence_or_record();
        visitor.visit_bytes(&[])
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Sample<V::Value> {
        self.deserialize_bytes(visitor)
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Sample<V::Value> {
        self.expect(|ty| (*ty == Type::Apply(Head::Tuple, vec![])).then_some(()));
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Sample<V::Value> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Sample<V::Value> {
        self.enter(|| visitor.visit_newtype_struct(self.at(self.ty)))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Sample<V::Value> {
        let constructors = self.constructors();
        let inner = self.expect(|_| optional(&constructors));
        self.container(|has_item| match has_item {
            true => visitor.visit_some(self.at(inner)),
            false => visitor.visit_none(),
        })
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Sample<V::Value> {
        let contained = self.contained_item();
        let item =
            contained.as_ref().or_else(|| self.expect_head(|head| *head == Head::List)?.first());
        self.container(|has_item| self.parts(has_item.then_some(item).into_iter(), visitor))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Sample<V::Value> {
        self.expect_sequence_or_record();
        self.container(|has_item| {
            let entry = has_item.then_some((self.at(None), self.at(None)));
            visitor.visit_map(MapDeserializer::new(entry.into_iter()))
        })
    }

    /// serde reads an array as a tuple too, so a list will do.
    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Sample<V::Value> {
        let contained = self.contained_item();
        let types = self.expect(|ty| match (ty.head()?, ty.arguments()) {
            _ if let Some(item) = &contained => Some(vec![item; length]),
            (Head::Tuple, items) if items.len() == length => Some(Vec::from_iter(items)),
            (Head::List, [item]) => Some(vec![item; length]),
            _ => None,
        });
        self.parts((0..length).map(|index| Some(types.as_ref()?[index])), visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &str,
        length: usize,
        visitor: V,
    ) -> Sample<V::Value> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &[&str],
        visitor: V,
    ) -> Sample<V::Value> {
        self.expect_head(|head| matches!(head, Head::Record(_)));
        let field = |name: &&str| {
            self.expect(|ty| {
                let Type::Apply(Head::Record(labels), types) = ty else { return None };
                types.get(labels.iter().position(|label| label == name)?)
            })
        };
        self.parts(fields.iter().map(field), visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Sample<V::Value> {
        let (search, of) = (self.search, type_name::<V::Value>());
        if self.depth == 0 {
            search.outermost_variants.set(variants.len());
            let index = search.outermost_variant.get();
            let name = variants.get(index).ok_or(NoSample::Refused)?;
            return visitor.visit_enum(VariantProbe { probe: self, name, index: Some(index) });
        }
        if search.open_enums.borrow().contains(&of) {
            return Err(NoSample::Endless);
        }
        let is_allowed = |name: &&&'static str| search.allows(Choice::Variant { of, name });
        let name = variants.iter().find(is_allowed).ok_or(NoSample::Endless)?;
        search.choose(Choice::Variant { of, name }, || {
            search.open_enums.borrow_mut().push(of);
            let sample =
                self.enter(|| visitor.visit_enum(VariantProbe { probe: self, name, index: None }));
            search.open_enums.borrow_mut().pop();
            sample
        })
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Sample<V::Value> {
        Err(NoSample::Refused)
    }

    serde::forward_to_deserialize_any!(identifier ignored_any);
}

impl<'de> IntoDeserializer<'de, NoSample> for Probe<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
