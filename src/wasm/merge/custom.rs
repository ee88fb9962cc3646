//! Custom sections. Three are united, those that point into the old code are dropped with a
//! warning, and the rest are carried over as they are.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;
use wasm_encoder::{CustomSection, Encode, ProducersField, ProducersSection, Section};
use wasmparser::{BinaryReader, ProducersSectionReader, Result};

use super::names::ModuleNames;
use super::sections::ModuleWriter;
use crate::diagnostic::{Code, Diagnostic, abbreviate, listing};
use crate::wasm::WasmModule;
use crate::wasm::space::IndexSpace;

const FEATURES: &str = "target_features";
const USED: u8 = b'+';
const DISALLOWED: u8 = b'-';

/// Whether a section speaks of the module's offsets, indices or exact bytes.
fn goes_stale(name: &str) -> bool {
    [".debug_", "metadata.code.", "reloc."].iter().any(|prefix| name.starts_with(prefix))
        || matches!(
            name,
            "sourceMappingURL"
                | "external_debug_info"
                | "build_id"
                | "signature"
                | "signature_delimiter"
        )
}

#[derive(Default)]
struct UnitedSections<'a> {
    /// The versions of each tool or language, under each field.
    producers: IndexMap<&'a str, IndexMap<&'a str, IndexSet<&'a str>>>,
    features: BTreeMap<&'a str, u8>,
    /// Those that several modules or copies have alike are carried once.
    carried: IndexSet<(&'a str, &'a [u8])>,
    warnings: Vec<Diagnostic>,
}

impl ModuleWriter<'_, '_> {
    pub(super) fn write_custom_sections(&self, out: &mut Vec<u8>) -> Vec<Diagnostic> {
        let assembly = self.pool.assembly;
        let (mut united, mut seen) = (UnitedSections::default(), FxHashSet::default());
        let mut names: Vec<ModuleNames> = Vec::new();
        names.resize_with(assembly.instances.len(), ModuleNames::default);
        for &instance in &self.pool.order {
            let (module, mut malformed) = (self.pool.module(instance), IndexSet::new());
            if assembly.keep_names {
                names[instance] = ModuleNames::of_exports(module);
                let sections = module.custom_sections().filter(|(name, _)| *name == "name");
                let unread =
                    sections.filter(|(_, contents)| names[instance].read(contents).is_err());
                malformed.extend(unread.map(|(name, _)| name));
            }
            if seen.insert(std::ptr::from_ref(module)) {
                united.add(module, malformed);
            }
        }

        for &(name, contents) in &united.carried {
            CustomSection { name: name.into(), data: contents.into() }.append_to(out);
        }
        if assembly.keep_names {
            self.name_section(&names).append_to(out);
        }
        united.write_producers(out);
        united.write_features(self.added_features(), out);
        united.warnings
    }

    /// The features that merging may have made the result need, as LLVM spells them.
    fn added_features(&self) -> impl Iterator<Item = &'static str> {
        let features = [
            ("multimemory", self.numbering.items[IndexSpace::Memory].len() > 1),
            ("reference-types", self.numbering.items[IndexSpace::Table].len() > 1),
            ("bulk-memory", !self.schedule.deferred.is_empty()),
        ];
        features.into_iter().filter_map(|(feature, is_needed)| is_needed.then_some(feature))
    }
}

impl<'a> UnitedSections<'a> {
    fn add(&mut self, module: &'a WasmModule, mut malformed: IndexSet<&'a str>) {
        let mut stale = IndexSet::new();
        for (name, contents) in module.custom_sections() {
            let read = match name {
                "producers" => self.add_producers(contents),
                FEATURES => self.add_features(contents),
                "name" => continue,
                _ if goes_stale(name) => {
                    stale.insert(name);
                    continue;
                }
                _ => {
                    self.carried.insert((name, contents));
                    continue;
                }
            };
            malformed.extend(read.is_err().then_some(name));
        }
        let title = &module.title;
        let warn = |message| Diagnostic::new(Code::DroppedSection, message);
        if !stale.is_empty() {
            let sections = abbreviate(listing(stale));
            self.warnings.push(
                warn(format!("debug information of {title} is left out: {sections}"))
                    .note("it describes the module as it was, and would be wrong for the result")
                    .help("debug the module alone; to silence this, build it without, or strip it"),
            );
        }
        for name in malformed {
            let message = format!("the `{name}` section of {title} is malformed");
            self.warnings.push(warn(message).note("what could not be read is left out"));
        }
    }

    fn add_producers(&mut self, contents: &'a [u8]) -> Result<()> {
        for field in ProducersSectionReader::new(BinaryReader::new(contents, 0))? {
            let field = field?;
            for value in field.values {
                let value = value?;
                self.add_producer(field.name, value.name, value.version);
            }
        }
        Ok(())
    }

    fn add_producer(&mut self, field: &'a str, name: &'a str, version: &'a str) {
        let versions = self.producers.entry(field).or_default().entry(name).or_default();
        versions.extend(version.split(VERSIONS).filter(|version| !version.is_empty()));
    }

    fn add_features(&mut self, contents: &'a [u8]) -> Result<()> {
        for (prefix, feature) in features(contents)? {
            let known = self.features.entry(feature).or_insert(DISALLOWED);
            if prefix != DISALLOWED {
                *known = USED;
            }
        }
        Ok(())
    }

    fn write_producers(&mut self, out: &mut Vec<u8>) {
        if self.producers.is_empty() {
            return;
        }
        self.add_producer("processed-by", "bindery", env!("CARGO_PKG_VERSION"));
        let mut section = ProducersSection::new();
        for (field, values) in &self.producers {
            let mut encoded = ProducersField::new();
            for (name, versions) in values {
                encoded.value(name, &Vec::from_iter(versions.iter().copied()).join(VERSIONS));
            }
            section.field(field, &encoded);
        }
        section.append_to(out);
    }

    fn write_features(&mut self, added: impl Iterator<Item = &'static str>, out: &mut Vec<u8>) {
        if self.features.is_empty() {
            return;
        }
        self.features.extend(added.map(|feature| (feature, USED)));
        let mut data = Vec::new();
        self.features.len().encode(&mut data);
        for (feature, &prefix) in &self.features {
            data.push(prefix);
            feature.encode(&mut data);
        }
        CustomSection { name: FEATURES.into(), data: data.into() }.append_to(out);
    }
}

/// A tool may be named only once, so its versions are joined with this.
const VERSIONS: &str = "; ";

pub(super) fn declares_feature(module: &WasmModule, wanted: &str) -> bool {
    let sections = module.custom_sections().filter(|(name, _)| *name == FEATURES);
    let mut declared = sections.filter_map(|(_, contents)| features(contents).ok()).flatten();
    declared.any(|(prefix, feature)| prefix != DISALLOWED && feature == wanted)
}

fn features(contents: &[u8]) -> Result<Vec<(u8, &str)>> {
    let mut reader = BinaryReader::new(contents, 0);
    (0..reader.read_var_u32()?).map(|_| Ok((reader.read_u8()?, reader.read_string()?))).collect()
}
