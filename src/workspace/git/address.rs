//! Where a repository is. Different spellings of one place give one address.

use std::path::{Component, Path, PathBuf};

use crate::store::files::relative_name;

#[derive(Clone, Debug)]
pub(in crate::workspace) struct Address {
    /// What the lock and messages say. A relative path starts from the root project.
    pub url: String,
    location: RepositoryLocation,
}

#[derive(Clone, Debug, PartialEq)]
enum RepositoryLocation {
    /// An absolute path without `..`.
    Local(PathBuf),
    Remote(String),
}

impl PartialEq for Address {
    fn eq(&self, other: &Self) -> bool {
        self.location == other.location
    }
}

impl Address {
    /// Reads what a manifest in `folder` has written.
    pub fn of(written: &str, folder: &Path, root: &Path) -> Self {
        let url = written.trim_end_matches('/').to_owned();
        let local = |path: &str| without_dots(&folder.join(path));
        match written.strip_prefix("file://") {
            Some(path) => {
                let path = path.strip_prefix("localhost").unwrap_or(path);
                Self { url, location: RepositoryLocation::Local(local(&percent_decoded(path))) }
            }
            None if is_relative(written) => {
                let path = local(written);
                let url = relative_name(&path, root);
                let is_plain = is_relative(&url) && !url.is_empty() && !url.starts_with('-');
                let url = if is_plain { url } else { format!("./{url}") };
                Self { url, location: RepositoryLocation::Local(path) }
            }
            None if Path::new(written).is_absolute() => {
                Self { url, location: RepositoryLocation::Local(local(written)) }
            }
            None => Self { location: RepositoryLocation::Remote(url.clone()), url },
        }
    }

    /// Reads what a manifest in this repository has written. As with git's submodules, a relative
    /// path starts from this address. `None` if it leads from a server to this machine.
    pub fn follow(&self, written: &str, root: &Path) -> Option<Self> {
        match &self.location {
            RepositoryLocation::Local(folder) => {
                let address = Self::of(written, folder, root);
                let is_portable = is_relative(&self.url) || !is_relative(written);
                Some(if is_portable { address } else { Self { url: address.for_git(), ..address } })
            }
            RepositoryLocation::Remote(url) if is_relative(written) => {
                Some(Self::of(&joined(url, written)?, root, root))
            }
            RepositoryLocation::Remote(_) => Some(Self::of(written, root, root))
                .filter(|it| matches!(it.location, RepositoryLocation::Remote(_))),
        }
    }

    pub fn for_git(&self) -> String {
        match &self.location {
            RepositoryLocation::Local(path) => path.to_string_lossy().into_owned(),
            RepositoryLocation::Remote(url) => url.clone(),
        }
    }

    /// The same for every usual way to one repository, whatever the protocol and the user.
    pub fn identity(&self) -> String {
        let whole = self.for_git();
        let place = whole.split_once("://").map_or(whole.as_str(), |(_, rest)| rest);
        let place = place.split_once('@').filter(|it| !it.0.contains('/')).map_or(place, |it| it.1);
        place.trim_end_matches(".git").trim_end_matches('/').replacen(':', "/", 1)
    }

    /// The last word of the address, as `git clone` would name its folder.
    pub fn short_name(&self) -> String {
        self.identity().rsplit(['/', '\\']).next().unwrap_or_default().to_owned()
    }
}

/// To git, a colon before any slash ends a scheme or a host.
fn is_relative(written: &str) -> bool {
    !Path::new(written).has_root() && !written.split('/').next().unwrap_or_default().contains(':')
}

/// Resolves each `..` by the words alone.
pub(in crate::workspace) fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => _ = plain.pop(),
            other => plain.push(other),
        }
    }
    plain
}

/// `None` if the path climbs past the host.
fn joined(url: &str, relative: &str) -> Option<String> {
    let host_end = match url.find("://") {
        Some(at) => at + 3 + url[at + 3..].find('/')?,
        None => url.find(':')?,
    };
    let (host, path) = url.split_at(host_end + 1);
    let mut parts: Vec<_> = path.split('/').collect();
    for part in relative.split('/') {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop()?,
            _ => parts.push(part),
        }
    }
    Some(format!("{host}{}", parts.join("/")))
}

fn percent_decoded(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece.bytes().skip(2))),
            None => bytes.extend("%".bytes().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn at(written: &str) -> Address {
        Address::of(written, Path::new("/srv/shop"), Path::new("/srv/shop"))
    }

    #[test]
    fn the_spellings_of_a_folder_are_one_address() {
        for spelling in ["../my money/", "/srv/my money", "file:///srv/./my%20money"] {
            assert_eq!(at(spelling), at("../my money"));
        }
        assert_eq!(
            at("git@example.org:a/b.git").identity(),
            at("https://example.org/a/b").identity()
        );
    }

    #[test]
    fn a_package_from_a_server_cannot_name_a_repository_on_this_machine() {
        let follow = |from, to| at(from).follow(to, Path::new("/srv/shop")).map(|it| it.url);
        assert_eq!(follow("https://example.org/a/b", "../c").unwrap(), "https://example.org/a/c");
        assert_eq!(follow("git@example.org:b", "../c").unwrap(), "git@example.org:c");
        for local in ["/srv/secret", "file:///srv/secret", "../../../secret"] {
            assert_eq!(follow("https://example.org/a/b", local), None);
        }
    }
}
