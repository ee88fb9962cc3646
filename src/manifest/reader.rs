//! The top level of a manifest. A key that means nothing is an error, never ignored.

use super::document::{Table, TomlNode, TomlValue, parse};
use super::profile::{each_key, overlay};
use super::{Located, Manifest};
use crate::diagnostic::{Code, Diagnostic, FileId, Name, Place, listing};
use crate::syntax::normalize;

/// A profile to lay over the manifest.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Profile {
    pub name: String,
    pub must_exist: bool,
}

impl Profile {
    pub fn required(name: &str) -> Self {
        Self { name: name.to_owned(), must_exist: true }
    }

    pub fn optional(name: &str) -> Self {
        Self { name: name.to_owned(), must_exist: false }
    }
}

/// Reads the manifest with the `chosen` profiles laid over it, the last on top.
/// The other profiles are checked for their form too.
pub(crate) fn read_manifest(
    file: FileId,
    text: &str,
    chosen: &[Profile],
) -> Result<Manifest, Vec<Diagnostic>> {
    let mut base = parse(file, text).map_err(|error| vec![*error])?;
    let mut reader = ManifestReader { text, errors: vec![] };
    let profiles =
        base.iter().position(|(key, _)| key.text == "profile").map(|at| base.remove(at).1);
    let profiles = profiles.as_ref().map_or(&[][..], |node| reader.table(node, "`profile`"));
    let mut manifest = reader.manifest(&base);
    let tables: Vec<_> = profiles
        .iter()
        .map(|(name, node)| (name, reader.table(node, "a profile").to_vec()))
        .collect();
    for (_, table) in &tables {
        let mut merged = base.clone();
        overlay(&mut merged, table);
        reader.manifest(&merged);
    }
    let names = || profiles.iter().map(|(name, _)| name.text.as_str());
    let mut profiled_keys = Vec::new();
    for Profile { name: wanted, must_exist } in chosen {
        match tables.iter().find(|(name, _)| name.text == *wanted) {
            Some((name, table)) => {
                overlay(&mut base, table);
                each_key(table, &mut |span| profiled_keys.push((span, name.text.clone())));
                manifest = reader.manifest(&base);
            }
            None if *must_exist => reader.errors.push(
                Diagnostic::new(
                    Code::UnknownName,
                    format!("Linker.toml has no profile `{wanted}`"),
                )
                .at(profiles.first().map(|(name, _)| name.place), "a profile that it has")
                .note(format!("its profiles: {}", listing(names())))
                .suggest(wanted, names()),
            ),
            None => {}
        }
    }
    if reader.errors.is_empty() {
        let mut keys = tables.iter().flat_map(|(_, table)| table);
        let has_profiled_dependencies = keys.any(|(key, _)| key.text == "dependencies");
        let profiles = names().map(Name::from).collect();
        Ok(Manifest { profiles, has_profiled_dependencies, profiled_keys, ..manifest })
    } else {
        Err(reader.errors)
    }
}

pub(super) struct ManifestReader<'a> {
    pub text: &'a str,
    pub errors: Vec<Diagnostic>,
}

impl ManifestReader<'_> {
    fn manifest(&mut self, document: &Table) -> Manifest {
        let mut manifest = Manifest::default();
        collect_words(document, &mut manifest.words);
        for (key, node) in document {
            match key.text.as_str() {
                "project" => self.project(node, &mut manifest),
                "dependencies" => {
                    let entries = self.table(node, "`dependencies`").iter();
                    manifest.dependencies =
                        entries.filter_map(|(name, node)| self.dependency(name, node)).collect();
                    // A package is named after the first dependency that reaches it. Sort them, so
                    // that the name does not depend on the order of the lines.
                    manifest.dependencies.sort_by(|a, b| a.name.text.cmp(&b.name.text));
                }
                "wasm" => manifest.wasm = self.wasm_table(node),
                "bind" => manifest.bind = self.binds(node),
                "module" => {
                    let entries = self.table(node, "`module`").iter();
                    manifest.modules =
                        entries.map(|(name, node)| self.module_entry(name, node)).collect();
                }
                _ => self.unknown_key(
                    key,
                    &["project", "dependencies", "bind", "module", "wasm", "profile"],
                ),
            }
        }
        manifest
    }

    fn project(&mut self, node: &TomlNode, manifest: &mut Manifest) {
        for (key, node) in self.table(node, "`project`") {
            match key.text.as_str() {
                "name" => manifest.name = self.string(node, "`name`").map(|name| name.text),
                "version" => {
                    manifest.version = self.string(node, "`version`").map(|version| version.text)
                }
                "description" => {
                    manifest.description =
                        self.string(node, "`description`").map(|description| description.text);
                }
                "main" => manifest.main = self.string(node, "`main`"),
                "sources" => {
                    let folders = self.list(node, "`sources`").iter();
                    manifest.sources =
                        Some(folders.filter_map(|folder| self.path(folder)).collect());
                }
                _ => self.unknown_key(key, &["name", "version", "description", "main", "sources"]),
            }
        }
    }

    /// A path is kept as typed, since file systems differ on normal forms. `\` separates, as `/` does.
    pub fn path(&mut self, node: &TomlNode) -> Option<Located> {
        let place = self.string(node, "a path")?.place;
        let TomlValue::String(text) = &node.value else { return None };
        if text.contains(char::is_control) {
            let advice =
                r"between double quotes `\n` and `\t` are escapes; write `/`, or use single quotes";
            self.reject(place, "this path holds a control character", advice);
        }
        Some(Located { text: text.replace('\\', "/").into(), place })
    }

    pub fn report(&mut self, error: Diagnostic) {
        if !self.errors.contains(&error)
            && self.errors.len() < crate::diagnostic::limits::ERRORS_PER_FILE
        {
            self.errors.push(error);
        }
    }

    pub fn reject(&mut self, place: Place, message: impl Into<String>, advice: &str) {
        self.report(Diagnostic::new(Code::Manifest, message).at(place, "").help(advice));
    }

    pub fn unknown_key(&mut self, key: &Located, known: &[&str]) {
        self.report(
            Diagnostic::new(Code::Manifest, format!("the key `{}` means nothing here", key.text))
                .at(key.place, "unknown key")
                .note(format!("the keys here are {}", listing(known)))
                .suggest(&key.text, known),
        );
    }

    pub fn wrong_kind(&mut self, node: &TomlNode, what: &str, wanted: &str) {
        self.report(
            Diagnostic::new(Code::Manifest, format!("{what} must be {wanted}"))
                .at(node.place, format!("this is {}", node.value.describe())),
        );
    }

    pub fn table<'n>(&mut self, node: &'n TomlNode, what: &str) -> &'n [(Located, TomlNode)] {
        let TomlValue::Table(entries) = &node.value else {
            self.wrong_kind(node, what, "a table, like `{ key = value }`");
            return &[];
        };
        entries
    }

    fn list<'n>(&mut self, node: &'n TomlNode, what: &str) -> &'n [TomlNode] {
        let TomlValue::Array(items) = &node.value else {
            self.wrong_kind(node, what, "a list, like `[\"a\", \"b\"]`");
            return &[];
        };
        items
    }

    pub fn string(&mut self, node: &TomlNode, what: &str) -> Option<Located> {
        let TomlValue::String(text) = &node.value else {
            self.wrong_kind(node, what, "a string");
            return None;
        };
        Some(Located { text: normalize(text), place: node.place })
    }

    pub fn strings(&mut self, node: &TomlNode, what: &str) -> Vec<Located> {
        let each = format!("each item of {what}");
        self.list(node, what).iter().filter_map(|item| self.string(item, &each)).collect()
    }
}

fn collect_words(table: &Table, words: &mut Vec<Name>) {
    fn in_node(node: &TomlNode, words: &mut Vec<Name>) {
        match &node.value {
            TomlValue::String(text) => words.push(text.into()),
            TomlValue::Array(items) => items.iter().for_each(|item| in_node(item, words)),
            TomlValue::Table(entries) => collect_words(entries, words),
            _ => {}
        }
    }
    for (key, node) in table {
        words.push(key.text.clone());
        in_node(node, words);
    }
}
