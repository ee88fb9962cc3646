//! The definitions behind a type, against which Rust's values and types are checked.

use rustc_hash::FxHashMap;

use crate::data::Collection;
use crate::diagnostic::{Name, abbreviate};
use crate::link::Linker;
use crate::types::{Constructor, Head, Type, TypeDefKind};

/// The datatypes that one type reaches. It owns them, so it can outlive the link.
pub(super) struct Datatypes {
    by_number: FxHashMap<u32, DatatypeShape>,
}

struct DatatypeShape {
    name: Name,
    params: Vec<Name>,
    /// None for an opaque type, whose values only its own module may make.
    constructors: Vec<Constructor>,
    container: Option<Container>,
}

/// The standard types that are opaque, and that Rust can make all the same.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Container {
    Bytes,
    Of(Collection),
}

impl Container {
    /// Each of these modules has one datatype.
    fn in_module(name: &str) -> Option<Self> {
        let name = name.strip_prefix("std/")?;
        let kinds = [Collection::Array, Collection::Table, Collection::Map, Collection::Set];
        let collection = kinds.into_iter().find(|it| it.module() == name).map(Self::Of);
        collection.or((name == "bytes").then_some(Self::Bytes))
    }
}

impl Datatypes {
    pub fn new(linker: &Linker, ty: &Type) -> Self {
        let (mut by_number, mut pending) = (FxHashMap::default(), ty.named().collect::<Vec<_>>());
        while let Some(number) = pending.pop() {
            by_number.entry(number).or_insert_with(|| {
                let (part, definition) = linker.definition(number);
                let mut constructors = match &definition.kind {
                    TypeDefKind::Data { opaque: false, constructors } => constructors.clone(),
                    _ => vec![],
                };
                for field in constructors.iter_mut().flat_map(|it| &mut it.fields) {
                    *field = linker.expand(part, field).unwrap_or(Type::Unknown);
                    pending.extend(field.named());
                }
                DatatypeShape {
                    name: linker.type_name(number),
                    params: definition.params.clone(),
                    constructors,
                    container: Container::in_module(&linker.unit(part).name),
                }
            });
        }
        Self { by_number }
    }

    pub fn show(&self, ty: &Type) -> String {
        abbreviate(ty.show(&|number| self.by_number[&number].name.clone()))
    }

    /// For a container, which one it is, and the type of an item in the list that it crosses as.
    pub fn container(&self, ty: &Type) -> Option<(Container, Type)> {
        let Type::Apply(Head::Named(number), arguments) = ty else { return None };
        let item = match &arguments[..] {
            [] => Type::Apply(Head::Int, vec![]),
            [only] => only.clone(),
            _ => Type::Apply(Head::Tuple, arguments.clone()),
        };
        Some((self.by_number[number].container?, item))
    }

    /// The constructors of a datatype, with its arguments put into their fields.
    pub fn constructors(&self, ty: &Type) -> Vec<Constructor> {
        let Type::Apply(Head::Named(number), arguments) = ty else { return vec![] };
        let DatatypeShape { params, constructors, .. } = &self.by_number[number];
        let field = |field: &Type| field.instantiate(params, arguments).unwrap_or(Type::Unknown);
        constructors
            .iter()
            .map(|it| Constructor {
                name: it.name.clone(),
                fields: it.fields.iter().map(field).collect(),
            })
            .collect()
    }
}

/// The `T` of a type that is `None | Some T`.
pub(super) fn optional(constructors: &[Constructor]) -> Option<&Type> {
    let fields =
        |name: &str| constructors.iter().find(|it| it.name == name).map(|it| &it.fields[..]);
    match (constructors.len(), fields("None")?, fields("Some")?) {
        (2, [], [inner]) => Some(inner),
        _ => None,
    }
}
