//! The `Linker.toml` that a `merge` command stands for. It is linked like any other.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::{Code, Diagnostic, Name, listing};
use crate::manifest::{toml_key, toml_string};
use crate::wasm::WasmModule;

pub(super) struct MergeInput<'a> {
    /// What imports call it.
    pub name: &'a str,
    pub path: &'a Name,
    pub module: &'a WasmModule,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnConflict {
    Refuse,
    Rename,
    Skip,
}

pub(super) struct MergeRequest<'a> {
    pub inputs: Vec<MergeInput<'a>>,
    /// Each is a key, and a TOML value.
    pub stubs: Vec<(&'a str, &'a str)>,
    pub on_conflict: OnConflict,
    pub keeps_names: bool,
}

impl MergeRequest<'_> {
    pub fn manifest(&self) -> Result<String, Box<Diagnostic>> {
        let ids = self.ids();
        let mut text = format!("[project]\nmain = {}\n", toml_string(&ids[0]));
        // A stub for a whole module must not take the place of what that module exports.
        let has_stub = |name: &str| self.stubs.iter().any(|(key, _)| *key == name);
        let moved: FxHashMap<_, _> = self
            .inputs
            .iter()
            .map(|input| input.name)
            .zip(&ids)
            .filter(|(name, id)| name != id || has_stub(name))
            .collect();
        for (input, id) in self.inputs.iter().zip(&ids) {
            text += &format!("\n[module.{}]\nfile = {}\n", toml_key(id), toml_string(input.path));
            text += &self.redirects(input, &moved);
        }
        if !self.stubs.is_empty() {
            text += "\n[bind]\n";
            text.extend(
                self.stubs
                    .iter()
                    .map(|(key, value)| format!("{} = {{ stub = {value} }}\n", toml_key(key))),
            );
        }
        text += "\n[wasm]\nimports = [\"*\"]\n";
        text += if self.keeps_names { "" } else { "names = false\n" };
        Ok(text + "\n[wasm.exports]\n" + &self.exports(&ids)?)
    }

    /// Each module's name in the manifest: its own, unless a manifest would misread that.
    pub fn ids(&self) -> Vec<String> {
        let mut taken: FxHashSet<String> =
            self.inputs.iter().map(|it| it.name.to_owned()).collect();
        let id = |MergeInput { name, .. }: &MergeInput| {
            let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
            if !name.is_empty() && name.chars().all(is_plain) {
                return (*name).to_owned();
            }
            let mut id: String = name.chars().map(|c| if is_plain(c) { c } else { '_' }).collect();
            while !taken.insert(id.clone()) {
                id.push('_');
            }
            id
        };
        self.inputs.iter().map(id).collect()
    }

    /// Leads a module's imports to the modules that go by another name, but for those with a stub.
    fn redirects(&self, input: &MergeInput, moved: &FxHashMap<&str, &String>) -> String {
        let mut lines = Vec::new();
        for import in &input.module.imports {
            let (Some(id), key) =
                (moved.get(import.module.as_str()), format!("{}.{}", import.module, import.name))
            else {
                continue;
            };
            let stub = |wanted: &str| self.stubs.iter().find(|(key, _)| *key == wanted);
            match stub(&key) {
                Some((_, value)) => {
                    lines.push(format!("bind.{} = {{ stub = {value} }}\n", toml_key(&key)))
                }
                None => {
                    lines.push(format!("bind.{} = {}\n", toml_key(&import.module), toml_string(id)))
                }
            }
        }
        lines.sort();
        lines.dedup();
        lines.concat()
    }

    /// A module with no conflict is one pattern, and any other has its exports listed.
    fn exports(&self, ids: &[String]) -> Result<String, Box<Diagnostic>> {
        let (mut owners, mut patterns, mut lines) =
            (FxHashMap::<String, &str>::default(), Vec::new(), String::new());
        for (input, id) in self.inputs.iter().zip(ids) {
            let names = || input.module.exports.iter().map(|export| &export.name);
            let conflicts: Vec<_> = names().filter(|&name| owners.contains_key(name)).collect();
            if let (Some(&first), OnConflict::Refuse) = (conflicts.first(), self.on_conflict) {
                let message =
                    format!("`{}` and `{}` both export `{first}`", owners[first], input.name);
                return Err(Box::new(
                    Diagnostic::new(Code::DuplicateOutput, message)
                        .note(format!("the conflicts in `{}`: {}", input.name, listing(&conflicts)))
                        .help("`-rec` renames the later exports, and `-sec` leaves them out"),
                ));
            }
            patterns.push(toml_string(&if conflicts.is_empty() {
                format!("{id}.*")
            } else {
                id.clone()
            }));
            for name in names() {
                // As wasm-merge does, a new name is numbered from the count of the exports so far.
                let numbered = (owners.len()..).map(|number| format!("{name}_{number}"));
                let is_free = |it: &String| !owners.contains_key(it);
                let exported = match self.on_conflict {
                    OnConflict::Skip if !is_free(name) => continue,
                    _ => std::iter::once(name.clone())
                        .chain(numbered)
                        .find(is_free)
                        .unwrap_or_default(),
                };
                if !conflicts.is_empty() {
                    lines += &format!(
                        "{} = {}\n",
                        toml_key(&exported),
                        toml_string(&format!("{id}.{name}"))
                    );
                }
                owners.insert(exported, input.name);
            }
        }
        Ok(format!("\"*\" = [{}]\n{lines}", patterns.join(", ")))
    }
}
