//! The modules, inputs and outputs that a manifest names.

use rustc_hash::FxHashMap;

use super::Meaning;
use crate::diagnostic::{FileId, Name, Place, Span};
use crate::link::{InputId, InstanceId, Link};
use crate::lsp::analysis::Analysis;
use crate::manifest::{
    Bind, Binding, FILE_NAME, Located, Manifest, Operators, Profile, Rename, read_manifest,
};
use crate::module::InputName;
use crate::package::PackageId;

/// The names of every profile are included, and are looked up in the link of the one in force.
pub(in crate::lsp) fn manifest_names(analysis: &Analysis, file: FileId) -> Vec<(Span, Meaning)> {
    let (link, text) = (&analysis.linked.link, &analysis.linked.sources().get(file).text);
    let Some(package) = package_of(analysis, file) else { return vec![] };
    let mut open = FxHashMap::<_, Vec<_>>::default();
    for input in analysis.parts().flat_map(|part| link.instances.inputs_of(part)) {
        if link.instances.port(input).is_open() {
            open.entry(&link.instances.port(input).name).or_default().push(input);
        }
    }
    let mut finder = ManifestNameFinder { link, package, open, found: FxHashMap::default() };
    let document = text.parse::<toml_edit::DocumentMut>().unwrap_or_default();
    let profiles = document.get("profile").and_then(|item| item.as_table_like());
    let profiles = profiles
        .into_iter()
        .flat_map(|table| table.iter())
        .map(|(name, _)| Some(Profile::optional(name)));
    for profile in [None].into_iter().chain(profiles) {
        read_manifest(file, text, profile.as_slice())
            .iter()
            .for_each(|manifest| finder.manifest(manifest));
    }
    finder.found.into_iter().collect()
}

/// The package whose manifest is `file`, found through the source locations in each manifest.
pub(in crate::lsp) fn package_of(analysis: &Analysis, file: FileId) -> Option<PackageId> {
    let (workspace, sources) = (analysis.linked.workspace(), analysis.linked.sources());
    if sources.get(file).name == FILE_NAME {
        return Some(PackageId::ROOT);
    }
    workspace.layout.order.iter().copied().find(|&id| {
        let Manifest { main, bind, modules, dependencies, .. } =
            &workspace.layout.package(id).manifest;
        let names = main.iter().chain(bind.iter().map(|bind| &bind.key));
        let names = names.chain(modules.iter().map(|entry| &entry.name));
        names
            .chain(dependencies.iter().map(|dependency| &dependency.name))
            .any(|name| name.place.file == file)
    })
}

struct ManifestNameFinder<'a> {
    link: &'a Link,
    package: PackageId,
    /// The inputs that `[bind]` can fill.
    open: FxHashMap<&'a InputName, Vec<InputId>>,
    found: FxHashMap<Span, Meaning>,
}

impl ManifestNameFinder<'_> {
    fn note(&mut self, place: Place, meaning: Option<Meaning>) {
        if let Some(meaning) = meaning {
            self.found.entry(place.span).or_insert(meaning);
        }
    }

    fn find(&self, path: &str) -> Option<InstanceId> {
        self.link.instances.find(&self.link.instances.layout().full_name(self.package, path))
    }

    fn module(&self, path: &str) -> Option<Meaning> {
        Some(Meaning { module: Some(self.find(path)?), ..Meaning::default() })
    }

    fn output(&self, module: Option<InstanceId>, name: &str) -> Option<Meaning> {
        let output = self.link.instances.exported(module?, name)?;
        Some(Meaning { output: Some((output, name.into())), ..Meaning::default() })
    }

    fn inputs(&self, inputs: impl IntoIterator<Item = InputId>) -> Option<Meaning> {
        let inputs: Vec<_> = inputs.into_iter().collect();
        let declared =
            inputs.iter().filter_map(|&input| self.link.instances.input_place(input)).collect();
        (!inputs.is_empty()).then(|| Meaning { declared, inputs, ..Meaning::default() })
    }

    fn manifest(&mut self, manifest: &Manifest) {
        if let Some(Located { text, place }) = &manifest.main {
            let (module, name) = text.split_once('.').unwrap_or((text, "main"));
            self.note(*place, self.output(self.find(module), name));
        }
        for denied in manifest.dependencies.iter().flat_map(|dependency| &dependency.deny) {
            self.note(denied.place, self.module(&denied.text));
        }
        for bind in &manifest.bind {
            let readings = self.link.instances.layout().input_names(self.package, &bind.key.text);
            let inputs = readings.filter_map(|wanted| self.open.get(&wanted)).flatten();
            self.bind(bind, inputs.copied().collect());
        }
        for entry in &manifest.modules {
            self.note(entry.name.place, self.module(&entry.name.text));
            entry
                .operators
                .copied()
                .iter()
                .for_each(|copied| self.note(copied.place, self.module(&copied.text)));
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
        let link = self.link;
        for bind in &table.bind {
            let is_meant =
                |&input: &InputId| link.instances.port(input).name.is_spelled(&bind.key.text);
            self.bind(bind, link.instances.module_inputs(module).filter(is_meant).collect());
        }
        for rename in &table.rename_inputs {
            let is_meant = |&input: &InputId| {
                link.instances
                    .port(input)
                    .renames
                    .iter()
                    .any(|applied| applied.place == rename.place)
            };
            for name in names_in(rename) {
                self.note(
                    name.place,
                    self.inputs(link.instances.module_inputs(module).filter(is_meant)),
                );
            }
        }
        for rename in &table.rename_outputs {
            for name in names_in(rename) {
                self.note(name.place, self.resolved_output(module, rename.place, &rename.old.text));
            }
        }
        for name in table.freeze.iter().chain(&table.hide) {
            self.note(name.place, self.resolved_output(module, name.place, &name.text));
        }
    }

    /// The output that the linker found for a name at this place, under the name that the module now gives
    /// it. A profile that is not in force has not been linked, so its names are looked up as they are.
    fn resolved_output(&self, module: InstanceId, place: Place, written: &Name) -> Option<Meaning> {
        let instances = &self.link.instances;
        let Some(output) = instances.outputs_named_at(module, place).next() else {
            return self.output(Some(module), written);
        };
        let offered = instances.get(module).outputs().find(|&(_, other)| other == output);
        let name = offered.map_or(written, |(name, _)| name);
        Some(Meaning { output: Some((output, name.clone())), ..Meaning::default() })
    }
}

fn names_in(rename: &Rename) -> impl Iterator<Item = &Located> {
    [&rename.old].into_iter().chain(&rename.new)
}
