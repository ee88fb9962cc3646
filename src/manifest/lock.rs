//! `Linker.lock`: the commit and the contents that each git dependency is held to.
//!
//! The same pins always give the same text. A damaged lock file is an error: regenerating it would
//! silently update every dependency.

use super::dependency::is_repository_address;
use super::document::{TomlNode, TomlValue, parse};
use super::{Revision, toml_string};
use crate::diagnostic::{Code, Diagnostic, FileId, Place, Span};

pub(crate) const LOCK_NAME: &str = "Linker.lock";
const FORMAT: u8 = 1;
const RESTORE: &str =
    "restore Linker.lock from version control, or delete it to pin every dependency afresh";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Pin {
    /// Each route to it, like `money` or `books/money`, sorted.
    pub names: Vec<String>,
    /// A relative path starts from the lock's folder.
    pub url: String,
    pub revision: Revision,
    pub commit: String,
    /// Of every file in the commit.
    pub hash: String,
}

pub(crate) fn is_whole_commit(text: &str) -> bool {
    matches!(text.len(), 40 | 64)
        && text.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'))
}

pub(crate) fn lock_text(pins: &[Pin]) -> String {
    let mut text = format!(
        "# Written by bindery. Commit it, and change it with `bindery update`.\nversion = {FORMAT}\n"
    );
    for Pin { names, url, revision, commit, hash } in pins {
        let names: Vec<_> = names.iter().map(|name| toml_string(name)).collect();
        text += &format!("\n[[package]]\nnames = [{}]\n", names.join(", "));
        text += &format!("git = {}\n", toml_string(url));
        text.extend(revision.as_toml().map(|line| line + "\n"));
        text += &format!("commit = \"{commit}\"\nhash = \"{hash}\"\n");
    }
    text
}

/// The pins, sorted, each with the place of its commit.
pub(crate) fn read_lock(file: FileId, text: &str) -> Result<Vec<(Pin, Place)>, Box<Diagnostic>> {
    if let Some(marker) = conflict_marker(text) {
        let error = Diagnostic::new(Code::Lock, "Linker.lock has a merge conflict")
            .at(file.at(marker), "a conflict marker")
            .help("keep one side, as `git checkout --ours Linker.lock` does; the next build pins what that lacks");
        return Err(error.into());
    }
    let document = parse(file, text).map_err(|error| {
        let place = error.labels.first().map(|label| label.place);
        damaged(place, &error.message)
    })?;
    let version = document.iter().find(|(key, _)| key.text == "version").map(|(_, node)| node);
    match version {
        Some(TomlNode { value: TomlValue::Integer(n), .. }) if *n == FORMAT.into() => {}
        Some(TomlNode { value: TomlValue::Integer(n), place }) if *n > FORMAT.into() => {
            let error = Diagnostic::new(Code::Lock, "Linker.lock is from a later bindery");
            return Err(error.at(*place, "").help("install that release, or a later one").into());
        }
        _ => return Err(damaged(version.map(|node| node.place), "it lacks `version = 1`")),
    }
    let mut pins: Vec<(Pin, Place)> = Vec::new();
    for (key, node) in document.iter().filter(|(key, _)| key.text != "version") {
        let ("package", TomlValue::Array(items)) = (key.text.as_str(), &node.value) else {
            return Err(damaged(Some(key.place), "this is no `[[package]]`"));
        };
        for item in items {
            let (pin, place) = read_pin(item)?;
            if pins
                .iter()
                .any(|(other, _)| (&other.url, &other.revision) == (&pin.url, &pin.revision))
            {
                return Err(damaged(Some(place), &format!("it pins {} twice", pin.revision)));
            }
            pins.push((pin, place));
        }
    }
    pins.sort();
    Ok(pins)
}

fn read_pin(item: &TomlNode) -> Result<(Pin, Place), Box<Diagnostic>> {
    let TomlValue::Table(entries) = &item.value else {
        return Err(damaged(Some(item.place), "this is no `[[package]]`"));
    };
    let string = |node: &TomlNode| match &node.value {
        TomlValue::String(text) => Ok(text.clone()),
        _ => Err(damaged(Some(node.place), "this is no string")),
    };
    let (mut names, mut revision) = (Vec::new(), Revision::DefaultBranch);
    for (key, node) in entries {
        match (key.text.as_str(), &node.value) {
            ("git" | "commit" | "hash", _) => {}
            ("names", TomlValue::Array(items)) => {
                names = items.iter().map(string).collect::<Result<_, _>>()?;
            }
            (other, _) => {
                revision = Revision::of_key(other, &string(node)?)
                    .filter(|_| revision == Revision::DefaultBranch)
                    .ok_or_else(|| damaged(Some(key.place), "this key does not belong here"))?;
            }
        }
    }
    let field = |name: &str| match entries.iter().find(|(key, _)| key.text == name) {
        Some((_, node)) => Ok((string(node)?, node.place)),
        None => Err(damaged(Some(item.place), &format!("this package has no `{name}`"))),
    };
    let (url, (commit, place), hash) = (field("git")?.0, field("commit")?, field("hash")?.0);
    if !is_repository_address(&url) {
        return Err(damaged(Some(field("git")?.1), "this is not the address of a repository"));
    }
    if !is_whole_commit(&commit) {
        return Err(damaged(Some(place), "this is not the whole hash of a commit"));
    }
    Ok((Pin { names, url, revision, commit, hash }, place))
}

fn conflict_marker(text: &str) -> Option<Span> {
    let mut start = 0;
    text.split_inclusive('\n').find_map(|line| {
        let span = Span::new(start..start + line.trim_end().len());
        start += line.len();
        ["<<<<<<<", "|||||||", "=======", ">>>>>>>"]
            .iter()
            .any(|marker| line.starts_with(marker))
            .then_some(span)
    })
}

fn damaged(place: Option<Place>, problem: &str) -> Box<Diagnostic> {
    let error = Diagnostic::new(Code::Lock, format!("Linker.lock is damaged: {problem}"));
    error.at(place, "").help(RESTORE).into()
}
