//! Compares a Rust type with one of ours before any value exists, by tracing how serde reads it.
//!
//! A type with its own `Deserialize` may not be traceable. It then passes here, and its values are
//! still checked one by one as they cross.

use rustc_hash::FxHashSet;
use serde::de::DeserializeOwned;
use serde_reflection::{
    ContainerFormat, Format, Named, Registry, Tracer, TracerConfig, VariantFormat,
};

use super::convert::{Converter, optional};
use crate::types::{Head, Type};

pub(super) struct RustType {
    pub name: &'static str,
    format: Option<Format>,
    containers: Registry,
}

impl RustType {
    pub fn of<T: DeserializeOwned>() -> Self {
        let mut tracer = Tracer::new(TracerConfig::default().is_human_readable(true));
        let format = tracer.trace_simple_type::<T>().ok().map(|(format, _)| format);
        Self { name: std::any::type_name::<T>(), format, containers: tracer.registry_unchecked() }
    }

    pub fn may_be(&self, ty: &Type, converter: &Converter) -> bool {
        let mut comparison =
            Comparison { containers: &self.containers, converter, entered: FxHashSet::default() };
        self.format.as_ref().is_none_or(|format| comparison.fits(format, ty))
    }
}

struct Comparison<'a> {
    containers: &'a Registry,
    converter: &'a Converter,
    /// The named types being compared. Tracing keeps one definition for each name, so a generic
    /// type is looked into at its first use only.
    entered: FxHashSet<&'a str>,
}

impl<'a> Comparison<'a> {
    fn fits(&mut self, format: &'a Format, ty: &Type) -> bool {
        use Format::{I8, I16, I32, I64, I128, U8, U16, U32, U64, U128};
        match (format, ty.head(), ty.arguments()) {
            (Format::Variable(_), ..) => true,
            (Format::TypeName(name), ..) => {
                !self.entered.insert(name)
                    || self.containers.get(name).is_none_or(|it| self.container_fits(it, ty))
            }
            (I8 | I16 | I32 | I64 | I128 | U8 | U16 | U32 | U64 | U128, Some(Head::Int), _) => true,
            (Format::F32 | Format::F64, Some(Head::Float), _)
            | (Format::Bool, Some(Head::Bool), _) => true,
            (Format::Str | Format::Char, Some(Head::Str), _)
            | (Format::Unit, Some(Head::Tuple), []) => true,
            (Format::Bytes | Format::Map { .. }, Some(Head::List | Head::Record(_)), _) => true,
            (
                Format::Seq(item) | Format::TupleArray { content: item, .. },
                Some(Head::List),
                [own],
            ) => self.fits(item, own),
            (Format::TupleArray { content, size }, Some(Head::Tuple), own) => {
                *size == own.len() && own.iter().all(|own| self.fits(content, own))
            }
            (Format::Tuple(items), Some(Head::Tuple), own) => self.all_fit(items, own),
            (Format::Option(inner), ..) => {
                optional(&self.converter.constructors(ty)).is_some_and(|own| self.fits(inner, own))
            }
            _ => false,
        }
    }

    fn all_fit(&mut self, formats: &'a [Format], types: &[Type]) -> bool {
        formats.len() == types.len()
            && formats.iter().zip(types).all(|(format, ty)| self.fits(format, ty))
    }

    fn container_fits(&mut self, container: &'a ContainerFormat, ty: &Type) -> bool {
        match container {
            ContainerFormat::UnitStruct => self.fits(&Format::Unit, ty),
            ContainerFormat::NewTypeStruct(inner) => self.fits(inner, ty),
            ContainerFormat::TupleStruct(items) => {
                ty.head() == Some(&Head::Tuple) && self.all_fit(items, ty.arguments())
            }
            ContainerFormat::Struct(fields) => self.record_fits(fields, ty),
            ContainerFormat::Enum(variants) => {
                let constructors = self.converter.constructors(ty);
                variants.values().all(|variant| {
                    let namesake = constructors.iter().find(|it| it.name == variant.name);
                    namesake.is_some_and(|it| self.variant_fits(&variant.value, &it.fields))
                })
            }
        }
    }

    fn record_fits(&mut self, fields: &'a [Named<Format>], ty: &Type) -> bool {
        let Type::Apply(Head::Record(labels), types) = ty else { return false };
        let position = |name: &str| labels.iter().position(|label| label == name);
        fields.iter().all(|field| {
            position(&field.name).is_some_and(|at| self.fits(&field.value, &types[at]))
        })
    }

    fn variant_fits(&mut self, variant: &'a VariantFormat, fields: &[Type]) -> bool {
        match (variant, fields) {
            (VariantFormat::Variable(_), _) | (VariantFormat::Unit, []) => true,
            (VariantFormat::NewType(inner), [only]) => self.fits(inner, only),
            (VariantFormat::Struct(named), [only]) => self.record_fits(named, only),
            (VariantFormat::Tuple(items), _) => self.all_fit(items, fields),
            _ => false,
        }
    }
}
