//! The `Linker.toml` that `bindery plug` stands for. It is then linked like any other.
//!
//! An import is filled by the plug that exports it. A plug that also imports that name is a *wrapper*, and
//! goes in front: the wrappers in the order in which they are given, and then the plug that is none.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{toml_key, toml_string};
use crate::component::{Component, Extern, names};
use crate::diagnostic::{Code, Diagnostic, Name};

pub(crate) struct PlugInput<'a> {
    pub path: &'a str,
    pub component: &'a Component,
}

pub(crate) struct PlugRequest<'a> {
    /// The application, and then the plugs.
    pub inputs: Vec<PlugInput<'a>>,
    /// Each is a key, and a TOML value.
    pub stubs: Vec<(&'a str, &'a str)>,
}

pub(crate) struct PlugManifest {
    pub text: String,
    /// The positions of the plugs that the application does not reach.
    pub unused: Vec<usize>,
}

/// An input's position, and one of its exports.
type Exporter<'a> = (usize, &'a Extern);

const APPLICATION: usize = 0;

impl<'a> PlugRequest<'a> {
    pub fn manifest(&self) -> Result<PlugManifest, Box<Diagnostic>> {
        let (ids, exporters) = (self.ids(), self.exporters());
        let mut providers: Vec<Vec<(&Name, Exporter)>> = Vec::new();
        // Rule 4 would fill an import that is meant to stay, so the outputs of its name get other names.
        let mut renamed = BTreeSet::new();
        for (position, input) in self.inputs.iter().enumerate() {
            let mut filled = Vec::new();
            for import in &input.component.imports {
                let all =
                    exporters.get(names::canonical(&import.name)).map_or(&[][..], Vec::as_slice);
                match self.provider(position, import, all)? {
                    Some(provider) => filled.push((&import.name, provider)),
                    None if names::is_wasi(&import.name) => {}
                    None => {
                        let others = all.iter().filter(|&&(other, _)| other != position);
                        renamed.extend(others.map(|&(other, export)| (other, &export.name)));
                    }
                }
            }
            providers.push(filled);
        }
        let other_name = |name: &str| format!("provided {name}");

        let mut text = format!("[project]\nmain = {}\n", toml_string(&ids[APPLICATION]));
        for (position, (input, id)) in self.inputs.iter().zip(&ids).enumerate() {
            text += &format!("\n[module.{}]\nfile = {}\n", toml_key(id), toml_string(input.path));
            for (_, name) in renamed.iter().filter(|&&(owner, _)| owner == position) {
                text += &format!(
                    "rename_outputs.{} = {}\n",
                    toml_key(name),
                    toml_string(&other_name(name))
                );
            }
            for &(import, (provider, export)) in &providers[position] {
                let path = match renamed.contains(&(provider, &export.name)) {
                    true => format!("{}.{}", ids[provider], other_name(&export.name)),
                    false => ids[provider].clone(),
                };
                text += &format!("bind.{} = {}\n", toml_key(import), toml_string(&path));
            }
        }
        if !self.stubs.is_empty() {
            text += "\n[bind]\n";
            for (key, value) in &self.stubs {
                text += &format!("{} = {{ stub = {value} }}\n", toml_key(key));
            }
        }
        text += "\n[wasm]\nimports = [\"*\"]\n";
        if renamed.first().is_some_and(|&(owner, _)| owner == APPLICATION) {
            text += "\n[wasm.exports]\n";
            for Extern { name, .. } in
                self.inputs[APPLICATION].component.exports.iter().map(|it| &**it)
            {
                let output = if renamed.contains(&(APPLICATION, name)) {
                    other_name(name)
                } else {
                    name.to_string()
                };
                text += &format!(
                    "{} = {}\n",
                    toml_key(name),
                    toml_string(&format!("{}.{output}", ids[APPLICATION]))
                );
            }
        }
        Ok(PlugManifest { text, unused: unreached(&providers) })
    }

    /// Each input's name in the manifest, from that of its file.
    fn ids(&self) -> Vec<String> {
        let mut taken = FxHashSet::default();
        let id = |(position, input): (usize, &PlugInput)| {
            let file = input.path.rsplit('/').next().unwrap_or_default();
            let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
            let mut id = stem.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
            while id.is_empty() || id == "std" || !taken.insert(id.clone()) {
                id += &format!("_{}", position + 1);
            }
            id
        };
        self.inputs.iter().enumerate().map(id).collect()
    }

    /// By canonical name, in the order of the inputs.
    fn exporters(&self) -> FxHashMap<&'a str, Vec<Exporter<'a>>> {
        let mut exporters = FxHashMap::<_, Vec<_>>::default();
        for (position, input) in self.inputs.iter().enumerate() {
            for export in &input.component.exports {
                exporters
                    .entry(names::canonical(&export.name))
                    .or_default()
                    .push((position, &**export));
            }
        }
        exporters
    }

    /// Which of the exporters of an import's name fills it, for the input at `user`.
    fn provider(
        &self,
        user: usize,
        import: &Extern,
        exporters: &[Exporter<'a>],
    ) -> Result<Option<Exporter<'a>>, Box<Diagnostic>> {
        let name = names::canonical(&import.name);
        let is_wrapper = |position: usize| {
            self.inputs[position]
                .component
                .imports
                .iter()
                .any(|other| names::canonical(&other.name) == name)
        };
        let user_is_wrapper =
            user != APPLICATION && exporters.iter().any(|&(position, _)| position == user);
        // A plug that replaces part of WASI does so for the application. The other plugs keep the host's.
        if names::is_wasi(name) && user != APPLICATION && !user_is_wrapper {
            return Ok(None);
        }
        let plugs = exporters
            .iter()
            .copied()
            .filter(|&(position, _)| position != APPLICATION && position != user);
        let (wrappers, mut others): (Vec<_>, Vec<_>) =
            plugs.partition(|&(position, _)| is_wrapper(position));
        others.dedup_by_key(|&mut (position, _)| position);
        if let [(first, _), (second, _), ..] = others[..]
            && !import.has_only_types()
        {
            let [first, second] = [first, second].map(|position| self.inputs[position].path);
            let message = format!(
                "the import `{}` of {} could come from {first} or {second}",
                import.name, self.inputs[user].path
            );
            let error = Diagnostic::new(Code::AmbiguousInput, message)
                .help("leave one of them out, or choose for each import in a Linker.toml");
            return Err(error.into());
        }
        let mut later_wrappers =
            wrappers.into_iter().filter(|&(position, _)| !user_is_wrapper || position > user);
        Ok(later_wrappers.next().or(others.first().copied()))
    }
}

fn unreached(providers: &[Vec<(&Name, Exporter)>]) -> Vec<usize> {
    let (mut is_reached, mut pending) = (vec![false; providers.len()], vec![APPLICATION]);
    while let Some(position) = pending.pop() {
        if !std::mem::replace(&mut is_reached[position], true) {
            pending.extend(providers[position].iter().map(|&(_, (provider, _))| provider));
        }
    }
    (0..providers.len()).filter(|&position| !is_reached[position]).collect()
}
