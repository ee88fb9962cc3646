//! Values between serde and the evaluator, by way of JSON's data model.
//!
//! A value on its way in is read against the type that it must have, so Rust code can no more get
//! a program stuck than checked source can.

use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::calculus::Shape;
use crate::calculus::data::{Datum, Store, to_json};
use crate::diagnostic::{Name, abbreviate, limits};
use crate::link::Linker;
use crate::types::{Constructor, Head, Type, TypeDefKind};

pub(super) fn read<R: DeserializeOwned, S: Store>(
    store: &S,
    value: &S::Value,
) -> Result<R, String> {
    let json = to_json(store, value).map_err(|fault| fault.diagnostic().message)?;
    let without_position =
        |text: String| text.rsplit_once(" at line ").map_or(text.clone(), |(it, _)| it.to_owned());
    serde_json::from_str(&json).map_err(|cause| without_position(cause.to_string()))
}

/// The datatypes that one type reaches. It owns them, so it can outlive the link.
pub(super) struct Converter {
    datatypes: FxHashMap<u32, Datatype>,
}

struct Datatype {
    name: Name,
    params: Vec<Name>,
    /// None for an opaque type, whose values only its own module may make.
    constructors: Vec<Constructor>,
}

impl Converter {
    pub fn new(linker: &Linker, ty: &Type) -> Self {
        let (mut datatypes, mut pending) = (FxHashMap::default(), ty.named().collect::<Vec<_>>());
        while let Some(number) = pending.pop() {
            datatypes.entry(number).or_insert_with(|| {
                let (part, definition) = linker.definition(number);
                let mut constructors = match &definition.kind {
                    TypeDefKind::Data { opaque: false, constructors } => constructors.clone(),
                    _ => vec![],
                };
                for field in constructors.iter_mut().flat_map(|it| &mut it.fields) {
                    *field = linker.expand(part, field).unwrap_or(Type::Unknown);
                    pending.extend(field.named());
                }
                Datatype {
                    name: linker.type_name(number),
                    params: definition.params.clone(),
                    constructors,
                }
            });
        }
        Self { datatypes }
    }

    pub fn show(&self, ty: &Type) -> String {
        abbreviate(ty.show(&|number| self.datatypes[&number].name.clone()))
    }

    /// The constructors of a datatype, with its arguments put into their fields.
    pub fn constructors(&self, ty: &Type) -> Vec<Constructor> {
        let Type::Apply(Head::Named(number), arguments) = ty else { return vec![] };
        let Datatype { params, constructors, .. } = &self.datatypes[number];
        let field = |field: &Type| field.instantiate(params, arguments).unwrap_or(Type::Unknown);
        constructors
            .iter()
            .map(|it| Constructor {
                name: it.name.clone(),
                fields: it.fields.iter().map(field).collect(),
            })
            .collect()
    }

    pub fn datum(&self, value: &Value, ty: &Type) -> Result<Datum, String> {
        let unfit = || format!("{} is no `{}`", abbreviate(value.to_string()), self.show(ty));
        let (head, parts) = match ty {
            Type::Apply(head, parts) => (head, &parts[..]),
            Type::Variable(_) => {
                return Err(format!(
                    "Rust cannot choose a type for `{}`; export a version with a definite type",
                    self.show(ty)
                ));
            }
            Type::Unknown => return Err(unfit()),
        };
        limits::deep(|| match (head, value) {
            (Head::Int, Value::Number(n)) => {
                n.as_i128().map(|n| Datum::integer(n.into())).ok_or_else(unfit)
            }
            (Head::Float, Value::Number(x)) if x.is_f64() => {
                x.as_f64().map(Datum::Float).ok_or_else(unfit)
            }
            (Head::Bool, Value::Bool(truth)) => Ok(Datum::Bool(*truth)),
            (Head::Str, Value::String(text)) => Ok(Datum::text(text.clone())),
            (Head::List, Value::Array(items)) => {
                self.all(items, std::iter::repeat(&parts[0])).map(Datum::List)
            }
            (Head::List, Value::Object(members)) => {
                let pairs = members
                    .iter()
                    .map(|(key, value)| Value::from([key.as_str().into(), value.clone()]));
                self.datum(&pairs.collect(), ty)
            }
            (Head::Tuple, Value::Null) if parts.is_empty() => Ok(Datum::UNIT),
            (Head::Tuple, Value::Array(items)) if items.len() == parts.len() => {
                Ok(Datum::Data(Shape::Tuple, self.all(items, parts)?))
            }
            (Head::Record(labels), Value::Object(members)) if members.len() == labels.len() => {
                let fields: Option<Vec<_>> =
                    labels.iter().map(|label| members.get(label.as_str())).collect();
                Ok(Datum::Data(
                    Shape::Record(labels.clone()),
                    self.all(fields.ok_or_else(unfit)?, parts)?,
                ))
            }
            (Head::Named(_), _) => self.variant(value, &self.constructors(ty)).ok_or_else(unfit)?,
            _ => Err(unfit()),
        })
    }

    fn all<'a>(
        &self,
        values: impl IntoIterator<Item = &'a Value>,
        types: impl IntoIterator<Item = &'a Type>,
    ) -> Result<Vec<Datum>, String> {
        values.into_iter().zip(types).map(|(value, ty)| self.datum(value, ty)).collect()
    }

    fn variant(
        &self,
        value: &Value,
        constructors: &[Constructor],
    ) -> Option<Result<Datum, String>> {
        let (name, payload) = match value {
            Value::Null if optional(constructors).is_some() => ("None", None),
            _ if optional(constructors).is_some() => ("Some", Some(value)),
            Value::String(name) => (name.as_str(), None),
            Value::Object(members) if members.len() == 1 => {
                members.iter().next().map(|(name, it)| (name.as_str(), Some(it)))?
            }
            _ => return None,
        };
        let fields = &constructors.iter().find(|it| it.name == name)?.fields;
        let values = match (payload, fields.len()) {
            (None, 0) => &[][..],
            (Some(only), 1) => std::slice::from_ref(only),
            (Some(Value::Array(several)), wanted) if several.len() == wanted => several,
            _ => return None,
        };
        Some(
            self.all(values, fields).map(|fields| Datum::Data(Shape::Variant(name.into()), fields)),
        )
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
