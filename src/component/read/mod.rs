//! Reading a component. All of it is validated here, so composing can nest it unread.

mod convert;
mod text;

use rayon::prelude::*;
use wasmparser::types::Types;
use wasmparser::{
    BinaryReaderError, Encoding, FuncValidatorAllocations, Parser, Payload, ValidPayload, Validator,
};

use super::{Component, Contents, limits};
use crate::diagnostic::{Code, Diagnostic, Span, abbreviate};
use crate::wasm::Validation;

pub(crate) use text::is_component_text;

/// Fewer functions than this are not worth handing to another thread.
const FUNCTIONS_PER_TASK: usize = 16;

/// Whether the bytes start as a component does, and not as a core module.
pub(crate) fn is_component(bytes: &[u8]) -> bool {
    matches!(bytes, [0, b'a', b's', b'm', _, _, 1, 0, ..])
}

/// What one pass over a valid component finds.
struct Validated {
    types: Types,
    import_names: Vec<String>,
    export_names: Vec<String>,
    contents: Contents,
}

enum Refusal {
    Invalid(BinaryReaderError),
    TooDeep,
}

impl From<BinaryReaderError> for Refusal {
    fn from(error: BinaryReaderError) -> Self {
        Self::Invalid(error)
    }
}

impl Component {
    /// Reads a `.wasm` file, which messages will call `title`.
    pub fn from_binary(bytes: Vec<u8>, title: &str) -> Result<Self, Box<Diagnostic>> {
        Self::from_binary_with(Validation::Whole, bytes, title)
    }

    pub fn from_binary_with(
        validation: Validation,
        bytes: Vec<u8>,
        title: &str,
    ) -> Result<Self, Box<Diagnostic>> {
        let validated = validate(&bytes, validation).map_err(|refusal| match refusal {
            Refusal::Invalid(error) => damaged(title, &bytes, &error),
            Refusal::TooDeep => too_deep(title),
        })?;
        Self::of_validated(validated, bytes, title)
    }

    fn of_validated(
        validated: Validated,
        bytes: Vec<u8>,
        title: &str,
    ) -> Result<Self, Box<Diagnostic>> {
        let (imports, exports) = convert::externs(&validated, title)?;
        Ok(Self {
            import_spans: vec![Span::default(); imports.len()],
            export_spans: vec![Span::default(); exports.len()],
            imports,
            exports,
            contents: validated.contents,
            bytes,
        })
    }
}

fn validate(bytes: &[u8], validation: Validation) -> Result<Validated, Refusal> {
    let mut parser = Parser::new(0);
    parser.set_features(limits::FEATURES);
    let mut validator = Validator::new_with_features(limits::FEATURES);
    let (mut import_names, mut export_names, mut functions) = (Vec::new(), Vec::new(), Vec::new());
    let (mut contents, mut depth, mut last_types) = (Contents::default(), 0, None);
    for payload in parser.parse_all(bytes) {
        let payload = payload?;
        match validator.payload(&payload)? {
            ValidPayload::Func(function, body) => match validation {
                Validation::Whole => functions.push((function, body)),
                Validation::WithoutBodies => {}
            },
            ValidPayload::End(types) => (depth, last_types) = (depth - 1, Some(types)),
            ValidPayload::Ok | ValidPayload::Parser(_) => {}
        }
        match payload {
            Payload::Version { encoding: Encoding::Component, .. } if depth >= limits::NESTING => {
                return Err(Refusal::TooDeep);
            }
            Payload::Version { .. } => depth += 1,
            Payload::CodeSectionStart { size, .. } => contents.code_bytes += size as usize,
            Payload::DataSection(data) => {
                contents.data_bytes += (data.range().end - data.range().start) as usize;
            }
            Payload::ComponentImportSection(imports) if depth == 1 => {
                for import in imports {
                    import_names.push(import?.name.name.to_owned());
                }
            }
            Payload::ComponentExportSection(exports) if depth == 1 => {
                for export in exports {
                    export_names.push(export?.name.name.to_owned());
                }
            }
            _ => {}
        }
    }
    let bodies = functions.into_par_iter().with_min_len(FUNCTIONS_PER_TASK);
    let results =
        bodies.map_init(FuncValidatorAllocations::default, |buffers, (function, body)| {
            let mut validator = function.into_validator(std::mem::take(buffers));
            let error = validator.validate(&body).err();
            *buffers = validator.into_allocations();
            error
        });
    if let Some(first_error) = results.find_map_first(|error| error) {
        return Err(first_error.into());
    }
    let types = last_types.expect("the parser ends only at the end of the outermost component");
    Ok(Validated { types, import_names, export_names, contents })
}

fn damaged(title: &str, bytes: &[u8], error: &BinaryReaderError) -> Diagnostic {
    let error = if is_cut_short(bytes) {
        Diagnostic::new(Code::BadWasm, format!("{title} is cut short"))
    } else if bytes.get(4..6).is_some_and(|version| version != [0x0d, 0]) {
        let message = format!("{title} is a component in an early version of the binary format");
        return Diagnostic::new(Code::BadWasm, message).help("build it again with current tools");
    } else {
        invalid(title, error).note(format!("this is at byte {:#x}", error.offset()))
    };
    error.help("the file may be damaged: build it or copy it again")
}

/// Whether the last section claims more bytes than the file has left.
fn is_cut_short(bytes: &[u8]) -> bool {
    let mut reader = wasmparser::BinaryReader::new(bytes.get(8..).unwrap_or_default(), 0);
    while !reader.eof() {
        let Ok(size) = reader.read_u8().and_then(|_| reader.read_var_u32()) else {
            return reader.eof();
        };
        if reader.read_bytes(size as usize).is_err() {
            return true;
        }
    }
    false
}

fn invalid(title: &str, error: &BinaryReaderError) -> Diagnostic {
    let problem = abbreviate(error.message().replace('\n', ": "));
    Diagnostic::new(Code::BadWasm, format!("{title} is not a valid component: {problem}"))
}

fn too_deep(title: &str) -> Diagnostic {
    let message = format!("{title} nests components more than {} deep", limits::NESTING);
    Diagnostic::new(Code::Limit, message)
        .help("link its parts in one step, and not one inside another")
}
