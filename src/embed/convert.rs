//! Converts a [`RustValue`] to a value of a given Bindery type, or says why it does not have that
//! type.
//!
//! Because of this check, a value from Rust cannot make a well-typed program get stuck. A value may
//! also be written as it would be in JSON (`5` for `Some 5`, `"Dot"` for `Dot`, a map for a
//! record), so a `serde_json::Value` can stand for data of any type.

use num_bigint::BigInt;

use super::datatypes::{Container, Datatypes, optional};
use super::mismatch::Mismatch;
use super::rust_value::{Member, RustValue};
use crate::data::Datum;
use crate::data::Shape;
use crate::diagnostic::Name;
use crate::stack;
use crate::types::{Constructor, Head, Type};

/// `None` if the value is of another kind altogether, and an error if a part of it does not fit.
type Attempt = Option<Result<Datum, Mismatch>>;

impl Datatypes {
    pub fn datum(&self, value: &RustValue, ty: &Type) -> Result<Datum, Mismatch> {
        let attempt = stack::deep_in_data(|| match ty {
            _ if let Some((container, item)) = self.container(ty) => {
                self.contained(value.unwrapped(), container, item)
            }
            Type::Apply(Head::Named(_), _) => self.constructed(value, &self.constructors(ty)),
            Type::Apply(head, parts) => self.built_in(value.unwrapped(), head, parts),
            Type::Variable(_) => Some(Err(Mismatch(format!(
                "Rust cannot choose a type for `{}`; export a version with a definite type",
                self.show(ty)
            )))),
            Type::Unknown => None,
        });
        attempt
            .unwrap_or_else(|| Err(Mismatch(format!("{} is no `{}`", value.show(), self.show(ty)))))
    }

    fn built_in(&self, value: &RustValue, head: &Head, parts: &[Type]) -> Attempt {
        Some(match (head, value) {
            (Head::Int, _) => Ok(Datum::integer(integer(value)?)),
            (Head::Float, RustValue::Single(x)) => Ok(Datum::Float(f64::from(*x))),
            (Head::Float, RustValue::Double(x)) => Ok(Datum::Float(*x)),
            (Head::Bool, RustValue::Bool(truth)) => Ok(Datum::Bool(*truth)),
            (Head::Str, RustValue::Text(text)) => Ok(Datum::text(&**text)),
            (Head::Str, RustValue::Variant(name, None)) => Ok(Datum::text(*name)),
            (Head::List, RustValue::Items(items)) => self.list(items, &parts[0]),
            (Head::List, _) => self.pairs(&value.members()?, &parts[0]),
            (Head::Tuple, RustValue::Unit | RustValue::None) if parts.is_empty() => Ok(Datum::UNIT),
            (Head::Tuple, RustValue::Items(items)) if items.len() == parts.len() => {
                self.data(Shape::Tuple, items, parts)
            }
            (Head::Record(labels), _) => {
                let fields = in_order_of(labels, &value.members()?)?;
                self.data(Shape::Record(labels.clone()), &fields, parts)
            }
            _ => return None,
        })
    }

    /// Rust passes a container as the list that the container's `of_list` would take.
    fn contained(&self, value: &RustValue, container: Container, item: Type) -> Attempt {
        let items = match self.built_in(value, &Head::List, &[item])? {
            Ok(Datum::List(items)) => items.into_iter(),
            failed => return Some(failed),
        };
        let byte = |item| match item {
            Datum::Int(n) => u8::try_from(n).ok(),
            _ => None,
        };
        let halves = |pair| if let Datum::Data(_, halves) = pair { halves } else { vec![] };
        Some(Ok(match container {
            Container::Bytes => Datum::Bytes(items.map(byte).collect::<Option<_>>()?),
            Container::Of(kind) if kind.has_keys() => {
                Datum::Collection(kind, items.flat_map(halves).collect())
            }
            Container::Of(kind) => Datum::Collection(kind, items.collect()),
        }))
    }

    fn list(&self, items: &[RustValue], item: &Type) -> Result<Datum, Mismatch> {
        items.iter().map(|value| self.datum(value, item)).collect::<Result<_, _>>().map(Datum::List)
    }

    fn data(&self, shape: Shape, fields: &[RustValue], types: &[Type]) -> Result<Datum, Mismatch> {
        let fields = fields.iter().zip(types).map(|(field, ty)| self.datum(field, ty));
        Ok(Datum::Data(shape, fields.collect::<Result<_, _>>()?))
    }

    /// A map as a list of pairs. It is sorted by key, since a `HashMap` has no order of its own.
    fn pairs(&self, members: &[Member], pair: &Type) -> Result<Datum, Mismatch> {
        let key_type = pair.arguments().first().filter(|_| pair.head() == Some(&Head::Tuple));
        let as_wanted = |(key, value): &Member| {
            let fits = key_type.is_some_and(|ty| self.datum(key, ty).is_ok());
            match key.as_json_key() {
                Some(spelling) if !fits => (RustValue::text(&spelling), value.clone()),
                _ => (key.clone(), value.clone()),
            }
        };
        let mut members: Vec<_> = members.iter().map(as_wanted).collect();
        let sort_key = |(key, _): &Member| Some((integer(key), key.as_json_key()?));
        members.sort_by_cached_key(sort_key);
        let is_repeat = |two: &&[Member]| {
            sort_key(&two[0]).is_some_and(|first| Some(first) == sort_key(&two[1]))
        };
        if let Some([(key, _), _]) = members.windows(2).find(is_repeat) {
            return Err(Mismatch(format!("the key {} is there twice", key.show())));
        }
        let pairs = members.into_iter().map(|(key, value)| RustValue::Items([key, value].into()));
        self.list(&Vec::from_iter(pairs), pair)
    }

    fn constructed(&self, value: &RustValue, constructors: &[Constructor]) -> Attempt {
        let (name, payload) = match optional(constructors) {
            Some(inner) => self.as_option(value, inner),
            None => as_variant(value.unwrapped())?,
        };
        let types = &constructors.iter().find(|constructor| constructor.name == name)?.fields;
        let fields = match (&payload, types.len()) {
            (None, 0) => &[][..],
            (Some(only), 1) => std::slice::from_ref(only),
            (Some(several), wanted) => match several.unwrapped() {
                RustValue::Items(items) if items.len() == wanted => items,
                _ => return None,
            },
            _ => return None,
        };
        Some(self.data(Shape::Variant(name), fields, types))
    }

    /// The constructor of `Option inner` that a value stands for, and its payload.
    fn as_option(&self, value: &RustValue, inner: &Type) -> (Name, Option<RustValue>) {
        let belongs_to_inner = |name: &str| {
            let constructors = self.constructors(inner);
            optional(&constructors).is_none()
                && constructors.iter().any(|constructor| constructor.name == name)
        };
        match value {
            RustValue::None | RustValue::Unit => ("None".into(), None),
            RustValue::Some(payload) => ("Some".into(), Some(RustValue::clone(payload))),
            // An enum of the host's own that is declared like `Option`.
            RustValue::Variant(name @ ("None" | "Some"), payload) if !belongs_to_inner(name) => {
                (Name::from(*name), payload.as_deref().cloned())
            }
            bare => ("Some".into(), Some(bare.clone())),
        }
    }
}

fn integer(value: &RustValue) -> Option<BigInt> {
    match *value {
        RustValue::Signed(n) => Some(n.into()),
        RustValue::Unsigned(n) => Some(n.into()),
        _ => None,
    }
}

/// The constructor that a value names, and its payload.
fn as_variant(value: &RustValue) -> Option<(Name, Option<RustValue>)> {
    match value {
        RustValue::Variant(name, payload) => Some((Name::from(*name), payload.as_deref().cloned())),
        RustValue::Text(name) => Some((Name::from(&**name), None)),
        RustValue::Members(members) if let [(key, payload)] = &members[..] => {
            Some((key.as_json_key()?.into(), Some(payload.clone())))
        }
        _ => None,
    }
}

/// The members' values, if their keys are exactly these sorted labels.
fn in_order_of(labels: &[Name], members: &[Member]) -> Option<Vec<RustValue>> {
    let spelt = members.iter().map(|(key, value)| Some((key.as_json_key()?, value)));
    let mut spelt: Vec<_> = spelt.collect::<Option<_>>()?;
    spelt.sort_by(|(a, _), (b, _)| a.cmp(b));
    let is_exact = spelt.iter().map(|(key, _)| key.as_str()).eq(labels.iter().map(Name::as_str));
    is_exact.then(|| spelt.into_iter().map(|(_, value)| value.clone()).collect())
}
