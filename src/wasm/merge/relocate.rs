//! The custom sections that describe a module's code. Each is rewritten for the result by
//! `debug/`, or is left out with a warning. None is ever copied as it is.

use indexmap::{IndexMap, IndexSet};

use super::Merged;
use super::code::CodeLayout;
use super::pool::ItemOrigin;
use super::sections::ModuleWriter;
use crate::diagnostic::{Code, Diagnostic, abbreviate, listing};
use crate::wasm::WasmModule;
use crate::wasm::debug::annotations::{self, Annotations};
use crate::wasm::debug::{DebugOptions, Extent, MovedFunction, Relocation};
use crate::wasm::space::IndexSpace;

/// Sections that hold a module's indices, its offsets, a hash of its bytes or a translation of
/// them, and that nothing here can rewrite. A name that ends in `*` is a prefix.
const UNREWRITABLE: [&str; 19] = [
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
    "sourceMappingURL",
    "wasmedge",
    "webidl-bindings",
];

pub(super) fn describes_code(name: &str) -> bool {
    let matches = |pattern: &&str| match pattern.strip_suffix('*') {
        Some(prefix) => name.starts_with(prefix),
        None => name == *pattern,
    };
    annotations::is_annotation(name) || UNREWRITABLE.iter().any(matches)
}

/// What becomes of a section that describes code.
enum Treatment {
    Annotation,
    Dropped(Reason),
}

/// Why a section is left out.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Reason {
    Unrewritable,
    QuotedInText,
    AnnotationInText,
    ResultIsText,
    Malformed,
}

fn treatment(name: &str, module: &WasmModule, options: &DebugOptions) -> Treatment {
    if !annotations::is_known(name) {
        Treatment::Dropped(Reason::Unrewritable)
    } else if module.parts.quoted_sections.iter().any(|quoted| quoted == name) {
        Treatment::Dropped(Reason::QuotedInText)
    } else if options.is_for_text && name != annotations::BRANCH_HINTS {
        Treatment::Dropped(Reason::ResultIsText)
    } else {
        Treatment::Annotation
    }
}

impl<'a> ModuleWriter<'_, 'a> {
    /// For each instance, whether something may need to know where its instructions went.
    pub(super) fn described_instances(&self) -> Vec<bool> {
        let assembly = self.pool.assembly;
        let is_described = |module: &WasmModule| {
            module.custom_sections().any(|(name, _)| {
                !matches!(treatment(name, module, &assembly.debug), Treatment::Dropped(_))
            })
        };
        assembly.instances.iter().map(|instance| is_described(instance.module)).collect()
    }

    pub(super) fn relocate_descriptions(&self, code: CodeLayout, merged: &mut Merged) {
        let options = &self.pool.assembly.debug;
        let section_start = code.section_start;
        let relocations = self.relocations(code);
        let (mut annotations, mut dropped) = (Annotations::default(), Dropped::default());
        for relocation in self.pool.order.iter().map(|&instance| &relocations[instance]) {
            let module = relocation.module;
            for name in &module.parts.unread_annotations {
                dropped.add(module, name, Reason::AnnotationInText);
            }
            let sections = module.custom_sections().filter(|(name, _)| describes_code(name));
            for (name, contents) in sections {
                match treatment(name, module, options) {
                    Treatment::Annotation => {
                        if annotations.add(name, contents, relocation).is_err() {
                            dropped.add(module, name, Reason::Malformed);
                        }
                    }
                    Treatment::Dropped(reason) => dropped.add(module, name, reason),
                }
            }
        }
        merged.bytes.splice(section_start..section_start, annotations.encode());
        merged.warnings.extend(dropped.warnings());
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

/// The sections that are left out, by the title of their module and the reason.
#[derive(Default)]
struct Dropped<'a>(IndexMap<(&'a str, Reason), IndexSet<&'a str>>);

impl<'a> Dropped<'a> {
    fn add(&mut self, module: &'a WasmModule, section: &'a str, reason: Reason) {
        self.0.entry((&module.title, reason)).or_default().insert(section);
    }

    fn warnings(self) -> impl Iterator<Item = Diagnostic> {
        self.0.into_iter().map(|((title, reason), sections)| {
            let message = format!("the result leaves out {} of {title}", listing(sections));
            reason.explain(Diagnostic::new(Code::DroppedSection, abbreviate(message)))
        })
    }
}

impl Reason {
    fn explain(self, warning: Diagnostic) -> Diagnostic {
        match self {
            Reason::Unrewritable => warning
                .note("that describes the module as it was, and would be wrong for the result")
                .help("to silence this, build the module without it, or strip it"),
            Reason::QuotedInText => warning
                .note("the offsets in a `@custom` section are of a binary that the text was made from")
                .help("give that binary in place of the text"),
            Reason::AnnotationInText => warning
                .note("of the annotations on code, only branch hints are read from text")
                .help("assemble the text with Binaryen's `wasm-as`, and give the binary"),
            Reason::ResultIsText => warning
                .note("that holds byte offsets, which the text format does not keep")
                .help("write the result as a binary"),
            Reason::Malformed => warning
                .note("that is malformed, or marks code that the module does not define")
                .help("build the module again"),
        }
    }
}
