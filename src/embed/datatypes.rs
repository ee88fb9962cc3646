//! The definitions of the datatypes that a Bindery type mentions, for checking Rust values and
//! types against it.

use rustc_hash::FxHashMap;

use crate::data::Collection;
use crate::diagnostic::{Name, abbreviate};
use crate::link::Link;
use crate::types::{Constructor, Head, Type, TypeDefKind};

/// The datatypes that one type mentions, directly or through their fields. They are copied out of
/// the linker, so that a bound function can keep them.
pub(super) struct Datatypes {
    by_number: FxHashMap<u32, Datatype>,
}

struct Datatype {
    name: Name,
    params: Vec<Name>,
    /// Empty for an opaque type, whose values only its own module may make.
    constructors: Vec<Constructor>,
    container: Option<Container>,
}

/// The opaque standard types whose values Rust is allowed to make.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Container {
    Bytes,
    Of(Collection),
}

impl Container {
    /// The container that a standard module defines. Each of these modules has only one datatype.
    fn in_module(name: &str) -> Option<Self> {
        let name = name.strip_prefix("std/")?;
        let kinds = [Collection::Array, Collection::Table, Collection::Map, Collection::Set];
        let collection = kinds.into_iter().find(|kind| kind.module() == name).map(Self::Of);
        collection.or((name == "bytes").then_some(Self::Bytes))
    }
}

impl Datatypes {
    pub fn new(link: &Link, ty: &Type) -> Self {
        let (mut by_number, mut pending) = (FxHashMap::default(), ty.named().collect::<Vec<_>>());
        while let Some(number) = pending.pop() {
            by_number.entry(number).or_insert_with(|| {
                let (part, definition) = link.types.definition(number);
                let mut constructors = match &definition.kind {
                    TypeDefKind::Data { opaque: false, constructors } => constructors.clone(),
                    // The engine checks each handle of a component's resource, so Rust may pass one back.
                    _ if link.instances.interface(part).facade.is_some() => {
                        definition.constructors().to_vec()
                    }
                    _ => vec![],
                };
                for field in constructors.iter_mut().flat_map(|constructor| &mut constructor.fields)
                {
                    *field = link.types.expand(part, field).unwrap_or(Type::Unknown);
                    pending.extend(field.named());
                }
                Datatype {
                    name: link.types.name(number),
                    params: definition.params.clone(),
                    constructors,
                    container: Container::in_module(&link.instances.unit(part).name),
                }
            });
        }
        Self { by_number }
    }

    pub fn show(&self, ty: &Type) -> String {
        abbreviate(ty.show(&|number| self.by_number[&number].name.clone()))
    }

    /// If `ty` is a container, its kind and the type of its items. The items of a map or a table
    /// are pairs.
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
        let Datatype { params, constructors, .. } = &self.by_number[number];
        let field = |field: &Type| field.instantiate(params, arguments).unwrap_or(Type::Unknown);
        constructors
            .iter()
            .map(|constructor| Constructor {
                name: constructor.name.clone(),
                fields: constructor.fields.iter().map(field).collect(),
            })
            .collect()
    }
}

/// The `T` of a type that is `None | Some T`.
pub(super) fn optional(constructors: &[Constructor]) -> Option<&Type> {
    let fields = |name: &str| {
        constructors
            .iter()
            .find(|constructor| constructor.name == name)
            .map(|constructor| &constructor.fields[..])
    };
    match (constructors.len(), fields("None")?, fields("Some")?) {
        (2, [], [inner]) => Some(inner),
        _ => None,
    }
}
