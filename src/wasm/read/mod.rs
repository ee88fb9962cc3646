//! Reading a module. Everything is validated here, so merging can trust what it is given.

mod binary;
mod features;
mod framing;
mod sites;
pub(crate) mod text;

pub(crate) use framing::component as not_a_core_module;
pub(super) use sites::{IndexRole, IndexSite};
use wasmparser::BinaryReaderError;

use super::module::{ModuleParts, WasmExport, WasmImport, WasmModule};
use super::types::TypeDescriber;
use crate::diagnostic::{Code, Diagnostic, FileId, Span, abbreviate};

/// How much of a binary is validated as it is read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Validation {
    #[default]
    Whole,
    /// For bytes that this same binary has validated before. Function bodies are most of the work.
    WithoutBodies,
}

impl WasmModule {
    /// Reads a `.wasm` file, which messages will call `title`.
    pub fn from_binary(bytes: Vec<u8>, title: &str) -> Result<WasmModule, Box<Diagnostic>> {
        Self::from_binary_with(Validation::Whole, bytes, title)
    }

    pub fn from_binary_with(
        validation: Validation,
        bytes: Vec<u8>,
        title: &str,
    ) -> Result<WasmModule, Box<Diagnostic>> {
        framing::check(&bytes, title)?;
        let read = binary::read(&bytes, validation).map_err(|error| {
            let place = format!("this is at byte {:#x}", error.offset());
            match unsupported(title, &bytes, &error) {
                Some(unsupported) => unsupported,
                None => invalid(title, &error)
                    .note(place)
                    .help("the file may be damaged: build it or copy it again"),
            }
        })?;
        Ok(read.into_module(bytes, title, None))
    }

    /// Reads a `.wat` file, whose text is that of `file`.
    pub fn from_text(text: &str, file: FileId, title: &str) -> Result<WasmModule, Box<Diagnostic>> {
        text::read(text, file, title)
    }
}

fn invalid(title: &str, error: &BinaryReaderError) -> Diagnostic {
    let problem = abbreviate(error.message().to_owned());
    Diagnostic::new(Code::BadWasm, format!("{title} is not a valid module: {problem}"))
}

/// The error for a module that was refused because of a feature that it uses, if it was.
fn unsupported(title: &str, bytes: &[u8], error: &BinaryReaderError) -> Option<Diagnostic> {
    let missing = features::missing(bytes, error);
    if missing.is_empty() {
        return None;
    }
    let message = format!("{title} uses {}, which Bindery cannot link", missing.join(", and "));
    let unsupported = Diagnostic::new(Code::BadWasm, message)
        .note("WebAssembly 3.0, threads, wide arithmetic and legacy exceptions can be linked")
        .help("build the module without that feature");
    Some(unsupported)
}

/// A module's sections, read and validated.
#[derive(Default)]
struct ReadSections {
    /// The module, the name and the type of each import.
    imports: Vec<(String, String, wasmparser::TypeRef)>,
    export_names: Vec<String>,
    parts: ModuleParts,
}

impl ReadSections {
    fn into_module(self, bytes: Vec<u8>, title: &str, file: Option<FileId>) -> WasmModule {
        let (parts, span) = (self.parts, Span::default());
        let mut types = TypeDescriber::new(&parts.types);
        let import = |(module, name, ty)| WasmImport { module, name, ty: types.describe(ty), span };
        let imports = self.imports.into_iter().map(import).collect();
        let export = |(name, &(space, index)): (String, &(_, u32))| WasmExport {
            name,
            ty: types.describe(parts.declared[space][index as usize]),
            reexports: parts.imported[space].get(index as usize).copied(),
            span,
        };
        let exports = self.export_names.into_iter().zip(&parts.exported).map(export).collect();
        WasmModule {
            title: title.to_owned(),
            path: title.to_owned(),
            imports,
            exports,
            file,
            bytes,
            parts,
            source_map: None,
        }
    }
}
