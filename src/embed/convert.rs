//! Values on their way in: what Rust gave, read against the type that it must have.
//!
//! So Rust code can no more get a program stuck than checked source can. A value may also be
//! spelt as it would be in JSON (`5` for `Some 5`, `"Dot"` for `Dot`, a map for a record), which
//! lets a `serde_json::Value` stand for data of any type.

use num_bigint::BigInt;

use super::datatypes::{Container, Datatypes, optional};
use super::given::{Given, GivenMember};
use super::unfit::Unfit;
use crate::data::Datum;
use crate::data::Shape;
use crate::diagnostic::Name;
use crate::stack;
use crate::types::{Constructor, Head, Type};

/// `None` if the value is of another kind altogether, and an error if a part of it does not fit.
type Attempt = Option<Result<Datum, Unfit>>;

impl Datatypes {
    pub fn datum(&self, value: &Given, ty: &Type) -> Result<Datum, Unfit> {
        let attempt = stack::deep_in_data(|| match ty {
            _ if let Some((container, item)) = self.container(ty) => {
                self.contained(value.unwrapped(), container, item)
            }
            Type::Apply(Head::Named(_), _) => self.constructed(value, &self.constructors(ty)),
            Type::Apply(head, parts) => self.built_in(value.unwrapped(), head, parts),
            Type::Variable(_) => Some(Err(Unfit(format!(
                "Rust cannot choose a type for `{}`; export a version with a definite type",
                self.show(ty)
            )))),
            Type::Unknown => None,
        });
        attempt.unwrap_or_else(|| Err(Unfit(format!("{} is no `{}`", value.show(), self.show(ty)))))
    }

    fn built_in(&self, value: &Given, head: &Head, parts: &[Type]) -> Attempt {
        Some(match (head, value) {
            (Head::Int, _) => Ok(Datum::integer(integer(value)?)),
            (Head::Float, Given::Single(x)) => Ok(Datum::Float(f64::from(*x))),
            (Head::Float, Given::Double(x)) => Ok(Datum::Float(*x)),
            (Head::Bool, Given::Bool(truth)) => Ok(Datum::Bool(*truth)),
            (Head::Str, Given::Text(text)) => Ok(Datum::text(&**text)),
            (Head::Str, Given::Variant(name, None)) => Ok(Datum::text(*name)),
            (Head::List, Given::Items(items)) => self.list(items, &parts[0]),
            (Head::List, _) => self.pairs(&value.members()?, &parts[0]),
            (Head::Tuple, Given::Unit | Given::None) if parts.is_empty() => Ok(Datum::UNIT),
            (Head::Tuple, Given::Items(items)) if items.len() == parts.len() => {
                self.data(Shape::Tuple, items, parts)
            }
            (Head::Record(labels), _) => {
                let fields = in_order_of(labels, &value.members()?)?;
                self.data(Shape::Record(labels.clone()), &fields, parts)
            }
            _ => return None,
        })
    }

    /// A container is given as the list that its `of_list` would take.
    fn contained(&self, value: &Given, container: Container, item: Type) -> Attempt {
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

    fn list(&self, items: &[Given], item: &Type) -> Result<Datum, Unfit> {
        items.iter().map(|it| self.datum(it, item)).collect::<Result<_, _>>().map(Datum::List)
    }

    fn data(&self, shape: Shape, fields: &[Given], types: &[Type]) -> Result<Datum, Unfit> {
        let fields = fields.iter().zip(types).map(|(field, ty)| self.datum(field, ty));
        Ok(Datum::Data(shape, fields.collect::<Result<_, _>>()?))
    }

    /// A map as a list of pairs. It is sorted by key, since a `HashMap` has no order of its own.
    fn pairs(&self, members: &[GivenMember], pair: &Type) -> Result<Datum, Unfit> {
        let key_type = pair.arguments().first().filter(|_| pair.head() == Some(&Head::Tuple));
        let as_wanted = |(key, value): &GivenMember| {
            let fits = key_type.is_some_and(|ty| self.datum(key, ty).is_ok());
            match key.spelling() {
                Some(spelling) if !fits => (Given::text(&spelling), value.clone()),
                _ => (key.clone(), value.clone()),
            }
        };
        let mut members: Vec<_> = members.iter().map(as_wanted).collect();
        let rank = |(key, _): &GivenMember| Some((integer(key), key.spelling()?));
        members.sort_by_cached_key(rank);
        let is_repeat =
            |two: &&[GivenMember]| rank(&two[0]).is_some_and(|it| Some(it) == rank(&two[1]));
        if let Some([(key, _), _]) = members.windows(2).find(is_repeat) {
            return Err(Unfit(format!("the key {} is there twice", key.show())));
        }
        let pairs = members.into_iter().map(|(key, value)| Given::Items([key, value].into()));
        self.list(&Vec::from_iter(pairs), pair)
    }

    fn constructed(&self, value: &Given, constructors: &[Constructor]) -> Attempt {
        let (name, payload) = match optional(constructors) {
            Some(inner) => self.as_option(value, inner),
            None => as_variant(value.unwrapped())?,
        };
        let types = &constructors.iter().find(|it| it.name == name)?.fields;
        let fields = match (&payload, types.len()) {
            (None, 0) => &[][..],
            (Some(only), 1) => std::slice::from_ref(only),
            (Some(several), wanted) => match several.unwrapped() {
                Given::Items(items) if items.len() == wanted => items,
                _ => return None,
            },
            _ => return None,
        };
        Some(self.data(Shape::Variant(name), fields, types))
    }

    /// The constructor of `Option inner` that a value stands for, and its payload.
    fn as_option(&self, value: &Given, inner: &Type) -> (Name, Option<Given>) {
        let belongs_to_inner = |name: &str| {
            let constructors = self.constructors(inner);
            optional(&constructors).is_none() && constructors.iter().any(|it| it.name == name)
        };
        match value {
            Given::None | Given::Unit => ("None".into(), None),
            Given::Some(payload) => ("Some".into(), Some(Given::clone(payload))),
            // An enum of the host's own that is declared like `Option`.
            Given::Variant(name @ ("None" | "Some"), payload) if !belongs_to_inner(name) => {
                (Name::from(*name), payload.as_deref().cloned())
            }
            bare => ("Some".into(), Some(bare.clone())),
        }
    }
}

fn integer(value: &Given) -> Option<BigInt> {
    match *value {
        Given::Signed(n) => Some(n.into()),
        Given::Unsigned(n) => Some(n.into()),
        _ => None,
    }
}

/// The constructor that a value names, and its payload.
fn as_variant(value: &Given) -> Option<(Name, Option<Given>)> {
    match value {
        Given::Variant(name, payload) => Some((Name::from(*name), payload.as_deref().cloned())),
        Given::Text(name) => Some((Name::from(&**name), None)),
        Given::Members(members) if let [(key, payload)] = &members[..] => {
            Some((key.spelling()?.into(), Some(payload.clone())))
        }
        _ => None,
    }
}

/// The members' values, if their keys are exactly these sorted labels.
fn in_order_of(labels: &[Name], members: &[GivenMember]) -> Option<Vec<Given>> {
    let spelt = members.iter().map(|(key, value)| Some((key.spelling()?, value)));
    let mut spelt: Vec<_> = spelt.collect::<Option<_>>()?;
    spelt.sort_by(|(a, _), (b, _)| a.cmp(b));
    let is_exact = spelt.iter().map(|(key, _)| key.as_str()).eq(labels.iter().map(Name::as_str));
    is_exact.then(|| spelt.into_iter().map(|(_, value)| value.clone()).collect())
}
