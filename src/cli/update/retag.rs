//! The manifest as `bindery update NAME --tag TAG` would leave it.

use std::path::Path;

use toml_edit::{DocumentMut, Item, Key, TableLike, Value};

use crate::cli::manifest_edit::{ManifestEdit, parse_for_editing, uneditable};
use crate::cli::session::{Outcome, Session};
use crate::diagnostic::{Code, Diagnostic, Name, listing};
use crate::manifest::{Dependency, DependencySource, Manifest};
use crate::syntax::normalize;

const REVISION_KEYS: [&str; 3] = ["tag", "branch", "rev"];

pub(super) struct Retagged {
    pub edit: ManifestEdit,
    pub text: String,
}

impl Retagged {
    pub fn new(session: &Session, root: &Path, name: &str, tag: &str) -> Outcome<Self> {
        let (edit, name) = (ManifestEdit::begin(session, root)?, normalize(name));
        let (manifest, sources) = edit.read(session, &session.options.profiles)?;
        let refuse = |error: Box<Diagnostic>| session.refuse(&[*error], &sources);
        check_is_from_git(&manifest, &name).map_err(refuse)?;
        let mut document = parse_for_editing(&edit.text).map_err(refuse)?;
        let chooses_commit = |profile: &&str| {
            let line = line_of(&mut document, Some(profile), &name);
            line.is_some_and(|line| {
                ["git"].iter().chain(&REVISION_KEYS).any(|key| line.contains_key(key))
            })
        };
        let profile = session.global.profile.as_deref().filter(chooses_commit);
        let line = line_of(&mut document, profile, &name);
        set_tag(line.ok_or_else(|| refuse(uneditable("the dependency is no table")))?, tag);
        Ok(Self { text: document.to_string(), edit })
    }
}

fn check_is_from_git(manifest: &Manifest, name: &Name) -> Result<(), Box<Diagnostic>> {
    let error = match manifest.dependencies.iter().find(|line| line.name.text == *name) {
        Some(Dependency { source: DependencySource::Git(_), .. }) => return Ok(()),
        Some(line) => Diagnostic::new(Code::Manifest, format!("`{name}` is not from git, so it has no tags"))
            .at(line.name.place, "")
            .help("write `git = \"URL\"` in place of `path`, or leave out the profile that gives it a `path`"),
        None => {
            let is_from_git = |line: &&Dependency| matches!(line.source, DependencySource::Git(_));
            let known = manifest.dependencies.iter().filter(is_from_git).map(|line| &line.name.text);
            let error = Diagnostic::new(Code::UnknownName, format!("Linker.toml has no dependency `{name}`"))
                .note(format!("its git dependencies: {}", listing(known.clone())));
            match name.split_once('/') {
                Some((first, _)) => error.help(format!("`{first}` chooses the tags of its own dependencies, so update that")),
                None => error.suggest(name, known),
            }
        }
    };
    Err(error.into())
}

fn line_of<'d>(
    document: &'d mut DocumentMut,
    profile: Option<&str>,
    name: &str,
) -> Option<&'d mut dyn TableLike> {
    let in_profile = profile.into_iter().flat_map(|profile| ["profile", profile]);
    let mut table: &mut dyn TableLike = document.as_table_mut();
    for step in in_profile.chain(["dependencies", name]) {
        let (_, item) = table.iter_mut().find(|(key, _)| normalize(key) == step)?;
        table = item.as_table_like_mut()?;
    }
    Some(table)
}

/// Puts the tag in the place of the old revision, with the comments and the spaces around that.
fn set_tag(line: &mut dyn TableLike, tag: &str) {
    let keys = Vec::from_iter(line.iter().filter_map(|(key, _)| line.key(key).cloned()));
    let has_revision = keys.iter().any(|key| REVISION_KEYS.contains(&key.get()));
    // A table can only be added to at its end, so each entry is taken out and put back.
    for mut key in keys {
        let Some(mut item) = line.remove(&key) else { continue };
        if REVISION_KEYS.contains(&key.get()) {
            let mut value = Value::from(tag);
            item.as_value().into_iter().for_each(|old| *value.decor_mut() = old.decor().clone());
            (key, item) =
                (Key::new("tag").with_leaf_decor(key.leaf_decor().clone()), Item::Value(value));
        }
        line.entry_format(&key).or_insert(item);
        // An inline table has dropped the spaces around the key.
        if let Some(mut inserted) = line.key_mut(&key) {
            inserted.leaf_decor_mut().clone_from(key.leaf_decor());
        }
    }
    if !has_revision {
        // The space before an inline table's closing brace belongs to its last value.
        let last = line.iter_mut().last().and_then(|(_, item)| item.as_value_mut());
        let is_space =
            |value: &&mut Value| value.decor().suffix().and_then(|it| it.as_str()) == Some(" ");
        last.filter(is_space).into_iter().for_each(|value| value.decor_mut().set_suffix(""));
        line.insert("tag", Item::Value(tag.into()));
    }
}
