//! The insides of a sample: the parts of a tuple or a struct, and the variant of an enum.

use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, IntoDeserializer, SeqAccess, VariantAccess, Visitor,
};

use super::NoSample;
use super::probe::Probe;
use crate::types::Type;

/// A probe for each part, made only when serde asks for that part.
pub(super) struct Parts<I>(pub I);

impl<'de, 'a, I: Iterator<Item = Probe<'a>>> SeqAccess<'de> for Parts<I> {
    type Error = NoSample;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, NoSample> {
        self.0.next().map(|probe| seed.deserialize(probe)).transpose()
    }
}

pub(super) struct VariantProbe<'a> {
    pub probe: Probe<'a>,
    pub name: &'static str,
    /// If set, the variant is selected by position. serde lists aliases among the variants' names,
    /// and an alias needs no constructor of its name. An enum with aliases rejects the last
    /// position, which makes it pass the check.
    pub index: Option<usize>,
}

impl VariantProbe<'_> {
    /// The fields of the constructor named like this variant. Records a mismatch unless there are
    /// `count` of them.
    fn fields(&self, count: usize) -> Option<Vec<Type>> {
        self.probe.expect(|_| {
            let constructor = self
                .probe
                .constructors()
                .into_iter()
                .find(|constructor| constructor.name == self.name);
            Some(constructor?.fields).filter(|fields| fields.len() == count)
        })
    }

    fn only_field(&self) -> Option<Type> {
        self.fields(1)?.pop()
    }
}

impl<'de> EnumAccess<'de> for VariantProbe<'_> {
    type Error = NoSample;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), NoSample> {
        let tag = match self.index {
            Some(index) => seed.deserialize(index.into_deserializer()),
            None => seed.deserialize(self.name.into_deserializer()),
        };
        tag.map(|tag| (tag, self))
    }
}

impl<'de> VariantAccess<'de> for VariantProbe<'_> {
    type Error = NoSample;

    fn unit_variant(self) -> Result<(), NoSample> {
        self.fields(0);
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, NoSample> {
        seed.deserialize(self.probe.at(self.only_field().as_ref()))
    }

    fn tuple_variant<V: Visitor<'de>>(
        self,
        count: usize,
        visitor: V,
    ) -> Result<V::Value, NoSample> {
        let fields = self.fields(count);
        self.probe.parts((0..count).map(|index| fields.as_ref()?.get(index)), visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        labels: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, NoSample> {
        self.probe.at(self.only_field().as_ref()).deserialize_struct(self.name, labels, visitor)
    }
}
