//! The `Linker.toml` that a plain list of WebAssembly modules stands for, by the rules of
//! Binaryen's wasm-merge. It is then linked like any other.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{toml_key, toml_string};
use crate::diagnostic::{Code, Diagnostic, listing};
use crate::wasm::{WasmImport, WasmModule};

pub(crate) struct MergeInput<'a> {
    /// What imports call it. Several inputs may have one name.
    pub name: &'a str,
    pub path: &'a str,
    pub source_map: Option<&'a str>,
    pub module: &'a WasmModule,
}

/// What becomes of an export whose name an earlier module has taken.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum OnConflict {
    #[default]
    Refuse,
    Rename,
    Skip,
}

#[derive(Default)]
pub(crate) struct MergeRequest<'a> {
    /// There is at least one.
    pub inputs: Vec<MergeInput<'a>>,
    /// Each is a key, and a TOML value.
    pub stubs: Vec<(&'a str, &'a str)>,
    pub on_conflict: OnConflict,
    pub keeps_names: bool,
    pub keeps_dwarf: bool,
    pub writes_source_map: bool,
}

/// The positions of the inputs that export something, by their name and that of the export.
type Exporters<'a> = FxHashMap<(&'a str, &'a str), Vec<usize>>;

impl MergeRequest<'_> {
    pub fn manifest(&self) -> Result<String, Box<Diagnostic>> {
        let ids = self.ids();
        let exports = self.exports(&ids)?;
        let (exporters, shared_names) = (self.exporters(), self.shared_names());

        let mut text = format!("[project]\nmain = {}\n", toml_string(&ids[0]));
        for (input, id) in self.inputs.iter().zip(&ids) {
            text += &format!("\n[module.{}]\nfile = {}\n", toml_key(id), toml_string(input.path));
            if let Some(path) = input.source_map {
                text += &format!("source_map = {}\n", toml_string(path));
            }
            let mut lines = BTreeSet::new();
            for import in &input.module.imports {
                if let Some(provider) = self.provider(import, &exporters)? {
                    let is_shared = shared_names.contains(import.module.as_str());
                    lines.extend(self.binding(import, &ids[provider], is_shared));
                }
            }
            text.extend(lines);
        }
        if !self.stubs.is_empty() {
            text += "\n[bind]\n";
            for (key, value) in &self.stubs {
                text += &format!("{} = {{ stub = {value} }}\n", toml_key(key));
            }
        }
        text += "\n[wasm]\nimports = [\"*\"]\n";
        for (line, is_needed) in [
            ("names = false\n", !self.keeps_names),
            ("debug = true\n", self.keeps_dwarf),
            ("source_map = true\n", self.writes_source_map),
        ] {
            if is_needed {
                text += line;
            }
        }
        Ok(text + "\n[wasm.exports]\n" + &exports)
    }

    /// Each input's name in the manifest. That is its own, unless a manifest would misread it or an
    /// earlier input has it.
    pub fn ids(&self) -> Vec<String> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        let imports = self.inputs.iter().flat_map(|input| &input.module.imports);
        let mut mentioned: FxHashSet<&str> = imports.map(|import| &*import.module).collect();
        mentioned.extend(self.inputs.iter().map(|input| input.name));

        let (mut ids, mut taken) = (Vec::new(), FxHashSet::default());
        for (position, &MergeInput { name, .. }) in self.inputs.iter().enumerate() {
            let mut id: String = name.chars().map(|c| if is_plain(c) { c } else { '_' }).collect();
            if taken.contains(&id) {
                id += &format!("_{}", position + 1);
            }
            while id.is_empty() || taken.contains(&id) || id != name && mentioned.contains(&*id) {
                id.push('_');
            }
            taken.insert(id.clone());
            ids.push(id);
        }
        ids
    }

    fn exporters(&self) -> Exporters<'_> {
        let mut exporters = Exporters::default();
        for (position, input) in self.inputs.iter().enumerate() {
            for export in &input.module.exports {
                exporters.entry((input.name, &export.name)).or_default().push(position);
            }
        }
        exporters
    }

    /// The names that several inputs have.
    fn shared_names(&self) -> FxHashSet<&str> {
        let mut seen = FxHashSet::default();
        self.inputs.iter().map(|input| input.name).filter(|&name| !seen.insert(name)).collect()
    }

    /// The position of the input that exports what an import names, if one does.
    fn provider(
        &self,
        import: &WasmImport,
        exporters: &Exporters,
    ) -> Result<Option<usize>, Box<Diagnostic>> {
        let WasmImport { module, name, .. } = import;
        match exporters.get(&(module, name)).map(Vec::as_slice) {
            Some(&[first, second, ..]) if self.on_conflict != OnConflict::Skip => {
                let (first, second) = (&self.inputs[first].module, &self.inputs[second].module);
                let message = format!(
                    "the import `{module}.{name}` could be from {} or from {}",
                    first.title, second.title
                );
                let ambiguous = Diagnostic::new(Code::AmbiguousInput, message)
                    .note(format!("both are named `{module}`, and both export `{name}`"))
                    .help("give one of them another name, or use `-sec` to take the first");
                Err(ambiguous.into())
            }
            positions => Ok(positions.map(|positions| positions[0])),
        }
    }

    /// The line that leads an import to its provider, unless it would get there anyway.
    ///
    /// Only a stub for that very import takes the place of a provider. A module's own `bind` beats
    /// the stubs in `[bind]` that are for a whole module or a pattern.
    fn binding(&self, import: &WasmImport, provider: &str, is_shared: bool) -> Option<String> {
        let WasmImport { module, name, .. } = import;
        let may_be_stubbed = self.stubs.iter().any(|(key, _)| key == module || key.contains('*'));
        if provider == module && !is_shared && !may_be_stubbed {
            return None;
        }
        let key = format!("{module}.{name}");
        let (key, value) = match self.stubs.iter().find(|(stubbed, _)| *stubbed == key) {
            Some((_, value)) => (&key, format!("{{ stub = {value} }}")),
            None if is_shared => (&key, toml_string(&format!("{provider}.{name}"))),
            None => (module, toml_string(provider)),
        };
        Some(format!("bind.{} = {value}\n", toml_key(key)))
    }

    /// A module with no conflict is one pattern, and any other has its exports listed.
    fn exports(&self, ids: &[String]) -> Result<String, Box<Diagnostic>> {
        let mut owners = FxHashMap::<String, &MergeInput>::default();
        let (mut patterns, mut lines) = (Vec::new(), String::new());
        for (input, id) in self.inputs.iter().zip(ids) {
            let names = || input.module.exports.iter().map(|export| &export.name);
            let conflicts: Vec<_> = names().filter(|&name| owners.contains_key(name)).collect();
            match conflicts.first() {
                None => patterns.push(toml_string(&format!("{id}.*"))),
                Some(&first) if self.on_conflict == OnConflict::Refuse => {
                    return Err(conflict(owners[first], input, &conflicts).into());
                }
                Some(_) => patterns.push(toml_string(id)),
            }
            for name in names() {
                if owners.contains_key(name) && self.on_conflict == OnConflict::Skip {
                    continue;
                }
                // As in wasm-merge, a new name is numbered from the count of the exports so far.
                let (mut exported, mut number) = (name.clone(), owners.len());
                while owners.contains_key(&exported) {
                    exported = format!("{name}_{number}");
                    number += 1;
                }
                if !conflicts.is_empty() {
                    let output = toml_string(&format!("{id}.{name}"));
                    lines += &format!("{} = {output}\n", toml_key(&exported));
                }
                owners.insert(exported, input);
            }
        }
        Ok(format!("\"*\" = [{}]\n{lines}", patterns.join(", ")))
    }
}

fn conflict(earlier: &MergeInput, later: &MergeInput, names: &[&String]) -> Diagnostic {
    let [earlier, later] = match earlier.name == later.name {
        true => [earlier, later].map(|input| input.module.title.clone()),
        false => [earlier, later].map(|input| format!("`{}`", input.name)),
    };
    Diagnostic::new(
        Code::DuplicateOutput,
        format!("{earlier} and {later} both export `{}`", names[0]),
    )
    .note(format!("the conflicts in {later}: {}", listing(names)))
    .help("`-rec` renames the later exports, and `-sec` leaves them out")
}
