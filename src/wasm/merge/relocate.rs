//! The custom sections that describe a module's code. Each is rewritten for the result by
//! `debug/`, or is left out with a warning. None is ever copied as it is.

use wasm_encoder::{CustomSection, Encode, Section};

use super::Merged;
use super::code::CodeLayout;
use super::pool::ItemOrigin;
use super::sections::ModuleWriter;
use crate::wasm::WasmModule;
use crate::wasm::debug::annotations::{self, Annotations};
use crate::wasm::debug::dropped::{Dropped, Reason};
use crate::wasm::debug::dwarf::{self, Dwarf};
use crate::wasm::debug::{DebugOptions, Extent, MovedFunction, Relocation, SourceMap};
use crate::wasm::space::IndexSpace;

const SOURCE_MAP_URL: &str = "sourceMappingURL";

/// Sections that hold a module's indices, its offsets, a hash of its bytes or a translation of
/// them, beside the annotations. A name that ends in `*` is a prefix.
const DESCRIPTIONS: [&str; 19] = [
    ".apple_*",
    ".debug_*",
    ".eh_frame",
    ".gdb_index",
    ".zdebug_*",
    "branchHints",
    "build_id",
    "compilationHints",
    "coreinstances",
    "corestack",
    "external_debug_info",
    "precompiled_*",
    "reloc.*",
    "signature",
    "signature_delimiter",
    "signature_wasmsign",
    SOURCE_MAP_URL,
    "wasmedge",
    "webidl-bindings",
];

pub(super) fn describes_code(name: &str) -> bool {
    let matches = |pattern: &&str| match pattern.strip_suffix('*') {
        Some(prefix) => name.starts_with(prefix),
        None => name == *pattern,
    };
    annotations::is_annotation(name) || DESCRIPTIONS.iter().any(matches)
}

/// What becomes of a section that describes code.
enum Treatment {
    Annotation,
    Dwarf,
    /// It names a source map, which the result's own takes the place of.
    Replaced,
    Dropped(Reason),
}

fn treatment(name: &str, module: &WasmModule, options: &DebugOptions) -> Treatment {
    if name == SOURCE_MAP_URL {
        return match &module.source_map {
            Some(_) if options.writes_source_map => Treatment::Replaced,
            _ => Treatment::Dropped(Reason::SourceMapNotAskedFor),
        };
    }
    let is_dwarf = dwarf::is_known(name);
    if !is_dwarf && !annotations::is_known(name) {
        Treatment::Dropped(Reason::Unrewritable)
    } else if module.parts.quoted_sections.iter().any(|quoted| quoted == name) {
        Treatment::Dropped(Reason::QuotedInText)
    } else if options.is_for_text && name != annotations::BRANCH_HINTS {
        Treatment::Dropped(Reason::ResultIsText)
    } else if !is_dwarf {
        Treatment::Annotation
    } else if options.keeps_dwarf {
        Treatment::Dwarf
    } else {
        Treatment::Dropped(Reason::DwarfNotAskedFor)
    }
}

/// The descriptions of the result's code, gathered instance by instance.
#[derive(Default)]
struct Descriptions<'a> {
    annotations: Annotations<'a>,
    dwarf: Dwarf<'a>,
    source_map: SourceMap,
    dropped: Dropped<'a>,
}

impl<'a> Descriptions<'a> {
    fn add_sections(&mut self, relocation: &Relocation<'a>, options: &DebugOptions) {
        let module = relocation.module;
        for name in &module.parts.unread_annotations {
            self.dropped.add(module, name, Reason::AnnotationInText);
        }
        let mut dwarf_sections = Vec::new();
        for (name, contents) in module.custom_sections().filter(|(name, _)| describes_code(name)) {
            match treatment(name, module, options) {
                Treatment::Annotation => {
                    if self.annotations.add(name, contents, relocation).is_err() {
                        self.dropped.add(module, name, Reason::MalformedAnnotation);
                    }
                }
                Treatment::Dwarf => dwarf_sections.push(name),
                Treatment::Replaced => {}
                Treatment::Dropped(reason) => self.dropped.add(module, name, reason),
            }
        }
        if !dwarf_sections.is_empty()
            && let Err(error) = self.dwarf.add(relocation)
        {
            for name in dwarf_sections {
                self.dropped.add(module, name, Reason::UnusableDwarf(error.to_string()));
            }
        }
    }

    fn add_source_map(&mut self, relocation: &Relocation<'a>, options: &DebugOptions) {
        let module = relocation.module;
        if module.parts.has_location_comments {
            self.dropped.add(module, ";;@", Reason::LocationComments);
        }
        let Some(file) = &module.source_map else { return };
        if options.is_for_text {
            return self.dropped.add(module, &file.title, Reason::ResultIsText);
        }
        let added = match module.file {
            Some(_) => Err("it gives the offsets of a binary, and the module is text".to_owned()),
            None => self.source_map.add(file, relocation),
        };
        if let Err(problem) = added {
            self.dropped.add(module, &file.title, Reason::UnusableSourceMap(problem));
        }
    }
}

impl<'a> ModuleWriter<'_, 'a> {
    /// For each instance, whether something needs to know where its instructions went.
    pub(super) fn described_instances(&self) -> Vec<bool> {
        let assembly = self.pool.assembly;
        let options = &assembly.debug;
        let is_described = |module: &WasmModule| {
            let is_kept = |name| !matches!(treatment(name, module, options), Treatment::Dropped(_));
            module.custom_sections().any(|(name, _)| is_kept(name))
                || options.writes_source_map && module.source_map.is_some()
        };
        assembly.instances.iter().map(|instance| is_described(instance.module)).collect()
    }

    pub(super) fn relocate_descriptions(&self, code: CodeLayout, merged: &mut Merged) {
        let options = &self.pool.assembly.debug;
        let CodeLayout { section_start, contents_start, .. } = code;
        let relocations = self.relocations(code);
        let mut descriptions = Descriptions::default();
        for &instance in &self.pool.order {
            descriptions.add_sections(&relocations[instance], options);
            if options.writes_source_map {
                descriptions.add_source_map(&relocations[instance], options);
            }
        }

        let annotations = descriptions.annotations.encode();
        if options.writes_source_map && !options.is_for_text {
            let code_start = contents_start + annotations.len();
            merged.source_map = Some(descriptions.source_map.encode(code_start));
        }
        merged.bytes.splice(section_start..section_start, annotations);
        descriptions.dwarf.append_to(&mut merged.bytes);
        if let Some(url) = &options.source_map_url {
            let mut data = Vec::new();
            url.encode(&mut data);
            let section = CustomSection { name: SOURCE_MAP_URL.into(), data: data.into() };
            section.append_to(&mut merged.bytes);
        }
        merged.warnings.extend(descriptions.dropped.warnings());
    }

    /// One for each instance. That of an instance which nothing describes is empty.
    fn relocations(&self, code: CodeLayout) -> Vec<Relocation<'a>> {
        let described = self.described_instances();
        let mut relocations = Vec::new();
        for (instance, &is_described) in described.iter().enumerate() {
            let ids =
                if is_described { &self.pool.ids[instance][IndexSpace::Global][..] } else { &[] };
            let globals =
                ids.iter().map(|&id| self.numbering.index_if_kept(IndexSpace::Global.item(id)));
            let module = self.pool.module(instance);
            relocations.push(Relocation { module, functions: vec![], globals: globals.collect() });
        }
        for function in code.functions {
            if let ItemOrigin::Defined { instance, index } = self.pool.origin(function.item)
                && described[instance]
            {
                relocations[instance].functions.push(MovedFunction {
                    old_index: index,
                    new_index: self.numbering.index(function.item),
                    old: old_extent(self.pool.module(instance), index),
                    new: function.extent,
                    shifts: function.shifts,
                });
            }
        }
        relocations
    }
}

fn old_extent(module: &WasmModule, function: u32) -> Extent {
    let parts = &module.parts;
    let address = |offset: usize| (offset - parts.code_section.start) as u64;
    let body = &parts.body(function).range;
    // The first entry follows the count of functions, which is taken to be one byte long.
    let is_first = function as usize == parts.imported[IndexSpace::Function].len();
    let start = if is_first { 1 } else { address(parts.body(function - 1).range.end) };
    Extent { start, body: address(body.start), end: address(body.end) }
}
