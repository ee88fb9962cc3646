//! The specification's rules for when an export may fill an import.

use std::sync::Arc;

use super::{
    AbstractType, DefinedType, ExternType, FunctionType, Pointee, SizeRange, StoredType, ValueType,
};
use crate::diagnostic::count;

impl ExternType {
    /// Whether something of this type may fill an import of the `wanted` type. The reason why not
    /// is a clause in which "it" is the provider.
    pub fn fits(&self, wanted: &ExternType) -> Result<(), String> {
        use ExternType::{Function, Global, Memory, Table, Tag};
        match (self, wanted) {
            (Function(given), Function(wanted)) => {
                require(given.is_subtype(wanted), || given.difference(wanted))
            }
            (Tag(given), Tag(wanted)) => require(given == wanted, || given.difference(wanted)),
            (Global { mutable, content }, Global { mutable: changes, content: wanted }) => {
                require(mutable == changes, || unlike(*mutable, "mutable", "immutable"))?;
                if *mutable { content.equals(wanted) } else { content.fits(wanted) }
            }
            (Memory { size, shared }, Memory { size: wanted, shared: shares }) => {
                require(shared == shares, || unlike(*shared, "shared", "unshared"))?;
                size.fits(wanted, "page")
            }
            (Table { size, element }, Table { size: wanted, element: holds }) => {
                element.equals(holds)?;
                size.fits(wanted, "element")
            }
            _ => Err(format!("it is a {}, but a {} is wanted", self.kind(), wanted.kind())),
        }
    }

    /// The most general type that fits both: that at which one import serves two users.
    pub fn satisfying_both(&self, other: &ExternType) -> Option<ExternType> {
        use ExternType::{Global, Memory, Table};
        let candidate = match (self, other) {
            (Memory { size, shared }, Memory { size: second, .. }) => {
                Memory { size: size.overlap(second)?, shared: *shared }
            }
            (Table { size, element }, Table { size: second, .. }) => {
                Table { size: size.overlap(second)?, element: element.clone() }
            }
            (Global { mutable: false, content }, Global { content: second, .. }) => {
                Global { mutable: false, content: content.common_subtype(second)? }
            }
            // A type has one supertype at most, so unrelated functions have no subtype in common.
            _ if other.fits(self).is_ok() => other.clone(),
            _ => self.clone(),
        };
        (candidate.fits(self).is_ok() && candidate.fits(other).is_ok()).then_some(candidate)
    }
}

fn require(holds: bool, why_not: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(why_not()) }
}

/// Describes a mismatch in a yes-or-no property, such as being shared.
fn unlike(provider_has_it: bool, with: &str, without: &str) -> String {
    let (given, wanted) = if provider_has_it { (with, without) } else { (without, with) };
    format!("it is {given}, but the import is {wanted}")
}

/// Spells out the defined types that a message names.
fn definitions<'a>(named: impl IntoIterator<Item = Option<&'a DefinedType>>) -> String {
    let mut named: Vec<&DefinedType> = named.into_iter().flatten().collect();
    named.dedup();
    let mut text: String = named.iter().map(|ty| format!("; `{ty}` is {}", ty.sketch)).collect();
    if matches!(named[..], [first, second] if first.sketch == second.sketch) {
        text += "; they differ further on, or elsewhere in their groups, which compare whole";
    }
    text
}

impl FunctionType {
    fn is_subtype(&self, other: &FunctionType) -> bool {
        self.defined == other.defined || self.supertypes.contains(&other.defined.digest)
    }

    fn difference(&self, wanted: &FunctionType) -> String {
        for (noun, given, wanted) in [
            ("parameter", &self.params, &wanted.params),
            ("result", &self.results, &wanted.results),
        ] {
            if given.len() != wanted.len() {
                let (given, wanted) = (count(given.len(), noun), wanted.len());
                return format!("it has {given}, but the import has {wanted}");
            }
            if let Some(at) = given.iter().zip(wanted).position(|(a, b)| a != b) {
                let (given, wanted, number) = (&given[at], &wanted[at], at + 1);
                let defined = definitions([given.defined_type(), wanted.defined_type()]);
                return format!("its {noun} {number} is `{given}`, not `{wanted}`{defined}");
            }
        }
        let defined = definitions([Some(&*self.defined), Some(&*wanted.defined)]);
        format!("the signatures agree, but the types are declared differently{defined}")
    }
}

impl SizeRange {
    fn fits(&self, wanted: &SizeRange, unit: &str) -> Result<(), String> {
        let units = |number: u64| format!("{number} {unit}{}", if number == 1 { "" } else { "s" });
        require(self.is_64_bit == wanted.is_64_bit, || unlike(self.is_64_bit, "64-bit", "32-bit"))?;
        require(self.least >= wanted.least, || {
            format!("it starts with {}, but the import needs {}", units(self.least), wanted.least)
        })?;
        match (self.most, wanted.most) {
            (None, Some(allowed)) => {
                Err(format!("it has no maximum, but the import allows {} at most", units(allowed)))
            }
            (Some(most), Some(allowed)) if most > allowed => {
                Err(format!("it may grow to {}, but the import allows {allowed}", units(most)))
            }
            _ => Ok(()),
        }
    }

    fn overlap(&self, other: &SizeRange) -> Option<SizeRange> {
        let least = self.least.max(other.least);
        let most = self.most.into_iter().chain(other.most).min();
        most.is_none_or(|most| least <= most).then_some(SizeRange { least, most, ..*self })
    }
}

impl StoredType {
    /// Covariant matching, for what is only read.
    fn fits(&self, wanted: &StoredType) -> Result<(), String> {
        let is_subtype = match (&self.ty, &wanted.ty) {
            (ValueType::Ref { nullable, .. }, ValueType::Ref { nullable: may_be_null, .. }) => {
                (*may_be_null || !nullable) && self.refers_within(wanted)
            }
            (given, wanted) => given == wanted,
        };
        require(is_subtype, || self.difference(wanted))
    }

    /// Invariant matching, for what is also written.
    fn equals(&self, wanted: &StoredType) -> Result<(), String> {
        self.fits(wanted)?;
        require(self == wanted, || {
            format!("what can be written must have the very same type: {}", self.difference(wanted))
        })
    }

    fn difference(&self, wanted: &StoredType) -> String {
        let defined = definitions([self.ty.defined_type(), wanted.ty.defined_type()]);
        format!("it holds `{}`, not `{}`{defined}", self.ty, wanted.ty)
    }

    fn pointee(&self) -> Option<&Pointee> {
        match &self.ty {
            ValueType::Ref { pointee, .. } => Some(pointee),
            _ => None,
        }
    }

    /// Whether both are references, and this one's pointee is a subtype of the other's.
    fn refers_within(&self, other: &StoredType) -> bool {
        let (Some(lower), Some(upper)) = (self.pointee(), other.pointee()) else { return false };
        match (lower, upper) {
            (Pointee::Defined(lower), Pointee::Defined(upper)) => {
                lower == upper || self.supertypes.contains(&upper.digest)
            }
            (Pointee::Abstract(lower), Pointee::Defined(upper)) => *lower == upper.form.bottom(),
            (_, Pointee::Abstract(upper)) => lower.form().is_subtype(*upper),
        }
    }

    fn common_subtype(&self, other: &StoredType) -> Option<StoredType> {
        let (ValueType::Ref { nullable: first, pointee }, ValueType::Ref { nullable: second, .. }) =
            (&self.ty, &other.ty)
        else {
            return Some(self.clone());
        };
        let nullable = *first && *second;
        let (pointee, supertypes) = if self.refers_within(other) {
            (pointee.clone(), self.supertypes.clone())
        } else if other.refers_within(self) {
            (other.pointee()?.clone(), other.supertypes.clone())
        } else if nullable {
            // The only value that has both types is null.
            (Pointee::Abstract(pointee.form().bottom()), Arc::default())
        } else {
            return None;
        };
        Some(StoredType { ty: ValueType::Ref { nullable, pointee }, supertypes })
    }
}

impl Pointee {
    /// The least abstract type that holds it.
    fn form(&self) -> AbstractType {
        match self {
            Pointee::Abstract(ty) => *ty,
            Pointee::Defined(defined) => defined.form,
        }
    }
}

impl AbstractType {
    fn bottom(self) -> AbstractType {
        match self {
            Self::Any | Self::Eq | Self::I31 | Self::Struct | Self::Array | Self::None => {
                Self::None
            }
            Self::Func | Self::NoFunc => Self::NoFunc,
            Self::Extern | Self::NoExtern => Self::NoExtern,
            Self::Exn | Self::NoExn => Self::NoExn,
        }
    }

    fn is_subtype(self, upper: AbstractType) -> bool {
        self == upper
            || self == upper.bottom()
            || matches!(
                (self, upper),
                (Self::I31 | Self::Struct | Self::Array, Self::Eq | Self::Any)
                    | (Self::Eq, Self::Any)
            )
    }
}
