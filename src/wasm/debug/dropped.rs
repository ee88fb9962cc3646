//! The warnings for what describes a module's code and is not in the result.

use indexmap::{IndexMap, IndexSet};

use crate::diagnostic::{Code, Diagnostic, abbreviate, listing};
use crate::wasm::WasmModule;

/// Why a section or a source map is left out.
#[derive(PartialEq, Eq, Hash)]
pub(in crate::wasm) enum Reason {
    Unrewritable,
    DwarfNotAskedFor,
    SourceMapNotAskedFor,
    QuotedInText,
    AnnotationInText,
    LocationComments,
    ResultIsText,
    MalformedAnnotation,
    UnusableDwarf(String),
    UnusableSourceMap(String),
}

/// The names of what is left out, by the title of its module and the reason.
#[derive(Default)]
pub(in crate::wasm) struct Dropped<'a>(IndexMap<(&'a str, Reason), IndexSet<&'a str>>);

impl<'a> Dropped<'a> {
    pub fn add(&mut self, module: &'a WasmModule, name: &'a str, reason: Reason) {
        self.0.entry((&module.title, reason)).or_default().insert(name);
    }

    pub fn warnings(self) -> impl Iterator<Item = Diagnostic> {
        self.0.into_iter().map(|((title, reason), names)| {
            let names = abbreviate(listing(names));
            let message = format!("the result leaves out {names} of {title}");
            reason.explain(Diagnostic::new(Code::DroppedSection, message))
        })
    }
}

impl Reason {
    fn explain(self, warning: Diagnostic) -> Diagnostic {
        match self {
            Reason::Unrewritable => warning
                .note("that describes the module as it was, and would be wrong for the result")
                .help("to silence this, build the module without it, or strip it"),
            Reason::DwarfNotAskedFor => warning
                .help(
                    "to keep DWARF, give `merge` the flag `-g`, or put `debug = true` under [wasm]",
                )
                .help("to silence this, build the module without debug information, or strip it"),
            Reason::SourceMapNotAskedFor => warning
                .note("the source map that it names does not fit the result")
                .help("to merge that map, give `merge` the flags `-ism` and `-osm`")
                .help("in Linker.toml, set `source_map` for the module and under [wasm]"),
            Reason::QuotedInText => warning
                .note("the offsets in a `@custom` section are of a binary that the text came from")
                .help("give that binary in place of the text"),
            Reason::AnnotationInText => warning
                .note("of the annotations on code, only branch hints are read from text")
                .help("assemble the text with Binaryen's `wasm-as`, and give the binary"),
            Reason::LocationComments => warning
                .note("the source map gets nothing from comments that give locations")
                .help("assemble the text with `wasm-as --source-map`, and give the binary and its map"),
            Reason::ResultIsText => warning
                .note("that holds byte offsets, which the text format does not keep")
                .help("write the result as a binary"),
            Reason::MalformedAnnotation => warning
                .note("that is malformed, or marks code that the module does not define")
                .help("build the module again"),
            Reason::UnusableDwarf(problem) => {
                warning.note(problem).help("build the module again, with a plain `-g`")
            }
            Reason::UnusableSourceMap(problem) => warning
                .note(abbreviate(format!("the source map cannot be used: {problem}")))
                .help("give the binary and the map that one build wrote"),
        }
    }
}
