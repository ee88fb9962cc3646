//! Custom sections. Three are united, and those of no known meaning are carried over as they are.
//! Those that describe the code are left to `relocate.rs`.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;
use wasm_encoder::{CustomSection, Encode, ProducersField, ProducersSection, Section};
use wasmparser::{BinaryReader, ProducersSectionReader, Result};

use super::Merged;
use super::names::ModuleNames;
use super::relocate::describes_code;
use super::sections::ModuleWriter;
use crate::diagnostic::{Code, Diagnostic};
use crate::wasm::WasmModule;
use crate::wasm::space::IndexSpace;

const FEATURES: &str = "target_features";
const USED: u8 = b'+';
const DISALLOWED: u8 = b'-';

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
    pub(super) fn write_custom_sections(&self, merged: &mut Merged) {
        let assembly = self.pool.assembly;
        let reads_names = assembly.keep_names || assembly.debug.keeps_module_name;
        let (mut united, mut seen) = (UnitedSections::default(), FxHashSet::default());
        let mut names: Vec<ModuleNames> = Vec::new();
        names.resize_with(assembly.instances.len(), ModuleNames::default);
        for &instance in &self.pool.order {
            let (module, mut malformed) = (self.pool.module(instance), IndexSet::new());
            if reads_names {
                let is_whole;
                (names[instance], is_whole) = ModuleNames::of(module);
                if !is_whole {
                    malformed.insert("name");
                }
            }
            if seen.insert(std::ptr::from_ref(module)) {
                united.add(module, malformed);
            }
        }

        let out = &mut merged.bytes;
        for &(name, contents) in &united.carried {
            CustomSection { name: name.into(), data: contents.into() }.append_to(out);
        }
        if reads_names {
            self.name_section(&names, &mut merged.contributions).append_to(out);
        }
        united.write_producers(out);
        united.write_features(self.added_features(), out);
        merged.warnings.extend(united.warnings);
    }

    /// The features that merging may have made the result need, as LLVM spells them.
    fn added_features(&self) -> impl Iterator<Item = &'static str> {
        let features = [
            ("multimemory", self.numbering.items[IndexSpace::Memory].len() > 1),
            ("reference-types", self.numbering.items[IndexSpace::Table].len() > 1),
            ("bulk-memory", self.adds_bulk_memory()),
        ];
        features.into_iter().filter_map(|(feature, is_needed)| is_needed.then_some(feature))
    }
}

impl<'a> UnitedSections<'a> {
    fn add(&mut self, module: &'a WasmModule, mut malformed: IndexSet<&'a str>) {
        for (name, contents) in module.custom_sections() {
            let read = match name {
                "producers" => self.add_producers(contents),
                FEATURES => self.add_features(contents),
                "name" => continue,
                _ if describes_code(name) => continue,
                _ => {
                    self.carried.insert((name, contents));
                    continue;
                }
            };
            malformed.extend(read.is_err().then_some(name));
        }
        for name in malformed {
            let message = format!("the `{name}` section of {} is malformed", module.title);
            let warning = Diagnostic::new(Code::DroppedSection, message);
            self.warnings.push(warning.note("what could not be read is left out"));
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
