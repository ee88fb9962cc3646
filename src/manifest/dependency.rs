//! One line of `[dependencies]`: a folder, or a commit of a git repository.

use std::fmt;

use super::document::{TomlNode, TomlValue};
use super::reader::ManifestReader;
use super::{Located, toml_string};
use crate::diagnostic::Place;
use crate::syntax::is_identifier;

const SCHEMES: [&str; 5] = ["https", "http", "ssh", "git", "file"];

#[derive(Clone, Debug)]
pub(crate) struct Dependency {
    pub name: Located,
    pub source: DependencySource,
    pub deny: Vec<Located>,
}

#[derive(Clone, Debug)]
pub(crate) enum DependencySource {
    Folder(Located),
    Git(GitSource),
}

#[derive(Clone, Debug)]
pub(crate) struct GitSource {
    pub url: Located,
    pub revision: Revision,
    /// Where the revision is written, or else the URL.
    pub revision_place: Place,
    /// The package's folder in the repository, unless that is the top.
    pub folder: Option<Located>,
}

/// Which commit of a repository is wanted.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Revision {
    DefaultBranch,
    Branch(String),
    Tag(String),
    /// The start of a commit's hash, in lower case.
    Commit(String),
}

impl Revision {
    /// `None` if the key chooses no revision.
    pub fn of_key(key: &str, text: &str) -> Option<Self> {
        match key {
            "branch" => Some(Self::Branch(text.to_owned())),
            "tag" => Some(Self::Tag(text.to_owned())),
            "rev" => Some(Self::Commit(text.to_ascii_lowercase())),
            _ => None,
        }
    }

    /// Like `tag = "v1"`. The default branch needs no line.
    pub fn as_toml(&self) -> Option<String> {
        let (key, text) = match self {
            Self::DefaultBranch => return None,
            Self::Branch(name) => ("branch", name),
            Self::Tag(name) => ("tag", name),
            Self::Commit(hash) => ("rev", hash),
        };
        Some(format!("{key} = {}", toml_string(text)))
    }
}

impl fmt::Display for Revision {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::DefaultBranch => write!(out, "the default branch"),
            Self::Branch(name) => write!(out, "the branch `{name}`"),
            Self::Tag(name) => write!(out, "the tag `{name}`"),
            Self::Commit(hash) => write!(out, "the commit `{hash}`"),
        }
    }
}

/// Rejects an address that git would take for an option, or for the name of a helper program to
/// run.
pub(super) fn is_repository_address(text: &str) -> bool {
    let is_word = |part: &str| !part.contains(['/', '[', '@']);
    let scheme = text.split_once("://").filter(|(scheme, _)| is_word(scheme));
    let names_helper = text.split_once("::").is_some_and(|(helper, _)| is_word(helper));
    let is_option = scheme.map_or(text, |(_, rest)| rest).starts_with('-');
    let is_unknown = scheme.is_some_and(|(scheme, _)| !SCHEMES.contains(&scheme));
    !(text.trim().is_empty() || is_option || names_helper || is_unknown)
}

/// As much of a commit's hash as messages show.
pub(crate) fn short_commit(commit: &str) -> &str {
    commit.get(..7).unwrap_or(commit)
}

impl ManifestReader<'_> {
    pub fn dependency(&mut self, name: &Located, node: &TomlNode) -> Option<Dependency> {
        if !is_identifier(&name.text) || name.text == "std" || name.text == "tests" {
            self.reject(
                name.place,
                format!("a dependency cannot be called `{}`", name.text),
                "its name starts its modules' paths: an identifier other than `std` and `tests`",
            );
        }
        let entries = if let TomlValue::Table(entries) = &node.value { &entries[..] } else { &[] };
        let has = |wanted: &str| entries.iter().any(|(key, _)| key.text == wanted);
        if !has("path") && !has("git") {
            self.reject(
                name.place,
                format!("the dependency `{}` has no `path` and no `git`", name.text),
                &format!(
                    "write `{0} = {{ path = \"../{0}\" }}` or `{0} = {{ git = \"URL\", tag = \"v1.0\" }}`",
                    name.text
                ),
            );
        }
        let (mut folder, mut url, mut revisions, mut deny) = (None, None, vec![], vec![]);
        for (key, node) in entries {
            match key.text.as_str() {
                "path" => folder = self.path(node),
                "git" => url = self.url(node),
                "tag" | "branch" | "rev" => revisions.extend(self.revision(key, node)),
                "deny" => deny = self.patterns(node, "`deny`"),
                _ => self.unknown_key(key, &["path", "git", "tag", "branch", "rev", "deny"]),
            }
        }
        match &revisions[..] {
            [(revision, place), ..] if !has("git") => self.reject(
                *place,
                format!("{revision} is of no repository"),
                "add `git = \"URL\"`; a folder is taken as it is",
            ),
            [(first, _), (second, place), ..] => self.reject(
                *place,
                format!("the dependency `{}` asks for both {first} and {second}", name.text),
                "keep one of `tag`, `branch` and `rev`",
            ),
            _ => {}
        }
        let source = match url {
            Some(url) => {
                let (revision, revision_place) =
                    revisions.pop().unwrap_or((Revision::DefaultBranch, url.place));
                DependencySource::Git(GitSource { url, revision, revision_place, folder })
            }
            None => DependencySource::Folder(folder?),
        };
        Some(Dependency { name: name.clone(), source, deny })
    }

    fn url(&mut self, node: &TomlNode) -> Option<Located> {
        self.string(node, "`git`")?;
        let url = self.path(node)?;
        let text = url.text.as_str();
        if !is_repository_address(text) {
            self.reject(
                url.place,
                format!("`{text}` is not the address of a git repository"),
                "write a URL (https, http, ssh, git or file), `user@host:path`, or a folder's path",
            );
        }
        Some(url)
    }

    fn revision(&mut self, key: &Located, node: &TomlNode) -> Option<(Revision, Place)> {
        self.string(node, &format!("`{}`", key.text))?;
        let TomlValue::String(text) = &node.value else { return None };
        let is_hash =
            (4..=64).contains(&text.len()) && text.bytes().all(|digit| digit.is_ascii_hexdigit());
        if key.text == "rev" && !is_hash {
            self.reject(
                node.place,
                format!("`{text}` is not a commit's hash"),
                "`rev` takes four or more of its hexadecimal digits; for a name, use `tag` or `branch`",
            );
        }
        Some((Revision::of_key(&key.text, text)?, node.place))
    }
}
