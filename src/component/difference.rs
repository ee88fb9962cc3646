//! Where a provider's type differs from the one that an import asks for.
//!
//! The component model's rule is simple. An interface may have more members than are asked for.
//! Everything else must be equal, down to the names and the order of parameters, fields and cases.

use std::fmt;

use super::names::{self, FunctionName};
use super::{Extern, FunctionType, Item, NamedType, ValueType, wit};
use crate::diagnostic::Name;

/// One function, field, case or resource that differs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Difference {
    /// Like "the field `count` of `entry` differs".
    pub summary: String,
    /// What each side has there, in WIT. `None` where it has nothing.
    pub wanted: Option<String>,
    pub provided: Option<String>,
    /// The two whole types, if the difference is inside them.
    pub declarations: Option<[String; 2]>,
}

impl Difference {
    fn of(subject: &str, wanted: Option<String>, provided: Option<String>) -> Self {
        let verdict = match (&wanted, &provided) {
            (_, None) => "is missing",
            (None, _) => "is not expected",
            _ => "differs",
        };
        Self { summary: format!("{subject} {verdict}"), wanted, provided, declarations: None }
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let summary = &self.summary;
        match (&self.wanted, &self.provided) {
            (Some(wanted), Some(provided)) if wanted != provided => {
                write!(out, "{summary}: `{wanted}` is needed, and `{provided}` is given")
            }
            (Some(text), _) | (_, Some(text)) => write!(out, "{summary}: `{text}`"),
            (None, None) => out.write_str(summary),
        }
    }
}

/// All that keeps `provided` from filling `wanted`, as far as the two alone can tell. Whether they mean
/// the same resources of other interfaces depends on how those are wired.
pub(crate) fn differences(wanted: &Extern, provided: &Extern) -> Vec<Difference> {
    compare(wanted, provided, &mut |ours, theirs| {
        own_resources_agree((wanted, ours), (provided, theirs)).unwrap_or(true)
    })
}

/// The same for two versions of one component, whose other interfaces are taken to be wired alike.
pub(crate) fn differences_between_versions(wanted: &Extern, provided: &Extern) -> Vec<Difference> {
    compare(wanted, provided, &mut |ours, theirs| {
        own_resources_agree((wanted, ours), (provided, theirs)).unwrap_or_else(|| {
            let interfaces = [ours, theirs].map(|it| it.interface.as_deref().map(names::canonical));
            ours.name == theirs.name && interfaces[0] == interfaces[1]
        })
    })
}

/// `None` if the wanted resource is not one that its interface declares itself.
fn own_resources_agree(
    (wanted, ours): (&Extern, &NamedType),
    (provided, theirs): (&Extern, &NamedType),
) -> Option<bool> {
    let stands_for_ours = |named: &NamedType| named.original().key() == theirs.key();
    (ours.declared_in == wanted.position)
        .then(|| provided.type_for(ours).is_some_and(|named| stands_for_ours(named)))
}

/// Given the original declarations of a wanted resource and a provided one, says if they are the same.
pub(super) type SameResource<'a, 'f> = &'f mut dyn FnMut(&'a NamedType, &'a NamedType) -> bool;

pub(super) fn compare<'a>(
    wanted: &'a Extern,
    provided: &'a Extern,
    same_resource: SameResource<'a, '_>,
) -> Vec<Difference> {
    let (Item::Interface(members), Item::Interface(offered)) = (&wanted.item, &provided.item)
    else {
        let sides = [(&wanted.name, &wanted.item), (&provided.name, &provided.item)];
        return Vec::from_iter(compare_items(sides, same_resource));
    };
    let offered: rustc_hash::FxHashMap<_, _> =
        offered.iter().map(|member| (&member.name, &member.item)).collect();
    let mut found = indexmap::IndexMap::new();
    for member in members {
        let (name, item) = (&member.name, &member.item);
        let difference = match offered.get(name) {
            Some(other) => compare_items([(name, item), (name, other)], same_resource),
            None => Some(Difference::of(&title(name, item), Some(item.declaration(name)), None)),
        };
        // A type that differs is met again in each function that mentions it.
        if let Some(difference) = difference {
            found.entry(difference.summary.clone()).or_insert(difference);
        }
    }
    found.into_values().collect()
}

/// Takes the wanted item, then the provided one, each with its name.
pub(super) fn compare_items<'a>(
    [(name, wanted), (other_name, provided)]: [(&Name, &'a Item); 2],
    same_resource: SameResource<'a, '_>,
) -> Option<Difference> {
    let mut comparison = Comparison { same_resource };
    let subject = match (wanted, provided) {
        (Item::Function(ours), Item::Function(theirs)) => {
            match comparison.functions(ours, theirs).err()? {
                InFunction::Inside(difference) => return Some(difference),
                InFunction::Part(part) => format!("{part} of {}", title(name, wanted)),
                InFunction::Whole => title(name, wanted),
            }
        }
        (Item::Type(ours), Item::Type(theirs)) => match comparison.named(ours, theirs).err()? {
            Unequal::Inside(difference) => return Some(*difference),
            Unequal::Here => title(name, wanted),
        },
        _ => title(name, wanted),
    };
    let (wanted, provided) = (wanted.declaration(name), provided.declaration(other_name));
    let mut difference = Difference::of(&subject, Some(wanted.clone()), Some(provided.clone()));
    if wanted == provided {
        difference.summary += ", in what its names stand for";
    }
    Some(difference)
}

fn title(name: &str, item: &Item) -> String {
    match item {
        Item::Interface(_) => format!("the interface `{name}`"),
        Item::Function(_) => FunctionName::parse(name).title(),
        Item::Type(named) if named.is_resource() => format!("the resource `{name}`"),
        Item::Type(_) => format!("the type `{name}`"),
    }
}

enum Unequal {
    /// In a field or a case of some named type.
    Inside(Box<Difference>),
    /// In a type without such parts. Whoever mentions it says where.
    Here,
}

enum InFunction {
    Inside(Difference),
    /// Like "the parameter `key`".
    Part(String),
    Whole,
}

struct Comparison<'a, 'f> {
    same_resource: SameResource<'a, 'f>,
}

/// A field, a case or a flag.
type Label<'a> = (&'a Name, Option<&'a ValueType>);

impl<'a> Comparison<'a, '_> {
    fn functions(
        &mut self,
        ours: &'a FunctionType,
        theirs: &'a FunctionType,
    ) -> Result<(), InFunction> {
        let in_part = |part: String| {
            |unequal| match unequal {
                Unequal::Inside(difference) => InFunction::Inside(*difference),
                Unequal::Here => InFunction::Part(part),
            }
        };
        if ours.is_async != theirs.is_async {
            return Err(InFunction::Whole);
        }
        if ours.params.len() != theirs.params.len() {
            return Err(InFunction::Part("the number of parameters".to_owned()));
        }
        for ((name, wanted), (other_name, provided)) in ours.params.iter().zip(&theirs.params) {
            if name != other_name {
                return Err(InFunction::Part(format!("the name of the parameter `{name}`")));
            }
            if let Err(unequal) = self.values(wanted, provided) {
                return Err(in_part(format!("the parameter `{name}`"))(unequal));
            }
        }
        self.optional(ours.result.as_ref(), theirs.result.as_ref())
            .map_err(|unequal| in_part("the result".to_owned())(unequal))
    }

    fn named(&mut self, ours: &'a NamedType, theirs: &'a NamedType) -> Result<(), Unequal> {
        let (wanted, provided) = match (ours.structure(), theirs.structure()) {
            (Some(wanted), Some(provided)) => (wanted, provided),
            (None, None) if (self.same_resource)(ours.original(), theirs.original()) => {
                return Ok(());
            }
            _ => return Err(Unequal::Here),
        };
        let is_same_kind = std::mem::discriminant(wanted) == std::mem::discriminant(provided);
        let (Some((noun, wanted)), Some((_, provided)), true) =
            (labels(wanted), labels(provided), is_same_kind)
        else {
            return self.values(wanted, provided);
        };
        let Some(mut difference) = self.labels(noun, &ours.name, &wanted, &provided) else {
            return Ok(());
        };
        difference.declarations.get_or_insert_with(|| [ours.declaration(), theirs.declaration()]);
        Err(Unequal::Inside(difference.into()))
    }

    /// The first of the fields, cases or flags of the type `owner` that differs.
    fn labels(
        &mut self,
        noun: &str,
        owner: &str,
        wanted: &[Label<'a>],
        provided: &[Label<'a>],
    ) -> Option<Difference> {
        let subject = |name: &Name| format!("the {noun} `{name}` of `{owner}`");
        let text = |&(name, ty): &Label| match ty {
            Some(ty) if noun == "field" => Some(wit::field(name, ty)),
            _ => Some(wit::case(name, ty)),
        };
        let lacks = |labels: &[Label], name| labels.iter().all(|(other, _)| *other != name);
        for position in 0..wanted.len().max(provided.len()) {
            match (wanted.get(position), provided.get(position)) {
                (Some(ours), Some(theirs)) if ours.0 == theirs.0 => match self
                    .optional(ours.1, theirs.1)
                {
                    Ok(()) => {}
                    Err(Unequal::Inside(difference)) => return Some(*difference),
                    Err(Unequal::Here) => {
                        return Some(Difference::of(&subject(ours.0), text(ours), text(theirs)));
                    }
                },
                (Some(ours), _) if lacks(provided, ours.0) => {
                    return Some(Difference::of(&subject(ours.0), text(ours), None));
                }
                (_, Some(theirs)) if lacks(wanted, theirs.0) => {
                    return Some(Difference::of(&subject(theirs.0), None, text(theirs)));
                }
                (ours, theirs) => {
                    let (ours, theirs) = (ours?, theirs?);
                    let subject = format!("the position of {}", subject(ours.0));
                    return Some(Difference::of(&subject, text(ours), text(theirs)));
                }
            }
        }
        None
    }

    fn optional(
        &mut self,
        wanted: Option<&'a ValueType>,
        provided: Option<&'a ValueType>,
    ) -> Result<(), Unequal> {
        match (wanted, provided) {
            (Some(wanted), Some(provided)) => self.values(wanted, provided),
            (None, None) => Ok(()),
            _ => Err(Unequal::Here),
        }
    }

    fn values(&mut self, wanted: &'a ValueType, provided: &'a ValueType) -> Result<(), Unequal> {
        use ValueType as T;
        if let (T::Named(ours), T::Named(theirs)) = (wanted, provided) {
            // Two types with different names were not meant to be the same, so their parts are not to blame.
            let is_same_name =
                ours.original().name == theirs.original().name || ours.name == theirs.name;
            return self
                .named(ours, theirs)
                .map_err(|unequal| if is_same_name { unequal } else { Unequal::Here });
        }
        let (wanted, provided) = (wanted.structure(), provided.structure());
        let has_same_form = match (wanted, provided) {
            (T::Own(ours), T::Own(theirs)) | (T::Borrow(ours), T::Borrow(theirs)) => {
                return self.named(ours, theirs);
            }
            (T::Primitive(ours), T::Primitive(theirs)) => ours == theirs,
            (T::FixedList(_, ours), T::FixedList(_, theirs)) => ours == theirs,
            (T::Result { ok: ours, .. }, T::Result { ok: theirs, .. }) => {
                ours.is_some() == theirs.is_some()
            }
            (T::List(_), T::List(_))
            | (T::Map(..), T::Map(..))
            | (T::Tuple(_), T::Tuple(_))
            | (T::Option(_), T::Option(_))
            | (T::Future(_), T::Future(_))
            | (T::Stream(_), T::Stream(_)) => true,
            _ => false,
        };
        let (ours, theirs) = (wanted.parts(), provided.parts());
        if !has_same_form || ours.len() != theirs.len() {
            return Err(Unequal::Here);
        }
        ours.into_iter().zip(theirs).try_for_each(|(ours, theirs)| self.values(ours, theirs))
    }
}

/// For a type whose parts have names, what such a part is called, and the parts.
fn labels(ty: &ValueType) -> Option<(&'static str, Vec<Label<'_>>)> {
    Some(match ty {
        ValueType::Record(fields) => {
            ("field", fields.iter().map(|(name, ty)| (name, Some(ty))).collect())
        }
        ValueType::Variant(cases) => {
            ("case", cases.iter().map(|(name, ty)| (name, ty.as_ref())).collect())
        }
        ValueType::Enum(cases) => ("case", cases.iter().map(|name| (name, None)).collect()),
        ValueType::Flags(flags) => ("flag", flags.iter().map(|name| (name, None)).collect()),
        _ => return None,
    })
}
