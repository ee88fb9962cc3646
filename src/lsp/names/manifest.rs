//! The modules, inputs and outputs that a manifest names.

use rustc_hash::FxHashMap;

use super::Meaning;
use crate::diagnostic::{FileId, Name, Place, Span};
use crate::link::{InputId, InstanceId, Linker, OutputId, PackageId};
use crate::lsp::analysis::Analysis;
use crate::manifest::{
    Bind, Binding, FILE_NAME, Located, Manifest, Operators, Profile, Rename, read_manifest,
};
use crate::module::Wanted;

/// The names of every profile are included, and are looked up in the link of the one in force.
pub(in crate::lsp) fn manifest_names(analysis: &Analysis, file: FileId) -> Vec<(Span, Meaning)> {
    let (linker, text) = (&analysis.linked.linker, &analysis.linked.sources().get(file).text);
    let Some(package) = package_of(analysis, file) else { return vec![] };
    let mut open = FxHashMap::<_, Vec<_>>::default();
    for input in analysis.parts().flat_map(|part| linker.inputs_of(part)) {
        if linker.port(input).is_open() {
            open.entry(&linker.port(input).wanted).or_default().push(input);
        }
    }
    let mut finder = ManifestNameFinder { linker, package, open, found: FxHashMap::default() };
    let document = text.parse::<toml_edit::DocumentMut>().unwrap_or_default();
    let profiles = document.get("profile").and_then(|it| it.as_table_like());
    let profiles = profiles
        .into_iter()
        .flat_map(|it| it.iter())
        .map(|(name, _)| Some(Profile::optional(name)));
    for profile in [None].into_iter().chain(profiles) {
        read_manifest(file, text, profile.as_slice()).iter().for_each(|it| finder.manifest(it));
    }
    finder.found.into_iter().collect()
}

/// Packages and their manifests are tied by the places in each manifest.
pub(in crate::lsp) fn package_of(analysis: &Analysis, file: FileId) -> Option<PackageId> {
    let (workspace, sources) = (analysis.linked.workspace(), analysis.linked.sources());
    if sources.get(file).name == FILE_NAME {
        return Some(PackageId::ROOT);
    }
    workspace.layout.order.iter().copied().find(|&id| {
        let Manifest { main, bind, modules, dependencies, .. } =
            &workspace.layout.package(id).manifest;
        let names = main.iter().chain(bind.iter().map(|it| &it.key));
        let names = names.chain(modules.iter().map(|it| &it.name));
        names.chain(dependencies.iter().map(|it| &it.name)).any(|it| it.place.file == file)
    })
}

struct ManifestNameFinder<'a> {
    linker: &'a Linker,
    package: PackageId,
    /// The inputs that `[bind]` can fill.
    open: FxHashMap<&'a Wanted, Vec<InputId>>,
    found: FxHashMap<Span, Meaning>,
}

impl ManifestNameFinder<'_> {
    fn note(&mut self, place: Place, meaning: Option<Meaning>) {
        if let Some(meaning) = meaning {
            self.found.entry(place.span).or_insert(meaning);
        }
    }

    fn find(&self, path: &str) -> Option<InstanceId> {
        self.linker.find(&self.linker.library.layout.full_name(self.package, path))
    }

    fn module(&self, path: &str) -> Option<Meaning> {
        Some(Meaning { module: Some(self.find(path)?), ..Meaning::default() })
    }

    fn output(&self, module: Option<InstanceId>, name: &str) -> Option<Meaning> {
        let output = self.linker.exported(module?, name)?;
        Some(Meaning { output: Some((output, name.into())), ..Meaning::default() })
    }

    fn inputs(&self, inputs: impl IntoIterator<Item = InputId>) -> Option<Meaning> {
        let inputs: Vec<_> = inputs.into_iter().collect();
        let declared = inputs.iter().filter_map(|&it| self.linker.input_place(it)).collect();
        (!inputs.is_empty()).then(|| Meaning { declared, inputs, ..Meaning::default() })
    }

    fn inputs_of(&self, module: InstanceId) -> impl Iterator<Item = InputId> {
        self.linker.parts_of(module).flat_map(|part| self.linker.inputs_of(part))
    }

    fn manifest(&mut self, manifest: &Manifest) {
        if let Some(Located { text, place }) = &manifest.main {
            let (module, name) = text.split_once('.').unwrap_or((text, "main"));
            self.note(*place, self.output(self.find(module), name));
        }
        for denied in manifest.dependencies.iter().flat_map(|it| &it.deny) {
            self.note(denied.place, self.module(&denied.text));
        }
        for bind in &manifest.bind {
            let readings = self.linker.library.layout.readings(self.package, &bind.key.text);
            let inputs = readings.filter_map(|wanted| self.open.get(&wanted)).flatten();
            self.bind(bind, inputs.copied().collect());
        }
        for entry in &manifest.modules {
            self.note(entry.name.place, self.module(&entry.name.text));
            entry
                .operators
                .copied()
                .iter()
                .for_each(|it| self.note(it.place, self.module(&it.text)));
            if let Some(module) = self.find(&entry.name.text) {
                entry.operators.each_table(&mut |table| self.operators(module, table));
            }
        }
    }

    fn bind(&mut self, Bind { key, binding, .. }: &Bind, inputs: Vec<InputId>) {
        let redirected = self.module(&key.text).filter(|_| inputs.is_empty());
        if let Binding::Module { module, output, place } = binding {
            let name = output.as_ref().or(redirected.is_none().then_some(&key.text));
            let output = name.and_then(|name| self.output(self.find(module), name));
            self.note(*place, output.or_else(|| self.module(module)));
        }
        self.note(key.place, redirected.or_else(|| self.inputs(inputs)));
    }

    fn operators(&mut self, module: InstanceId, table: &Operators) {
        let linker = self.linker;
        for bind in &table.bind {
            let is_meant = |&input: &InputId| linker.port(input).wanted.is_spelled(&bind.key.text);
            self.bind(bind, self.inputs_of(module).filter(is_meant).collect());
        }
        for rename in &table.rename_inputs {
            let is_meant = |&input: &InputId| {
                linker.port(input).renames.iter().any(|it| it.place == rename.place)
            };
            for name in names_in(rename) {
                self.note(name.place, self.inputs(self.inputs_of(module).filter(is_meant)));
            }
        }
        for rename in &table.rename_outputs {
            let mut outputs = linker.instance(module).mixin.outputs.iter();
            let renamed =
                outputs.find(|(_, it)| it.renames.iter().any(|it| it.place == rename.place));
            for name in names_in(rename) {
                let output = renamed.and_then(|(new, _)| self.output(Some(module), new));
                self.note(
                    name.place,
                    output.or_else(|| self.dropped_output(module, &rename.old.text)),
                );
            }
        }
        for name in table.freeze.iter().chain(&table.hide) {
            let output = self.output(Some(module), &name.text);
            self.note(name.place, output.or_else(|| self.dropped_output(module, &name.text)));
        }
    }

    /// An output that the module no longer offers, by the name that its source gives it.
    fn dropped_output(&self, module: InstanceId, name: &Name) -> Option<Meaning> {
        let output = self.linker.parts_of(module).find_map(|part| {
            let index =
                self.linker.interface(part).outputs.iter().position(|it| it.name == *name)?;
            Some(OutputId { part, index })
        })?;
        Some(Meaning { output: Some((output, name.clone())), ..Meaning::default() })
    }
}

fn names_in(rename: &Rename) -> impl Iterator<Item = &Located> {
    [&rename.old].into_iter().chain(&rename.new)
}
