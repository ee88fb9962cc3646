//! The names of imports and exports, and the component model's rule for their versions.
//!
//! An interface's name is like `docs:kv/store@1.2.0`. Two versions are *compatible* if they agree up to
//! their first number that is not zero. That much of a name, `docs:kv/store@1`, is its *canonical* form.
//! A pre-release is compatible only with itself.

use semver::Version;
use wasmparser::names::ComponentName;

use crate::pattern;

/// Splits off the version of an interface's name, if it has one.
fn split(name: &str) -> (&str, Option<&str>) {
    match name.split_once('@') {
        Some((interface, version)) if interface.contains(':') => (interface, Some(version)),
        _ => (name, None),
    }
}

pub(crate) fn without_version(name: &str) -> &str {
    split(name).0
}

pub(crate) fn version(name: &str) -> Option<Version> {
    Version::parse(split(name).1?).ok()
}

pub(crate) fn canonical(name: &str) -> &str {
    let (interface, Some(text)) = split(name) else { return name };
    let Some(version) = version(name) else { return name };
    let length = match (version.major, version.minor) {
        _ if !version.pre.is_empty() => text.find('+'),
        (0, 0) => text.find('+'),
        (0, _) => text.match_indices('.').nth(1).map(|(dot, _)| dot),
        _ => text.find('.'),
    };
    &name[..interface.len() + 1 + length.unwrap_or(text.len())]
}

/// The ways to write a name in a manifest, the most exact first. A key is also tried as its own
/// canonical form.
pub(crate) fn spellings(name: &str) -> [&str; 3] {
    [name, canonical(name), without_version(name)]
}

/// Whether a key or a pattern in a manifest means this name.
pub(crate) fn is_meant_by(name: &str, key: &str) -> bool {
    spellings(name)
        .iter()
        .any(|spelling| [key, canonical(key)].iter().any(|key| pattern::matches(key, spelling)))
}

/// A new name for an interface. If it gives no version, it keeps the old one's.
pub(crate) fn renamed(old: &str, new: &str) -> String {
    match split(old).1 {
        Some(version) if new.contains(':') && !new.contains('@') => format!("{new}@{version}"),
        _ => new.to_owned(),
    }
}

/// Whether a component can import or export something under this name.
pub(super) fn is_valid(name: &str) -> bool {
    ComponentName::new(name, 0).is_ok() && split(name).1.is_none_or(|_| version(name).is_some())
}

pub(crate) fn advice_on_invalid(name: &str) -> String {
    match FunctionName::parse(name).resource() {
        Some(resource) => format!(
            "that name is for a function of the resource `{resource}`; leave both as they are, or give the function a plain name"
        ),
        None => "use words joined by hyphens, as in `get-item`, or an interface's full name, as in `docs:kv/store@1.0.0`".to_owned(),
    }
}

/// What decides whether two valid names clash. Case does not count.
pub(super) fn identity(name: &str) -> Result<ComponentName, &str> {
    ComponentName::new(name, 0).map_err(|_| name)
}

pub(crate) fn is_wasi(name: &str) -> bool {
    name.starts_with("wasi:")
}

/// What the name of a function says that it is to a resource.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FunctionName<'a> {
    Free(&'a str),
    Constructor { resource: &'a str },
    Method { resource: &'a str, name: &'a str },
    Static { resource: &'a str, name: &'a str },
}

impl<'a> FunctionName<'a> {
    pub fn parse(name: &'a str) -> Self {
        let of_resource = |prefix| name.strip_prefix(prefix)?.split_once('.');
        if let Some(resource) = name.strip_prefix("[constructor]") {
            Self::Constructor { resource }
        } else if let Some((resource, name)) = of_resource("[method]") {
            Self::Method { resource, name }
        } else if let Some((resource, name)) = of_resource("[static]") {
            Self::Static { resource, name }
        } else {
            Self::Free(name)
        }
    }

    pub fn resource(self) -> Option<&'a str> {
        match self {
            Self::Free(_) => None,
            Self::Constructor { resource }
            | Self::Method { resource, .. }
            | Self::Static { resource, .. } => Some(resource),
        }
    }

    /// For a message, as in "the method `read` of `file`".
    pub fn title(self) -> String {
        match self {
            Self::Free(name) => format!("the function `{name}`"),
            Self::Constructor { resource } => format!("the constructor of `{resource}`"),
            Self::Method { resource, name } => format!("the method `{name}` of `{resource}`"),
            Self::Static { resource, name } => {
                format!("the static function `{name}` of `{resource}`")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_canonical_name_ends_at_the_first_number_that_is_not_zero() {
        assert_eq!(canonical("a:b/c@12.3.4"), "a:b/c@12");
        assert_eq!(canonical("a:b/c@0.2.6+build.1"), "a:b/c@0.2");
        assert_eq!(canonical("a:b/c@0.0.7+build"), "a:b/c@0.0.7");
        assert_eq!(canonical("a:b/c@0.3.0-rc-2025-09-16"), "a:b/c@0.3.0-rc-2025-09-16");
        assert_eq!(canonical("a:b/c@0.2"), "a:b/c@0.2");
        assert_eq!(canonical("a:b/c"), "a:b/c");
    }

    #[test]
    fn a_key_may_give_a_compatible_version_or_none() {
        let means = |key| is_meant_by("a:b/c@0.2.6", key);
        assert!(
            ["a:b/c", "a:b/c@0.2", "a:b/c@0.2.0", "a:*", "*/c", "a:*@0.2.9"].into_iter().all(means)
        );
        assert!(!["a:b/c@0.3.0", "a:b/c@0", "a:b", "a:b/cd"].into_iter().any(means));
    }
}
