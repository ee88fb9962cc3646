//! The types of a component's imports and exports, as WIT has them.
//!
//! They are trees that stand alone, so two components' types can be compared. Value types are the same
//! if their structure is. A resource has no structure, and is known only by where it is declared.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::diagnostic::Name;

/// One import or export of a component.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Extern {
    pub name: Name,
    /// How much of the name's end the binary holds apart, as a version suffix.
    pub suffix_length: usize,
    pub position: Position,
    pub item: Item,
    /// The interface that a plain name stands for, as in `import cache: docs:kv/store`.
    pub implements: Option<Name>,
}

/// Which of its component's imports or exports something is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Position {
    Import(usize),
    Export(usize),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Item {
    /// Its members are functions and types. Each type comes before the members that mention it.
    Interface(Vec<Member>),
    Function(FunctionType),
    Type(Arc<NamedType>),
}

/// A resource's functions are members too, named like `[constructor]file` and `[method]file.read`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Member {
    pub name: Name,
    pub item: Item,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FunctionType {
    pub is_async: bool,
    pub params: Vec<(Name, ValueType)>,
    pub result: Option<ValueType>,
}

/// A type that an interface declares, or that is itself an import or an export.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NamedType {
    pub name: Name,
    pub declared_in: Position,
    /// The name of that import or export, if it is an interface.
    pub interface: Option<Name>,
    pub definition: TypeDefinition,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum TypeDefinition {
    Resource,
    /// WIT's `use`, or `type a = b`.
    SameAs(Arc<NamedType>),
    Value(ValueType),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum ValueType {
    Primitive(Primitive),
    /// Never a resource. Records, variants, enums and flags are always mentioned by name.
    Named(Arc<NamedType>),
    Record(Vec<(Name, ValueType)>),
    Variant(Vec<(Name, Option<ValueType>)>),
    Enum(Vec<Name>),
    Flags(Vec<Name>),
    List(Box<ValueType>),
    FixedList(Box<ValueType>, u32),
    Map(Box<ValueType>, Box<ValueType>),
    Tuple(Vec<ValueType>),
    Option(Box<ValueType>),
    Result {
        ok: Option<Box<ValueType>>,
        error: Option<Box<ValueType>>,
    },
    Own(Arc<NamedType>),
    Borrow(Arc<NamedType>),
    Future(Option<Box<ValueType>>),
    Stream(Option<Box<ValueType>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Primitive {
    Bool,
    S8,
    U8,
    S16,
    U16,
    S32,
    U32,
    S64,
    U64,
    F32,
    F64,
    Char,
    String,
    ErrorContext,
}

impl Extern {
    /// The name by which the binary format refers to it.
    pub(super) fn written_name(&self) -> &str {
        &self.name[..self.name.len() - self.suffix_length]
    }

    /// An interface's members, or else the import or export itself.
    pub fn members(&self) -> impl Iterator<Item = (&Name, &Item)> {
        let (members, itself) = match &self.item {
            Item::Interface(members) => (&members[..], None),
            item => (&[][..], Some((&self.name, item))),
        };
        members.iter().map(|member| (&member.name, &member.item)).chain(itself)
    }

    pub fn functions(&self) -> impl Iterator<Item = (&Name, &FunctionType)> {
        self.members().filter_map(|(name, item)| match item {
            Item::Function(function) => Some((name, function)),
            Item::Interface(_) | Item::Type(_) => None,
        })
    }

    pub fn types(&self) -> impl Iterator<Item = &Arc<NamedType>> {
        self.members().filter_map(|(_, item)| match item {
            Item::Type(named) => Some(named),
            Item::Interface(_) | Item::Function(_) => None,
        })
    }

    /// Its type that stands for `wanted`, when it fills the import that declares that.
    pub fn type_for(&self, wanted: &NamedType) -> Option<&Arc<NamedType>> {
        self.types().find(|named| named.interface.is_none() || named.name == wanted.name)
    }

    /// Whether it has no functions and declares no resource. Such an import needs no provider.
    pub fn has_only_types(&self) -> bool {
        self.functions().next().is_none()
            && self.types().all(|named| !matches!(named.definition, TypeDefinition::Resource))
    }

    /// The original declaration of each resource that it mentions, once.
    pub fn resources(&self) -> Vec<&NamedType> {
        let mut found = indexmap::IndexMap::<_, _, rustc_hash::FxBuildHasher>::default();
        self.visit_mentions(&mut |named| {
            if matches!(named.definition, TypeDefinition::Resource) {
                found.insert(named.key(), named);
            }
        });
        found.into_values().collect()
    }

    /// Calls `visit` on each named type that it mentions, and on those that their definitions mention.
    pub fn visit_mentions<'a>(&'a self, visit: &mut impl FnMut(&'a NamedType)) {
        self.types().for_each(|named| named.visit_mentions(visit));
        for (_, function) in self.functions() {
            function.value_types().for_each(|ty| ty.visit_mentions(visit));
        }
    }
}

impl FunctionType {
    /// Those of its parameters, and then of its result.
    pub fn value_types(&self) -> impl Iterator<Item = &ValueType> {
        self.params.iter().map(|(_, ty)| ty).chain(&self.result)
    }
}

impl NamedType {
    /// The declaration that its `use`s and aliases lead to.
    pub fn original(&self) -> &Self {
        let mut named = self;
        while let TypeDefinition::SameAs(earlier) = &named.definition {
            named = earlier;
        }
        named
    }

    /// `None` for a resource.
    pub fn structure(&self) -> Option<&ValueType> {
        match &self.original().definition {
            TypeDefinition::Value(ty) => Some(ty.structure()),
            TypeDefinition::Resource | TypeDefinition::SameAs(_) => None,
        }
    }

    pub fn is_resource(&self) -> bool {
        self.structure().is_none()
    }

    /// What tells it from the other types of its component.
    pub fn key(&self) -> (Position, &Name) {
        (self.declared_in, &self.name)
    }

    fn visit_mentions<'a>(&'a self, visit: &mut impl FnMut(&'a NamedType)) {
        visit(self);
        match &self.definition {
            TypeDefinition::Resource => {}
            TypeDefinition::SameAs(earlier) => earlier.visit_mentions(visit),
            TypeDefinition::Value(ty) => ty.visit_mentions(visit),
        }
    }
}

impl ValueType {
    /// What it is once its name is looked up. Never `Named`.
    pub fn structure(&self) -> &Self {
        match self {
            Self::Named(named) => named.structure().unwrap_or(self),
            _ => self,
        }
    }

    /// The types that are written directly inside it.
    pub fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Primitive(_) | Self::Enum(_) | Self::Flags(_) => vec![],
            Self::Named(_) | Self::Own(_) | Self::Borrow(_) => vec![],
            Self::Record(fields) => fields.iter().map(|(_, ty)| ty).collect(),
            Self::Variant(cases) => cases.iter().flat_map(|(_, payload)| payload).collect(),
            Self::List(item) | Self::FixedList(item, _) | Self::Option(item) => vec![item],
            Self::Map(key, value) => vec![key, value],
            Self::Tuple(items) => items.iter().collect(),
            Self::Result { ok, error } => {
                ok.as_deref().into_iter().chain(error.as_deref()).collect()
            }
            Self::Future(item) | Self::Stream(item) => item.as_deref().into_iter().collect(),
        }
    }

    /// Whether it, or any type inside it, passes the test. Names are looked up first.
    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        let ty = self.structure();
        test(ty) || ty.parts().into_iter().any(|part| part.contains(test))
    }

    fn visit_mentions<'a>(&'a self, visit: &mut impl FnMut(&'a NamedType)) {
        match self {
            Self::Named(named) | Self::Own(named) | Self::Borrow(named) => {
                named.visit_mentions(visit)
            }
            _ => self.parts().into_iter().for_each(|part| part.visit_mentions(visit)),
        }
    }
}
