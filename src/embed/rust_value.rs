//! A Rust value as serde describes it, kept until the type that it must have is known.
//!
//! Nothing that tells two values apart is dropped here: `Some(None)` is not `None`, an infinity is
//! a float, and an integer keeps all its bits.

use std::rc::Rc;

use crate::diagnostic::abbreviate;
use crate::stack;

/// A value is shown to this depth in a message.
const LEVELS_SHOWN: usize = 8;

#[derive(Clone)]
pub(super) enum RustValue {
    Unit,
    Bool(bool),
    Signed(i128),
    Unsigned(u128),
    Single(f32),
    Double(f64),
    Text(Rc<str>),
    None,
    Some(Rc<RustValue>),
    /// A sequence or a tuple.
    Items(Rc<[RustValue]>),
    /// A map or a struct.
    Members(Rc<[Member]>),
    /// An enum's variant and its payload. Several fields make one payload, of `Items` or `Members`.
    Variant(&'static str, Option<Rc<RustValue>>),
}

/// A key and its value.
pub(super) type Member = (RustValue, RustValue);

impl RustValue {
    pub fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    /// The value inside every `Some` that is around it.
    pub fn unwrapped(&self) -> &Self {
        let mut value = self;
        while let Self::Some(inner) = value {
            value = inner;
        }
        value
    }

    /// A variant with a payload counts as one member, as it does in JSON.
    pub fn members(&self) -> Option<Rc<[Member]>> {
        match self {
            Self::Members(members) => Some(members.clone()),
            Self::Variant(name, Some(payload)) => {
                Some([(Self::text(name), Self::clone(payload))].into())
            }
            _ => None,
        }
    }

    /// The text that JSON would use for it as an object's key, if it can be one.
    pub fn as_json_key(&self) -> Option<String> {
        match self {
            Self::Text(text) => Some(text.to_string()),
            Self::Variant(name, None) => Some(name.to_string()),
            Self::Bool(truth) => Some(truth.to_string()),
            Self::Signed(n) => Some(n.to_string()),
            Self::Unsigned(n) => Some(n.to_string()),
            Self::Single(x) if x.is_finite() => serde_json::to_string(x).ok(),
            Self::Double(x) if x.is_finite() => serde_json::to_string(x).ok(),
            _ => None,
        }
    }

    /// The start of it, for a message.
    pub fn show(&self) -> String {
        abbreviate(self.show_to_depth(LEVELS_SHOWN))
    }

    fn show_to_depth(&self, levels: usize) -> String {
        let Some(below) = levels.checked_sub(1) else { return "...".to_owned() };
        let show = |inner: &Self| inner.show_to_depth(below);
        match self {
            Self::Unit => "()".to_owned(),
            Self::Bool(truth) => truth.to_string(),
            Self::Signed(n) => n.to_string(),
            Self::Unsigned(n) => n.to_string(),
            Self::Single(x) => format!("{x:?}"),
            Self::Double(x) => format!("{x:?}"),
            Self::Text(text) => format!("{text:?}"),
            Self::None => "None".to_owned(),
            Self::Some(inner) => format!("Some({})", show(inner)),
            Self::Items(items) => {
                format!("[{}]", Vec::from_iter(items.iter().map(show)).join(", "))
            }
            Self::Members(members) => {
                let member = |(key, value): &Member| format!("{}: {}", show(key), show(value));
                format!("{{{}}}", Vec::from_iter(members.iter().map(member)).join(", "))
            }
            Self::Variant(name, None) => name.to_string(),
            Self::Variant(name, Some(payload)) => format!("{name}({})", show(payload)),
        }
    }
}

/// Frees its parts one level at a time, so that a deep value cannot overflow the stack.
impl Drop for RustValue {
    fn drop(&mut self) {
        fn clear<T: ?Sized>(parts: &mut Rc<T>, overwrite: fn(&mut T)) {
            if let Some(unshared) = Rc::get_mut(parts) {
                stack::deep_in_data(|| overwrite(unshared));
            }
        }
        match self {
            Self::Some(inner) | Self::Variant(_, Some(inner)) => {
                clear(inner, |value| *value = Self::Unit)
            }
            Self::Items(items) => clear(items, |items| items.fill(Self::Unit)),
            Self::Members(members) => {
                clear(members, |members| members.fill((Self::Unit, Self::Unit)))
            }
            _ => {}
        }
    }
}
